//! The sending side: which frames go on the bus in one step.
//!
//! A transmit queue is short and first-in first-out. So all that is not urgent shares one lane of
//! one frame per gap, which bounds what can stand in front of an urgent frame.

use heapless::Vec;

use super::config::{FramedConfig, PEERS, STREAMS};
use super::directory::Directory;
use super::pace::Pace;
use super::schedule::OutboundStream;
use crate::message::{Hello, Kind, Message};
use crate::units::{Clock, Duration, Instant};
use crate::wire::{Address, Format, Frame, Framing, MapEdition, MapNotice};

/// A challenge between this node and another.
#[derive(Clone, Copy, Debug)]
pub(super) struct Question {
    /// The other node's id.
    pub node: u8,
    pub nonce: u32,
}

/// The payload of the hello that every node of a site sends.
pub(super) fn hello_payload(framing: Framing) -> u32 {
    let hello = Hello {
        digest: framing.digest,
        version: framing.format.version(),
    };
    hello.pack()
}

/// The edition of the map that this node announces, and when it next does.
#[derive(Clone, Copy, Debug)]
struct Announcement {
    edition: MapEdition,
    due: Instant,
}

#[derive(Clone, Debug)]
pub(super) struct Outbox {
    framing: Framing,
    node: u8,
    boot: u16,
    gap: Duration,
    notice_interval: Duration,
    announcement: Option<Announcement>,
    counter_start: u16,
    hello: OutboundStream,
    streams: Vec<OutboundStream, STREAMS>,
    directory: Directory,
    /// Challenges to answer, oldest first, with at most one for each asker.
    unanswered: Vec<Question, PEERS>,
    /// When the next frame that is not urgent may go.
    lane_free: Instant,
    /// A hello has been queued. Before that, nobody could tell this node's frames from corrupt
    /// ones, so nothing else is sent.
    introduced: bool,
}

impl Outbox {
    pub fn new(config: &FramedConfig<'_>, boot: u16, counter_start: u16, now: Instant) -> Self {
        // The streams' beats are spread over the period, so that they never queue all at once.
        let stream = |position: usize, address: Address| {
            let pace = Pace::of(address.kind, &config.timing);
            let offset = pace.period * position as i64 / config.sends.len().max(1) as i64;
            OutboundStream::new(address, pace, now + offset)
        };
        let mut hello = stream(0, Address::new(Kind::Hello, config.node));
        hello.publish(hello_payload(config.framing));
        let addresses = config.sends.iter().copied().take(STREAMS);
        Self {
            framing: config.framing,
            node: config.node,
            boot,
            gap: config.timing.gap,
            notice_interval: config.timing.challenge,
            announcement: None,
            counter_start,
            hello,
            directory: Directory::of(config.framing, addresses.clone()),
            streams: addresses
                .enumerate()
                .map(|(position, address)| stream(position, address))
                .collect(),
            unanswered: Vec::new(),
            lane_free: now,
            introduced: false,
        }
    }

    /// The number that tells this run of the node from others.
    pub fn boot(&self) -> u16 {
        self.boot
    }

    pub fn sends(&self, address: Address) -> bool {
        self.directory.find(address).is_some()
    }

    pub fn addresses(&self) -> impl Iterator<Item = Address> {
        self.streams.iter().map(|stream| stream.address)
    }

    pub fn published(&self, address: Address) -> Option<u32> {
        self.streams[self.directory.find(address)?].payload()
    }

    pub fn publish(&mut self, address: Address, payload: u32) {
        if let Some(position) = self.directory.find(address) {
            self.streams[position].publish(payload);
        }
    }

    pub fn announce(&mut self, edition: MapEdition) {
        if self.framing.format == Format::Two {
            let due = self.announcement.map_or(Instant::LONG_AGO, |last| last.due);
            self.announcement = Some(Announcement { edition, due });
        }
    }

    /// Sends the hello early, for a listener that has just started.
    pub fn greet(&mut self) {
        self.hello.repeat_soon();
    }

    /// Queues an answer, in place of any that the asker is still owed. Returns whether it fitted.
    pub fn answer(&mut self, question: Question) -> bool {
        self.unanswered.retain(|older| older.node != question.node);
        self.unanswered.push(question).is_ok()
    }

    /// Sends what is due. `next_challenge` is asked only when the lane has room for one.
    pub fn transmit(
        &mut self,
        clock: &mut Clock,
        silent: bool,
        next_challenge: impl FnOnce(&mut Clock) -> Option<Question>,
        send: &mut impl FnMut(Frame) -> bool,
    ) {
        if !self.introduced && clock.reached(self.lane_free) {
            let hello = self.take_hello(clock.now());
            self.introduced = send(hello);
            self.occupy_lane(clock);
        }
        if !self.introduced {
            return;
        }
        if !silent {
            self.send_urgent(clock, send);
        }
        if clock.reached(self.lane_free)
            && let Some(frame) = self.take_background(clock, silent, next_challenge)
        {
            send(frame);
            self.occupy_lane(clock);
        }
    }

    fn occupy_lane(&mut self, clock: &mut Clock) {
        self.lane_free = clock.now() + self.gap;
        clock.wake_at(self.lane_free);
    }

    /// A frame that finds no room is not tried again, since the next carries the whole state.
    fn send_urgent(&mut self, clock: &mut Clock, send: &mut impl FnMut(Frame) -> bool) {
        let counter = self.counter(clock.now());
        for stream in &mut self.streams {
            if !stream.pace.background && clock.reached(stream.due()) {
                let payload = stream.take(clock.now());
                send(
                    self.framing
                        .seal(stream.address, self.boot, payload, counter),
                );
                clock.wake_at(stream.due());
            }
        }
    }

    /// The lane serves answers first, then the hello, then a challenge, then the map notice, and then reports.
    fn take_background(
        &mut self,
        clock: &mut Clock,
        silent: bool,
        next_challenge: impl FnOnce(&mut Clock) -> Option<Question>,
    ) -> Option<Frame> {
        let counter = self.counter(clock.now());
        if silent {
            self.unanswered.clear();
        }
        if !self.unanswered.is_empty() {
            let question = self.unanswered.remove(0);
            let address = Address::new(Kind::Answer, self.node);
            return Some(self.seal(address, question.nonce, counter));
        }
        if clock.reached(self.hello.due()) {
            return Some(self.take_hello(clock.now()));
        }
        if !silent && let Some(question) = next_challenge(clock) {
            // A challenge's counter field names the node that must answer.
            let address = Address::new(Kind::Challenge, self.node);
            return Some(self.seal(address, question.nonce, question.node.into()));
        }
        if !silent && let Some(notice) = self.take_notice(clock) {
            return Some(notice);
        }
        self.take_report(clock, silent)
    }

    fn take_notice(&mut self, clock: &mut Clock) -> Option<Frame> {
        let Announcement { edition, due } = self.announcement?;
        if !clock.reached(due) {
            return None;
        }
        let due = clock.now() + self.notice_interval;
        self.announcement = Some(Announcement { edition, due });
        self.framing.seal_notice(MapNotice {
            sender: self.node,
            edition,
            counter: self.counter(clock.now()),
        })
    }

    fn take_report(&mut self, clock: &mut Clock, silent: bool) -> Option<Frame> {
        let reports = self.streams.iter_mut().filter(|stream| {
            let allowed = !silent || stream.address.kind == Kind::Health;
            stream.pace.background && allowed
        });
        let report = reports.min_by_key(|stream| stream.due())?;
        if !clock.reached(report.due()) {
            return None;
        }
        let address = report.address;
        let payload = report.take(clock.now());
        Some(self.seal(address, payload, self.counter(clock.now())))
    }

    /// A hello's counter field holds the boot number.
    fn take_hello(&mut self, now: Instant) -> Frame {
        let payload = self.hello.take(now);
        self.seal(self.hello.address, payload, self.boot)
    }

    fn seal(&self, address: Address, payload: u32, counter: u16) -> Frame {
        self.framing.seal(address, self.boot, payload, counter)
    }

    fn counter(&self, now: Instant) -> u16 {
        self.counter_start.wrapping_add(now.as_millis() as u16)
    }
}
