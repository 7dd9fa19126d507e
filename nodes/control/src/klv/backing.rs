//! Backing towards the road, where the lineside would not close it in time.
//!
//! The train asks the crossing to close the road, and its tail must stop short until that is done.

use railcan_protocol::units::Distance;

use super::config::KlvConfig;
use super::fix::Span;
use super::route::Route;

/// How far the tail may go back before it must have the road closed, if the road is behind it.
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

/// Whether a train with this much room asks now, so as to find the road closed when it gets there.
pub(super) fn needs_road(config: &KlvConfig<'_>, room: Distance) -> bool {
    room <= config.asking_distance
}
