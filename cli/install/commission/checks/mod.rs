//! The steps of each check. `barrier` and `train` hold what several of them do.

mod barrier;
mod brake;
mod gate;
mod inputs;
mod outputs;
mod relay;
mod sensors;
mod tags;
mod train;
mod wheel;

use std::fmt::{self, Display};

use anyhow::Result;
use clap::ValueEnum;
use railcan_site::NodeKind;

use self::train::Train;
use super::visit::Visit;

/// They are done in this order, since each relies on those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Check {
    /// See each switch, key and button change
    Inputs,
    /// Take a wheel over each track sensor
    Sensors,
    /// Drive each output
    Outputs,
    /// Prove that the heartbeat relay drops
    Relay,
    /// Time the gate both ways
    Gate,
    /// Calibrate each wheel sensor over a measured length
    Wheel,
    /// Read each beacon's tag
    Tags,
    /// Measure the emergency brake
    Brake,
}

impl Check {
    /// The checks to do, and the others. Naming none chooses all.
    pub fn choose(named: &[Self]) -> (Vec<Self>, Vec<Self>) {
        let all = Self::value_variants().iter();
        all.partition(|check| named.is_empty() || named.contains(check))
    }
}

impl Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.to_possible_value().ok_or(fmt::Error)?;
        f.write_str(value.get_name())
    }
}

/// Does each check on each node that it concerns.
pub fn perform(visit: &mut Visit<'_>, checks: &[Check]) -> Result<()> {
    let mut trains = Train::all_on(visit);
    for &check in checks {
        for node in visit.nodes.clone() {
            let train = trains.iter_mut().find(|train| train.spec.sensor == node);
            if concerns(check, visit, node) {
                let name = &visit.site.nodes[node].name;
                visit
                    .record
                    .begin_section(&format!("Check {check}, on {name}"))?;
                perform_on(visit, check, node, train)?;
                visit.hardware.rest()?;
                visit.record.save()?;
            }
        }
    }
    Ok(())
}

fn concerns(check: Check, visit: &Visit<'_>, node: usize) -> bool {
    let site = visit.site;
    let spec = &site.nodes[node];
    let is_sensor_node = spec.kind == NodeKind::Sensor;
    let works_a_brake = spec.kind == NodeKind::Klv;
    let has_wheel = is_sensor_node && spec.train.is_some();
    match check {
        Check::Inputs => !inputs::switches(visit, node).is_empty(),
        Check::Sensors => site.sensors().any(|sensor| sensor.node == node),
        Check::Outputs => !is_sensor_node,
        Check::Relay => !is_sensor_node || relay::is_wired(spec),
        Check::Gate => spec.kind == NodeKind::Crossing,
        Check::Wheel | Check::Tags => has_wheel,
        Check::Brake => has_wheel || (works_a_brake && !train::has_wheel_here(visit, node)),
    }
}

fn perform_on(
    visit: &mut Visit<'_>,
    check: Check,
    node: usize,
    train: Option<&mut Train<'_>>,
) -> Result<()> {
    match (check, train) {
        (Check::Inputs, _) => inputs::check(visit, node),
        (Check::Sensors, _) => sensors::check(visit, node),
        (Check::Outputs, _) => outputs::check(visit, node),
        (Check::Relay, _) => relay::check(visit, node),
        (Check::Gate, _) => gate::check(visit, node),
        (Check::Wheel, Some(train)) => wheel::check(visit, train),
        (Check::Tags, Some(train)) => tags::check(visit, train),
        (Check::Brake, Some(train)) => brake::check(visit, train),
        (Check::Wheel | Check::Tags | Check::Brake, None) => {
            train::note_missing_wheel(visit, check)
        }
    }
}
