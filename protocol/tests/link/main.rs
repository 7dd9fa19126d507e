//! Two real link ends joined by a cable that the test controls, in virtual time.
#![cfg(test)]

mod sending;
mod threats;
mod trust;

use railcan_protocol::field::Words;
use railcan_protocol::link::{Config, Link, Timing};
use railcan_protocol::message::{Detector, Kind, Reject};
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_protocol::wire::{Address, Frame, Wire};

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
        let now = Instant::ZERO;
        let state = Detector::default();
        let mut pair = Self {
            now,
            sender: sender(WIRE, 1, now),
            receiver: receiver(2, now),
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
            self.sender.publish(1, self.state);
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
            .heard::<Detector>(1)
            .map(|heard| heard.latest.up)
    }

    fn starts(&self) -> u16 {
        self.receiver.heard::<Detector>(1).unwrap().starts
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
        *self.hold(21).iter().rfind(|frame| is_state(frame)).unwrap()
    }
}

fn is_state(frame: &Frame) -> bool {
    WIRE.address(frame) == Some(STATE)
}

fn kind(frame: &Frame) -> Kind {
    WIRE.address(frame).unwrap().kind
}
