//! What makes a controller a program: the one run loop, and the buses and pins under it.

pub mod bus;
pub mod console;
pub mod io;
mod journal;
mod run;
mod service;
mod start;
mod tcp;

pub use start::{command, main};

use railcan_protocol::units::Instant;

/// The time on the clock that drives control. It is also the clock of the kernel's GPIO timestamps.
pub fn now() -> Instant {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::Monotonic);
    Instant::micros(time.tv_sec * 1_000_000 + time.tv_nsec / 1_000)
}

/// Has tokio watch a descriptor for reading.
#[allow(
    deprecated,
    reason = "its successor is unsafe for descriptors that are not owned, and ours all are"
)]
fn watch<T: std::os::fd::AsFd + std::os::fd::AsRawFd>(
    owner: T,
) -> std::io::Result<tokio::io::unix::AsyncFd<T>> {
    tokio::io::unix::AsyncFd::with_interest(owner, tokio::io::Interest::READABLE)
}
