//! Whether a bus's cable is short enough for its bit rate.

use railcan_protocol::units::Distance;

use super::reach::least_length;
use crate::file::Bitrate;
use crate::site::Site;
use crate::spec::endpoint::Endpoint;

/// The longest cable for one bit rate.
struct CableLimit {
    bitrate: Bitrate,
    length: Distance,
}

const fn limit(kbit_per_s: i64, metres: i64) -> CableLimit {
    CableLimit {
        bitrate: Bitrate(kbit_per_s * 1_000),
        length: Distance::metres(metres),
    }
}

/// The limits of the usual bit rates, slowest first, as CANopen recommends.
const LIMITS: [CableLimit; 8] = [
    limit(10, 5_000),
    limit(20, 2_500),
    limit(50, 1_000),
    limit(125, 500),
    limit(250, 250),
    limit(500, 100),
    limit(800, 50),
    limit(1_000, 25),
];

/// A bus's length, as given or as the sensors' places imply. A virtual bus has none.
pub(super) fn length(site: &Site, bus: usize) -> Option<Distance> {
    let spec = &site.buses[bus];
    match (spec.length, &spec.endpoint) {
        (Some(length), _) => Some(length),
        (None, Endpoint::Interface(_)) => Some(least_length(site, bus)),
        (None, Endpoint::Server { .. }) => None,
    }
}

/// What is wrong with a cable this long, and what to change.
pub(super) fn miss(name: &str, bitrate: Bitrate, length: Distance) -> Option<String> {
    let fastest = LIMITS.iter().rfind(|limit| length <= limit.length);
    let cause = format!("bus {name} is {length} long, too long for {bitrate}");
    match fastest.map(|limit| limit.bitrate) {
        Some(fastest) if bitrate <= fastest => None,
        Some(fastest) => Some(format!(
            "{cause}; set `bitrate` to \"{fastest}\" or less, or give its true `length`"
        )),
        None => Some(format!(
            "{cause} or any other rate; split it into buses that are linked over IP"
        )),
    }
}
