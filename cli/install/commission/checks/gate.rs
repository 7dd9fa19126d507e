//! The gate is timed both ways, from the command to its limit switch.

use anyhow::Result;
use railcan_protocol::units::Duration;

use super::barrier::{Barrier, Way};
use crate::install::commission::correction::Correction;
use crate::install::commission::finding::Finding;
use crate::install::commission::judge::allowance_for;
use crate::install::commission::judge::gate::Travel;
use crate::install::commission::visit::Visit;

const SUBJECT: &str = "gate";
const CHECK_WIRES: &str = "Pass the inputs and outputs checks first, and see that it moves freely.";

pub fn check(visit: &mut Visit<'_>, node: usize) -> Result<()> {
    let Some(barrier) = Barrier::of(visit, node) else {
        return visit
            .record
            .add(SUBJECT, &Finding::skipped("this crossing has none"));
    };
    if !barrier.has_switches(visit) {
        let reason = "it lacks a limit switch, so it cannot be timed";
        return visit.record.add(SUBJECT, &Finding::skipped(reason));
    }
    visit.examine_by_driving(SUBJECT, |visit| {
        visit.instruct("gate: stand clear. It will go down, up, and down again.")?;
        if !barrier.send(visit, Way::Down)? {
            return Ok(Finding::fail("its down switch never closed").remedy(CHECK_WIRES));
        }
        let raising = barrier.time(visit, Way::Up)?;
        let lowering = barrier.time(visit, Way::Down)?;
        let raised = finding(visit, barrier, Way::Up, raising);
        Ok(raised.and(finding(visit, barrier, Way::Down, lowering)))
    })
}

fn finding(visit: &Visit<'_>, barrier: Barrier, way: Way, travel: Travel) -> Finding {
    let (moving, key) = match way {
        Way::Up => ("raising", "raise_time"),
        Way::Down => ("lowering", "lower_time"),
    };
    let fault = |words: &str| Finding::fail(format!("{moving}, {words}")).remedy(CHECK_WIRES);
    let patience = barrier.patience(way);
    let time = match travel {
        Travel::Arrived { arrived, .. } => arrived + filter_time(visit, barrier, way),
        Travel::StartedElsewhere => return fault("its switches did not show it at the start"),
        Travel::NeverLeft => return fault(&format!("it had not left its switch in {patience}")),
        Travel::NeverArrived => return fault(&format!("it had not arrived in {patience}")),
        Travel::AtBothEnds => return fault("it ended with both switches closed"),
    };
    let allowed = barrier.allowance(way);
    if time <= allowed {
        return Finding::pass(format!("{moving} took {time:.2}, of {allowed} allowed"));
    }
    let correction =
        Correction::of_crossing(visit.site, barrier.node).set(key, allowance_for(time));
    Finding::fail(format!(
        "too slow: {moving} took {time:.2}, and {key} is {allowed}"
    ))
    .remedy("Make it quicker, or change the file. The time offered is a quarter more than it took.")
    .offer([correction])
}

/// The node learns of a switch only when its level has lasted this long.
fn filter_time(visit: &Visit<'_>, barrier: Barrier, way: Way) -> Duration {
    let terminal = visit.terminal(barrier.switch(way));
    let line = terminal.and_then(|terminal| terminal.line.as_ref());
    line.map_or(Duration::ZERO, |line| line.shortest_level)
}
