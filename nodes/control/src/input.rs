//! What happens at a node, other than a frame.

use railcan_protocol::message::Policy;

use crate::block::SectionId;
use crate::pins::{Pin, Pins};
use crate::track::{End, TrackId};

/// Something that happened at a node's pins, readers or console.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// All levels, read afresh: at the start, and whenever edges may have been missed.
    Levels(Pins),
    /// A pin changed to this level.
    Edge(Pin, bool),
    /// A byte came from a tag reader.
    Reader(End, u8),
    /// The operator resets a track. While there is any sign of a train, that only prepares it.
    Reset(TrackId),
    /// The operator has walked a track, and declares it empty whatever its counts say.
    Walked(TrackId),
    /// The operator resets a block section, as [`Self::Reset`] does a track.
    ResetSection(SectionId),
    /// The operator has walked a block section, and declares it empty whatever its counts say.
    WalkedSection(SectionId),
    /// The operator selects a policy.
    Policy(Policy),
}
