//! Wakes the run loop when its next step is due.

use std::io;
use std::os::fd::OwnedFd;
use std::task::{Context, Poll};

use railcan_protocol::units::Instant;
use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
    timerfd_settime,
};
use tokio::io::unix::AsyncFd;

use crate::system::watch;

/// A kernel timer. Unlike tokio's, it is exact to the microsecond and wakes the process only once.
pub(crate) struct AlarmClock {
    timer: AsyncFd<OwnedFd>,
    set_for: Instant,
}

impl AlarmClock {
    pub fn new() -> io::Result<Self> {
        let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
        Ok(Self {
            timer: watch(timerfd_create(TimerfdClockId::Monotonic, flags)?)?,
            set_for: Instant::LONG_AGO,
        })
    }

    /// Silences it if it has rung, and has the task woken when it rings again.
    pub fn acknowledge(&self, cx: &mut Context<'_>) -> io::Result<()> {
        while let Poll::Ready(ready) = self.timer.poll_read_ready(cx) {
            ready?.clear_ready();
        }
        Ok(())
    }

    pub fn set(&mut self, at: Instant) -> io::Result<()> {
        if at == self.set_for {
            return Ok(());
        }
        self.set_for = at;
        let once = Itimerspec {
            it_interval: Timespec::default(),
            it_value: Timespec {
                tv_sec: at.as_micros() / 1_000_000,
                tv_nsec: at.as_micros() % 1_000_000 * 1_000,
            },
        };
        timerfd_settime(&self.timer, TimerfdTimerFlags::ABSTIME, &once)?;
        Ok(())
    }
}
