//! Whether sensors stand far enough out for real vehicles, whose ends overhang their axles.
//!
//! Version 1 of the site file measured to the first axle, so a file of that version that falls
//! short still loads, and each shortfall is reported as a weakness.

use railcan_control::track::{Detection, Direction};
use railcan_protocol::units::{Acceleration, Distance, Duration};

use crate::site::Site;
use crate::spec::crossing::CrossingSpec;
use crate::spec::track::TrackSpec;
use crate::weakness::{Weakness, WeaknessKind};

/// How long the driver of a train with no supervision takes to brake.
const DRIVER_DELAY: Duration = Duration::secs(1);
/// What such a train's brake is taken to achieve, where the site lists trains of its own.
const ORDINARY_DECELERATION: Acceleration = Acceleration::mm_per_s2(800);

/// All that a track falls short of.
pub fn shortfalls(site: &Site, crossing: &CrossingSpec, track: &TrackSpec) -> Vec<Weakness> {
    let mut found = Vec::new();
    for &direction in track.ways.directions() {
        match track.signals[direction] {
            None => found.extend(short_approach(site, crossing, track, direction)),
            Some(signal) => found.extend(short_braking(site, track, direction, signal)),
        }
    }
    // A train that backs out leaves the island at the end where it came in.
    for direction in Direction::BOTH {
        found.extend(short_exit(crossing, track, direction));
    }
    found
}

/// How far from the road a train must be detected, if its front is where its first axle is. That
/// must be enough even if the sensor's node or the crossing's falls silent just as it comes.
pub fn closing_distance(site: &Site, crossing: &CrossingSpec, track: &TrackSpec) -> Distance {
    site.top_speed(track) * time_to_close(site, crossing, track) + crossing.road_edge()
}

pub fn time_to_close(site: &Site, crossing: &CrossingSpec, track: &TrackSpec) -> Duration {
    let noticing = track.debounce + site.timing.timeout.max(site.watchdog) + site.latency;
    noticing + crossing.closing_time()
}

/// How far a vehicle reaches beyond the axle by which it is known. A counter may miss one axle, and
/// the next is taken to be one and a half overhangs further in.
pub fn unseen_length(track: &TrackSpec) -> Distance {
    match track.detection {
        Detection::AxleCounters => track.overhang * 5 / 2,
        Detection::TrackCircuits | Detection::PointSensors => track.overhang,
    }
}

fn short_approach(
    site: &Site,
    crossing: &CrossingSpec,
    track: &TrackSpec,
    direction: Direction,
) -> Option<Weakness> {
    let needs = closing_distance(site, crossing, track) + unseen_length(track);
    shortfall(
        track,
        needs,
        track.approach(direction),
        "road",
        format!(
            "the approach of {:?} is too short for {direction} trains, whose fronts are up to \
             {:.2} ahead of the first axle that is seen",
            track.name,
            unseen_length(track)
        ),
    )
}

/// A go that is meant for the train ahead may end at any time, and locks the gate only for trains
/// that the crossing knows of.
fn short_braking(
    site: &Site,
    track: &TrackSpec,
    direction: Direction,
    signal: Distance,
) -> Option<Weakness> {
    let delay = site.timing.timeout + DRIVER_DELAY;
    let braking = track.speed * (delay + track.speed / ORDINARY_DECELERATION / 2);
    let has = track.approach(direction) - signal.abs();
    shortfall(
        track,
        braking + unseen_length(track),
        has,
        "signal",
        format!(
            "the approach of {:?} is too short for {direction} trains with no supervision to \
             stop in",
            track.name
        ),
    )
}

fn short_exit(
    crossing: &CrossingSpec,
    track: &TrackSpec,
    direction: Direction,
) -> Option<Weakness> {
    let needs = crossing.road_edge() + unseen_length(track);
    shortfall(
        track,
        needs,
        track.island(direction.opposite()),
        "road",
        format!(
            "the island of {:?} ends so near the road that a train that has left it going \
             {direction} may still overhang the road",
            track.name
        ),
    )
}

fn shortfall(
    track: &TrackSpec,
    needs: Distance,
    has: Distance,
    from: &str,
    danger: String,
) -> Option<Weakness> {
    if has >= needs {
        return None;
    }
    let missing = rounded_up(needs - has);
    let remedy = format!(
        "make it {missing} longer, so that it reaches {} from the {from}, or give the track your \
         vehicles' own `overhang`",
        has + missing
    );
    Some(Weakness::of_track(
        WeaknessKind::Layout,
        track,
        danger,
        remedy,
    ))
}

fn rounded_up(distance: Distance) -> Distance {
    const STEP_MM: i64 = 100;
    Distance::mm((distance.as_mm() + STEP_MM - 1) / STEP_MM * STEP_MM)
}
