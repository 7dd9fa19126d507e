//! One track sensor: from edges to running counts.

use railcan_protocol::message::Detector as Report;
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_protocol::words;

words! {
    /// How a track's trains are detected.
    Detection {
        /// Two overlapping heads at each place count axles, with direction.
        AxleCounters = "axle-counters",
        /// Each section reports whether anything is on it.
        TrackCircuits = "track-circuits",
        /// A treadle or beam at each place counts trains, on a one-way track.
        PointSensors = "point-sensors",
    }
}

/// A track sensor's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    /// Its slot on the wire: four times its track, plus its place.
    pub slot: u8,
    /// Its kind.
    pub detection: Detection,
    /// Whether a point sensor's trains run down the track.
    pub down: bool,
    /// A level must last this long to count.
    pub debounce: Duration,
    /// A point sensor or track circuit must be clear this long to say so.
    pub hold: Duration,
}

/// A track sensor. A set of active heads has bit 0 for the first head and bit 1 for the second.
#[derive(Clone, Copy, Debug)]
pub struct Detector {
    config: Config,
    raw: u8,
    changed: Instant,
    heads: u8,
    cleared: Instant,
    /// Quarter steps that a wheel has made over the heads, positive going up.
    steps: i8,
    /// The heads that have become active since the last count.
    pulsed: u8,
    report: Report,
}

impl Detector {
    /// Starts active, as a sensor whose wires are cut would be.
    pub fn new(config: Config, now: Instant) -> Self {
        let report = Report {
            active: true,
            ..Report::default()
        };
        Self {
            config,
            raw: 1,
            changed: now,
            heads: 1,
            cleared: now,
            steps: 0,
            pulsed: 0,
            report,
        }
    }

    /// Its slot on the wire.
    pub fn slot(&self) -> u8 {
        self.config.slot
    }

    /// Starts again from these levels. Edges may have been missed, which is a fault.
    pub fn restart(&mut self, at: Instant, clear: [bool; 2]) {
        let two_heads = self.config.detection == Detection::AxleCounters;
        self.raw = u8::from(!clear[0]) | u8::from(two_heads && !clear[1]) << 1;
        (self.heads, self.changed, self.cleared, self.steps) = (self.raw, at, at, 0);
        self.report.active = true;
        self.fault();
    }

    /// A head became clear, or active.
    pub fn edge(&mut self, at: Instant, second: bool, clear: bool) {
        self.read(&mut Clock::at(at));
        let bit = 1 << u8::from(second);
        if (self.raw & bit == 0) == clear {
            // Two edges the same way: the one between them was lost.
            self.fault();
        }
        self.raw = if clear {
            self.raw & !bit
        } else {
            self.raw | bit
        };
        self.changed = at;
    }

    /// The sensor's state now.
    pub fn read(&mut self, clock: &mut Clock) -> Report {
        let counter = self.config.detection == Detection::AxleCounters;
        if self.raw != self.heads && clock.reached(self.changed + self.config.debounce) {
            if counter {
                self.follow_wheel();
            } else if !self.report.active && self.config.detection == Detection::PointSensors {
                self.count(self.config.down);
            }
            (self.heads, self.cleared) = (self.raw, self.changed);
        }
        let held =
            !counter && self.report.active && !clock.reached(self.cleared + self.config.hold);
        self.report.active = self.heads != 0 || held;
        self.report
    }

    /// A wheel going up makes the heads: none, first, both, second, none. Only the whole way counts.
    fn follow_wheel(&mut self) {
        let phase = |heads: u8| heads ^ heads >> 1;
        match phase(self.raw).wrapping_sub(phase(self.heads)) % 4 {
            1 => self.steps = self.steps.saturating_add(1),
            3 => self.steps = self.steps.saturating_sub(1),
            _ => self.fault(),
        }
        // A rocking wheel does this, and so does a whole train when the other head is dead or stuck.
        let rose = self.raw & !self.heads;
        if rose & self.pulsed != 0 {
            self.report.strays = self.report.strays.wrapping_add(1);
        }
        self.pulsed |= rose;
        if self.raw == 0 {
            let steps = core::mem::take(&mut self.steps);
            if steps.unsigned_abs() == 4 {
                self.count(steps < 0);
                self.pulsed = 0;
            }
        }
    }

    fn count(&mut self, down: bool) {
        let count = if down {
            &mut self.report.down
        } else {
            &mut self.report.up
        };
        *count = count.wrapping_add(1);
    }

    fn fault(&mut self) {
        self.report.faults = self.report.faults.wrapping_add(1);
    }
}
