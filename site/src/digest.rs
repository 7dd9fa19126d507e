//! The site's digest, over only what nodes must agree on to understand each other.
//!
//! Released nodes and stored logs depend on it: for a given site file it must never change.

use crc::{CRC_32_ISO_HDLC, Crc};
use railcan_control::track::Side;
use railcan_protocol::field::mask;
use railcan_protocol::wire::MapEdition;

use crate::site::Site;

/// What is hashed in place of each fact about something that the site does not have.
const ABSENT: i64 = -1;
/// A hello has room for 24 bits.
const MASK: u32 = 0xFF_FFFF;

pub(crate) fn of(site: &Site) -> u32 {
    let facts = [
        link_facts(site),
        node_facts(site),
        track_facts(site),
        beacon_facts(site),
    ];
    checksum(site, &facts.concat()) & MASK
}

/// A line's digest leaves out its map, so that a change of that concerns only the trains.
pub(crate) fn of_line(site: &Site) -> u32 {
    let facts = [
        link_facts(site),
        node_facts(site),
        line_track_facts(site),
        crossing_facts(site),
        block_facts(site),
    ];
    checksum(site, &facts.concat()) & MASK
}

/// The digest of a line's map: its beacons, and its restrictions.
pub(crate) fn of_map(site: &Site) -> u32 {
    let mut facts = beacon_facts(site);
    for track in &site.tracks {
        facts.push(track.restrictions.len() as i64);
        for restriction in &track.restrictions {
            facts.extend([
                restriction.from.as_mm(),
                restriction.to.as_mm(),
                restriction.speed.as_metres_per_hour(),
                restriction.ways as i64,
            ]);
        }
    }
    checksum(site, &facts) & mask(MapEdition::DIGEST_BITS)
}

fn checksum(site: &Site, facts: &[i64]) -> u32 {
    let mut bytes = Vec::new();
    for fact in facts {
        bytes.extend(fact.to_le_bytes());
    }
    bytes.extend(site.name.bytes());
    Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(&bytes)
}

fn id(site: &Site, node: usize) -> i64 {
    site.nodes[node].id.into()
}

fn link_facts(site: &Site) -> Vec<i64> {
    vec![
        site.wire.base.into(),
        site.timing.period.as_micros(),
        site.timing.gap.as_micros(),
        site.timing.timeout.as_micros(),
        site.timing.challenge.as_micros(),
    ]
}

fn node_facts(site: &Site) -> Vec<i64> {
    let mut nodes: Vec<_> = site.nodes.iter().collect();
    nodes.sort_by_key(|node| node.id);
    let mut facts = vec![nodes.len() as i64];
    for node in nodes {
        facts.push(node.id.into());
        facts.push(node.kind as i64);
        facts.extend(match node.train.map(|train| &site.trains[train]) {
            Some(train) => [
                id(site, train.klv),
                train.pulse_in_digest.as_mm(),
                train.tail_reader.into(),
            ],
            None => [ABSENT; 3],
        });
    }
    let cars = site.crossing.as_ref().and_then(|crossing| crossing.cars);
    facts.push(cars.map_or(ABSENT, |node| id(site, node)));
    facts
}

fn track_facts(site: &Site) -> Vec<i64> {
    let mut facts = vec![site.tracks.len() as i64];
    for track in &site.tracks {
        facts.push(track.ways as i64);
        facts.push(track.detection as i64);
        facts.push(track.speed.as_metres_per_hour());
        for signal in track.signals.values() {
            facts.push(signal.unwrap_or_default().as_mm());
        }
        for sensor in track.sensors.values() {
            facts.extend(match sensor {
                Some(sensor) => [
                    id(site, sensor.node),
                    sensor.from.as_mm(),
                    sensor.to.as_mm(),
                ],
                None => [ABSENT; 3],
            });
        }
    }
    facts
}

fn beacon_facts(site: &Site) -> Vec<i64> {
    let mut facts = vec![site.beacons.len() as i64];
    for beacon in &site.beacons {
        facts.extend([
            beacon.tag.number as i64,
            (beacon.tag.number >> 64) as i64,
            beacon.tag.track.slot().into(),
            beacon.tag.at.as_mm(),
            beacon.kind as i64,
            beacon.ways as i64,
            beacon.speed.as_metres_per_hour(),
        ]);
    }
    facts
}

fn line_track_facts(site: &Site) -> Vec<i64> {
    let mut facts = vec![site.tracks.len() as i64];
    for track in &site.tracks {
        facts.extend([
            track.ways as i64,
            track.detection as i64,
            track.speed.as_metres_per_hour(),
            track.from.as_mm(),
            track.to.as_mm(),
            track.lap().is_some().into(),
            track.has_buffer(Side::Low).into(),
            track.has_buffer(Side::High).into(),
            track.line_sensors.len() as i64,
        ]);
        for sensor in &track.line_sensors {
            facts.extend([
                id(site, sensor.node),
                sensor.from.as_mm(),
                sensor.to.as_mm(),
            ]);
        }
    }
    facts
}

fn crossing_facts(site: &Site) -> Vec<i64> {
    let mut facts = vec![site.line_crossings().len() as i64];
    for crossing in site.line_crossings() {
        let own = &crossing.site;
        let cars = own.crossing.as_ref().and_then(|spec| spec.cars);
        facts.extend([
            id(site, crossing.node),
            crossing.at.as_mm(),
            own.road_edge().as_mm(),
            cars.map_or(ABSENT, |node| id(site, node)),
        ]);
        facts.extend(track_facts(own));
        facts.extend(crossing.tracks.iter().map(|track| i64::from(track.slot())));
    }
    facts
}

fn block_facts(site: &Site) -> Vec<i64> {
    let mut facts = vec![site.blocks().len() as i64];
    for block in site.blocks() {
        facts.extend([
            id(site, block.node),
            block.track.slot().into(),
            block.sections.len() as i64,
            block.signals.len() as i64,
        ]);
        for section in &block.sections {
            facts.extend([section.from.as_mm(), section.to.as_mm()]);
        }
        for signal in &block.signals {
            facts.extend([
                signal.at.as_mm(),
                signal.direction as i64,
                signal
                    .overlap_length
                    .map_or(ABSENT, |length| length.as_mm()),
            ]);
        }
    }
    facts
}
