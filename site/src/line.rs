//! Finding a site's crossings and block controllers, whether or not it is a line.

use railcan_control::block::Bounds;

use crate::site::Site;
use crate::spec::block::BlockSpec;
use crate::spec::line::LineCrossing;
use crate::spec::node::NodeKind;
use crate::spec::track::SensorSpec;

impl Site {
    /// The crossings of a line. A site of one crossing has none of these.
    pub fn line_crossings(&self) -> &[LineCrossing] {
        self.line.as_ref().map_or(&[], |line| &line.crossings)
    }

    /// The block controllers.
    pub fn blocks(&self) -> &[BlockSpec] {
        self.line.as_ref().map_or(&[], |line| &line.blocks)
    }

    /// Each crossing as a site of its own, which for a site of one crossing is that site.
    pub fn crossing_sites(&self) -> impl Iterator<Item = &Site> {
        let only = self.crossing.iter().map(move |_| self);
        only.chain(self.line_crossings().iter().map(|crossing| &crossing.site))
    }

    /// The site of the crossing that the node in this position works.
    pub fn crossing_site_of(&self, node: usize) -> Option<&Site> {
        let mut sites = self.crossing_sites();
        sites.find(|site| site.crossing.as_ref().is_some_and(|spec| spec.node == node))
    }

    /// The block signals that the node in this position works.
    pub fn block_of(&self, node: usize) -> Option<&BlockSpec> {
        self.blocks().iter().find(|block| block.node == node)
    }

    /// The positions of the crossing and block nodes.
    pub fn controllers(&self) -> impl Iterator<Item = usize> {
        let kinds = self.nodes.iter().map(|node| node.kind).enumerate();
        kinds.filter_map(|(position, kind)| {
            matches!(kind, NodeKind::Crossing | NodeKind::Block).then_some(position)
        })
    }

    /// The track sensor in this slot on the wire.
    pub fn sensor_in_slot(&self, slot: u8) -> Option<&SensorSpec> {
        self.sensors().find(|sensor| sensor.config.slot == slot)
    }

    /// The track sensors that the controller in this position depends on.
    pub fn sensors_heard_by(&self, node: usize) -> Vec<&SensorSpec> {
        let mut slots = Vec::new();
        if let Some(crossing) = self.crossing_site_of(node) {
            slots.extend(crossing.sensors().map(|sensor| sensor.config.slot));
        }
        for section in self.block_of(node).iter().flat_map(|block| &block.sections) {
            match section.config.bounds {
                Bounds::Counters { low, high } => slots.extend(low.into_iter().chain(high)),
                Bounds::Circuit(slot) => slots.push(slot),
            }
        }
        let sensors = self.sensors();
        sensors
            .filter(|sensor| slots.contains(&sensor.config.slot))
            .collect()
    }

    /// What a line's crossings have in common: its link, nodes, rules and trains.
    pub(crate) fn without_tracks(&self) -> Self {
        Self {
            name: self.name.clone(),
            model: self.model,
            wire: self.wire,
            map: None,
            timing: self.timing,
            watchdog: self.watchdog,
            latency: self.latency,
            gateway_delay: self.gateway_delay,
            deadlines: self.deadlines,
            buses: self.buses.clone(),
            nodes: self.nodes.clone(),
            crossing: None,
            line: None,
            tracks: Vec::new(),
            conditions: Vec::new(),
            beacons: Vec::new(),
            routes: Vec::new(),
            supervision: self.supervision,
            trains: self.trains.clone(),
            tags: Vec::new(),
            crossing_ids: Vec::new(),
            shortfalls: Vec::new(),
            doubtful_figures: Vec::new(),
        }
    }
}
