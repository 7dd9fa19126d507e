//! The line as a train knows it from the site file.
//!
//! A route is one track in one direction. Places on it grow in the direction of travel. On a loop
//! they go on growing from lap to lap.

use core::fmt::Debug;

use railcan_protocol::units::{Distance, Ratio, Speed};

use super::along::{Along, Placed, shortest_way};
use super::model::Beacon;
use crate::track::{Direction, TrackId};

/// Every route of a site.
pub trait RouteMap: Debug {
    /// A track in one direction, if trains run that way.
    fn find(&self, track: TrackId, direction: Direction) -> Option<Route<'_>>;
}

/// A tag on the track. Its place in the site's list is its number on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag {
    /// The number that a reader sends.
    pub number: u128,
    /// Its track.
    pub track: TrackId,
    /// Its place, growing in the up direction.
    pub at: Distance,
}

/// A beacon that a train on a route expects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mark {
    /// Its place on the route.
    pub at: Distance,
    /// What it is to the KLV model. Signal and position beacons are nothing to it.
    pub beacon: Option<Beacon>,
}

/// A stretch with a speed restriction. No two of a route overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Zone {
    /// Where it starts.
    pub from: Distance,
    /// Where it ends.
    pub to: Distance,
    /// Its limit.
    pub speed: Speed,
}

/// A stretch of a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stretch {
    /// Where it starts.
    pub from: Distance,
    /// Where it ends.
    pub to: Distance,
}

/// A signal that the route's trains meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RouteSignal {
    /// Its place.
    pub at: Distance,
    /// It holds a train that has not passed it at go, until that train's head is beyond this place.
    pub until: Distance,
    /// The id of the node that works it.
    pub controller: u8,
    /// Its bit in that node's report.
    pub bit: u16,
    /// What it protects.
    pub protects: Protects,
}

/// What a signal protects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protects {
    /// A road.
    Road {
        /// Where the crossing has surely heard of a train whose head is there.
        seen_from: Distance,
    },
    /// The block behind it.
    Block {
        /// Where that block has surely counted in a train whose head is there.
        counted_from: Distance,
    },
}

/// A road that crosses the route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RouteRoad {
    /// Its near edge.
    pub from: Distance,
    /// Its far edge.
    pub to: Distance,
    /// The id of its crossing's node.
    pub controller: u8,
    /// Where the tail of a train that backs towards it must stop. There is no such place where the
    /// lineside closes the road in time by itself.
    pub backing_stop: Option<Distance>,
}

/// What lies at a route's ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RouteEnds {
    /// Each end is a buffer stop, or leads on to track that the site file does not describe.
    Apart {
        /// There is a buffer stop at the start.
        buffer_behind: bool,
        /// There is one at the end.
        buffer_ahead: bool,
    },
    /// The end is the start of the next lap.
    Joined,
}

impl RouteEnds {
    /// Both lead on.
    pub const OPEN: Self = Self::Apart {
        buffer_behind: false,
        buffer_ahead: false,
    };
}

/// One track in one direction. Each of its lists is in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Route<'a> {
    /// Its track.
    pub track: TrackId,
    /// Its direction.
    pub direction: Direction,
    /// Where the route starts.
    pub start: Distance,
    /// Where it ends.
    pub end: Distance,
    /// What lies at those two places.
    pub ends: RouteEnds,
    /// The line speed.
    pub speed: Speed,
    /// The worst gradient for a train that runs forward; negative downhill.
    pub gradient: Ratio,
    /// The same for one that backs.
    pub gradient_back: Ratio,
    /// Its beacons. On a loop, no restriction is announced or in force before the first.
    pub marks: &'a [Mark],
    /// Its restrictions, the temporary ones included.
    pub zones: &'a [Zone],
    /// Its signals.
    pub signals: &'a [RouteSignal],
    /// The furthest beyond its own place that any of them holds a train.
    pub longest_hold: Distance,
    /// Its roads.
    pub roads: &'a [RouteRoad],
    /// The stretch in which block signals keep trains apart. On a loop that is the whole lap.
    pub signalled: Option<Stretch>,
}

impl<'a> Route<'a> {
    /// Turns a place on the track into a place on this route, or back.
    pub fn along(&self, at: Distance) -> Distance {
        self.direction.along(at)
    }

    /// Its length, if it is a loop.
    pub fn lap(&self) -> Option<Distance> {
        match self.ends {
            RouteEnds::Joined => Some(self.end - self.start),
            RouteEnds::Apart { .. } => None,
        }
    }

    /// The place on this route of one on the track. On a loop it is the one nearest to `near`.
    pub fn place_near(&self, on_track: Distance, near: Distance) -> Distance {
        near + shortest_way(near, self.along(on_track), self.lap())
    }

    /// The place on the track of one on this route, in whichever lap that is.
    pub fn on_track(&self, at: Distance) -> Distance {
        let middle = self.along((self.start + self.end) / 2);
        middle + shortest_way(middle, self.along(at), self.lap())
    }

    /// The place of the buffer stop at its end.
    pub fn buffer_ahead(&self) -> Option<Distance> {
        match self.ends {
            RouteEnds::Apart { buffer_ahead, .. } => buffer_ahead.then_some(self.end),
            RouteEnds::Joined => None,
        }
    }

    /// The place of the buffer stop at its start.
    pub fn buffer_behind(&self) -> Option<Distance> {
        match self.ends {
            RouteEnds::Apart { buffer_behind, .. } => buffer_behind.then_some(self.start),
            RouteEnds::Joined => None,
        }
    }

    /// One of its lists, as a train meets it.
    pub fn list<T: Placed>(&self, items: &'a [T]) -> Along<'a, T> {
        Along::new(items, self.lap())
    }

    /// The signals that could hold a train whose head is `at` a place, the nearest first.
    pub fn signals_in_force(&self, at: Distance) -> impl Iterator<Item = RouteSignal> + use<'a> {
        let nearby = self.list(self.signals).beyond(at - self.longest_hold);
        nearby.filter(move |signal| at < signal.until)
    }

    /// Whether any part of a stretch lies where block signals keep trains apart.
    pub fn is_signalled(&self, from: Distance, to: Distance) -> bool {
        self.signalled.is_some_and(|stretch| {
            self.lap().is_some() || (from < stretch.to && stretch.from <= to)
        })
    }
}

impl RouteSignal {
    /// Whether it is a block signal.
    pub fn protects_block(&self) -> bool {
        matches!(self.protects, Protects::Block { .. })
    }
}

impl Placed for Mark {
    fn place(&self) -> Distance {
        self.at
    }

    fn moved(mut self, by: Distance) -> Self {
        self.at += by;
        self
    }
}

impl Placed for Zone {
    fn place(&self) -> Distance {
        self.to
    }

    fn moved(mut self, by: Distance) -> Self {
        self.from += by;
        self.to += by;
        self
    }
}

impl Placed for RouteSignal {
    fn place(&self) -> Distance {
        self.at
    }

    fn moved(mut self, by: Distance) -> Self {
        self.at += by;
        self.until += by;
        match &mut self.protects {
            Protects::Road { seen_from } => *seen_from += by,
            Protects::Block { counted_from } => *counted_from += by,
        }
        self
    }
}

impl Placed for RouteRoad {
    fn place(&self) -> Distance {
        self.to
    }

    fn moved(mut self, by: Distance) -> Self {
        self.from += by;
        self.to += by;
        self.backing_stop = self.backing_stop.map(|stop| stop + by);
        self
    }
}
