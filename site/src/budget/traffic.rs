//! What each node sends, and how fast.

use railcan_protocol::link::Pace;
use railcan_protocol::message::Kind;
use railcan_protocol::units::Duration;
use railcan_protocol::wire::{Address, Format};

use super::analysis::{Burst, FrameStream};
use super::bits::priority;
use super::following::most_followed;
use crate::site::Site;
use crate::spec::bus::BusSpec;
use crate::spec::node::NodeSpec;

/// One series of a node's frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flow {
    State(Address),
    /// Its challenges to one sender.
    Challenge,
    /// Its answers to one listener.
    Answer,
    Hello,
    MapNotice,
}

impl Flow {
    /// All that a node sends at one time, when it has the most to send.
    pub fn all_of(site: &Site, node: &NodeSpec) -> Vec<Self> {
        let mut flows: Vec<Self> = node.sends.iter().copied().map(Self::State).collect();
        for other in &site.nodes {
            if node.depends_on(other.id) {
                flows.push(Self::Challenge);
            }
            if other.may_depend_on(node.id) {
                flows.push(Self::Answer);
            }
        }
        flows.extend(vec![Self::Challenge; most_followed(site, node)]);
        flows.push(Self::Hello);
        if site.map_config(node).is_some() {
            flows.push(Self::MapNotice);
        }
        flows
    }

    fn pace(self, site: &Site) -> Pace {
        let timing = &site.timing;
        match self {
            Self::State(address) => Pace::of(address.kind, timing),
            Self::Challenge => Pace::of(Kind::Challenge, timing),
            Self::Answer => Pace::of(Kind::Answer, timing),
            Self::Hello => Pace::of(Kind::Hello, timing),
            Self::MapNotice => Pace {
                period: timing.challenge,
                gap: timing.challenge,
                background: true,
            },
        }
    }
}

/// The paces of some or all of one node's frames.
#[derive(Clone, Debug)]
pub(super) struct NodeTraffic {
    pub urgent: Vec<Pace>,
    /// These share one lane of one frame per gap.
    pub background: Vec<Pace>,
}

impl NodeTraffic {
    pub fn of(site: &Site, flows: impl IntoIterator<Item = Flow>) -> Self {
        let paces = flows.into_iter().map(|flow| flow.pace(site));
        let (background, urgent) = paces.partition(|pace| pace.background);
        Self { urgent, background }
    }

    pub fn is_empty(&self) -> bool {
        self.urgent.is_empty() && self.background.is_empty()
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

    /// These frames at their fastest, when each may be queued `jitter` late.
    pub fn streams(&self, site: &Site, jitter: Duration) -> Vec<FrameStream> {
        let stream = |period, burst| FrameStream {
            priority: priority(site.wire.base.into(), false),
            extended: has_extended_frames(site),
            bytes: 8,
            period,
            jitter,
            burst,
        };
        let mut streams = Vec::new();
        for pace in &self.urgent {
            streams.push(stream(pace.gap, None));
        }
        if !self.background.is_empty() {
            let lane_rate = rate(self.background.iter().map(|pace| pace.gap));
            let lane_period = Duration::micros((1e6 / lane_rate) as i64).max(site.timing.gap);
            let burst = Burst {
                extra_frames: self.background.len() as u32,
                gap: site.timing.gap,
            };
            streams.push(stream(lane_period, Some(burst)));
        }
        streams
    }
}

fn rate(intervals: impl Iterator<Item = Duration>) -> f64 {
    intervals.map(|interval| 1.0 / interval.value()).sum()
}

pub(super) fn has_extended_frames(site: &Site) -> bool {
    site.wire.format == Format::Two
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
