//! Which edition of a line's map each node announces.

use railcan_protocol::wire::MapEdition;
use railcan_site::{Site, TrainSpec};

use super::item::{Cause, Moment};
use super::timeline::Timeline;

pub(super) struct MapFollower<'a> {
    site: &'a Site,
    /// What each node last announced.
    editions: Vec<Option<MapEdition>>,
}

impl<'a> MapFollower<'a> {
    pub fn new(site: &'a Site) -> Self {
        Self {
            site,
            editions: vec![None; site.nodes.len()],
        }
    }

    pub fn hear(&mut self, now: Moment, node: usize, edition: MapEdition, timeline: &mut Timeline) {
        // A notice carries only part of the digest.
        let in_file = MapEdition::unpack(self.site.map.unwrap_or_default().pack());
        let before = self.editions[node].replace(edition).unwrap_or(in_file);
        if edition == before {
            return;
        }
        let mut text = format!("announces {} of the map", describe(edition));
        if edition != in_file {
            text += &format!(", and this site file has {}", describe(in_file));
        }
        timeline.add(now, Cause::Service, Some(node), text);
    }

    /// A node whose edition shows that a train's is outdated, and how, in words.
    pub fn describe_conflict(&self, train: &TrainSpec) -> Option<String> {
        let own = self.editions[train.klv]?;
        let announced = self.editions.iter().enumerate();
        let (node, other) = announced
            .filter_map(|(node, edition)| Some((node, (*edition)?)))
            .find(|&(node, other)| {
                other != own && (other.number >= own.number || node == train.sensor)
            })?;
        Some(format!(
            "it has {}, and {} announces {}",
            describe(own),
            self.site.nodes[node].name,
            describe(other)
        ))
    }
}

fn describe(edition: MapEdition) -> String {
    format!("edition {} ({:05X})", edition.number, edition.digest)
}
