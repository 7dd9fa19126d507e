//! The kinds of random draw that traffic is made from.

use std::ops::Range;

use fastrand::Rng;
use railcan_protocol::units::Ratio;

/// Draws true with a chance of one in `times`.
pub(super) fn one_in(random: &mut Rng, times: u8) -> bool {
    random.u8(..times) == 0
}

/// Draws a factor evenly from a range.
pub(super) fn factor(random: &mut Rng, range: Range<f64>) -> Ratio {
    let factor = range.start + (range.end - range.start) * random.f64();
    Ratio::ppm((factor * 1e6) as i64)
}
