//! A train whose wheel sensor is on this board, and how it is freed to move.

use anyhow::Result;
use railcan_control::pins::{Pins, input, output};
use railcan_site::{Channel, TrainSpec};

use super::Check;
use crate::install::commission::finding::Finding;
use crate::install::commission::judge::wheel::Wheel;
use crate::install::commission::trace::Wire;
use crate::install::commission::visit::{Break, Visit};

pub struct Train<'a> {
    /// Its position in the site's list.
    pub position: usize,
    pub spec: &'a TrainSpec,
    /// Once it is calibrated, the later checks use the pulse that was measured.
    pub wheel: Wheel,
    pub second_wheel: Option<Wheel>,
    /// Whether this board works its brake too.
    pub has_brake_here: bool,
}

impl<'a> Train<'a> {
    pub fn all_on(visit: &Visit<'a>) -> Vec<Self> {
        let trains = visit.site.trains.iter().enumerate();
        let here = trains.filter(|(_, spec)| visit.nodes.contains(&spec.sensor));
        here.map(|(position, spec)| Self::new(visit, position, spec))
            .collect()
    }

    fn new(visit: &Visit<'_>, position: usize, spec: &'a TrainSpec) -> Self {
        let node = spec.sensor;
        let wheel = |pins: [_; 2], pulse| Wheel {
            wires: pins.map(|pin| Wire { node, pin }),
            pulse,
            allowed_error: spec.odometer_error,
        };
        let second_pins = Channel::BOTH.map(input::second_wheel);
        let second = spec.odometer.second;
        Self {
            position,
            spec,
            wheel: wheel(Channel::BOTH.map(input::wheel), spec.odometer.pulse),
            second_wheel: second.map(|second| wheel(second_pins, second.pulse)),
            has_brake_here: visit.nodes.contains(&spec.klv),
        }
    }

    /// Takes the brake off and permits traction, or has the owner do that.
    pub fn free(&self, visit: &mut Visit<'_>) -> Result<(), Break> {
        visit.require_out_of_use()?;
        let name = &self.spec.name;
        if !self.has_brake_here {
            return visit.instruct(&format!(
                "{name}: this board does not work its brake. Put a driver aboard, and isolate its supervision so that it can move."
            ));
        }
        visit.instruct(&format!(
            "{name}: put a driver aboard, who holds it on the service brake. Its emergency brake will come off, and nothing will supervise it."
        ))?;
        let traction = Pins::LOW.with(output::TRACTION, true);
        visit.hardware.drive(self.spec.klv)?.outputs = traction.with(output::BRAKE_OFF, true);
        if let Some(doors) = self.spec.doors.filter(|doors| visit.nodes.contains(doors)) {
            visit.hardware.drive(doors)?.outputs = traction;
        }
        Ok(())
    }
}

/// Whether this board reads the wheel of the train whose brake a node works.
pub fn has_wheel_here(visit: &Visit<'_>, klv: usize) -> bool {
    let mut trains = visit.site.trains.iter();
    trains.any(|train| train.klv == klv && visit.nodes.contains(&train.sensor))
}

pub fn note_missing_wheel(visit: &mut Visit<'_>, check: Check) -> Result<()> {
    let reason =
        "it needs wheel pulses, so name the train's sensor node too, or run it on that board";
    visit
        .record
        .add(&check.to_string(), &Finding::skipped(reason))
}
