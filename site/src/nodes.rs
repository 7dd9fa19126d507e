//! The `[[node]]` tables, and what each node sends, needs and runs.

use std::path::PathBuf;

use railcan_control::node::{Config, Role};
use railcan_control::sensor::{self, detector};
use railcan_protocol::link;
use railcan_protocol::message::Kind;
use railcan_protocol::wire::{Address, SLOTS};
use railcan_protocol::words;

use super::names::{declare, refer};
use super::{Site, Terminal, schema};
use crate::file::{Problem, Spanned};
use crate::require;

words! {
    /// The four programs.
    NodeKind {
        /// Track sensors and waiting cars, or a train's odometer and tag readers.
        Sensor = "sensor",
        /// Speed supervision on a train.
        Klv = "klv",
        /// A train's door interlock.
        Door = "door",
        /// The level-crossing controller.
        Crossing = "crossing",
    }
}

/// A node.
#[derive(Clone, Debug, Default)]
pub struct Node {
    /// Its name.
    pub name: String,
    /// Its program.
    pub kind: NodeKind,
    /// Its id on the wire.
    pub id: u8,
    /// The position of its bus in the site's list.
    pub bus: usize,
    /// The position of its train in the site's list.
    pub train: Option<usize>,
    /// The serial devices of the tag readers at head and tail.
    pub readers: [Option<PathBuf>; 2],
    /// Their speed.
    pub baud: u32,
    /// Its inputs.
    pub inputs: Vec<Terminal>,
    /// Its outputs.
    pub outputs: Vec<Terminal>,
    /// The states that it sends.
    pub sends: Vec<Address>,
    /// The states that it depends on, each with its sender's id.
    pub needs: Vec<(Address, u8)>,
    detectors: Vec<detector::Config>,
}

impl Node {
    /// Whether it depends on the node with this id.
    pub fn depends_on(&self, id: u8) -> bool {
        self.needs.iter().any(|&(_, sender)| sender == id)
    }
}

pub(super) fn read(file: &schema::Site, site: &Site) -> Result<Vec<Node>, Problem> {
    let mut nodes: Vec<Node> = Vec::new();
    for table in &file.node {
        let (node, span) = (table.get_ref(), table.span());
        let name = declare("node", &node.name, nodes.iter().map(|node| &node.name))?;
        let (id, kind) = (*node.id.get_ref(), node.kind.0);
        require!(
            id < SLOTS,
            node.id.span(),
            "a node's id is 0 to {}",
            SLOTS - 1
        );
        if let Some(other) = nodes.iter().find(|other| other.id == id) {
            let message = format!(
                "{name:?} and {:?} both have id {id}, so their identifiers clash",
                other.name
            );
            return Err(Problem::new(
                node.id.span(),
                message + "; give one an id that no node has",
            ));
        }
        require!(
            node.bus.is_some() || site.buses.len() == 1,
            span,
            "say which bus {name:?} is on: bus = \"...\""
        );
        let bus = node
            .bus
            .as_ref()
            .map(|bus| refer("bus", bus, site.buses.iter().map(|bus| &bus.name)));
        let trains = || {
            file.train
                .iter()
                .map(|train| train.get_ref().name.get_ref())
        };
        let train = node
            .train
            .as_ref()
            .map(|train| refer("train", train, trains()))
            .transpose()?;
        let onboard = matches!(kind, NodeKind::Klv | NodeKind::Door);
        require!(
            !onboard || train.is_some(),
            span,
            "say which train {name:?} is on: train = \"...\""
        );
        require!(
            kind != NodeKind::Crossing || train.is_none(),
            span,
            "a crossing is on no train; remove `train`"
        );
        let alone = kind == NodeKind::Sensor && train.is_none();
        let second = !alone
            && nodes
                .iter()
                .any(|other| (other.kind, other.train) == (kind, train));
        require!(
            !second,
            span,
            "{name:?} is a second {kind} node; a site has one crossing, and a train one of each"
        );
        let readers = [node.reader.clone(), node.tail_reader.clone()];
        let reads = kind == NodeKind::Sensor && train.is_some();
        require!(
            reads || readers == [None, None],
            span,
            "only a train's sensor node has tag readers"
        );
        let (bus, baud) = (bus.transpose()?.unwrap_or(0), node.baud.unwrap_or(9_600));
        nodes.push(Node {
            name,
            kind,
            id,
            bus,
            train,
            readers,
            baud,
            ..Node::default()
        });
    }
    require!(
        !nodes.is_empty(),
        0..0,
        "the site has no nodes; add a [[node]] table"
    );
    Ok(nodes)
}

/// The position of the trackside sensor node with this name.
pub(super) fn trackside(name: &Spanned<String>, site: &Site) -> Result<usize, Problem> {
    let index = refer("node", name, site.nodes.iter().map(|node| &node.name))?;
    let fits = site.nodes[index].kind == NodeKind::Sensor && site.nodes[index].train.is_none();
    require!(
        fits,
        name.span(),
        "{:?} cannot read this; name a sensor node that is on no train",
        name.get_ref()
    );
    Ok(index)
}

/// Works out who sends what, and who depends on it.
pub(super) fn connect(file: &schema::Site, site: &mut Site) -> Result<(), Problem> {
    let mut streams: Vec<(Address, usize, Vec<usize>)> = Vec::new();
    let ids: Vec<u8> = site.nodes.iter().map(|node| node.id).collect();
    let own = |kind, node: usize, to| (Address::new(kind, ids[node]), node, to);
    if let Some(crossing) = &site.crossing {
        let trains = site
            .trains
            .iter()
            .filter(|_| site.has_signals())
            .map(|train| train.klv);
        streams.push(own(Kind::Crossing, crossing.node, trains.collect()));
        streams.extend(
            crossing
                .cars
                .map(|node| own(Kind::Cars, node, vec![crossing.node])),
        );
        for (number, track) in (0..).zip(&site.tracks) {
            streams.push((Address::new(Kind::Track, number), crossing.node, vec![]));
            for sensor in track.sensors.iter().flatten() {
                streams.push((
                    Address::new(Kind::Detector, sensor.config.slot),
                    sensor.node,
                    vec![crossing.node],
                ));
                site.nodes[sensor.node].detectors.push(sensor.config);
            }
        }
    }
    for train in &site.trains {
        streams.push(own(
            Kind::Odometer,
            train.sensor,
            train.doors.into_iter().chain([train.klv]).collect(),
        ));
        streams.push(own(Kind::HeadTag, train.sensor, vec![train.klv]));
        streams.extend(
            train
                .tail_reader
                .then(|| own(Kind::TailTag, train.sensor, vec![train.klv])),
        );
        streams.extend(
            train
                .doors
                .map(|node| own(Kind::Doors, node, vec![train.klv])),
        );
        streams.extend(
            [Kind::Brake, Kind::Cab, Kind::Position].map(|kind| own(kind, train.klv, vec![])),
        );
    }
    for (address, sender, receivers) in streams {
        site.nodes[sender].sends.push(address);
        receivers
            .into_iter()
            .for_each(|receiver| site.nodes[receiver].needs.push((address, ids[sender])));
    }
    for (node, table) in site.nodes.iter_mut().zip(&file.node) {
        require!(
            !node.sends.is_empty(),
            table.span(),
            "{:?} has nothing to sense; name it in a sensor",
            node.name
        );
        node.sends.push(Address::new(Kind::Health, node.id));
    }
    Ok(())
}

impl Site {
    /// The settings with which `node` runs.
    pub fn config<'a>(&'a self, node: &'a Node) -> Config<'a> {
        let train = node.train.map(|train| &self.trains[train]);
        let role = match (node.kind, train, &self.crossing) {
            (NodeKind::Klv, Some(train), _) => Role::Klv(self.klv_config(train)),
            (NodeKind::Door, Some(train), _) => Role::Doors(self.door_config(train)),
            (NodeKind::Crossing, _, Some(crossing)) => {
                Role::Crossing(self.crossing_config(crossing))
            }
            _ => Role::Sensor(sensor::Config {
                detectors: &node.detectors,
                odometer: train.map(|train| train.odometer),
                tags: &self.tags,
                beacon_accuracy: self.supervision.beacon_accuracy,
            }),
        };
        let listeners = self.nodes.iter().filter(|other| other.depends_on(node.id));
        let link = link::Config {
            wire: self.wire,
            timing: self.timing,
            node: node.id,
            sends: &node.sends,
            needs: &node.needs,
            listeners: listeners.fold(0, |bits, other| bits | 1 << other.id),
        };
        Config {
            link,
            role,
            watchdog: self.watchdog,
            latency: self.latency,
        }
    }

    /// The position of the node that sends frames with this address.
    pub fn sender(&self, address: Address) -> Option<usize> {
        match address.kind {
            Kind::Hello | Kind::Challenge | Kind::Answer => self.node_with_id(address.slot),
            _ => self
                .nodes
                .iter()
                .position(|node| node.sends.contains(&address)),
        }
    }
}
