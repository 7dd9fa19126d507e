//! The line as a train knows it from the site file.
//!
//! A route is one track in one direction. Places on it grow in the direction of travel, with the
//! road at zero.

use heapless::Vec;
use railcan_protocol::units::{Distance, Ratio, Speed};

use super::model::Beacon;
use crate::track::{Direction, SignalId, TrackId};

/// The most beacons on one route.
pub const MARKS: usize = 64;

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

/// A stretch with a speed restriction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Zone {
    /// Where it starts.
    pub from: Distance,
    /// Where it ends.
    pub to: Distance,
    /// Its limit.
    pub speed: Speed,
}

/// One track in one direction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    /// Its track.
    pub track: TrackId,
    /// Its direction.
    pub direction: Direction,
    /// Where the route starts.
    pub start: Distance,
    /// Where it ends.
    pub end: Distance,
    /// The line speed.
    pub speed: Speed,
    /// The gradient; negative downhill.
    pub gradient: Ratio,
    /// The place of its signal.
    pub signal: Option<Distance>,
    /// Where the crossing has surely heard of a train whose head is there.
    pub seen_from: Distance,
    /// Where the tail of a train that backs towards the road must stop. There is no such place
    /// where the lineside closes the road in time by itself.
    pub backing_stop: Option<Distance>,
    /// Its beacons, in order.
    pub marks: Vec<Mark, MARKS>,
    /// Its restrictions, in order.
    pub zones: Vec<Zone, MARKS>,
}

impl Route {
    /// Turns a place on the track into a place on this route, or back.
    pub fn along(&self, at: Distance) -> Distance {
        self.direction.along(at)
    }

    /// The name of its signal, whether or not it has one.
    pub fn signal_id(&self) -> SignalId {
        SignalId {
            track: self.track,
            direction: self.direction,
        }
    }

    /// The place of its signal, if that still protects the road from a head that is `at` a place.
    pub(super) fn signal_in_force(&self, at: Distance, road_edge: Distance) -> Option<Distance> {
        if at < road_edge { self.signal } else { None }
    }
}
