//! What a node logs: each change of what it publishes, and of the peers that it hears.

use railcan_control::map_watch::MapConflict;
use railcan_protocol::field::Words;
use railcan_protocol::link::{Link, NodeSet};
use railcan_protocol::message::{
    Alarm, Brake, Crossing, Doors, Health, Mode, PositionRequest, Reason, Reject, TrackStatus,
};
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{NodeKind, NodeSpec, Site, TrackId, TrackSpec};
use tracing::{info, warn};

/// How often rejected frames and overruns are summed up.
const SUMMARY_INTERVAL: Duration = Duration::secs(5);

/// What the log has said so far.
pub(crate) struct Journal<'a> {
    site: &'a Site,
    node: &'a NodeSpec,
    crossing: Option<Crossing>,
    tracks: [Option<TrackStatus>; TrackId::COUNT],
    brake: Option<Brake>,
    doors: Option<Doors>,
    needs_road: bool,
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

/// A published message that differs from the last one.
struct Change<M> {
    before: Option<M>,
    after: M,
}

/// Stores what is published now, and returns the change if there is one.
fn store<M: Copy + PartialEq>(stored: &mut Option<M>, published: Option<M>) -> Option<Change<M>> {
    let before = *stored;
    *stored = published;
    if published == before {
        return None;
    }
    published.map(|after| Change { before, after })
}

impl<'a> Journal<'a> {
    pub fn new(site: &'a Site, node: &'a NodeSpec, link: &Link, now: Instant) -> Self {
        for weakness in site.weaknesses() {
            let is_its_own = match node.kind {
                NodeKind::Crossing | NodeKind::Block => weakness.track.is_some(),
                NodeKind::Klv => weakness.train == node.train,
                NodeKind::Door | NodeKind::Sensor => false,
            };
            if is_its_own {
                warn!("this site has a weakness: {weakness}");
            }
        }
        Self {
            site,
            node,
            crossing: None,
            tracks: [None; _],
            brake: None,
            doors: None,
            needs_road: false,
            map_conflict: None,
            peers: Peers::of(link),
            health: Health::default(),
            rejected: [0; _],
            next_summary: now + SUMMARY_INTERVAL,
            first_summary: true,
        }
    }

    /// Logs what the last step changed.
    pub fn update(&mut self, now: Instant, link: &Link) {
        let id = self.node.id;
        self.log_peers(Peers::of(link));
        if let Some(change) = store(&mut self.crossing, link.published(id)) {
            log_crossing(self.site, change);
        }
        if self.crossing.is_some() {
            for (track, stored) in self.site.tracks.iter().zip(&mut self.tracks) {
                if let Some(change) = store(stored, link.published(track.id.slot())) {
                    log_track(self.site, track, change);
                }
            }
        }
        if let Some(change) = store(&mut self.brake, link.published(id)) {
            log_brake(change);
        }
        if let Some(change) = store(&mut self.doors, link.published(id)) {
            log_doors(change.after);
        }
        let request: PositionRequest = link.published(id).unwrap_or_default();
        if request.needs_road && !self.needs_road {
            warn!("asks the crossing to close the road");
        }
        self.needs_road = request.needs_road;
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

fn log_crossing(site: &Site, Change { before, after }: Change<Crossing>) {
    if before.is_none_or(|before| before.road != after.road || before.policy != after.policy) {
        info!(policy = %after.policy, "road {}", after.road);
    }
    let before = before.unwrap_or_default();
    match after.alarm {
        alarm if alarm == before.alarm => {}
        Alarm::None => info!("the alarm is over"),
        alarm => warn!("alarm {alarm}: {}", alarm.meaning()),
    }
    for route in &site.routes {
        let go = route.signal_id().shows_go(after);
        if go != route.signal_id().shows_go(before) {
            let track = &site.track_of(route).name;
            let aspect = if go { "go" } else { "halt" };
            info!("the {} signal of {track} shows {aspect}", route.direction);
        }
    }
}

fn log_track(site: &Site, track: &TrackSpec, change: Change<TrackStatus>) {
    let awaited_sweep = change.before.is_some_and(|before| before.awaits_sweep);
    if change.after.awaits_sweep && !awaited_sweep {
        warn!("{}", track.describe_preparation());
    }
    let condition_low = change.after.condition_low;
    if condition_low != change.before.is_some_and(|before| before.condition_low) {
        info!("{}", site.describe_conditions(track, condition_low));
    }
    let before = change.before.map(|before| before.report);
    let after = change.after.report;
    if let Some(before) = before {
        if before.resets != after.resets {
            warn!("track {} was reset by the operator", track.name);
        } else if before.refusals != after.refusals {
            warn!("{}", track.describe_refusal());
        }
    }
    if before.is_some_and(|was| was.state == after.state && was.holds_gate == after.holds_gate) {
        return;
    }
    let words = site.describe_track(track.id, after);
    if after.state.in_doubt() {
        warn!("{words}");
    } else {
        info!("{words}");
    }
}

fn log_brake(Change { before, after }: Change<Brake>) {
    match after.reason {
        reason if before.is_some_and(|before| before.reason == reason) => {}
        Reason::None => info!("brake released"),
        reason => warn!("brake on, {reason}: {}", reason.meaning()),
    }
    let before = before.unwrap_or_default();
    if after.mode == Mode::Override && before.mode != Mode::Override {
        warn!(
            "override: the driver may move at {} with no go",
            after.limit
        );
    } else if after.mode != before.mode || after.limit != before.limit {
        info!(mode = %after.mode, "limit {}", after.limit);
    }
    if after.ground_fault && !before.ground_fault {
        warn!("ground fault: a beacon was missed, unknown or out of place");
    }
}

fn log_doors(doors: Doors) {
    let Doors {
        open,
        closed,
        bell,
        assist,
        traction,
        obstructed,
        ..
    } = doors;
    info!(open, closed, bell, assist, traction, obstructed, "doors");
}
