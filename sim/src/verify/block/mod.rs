//! One block controller with two trains: every order in which things can happen.
//!
//! It runs the production controller. Trains move section by section, may stop, and on a track with
//! traffic both ways may change ends anywhere. They obey signals, except that one which has seen a
//! go may still pass for the locking time. The controller may restart or stall, a sensor may fall
//! silent, a plunger may be pressed, and the operator may reset or walk at any moment.
//!
//! # Properties
//!
//! The blocks are worked out from where the signals stand, and not read from their settings.
//!
//! 1. A go shows only into an empty block and overlap.
//! 2. No two trains are in one block.
//! 3. Opposing signals never show go together, nor within the locking time of each other.
//! 4. The lock never turns, nor is given up, with a train on the line.
//!
//! # Bounds
//!
//! - There are two trains. Each has four axles, and covers one section or two.
//! - Time passes in halves of the locking time, and `patience` is one half. So the search shows
//!   that the locking time is kept, and not that it is long enough. If it is zero, trains still
//!   take time to stop.
//! - Every timer of the detection runs out between any two events. No reset is refused for being
//!   too early.
//! - Faults come in any number, but each only while no section is in doubt.
//! - News comes at once, in two frames, and silence is noticed at once. Sensors neither miscount
//!   nor restart, and no train loses contact with the rails.
//! - The operator resets every section that is in doubt at once, or every section if none is. A
//!   walk covers every section that is truly empty. Nobody is waved past a halt.
//! - A train that has left over one open end comes round to the other only once both have left.
//! - Conditions always hold, and other nodes are silent. Neither can add a go.
//! - Where no signal of this node governs, trains keep clear of each other by other means. So none
//!   comes in over an open end against a train that has a go to leave there.
//!
//! | Module | Holds |
//! |---|---|
//! | `story` | A counterexample in words |
//! | `moves` | What can happen next, and what it does |
//! | `state` | One state, and the moves between states |
//! | `judge` | The properties |
//! | `sensors` | What the sensors tell the controller |
//! | `train` | A train, and the go that it has seen |
//! | `railway` | Where sections and signals lie |

mod judge;
mod moves;
mod railway;
mod sensors;
mod state;
mod story;
mod train;

use railcan_control::block::{
    BlockConfig, BlockSignalConfig, BlockSignalId, Bounds, SectionConfig, SingleLineConfig,
};
use railcan_control::crossing::ConditionSet;
use railcan_control::track::PerDirection;
use railcan_protocol::units::Duration;

use self::moves::SearchedBlock;
use self::railway::Railway;
use self::sensors::Wiring;
use super::explore::{Outcome, explore};

/// The step in which time passes. It is longer than any fixed time of the detection.
const TICK: Duration = Duration::secs(60);
/// The locking time, in ticks. With two, a timer that should have started afresh is found out.
const LOCKING_TICKS: u8 = 2;

/// What is to be searched.
#[derive(Clone, Copy, Debug)]
pub struct BlockSearch<'a> {
    /// The controller's settings.
    pub config: BlockConfig<'a>,
    /// Whether its last section leads into its first. A loop that several nodes share is not one
    /// for any of them.
    pub is_loop: bool,
    /// The directions in which trains run.
    pub has_traffic: PerDirection<bool>,
    /// Whether a go also needs the first section beyond the next signal to be empty.
    pub needs_overlaps: bool,
    /// What a story calls each section. One with no name has its number, from 1.
    pub section_names: &'a [&'a str],
    /// The same for each signal.
    pub signal_names: &'a [&'a str],
}

impl<'a> BlockSearch<'a> {
    /// A search that demands overlaps, and has no names.
    pub fn new(config: BlockConfig<'a>, is_loop: bool, has_traffic: PerDirection<bool>) -> Self {
        Self {
            config,
            is_loop,
            has_traffic,
            needs_overlaps: true,
            section_names: &[],
            signal_names: &[],
        }
    }
}

/// What the search of a block controller found.
#[derive(Clone, Debug)]
pub struct BlockReport {
    /// How many states were visited.
    pub states: usize,
    /// What they showed.
    pub verdict: BlockVerdict,
    /// The signals that showed go in none of them. A line that is safe only so is of no use.
    pub idle_signals: Vec<BlockSignalId>,
}

/// Whether a property can be broken.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BlockVerdict {
    /// In no state.
    Safe,
    /// One can, and this is a shortest story of how, a sentence to each event.
    Unsafe(Vec<String>),
    /// There are too many states to tell.
    CutShort,
}

/// Searches every state of one block controller, within the bounds that this module lists.
pub fn search_block(search: &BlockSearch<'_>) -> BlockReport {
    let railway = Railway::of(search);
    let wiring = Wiring::of(&search.config, &railway);
    let sections = search.config.sections.iter().zip(&wiring.bounds);
    let sections: Vec<_> = sections.map(searched_section).collect();
    let signals = search.config.signals.iter().take(BlockSignalId::COUNT);
    let signals: Vec<_> = signals.map(unconditional_signal).collect();
    let config = BlockConfig {
        sections: &sections,
        signals: &signals,
        single_line: search.config.single_line.map(line_in_ticks),
        ..search.config
    };
    let block = SearchedBlock {
        search: BlockSearch { config, ..*search },
        railway,
        wiring,
    };

    let mut have_shown_go = 0;
    let found = explore(&block, |state| {
        have_shown_go |= state.shown.go;
        state.judge.violation.is_some()
    });
    let verdict = match found.outcome {
        Outcome::Safe => BlockVerdict::Safe,
        Outcome::Unsafe(path) => BlockVerdict::Unsafe(story::tell(&block, &path)),
        Outcome::CutShort => BlockVerdict::CutShort,
    };
    let all_signals = BlockSignalId::all().take(signals.len());
    BlockReport {
        states: found.states,
        verdict,
        idle_signals: all_signals
            .filter(|signal| have_shown_go & signal.bit() == 0)
            .collect(),
    }
}

fn searched_section((section, &bounds): (&SectionConfig, &Bounds)) -> SectionConfig {
    SectionConfig {
        bounds,
        stuck_after: TICK,
        transit: TICK,
        hold: Duration::ZERO,
        skew: Duration::ZERO,
        ..*section
    }
}

fn unconditional_signal(signal: &BlockSignalConfig) -> BlockSignalConfig {
    BlockSignalConfig {
        conditions: ConditionSet::NONE,
        ..*signal
    }
}

fn line_in_ticks(line: SingleLineConfig) -> SingleLineConfig {
    let in_ticks = |time: Duration, ticks: u8| {
        if time > Duration::ZERO {
            TICK * i64::from(ticks)
        } else {
            Duration::ZERO
        }
    };
    SingleLineConfig {
        locking_time: in_ticks(line.locking_time, LOCKING_TICKS),
        patience: in_ticks(line.patience, 1),
        ..line
    }
}
