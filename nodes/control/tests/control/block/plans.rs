//! The lines that the tests run on. Counter `n` is at the low end of section `n`.

use railcan_control::block::{
    BlockConfig, BlockSignalConfig, BlockSignalId, Bounds, LineEnd, NextSignal, SectionConfig,
    SectionId, SectionSet, SingleLineConfig,
};
use railcan_control::crossing::{ConditionSet, Vanishing};
use railcan_control::track::Direction::{self, Down, Up};
use railcan_control::track::PerSide;
use railcan_protocol::units::Duration;

use crate::railway::leak;

/// These times are in seconds.
pub const LOCKING: i64 = 10;
pub const PATIENCE: i64 = 60;
pub const STUCK_AFTER: i64 = 40;
pub const TRANSIT: i64 = 30;
/// The slot under which the first section is reported.
pub const FIRST_REPORT: u8 = 10;

#[derive(Clone)]
pub struct Plan {
    pub sections: Vec<SectionConfig>,
    pub signals: Vec<BlockSignalConfig>,
    pub single_line: Option<SingleLineConfig>,
}

impl Plan {
    /// A single line with an approach at its low end, and two platforms at its high end.
    ///
    /// ```text
    ///      U1>   U2>         U3>         U4>
    ///    0  |  1  |  2  |  3  |  4  |  5  |  6  |  7  ]
    ///      <D1         <D2         <D3         <D4
    /// ```
    ///
    /// Its signals are listed as U1 to U4, and then D4 to D1.
    pub fn park_line() -> Self {
        let ends = PerSide {
            low: end(&[0], None),
            high: end(&[5, 6, 7], Some(2)),
        };
        Self {
            sections: counted(8, None),
            signals: vec![
                signal(Up, Some(0), &[1], &[2]),
                signal(Up, Some(1), &[2, 3], &[4]),
                signal(Up, Some(3), &[4, 5], &[6]),
                signal(Up, Some(5), &[6, 7], &[]),
                signal(Down, Some(7), &[6, 5], &[4]),
                signal(Down, Some(5), &[4, 3], &[2]),
                signal(Down, Some(3), &[2, 1], &[0]),
                signal(Down, Some(1), &[0], &[]),
            ],
            single_line: Some(single_line(&[1, 2, 3, 4], ends)),
        }
    }

    /// One block of two sections, worked both ways, with a plunger at each end.
    pub fn with_plungers() -> Self {
        let ends = PerSide::from_fn(|_| end(&[], None));
        Self {
            sections: counted(2, Some(2)),
            signals: vec![
                signal(Up, None, &[0, 1], &[]),
                signal(Down, None, &[0, 1], &[]),
            ],
            single_line: Some(single_line(&[0, 1], ends)),
        }
    }

    /// A one-way loop of four blocks. Each begins with the overlap of the one before.
    pub fn whole_loop() -> Self {
        let block = |index: usize| BlockSignalConfig {
            next: NextSignal::Own(signal_id((index + 1) % 4)),
            ..signal(
                Up,
                Some((2 * index + 7) % 8),
                &[2 * index, 2 * index + 1],
                &[(2 * index + 2) % 8],
            )
        };
        Self {
            sections: counted(8, Some(0)),
            signals: (0..4).map(block).collect(),
            single_line: None,
        }
    }

    /// Two of those blocks, with the berth before them and the overlap beyond. The node `other` has
    /// the rest, and the first section here begins at `first_counter`.
    pub fn half_loop(first_counter: u8, other: u8) -> Self {
        let mut sections = counted(6, None);
        for (low, section) in (first_counter..).zip(&mut sections) {
            section.bounds = Bounds::Counters {
                low: Some(low % 8),
                high: Some((low + 1) % 8),
            };
        }
        let first = BlockSignalConfig {
            next: NextSignal::Own(signal_id(1)),
            ..signal(Up, Some(0), &[1, 2], &[3])
        };
        let second = BlockSignalConfig {
            next: NextSignal::Remote {
                node: other,
                signal: signal_id(0),
            },
            ..signal(Up, Some(2), &[3, 4], &[5])
        };
        Self {
            sections,
            signals: vec![first, second],
            single_line: None,
        }
    }

    /// Circuit `n` is section `n`.
    pub fn on_circuits(mut self, vanishing: Vanishing) -> Self {
        for (slot, section) in (0..).zip(&mut self.sections) {
            section.bounds = Bounds::Circuit(slot);
            section.vanishing = vanishing;
        }
        self
    }

    pub fn config(self) -> BlockConfig<'static> {
        BlockConfig {
            sections: leak(self.sections),
            signals: leak(self.signals),
            single_line: self.single_line,
            go_lasts: Duration::secs(2),
        }
    }
}

pub fn section_id(index: usize) -> SectionId {
    SectionId::from_index(index).unwrap()
}

pub fn signal_id(index: usize) -> BlockSignalId {
    BlockSignalId::from_index(index).unwrap()
}

pub fn set(indices: &[usize]) -> SectionSet {
    indices.iter().copied().map(section_id).collect()
}

fn counted(count: u8, last_counter: Option<u8>) -> Vec<SectionConfig> {
    let section = |low: u8| SectionConfig {
        bounds: Bounds::Counters {
            low: Some(low),
            high: if low + 1 < count {
                Some(low + 1)
            } else {
                last_counter
            },
        },
        report_slot: FIRST_REPORT + low,
        stuck_after: Duration::secs(STUCK_AFTER),
        transit: Duration::secs(TRANSIT),
        hold: Duration::millis(500),
        skew: Duration::millis(300),
        vanishing: Vanishing::NeedsReset,
        is_closed: false,
    };
    (0..count).map(section).collect()
}

fn signal(
    direction: Direction,
    berth: Option<usize>,
    block: &[usize],
    overlap: &[usize],
) -> BlockSignalConfig {
    BlockSignalConfig {
        direction,
        berth: berth.map(section_id),
        block: set(block),
        overlap: set(overlap),
        conditions: ConditionSet::NONE,
        next: NextSignal::NotShown,
    }
}

fn end(sections: &[usize], room: Option<u8>) -> LineEnd {
    LineEnd {
        sections: set(sections),
        room,
    }
}

fn single_line(line: &[usize], ends: PerSide<LineEnd>) -> SingleLineConfig {
    SingleLineConfig {
        line: set(line),
        ends,
        locking_time: Duration::secs(LOCKING),
        patience: Duration::secs(PATIENCE),
    }
}
