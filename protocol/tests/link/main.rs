//! Two real link ends joined by a cable that the test controls, in virtual time.
#![cfg(test)]

mod following;
mod guards;
mod sending;
mod threats;
mod trust;

use railcan_protocol::field::Words;
use railcan_protocol::link::{Config, FramedConfig, Link, NodeSet, Timing};
use railcan_protocol::message::{Detector, Kind, Reject};
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_protocol::wire::{Address, Format, Frame, Framing, Wire};

const WIRE: Wire = Wire {
    base: 0x100,
    digest: 0xAB_CDEF,
};
const STATE: Address = Address::new(Kind::Detector, 1);
const TIMING: Timing = Timing {
    period: Duration::millis(100),
    gap: Duration::millis(20),
    timeout: Duration::millis(500),
    challenge: Duration::secs(1),
};
const SENDER: Config = Config {
    wire: WIRE,
    timing: TIMING,
    node: 1,
    sends: &[STATE],
    needs: &[],
    listeners: 1 << 2,
};
const RECEIVER: Config = Config {
    node: 2,
    sends: &[],
    needs: &[(STATE, 1)],
    listeners: 0,
    ..SENDER
};

/// The format and the ids with which a pair runs.
#[derive(Clone, Copy)]
struct Ends {
    framing: Framing,
    sender: u8,
    receiver: u8,
    /// The sender's one state, as the receiver needs it.
    needs: &'static [(Address, u8)],
}

const ONE: Ends = Ends {
    framing: Framing {
        base: WIRE.base,
        digest: WIRE.digest,
        format: Format::One,
    },
    sender: SENDER.node,
    receiver: RECEIVER.node,
    needs: RECEIVER.needs,
};
/// Its two ids are the same in their lowest five bits.
const TWO: Ends = Ends {
    framing: Framing {
        format: Format::Two,
        ..ONE.framing
    },
    sender: 255,
    receiver: 63,
    needs: &[(Address::new(Kind::Detector, 200), 255)],
};
const BOTH_FORMATS: [Ends; 2] = [ONE, TWO];

impl Ends {
    const fn state(self) -> Address {
        self.needs[0].0
    }

    fn sender(self, seed: u64, now: Instant) -> Link {
        let config = FramedConfig {
            node: self.sender,
            sends: &[self.state()],
            needs: &[],
            listeners: NodeSet::from_iter([self.receiver]),
            ..self.receiver_config()
        };
        Link::framed(config, seed, now)
    }

    fn receiver(self, seed: u64, now: Instant) -> Link {
        Link::framed(self.receiver_config(), seed, now)
    }

    fn receiver_config(self) -> FramedConfig<'static> {
        FramedConfig {
            framing: self.framing,
            timing: TIMING,
            node: self.receiver,
            sends: &[],
            needs: self.needs,
            listeners: NodeSet::EMPTY,
        }
    }
}

fn ms(count: i64) -> Instant {
    Instant::micros(count * 1_000)
}

fn sender(wire: Wire, seed: u64, now: Instant) -> Link {
    Link::new(Config { wire, ..SENDER }, seed, now)
}

fn receiver(seed: u64, now: Instant) -> Link {
    Link::new(RECEIVER, seed, now)
}

/// The frames that are due from one end.
fn due(link: &mut Link, now: Instant) -> Vec<Frame> {
    let mut frames = Vec::new();
    link.transmit(&mut Clock::at(now), false, |frame| {
        frames.push(frame);
        true
    });
    frames
}

struct Pair {
    ends: Ends,
    now: Instant,
    sender: Link,
    receiver: Link,
    state: Detector,
    /// Parts per million by which the sender's clock runs fast.
    drift: i64,
    /// How far it is ahead besides.
    offset: Duration,
}

impl Pair {
    fn trusting() -> Self {
        Self::trusting_as(ONE)
    }

    fn trusting_as(ends: Ends) -> Self {
        let now = Instant::ZERO;
        let state = Detector::default();
        let mut pair = Self {
            now,
            ends,
            sender: ends.sender(1, now),
            receiver: ends.receiver(2, now),
            state,
            drift: 0,
            offset: Duration::ZERO,
        };
        pair.run(2_000, Some);
        assert!(pair.heard().is_some());
        pair
    }

    /// Runs for `ms`, passing the sender's frames through `cable`.
    fn run<I: IntoIterator<Item = Frame>>(&mut self, ms: u32, mut cable: impl FnMut(Frame) -> I) {
        for _ in 0..ms {
            self.now = self.now + Duration::millis(1);
            let there = self.now
                + self.offset
                + Duration::micros(self.now.as_micros() * self.drift / 1_000_000);
            self.sender.publish(self.ends.state().slot, self.state);
            for frame in due(&mut self.sender, there)
                .into_iter()
                .flat_map(&mut cable)
            {
                self.receiver.receive(self.now, &frame);
            }
            self.receiver.expire(&mut Clock::at(self.now));
            for frame in due(&mut self.receiver, self.now) {
                self.sender.receive(there, &frame);
            }
        }
    }

    /// Runs for `ms` with the cable cut, and returns what was sent.
    fn hold(&mut self, ms: u32) -> Vec<Frame> {
        let mut held = Vec::new();
        self.run(ms, |frame| {
            held.push(frame);
            None
        });
        held
    }

    fn recorded(&mut self) -> Vec<Frame> {
        let mut frames = Vec::new();
        self.run(1, |frame| {
            frames.push(frame);
            Some(frame)
        });
        frames
    }

    fn heard(&self) -> Option<u16> {
        self.receiver
            .heard::<Detector>(self.ends.state().slot)
            .map(|heard| heard.latest.up)
    }

    fn starts(&self) -> u16 {
        self.receiver
            .heard::<Detector>(self.ends.state().slot)
            .unwrap()
            .starts
    }

    /// Delivers one frame, and says how it was counted.
    fn verdict(&mut self, frame: Frame) -> Option<Reject> {
        let before = self.receiver.clone();
        self.receiver.receive(self.now, &frame);
        Reject::ALL
            .iter()
            .copied()
            .find(|&kind| self.receiver.rejected(kind) != before.rejected(kind))
    }

    fn next_state(&mut self, up: u16) -> Frame {
        self.state.up = up;
        let ends = self.ends;
        let is_state = |frame: &Frame| ends.framing.address(frame) == Some(ends.state());
        self.hold(21).into_iter().rfind(is_state).unwrap()
    }
}

fn is_state(frame: &Frame) -> bool {
    WIRE.address(frame) == Some(STATE)
}

fn kind(frame: &Frame) -> Kind {
    WIRE.address(frame).unwrap().kind
}
