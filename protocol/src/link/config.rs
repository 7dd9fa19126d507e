//! What a node must know to take its place on the link.

use crate::units::Duration;
use crate::wire::{Address, Wire};

/// The most streams that one node sends or depends on: every detector, and a few more.
pub(super) const STREAMS: usize = 40;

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

/// One node's place on the link.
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
