//! A second wheel sensor, as an independent witness to the first.
//!
//! This guards against the hazard of a sensor that dies at a standstill, which then reads as a
//! standstill for ever, and of a wheel that slips from the moment it starts.

use railcan_protocol::units::{Distance, Ratio};

use super::quadrature::Quadrature;
use crate::pulses::pulses_between;

/// The wheels are compared over so many pulses of each, and then afresh. A longer stretch would
/// allow them more drift, and so find a dead sensor later.
const PULSES_COMPARED: i64 = 40;

/// A second wheel sensor's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SecondWheelConfig {
    /// The distance run for each edge on either channel.
    pub pulse: Distance,
    /// The error bound of each wheel.
    pub error: Ratio,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct SecondWheel {
    config: SecondWheelConfig,
    first_pulse: Distance,
    pub counter: Quadrature,
    /// The first wheel's count when the comparison began.
    first_from: u16,
    /// This wheel's count then.
    own_from: u16,
}

impl SecondWheel {
    pub fn new(config: SecondWheelConfig, first_pulse: Distance) -> Self {
        Self {
            config,
            first_pulse,
            counter: Quadrature::default(),
            first_from: 0,
            own_from: 0,
        }
    }

    /// Compares the wheels, of which the first has this count, and returns whether they agree.
    pub fn compare(&mut self, first_pulses: u16) -> bool {
        let first_run = self.first_pulse * pulses_between(self.first_from, first_pulses);
        let own_run = self.config.pulse * pulses_between(self.own_from, self.counter.pulses());
        let longer_run = first_run.abs().max(own_run.abs());
        let coarseness = self.first_pulse + self.config.pulse;
        let agree = (first_run - own_run).abs() <= coarseness + longer_run * self.config.error * 2;
        if !agree || longer_run >= coarseness * PULSES_COMPARED {
            self.compare_afresh(first_pulses);
        }
        agree
    }

    pub fn compare_afresh(&mut self, first_pulses: u16) {
        self.first_from = first_pulses;
        self.own_from = self.counter.pulses();
    }
}
