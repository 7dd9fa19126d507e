//! Who sends what, and who depends on it. The file does not say this: it follows from the site.

use railcan_protocol::message::Kind;
use railcan_protocol::wire::Address;

use super::schema::SiteTable;
use crate::file::Problem;
use crate::require;
use crate::site::Site;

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
}

pub fn connect(file: &SiteTable, site: &mut Site) -> Result<(), Problem> {
    let mut feeds = crossing_feeds(site);
    feeds.extend(train_feeds(site));
    for feed in feeds {
        let sender_id = site.nodes[feed.sender].id;
        site.nodes[feed.sender].sends.push(feed.address);
        for receiver in feed.receivers {
            site.nodes[receiver].needs.push((feed.address, sender_id));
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
    Ok(())
}

/// The crossing needs only trackside nodes, so that no train can close the road by its silence.
fn crossing_feeds(site: &Site) -> Vec<Feed> {
    let Some(crossing) = &site.crossing else {
        return Vec::new();
    };
    let mut supervisors = Vec::new();
    if site.has_signals() {
        supervisors.extend(site.trains.iter().map(|train| train.klv));
    }
    let report = Feed::of_node(site, Kind::Crossing, crossing.node, supervisors);
    let mut feeds = vec![report];
    if let Some(cars) = crossing.cars {
        feeds.push(Feed::of_node(site, Kind::Cars, cars, vec![crossing.node]));
    }
    for track in &site.tracks {
        feeds.push(Feed {
            address: Address::new(Kind::Track, track.id.slot()),
            sender: crossing.node,
            receivers: Vec::new(),
        });
        for sensor in track.all_sensors() {
            feeds.push(Feed {
                address: Address::new(Kind::Detector, sensor.config.id.slot()),
                sender: sensor.node,
                receivers: vec![crossing.node],
            });
        }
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
