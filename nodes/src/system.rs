//! What the back ends all need of the operating system.

use std::io;
use std::os::fd::{AsFd, AsRawFd};

use railcan_protocol::units::Instant;
use rustix::time::{ClockId, clock_gettime};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

/// The time on the monotonic clock, which alone drives control (rule 6). The kernel stamps GPIO
/// edges with the same clock.
pub fn now() -> Instant {
    let time = clock_gettime(ClockId::Monotonic);
    Instant::micros(time.tv_sec * 1_000_000 + time.tv_nsec / 1_000)
}

/// Has tokio watch a descriptor for reading.
#[allow(
    deprecated,
    reason = "its successor is unsafe for descriptors that are not owned, and ours all are"
)]
pub(crate) fn watch<T: AsFd + AsRawFd>(owner: T) -> io::Result<AsyncFd<T>> {
    AsyncFd::with_interest(owner, Interest::READABLE)
}
