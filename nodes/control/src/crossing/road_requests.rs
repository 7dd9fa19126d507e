//! Trains that ask for the road to be closed: one with no position, one on override, and one that
//! is backing towards it.
//!
//! The crossing must not depend on any train (rule 8), so it sends trains no challenge, and their
//! silence restricts nothing. It only overhears them. An old or lost frame can begin or end a
//! request wrongly. That costs only time, because a train goes by the crossing's answer.

use railcan_protocol::message::{Kind, Message, PositionRequest};
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_protocol::wire::{Address, Body, Framing, SLOTS};

/// A request lapses when so many of the frames that repeat it have not come.
const REPEATS_MISSED: i64 = 3;

/// What trains ask of the road. A later variant outranks an earlier one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum RoadRequest {
    /// No train asks.
    #[default]
    None,
    /// A train with no position asks.
    Waiting,
    /// A train that knows its place asks, and may be moving already.
    Coming,
}

#[derive(Clone, Copy, Debug, Default)]
struct OverheardTrain {
    /// The number of its KLV node's current start, which the CRC covers.
    boot: Option<u16>,
    request: RoadRequest,
    lapses: Instant,
}

/// The requests of the site's trains.
#[derive(Clone, Debug)]
pub(crate) struct RequestListener {
    wire: Framing,
    /// How often a request is repeated.
    interval: Duration,
    /// A bit for the id of each KLV node.
    supervisors: u32,
    trains: [OverheardTrain; SLOTS as usize],
}

impl RequestListener {
    pub fn new(wire: Framing, interval: Duration, supervisors: u32) -> Self {
        Self {
            wire,
            interval,
            supervisors,
            trains: [OverheardTrain::default(); _],
        }
    }

    pub fn concerns(&self, address: Address) -> bool {
        let is_supervisor = self.supervisors.wrapping_shr(address.slot.into()) & 1 == 1;
        is_supervisor && matches!(address.kind, Kind::Hello | Kind::Position)
    }

    /// Takes a frame from the bus. Returns whether it changes a request.
    pub fn receive(&mut self, now: Instant, frame: &impl embedded_can::Frame) -> bool {
        if let Some(address) = self.wire.address(frame)
            && self.concerns(address)
            && let Some(body) = Body::parse(frame.data())
        {
            return self.overhear(now, address, body).unwrap_or(false);
        }
        false
    }

    /// Lets the requests lapse that have not been repeated, and returns the highest that is left.
    pub fn step(&mut self, clock: &mut Clock) -> RoadRequest {
        let mut highest = RoadRequest::None;
        for train in &mut self.trains {
            if train.request != RoadRequest::None && clock.reached(train.lapses) {
                train.request = RoadRequest::None;
            }
            highest = highest.max(train.request);
        }
        highest
    }

    fn overhear(&mut self, now: Instant, address: Address, body: Body) -> Option<bool> {
        let train = self.trains.get_mut(usize::from(address.slot))?;
        if address.kind == Kind::Hello {
            if self.wire.verifies(address, 0, body) {
                train.boot = Some(body.counter);
            }
            return None;
        }
        let heard = PositionRequest::unpack(body.payload)?;
        let request = match (heard.needs_road, heard.position.known) {
            (false, _) => RoadRequest::None,
            (true, false) => RoadRequest::Waiting,
            (true, true) => RoadRequest::Coming,
        };
        let is_news = request != train.request;
        if (is_news || heard.needs_road) && self.wire.verifies(address, train.boot?, body) {
            train.request = request;
            train.lapses = now + self.interval * (REPEATS_MISSED + 1);
            return Some(is_news);
        }
        None
    }
}
