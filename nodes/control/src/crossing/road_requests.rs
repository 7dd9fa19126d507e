//! Trains that ask for the road to be closed: one with no position, one on override, and one that
//! is backing towards it.
//!
//! The crossing must not depend on any train (rule 8), so it sends trains no challenge, and their
//! silence restricts nothing. It only overhears them. An old or lost frame can begin or end a
//! request wrongly. That costs only time, because a train goes by the crossing's answer.

use heapless::Vec;
use railcan_protocol::link::NodeSet;
use railcan_protocol::message::{Kind, Message, Position, PositionRequest};
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_protocol::wire::{Address, Body, Framing, SLOTS};

use super::config::{RoadVicinity, TrackSlots};
use crate::klv::shortest_way;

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
    /// The id of its KLV node.
    node: u8,
    /// The number of its KLV node's current start, which the CRC covers.
    boot: Option<u16>,
    request: RoadRequest,
    lapses: Instant,
}

/// The requests of the site's trains.
#[derive(Clone, Debug)]
pub(crate) struct RequestListener<'a> {
    wire: Framing,
    /// How often a request is repeated.
    interval: Duration,
    tracks: &'a [TrackSlots],
    trains: Vec<OverheardTrain, { SLOTS as usize }>,
}

impl<'a> RequestListener<'a> {
    pub fn new(
        wire: Framing,
        interval: Duration,
        supervisors: NodeSet,
        tracks: &'a [TrackSlots],
    ) -> Self {
        let trains = supervisors.iter().map(|node| OverheardTrain {
            node,
            ..OverheardTrain::default()
        });
        Self {
            wire,
            interval,
            tracks,
            trains: trains.take(SLOTS.into()).collect(),
        }
    }

    pub fn concerns(&self, address: Address) -> bool {
        matches!(address.kind, Kind::Hello | Kind::Position)
            && self.trains.iter().any(|train| train.node == address.slot)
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
        let mut trains = self.trains.iter_mut();
        let train = trains.find(|train| train.node == address.slot)?;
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
            (true, true) if is_near(self.tracks, heard.position) => RoadRequest::Coming,
            (true, true) => RoadRequest::None,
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

/// Whether a train that knows its place can mean this road, and not another of its line.
fn is_near(tracks: &[TrackSlots], train: Position) -> bool {
    let holds_train = |road: RoadVicinity| {
        let way = shortest_way(road.at, train.at, road.lap);
        road.track.slot() == train.track && way.abs() <= road.reach
    };
    tracks
        .iter()
        .any(|track| track.vicinity.is_none_or(holds_train))
}
