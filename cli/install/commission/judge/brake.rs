//! A stop's deceleration and build-up time, from wheel pulses.
//!
//! A straight line is fitted to the speed while it falls from 80 % to 20 %. Its slope is the
//! deceleration. The build-up ends where that line meets the speed at the command, which is how the
//! braking curve uses the two figures.

use std::ops::RangeInclusive;

use railcan_control::sensor::FineDistance;
use railcan_protocol::units::{Acceleration, Distance, Duration, Instant, Speed};

use super::wheel::Count;

/// A speed is taken over whole cycles of both channels, so that uneven marks and gaps cancel.
const CYCLE: usize = 4;
/// With fine pulses, a speed is taken over about this part of the stop.
const WINDOWS_IN_A_STOP: usize = 20;
/// The parts of the first speed between which the line is fitted.
const FITTED: RangeInclusive<f64> = 0.2..=0.8;
const FEWEST_SAMPLES: usize = 3;
/// A train whose last pulse is older than this at the command was not running.
const LONGEST_PAUSE: Duration = Duration::millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stop {
    pub speed: Speed,
    pub deceleration: Acceleration,
    /// There is none if the time of the command is not known.
    pub response: Option<Response>,
}

/// What followed the command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Response {
    pub build_up: Duration,
    pub distance: Distance,
}

/// A mean speed, at the middle of its window.
#[derive(Clone, Copy)]
struct Sample {
    /// From the command.
    seconds: f64,
    metres_per_second: f64,
}

/// There is no stop if the train was not running, or gave too few pulses while it slowed.
pub fn measure(counts: &[Count], pulse: FineDistance, commanded: Option<Instant>) -> Option<Stop> {
    let origin = commanded.unwrap_or(counts.first()?.at);
    let (before, after) = counts.split_at(counts.partition_point(|count| count.at < origin));
    let window = (after.len() / WINDOWS_IN_A_STOP / CYCLE).max(1) * CYCLE + 1;
    let samples: Vec<Sample> = after
        .windows(window)
        .filter_map(|window| sample(window, pulse, origin))
        .collect();
    let first_speed = if commanded.is_some() {
        before
            .last()
            .filter(|last| origin - last.at <= LONGEST_PAUSE)?;
        let last_window = &before[before.len().saturating_sub(window)..];
        sample(last_window, pulse, origin)?.metres_per_second
    } else {
        samples
            .iter()
            .map(|one| one.metres_per_second)
            .reduce(f64::max)?
    };

    let line = SpeedLine::fit(while_slowing(&samples, first_speed))?;
    let mut response = None;
    if commanded.is_some() {
        let seconds = line.seconds_at(first_speed).max(0.0);
        let pulses = after.last()?.pulses - before.last()?.pulses;
        response = Some(Response {
            build_up: Duration::millis((seconds * 1e3).round() as i64),
            distance: (pulse * pulses.abs()).rounded_up(),
        });
    }
    Some(Stop {
        speed: Speed::mm_per_s((first_speed * 1e3).round() as i64),
        deceleration: Acceleration::mm_per_s2((-line.slope * 1e3).round() as i64),
        response,
    })
}

/// What a site file should count on from a brake that gave this once: four fifths, rounded down to
/// 0.01 m/s2.
pub fn dependable(measured: Acceleration) -> Acceleration {
    let step = Acceleration::mm_per_s2(10);
    step * ((measured * 4 / 5).as_mm_per_s2() / step.as_mm_per_s2())
}

fn sample(window: &[Count], pulse: FineDistance, origin: Instant) -> Option<Sample> {
    let first = window.first()?;
    let last = window.last()?;
    let seconds = (last.at - first.at).value();
    let metres = (last.pulses - first.pulses).abs() as f64 * pulse.value();
    (seconds > 0.0).then(|| Sample {
        seconds: (first.at - origin).value() + seconds / 2.0,
        metres_per_second: metres / seconds,
    })
}

/// The samples of the last fall through the fitted speeds.
fn while_slowing(samples: &[Sample], first_speed: f64) -> &[Sample] {
    let share = |sample: &Sample| sample.metres_per_second / first_speed;
    let last_fast = samples
        .iter()
        .rposition(|sample| share(sample) > *FITTED.end());
    let slower = &samples[last_fast.map_or(0, |position| position + 1)..];
    let fitted = slower
        .iter()
        .take_while(|sample| FITTED.contains(&share(sample)));
    &slower[..fitted.count()]
}

/// Speed against time.
struct SpeedLine {
    middle: Sample,
    slope: f64,
}

impl SpeedLine {
    /// By least squares. There is none unless it falls.
    fn fit(samples: &[Sample]) -> Option<Self> {
        if samples.len() < FEWEST_SAMPLES {
            return None;
        }
        let mean = |of: &dyn Fn(&Sample) -> f64| {
            samples.iter().map(of).sum::<f64>() / samples.len() as f64
        };
        let middle = Sample {
            seconds: mean(&|one| one.seconds),
            metres_per_second: mean(&|one| one.metres_per_second),
        };
        let covariance = mean(&|one| (one.seconds - middle.seconds) * one.metres_per_second);
        let slope = covariance / mean(&|one| (one.seconds - middle.seconds).powi(2));
        (slope < 0.0).then_some(Self { middle, slope })
    }

    fn seconds_at(&self, metres_per_second: f64) -> f64 {
        self.middle.seconds + (metres_per_second - self.middle.metres_per_second) / self.slope
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::install::commission::trace::made_up::at;

    const COMMAND_MILLIS: i64 = 3_000;

    /// A train at 2 m/s whose brake gives 0.8 m/s2 from 1.5 s after the command. Every second edge
    /// is a third of a pulse late.
    fn counts(pulse_mm: i64) -> Vec<Count> {
        let mut counts = Vec::new();
        for micros in (0..7_000_000).step_by(20) {
            let seconds = micros as f64 / 1e6;
            let braking = (seconds - 4.5).max(0.0);
            let metres = 2.0 * seconds - 0.4 * braking * braking;
            let pulses = counts.len() as i64 + 1;
            let next_edge = pulses as f64 + (pulses % 2) as f64 / 3.0;
            if metres * 1e3 >= next_edge * pulse_mm as f64 {
                let at = Instant::micros(micros);
                counts.push(Count { at, pulses });
            }
        }
        counts
    }

    fn stop(pulse_mm: i64, commanded: Option<i64>) -> Option<Stop> {
        let pulse = FineDistance::mm(pulse_mm);
        measure(&counts(pulse_mm), pulse, commanded.map(at))
    }

    #[test]
    fn coarse_and_fine_wheels_give_the_same_brake() {
        for pulse_mm in [2, 25, 100] {
            let stop = stop(pulse_mm, Some(COMMAND_MILLIS)).unwrap();
            let response = stop.response.unwrap();
            assert!((stop.speed.value() - 7.2).abs() < 0.02, "{stop:?}");
            assert!((stop.deceleration.value() - 0.8).abs() < 0.005, "{stop:?}");
            assert!((response.build_up.value() - 1.5).abs() < 0.01, "{stop:?}");
            assert!((response.distance.value() - 5.5).abs() < 0.11, "{stop:?}");
        }
    }

    #[test]
    fn with_no_command_only_the_deceleration_is_known() {
        let stop = stop(25, None).unwrap();
        assert!((stop.deceleration.value() - 0.8).abs() < 0.005, "{stop:?}");
        assert_eq!(stop.response, None);
    }

    #[test]
    fn too_few_pulses_and_a_standing_train_give_no_figure() {
        assert_eq!(stop(1_000, Some(COMMAND_MILLIS)), None);
        assert_eq!(stop(25, Some(9_000)), None);
        assert_eq!(stop(25, Some(0)), None);
    }

    #[test]
    fn the_figure_to_count_on_is_rounded_down() {
        assert_eq!(
            dependable(Acceleration::mm_per_s2(812)),
            Acceleration::mm_per_s2(640)
        );
    }
}
