//! Coming to the road with no go, for a train that knows where it is: on override, or backwards.
//!
//! It asks the crossing to close the road, and must stop short until that is done.

use railcan_protocol::units::{Clock, Distance, Instant};

use super::blind_move::{LONGEST_STAND, MoveScene};
use super::config::KlvConfig;
use super::fix::Span;
use super::lineside::{Lineside, RoadAnswer};
use super::route::{Route, RouteRoad, RouteSignal};

/// How many of the roads behind it a train that backs looks at.
pub const ROADS_WATCHED_BEHIND: usize = 2;

/// A road that the train may come to with no go.
#[derive(Clone, Copy, Debug)]
pub(super) struct RoadInWay {
    /// How far the train may go towards it.
    pub room: Distance,
    /// The id of its crossing's node.
    pub controller: u8,
}

/// The road that a signal protects, if the head has not reached it.
pub(super) fn road_ahead(route: &Route<'_>, signal: RouteSignal, head: Span) -> Option<RoadInWay> {
    let beyond = route.list(route.roads).beyond(signal.at);
    let road = beyond
        .take_while(|road| road.to <= signal.until)
        .find(|road| road.controller == signal.controller)?;
    (head.min < road.from).then(|| RoadInWay {
        room: (road.from - head.max).max(Distance::ZERO),
        controller: road.controller,
    })
}

/// The next road that the head comes to, or else the last that it has passed.
pub(super) fn next_or_last_road(route: &Route<'_>, head: Span) -> Option<RouteRoad> {
    let roads = route.list(route.roads);
    let next = roads.beyond(head.min).next();
    next.or_else(|| roads.up_to(head.min).next())
}

/// The nearest roads behind the tail that the lineside does not guard from that side.
pub(super) fn roads_behind(route: &Route<'_>, tail: Span) -> impl Iterator<Item = RoadInWay> {
    let behind = route.list(route.roads).up_to(tail.max);
    let nearest = behind.take(ROADS_WATCHED_BEHIND);
    nearest.filter_map(move |road| road_behind(road, tail))
}

/// The tail stops at the signal that faces the other way or, once that is passed, at the road.
fn road_behind(road: RouteRoad, tail: Span) -> Option<RoadInWay> {
    let signal = road.backing_stop?;
    let stop = if tail.max < signal { road.to } else { signal };
    Some(RoadInWay {
        room: (tail.min - stop).max(Distance::ZERO),
        controller: road.controller,
    })
}

/// Who answers for the road: the crossing, or the driver where the crossing cannot.
///
/// | From | When | To |
/// |---|---|---|
/// | `Crossing` | Override, while the crossing is silent or has a fault | `Driver` |
/// | `Driver` | The crossing can answer again, or the reverser is moved | `Crossing` |
/// | `Driver` | The road no longer lies in the train's way | `Crossing` |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Responsible {
    Crossing,
    Driver { reversing: bool },
}

/// A train's dealings with the road while it has no go.
#[derive(Clone, Copy, Debug)]
pub(super) struct RoadAccess {
    responsible: Responsible,
    /// When the train last moved, or its driver pressed a button.
    last_active: Instant,
    /// The room that the train must stop in.
    pub stop: Option<Distance>,
    pub needs_road: bool,
}

impl RoadAccess {
    pub fn new(now: Instant) -> Self {
        Self {
            responsible: Responsible::Crossing,
            last_active: now,
            stop: None,
            needs_road: false,
        }
    }

    /// `roads` are those that the train may come to with no go.
    pub fn review(
        &mut self,
        config: &KlvConfig<'_>,
        clock: &mut Clock,
        scene: MoveScene,
        lineside: Lineside<'_>,
        roads: &[RoadInWay],
    ) {
        let nearest = roads.iter().map(|road| road.room).min();
        let answered = roads
            .iter()
            .map(|road| (road, lineside.answer_of(road.controller)));
        let first_open = answered
            .clone()
            .filter(|(_, answer)| !answer.is_held)
            .min_by_key(|(road, _)| road.room);
        let can_answer = first_open.is_none_or(|(_, answer)| answer.can_come);
        let takes_over = scene.insisting || scene.overriding;
        self.responsible = match self.responsible {
            _ if can_answer => Responsible::Crossing,
            _ if takes_over => Responsible::Driver {
                reversing: scene.reversing,
            },
            Responsible::Driver { reversing } if reversing != scene.reversing => {
                Responsible::Crossing
            }
            unchanged => unchanged,
        };
        if nearest.is_none() || !scene.motion.standstill || scene.any_button {
            self.last_active = clock.now();
        }
        // A driver answers only for the crossings that cannot.
        let is_protected = |answer: RoadAnswer| {
            answer.is_held || (!answer.can_come && self.responsible != Responsible::Crossing)
        };
        let unprotected = answered.filter(|&(_, answer)| !is_protected(answer));
        self.stop = unprotected.map(|(road, _)| road.room).min();
        // It asks in time to find the road closed, and does not keep it closed while it is parked.
        let is_near = nearest.is_some_and(|room| room <= config.asking_distance);
        self.needs_road = is_near && !clock.reached(self.last_active + LONGEST_STAND);
    }
}
