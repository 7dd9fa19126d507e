//! What random trains on a line do under `--faults`, apart from running through: they stop, back,
//! change ends and are switched off, anywhere on their way.

use fastrand::Rng;
use railcan_site::{Site, TrackSpec, Ways};

use super::antics::{LONGEST_BACKING, LONGEST_STOPS, OFF_TIME, stop_time};
use super::chance::{factor, one_in};
use crate::scenario::{Move, TrainPlan};

/// One run in this many does something other than run through. A run meets many more places of
/// danger than one over a single crossing.
const ANTIC_ONE_IN: u8 = 2;

pub(super) fn add_antic(site: &Site, track: &TrackSpec, plan: &mut TrainPlan, random: &mut Rng) {
    if !one_in(random, ANTIC_ONE_IN) {
        return;
    }
    // At a terminus the way out is as far again, so a train there may first go to the buffer stop.
    let entry = plan.direction.entry();
    if !track.is_closed && track.has_buffer(entry.opposite()) && random.bool() {
        plan.moves.push(Move::RunOn(track.to - track.from));
        plan.moves.push(Move::ChangeEnds(LONGEST_STOPS[0]));
    }
    plan.moves.push(Move::RunOn(
        (track.to - track.from) * factor(random, 0.0..1.0),
    ));
    match random.u8(..4) {
        // Only a supervised train can be kept from backing over a road, or out of its block.
        0 if plan.unit.is_some() => {
            let back = site.walking_pace() * LONGEST_BACKING * factor(random, 0.0..1.0);
            plan.moves
                .extend([Move::Wait(stop_time(random)), Move::RunOn(-back)]);
        }
        1 if plan.unit.is_some() => {
            let off = LONGEST_STOPS[0] * factor(random, OFF_TIME);
            plan.moves.push(Move::SwitchOff(off));
        }
        2 if track.ways == Ways::Both => plan.moves.push(Move::ChangeEnds(stop_time(random))),
        _ => plan.moves.push(Move::Wait(stop_time(random))),
    }
}
