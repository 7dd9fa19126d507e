//! The heartbeat is stopped at each level while outputs are high, and the relay must cut them.

use anyhow::Result;
use railcan_control::pins::{Pin, output};
use railcan_protocol::units::Duration;
use railcan_site::{NodeSpec, Terminal};

use super::barrier::{Barrier, Way};
use crate::install::commission::correction::Correction;
use crate::install::commission::finding::Finding;
use crate::install::commission::hardware::Heartbeat;
use crate::install::commission::judge::allowance_for;
use crate::install::commission::judge::gate::{self, DropOut, Stall, Travel};
use crate::install::commission::visit::{Break, Visit};
use crate::install::wiring::meaning::Meaning;

/// A relay that holds for this many times the site's `watchdog` is taken never to drop.
const WATCHDOGS_OF_PATIENCE: i64 = 10;
/// These are not simply on while they are high.
const NO_WITNESSES: [Pin; 4] = [
    output::HEARTBEAT,
    output::GATE_UP,
    output::MOTOR_RAISE,
    output::MOTOR_LOWER,
];
const IF_IT_HOLDS: &str = "Do not use the railway. The relay must hold only while its input \
                           toggles, and nothing may feed the outputs past it.";

/// A gate that shows when the relay drops.
#[derive(Clone, Copy)]
struct Gauge {
    barrier: Barrier,
    /// How long it takes to leave its up switch when it is told to.
    lag: Duration,
}

pub fn is_wired(node: &NodeSpec) -> bool {
    Terminal::is_wired_among(&node.outputs, output::HEARTBEAT)
}

pub fn check(visit: &mut Visit<'_>, node: usize) -> Result<()> {
    if !is_wired(&visit.site.nodes[node]) {
        let reason = "there is none, so nothing cuts the outputs if the node dies";
        return visit
            .record
            .add("heartbeat relay", &Finding::skipped(reason));
    }
    let mut gauge = None;
    for (level, word) in [(true, "high"), (false, "low")] {
        visit.examine_by_driving(&format!("heartbeat stuck {word}"), |visit| {
            visit.instruct(&format!(
                "relay: stand clear, and watch it. It will pull in, and then the heartbeat will stick {word}."
            ))?;
            if gauge.is_none() {
                gauge = find_gauge(visit, node)?;
            }
            stall(visit, node, level, gauge)
        })?;
    }
    Ok(())
}

/// Lowers the gate once by command, if the relay feeds it and its switches can time it.
fn find_gauge(visit: &mut Visit<'_>, node: usize) -> Result<Option<Gauge>, Break> {
    let mut outputs = visit.site.nodes[node].outputs.iter();
    let is_servo = outputs.any(|one| one.pin == output::GATE_UP && one.servo.is_some());
    let usable =
        Barrier::of(visit, node).filter(|barrier| barrier.has_switches(visit) && !is_servo);
    let Some(barrier) = usable else {
        return Ok(None);
    };
    barrier.send(visit, Way::Up)?;
    Ok(match barrier.time(visit, Way::Down)? {
        Travel::Arrived { left, .. } => Some(Gauge { barrier, lag: left }),
        Travel::StartedElsewhere
        | Travel::NeverLeft
        | Travel::NeverArrived
        | Travel::AtBothEnds => None,
    })
}

/// An output that shows the owner whether the relay passes power.
fn witness(node: &NodeSpec) -> Option<&Terminal> {
    let outputs = node.outputs.iter();
    let usable = outputs.filter(|one| one.line.is_some() && !NO_WITNESSES.contains(&one.pin));
    usable.min_by_key(|one| !one.required)
}

fn stall(
    visit: &mut Visit<'_>,
    node: usize,
    level: bool,
    gauge: Option<Gauge>,
) -> Result<Finding, Break> {
    let site = visit.site;
    let mut pulled_in = "Has the heartbeat relay pulled in".to_owned();
    let mut dropped = "Did the heartbeat relay drop at once".to_owned();
    let drive = visit.hardware.drive(node)?;
    if let Some(terminal) = witness(&site.nodes[node]) {
        drive.outputs = drive.outputs.with(terminal.pin, true);
        let meaning = Meaning::of_output(site, node, terminal);
        pulled_in.push_str(&format!(", so that {}", meaning.high));
        dropped.push_str(&format!(", so that {}", meaning.low));
    }
    if let Some(gauge) = gauge {
        gauge.barrier.send(visit, Way::Up)?;
    }
    if !visit.confirm(&format!("{pulled_in}?"))? {
        return Ok(
            Finding::fail("the relay does not pull in while the heartbeat toggles")
                .remedy("Check its supply, and its wire from the board."),
        );
    }

    visit.hardware.take_trace();
    visit.hardware.drive(node)?.heartbeat = Heartbeat::Stuck { level };
    // The heartbeat may have one toggle to go.
    visit.hardware.pause(site.watchdog * 3 / 2)?;
    let measured = match gauge {
        Some(gauge) => measure(visit, gauge)?,
        None => Finding::pass("its time was not measured, for want of a gate that shows it"),
    };
    let seen = match visit.confirm(&format!("{dropped}?")) {
        Ok(true) => Finding::pass("you saw it drop"),
        Ok(false) => Finding::fail("you saw that it does not drop").remedy(IF_IT_HOLDS),
        Err(Break::With(skipped)) => skipped,
        Err(stop) => return Err(stop),
    };
    Ok(seen.and(measured))
}

fn measure(visit: &mut Visit<'_>, gauge: Gauge) -> Result<Finding, Break> {
    let watchdog = visit.site.watchdog;
    let up_switch = gauge.barrier.switch(Way::Up);
    let patience = watchdog * WATCHDOGS_OF_PATIENCE + gauge.lag;
    visit
        .hardware
        .wait_for(patience, |trace| trace.first_edge(up_switch).is_some())?;
    let stall = Stall {
        last_toggle: visit.hardware.drive(gauge.barrier.node)?.last_toggle(),
        up_switch,
        gate_lag: gauge.lag,
    };
    Ok(
        match gate::judge_drop_out(&visit.whole_trace()?, stall, watchdog) {
            DropOut::InTime(time) => Finding::pass(format!(
                "the gate shows a drop after {time:.2}, and watchdog is {watchdog}"
            )),
            DropOut::Late(time) => Finding::fail(format!(
                "too slow: the gate shows a drop after {time:.2}, and watchdog is {watchdog}"
            ))
            .remedy("Shorten the relay's time, or change the file and run `railcan budget`.")
            .offer([Correction::of_link().set("watchdog", allowance_for(time))]),
            DropOut::Early => Finding::fail("the gate did not stay up while the heartbeat toggled")
                .remedy("The relay must hold for more than a third of `watchdog`."),
            DropOut::Never => Finding::fail(format!(
                "the relay does not drop: the gate was still up after {patience:.1}"
            ))
            .remedy(IF_IT_HOLDS),
        },
    )
}
