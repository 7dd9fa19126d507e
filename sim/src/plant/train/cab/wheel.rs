//! The wheel that the odometer measures, and the two channels of its sensor.

use fastrand::Rng;
use railcan_control::pins::input;
use railcan_protocol::units::Instant;
use railcan_safety::Fault;
use railcan_site::{Channel, PerChannel, TrainSpec};

use crate::plant::agenda::Agenda;
use crate::plant::faults::ActiveFaults;

/// A wheel's size is off by up to this share of what the site allows, either way.
const MOST_ERROR_SHARE: f64 = 0.9;
/// A wheel starts midway between two edges.
const START_PULSES: f64 = 0.5;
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
    /// The length of a pulse by the site file.
    pulse_length: f64,
    /// The share by which a pulse is truly longer.
    size_error: f64,
    /// How far the wheel has turned.
    pulses: f64,
}

impl MeasuredWheel {
    pub fn new(unit: usize, spec: &TrainSpec, random: &mut Rng) -> Self {
        let share = random.f64() * (2.0 * MOST_ERROR_SHARE) - MOST_ERROR_SHARE;
        Self {
            unit,
            node: spec.sensor,
            pulse_length: spec.odometer.pulse.value(),
            size_error: share * spec.odometer_error.value() / 100.0,
            pulses: START_PULSES,
        }
    }

    /// Makes the edges for this tick's run, each at its own time.
    pub fn turn(&mut self, distance: f64, faults: &ActiveFaults, agenda: &mut Agenda) {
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

    fn pulses_in(&self, distance: f64, faults: &ActiveFaults) -> f64 {
        if faults.has(Fault::DeadWheel, self.unit) {
            return 0.0;
        }
        let slip = faults
            .get(Fault::Slip, self.unit)
            .map_or(0.0, |slip| slip.amount);
        distance * (1.0 + slip) / (1.0 + self.size_error) / self.pulse_length
    }

    fn set_levels(&self, at: Instant, count: i64, agenda: &mut Agenda) {
        let levels = PHASES[count.rem_euclid(PHASES.len() as i64) as usize];
        for channel in Channel::BOTH {
            agenda.set_at(at, self.node, input::wheel(channel), levels[channel]);
        }
    }
}
