//! The train runs forward over a measured length, and each wheel's pulses are counted.

use anyhow::Result;
use railcan_protocol::units::Distance;

use super::inputs::swapped;
use super::train::Train;
use crate::install::commission::correction::Correction;
use crate::install::commission::finding::Finding;
use crate::install::commission::judge::wheel::{
    self, Calibration, PulseVerdict, Wheel, WheelVerdict,
};
use crate::install::commission::trace::Trace;
use crate::install::commission::visit::Visit;

/// One run, for one wheel.
struct Run<'a> {
    trace: &'a Trace,
    length: Distance,
    /// The position of the train in the site's list.
    train: usize,
    /// The wheel's key in the site file.
    key: &'static str,
}

pub fn check(visit: &mut Visit<'_>, train: &mut Train<'_>) -> Result<()> {
    let name = &train.spec.name;
    visit.examine_by_driving(&format!("wheel of {name}"), |visit| {
        train.free(visit)?;
        visit.instruct(
            "wheel: stand the train at the first of two marks, as far apart as your tape allows.",
        )?;
        let trace = visit.watch("wheel: move it gently forward, and stop at the second mark.")?;
        visit.hardware.rest()?;
        let mut run = Run {
            trace: &trace,
            length: visit.ask_length("wheel: how far did it go?")?,
            train: train.position,
            key: "pulse",
        };
        let mut finding = calibrate(visit, &run, &mut train.wheel);
        if let Some(second) = &mut train.second_wheel {
            run.key = "second_pulse";
            finding = finding.and(calibrate(visit, &run, second));
        }
        Ok(finding)
    })
}

fn calibrate(visit: &Visit<'_>, run: &Run<'_>, wheel: &mut Wheel) -> Finding {
    let calibration = match wheel::judge(run.trace, wheel, run.length) {
        WheelVerdict::Measured(calibration) => calibration,
        WheelVerdict::Silent(wires) => {
            return Finding::fail(format!("no pulse at {}", visit.names_of(&wires)))
                .remedy("Check the sensor's supply, its wires and its gap.");
        }
        WheelVerdict::NoProgress => {
            return Finding::fail(format!(
                "{} counted back and forth",
                visit.names_of(&wheel.wires)
            ))
            .remedy(
                "Run one way only. The channels must change in turn, a quarter of a cycle apart.",
            );
        }
    };
    let mut finding = of_pulse(run, wheel, &calibration);
    if calibration.counts_backwards {
        let [a, b] = wheel.wires;
        let swap = Finding::fail(format!(
            "swapped channels: {} counted backwards",
            visit.names_of(&wheel.wires)
        ))
        .remedy("Exchange the two wires, or change the file.")
        .offer(swapped(visit, a, b));
        finding = finding.and(swap);
    }
    if calibration.verdict == PulseVerdict::Wrong {
        wheel.pulse = calibration.pulse;
    }
    finding
}

/// A pulse below this many metres needs more decimals.
const FINE_PULSE: f64 = 1e-3;

fn of_pulse(run: &Run<'_>, wheel: &Wheel, calibration: &Calibration) -> Finding {
    let Calibration {
        pulses,
        pulse,
        error,
        ..
    } = *calibration;
    let key = run.key;
    // Either way, the figure has at least four digits.
    let decimals = if pulse.value() < FINE_PULSE { 5 } else { 3 };
    let pulse = format!("{pulse:.decimals$}");
    let measured = format!(
        "{pulses} pulses in {} are {pulse} each, and {key} is {}, an error of {error:+.1} with {} allowed",
        run.length, wheel.pulse, wheel.allowed_error
    );
    match calibration.verdict {
        PulseVerdict::Right => Finding::pass(measured),
        PulseVerdict::Wrong => Finding::fail(format!("wrong {key}: {measured}"))
            .offer([Correction::of_train(run.train).set(key, pulse)]),
        PulseVerdict::RunTooShort(needed) => {
            Finding::skipped(format!("too short a run to tell: {measured}"))
                .remedy(format!("Run more than {needed}."))
        }
    }
}
