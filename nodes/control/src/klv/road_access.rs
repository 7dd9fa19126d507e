//! Coming to the road with no go, for a train that knows where it is: on override, or backwards.
//!
//! It asks the crossing to close the road, and must stop short until that is done.

use railcan_protocol::units::{Clock, Distance, Instant};

use super::blind_move::{LONGEST_STAND, MoveScene};
use super::config::KlvConfig;
use super::fix::Span;
use super::route::Route;

/// How far the head may go before it is on the road, if the road is ahead of it.
pub(super) fn room_ahead(config: &KlvConfig<'_>, head: Span) -> Option<Distance> {
    let near_edge = -config.road_edge;
    (head.min < near_edge).then(|| (near_edge - head.max).max(Distance::ZERO))
}

/// How far the tail may go back, if the road is behind it and the lineside does not guard that.
///
/// It stops at the signal that faces the other way or, once that is passed, at the road's edge.
pub(super) fn room_behind(config: &KlvConfig<'_>, route: &Route, head: Span) -> Option<Distance> {
    let stop = route.backing_stop?;
    let tail = Span {
        min: head.min - config.length,
        max: head.max - config.length,
    };
    if tail.max < config.road_edge {
        return None;
    }
    let stop = if tail.max < stop {
        config.road_edge
    } else {
        stop
    };
    Some((tail.min - stop).max(Distance::ZERO))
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

    /// `room` is the way to the road, if the train may come to it with no go.
    pub fn review(
        &mut self,
        config: &KlvConfig<'_>,
        clock: &mut Clock,
        scene: MoveScene,
        room: Option<Distance>,
    ) {
        let takes_over = scene.insisting || scene.overriding;
        self.responsible = match self.responsible {
            _ if room.is_none() || scene.crossing_can_answer => Responsible::Crossing,
            _ if takes_over => Responsible::Driver {
                reversing: scene.reversing,
            },
            Responsible::Driver { reversing } if reversing != scene.reversing => {
                Responsible::Crossing
            }
            unchanged => unchanged,
        };
        if room.is_none() || !scene.motion.standstill || scene.any_button {
            self.last_active = clock.now();
        }
        let is_protected = scene.road_held || self.responsible != Responsible::Crossing;
        self.stop = if is_protected { None } else { room };
        // It asks in time to find the road closed, and does not keep it closed while it is parked.
        let is_near = room.is_some_and(|room| room <= config.asking_distance);
        self.needs_road = is_near && !clock.reached(self.last_active + LONGEST_STAND);
    }
}
