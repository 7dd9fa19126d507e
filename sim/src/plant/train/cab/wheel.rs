//! The wheel that the odometer measures, and the two channels of its sensor.

use fastrand::Rng;
use railcan_control::pins::{Pin, input};
use railcan_control::sensor::FineDistance;
use railcan_protocol::units::Instant;
use railcan_safety::Fault;
use railcan_site::{Channel, PerChannel, TrainSpec};

use crate::plant::agenda::Agenda;
use crate::plant::faults::ActiveFaults;
use crate::plant::measures::TICK_SECONDS;
use crate::plant::train::body::TrainBody;

/// A wheel's size is off by up to this share of what the site allows, either way.
const MOST_ERROR_SHARE: f64 = 0.9;
/// A wheel starts midway between two edges.
const START_PULSES: f64 = 0.5;
/// A rocking body turns its wheels by this many pulses of the first, and back.
const ROCKING_PULSES: f64 = 2.0;
/// The time of one rock, there and back.
const ROCKING_SECONDS: f64 = 1.5;
/// The sensor's levels, pulse by pulse, as the wheel turns forward.
const PHASES: [PerChannel<bool>; 4] = [
    PerChannel { a: false, b: false },
    PerChannel { a: true, b: false },
    PerChannel { a: true, b: true },
    PerChannel { a: false, b: true },
];

pub(super) struct MeasuredWheel {
    unit: usize,
    node: usize,
    pins: PerChannel<Pin>,
    /// Faults are at the first wheel only. The supervisor cannot tell which of the two is wrong.
    is_first: bool,
    /// How far the body may rock, and how far it has.
    rocking_reach: f64,
    rocked: f64,
    /// The length of a pulse by the site file.
    pulse_length: f64,
    /// The share by which a pulse is truly longer.
    size_error: f64,
    /// How far the wheel has turned.
    pulses: f64,
}

impl MeasuredWheel {
    pub fn first(unit: usize, spec: &TrainSpec, random: &mut Rng) -> Self {
        Self::new(unit, spec, spec.odometer.pulse, random)
    }

    pub fn second(unit: usize, spec: &TrainSpec, random: &mut Rng) -> Option<Self> {
        Some(Self {
            pins: PerChannel::from_fn(input::second_wheel),
            is_first: false,
            ..Self::new(unit, spec, spec.odometer.second?.pulse, random)
        })
    }

    fn new(unit: usize, spec: &TrainSpec, pulse: FineDistance, random: &mut Rng) -> Self {
        let share = random.f64() * (2.0 * MOST_ERROR_SHARE) - MOST_ERROR_SHARE;
        Self {
            unit,
            node: spec.sensor,
            pins: PerChannel::from_fn(input::wheel),
            is_first: true,
            rocking_reach: spec.odometer.pulse.value() * ROCKING_PULSES,
            rocked: 0.0,
            pulse_length: pulse.value(),
            size_error: share * spec.odometer_error.value() / 100.0,
            pulses: START_PULSES,
        }
    }

    /// Makes the edges for this tick's run, each at its own time.
    pub fn turn(&mut self, body: &TrainBody, faults: &ActiveFaults, agenda: &mut Agenda) {
        let rocks = body.is_at_rest() && faults.has(Fault::Rock, self.unit);
        let run = body.head - body.head_before;
        let forward = if body.is_turned { -run } else { run };
        let distance = forward + self.rock(rocks, agenda.now());
        let turned = self.pulses_in(distance, faults);
        let from = self.pulses;
        self.pulses += turned;

        let mut count = from.floor() as i64;
        let last = self.pulses.floor() as i64;
        self.set_levels(agenda.now(), count, agenda);
        while count != last {
            let next = count + (last - count).signum();
            let edge = count.max(next) as f64;
            self.set_levels(agenda.within_tick((edge - from) / turned), next, agenda);
            count = next;
        }
    }

    /// Moves the rocking body, or lets it settle, and returns how far that turns the wheel.
    fn rock(&mut self, rocks: bool, now: Instant) -> f64 {
        let phase = ((now - Instant::ZERO).value() / ROCKING_SECONDS).fract();
        let wanted = if rocks && phase < 0.5 {
            self.rocking_reach
        } else {
            0.0
        };
        let most = self.rocking_reach * TICK_SECONDS / (ROCKING_SECONDS / 4.0);
        let step = (wanted - self.rocked).clamp(-most, most);
        self.rocked += step;
        step
    }

    fn pulses_in(&self, distance: f64, faults: &ActiveFaults) -> f64 {
        let mut slip = 0.0;
        if self.is_first {
            if faults.has(Fault::DeadWheel, self.unit) {
                return 0.0;
            }
            slip = faults
                .get(Fault::Slip, self.unit)
                .map_or(0.0, |slip| slip.amount);
        }
        distance * (1.0 + slip) / (1.0 + self.size_error) / self.pulse_length
    }

    fn set_levels(&self, at: Instant, count: i64, agenda: &mut Agenda) {
        let levels = PHASES[count.rem_euclid(PHASES.len() as i64) as usize];
        for channel in Channel::BOTH {
            agenda.set_at(at, self.node, self.pins[channel], levels[channel]);
        }
    }
}
