//! What a node logs: each change of what it publishes, and of the peers that it hears.

mod block;
mod change;
mod crossing;
mod spikes;
mod train;

use railcan_control::input::Input;
use railcan_control::map_watch::MapConflict;
use railcan_control::pins::{Pin, input};
use railcan_protocol::field::Words;
use railcan_protocol::link::{Link, NodeSet};
use railcan_protocol::message::{Health, Reject};
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{NodeKind, NodeSpec, Site};
use tracing::{info, warn};

use self::block::BlockJournal;
use self::change::{Change, store};
use self::crossing::CrossingJournal;
use self::spikes::SpikeJournal;
use self::train::TrainJournal;

/// How often rejected frames and overruns are summed up.
const SUMMARY_INTERVAL: Duration = Duration::secs(5);

/// What the log has said so far.
pub(crate) struct Journal<'a> {
    site: &'a Site,
    node: &'a NodeSpec,
    work: Work<'a>,
    spikes: SpikeJournal<'a>,
    map_conflict: Option<MapConflict>,
    peers: Peers,
    health: Health,
    rejected: [u32; Reject::ALL.len()],
    next_summary: Instant,
    /// The first summary names the peers that have not been heard since the start.
    first_summary: bool,
}

/// The peers that the link depends on now. A train's change as it runs.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Peers {
    needed: NodeSet,
    missing: NodeSet,
}

impl Peers {
    fn of(link: &Link) -> Self {
        Self {
            needed: link.senders(),
            missing: link.untrusted(),
        }
    }

    fn hears(self, id: u8) -> bool {
        self.needed.contains(id) && !self.missing.contains(id)
    }
}

/// What the log has said of the node's controller.
enum Work<'a> {
    Crossing(CrossingJournal<'a>),
    Block(BlockJournal<'a>),
    Train(TrainJournal),
    /// A sensor's states change too often to log.
    Sensing,
}

impl<'a> Work<'a> {
    fn of(site: &'a Site, position: usize) -> Self {
        let node = &site.nodes[position];
        if let Some(own) = site.crossing_site_of(position)
            && let Some(crossing) = &own.crossing
        {
            Self::Crossing(CrossingJournal::new(own, crossing))
        } else if let Some(block) = site.block_of(position) {
            Self::Block(BlockJournal::new(site, block))
        } else if node.kind == NodeKind::Sensor {
            Self::Sensing
        } else {
            Self::Train(TrainJournal::new(site, node.id))
        }
    }
}

impl<'a> Journal<'a> {
    /// The journal of the node in this position.
    pub fn new(site: &'a Site, position: usize, link: &Link, now: Instant) -> Self {
        for weakness in site.weaknesses_of(position) {
            warn!("this site has a weakness: {weakness}");
        }
        for caveat in site.caveats() {
            warn!("{caveat}");
        }
        Self {
            site,
            node: &site.nodes[position],
            work: Work::of(site, position),
            spikes: SpikeJournal::new(&site.nodes[position], now),
            map_conflict: None,
            peers: Peers::of(link),
            health: Health::default(),
            rejected: [0; _],
            next_summary: now + SUMMARY_INTERVAL,
            first_summary: true,
        }
    }

    /// Takes an input that the next step will act on.
    pub fn note_input(&mut self, event: Input) {
        if let (Work::Train(train), Input::Edge(input::OVERRIDE, _)) = (&mut self.work, event) {
            train.note_override_button();
        }
    }

    /// Logs what the last step changed.
    pub fn update(&mut self, now: Instant, link: &Link) {
        let id = self.node.id;
        self.log_peers(Peers::of(link));
        match &mut self.work {
            Work::Crossing(crossing) => crossing.update(link),
            Work::Block(block) => block.update(link),
            Work::Train(train) => train.update(link),
            Work::Sensing => {}
        }
        if now >= self.next_summary {
            self.next_summary = now + SUMMARY_INTERVAL;
            self.log_rejected_frames(link);
            self.log_health(link.published(id).unwrap_or_default());
            if self.first_summary {
                self.log_unheard_peers();
            }
            self.first_summary = false;
        }
    }

    /// Logs, now and then, how much has been ignored at each input.
    pub fn log_spikes(&mut self, now: Instant, count_at: impl Fn(Pin) -> u32) {
        self.spikes.update(now, count_at);
    }

    /// Warns once that the train's map is outdated.
    pub fn log_map(&mut self, conflict: Option<MapConflict>) {
        let Some(Change {
            after: conflict, ..
        }) = store(&mut self.map_conflict, conflict)
        else {
            return;
        };
        let sender = self.site.node_with_id(conflict.sender);
        let sender = sender.map_or("another node", |node| &self.site.nodes[node].name);
        let own = self.site.map.unwrap_or_default();
        warn!(
            "the train's map is outdated: this node has edition {} ({:05X}), and {sender} announces \
             edition {} ({:05X}). Give the train the current site file, and restart its sensor node \
             and then this one. If the map was changed without raising its edition, raise that first",
            own.number, own.digest, conflict.edition.number, conflict.edition.digest
        );
    }

    /// A peer that is no longer needed has not been lost.
    fn log_peers(&mut self, peers: Peers) {
        if peers == self.peers {
            return;
        }
        for peer in &self.site.nodes {
            let was_heard = self.peers.hears(peer.id);
            if !was_heard && peers.hears(peer.id) {
                info!("hears {}", peer.name);
            } else if was_heard && peers.missing.contains(peer.id) {
                warn!("has lost {}", peer.name);
            }
        }
        self.peers = peers;
    }

    fn log_rejected_frames(&mut self, link: &Link) {
        for (&kind, logged) in Reject::ALL.iter().zip(&mut self.rejected) {
            let new = link.rejected(kind).wrapping_sub(*logged);
            *logged = link.rejected(kind);
            // Frames before the first answer are normal, and a lost peer has a line of its own.
            if new > 0 && !matches!(kind, Reject::Untrusted | Reject::Missing) {
                warn!("rejected {new} frames as {kind}: {}", kind.meaning());
            }
        }
    }

    fn log_health(&mut self, health: Health) {
        let Site {
            watchdog, latency, ..
        } = self.site;
        if health.stalls != self.health.stalls {
            warn!("stalled for longer than the watchdog's {watchdog}, and went restrictive");
        } else if health.overruns != self.health.overruns {
            warn!(
                "a control step came more than {latency} late; `railcan doctor` measures this board"
            );
        }
        self.health = health;
    }

    fn log_unheard_peers(&self) {
        let nodes = self.site.nodes.iter();
        let unheard = nodes.filter(|peer| self.peers.missing.contains(peer.id));
        let names: Vec<&str> = unheard.map(|peer| peer.name.as_str()).collect();
        if names.is_empty() {
            return;
        }
        let names = names.join(", ");
        if self.peers.missing == self.peers.needed {
            warn!(
                "hears none of its peers ({names}); check that they run, and that this is their bus"
            );
        } else {
            warn!("does not hear {names}");
        }
    }
}
