//! The site's digest, over only what nodes must agree on to understand each other.
//!
//! Released nodes and stored logs depend on it: for a site file of version 1 it must never change.

use crc::{CRC_32_ISO_HDLC, Crc};
use railcan_protocol::link::Timing;

use super::Site;

pub(super) fn of(site: &Site) -> u32 {
    let id = |node: usize| i64::from(site.nodes[node].id);
    let Timing {
        period,
        gap,
        timeout,
        challenge,
    } = site.timing;
    let mut facts = vec![i64::from(site.wire.base)];
    facts.extend([period, gap, timeout, challenge].map(|time| time.as_micros()));

    let mut nodes: Vec<_> = site.nodes.iter().collect();
    nodes.sort_by_key(|node| node.id);
    facts.push(nodes.len() as i64);
    for node in nodes {
        let train = node.train.map(|train| &site.trains[train]);
        facts.extend([node.id.into(), node.kind as i64]);
        facts.extend(train.map_or([-1; 3], |t| {
            [id(t.klv), t.odometer.pulse.as_mm(), t.tail_reader.into()]
        }));
    }
    facts.push(
        site.crossing
            .as_ref()
            .and_then(|crossing| crossing.cars)
            .map_or(-1, id),
    );

    facts.push(site.tracks.len() as i64);
    for track in &site.tracks {
        facts.extend([
            track.direction as i64,
            track.detection as i64,
            track.speed.as_metres_per_hour(),
        ]);
        facts.extend(
            track
                .signals
                .map(|signal| signal.unwrap_or_default().as_mm()),
        );
        for sensor in &track.sensors {
            facts.extend(
                sensor
                    .as_ref()
                    .map_or([-1; 3], |s| [id(s.node), s.from.as_mm(), s.to.as_mm()]),
            );
        }
    }
    facts.push(site.beacons.len() as i64);
    for beacon in &site.beacons {
        let tag = beacon.tag;
        facts.extend([
            tag.number as i64,
            (tag.number >> 64) as i64,
            tag.track.into(),
            tag.at.as_mm(),
        ]);
        facts.extend([
            beacon.kind as i64,
            beacon.direction as i64,
            beacon.speed.as_metres_per_hour(),
        ]);
    }

    let bytes: Vec<u8> = facts
        .into_iter()
        .flat_map(i64::to_le_bytes)
        .chain(site.name.bytes())
        .collect();
    Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(&bytes) & 0xFF_FFFF
}
