//! The sending side: when each state goes on the bus.
//!
//! A transmit queue is short and first-in first-out. So all that is not urgent shares one lane of one
//! frame per gap, which bounds what can stand in front of an urgent frame.

use heapless::Vec;

use super::{Config, Directory, STREAMS, Timing};
use crate::message::{Hello, Kind, Message};
use crate::units::{Clock, Duration, Instant};
use crate::wire::{Address, Frame, SLOTS, VERSION, Wire};

/// When a kind of state is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace {
    /// The time between frames when nothing changes.
    pub period: Duration,
    /// The least time between frames, whatever changes.
    pub gap: Duration,
    /// Whether it shares the lane for frames that are not urgent.
    pub background: bool,
}

impl Pace {
    /// The pace of `kind`. That of challenges and answers is for each pair of nodes.
    pub fn of(kind: Kind, timing: &Timing) -> Self {
        let Timing {
            period,
            gap,
            timeout,
            challenge,
        } = *timing;
        let (period, gap, background) = match kind {
            Kind::Detector | Kind::Crossing | Kind::Doors | Kind::Brake => (period, gap, false),
            Kind::HeadTag | Kind::TailTag => (period, gap, false),
            Kind::Odometer | Kind::Cars | Kind::Cab => (period, period, false),
            Kind::Track => (challenge, period, true),
            Kind::Position | Kind::Answer | Kind::Challenge | Kind::Hello => {
                (challenge, timeout, true)
            }
            Kind::Health => (challenge, challenge, true),
        };
        Self {
            period,
            gap,
            background,
        }
    }
}

#[derive(Clone, Debug)]
struct Stream {
    address: Address,
    pace: Pace,
    payload: Option<u32>,
    /// Frames still owed for the last change: two, since permissive news needs a second.
    owed: u8,
    sent: Instant,
    beat: Instant,
}

impl Stream {
    fn due(&self) -> Instant {
        let wanted = if self.owed > 0 {
            Instant::LONG_AGO
        } else {
            self.beat
        };
        self.payload
            .map_or(Instant::NEVER, |_| wanted.max(self.sent + self.pace.gap))
    }

    /// Notes that the state is being sent. Beats stay on their grid, which keeps streams apart.
    fn take(&mut self, now: Instant) -> u32 {
        if now >= self.beat {
            let period = self.pace.period;
            self.beat = self.beat
                + period * ((now - self.beat).as_micros() / period.as_micros().max(1) + 1);
        }
        self.owed = self.owed.saturating_sub(1);
        self.sent = now;
        self.payload.unwrap_or_default()
    }
}

#[derive(Clone, Debug)]
pub(super) struct Outbox {
    pub boot: u16,
    wire: Wire,
    node: u8,
    gap: Duration,
    counter_start: u16,
    hello: Stream,
    streams: Vec<Stream, STREAMS>,
    directory: Directory,
    /// Challenges to answer, oldest first, with at most one for each asker.
    answers: Vec<(u8, u32), { SLOTS as usize }>,
    lane_free: Instant,
    /// A hello has been queued. Before that, nobody could tell this node's frames from corrupt ones.
    introduced: bool,
}

impl Outbox {
    pub fn new(config: &Config<'_>, boot: u16, counter_start: u16, now: Instant) -> Self {
        let stream = |address: Address, place: usize| {
            let pace = Pace::of(address.kind, &config.timing);
            let beat = now + pace.period * place as i64 / config.sends.len().max(1) as i64;
            Stream {
                address,
                pace,
                payload: None,
                owed: 0,
                sent: Instant::LONG_AGO,
                beat,
            }
        };
        let hello = Hello {
            digest: config.wire.digest,
            version: VERSION,
        }
        .pack();
        Self {
            boot,
            wire: config.wire,
            node: config.node,
            gap: config.timing.gap,
            counter_start,
            hello: Stream {
                payload: Some(hello),
                ..stream(Address::new(Kind::Hello, config.node), 0)
            },
            streams: config
                .sends
                .iter()
                .zip(0..STREAMS)
                .map(|(&to, place)| stream(to, place))
                .collect(),
            directory: Directory::of(config.sends.iter().copied()),
            answers: Vec::new(),
            lane_free: now,
            introduced: false,
        }
    }

    pub fn sends(&self, address: Address) -> bool {
        self.directory.find(address).is_some()
    }

    pub fn published(&self, address: Address) -> Option<u32> {
        self.streams[self.directory.find(address)?].payload
    }

    pub fn publish(&mut self, address: Address, payload: u32) {
        if let Some(stream) = self
            .directory
            .find(address)
            .map(|index| &mut self.streams[index])
            && stream
                .payload
                .replace(payload)
                .is_some_and(|before| before != payload)
        {
            stream.owed = if stream.pace.background { 1 } else { 2 };
        }
    }

    /// Sends the hello early, for a listener that has just started.
    pub fn greet(&mut self) {
        self.hello.owed = 1;
    }

    pub fn answer(&mut self, asker: u8, nonce: u32) -> bool {
        self.answers.retain(|&(waiting, _)| waiting != asker);
        self.answers.push((asker, nonce)).is_ok()
    }

    /// Sends what is due. `challenge` gives a due challenge, as the sender asked and the nonce.
    pub fn transmit(
        &mut self,
        clock: &mut Clock,
        silent: bool,
        challenge: impl FnOnce(&mut Clock) -> Option<(u8, u32)>,
        send: &mut impl FnMut(Frame) -> bool,
    ) {
        let now = clock.now();
        if !self.introduced && clock.reached(self.lane_free) {
            self.introduced = send(self.wire.seal(
                self.hello.address,
                self.boot,
                self.hello.take(now),
                self.boot,
            ));
            self.lane_free = now + self.gap;
        }
        if !self.introduced {
            clock.reached(self.lane_free);
            return;
        }
        let counter = self.counter_start.wrapping_add(now.as_millis() as u16);
        for stream in self
            .streams
            .iter_mut()
            .filter(|stream| !silent && !stream.pace.background)
        {
            if clock.reached(stream.due()) {
                send(
                    self.wire
                        .seal(stream.address, self.boot, stream.take(now), counter),
                );
                clock.reached(stream.due());
            }
        }
        if clock.reached(self.lane_free)
            && let Some((address, payload, counter)) =
                self.background(clock, silent, challenge, counter)
        {
            send(self.wire.seal(address, self.boot, payload, counter));
            self.lane_free = now + self.gap;
            clock.reached(self.lane_free);
        }
    }

    fn background(
        &mut self,
        clock: &mut Clock,
        silent: bool,
        challenge: impl FnOnce(&mut Clock) -> Option<(u8, u32)>,
        counter: u16,
    ) -> Option<(Address, u32, u16)> {
        if silent {
            self.answers.clear();
        }
        if !self.answers.is_empty() {
            return Some((
                Address::new(Kind::Answer, self.node),
                self.answers.remove(0).1,
                counter,
            ));
        }
        if clock.reached(self.hello.due()) {
            return Some((self.hello.address, self.hello.take(clock.now()), self.boot));
        }
        if !silent && let Some((peer, nonce)) = challenge(clock) {
            return Some((Address::new(Kind::Challenge, self.node), nonce, peer.into()));
        }
        let reports = self
            .streams
            .iter_mut()
            .filter(|stream| stream.pace.background);
        let allowed = reports.filter(|stream| !silent || stream.address.kind == Kind::Health);
        let report = allowed.min_by_key(|stream| stream.due())?;
        clock
            .reached(report.due())
            .then(|| (report.address, report.take(clock.now()), counter))
    }
}
