//! The line as the tests' train knows it.

use railcan_control::klv::{
    Mark, Protects, Route, RouteEnds, RouteMap, RouteRoad, RouteSignal, Zone,
};
use railcan_control::track::{Direction, SignalId, TrackId};
use railcan_protocol::units::{Distance, Ratio, Speed};

use crate::railway::{Board, TRACK, leak, m};

const ROAD_EDGE: Distance = m(4);

/// A route over one road at zero, in a form that a test can change.
#[derive(Clone, Debug)]
pub struct TestRoute {
    pub direction: Direction,
    pub start: Distance,
    pub end: Distance,
    pub ends: RouteEnds,
    pub speed: Speed,
    pub gradient: Ratio,
    /// The place of the road's signal.
    pub signal: Option<Distance>,
    pub seen_from: Distance,
    pub backing_stop: Option<Distance>,
    pub marks: Vec<Mark>,
    pub zones: Vec<Zone>,
}

impl TestRoute {
    pub fn route(&self) -> Route<'static> {
        let controller = Board::Crossing.id();
        let name = SignalId {
            track: TRACK,
            direction: self.direction,
        };
        let signal = self.signal.map(|at| RouteSignal {
            at,
            until: ROAD_EDGE,
            controller,
            bit: name.bit(),
            protects: Protects::Road {
                seen_from: self.seen_from,
            },
        });
        let road = RouteRoad {
            from: -ROAD_EDGE,
            to: ROAD_EDGE,
            controller,
            backing_stop: self.backing_stop,
        };
        Route {
            track: TRACK,
            direction: self.direction,
            start: self.start,
            end: self.end,
            ends: self.ends,
            speed: self.speed,
            gradient: self.gradient,
            gradient_back: -self.gradient,
            marks: leak(self.marks.clone()),
            zones: leak(self.zones.clone()),
            signals: leak(signal),
            longest_hold: ROAD_EDGE - self.signal.unwrap_or(ROAD_EDGE),
            roads: leak([road]),
            signalled: None,
        }
    }
}

#[derive(Debug)]
struct TestMap(Vec<Route<'static>>);

impl RouteMap for TestMap {
    fn find(&self, track: TrackId, direction: Direction) -> Option<Route<'_>> {
        let mut routes = self.0.iter().copied();
        routes.find(|route| route.track == track && route.direction == direction)
    }
}

pub fn map_of(routes: &[TestRoute]) -> &'static dyn RouteMap {
    let routes = routes.iter().map(TestRoute::route).collect();
    Box::leak(Box::new(TestMap(routes)))
}
