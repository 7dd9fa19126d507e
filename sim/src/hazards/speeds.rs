//! The low speeds at which trains are tried.

use railcan_protocol::units::Speed;

/// A slow train runs at the line speed divided by this.
const SLOWNESS: i64 = 3;
/// No train is tried at less, unless that is fast for its line, as it is on a model.
const CRAWL: Speed = Speed::kmh(1);

/// The speed of a slow train on a track with this line speed.
pub(super) fn slow_speed(line_speed: Speed) -> Speed {
    line_speed / SLOWNESS
}

/// The lowest speed at which any train is tried there.
pub(super) fn least_speed(line_speed: Speed) -> Speed {
    slow_speed(line_speed).min(CRAWL)
}
