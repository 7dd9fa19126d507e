//! A wheel's pulses, and their length over a measured run.

use railcan_control::sensor::{FineDistance, Quadrature, Rotation};
use railcan_protocol::units::{Distance, Instant, Ratio};
use railcan_site::{Channel, PerChannel};

use crate::install::commission::trace::{Trace, Wire};

const MILLION: i64 = 1_000_000;
/// A count may be out by one pulse, which must be at most this part of the error allowed.
const PULSES_PER_ERROR: i64 = 2;
/// No tape measures a run better than this, whatever the site file claims of the wheel.
const FINEST_ERROR: Ratio = Ratio::ppm(1_000);

/// A wheel sensor, as the site file has it.
#[derive(Clone, Copy, Debug)]
pub struct Wheel {
    /// Channel a, then b.
    pub wires: [Wire; 2],
    pub pulse: FineDistance,
    pub allowed_error: Ratio,
}

/// The count since a trace began, just after an edge. It rises going forward.
#[derive(Clone, Copy, Debug)]
pub struct Count {
    pub at: Instant,
    pub pulses: i64,
}

impl Wheel {
    /// Counts as the node does.
    pub fn counts(&self, trace: &Trace) -> Vec<Count> {
        let [a, b] = self.wires;
        let mut counter = Quadrature::default();
        counter.levels = PerChannel {
            a: trace.began_high(a),
            b: trace.began_high(b),
        };
        let mut pulses = 0;
        let mut counts = Vec::new();
        for edge in trace.edges_of(&self.wires) {
            let channel = if edge.wire == a {
                Channel::A
            } else {
                Channel::B
            };
            pulses += match counter.count(channel, edge.level) {
                Rotation::Forward => 1,
                Rotation::Backward => -1,
            };
            counts.push(Count {
                at: edge.at,
                pulses,
            });
        }
        counts
    }

    /// The count at a time, or at the trace's end for [`Instant::NEVER`].
    pub fn pulses_by(&self, trace: &Trace, time: Instant) -> i64 {
        let counts = self.counts(trace);
        let last = counts.iter().rfind(|count| count.at <= time);
        last.map_or(0, |count| count.pulses)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PulseVerdict {
    Right,
    Wrong,
    /// The run cannot tell. One of this length could.
    RunTooShort(Distance),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Calibration {
    pub pulses: i64,
    pub pulse: FineDistance,
    /// By how much the site file's pulse makes speeds read high.
    pub error: Ratio,
    pub counts_backwards: bool,
    pub verdict: PulseVerdict,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WheelVerdict {
    Measured(Calibration),
    /// These channels never changed.
    Silent(Vec<Wire>),
    /// The pulses went back nearly as often as forward.
    NoProgress,
}

/// Judges a run forward over a known length.
pub fn judge(trace: &Trace, wheel: &Wheel, length: Distance) -> WheelVerdict {
    let mut silent = wheel.wires.to_vec();
    silent.retain(|&wire| trace.first_edge(wire).is_none());
    if !silent.is_empty() {
        return WheelVerdict::Silent(silent);
    }
    let count = wheel.pulses_by(trace, Instant::NEVER);
    let pulses = count.abs();
    if pulses * 2 < trace.edges_of(&wheel.wires).count() as i64 {
        return WheelVerdict::NoProgress;
    }
    let pulse = FineDistance::nanometres(length.as_mm().saturating_mul(MILLION) / pulses);
    let error = excess(wheel.pulse, pulse);
    let allowed = wheel.allowed_error.max(FINEST_ERROR);
    let pulses_needed = PULSES_PER_ERROR * MILLION / allowed.as_ppm();
    let one_pulse = Ratio::ppm(MILLION) / pulses;
    let verdict = if pulses < pulses_needed && error.abs() <= allowed + one_pulse {
        PulseVerdict::RunTooShort((wheel.pulse * pulses_needed).rounded_up())
    } else if error.abs() <= allowed {
        PulseVerdict::Right
    } else {
        PulseVerdict::Wrong
    };
    WheelVerdict::Measured(Calibration {
        pulses,
        pulse,
        error,
        counts_backwards: count < 0,
        verdict,
    })
}

/// By how much one pulse is longer than another.
fn excess(one: FineDistance, other: FineDistance) -> Ratio {
    let share = one.value() / other.value() - 1.0;
    Ratio::ppm((share * MILLION as f64).round() as i64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::install::commission::trace::made_up::{in_turn, wire};

    const A: Wire = wire(1);
    const B: Wire = wire(2);

    fn wheel(pulse_mm: i64) -> Wheel {
        Wheel {
            wires: [A, B],
            pulse: FineDistance::mm(pulse_mm),
            allowed_error: Ratio::percent(2),
        }
    }

    fn run(turn: &[Wire], turns: usize, length_mm: i64) -> WheelVerdict {
        judge(
            &in_turn(&[], &turn.repeat(turns)),
            &wheel(2),
            Distance::mm(length_mm),
        )
    }

    fn calibration(turn: &[Wire], turns: usize, length_mm: i64) -> Calibration {
        match run(turn, turns, length_mm) {
            WheelVerdict::Measured(calibration) => calibration,
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn a_pulse_is_measured_to_the_micrometre() {
        let found = calibration(&[A, B], 500, 2_453);
        assert_eq!(found.verdict, PulseVerdict::Wrong);
        assert_eq!(format!("{:.3}", found.pulse), "2.453 mm");
        assert_eq!(format!("{:.1}", found.error), "-18.5 %");
    }

    #[test]
    fn the_files_own_error_bound_decides() {
        let verdicts =
            [1_960, 1_961, 2_040, 2_041].map(|length| calibration(&[A, B], 500, length).verdict);
        let (right, wrong) = (PulseVerdict::Right, PulseVerdict::Wrong);
        assert_eq!(verdicts, [wrong, right, right, wrong]);
    }

    #[test]
    fn a_short_run_can_fail_a_wheel_but_not_pass_it() {
        let too_short = PulseVerdict::RunTooShort(Distance::mm(200));
        assert_eq!(calibration(&[A, B], 10, 40).verdict, too_short);
        assert_eq!(calibration(&[A, B], 10, 80).verdict, PulseVerdict::Wrong);
    }

    #[test]
    fn channels_that_are_swapped_dead_or_joined_are_told_apart() {
        assert!(calibration(&[B, A], 500, 2_000).counts_backwards);
        assert!(!calibration(&[A, B], 500, 2_000).counts_backwards);
        assert_eq!(run(&[A], 500, 2_000), WheelVerdict::Silent(vec![B]));
        assert_eq!(run(&[A, B, B, A], 250, 2_000), WheelVerdict::NoProgress);
    }
}
