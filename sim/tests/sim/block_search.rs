//! The search of a block controller: sound settings pass, and each wrong one is found out.

use railcan_control::block::{
    BlockConfig, BlockSignalConfig, Bounds, LineEnd, NextSignal, SectionConfig, SectionId,
    SectionSet, SingleLineConfig,
};
use railcan_control::crossing::{ConditionSet, Vanishing};
use railcan_control::track::Direction::{self, Down, Up};
use railcan_control::track::{PerDirection, PerSide};
use railcan_protocol::units::Duration;
use railcan_sim::verify::{BlockReport, BlockSearch, BlockVerdict, search_block};

struct Plan {
    sections: Vec<SectionConfig>,
    signals: Vec<BlockSignalConfig>,
    single_line: Option<SingleLineConfig>,
    is_loop: bool,
    needs_overlaps: bool,
}

impl Plan {
    /// A single line with an approach at its low end, and two platforms at its high end.
    fn park_line() -> Self {
        let counters = |low: u8| counted(Some(low), (low < 7).then_some(low + 1));
        let ends = PerSide {
            low: end(&[0], None),
            high: end(&[5, 6, 7], Some(2)),
        };
        Self {
            sections: (0..8).map(counters).collect(),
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
            is_loop: false,
            needs_overlaps: true,
        }
    }

    /// One block of two sections, worked both ways, with a plunger at each end.
    fn with_plungers() -> Self {
        let ends = PerSide::from_fn(|_| end(&[], None));
        Self {
            sections: vec![counted(Some(0), Some(1)), counted(Some(1), Some(2))],
            signals: vec![
                signal(Up, None, &[0, 1], &[]),
                signal(Down, None, &[0, 1], &[]),
            ],
            single_line: Some(single_line(&[0, 1], ends)),
            is_loop: false,
            needs_overlaps: true,
        }
    }

    /// Four blocks, each of which begins with the overlap of the one before.
    fn one_way_loop() -> Self {
        let block = |first: usize| {
            let berth = (first + 7) % 8;
            signal(Up, Some(berth), &[first, first + 1], &[(first + 2) % 8])
        };
        let counters = |low: u8| counted(Some(low), Some((low + 1) % 8));
        Self {
            sections: (0..8).map(counters).collect(),
            signals: [0, 2, 4, 6].map(block).into(),
            single_line: None,
            is_loop: true,
            needs_overlaps: true,
        }
    }

    /// One node's half of that loop, with the berth before it and the overlap beyond it.
    fn half_of_the_loop() -> Self {
        let counters = |low: u8| counted(Some(low), Some(low + 1));
        Self {
            sections: (0..6).map(counters).collect(),
            signals: vec![
                signal(Up, Some(0), &[1, 2], &[3]),
                signal(Up, Some(2), &[3, 4], &[5]),
            ],
            single_line: None,
            is_loop: false,
            needs_overlaps: true,
        }
    }

    fn on_circuits(mut self) -> Self {
        for (slot, section) in (0..).zip(&mut self.sections) {
            section.bounds = Bounds::Circuit(slot);
        }
        self
    }

    fn search(&self) -> BlockReport {
        let config = BlockConfig {
            sections: &self.sections,
            signals: &self.signals,
            single_line: self.single_line,
            go_lasts: Duration::secs(2),
        };
        let has_traffic = PerDirection {
            up: true,
            down: self.single_line.is_some(),
        };
        search_block(&BlockSearch {
            needs_overlaps: self.needs_overlaps,
            ..BlockSearch::new(config, self.is_loop, has_traffic)
        })
    }

    fn assert_safe(&self) {
        let report = self.search();
        println!("{} states", report.states);
        assert_eq!(report.verdict, BlockVerdict::Safe);
        assert_eq!(report.idle_signals, []);
    }

    fn story(&self) -> Vec<String> {
        match self.search().verdict {
            BlockVerdict::Unsafe(story) => story,
            verdict => panic!("{verdict:?}"),
        }
    }

    fn violation(&self) -> String {
        self.story().pop().unwrap()
    }
}

fn set(indices: &[usize]) -> SectionSet {
    let sections = indices.iter().copied();
    sections.filter_map(SectionId::from_index).collect()
}

fn counted(low: Option<u8>, high: Option<u8>) -> SectionConfig {
    SectionConfig {
        bounds: Bounds::Counters { low, high },
        report_slot: 0,
        stuck_after: Duration::secs(60),
        transit: Duration::secs(30),
        hold: Duration::secs(1),
        skew: Duration::millis(300),
        vanishing: Vanishing::NeedsReset,
        is_closed: false,
    }
}

fn signal(
    direction: Direction,
    berth: Option<usize>,
    block: &[usize],
    overlap: &[usize],
) -> BlockSignalConfig {
    BlockSignalConfig {
        direction,
        berth: berth.and_then(SectionId::from_index),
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
        locking_time: Duration::secs(10),
        patience: Duration::secs(60),
    }
}

#[test]
fn the_park_line_is_safe() {
    Plan::park_line().assert_safe();
}

#[test]
fn a_line_with_plungers_is_safe_on_circuits() {
    Plan::with_plungers().on_circuits().assert_safe();
}

#[test]
fn a_loop_is_safe_on_circuits() {
    Plan::one_way_loop().on_circuits().assert_safe();
}

#[test]
fn a_line_with_plungers_is_safe() {
    Plan::with_plungers().assert_safe();
}

#[test]
fn a_loop_is_safe() {
    Plan::one_way_loop().assert_safe();
}

#[test]
fn one_nodes_half_of_a_loop_is_safe() {
    Plan::half_of_the_loop().assert_safe();
}

#[test]
fn a_section_that_is_left_out_of_a_block_is_found() {
    let mut plan = Plan::park_line();
    plan.signals[1].block = set(&[2]);
    assert_eq!(
        plan.violation(),
        "A train is in section 4, and yet signal 2 shows go."
    );
}

#[test]
fn an_overlap_that_is_left_out_is_found() {
    let mut plan = Plan::one_way_loop();
    plan.signals[3].overlap = SectionSet::NONE;
    assert_eq!(
        plan.violation(),
        "A train is in section 1, and yet signal 4 shows go."
    );
}

#[test]
fn with_no_overlap_a_train_that_changes_ends_meets_its_follower() {
    let mut plan = Plan::park_line();
    plan.needs_overlaps = false;
    plan.signals[0].overlap = SectionSet::NONE;
    assert_eq!(plan.violation(), "Two trains are in the block of signal 7.");
}

#[test]
fn a_section_that_is_left_out_of_the_line_is_found() {
    let mut plan = Plan::park_line();
    plan.single_line.as_mut().unwrap().line = set(&[1, 2, 4]);
    assert_eq!(
        plan.violation(),
        "The lock has turned or been given up with a train on the line."
    );
}

#[test]
fn a_locking_time_of_zero_is_found() {
    let mut plan = Plan::park_line();
    plan.single_line.as_mut().unwrap().locking_time = Duration::ZERO;
    assert!(plan.violation().contains("an opposing go"));
}

#[test]
fn a_counterexample_is_told_from_the_start() {
    let mut plan = Plan::with_plungers();
    plan.signals[0].block = set(&[0]);
    assert_eq!(
        plan.story(),
        [
            "The controller starts.",
            "Half the time that a train takes to stop passes.",
            "Half the time that a train takes to stop passes.",
            "The operator walks every empty section.",
            "The lock is free.",
            "The plunger for up trains is pressed.",
            "The lock is up.",
            "Now at go: signal 1.",
            "A train runs up from the track below into section 1, past signal 1.",
            "Now at halt: signal 1.",
            "The train draws clear of the track below, into section 1.",
            "A train runs up from section 1 into section 2.",
            "The train draws clear of section 1, into section 2.",
            "Now at go: signal 1.",
            "A train is in section 2, and yet signal 1 shows go."
        ]
    );
}

#[test]
fn a_signal_that_can_never_show_go_is_named() {
    let mut plan = Plan::half_of_the_loop();
    plan.signals[1].overlap = set(&[5, 9]);
    let idle = plan.search().idle_signals;
    assert!(idle.iter().map(|signal| signal.index()).eq([1]));
}
