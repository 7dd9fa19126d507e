//! The plant's units, and the sizes that it takes from a track.
//!
//! The plant computes in `f64`: metres, seconds, m/s and m/s².

use railcan_protocol::units::{Distance, Duration, Speed};
use railcan_site::{Direction, TrackSpec};

/// [`TICK`](railcan_safety::TICK) in seconds.
pub(super) const TICK_SECONDS: f64 = 0.02;
/// One m/s in km/h.
pub(super) const KMH_PER_M_S: f64 = 3.6;
/// The acceleration that gravity gives on a gradient of 1 %.
pub(super) const GRAVITY_PER_PERCENT: f64 = 0.0981;

/// A track with a shorter island than this is a miniature.
const FULL_SIZE_ISLAND: f64 = 20.0;
/// On a line, so is a track whose vehicles overhang by less than this.
const FULL_SIZE_OVERHANG: f64 = 1.5;
/// On a track with a lower line speed than this, trains also creep more slowly.
const SLOWEST_FULL_PACE: Speed = Speed::kmh(3);
/// A typical train passes a place in this time at line speed.
const USUAL_PASSING_TIME: Duration = Duration::secs(4);

pub(super) fn metres_per_second(speed: Speed) -> f64 {
    speed.value() / KMH_PER_M_S
}

/// A place or a length in metres, to the millimetre below.
pub(super) fn distance(metres: f64) -> Distance {
    Distance::mm((metres * 1e3).floor() as i64)
}

/// The size of a track's vehicles and sensors, as a share of full size.
pub(super) fn scale(track: &TrackSpec) -> f64 {
    if let Some(scale) = track.scale {
        return 1.0 / scale.ratio();
    }
    if !track.line_sensors.is_empty() {
        return (track.overhang.value() / FULL_SIZE_OVERHANG).min(1.0);
    }
    let island = (track.island(Direction::Up) + track.island(Direction::Down)).value();
    if island > 0.0 {
        (island / FULL_SIZE_ISLAND).min(1.0)
    } else {
        1.0
    }
}

/// The speeds at which a track's trains creep, as a share of those at full size.
pub(super) fn pace(track: &TrackSpec) -> f64 {
    (track.speed.value() / SLOWEST_FULL_PACE.value()).min(1.0)
}

/// The length of a typical train on a track.
pub(super) fn usual_length(track: &TrackSpec) -> Distance {
    track.speed * USUAL_PASSING_TIME
}
