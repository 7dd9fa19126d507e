//! The bounds that several tables share.

use std::ops::RangeInclusive;

use railcan_protocol::units::{Distance, Speed};

/// The furthest that anything may be from the road.
pub const FAR: Distance = Distance::metres(200_000);
/// The highest speed that a frame can carry.
pub const FASTEST: Speed = Speed::kmh(350);
/// The speeds that a track, a train or a restriction may have.
pub const SPEEDS: RangeInclusive<Speed> = Speed::metres_per_hour(10)..=FASTEST;
/// The most beacons on one route of a site that is no line.
pub const MARKS: usize = 64;
