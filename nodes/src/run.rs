//! The one run loop. Nothing in it waits except for the next event or deadline.

use std::future::poll_fn;
use std::io;
use std::task::{Context, Poll};

use railcan_control::node::{Input, Node};
use railcan_control::pins::Pins;
use railcan_protocol::message::Track;
use railcan_protocol::units::Instant;
use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
    timerfd_settime,
};
use tokio::signal::unix::Signal;
use tokio::sync::mpsc::Receiver;

use crate::bus::Bus;
use crate::console::Request;
use crate::io::Wires;
use crate::journal::Journal;
use crate::service::Service;

/// A node with all that it is connected to.
pub(crate) struct Runner<'a> {
    pub node: Node<'a>,
    pub bus: Bus,
    pub wires: Wires,
    pub console: Option<Receiver<Request>>,
    pub journal: Journal<'a>,
    pub service: Option<Service>,
    pub due: Instant,
}

impl Runner<'_> {
    /// Runs until one of the `stop` signals comes or a pin fails, and leaves every output at its safe level.
    pub async fn run(mut self, mut stop: [Signal; 2]) -> io::Result<()> {
        // Unlike tokio's timer, this one is exact to the microsecond and wakes the process only once.
        let timer = crate::watch(timerfd_create(
            TimerfdClockId::Monotonic,
            TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC,
        )?)?;
        let mut armed = Instant::LONG_AGO;
        let result = poll_fn(|cx| {
            while let Poll::Ready(ready) = timer.poll_read_ready(cx) {
                ready?.clear_ready();
            }
            self.turn(cx)?;
            if std::mem::replace(&mut armed, self.due) != self.due {
                let it_value = Timespec {
                    tv_sec: armed.as_micros() / 1_000_000,
                    tv_nsec: armed.as_micros() % 1_000_000 * 1_000,
                };
                timerfd_settime(
                    &timer,
                    TimerfdTimerFlags::ABSTIME,
                    &Itimerspec {
                        it_interval: Timespec::default(),
                        it_value,
                    },
                )?;
            }
            if stop
                .iter_mut()
                .any(|signal| signal.poll_recv(cx).is_ready())
            {
                Poll::Ready(Ok(()))
            } else {
                Poll::Pending
            }
        })
        .await;
        result.and(self.wires.drive(Pins::LOW))
    }

    /// Reads all that has come, and steps if it was news or a step is due.
    fn turn(&mut self, cx: &mut Context<'_>) -> io::Result<()> {
        let Self {
            node, bus, wires, ..
        } = self;
        let mut news = false;
        bus.poll(cx, |frame| news |= node.receive(crate::now(), &frame));
        // The clock is read here: an answer must be stamped after its challenge came, and a state
        // before the inputs that it reports were read.
        let now = crate::now();
        wires.poll(cx, now, |at, input| news |= node.input(now, at, input))?;
        if news || now >= self.due {
            self.step(now)?;
        }
        while let Some(Poll::Ready(Some(request))) =
            self.console.as_mut().map(|console| console.poll_recv(cx))
        {
            if request.fresh(now) {
                let done = self.obey(now, request.input)?;
                request.done.send(done).ok();
            }
        }
        Ok(())
    }

    fn step(&mut self, now: Instant) -> io::Result<()> {
        let mut driven = Ok(());
        self.due = self.node.step(
            now,
            |outputs| driven = self.wires.drive(outputs),
            |frame| self.bus.send(frame),
        );
        self.journal.update(now, self.node.link());
        self.service
            .iter_mut()
            .for_each(|service| service.feed(now));
        driven
    }

    /// Carries out an operator's command, and says whether the controller accepted it.
    fn obey(&mut self, now: Instant, input: Input) -> io::Result<bool> {
        let resets = |node: &Node<'_>| match input {
            Input::Reset(track) => node
                .link()
                .published::<Track>(track)
                .map(|track| track.resets),
            _ => None,
        };
        let before = resets(&self.node);
        self.node.input(now, now, input);
        self.step(now)?;
        Ok(matches!(input, Input::Policy(_)) || resets(&self.node) != before)
    }
}
