//! Who sends what, and who depends on it. The file does not say this: it follows from the site.

use railcan_control::block::NextSignal;
use railcan_protocol::message::Kind;
use railcan_protocol::wire::Address;

use super::schema::SiteTable;
use crate::file::Problem;
use crate::require;
use crate::site::Site;
use crate::spec::block::BlockSpec;
use crate::spec::track::SensorSpec;

/// A link answers the challenges of so many nodes.
const MOST_LISTENERS: usize = 32;

/// One state, and the positions of the nodes that send and need it.
struct Feed {
    address: Address,
    sender: usize,
    receivers: Vec<usize>,
}

impl Feed {
    /// A state whose slot is its sender's id.
    fn of_node(site: &Site, kind: Kind, sender: usize, receivers: Vec<usize>) -> Self {
        Self {
            address: Address::new(kind, site.nodes[sender].id),
            sender,
            receivers,
        }
    }

    fn of_sensor(sensor: &SensorSpec, controller: usize) -> Self {
        Self {
            address: Address::new(Kind::Detector, sensor.config.slot),
            sender: sensor.node,
            receivers: vec![controller],
        }
    }

    /// What a controller makes of a track or a section. No node depends on that.
    fn of_report(slot: u8, controller: usize) -> Self {
        Self {
            address: Address::new(Kind::Track, slot),
            sender: controller,
            receivers: Vec::new(),
        }
    }
}

pub fn connect(file: &SiteTable, site: &mut Site) -> Result<(), Problem> {
    let mut feeds = Vec::new();
    for crossing in site.crossing_sites() {
        feeds.extend(crossing_feeds(site, crossing));
    }
    for block in site.blocks() {
        feeds.extend(block_feeds(site, block));
    }
    feeds.extend(train_feeds(site));
    for feed in feeds {
        let sender_id = site.nodes[feed.sender].id;
        // A sensor that serves several controllers is still sent once.
        if !site.nodes[feed.sender].sends.contains(&feed.address) {
            site.nodes[feed.sender].sends.push(feed.address);
        }
        for receiver in feed.receivers {
            site.nodes[receiver].needs.push((feed.address, sender_id));
        }
    }
    let crossings = site.crossing_sites().flat_map(|own| &own.crossing);
    site.crossing_ids = crossings.map(|spec| site.nodes[spec.node].id).collect();
    if site.line.is_some() {
        let controllers: Vec<u8> = site.controllers().map(|node| site.nodes[node].id).collect();
        for train in &site.trains {
            site.nodes[train.klv].may_follow.clone_from(&controllers);
        }
    }
    for track in &site.tracks {
        for sensor in track.all_sensors() {
            site.nodes[sensor.node].track_sensors.push(sensor.config);
        }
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
    for (node, table) in site.nodes.iter().zip(&file.node) {
        let listeners = site
            .nodes
            .iter()
            .filter(|other| other.may_depend_on(node.id));
        require!(
            listeners.count() <= MOST_LISTENERS,
            table.span(),
            "more than {MOST_LISTENERS} nodes depend on {:?}; give some of its sensors to another node",
            node.name
        );
    }
    Ok(())
}

/// The crossing needs only trackside nodes, so that no train can close the road by its silence.
/// On a line, trains hear it only while they are near.
fn crossing_feeds(site: &Site, own: &Site) -> Vec<Feed> {
    let Some(crossing) = &own.crossing else {
        return Vec::new();
    };
    let mut supervisors = Vec::new();
    if site.has_signals() && site.line.is_none() {
        supervisors.extend(site.trains.iter().map(|train| train.klv));
    }
    let report = Feed::of_node(site, Kind::Crossing, crossing.node, supervisors);
    let mut feeds = vec![report];
    if let Some(cars) = crossing.cars {
        feeds.push(Feed::of_node(site, Kind::Cars, cars, vec![crossing.node]));
    }
    for (track, slots) in own.tracks.iter().zip(&crossing.slots) {
        feeds.push(Feed::of_report(slots.report, crossing.node));
        let sensors = track.all_sensors();
        feeds.extend(sensors.map(|sensor| Feed::of_sensor(sensor, crossing.node)));
    }
    feeds
}

/// A block controller needs its sensors, and any node whose signal one of its own repeats.
fn block_feeds(site: &Site, block: &BlockSpec) -> Vec<Feed> {
    let id = site.nodes[block.node].id;
    let repeats_it = |other: &&BlockSpec| {
        let mut nexts = other.signals.iter().map(|signal| signal.config.next);
        nexts.any(|next| matches!(next, NextSignal::Remote { node, .. } if node == id))
    };
    let behind = site.blocks().iter().filter(repeats_it);
    let receivers = behind.map(|other| other.node).collect();
    let mut feeds = vec![Feed::of_node(site, Kind::Crossing, block.node, receivers)];
    for section in &block.sections {
        feeds.push(Feed::of_report(section.config.report_slot, block.node));
    }
    for sensor in site.sensors_heard_by(block.node) {
        feeds.push(Feed::of_sensor(sensor, block.node));
    }
    feeds
}

fn train_feeds(site: &Site) -> Vec<Feed> {
    let mut feeds = Vec::new();
    let mut add = |kind, sender, receivers| {
        feeds.push(Feed::of_node(site, kind, sender, receivers));
    };
    for train in &site.trains {
        let controllers = train.doors.into_iter().chain([train.klv]).collect();
        add(Kind::Odometer, train.sensor, controllers);
        add(Kind::HeadTag, train.sensor, vec![train.klv]);
        if train.tail_reader {
            add(Kind::TailTag, train.sensor, vec![train.klv]);
        }
        if let Some(doors) = train.doors {
            add(Kind::Doors, doors, vec![train.klv]);
        }
        for kind in [Kind::Brake, Kind::Cab, Kind::Position] {
            add(kind, train.klv, Vec::new());
        }
    }
    feeds
}
