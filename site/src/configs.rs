//! The settings with which each node runs.

use railcan_control::crossing::CrossingConfig;
use railcan_control::doors::DoorConfig;
use railcan_control::klv::KlvConfig;
use railcan_control::klv::model::Limits;
use railcan_control::map_watch::MapConfig;
use railcan_control::node::{NodeConfig, Role};
use railcan_control::pins::{input, output};
use railcan_control::sensor::SensorHubConfig;
use railcan_protocol::link::{self, NodeSet};

use crate::site::Site;
use crate::spec::crossing::CrossingSpec;
use crate::spec::node::{NodeKind, NodeSpec};
use crate::spec::terminal::Terminal;
use crate::spec::train::TrainSpec;

impl Site {
    /// The settings with which `node` runs.
    pub fn config<'a>(&'a self, node: &'a NodeSpec) -> NodeConfig<'a> {
        NodeConfig {
            link: self.link_config(node),
            role: self.role(node),
            map: self.map_config(node),
            has_motor: Terminal::is_wired_among(&node.outputs, output::MOTOR_LOWER),
            watchdog: self.watchdog,
            latency: self.latency,
        }
    }

    /// The settings of the crossing node.
    pub fn crossing_config<'a>(&self, crossing: &'a CrossingSpec) -> CrossingConfig<'a> {
        CrossingConfig {
            tracks: &crossing.tracks,
            slots: &crossing.slots,
            road: crossing.road,
            cars: crossing.cars.map(|node| self.nodes[node].id),
            policy: crossing.policy,
            min_open: crossing.min_open,
            max_wait: crossing.max_wait,
            approach_locking: crossing.approach_locking,
            go_lasts: crossing.go_lasts,
            warning: crossing.warning,
            supervisors: self.supervisors(),
            walking_stop: crossing.walking_stop,
        }
    }

    /// The settings of a train's KLV node.
    pub fn klv_config(&self, train: &TrainSpec) -> KlvConfig<'_> {
        let rules = self.supervision;
        let id = |node: usize| self.nodes[node].id;
        KlvConfig {
            sensor: id(train.sensor),
            doors: train.doors.map(id),
            crossings: &self.crossing_ids,
            roams: self.line.is_some(),
            map: self,
            tags: &self.tags,
            lookahead: self.lookahead(train),
            override_reach: self.override_reach(train),
            limits: Limits {
                max_speed: train.max_speed,
                ..rules.limits
            },
            margins: self.margins(),
            blind_reach: self.blind_reach(train),
            asking_distance: self.asking_distance(train),
            has_override: has_override(&self.nodes[train.klv]),
            has_isolation: Terminal::is_wired_among(
                &self.nodes[train.klv].inputs,
                input::IN_SERVICE,
            ),
            walking_pace: self.walking_pace(),
            alarm_lead: rules.alarm_lead,
            length: train.length,
            performance: train.performance,
            reaction: self.reaction(),
            pulse: train.odometer.pulse,
            odometer_error: train.odometer_error,
            beacon_accuracy: rules.beacon_accuracy,
            tail_reader: train.tail_reader,
            roll_away: rules.roll_away,
            lamp_test: rules.lamp_test,
            wheel_test: rules.wheel_test,
        }
    }

    /// The settings of a train's door node.
    pub fn door_config(&self, train: &TrainSpec) -> DoorConfig {
        DoorConfig {
            sensor: self.nodes[train.sensor].id,
            // A standstill ends with the second pulse, and that news may take the time-out to come.
            open_delay: train.odometer.standstill_time() * 2 + self.timing.timeout,
            worst_stop: self.klv_config(train).worst_stop(),
        }
    }

    fn role<'a>(&'a self, node: &'a NodeSpec) -> Role<'a> {
        let train = node.train.map(|train| &self.trains[train]);
        let position = self.node_with_id(node.id);
        if let Some(site) = position.and_then(|node| self.crossing_site_of(node))
            && let Some(crossing) = &site.crossing
        {
            return Role::Crossing(site.crossing_config(crossing));
        }
        if let Some(block) = position.and_then(|node| self.block_of(node)) {
            return Role::Block(block.config());
        }
        match (node.kind, train) {
            (NodeKind::Klv, Some(train)) => Role::Klv(self.klv_config(train)),
            (NodeKind::Door, Some(train)) => Role::Doors(self.door_config(train)),
            // Reading the site has made sure that each other kind has its train or its work.
            _ => Role::Sensor(SensorHubConfig {
                track_sensors: &node.track_sensors,
                odometer: train.map(|train| train.odometer),
                tags: &self.tags,
                beacon_accuracy: self.supervision.beacon_accuracy,
            }),
        }
    }

    /// The ids of the KLV nodes.
    fn supervisors(&self) -> NodeSet {
        let trains = self.trains.iter();
        trains.map(|train| self.nodes[train.klv].id).collect()
    }

    /// Only the nodes that hold a map, and the controllers that trains hear, have a part in it.
    pub(crate) fn map_config(&self, node: &NodeSpec) -> Option<MapConfig> {
        let own = self.map?;
        let mut hears = self.supervisors();
        match (node.kind, node.train) {
            (NodeKind::Crossing | NodeKind::Block, _) => {}
            (NodeKind::Klv, Some(train)) => {
                hears.remove(node.id);
                hears.insert(self.nodes[self.trains[train].sensor].id);
            }
            (NodeKind::Sensor, Some(_)) => hears = NodeSet::EMPTY,
            (NodeKind::Sensor | NodeKind::Klv, None) | (NodeKind::Door, _) => return None,
        }
        Some(MapConfig { own, hears })
    }

    fn link_config<'a>(&self, node: &'a NodeSpec) -> link::FramedConfig<'a> {
        let listeners = self
            .nodes
            .iter()
            .filter(|other| other.may_depend_on(node.id));
        link::FramedConfig {
            framing: self.wire,
            timing: self.timing,
            node: node.id,
            sends: &node.sends,
            needs: &node.needs,
            listeners: listeners.map(|listener| listener.id).collect(),
        }
    }
}

/// A node with no lines at all runs against the simulated plant, which has every button.
fn has_override(klv: &NodeSpec) -> bool {
    !klv.inputs.iter().any(Terminal::is_wired)
        || Terminal::is_wired_among(&klv.inputs, input::OVERRIDE)
}
