//! Whether each of the site's nodes is heard on the bus, once, and with the same site file.

use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use railcan_log::listen::{Listener, Verdict};
use railcan_log::read::Entry;
use railcan_site::{Endpoint, Site};

use super::diagnosis::Diagnosis::{self, Fix, Well};
use crate::shared::tap;

/// The bus is heard for this many periods of the link's challenge.
const PERIODS_HEARD: f64 = 3.0;
const MOST_WAITING_FRAMES: usize = 1_024;

pub fn examine(site: &Site, endpoint: &Endpoint) -> Vec<Diagnosis> {
    let roll_call = RollCall::hold(site, endpoint);
    (0..site.nodes.len())
        .map(|node| roll_call.examine(node, endpoint))
        .collect()
}

/// What was heard of each node.
struct RollCall<'a> {
    site: &'a Site,
    listener: Listener<'a>,
    /// The verdicts on each node's frames.
    verdicts: Vec<Vec<Verdict>>,
}

impl<'a> RollCall<'a> {
    fn hold(site: &'a Site, endpoint: &Endpoint) -> Self {
        let entries = spawn_reader(endpoint.clone());
        let mut listener = Listener::new(site);
        let mut verdicts = vec![Vec::new(); site.nodes.len()];
        let seconds = site.timing.challenge.value() * PERIODS_HEARD;
        let end = Instant::now() + Duration::from_secs_f64(seconds);
        while let Some(left) = end.checked_duration_since(Instant::now())
            && let Ok(entry) = entries.recv_timeout(left)
        {
            let hearing = listener.hear(&entry);
            if let Some(ours) = hearing.ours {
                verdicts[ours.node].push(hearing.verdict);
            }
        }
        Self {
            site,
            listener,
            verdicts,
        }
    }

    fn examine(&self, node: usize, endpoint: &Endpoint) -> Diagnosis {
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
        } else {
            Fix(format!(
                "{name} is not heard on {endpoint}; check that it runs, and that it is on this bus"
            ))
        }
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
