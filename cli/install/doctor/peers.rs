//! Whether each of the site's nodes is heard on the bus, once, and with the same site file.

use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use railcan_log::listen::{Listener, Notice, Verdict};
use railcan_log::read::Entry;
use railcan_protocol::wire::MapEdition;
use railcan_site::{Endpoint, Site};

use super::diagnosis::Diagnosis::{self, Fix, Well};
use crate::shared::tap;

/// The bus is heard for this many periods of the link's challenge.
const PERIODS_HEARD: f64 = 3.0;
const MOST_WAITING_FRAMES: usize = 1_024;

/// Listens at `endpoint`, which is the site's bus in position `bus`.
pub fn examine(site: &Site, bus: usize, endpoint: &Endpoint) -> Vec<Diagnosis> {
    let roll_call = RollCall::hold(site, endpoint);
    let mut diagnoses = Vec::new();
    for node in 0..site.nodes.len() {
        if is_always_heard_on(site, bus, node) || roll_call.has_greeted(node) {
            diagnoses.push(roll_call.examine(node, bus, endpoint));
            diagnoses.extend(roll_call.examine_map(node));
        }
    }
    diagnoses
}

/// On a line, a gateway need only forward the nodes that some node on the bus depends on.
fn is_always_heard_on(site: &Site, bus: usize, node: usize) -> bool {
    let spec = &site.nodes[node];
    let mut here = site.nodes.iter().filter(|other| other.bus == bus);
    site.line.is_none() || spec.bus == bus || here.any(|other| other.depends_on(spec.id))
}

/// What was heard of each node.
struct RollCall<'a> {
    site: &'a Site,
    listener: Listener<'a>,
    /// The verdicts on each node's frames.
    verdicts: Vec<Vec<Verdict>>,
    /// The edition of the map that each node last announced.
    editions: Vec<Option<MapEdition>>,
}

impl<'a> RollCall<'a> {
    fn hold(site: &'a Site, endpoint: &Endpoint) -> Self {
        let entries = spawn_reader(endpoint.clone());
        let mut listener = Listener::new(site);
        let mut verdicts = vec![Vec::new(); site.nodes.len()];
        let mut editions = vec![None; site.nodes.len()];
        let seconds = site.timing.challenge.value() * PERIODS_HEARD;
        let end = Instant::now() + Duration::from_secs_f64(seconds);
        while let Some(left) = end.checked_duration_since(Instant::now())
            && let Ok(entry) = entries.recv_timeout(left)
        {
            let hearing = listener.hear(&entry);
            if let Some(ours) = hearing.ours {
                verdicts[ours.node].push(hearing.verdict);
            } else if hearing.verdict == Verdict::Ok
                && let Some(notice) = Notice::in_frame(site, &entry.frame)
            {
                editions[notice.node] = notice.edition();
            }
        }
        Self {
            site,
            listener,
            verdicts,
            editions,
        }
    }

    fn has_greeted(&self, node: usize) -> bool {
        self.verdicts[node].contains(&Verdict::Ok) || self.listener.stranger(node).is_some()
    }

    fn examine(&self, node: usize, bus: usize, endpoint: &Endpoint) -> Diagnosis {
        let own_bus = self.site.nodes[node].bus;
        let name = &self.site.nodes[node].name;
        let verdicts = &self.verdicts[node];
        if let Some(digest) = self.listener.stranger(node) {
            Fix(format!(
                "{name} has another site file, with digest {digest:06X}; copy one file to every \
                 board, and restart the nodes"
            ))
        } else if verdicts.contains(&Verdict::OtherBoot) {
            Fix(format!("two boards run as {name}; stop one"))
        } else if verdicts.contains(&Verdict::Ok) {
            Well(format!("{name} is heard"))
        } else if self.is_on_silent_train(node) {
            Well(format!(
                "{name} is not heard, nor any of its train, which may be off"
            ))
        } else if self.site.line.is_some() && own_bus != bus {
            Fix(format!(
                "{name} is not heard on {endpoint}; check that it runs, and the gateway from bus {}",
                self.site.buses[own_bus].name
            ))
        } else {
            Fix(format!(
                "{name} is not heard on {endpoint}; check that it runs, and that it is on this bus"
            ))
        }
    }

    /// A lineside controller may have an older map, since it only passes editions on.
    fn examine_map(&self, node: usize) -> Option<Diagnosis> {
        let spec = &self.site.nodes[node];
        let name = &spec.name;
        let own = MapEdition::unpack(self.site.map?.pack());
        let heard = self.editions[node].filter(|&heard| heard != own)?;
        let remedy = if heard.number > own.number {
            "this board's file is outdated, so copy the current one to it"
        } else if spec.train.is_none() {
            return None;
        } else if heard.number < own.number {
            "give its train this file, and restart its sensor node and then its KLV node"
        } else {
            "the two maps differ, so raise `edition` in the right one and give that to every train"
        };
        Some(Fix(format!(
            "{name} has edition {} of the map, and this file has edition {}; {remedy}",
            heard.number, own.number
        )))
    }

    fn is_on_silent_train(&self, node: usize) -> bool {
        let train = self.site.nodes[node].train;
        let mut nodes = self.site.nodes.iter().zip(&self.verdicts);
        train.is_some() && nodes.all(|(other, heard)| other.train != train || heard.is_empty())
    }
}

/// Reads the bus on a thread of its own, because a read of a silent bus never returns.
fn spawn_reader(endpoint: Endpoint) -> Receiver<Entry> {
    let (sender, entries) = mpsc::sync_channel(MOST_WAITING_FRAMES);
    std::thread::spawn(move || {
        for entry in tap::entries(&endpoint) {
            if sender.send(entry).is_err() {
                break;
            }
        }
    });
    entries
}
