//! The site's digest, over only what nodes must agree on to understand each other.
//!
//! Released nodes and stored logs depend on it: for a site file of version 1 it must never change.

use crc::{CRC_32_ISO_HDLC, Crc};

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
    let mut bytes = Vec::new();
    for fact in facts.concat() {
        bytes.extend(fact.to_le_bytes());
    }
    bytes.extend(site.name.bytes());
    Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(&bytes) & MASK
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
                train.odometer.pulse.as_mm(),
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
