//! What a block controller needs to know from the site file.

use railcan_protocol::units::Duration;

use super::ids::{BlockSignalId, SectionId, SectionSet};
use crate::crossing::{ConditionSet, Vanishing};
use crate::track::{Direction, PerSide, Side};

/// A block controller's settings. All its sections and signals are on one track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockConfig<'a> {
    /// Its sections in order of place, going up, with no gap between them.
    pub sections: &'a [SectionConfig],
    /// Its signals.
    pub signals: &'a [BlockSignalConfig],
    /// Set if trains run both ways.
    pub single_line: Option<SingleLineConfig>,
    /// How long a train that no longer hears this node may go on using its go.
    pub go_lasts: Duration,
}

/// One section's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SectionConfig {
    /// Its sensors.
    pub bounds: Bounds,
    /// The slot on the wire under which it is reported as a track.
    pub report_slot: u8,
    /// A sensor that is active for longer is stuck, and a train that takes longer to leave has
    /// stopped.
    pub stuck_after: Duration,
    /// How long a slow train takes over it.
    pub transit: Duration,
    /// How long a circuit must be clear to say so.
    pub hold: Duration,
    /// How much older one sensor's news can be than another's.
    pub skew: Duration,
    /// What to make of a train that vanishes from its circuit. No timer frees a block, so
    /// `FreesAfterTransit` acts as `NeedsReset`.
    pub vanishing: Vanishing,
    /// Trains cannot leave its line, so some stand on that whenever the power comes on.
    pub is_closed: bool,
}

/// A section's sensors, by their slots on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bounds {
    /// An axle counter at each end. `None` is a buffer stop, where nothing ever passes.
    Counters {
        /// The one at its low end.
        low: Option<u8>,
        /// The one at its high end.
        high: Option<u8>,
    },
    /// A track circuit.
    Circuit(u8),
}

/// One signal's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockSignalConfig {
    /// The direction of the trains that meet it.
    pub direction: Direction,
    /// The section in which a train stands before it.
    pub berth: Option<SectionId>,
    /// The sections up to the next signal.
    pub block: SectionSet,
    /// The sections beyond the next signal that a train may overrun into.
    pub overlap: SectionSet,
    /// The inputs that it needs.
    pub conditions: ConditionSet,
    /// What stands at the end of its block.
    pub next: NextSignal,
}

/// What a signal's third aspect depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NextSignal {
    /// It has two aspects, and says nothing of the next signal.
    NotShown,
    /// A signal of this node.
    Own(BlockSignalId),
    /// A signal of another block controller.
    Remote {
        /// That node's id.
        node: u8,
        /// The signal, in that node's list.
        signal: BlockSignalId,
    },
    /// A buffer stop, or the end of the signalling.
    Stop,
}

/// The settings of a line that is worked both ways. Its lock governs all the node's signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SingleLineConfig {
    /// The single line proper. The lock never turns unless all of it is proved clear.
    pub line: SectionSet,
    /// What lies beyond it on each side, where trains may stand while the lock turns.
    pub ends: PerSide<LineEnd>,
    /// This long after its signal has gone to halt, a train has stopped or been counted in. It must
    /// allow for `go_lasts`, and for the time in which a silent sensor is not yet missed.
    pub locking_time: Duration,
    /// How long a train that does not use the lock may keep it from the other direction.
    pub patience: Duration,
}

/// One end of a single line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LineEnd {
    /// The platforms before a buffer stop, or the approach at an open end.
    pub sections: SectionSet,
    /// How many trains fit before the buffer stop. `None` is an open end, where trains leave.
    pub room: Option<u8>,
}

impl BlockConfig<'_> {
    /// The section that adjoins this one on a side, if this node has it.
    pub(super) fn neighbour(&self, section: SectionId, side: Side) -> Option<SectionId> {
        let last = self.sections.len().checked_sub(1)?;
        let index = match side {
            Side::Low if section.index() > 0 => section.index() - 1,
            Side::High if section.index() < last => section.index() + 1,
            Side::Low if self.is_loop() => last,
            Side::High if self.is_loop() => 0,
            Side::Low | Side::High => return None,
        };
        SectionId::from_index(index)
    }

    /// Whether any section has a track circuit. Only then must trains be followed.
    pub(super) fn has_circuits(&self) -> bool {
        let mut sections = self.sections.iter();
        sections.any(|section| matches!(section.bounds, Bounds::Circuit(_)))
    }

    /// Whether any signal's go depends on this section.
    pub(super) fn relies_on(&self, section: SectionId) -> bool {
        let mut signals = self.signals.iter();
        signals.any(|signal| signal.route().contains(section))
    }

    /// Whether the last section leads into the first. A signal then looks round that joint.
    fn is_loop(&self) -> bool {
        self.signals.iter().any(|signal| {
            let Some(berth) = signal.berth else {
                return false;
            };
            signal.route().iter().any(|ahead| match signal.direction {
                Direction::Up => ahead < berth,
                Direction::Down => ahead > berth,
            })
        })
    }
}

impl BlockSignalConfig {
    /// Its block and its overlap.
    pub fn route(&self) -> SectionSet {
        self.block.union(self.overlap)
    }
}

impl SingleLineConfig {
    /// The section of the line proper that lies next to an end.
    pub(super) fn outermost(&self, side: Side) -> Option<SectionId> {
        match side {
            Side::Low => self.line.iter().next(),
            Side::High => self.line.iter().next_back(),
        }
    }
}
