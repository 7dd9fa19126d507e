//! Times as whole ticks, each rounded to its unsafe side.

use railcan_protocol::units::Duration;

/// The ticks in a time before which something cannot come.
pub(super) fn soonest(time: Duration, grid: Duration) -> u16 {
    (time.as_micros() / grid.as_micros()).clamp(0, u16::MAX.into()) as u16
}

/// The ticks in a time by which something must have come.
pub(super) fn latest(time: Duration, grid: Duration) -> u16 {
    soonest(time + grid - Duration::micros(1), grid)
}
