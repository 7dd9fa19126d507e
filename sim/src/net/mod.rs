//! The CAN buses in virtual time, and the faults that befall a node's frames on their way to them.

mod packet;
mod wires;

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};

use embedded_can::Frame as _;
use fastrand::Rng;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;
use railcan_safety::Fault;
use railcan_site::Site;

pub(crate) use self::packet::{BoardId, Delivery, Packet};
use self::wires::{BACKLOG, Wires};
use crate::plant::ActiveFaults;
use crate::scenario::Injection;
use crate::time_queue::Timed;

/// A repeated frame follows this long after the first.
const REPEAT_LAG: Duration = Duration::millis(1);
/// An overtaken frame is late by this many tenths of a period.
const REORDER_TENTHS: Range<i64> = 11..25;
/// A forged frame follows the true one within this many microseconds.
const FORGERY_MICROS: Range<i64> = 0..50_000;
/// A corrupted frame has up to this many bits flipped.
const FLIPPED_BITS: RangeInclusive<u8> = 1..=5;

/// What one fault does to one frame.
enum Fate {
    /// It goes on, perhaps altered, to the next fault and then to the queue.
    Passes(Frame),
    /// The node takes it for sent, but it does not reach the queue now.
    Swallowed,
    /// The node is told that it could not be sent.
    Refused,
}

/// What faults need to remember of one node's frames.
#[derive(Clone, Default)]
struct SenderMemory {
    /// Those that a delay holds back.
    held: Vec<Frame>,
    /// The most recent, for a replay.
    recent: VecDeque<Timed<Frame>>,
}

pub(crate) struct Net<'a> {
    wires: Wires<'a>,
    period: Duration,
    senders: Vec<SenderMemory>,
    random: Rng,
}

impl<'a> Net<'a> {
    pub fn new(site: &'a Site, random: Rng) -> Self {
        Self {
            wires: Wires::new(site),
            period: site.timing.period,
            senders: vec![SenderMemory::default(); site.nodes.len()],
            random,
        }
    }

    /// When a frame next ends, or is due to be queued.
    pub fn next_due(&self) -> Instant {
        self.wires.next_due()
    }

    /// Takes a frame that has ended by `now`.
    pub fn pop_due(&mut self, now: Instant) -> Option<Delivery> {
        self.wires.pop_due(now)
    }

    /// The gateway passes a frame that has ended on one bus to each of the others among `buses`.
    pub fn forward(
        &mut self,
        now: Instant,
        from: usize,
        packet: Packet,
        buses: impl Iterator<Item = usize>,
    ) {
        for bus in buses.filter(|&bus| bus != from) {
            self.wires.forward(now, bus, packet);
        }
    }

    /// Starts a frame on each bus that is free.
    pub fn arbitrate(&mut self, now: Instant, faults: &ActiveFaults) {
        self.wires.arbitrate(now, faults);
    }

    /// A board sends a frame. Returns whether it may take the frame for sent.
    pub fn send(
        &mut self,
        now: Instant,
        board: BoardId,
        mut frame: Frame,
        faults: &ActiveFaults,
    ) -> bool {
        let BoardId::Own(node) = board else {
            return self.wires.queue(board, frame);
        };
        let recent = &mut self.senders[node].recent;
        if recent.len() == BACKLOG {
            recent.pop_front();
        }
        recent.push_back(Timed {
            at: now,
            item: frame,
        });

        for injection in faults.iter().filter(|injection| injection.target == node) {
            match self.befall(now, injection, frame) {
                Fate::Passes(passed) => frame = passed,
                Fate::Swallowed => return true,
                Fate::Refused => return false,
            }
        }
        self.wires.has_room(board) && self.wires.queue(board, frame)
    }

    pub fn fault_begins(&mut self, now: Instant, injection: Injection) {
        if injection.fault == Fault::Replay {
            self.replay(now, injection.target);
        }
    }

    pub fn fault_ends(&mut self, injection: Injection) {
        let node = injection.target;
        match injection.fault {
            Fault::Delay => {
                for frame in self.senders[node].held.drain(..) {
                    self.wires.queue(BoardId::Own(node), frame);
                }
            }
            Fault::Replay => self.wires.cancel_later(BoardId::Twin(node)),
            _ => {}
        }
    }

    fn befall(&mut self, now: Instant, injection: &Injection, frame: Frame) -> Fate {
        let node = injection.target;
        let hit = self.random.f64() < injection.amount;
        match injection.fault {
            Fault::BusOff => Fate::Refused,
            Fault::Delay if self.senders[node].held.len() >= BACKLOG => Fate::Refused,
            Fault::Delay => {
                self.senders[node].held.push(frame);
                Fate::Swallowed
            }
            Fault::Lose if hit => Fate::Swallowed,
            Fault::Repeat if hit => {
                self.wires
                    .queue_later(now + REPEAT_LAG, BoardId::Own(node), frame);
                Fate::Passes(frame)
            }
            Fault::Reorder if hit => {
                let lag = self.period * self.random.i64(REORDER_TENTHS) / 10;
                self.wires.queue_later(now + lag, BoardId::Own(node), frame);
                Fate::Swallowed
            }
            Fault::Corrupt if hit => {
                let mut flips = 0;
                for _ in 0..self.random.u8(FLIPPED_BITS) {
                    flips |= 1 << self.random.u8(..64);
                }
                Fate::Passes(with_bits_flipped(frame, flips))
            }
            Fault::Forge if hit => {
                let forged = with_bits_flipped(frame, self.random.u64(1..));
                let lag = Duration::micros(self.random.i64(FORGERY_MICROS));
                self.wires
                    .queue_later(now + lag, BoardId::Twin(node), forged);
                Fate::Passes(frame)
            }
            _ => Fate::Passes(frame),
        }
    }

    /// Plays a node's recent frames from another board, with their gaps as they were.
    fn replay(&mut self, now: Instant, node: usize) {
        let recent = std::mem::take(&mut self.senders[node].recent);
        let shift = recent
            .front()
            .map_or(Duration::ZERO, |first| now - first.at);
        for sent in recent {
            self.wires
                .queue_later(sent.at + shift, BoardId::Twin(node), sent.item);
        }
    }
}

fn with_bits_flipped(frame: Frame, flips: u64) -> Frame {
    let data = frame.data().try_into().map_or(0, u64::from_le_bytes) ^ flips;
    Frame::new(frame.id(), &data.to_le_bytes()).unwrap_or(frame)
}
