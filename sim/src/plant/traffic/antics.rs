//! What random trains do under `--faults`, apart from running through: they stop, reverse, and are
//! switched on anywhere.

use std::ops::Range;

use fastrand::Rng;
use railcan_protocol::units::{Distance, Duration};
use railcan_site::{Site, TrackSpec, Ways};

use super::chance::{factor, one_in};
use crate::scenario::{Move, TrainPlan};

/// One train in this many does something other than run through.
const ANTIC_ONE_IN: u8 = 4;
/// A stop lasts up to one of these times. The longest is beyond the usual `stuck_after`.
pub(super) const LONGEST_STOPS: [Duration; 4] = [
    Duration::secs(5),
    Duration::secs(20),
    Duration::secs(60),
    Duration::secs(180),
];
/// A train backs for up to this long, at walking pace if it is supervised and else at line speed.
pub(super) const LONGEST_BACKING: Duration = Duration::secs(60);
/// How long a train's nodes stay off, as a share of the shortest kind of stop.
pub(super) const OFF_TIME: Range<f64> = 0.2..1.0;

/// Gives some plans a stop, a reversal or a start somewhere along the track.
pub(super) fn add_antic(site: &Site, track: &TrackSpec, plan: &mut TrainPlan, random: &mut Rng) {
    if !one_in(random, ANTIC_ONE_IN) {
        return;
    }
    let Some(route) = site.route(plan.track, plan.direction) else {
        return;
    };
    let length = match plan.unit {
        Some(unit) => site.trains[unit].length,
        None => plan.length.unwrap_or_default(),
    };
    let first_sensor = -track.approach(plan.direction);
    let island = -track.island(plan.direction)..track.island(plan.direction.opposite());
    let clear_of_sensors = track.approach(plan.direction.opposite()) + length;
    // Half of all stops are at the road, its signal or its inner sensors, where most can go wrong.
    let stretch = if random.bool() {
        route.signal.unwrap_or(island.start)..island.end + length
    } else {
        first_sensor..clear_of_sensors + length
    };
    let mut stop = between(random, stretch).min(route.end);
    // A supervised train ends its run soon after the last sensor.
    if plan.unit.is_some() {
        stop = stop.min(clear_of_sensors + track.overhang);
    }
    let go_to = |at| Move::GoTo(route.along(at));

    match random.u8(..4) {
        0 => plan
            .moves
            .extend([go_to(stop), Move::Wait(stop_time(random))]),
        1 | 2 => {
            // Nothing watches the far side of a one-way track, so only a supervised train can be
            // kept from backing over the road there. The site file says that no other does.
            if plan.unit.is_none() && track.ways != Ways::Both {
                stop = stop.min(island.end);
            }
            let pace = if plan.unit.is_some() {
                site.walking_pace()
            } else {
                track.speed / 4
            };
            let back_to = (stop - pace * LONGEST_BACKING * factor(random, 0.0..1.0))
                .max(route.start + length);
            plan.moves.extend([
                go_to(stop),
                Move::Wait(stop_time(random)),
                go_to(back_to.min(stop)),
            ]);
            plan.alone = true;
        }
        _ if plan.unit.is_some() && random.bool() => {
            let off = LONGEST_STOPS[0] * factor(random, OFF_TIME);
            plan.moves.extend([go_to(stop), Move::SwitchOff(off)]);
        }
        _ => {
            plan.start =
                Some(route.along(between(random, route.start..first_sensor - track.overhang)));
            plan.alone = true;
        }
    }
}

fn between(random: &mut Rng, stretch: Range<Distance>) -> Distance {
    stretch.start + (stretch.end - stretch.start) * factor(random, 0.0..1.0)
}

pub(super) fn stop_time(random: &mut Rng) -> Duration {
    LONGEST_STOPS[random.usize(..LONGEST_STOPS.len())] * factor(random, 0.0..1.0)
}
