//! A board's own clock, which may run fast or slow.

use railcan_protocol::units::{Duration, Instant};

/// What is added to a wake-up on a drifting clock, so that rounding never makes it early.
const ROUNDING: Duration = Duration::micros(2);

#[derive(Clone, Copy, Default)]
pub(super) struct BoardClock {
    /// The true time at which its rate last changed.
    changed_at: Instant,
    /// What it read then.
    reading_then: Instant,
    /// The share by which it runs fast.
    drift: f64,
}

impl BoardClock {
    pub fn read(&self, now: Instant) -> Instant {
        let since = now - self.changed_at;
        let gained = Duration::micros((since.as_micros() as f64 * self.drift) as i64);
        self.reading_then + since + gained
    }

    /// The true time at which it shows `reading`, or a moment later.
    pub fn time_of(&self, reading: Instant) -> Instant {
        let since = reading - self.reading_then;
        if self.drift == 0.0 {
            return self.changed_at + since;
        }
        let true_micros = since.as_micros() as f64 / (1.0 + self.drift);
        self.changed_at + (Duration::micros(true_micros as i64) + ROUNDING)
    }

    pub fn set_drift(&mut self, now: Instant, drift: f64) {
        *self = Self {
            changed_at: now,
            reading_then: self.read(now),
            drift,
        };
    }
}
