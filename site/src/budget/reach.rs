//! The shortest cable that could join the trackside nodes of one bus.

use railcan_protocol::units::Distance;

use crate::site::Site;
use crate::spec::track::TrackSpec;

/// The stretch of track in which a node may stand. On a loop, `to` may lie in the next lap.
#[derive(Clone, Copy, Debug)]
struct Stand {
    from: Distance,
    to: Distance,
}

/// How long a bus's cable must be at least, if it follows the track.
pub(super) fn least_length(site: &Site, bus: usize) -> Distance {
    let positions = 0..site.nodes.len();
    let trackside =
        positions.filter(|&node| site.nodes[node].bus == bus && site.nodes[node].train.is_none());
    if site.line.is_none() {
        let places = trackside.map(|node| place_nearest_road(site, node));
        return places.clone().max().unwrap_or_default() - places.min().unwrap_or_default();
    }
    // Two tracks need not count their places from one origin, so each is measured by itself.
    let along_each_track = site.tracks.iter().map(|track| {
        let stands = trackside
            .clone()
            .filter_map(|node| stand(site, track, node));
        length_to_join(&stands.collect::<Vec<_>>(), track.lap())
    });
    along_each_track.max().unwrap_or_default()
}

/// A node is taken to stand as near the road as it can while it is among its own sensors.
fn place_nearest_road(site: &Site, node: usize) -> Distance {
    let own = site.sensors().filter(|sensor| sensor.node == node);
    let lowest = own.clone().map(|sensor| sensor.from).min();
    let highest = own.map(|sensor| sensor.to).max();
    Distance::ZERO.clamp(lowest.unwrap_or_default(), highest.unwrap_or_default())
}

/// On a line, a node stands somewhere among the sensors, roads and signals that it is wired to.
fn stand(site: &Site, track: &TrackSpec, node: usize) -> Option<Stand> {
    let mut places = Vec::new();
    for sensor in track.all_sensors().filter(|sensor| sensor.node == node) {
        places.extend([sensor.from, sensor.to]);
    }
    for crossing in site.line_crossings() {
        let cars = crossing.site.crossing.as_ref().and_then(|spec| spec.cars);
        let is_at_road = crossing.node == node || cars == Some(node);
        if is_at_road && crossing.tracks.contains(&track.id) {
            places.push(crossing.at);
        }
    }
    if let Some(block) = site.block_of(node).filter(|block| block.track == track.id) {
        places.extend(block.signals.iter().map(|signal| signal.at));
    }
    let starting_at = |&from: &Distance| {
        let ways = places.iter().map(|&to| way_up(from, to, track.lap()));
        let all_lie_ahead = ways.clone().all(|way| way >= Distance::ZERO);
        let to = from + ways.max()?;
        all_lie_ahead.then_some(Stand { from, to })
    };
    let stands = places.iter().filter_map(starting_at);
    stands.min_by_key(|stand| stand.to - stand.from)
}

/// The shortest stretch that touches every stand. It starts where one of them ends.
fn length_to_join(stands: &[Stand], lap: Option<Distance>) -> Distance {
    let starting_at = |start: Distance| {
        let mut length = Distance::ZERO;
        for stand in stands {
            let to_its_end = way_up(start, stand.to, lap);
            if to_its_end < Distance::ZERO {
                return None;
            }
            length = length.max(to_its_end - (stand.to - stand.from));
        }
        Some(length)
    };
    let lengths = stands.iter().filter_map(|stand| starting_at(stand.to));
    lengths.min().unwrap_or_default()
}

/// The way up from one place to another. It is negative if that lies behind, which on a loop none
/// does.
fn way_up(from: Distance, to: Distance, lap: Option<Distance>) -> Distance {
    match lap {
        Some(lap) => Distance::mm((to - from).as_mm().rem_euclid(lap.as_mm().max(1))),
        None => to - from,
    }
}
