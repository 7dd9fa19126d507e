//! The emergency brake is applied at a steady speed, and the stop is measured.

use anyhow::Result;
use railcan_control::pins::Pins;
use railcan_nodes::now;
use railcan_protocol::units::Duration;

use super::train::Train;
use crate::install::commission::correction::Correction;
use crate::install::commission::finding::Finding;
use crate::install::commission::judge::allowance_for;
use crate::install::commission::judge::brake::{self, Stop};
use crate::install::commission::trace::Trace;
use crate::install::commission::visit::{Break, Visit};

const LONGEST_STOP: Duration = Duration::secs(180);
const RUN_UP: &str = "brake: on level track with ample room, bring the train to a steady speed";
const MEND_OR_CHANGE: &str = "Mend the brake, or change the file. The figure offered has a margin.";

pub fn check(visit: &mut Visit<'_>, train: &Train<'_>) -> Result<()> {
    visit.examine_by_driving(&format!("brake of {}", train.spec.name), |visit| {
        train.free(visit)?;
        let stop = if train.has_brake_here {
            stop_by_command(visit, train)?
        } else {
            stop_by_hand(visit, train)?
        };
        Ok(match stop {
            Some(stop) if stop.deceleration > train.spec.odometer.jump => slide(train, stop),
            Some(stop) => of_deceleration(train, stop).and(of_build_up(train, stop)),
            None => Finding::fail("too few pulses came while it slowed, so nothing was measured")
                .remedy("Pass the wheel check first, and brake from a higher speed."),
        })
    })
}

fn stop_by_command(visit: &mut Visit<'_>, train: &Train<'_>) -> Result<Option<Stop>, Break> {
    visit.hardware.take_trace();
    visit.instruct(&format!(
        "{RUN_UP}. Enter applies the emergency brake; use no other unless you must."
    ))?;
    visit.hardware.drive(train.spec.klv)?.outputs = Pins::LOW;
    let commanded = now();
    let standstill = train.spec.odometer.standstill_time();
    let is_standing = |trace: &Trace| {
        let last_pulse = trace.edges_of(&train.wheel.wires).next_back();
        last_pulse.is_none_or(|edge| now() - edge.at > standstill)
    };
    if !visit.hardware.wait_for(LONGEST_STOP, is_standing)? {
        let words = format!("the wheel still turned after {LONGEST_STOP}");
        return Err(Break::With(Finding::fail(words)));
    }
    let counts = train.wheel.counts(&visit.whole_trace()?);
    Ok(brake::measure(&counts, train.wheel.pulse, Some(commanded)))
}

fn stop_by_hand(visit: &mut Visit<'_>, train: &Train<'_>) -> Result<Option<Stop>, Break> {
    let trace = visit.watch(&format!(
        "{RUN_UP}. Then apply its emergency brake alone, and let it stop."
    ))?;
    Ok(brake::measure(
        &train.wheel.counts(&trace),
        train.wheel.pulse,
        None,
    ))
}

/// A wheel that locks stops giving pulses while the train slides on.
fn slide(train: &Train<'_>, stop: Stop) -> Finding {
    Finding::fail(format!(
        "the wheel slid: it slowed at {}, and the train cannot do more than {}",
        stop.deceleration, train.spec.odometer.jump
    ))
    .remedy("Ease the brake until no wheel locks, or move the sensor to an unbraked axle.")
}

fn of_deceleration(train: &Train<'_>, stop: Stop) -> Finding {
    let needed = train.spec.performance.deceleration;
    let measured = format!(
        "from {:.2} it slowed at {}, and deceleration is {needed}",
        stop.speed, stop.deceleration
    );
    if stop.deceleration >= needed {
        return Finding::pass(measured);
    }
    let offered = brake::dependable(stop.deceleration);
    Finding::fail(format!("too weak: {measured}"))
        .remedy(MEND_OR_CHANGE)
        .offer([Correction::of_train(train.position).set("deceleration", offered)])
}

fn of_build_up(train: &Train<'_>, stop: Stop) -> Finding {
    let Some(response) = stop.response else {
        return Finding::skipped(
            "its build-up was not measured, since this board does not work it",
        );
    };
    let allowed = train.spec.performance.build_up;
    let measured = format!(
        "it bit after {:.2}, and build_up is {allowed}; it stopped in {:.2}",
        response.build_up, response.distance
    );
    if response.build_up <= allowed {
        return Finding::pass(measured);
    }
    let offered = allowance_for(response.build_up);
    Finding::fail(format!("too slow: {measured}"))
        .remedy(MEND_OR_CHANGE)
        .offer([Correction::of_train(train.position).set("build_up", offered)])
}
