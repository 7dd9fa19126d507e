//! Telling a frame's age from its counter. This guards against the threat of delay.

use super::config::Timing;
use crate::units::{Duration, Instant, Ratio};

/// The most that two nodes' clocks may differ in rate.
pub const DRIFT: Ratio = Ratio::ppm(2_000);
/// The time from one value of a counter to the next.
const TICK: Duration = Duration::millis(1);

/// The sender's counter read `counter` no earlier than `at` on the receiver's clock.
#[derive(Clone, Copy, Debug)]
pub(super) struct Anchor {
    pub at: Instant,
    pub counter: u16,
}

impl Anchor {
    /// The earliest time at which a frame with this counter can have been sent.
    pub fn earliest(&self, counter: u16) -> Instant {
        let since = TICK * ticks_between(self.counter, counter);
        self.at + since - since.abs() * DRIFT - TICK
    }

    /// Whether the clock behind this anchor can have run on to a `later` one, however often its
    /// counter has wrapped.
    pub fn leads_to(&self, later: &Self, timing: &Timing) -> bool {
        let since = later.at - self.at;
        let expected = self.counter.wrapping_add(since.as_millis() as u16);
        let error = TICK * ticks_between(expected, later.counter);
        error.abs() <= timing.timeout + since * DRIFT
    }
}

/// The shorter way from one value of a counter to another. It is negative if that is backwards.
pub(super) fn ticks_between(from: u16, to: u16) -> i64 {
    i64::from(to.wrapping_sub(from) as i16)
}
