//! What is known once a log has ended, and whether that is enough for a verdict.

use std::collections::BTreeMap;

use railcan_protocol::field::Words;
use railcan_protocol::units::Duration;
use railcan_safety::{Margins, Property};

use super::load::Load;
use super::rule::{BlockRule, RuleRecord};
use crate::listen::Verdict;

/// A shorter log has had no time to show a fault.
const SHORTEST_LOG: Duration = Duration::secs(2);

/// A node's figures.
#[derive(Clone, Debug, Default)]
pub struct Figures {
    /// Its frames, by verdict.
    pub frames: [u64; Verdict::ALL.len()],
    /// How often it was silent for longer than the time-out.
    pub gaps: u32,
    /// The longest of those times.
    pub longest_gap: Duration,
    /// How often it started again.
    pub restarts: u32,
    /// The most that a sound frame came later than its counter led one to expect.
    pub jitter: Duration,
    /// How many frames it says that it rejected, or missed.
    pub rejects: u64,
}

/// One of the crossing's steps that must end within a window of time.
#[derive(Clone, Copy, Debug)]
pub struct TimedStep {
    /// The longest that it took.
    pub longest: Duration,
    /// How long it may take.
    pub window: Duration,
}

/// One crossing's figures.
#[derive(Clone, Debug, Default)]
pub struct CrossingFigures {
    /// How many passages there were.
    pub passages: u32,
    /// How many of them were in a closure whose start is not in the log.
    pub unjudged_passages: u32,
    /// The longest that each timed step took, and its window.
    pub windows: BTreeMap<&'static str, TimedStep>,
}

/// All that is known once a log has ended.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// The frames, by verdict.
    pub frames: [u64; Verdict::ALL.len()],
    /// How many of them had no time.
    pub untimed: u64,
    /// How long the log is, holes included.
    pub time: Duration,
    /// How much of that time is in holes longer than the time-out.
    pub hidden: Duration,
    /// It ends with axles counted in that have not moved for their track's `stuck_after`.
    pub stranded: bool,
    /// It holds too little of every node to judge any.
    pub is_all_glimpses: bool,
    /// How many lines of the story are faults.
    pub faults: u64,
    /// How many passages there were, over all roads.
    pub passages: u32,
    /// How many of them were in a closure whose start is not in the log.
    pub unjudged_passages: u32,
    /// Each crossing's figures, in the site's order.
    pub crossings: Vec<CrossingFigures>,
    /// How each rule for block signals has fared.
    pub block_rules: BTreeMap<BlockRule, RuleRecord>,
    /// How often each property was broken.
    pub broken: BTreeMap<Property, u64>,
    /// The least time to spare for each timed property.
    pub margins: Margins,
    /// Each timed step and its window, at the crossing where it had least to spare.
    pub windows: BTreeMap<&'static str, TimedStep>,
    /// The positions of the buses of a line whose own frames are not in the log.
    pub unrecorded_buses: Vec<usize>,
    /// Each node's figures.
    pub nodes: Vec<Figures>,
    /// Each interface's load.
    pub loads: Vec<Load>,
}

impl Summary {
    /// Why the log cannot tell whether all was well, if it cannot.
    pub fn cannot_tell(&self) -> Option<&'static str> {
        let all: u64 = self.frames.iter().sum();
        let sound = self.count(Verdict::Ok);
        let reason = if all == 0 {
            "there are no frames in the log"
        } else if self.untimed * 2 > all {
            "the log has no timestamps that advance; capture with `candump -L`, or `railcan record`"
        } else if sound == 0 && self.count(Verdict::OtherSite) > 0 {
            "the frames are from nodes with another site file; give theirs with --site"
        } else if self.count(Verdict::Unverified) > sound {
            "most frames cannot be verified, since their senders' hellos are not in the log"
        } else if sound == 0 {
            "none of the frames are this site's; check --site, the interface and its bit rate"
        } else if self.time < SHORTEST_LOG {
            "the log is too short"
        } else if self.is_all_glimpses {
            "the log has no node's `health` frames; capture a bus with no filter"
        } else if self.passages > 0 && self.passages == self.unjudged_passages {
            "each passage is in a closure whose start is not in the log"
        } else if self.hidden > Duration::ZERO {
            "the log does not show what happened in its holes"
        } else if self.stranded {
            "a train has long stood on the track, or a sensor has missed its axles"
        } else {
            return None;
        };
        Some(reason)
    }

    pub(super) fn add_crossing(&mut self, figures: CrossingFigures) {
        self.passages += figures.passages;
        self.unjudged_passages += figures.unjudged_passages;
        for (&name, &step) in &figures.windows {
            let tightest = self.windows.entry(name).or_insert(step);
            if step.window - step.longest < tightest.window - tightest.longest {
                *tightest = step;
            }
        }
        self.crossings.push(figures);
    }

    pub(super) fn count(&self, verdict: Verdict) -> u64 {
        self.frames[verdict as usize]
    }
}
