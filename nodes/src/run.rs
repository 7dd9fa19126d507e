//! The one run loop. Nothing in it waits, except for the next event or deadline (rule 5).

use std::future::poll_fn;
use std::io;
use std::sync::mpsc;
use std::task::{Context, Poll};

use embedded_can::Id;
use railcan_control::input::Input;
use railcan_control::node::Node;
use railcan_control::pins::Pins;
use railcan_protocol::message::TrackStatus;
use railcan_protocol::units::Instant;
use railcan_protocol::wire::MapEdition;
use railcan_site::{NodeKind, Site};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::mpsc::Receiver;

use crate::alarm_clock::AlarmClock;
use crate::bus::Bus;
use crate::console::{self, ConsoleRequest, Obedience};
use crate::io::Wires;
use crate::journal::Journal;
use crate::service::Service;
use crate::system;

/// The two ways in which a process is asked to stop.
pub(crate) struct StopRequests {
    terminate: Signal,
    interrupt: Signal,
}

impl StopRequests {
    pub fn listen() -> io::Result<Self> {
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
        })
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.terminate.poll_recv(cx).is_ready() || self.interrupt.poll_recv(cx).is_ready() {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }
}

/// The CAN identifiers that the kernel should pass on to a node now.
pub(crate) fn filter_of(node: &Node<'_>) -> Vec<Id> {
    let mut ids = Vec::new();
    node.list_filter(|id| ids.push(id));
    ids
}

/// A node with all that it is connected to.
pub(crate) struct Runner<'a> {
    pub site: &'a Site,
    /// The node's position in the site's list.
    pub position: usize,
    pub node: Node<'a>,
    pub bus: Bus,
    /// The link's count of interest changes when the bus last got its filter.
    pub filtered_at: u32,
    /// New editions of the map, for a lineside controller on a line.
    pub editions: Option<mpsc::Receiver<MapEdition>>,
    pub wires: Wires,
    pub console: Option<Receiver<ConsoleRequest>>,
    pub journal: Journal<'a>,
    pub service: Option<Service>,
    pub next_step: Instant,
}

impl Runner<'_> {
    /// Runs until it is asked to stop or a pin fails, and leaves every output at its safe level.
    pub async fn run(mut self, mut stop: StopRequests) -> io::Result<()> {
        let mut alarm_clock = AlarmClock::new()?;
        let ended = poll_fn(|cx| {
            alarm_clock.acknowledge(cx)?;
            self.turn(cx)?;
            alarm_clock.set(self.next_step.min(self.wires.next_due()))?;
            stop.poll(cx).map(Ok)
        })
        .await;
        let made_safe = self.wires.drive(Pins::LOW);
        ended.and(made_safe)
    }

    /// Reads all that has come, and steps if it was news or a step is due.
    fn turn(&mut self, cx: &mut Context<'_>) -> io::Result<()> {
        let mut news = false;
        self.bus.poll(cx, |frame| {
            if self.node.receive(system::now(), &frame) {
                news = true;
            }
        });
        // The clock is read here because an answer must be stamped after its challenge came, and a
        // state before the inputs that it reports were read.
        let now = system::now();
        self.wires.poll(cx, now, |at, input| {
            self.journal.note_input(input);
            if self.node.input(now, at, input) {
                news = true;
            }
        })?;
        if news || now >= self.next_step {
            self.step(now)?;
        }
        while let Some(request) = self.take_request(cx) {
            if request.is_fresh(now) {
                let obedience = self.obey(now, request.input)?;
                request.answer(obedience);
            }
        }
        Ok(())
    }

    fn step(&mut self, now: Instant) -> io::Result<()> {
        self.take_edition();
        let mut driven = Ok(());
        self.next_step = self.node.step(
            now,
            |outputs| driven = self.wires.drive(outputs),
            |frame| self.bus.send(frame),
        );
        self.renew_filter();
        self.journal.update(now, self.node.link());
        self.journal.log_spikes(now, |pin| self.wires.spikes(pin));
        self.journal.log_map(self.node.map_conflict());
        if let Some(service) = &mut self.service {
            service.feed(now);
        }
        driven
    }

    fn take_edition(&mut self) {
        if let Some(editions) = &self.editions
            && let Ok(edition) = editions.try_recv()
        {
            self.node.set_map(edition);
        }
    }

    fn renew_filter(&mut self) {
        let changes = self.node.link().interest_changes();
        if changes != self.filtered_at {
            self.filtered_at = changes;
            self.bus.renew_filter(filter_of(&self.node));
        }
    }

    fn take_request(&mut self, cx: &mut Context<'_>) -> Option<ConsoleRequest> {
        match self.console.as_mut()?.poll_recv(cx) {
            Poll::Ready(request) => request,
            Poll::Pending => None,
        }
    }

    /// Gives an operator's command to the controller, and says what came of it.
    fn obey(&mut self, now: Instant, input: Input) -> io::Result<Obedience> {
        let is_crossing = self.site.nodes[self.position].kind == NodeKind::Crossing;
        if is_crossing && matches!(input, Input::Policy(_)) {
            self.node.input(now, now, input);
            self.step(now)?;
            return Ok(Obedience::Done);
        }
        let Some(slot) = console::report_slot(self.site, self.position, input) else {
            return Ok(Obedience::Refused);
        };
        let before = self.report_in(slot);
        self.node.input(now, now, input);
        self.step(now)?;
        Ok(Obedience::of_reset(before, self.report_in(slot)))
    }

    fn report_in(&self, slot: u8) -> TrackStatus {
        self.node.link().published(slot).unwrap_or_default()
    }
}
