//! What is sent on a site's buses.

use railcan_protocol::link::Pace;
use railcan_protocol::message::Kind;
use railcan_protocol::units::Duration;

use super::analysis::{Burst, FrameStream};
use super::bits::priority;
use crate::site::Site;
use crate::spec::bus::BusSpec;
use crate::spec::node::NodeSpec;

/// The paces of one node's frames.
pub(super) struct NodeTraffic {
    pub urgent: Vec<Pace>,
    /// These share one lane of one frame per gap.
    pub background: Vec<Pace>,
}

impl NodeTraffic {
    pub fn of(site: &Site, node: &NodeSpec) -> Self {
        let mut kinds: Vec<Kind> = node.sends.iter().map(|address| address.kind).collect();
        for other in &site.nodes {
            if node.depends_on(other.id) {
                kinds.push(Kind::Challenge);
            }
            if other.depends_on(node.id) {
                kinds.push(Kind::Answer);
            }
        }
        kinds.push(Kind::Hello);
        let paces = kinds.into_iter().map(|kind| Pace::of(kind, &site.timing));
        let (background, urgent) = paces.partition(|pace| pace.background);
        Self { urgent, background }
    }

    /// Frames each second when nothing changes.
    pub fn resting_rate(&self) -> f64 {
        let paces = self.urgent.iter().chain(&self.background);
        rate(paces.map(|pace| pace.period))
    }

    /// The part of that which is not urgent.
    pub fn resting_background_rate(&self) -> f64 {
        rate(self.background.iter().map(|pace| pace.period))
    }
}

fn rate(intervals: impl Iterator<Item = Duration>) -> f64 {
    intervals.map(|interval| 1.0 / interval.value()).sum()
}

/// Every frame of the site at its fastest, as it reaches `bus`. A gateway is taken to forward all.
pub(super) fn own_streams(site: &Site, bus: usize, responses: &[Duration]) -> Vec<FrameStream> {
    let mut streams = Vec::new();
    for node in &site.nodes {
        let mut jitter = site.latency;
        if node.bus != bus {
            jitter += responses[node.bus] + site.gateway_delay;
        }
        let stream = |period, burst| FrameStream {
            priority: priority(site.wire.base.into(), false),
            extended: false,
            bytes: 8,
            period,
            jitter,
            burst,
        };
        let traffic = NodeTraffic::of(site, node);
        for pace in &traffic.urgent {
            streams.push(stream(pace.gap, None));
        }
        let lane_rate = rate(traffic.background.iter().map(|pace| pace.gap));
        let lane_period = Duration::micros((1e6 / lane_rate) as i64).max(site.timing.gap);
        let burst = Burst {
            extra_frames: traffic.background.len() as u32,
            gap: site.timing.gap,
        };
        streams.push(stream(lane_period, Some(burst)));
    }
    streams
}

pub(super) fn foreign_streams(bus: &BusSpec) -> Vec<FrameStream> {
    let streams = bus.foreign.iter().map(|frame| FrameStream {
        priority: priority(frame.id, frame.extended),
        extended: frame.extended,
        bytes: frame.bytes,
        period: frame.period,
        jitter: Duration::ZERO,
        burst: None,
    });
    streams.collect()
}
