//! One track in one direction, as the site keeps it for its trains.

use railcan_control::klv::{
    Along, Mark, Placed, Route, RouteEnds, RouteRoad, RouteSignal, Stretch, Zone,
};
use railcan_control::track::{Direction, SignalId, TrackId};
use railcan_protocol::units::{Distance, Ratio, Speed};

/// One track in one direction. Places on it grow in the direction of travel, and each of its lists
/// is in order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RouteSpec {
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
    /// On a site of one crossing, the place of the signal before the road.
    pub signal: Option<Distance>,
    /// Its beacons.
    pub marks: Vec<Mark>,
    /// Its restrictions.
    pub zones: Vec<Zone>,
    /// All its signals.
    pub signals: Vec<RouteSignal>,
    /// Its roads.
    pub roads: Vec<RouteRoad>,
    /// The stretch in which block signals keep trains apart.
    pub signalled: Option<Stretch>,
    pub(crate) longest_hold: Distance,
}

impl RouteSpec {
    /// The route as a supervisor takes it.
    pub fn route(&self) -> Route<'_> {
        Route {
            track: self.track,
            direction: self.direction,
            start: self.start,
            end: self.end,
            ends: self.ends,
            speed: self.speed,
            gradient: self.gradient,
            gradient_back: self.gradient_back,
            marks: &self.marks,
            zones: &self.zones,
            signals: &self.signals,
            longest_hold: self.longest_hold,
            roads: &self.roads,
            signalled: self.signalled,
        }
    }

    /// Turns a place on the track into a place on this route, or back.
    pub fn along(&self, at: Distance) -> Distance {
        self.direction.along(at)
    }

    /// Its length, if it is a loop.
    pub fn lap(&self) -> Option<Distance> {
        self.route().lap()
    }

    /// A list of things on this route, as a train meets them.
    pub fn list<'a, T: Placed>(&self, items: &'a [T]) -> Along<'a, T> {
        Along::new(items, self.lap())
    }

    /// On a site of one crossing, the name of its signal, whether or not it has one.
    pub fn signal_id(&self) -> SignalId {
        SignalId {
            track: self.track,
            direction: self.direction,
        }
    }

    /// Adds a signal, in its order. On a loop its place may be given in any lap.
    pub(crate) fn add_signal(&mut self, signal: RouteSignal) {
        self.longest_hold = self.longest_hold.max(signal.until - signal.at);
        self.signals.push(self.in_first_lap(signal));
        self.signals.sort_by_key(Placed::place);
    }

    /// Adds a road in the same way.
    pub(crate) fn add_road(&mut self, road: RouteRoad) {
        self.roads.push(self.in_first_lap(road));
        self.roads.sort_by_key(Placed::place);
    }

    /// On a loop, the same thing in the lap from `start` to `end`.
    pub fn in_first_lap<T: Placed>(&self, item: T) -> T {
        let Some(lap) = self.lap() else {
            return item;
        };
        let laps = (item.place() - self.start).as_mm().div_euclid(lap.as_mm());
        item.moved(-lap * laps)
    }
}
