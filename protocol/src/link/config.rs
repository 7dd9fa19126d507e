//! What a node must know to take its place on the link.

use super::node_set::NodeSet;
use crate::units::Duration;
use crate::wire::{Address, Framing, Wire};

/// The most streams that one node sends or depends on: every detector, and a few more.
pub(super) const STREAMS: usize = 40;
/// The most senders that one node depends on, and the most listeners that it owes an answer.
pub(super) const PEERS: usize = 32;

/// How fast the link runs. Every node of a site uses the same values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// A state is sent this often when it does not change.
    pub period: Duration,
    /// The least time between two frames of one stream.
    pub gap: Duration,
    /// No state older than this is believed.
    pub timeout: Duration,
    /// Challenges, hellos and reports are repeated this often.
    pub challenge: Duration,
}

impl Timing {
    /// How long an answer keeps a sender trusted: until the next challenge and two retries have
    /// failed.
    pub fn trust(&self) -> Duration {
        self.challenge + self.timeout * 3
    }
}

/// One node's place on a link of wire format 1.
#[derive(Clone, Copy, Debug)]
pub struct Config<'a> {
    /// The site's identifiers and digest.
    pub wire: Wire,
    /// The site's timing.
    pub timing: Timing,
    /// This node's id.
    pub node: u8,
    /// The states that it sends.
    pub sends: &'a [Address],
    /// The states that it depends on, each with its sender's id.
    pub needs: &'a [(Address, u8)],
    /// A bit for each node that depends on it.
    pub listeners: u32,
}

/// One node's place on a link of either wire format.
///
/// A node sends at most 40 streams, and needs at most 40 from at most 32 senders. A stream beyond
/// those limits is never sent or heard.
#[derive(Clone, Copy, Debug)]
pub struct FramedConfig<'a> {
    /// The site's identifiers, digest and format.
    pub framing: Framing,
    /// The site's timing.
    pub timing: Timing,
    /// This node's id.
    pub node: u8,
    /// The states that it sends.
    pub sends: &'a [Address],
    /// The states that it always depends on, each with its sender's id.
    pub needs: &'a [(Address, u8)],
    /// The nodes that depend on it, or may come to follow it.
    pub listeners: NodeSet,
}

impl<'a> From<Config<'a>> for FramedConfig<'a> {
    fn from(config: Config<'a>) -> Self {
        Self {
            framing: config.wire.into(),
            timing: config.timing,
            node: config.node,
            sends: config.sends,
            needs: config.needs,
            listeners: NodeSet::from_bits(config.listeners),
        }
    }
}
