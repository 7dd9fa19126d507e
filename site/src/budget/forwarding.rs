//! Which of a site's frames reach which bus.
//!
//! On a site of one crossing, a gateway is taken to forward all. On a line it forwards only the
//! identifiers that some node on the far bus listens to at that moment.

use railcan_protocol::message::Kind;
use railcan_protocol::units::Duration;

use super::analysis::FrameStream;
use super::following::most_followed;
use super::traffic::{Flow, NodeTraffic};
use crate::site::Site;
use crate::spec::node::{NodeKind, NodeSpec};

/// Where some frames on a bus come from.
#[derive(Clone, Debug)]
enum Origin {
    /// A node on that bus.
    Local,
    /// A node on this other bus.
    Remote(usize),
    /// Whichever controller a train follows now, on any of these other buses.
    Followed {
        buses: Vec<usize>,
        /// Whether the train can drop one controller for another.
        changes: bool,
    },
}

/// One sender's part of a bus's traffic.
#[derive(Clone, Debug)]
struct Share {
    origin: Origin,
    traffic: NodeTraffic,
}

/// All the site's frames on one bus.
pub(super) struct BusTraffic {
    shares: Vec<Share>,
}

impl BusTraffic {
    /// That of each of a site's buses.
    pub fn of_all(site: &Site) -> Vec<Self> {
        let senders: Vec<Sender<'_>> = (site.nodes.iter())
            .map(|node| Sender::new(site, node))
            .collect();
        let buses = 0..site.buses.len();
        buses.map(|bus| Self::of(site, &senders, bus)).collect()
    }

    fn of(site: &Site, senders: &[Sender<'_>], bus: usize) -> Self {
        let mut shares = Vec::new();
        for sender in senders {
            let share = if sender.node.bus == bus {
                Share {
                    origin: Origin::Local,
                    traffic: NodeTraffic::of(site, sender.flows.iter().copied()),
                }
            } else {
                Share {
                    origin: Origin::Remote(sender.node.bus),
                    traffic: NodeTraffic::of(site, sender.always_forwarded(site, bus)),
                }
            };
            if !share.traffic.is_empty() {
                shares.push(share);
            }
        }
        shares.extend(followed_controllers(site, senders, bus));
        Self { shares }
    }

    /// All that each node on this bus sends, in the site's order.
    pub fn local(&self) -> impl Iterator<Item = &NodeTraffic> {
        let shares = self.shares.iter();
        let local = shares.filter(|share| matches!(share.origin, Origin::Local));
        local.map(|share| &share.traffic)
    }

    /// Frames each second when nothing changes.
    pub fn resting_rate(&self) -> f64 {
        let shares = self.shares.iter();
        shares.map(|share| share.traffic.resting_rate()).sum()
    }

    /// Every frame at its fastest, when the site's buses have these response times.
    pub fn streams(&self, site: &Site, responses: &[Duration]) -> Vec<FrameStream> {
        let way_from = |bus: usize| responses[bus] + site.gateway_delay;
        let mut streams = Vec::new();
        for share in &self.shares {
            let way = match &share.origin {
                Origin::Local => Duration::ZERO,
                Origin::Remote(bus) => way_from(*bus),
                Origin::Followed { buses, changes } => {
                    let slowest = buses.iter().copied().map(way_from).max();
                    // One controller's last frame and the next one's first keep no gap.
                    let handover = site.timing.gap * i64::from(*changes);
                    slowest.unwrap_or_default() + handover
                }
            };
            streams.extend(share.traffic.streams(site, site.latency + way));
        }
        streams
    }
}

/// A node, and all that it sends.
struct Sender<'a> {
    node: &'a NodeSpec,
    flows: Vec<Flow>,
}

impl<'a> Sender<'a> {
    fn new(site: &Site, node: &'a NodeSpec) -> Self {
        let flows = Flow::all_of(site, node);
        Self { node, flows }
    }

    /// What reaches another bus wherever the trains are.
    fn always_forwarded(&self, site: &Site, bus: usize) -> Vec<Flow> {
        let mut flows = self.flows.clone();
        if site.line.is_some() {
            let there: Vec<&NodeSpec> = site.nodes.iter().filter(|node| node.bus == bus).collect();
            flows.retain(|&flow| there.iter().any(|node| self.is_heard_by(site, node, flow)));
        }
        flows
    }

    /// A node's challenges all have one identifier, and so have its answers. So a node that listens
    /// for its own gets those of the others too.
    fn is_heard_by(&self, site: &Site, receiver: &NodeSpec, flow: Flow) -> bool {
        let id = self.node.id;
        let overhears = receiver.kind == NodeKind::Crossing && self.node.kind == NodeKind::Klv;
        match flow {
            Flow::State(address) if address.kind == Kind::Position => overhears,
            Flow::State(address) => receiver.needs.contains(&(address, id)),
            Flow::Challenge => self.node.may_depend_on(receiver.id),
            Flow::Answer => receiver.depends_on(id),
            Flow::Hello => {
                overhears || receiver.depends_on(id) || self.node.may_depend_on(receiver.id)
            }
            Flow::MapNotice => site
                .map_config(receiver)
                .is_some_and(|map| map.hears.contains(id)),
        }
    }

    /// What a train that follows this controller hears of it.
    fn heard_while_followed(&self) -> impl Iterator<Item = Flow> + Clone {
        self.flows.iter().copied().filter(|flow| match flow {
            Flow::State(address) => address.kind == Kind::Crossing,
            Flow::Challenge => false,
            Flow::Answer | Flow::Hello | Flow::MapNotice => true,
        })
    }
}

/// A share for each controller on another bus that the trains on `bus` can follow at one time. Any
/// of them may be followed, so each share is as large as the busiest one's.
fn followed_controllers(site: &Site, senders: &[Sender<'_>], bus: usize) -> Vec<Share> {
    let here = site.nodes.iter().filter(|node| node.bus == bus);
    let may_be_followed = |sender: &&Sender<'_>| {
        let mut followers = here.clone();
        sender.node.bus != bus && followers.any(|node| node.may_follow.contains(&sender.node.id))
    };
    let candidates: Vec<&Sender<'_>> = senders.iter().filter(may_be_followed).collect();
    let heard = candidates
        .iter()
        .map(|sender| sender.heard_while_followed());
    let Some(busiest) = heard.max_by_key(|flows| flows.clone().count()) else {
        return Vec::new();
    };
    let at_one_time: usize = here.map(|node| most_followed(site, node)).sum();
    let share = Share {
        origin: Origin::Followed {
            buses: candidates.iter().map(|sender| sender.node.bus).collect(),
            changes: at_one_time < candidates.len(),
        },
        traffic: NodeTraffic::of(site, busiest),
    };
    vec![share; at_one_time.min(candidates.len())]
}
