//! A second wheel sensor, as an independent witness to the first.
//!
//! This guards against the hazard of a sensor that dies at a standstill, which then reads as a
//! standstill for ever, and of a wheel that slips from the moment it starts. A slip that is too
//! small to tell from the wheels' own errors must not hide an overspeed, so it measures speed too.

use railcan_protocol::units::{Duration, Instant, Ratio, Speed};

use super::fine_distance::FineDistance;
use super::quadrature::Quadrature;
use crate::pulses::pulses_between;
use crate::track::{Channel, PerChannel};

/// The wheels are compared over so many pulses of each, and then afresh. A longer stretch would
/// allow them more drift, and so find a dead sensor later.
const PULSES_COMPARED: i64 = 40;

/// A second wheel sensor's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SecondWheelConfig {
    /// The distance run for each edge on either channel.
    pub pulse: FineDistance,
    /// The error bound of each wheel.
    pub error: Ratio,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct SecondWheel {
    config: SecondWheelConfig,
    first_pulse: FineDistance,
    counter: Quadrature,
    /// The first wheel's count when the comparison began.
    first_from: u16,
    /// This wheel's count then.
    own_from: u16,
    /// The edge from which the next measurement of speed starts, with the count then.
    window_start: Option<(Instant, u16)>,
    last_edge: Instant,
    speed: Speed,
}

impl SecondWheel {
    pub fn new(config: SecondWheelConfig, first_pulse: FineDistance) -> Self {
        Self {
            config,
            first_pulse,
            counter: Quadrature::default(),
            first_from: 0,
            own_from: 0,
            window_start: None,
            last_edge: Instant::ZERO,
            speed: Speed::ZERO,
        }
    }

    /// Starts again from these levels, and from this count of the first wheel.
    pub fn restart(&mut self, levels: PerChannel<bool>, first_pulses: u16) {
        self.counter.levels = levels;
        self.compare_afresh(first_pulses);
        self.window_start = None;
        self.speed = Speed::ZERO;
    }

    /// A channel has changed to `level`. Speed is measured over at least `window`.
    pub fn edge(&mut self, at: Instant, channel: Channel, level: bool, window: Duration) {
        self.counter.count(channel, level);
        self.last_edge = at;
        let pulses = self.counter.pulses();
        let (since, from) = *self.window_start.get_or_insert((at, pulses));
        if at - since >= window {
            let run = self.config.pulse * pulses_between(from, pulses);
            self.speed = run.abs() / (at - since);
            self.window_start = Some((at, pulses));
        }
    }

    /// Its speed, which is no more than the time since its last edge allows. Edges may reach the
    /// node a `window` late.
    pub fn speed(&self, now: Instant, window: Duration) -> Speed {
        let surely_quiet = (now - self.last_edge - window).max(Duration::micros(1));
        self.speed.min(self.config.pulse / surely_quiet)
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

    fn compare_afresh(&mut self, first_pulses: u16) {
        self.first_from = first_pulses;
        self.own_from = self.counter.pulses();
    }
}
