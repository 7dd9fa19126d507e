//! What happens when no scenario is given.

use railcan_protocol::units::{Duration, Instant};
use railcan_sim::scenario::{Action, DrivingStyle, Move, Scenario, TimedAction, TrainPlan};
use railcan_site::{Direction, Site, TrackId};

const BOARDING: Duration = Duration::secs(2);

/// A scenario in which the story's train comes at once, and nothing else happens.
pub fn scenario(site: &Site) -> Scenario {
    Scenario {
        actions: vec![TimedAction {
            at: Instant::ZERO,
            action: train(site),
        }],
        ..Scenario::random(0)
    }
}

/// The site's first train boards, leaves, overspeeds in a restriction, and goes over the crossing.
/// A site with no trains of its own gets a careful one.
pub fn train(site: &Site) -> Action {
    let track = match site.beacons.first() {
        Some(beacon) => beacon.tag.track,
        None => TrackId::FIRST,
    };
    let direction = match site.route(track, Direction::Up) {
        Some(_) => Direction::Up,
        None => Direction::Down,
    };
    let mut plan = TrainPlan {
        track,
        direction,
        unit: None,
        style: DrivingStyle::Careful,
        moves: Vec::new(),
        ..TrainPlan::default()
    };
    if let Some(first) = site.trains.first() {
        plan.unit = Some(0);
        plan.style = DrivingStyle::Overspeed;
        if first.doors.is_some() {
            plan.moves.push(Move::Doors(BOARDING));
        }
    }
    Action::Train(plan)
}
