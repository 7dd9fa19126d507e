//! What happens when no scenario is given.

use railcan_protocol::units::{Duration, Instant};
use railcan_sim::scenario::{Action, DrivingStyle, Move, Scenario, TimedAction, TrainPlan};
use railcan_site::{Direction, Site, TrackId};

const BOARDING: Duration = Duration::secs(2);

/// A scenario in which the story's trains come at once, and nothing else happens.
pub fn scenario(site: &Site) -> Scenario {
    Scenario {
        actions: trains(site)
            .into_iter()
            .map(|action| TimedAction {
                at: Instant::ZERO,
                action,
            })
            .collect(),
        ..Scenario::random(0)
    }
}

/// The site's first train boards, leaves, overspeeds in a restriction, and goes over the crossing.
/// Where there are block signals, the second follows it. A site with no trains of its own gets a
/// careful one. On a model's two-way track, another then comes the other way.
pub fn trains(site: &Site) -> Vec<Action> {
    let track = match site.beacons.first() {
        Some(beacon) => beacon.tag.track,
        None => TrackId::FIRST,
    };
    let is_way_in = |&way: &Direction| {
        site.route(track, way)
            .is_some_and(|route| route.route().buffer_behind().is_none())
    };
    let any_way = site
        .route(track, Direction::Up)
        .map_or(Direction::Down, |route| route.direction);
    let direction = Direction::BOTH
        .into_iter()
        .find(is_way_in)
        .unwrap_or(any_way);
    let mut plan = TrainPlan {
        track,
        direction,
        unit: None,
        style: DrivingStyle::Careful,
        moves: Vec::new(),
        ..TrainPlan::default()
    };
    let follower = TrainPlan {
        unit: Some(1),
        ..plan.clone()
    };
    if let Some(first) = site.trains.first() {
        plan.unit = Some(0);
        plan.style = DrivingStyle::Overspeed;
        if first.doors.is_some() {
            plan.moves.push(Move::Doors(BOARDING));
        }
    }
    let return_run = TrainPlan {
        direction: direction.opposite(),
        ..plan.clone()
    };
    let mut plans = vec![plan];
    if site.model.is_some()
        && site.line.is_none()
        && site.route(track, direction.opposite()).is_some()
    {
        plans.push(return_run);
    }
    if site.trains.len() > 1 && !site.blocks().is_empty() {
        plans.push(follower);
    }
    plans.into_iter().map(Action::Train).collect()
}
