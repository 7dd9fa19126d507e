//! What is known once a log has ended, and whether that is enough for a verdict.

use std::collections::BTreeMap;

use railcan_protocol::field::Words;
use railcan_protocol::units::Duration;
use railcan_safety::{Margins, Property};

use super::Figures;
use crate::listen::Verdict;

/// One interface's load, in bits at their worst-case length.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    /// All that it carried.
    pub bits: u64,
    /// The most that it carried in one second.
    pub peak: u64,
    /// The position in the site's list of the bus that it seems to be.
    pub bus: usize,
    pub(super) second: (i64, u64),
}

/// One of the crossing's steps that must end within a window of time.
#[derive(Clone, Copy, Debug)]
pub struct TimedStep {
    /// The longest that it took.
    pub longest: Duration,
    /// How long it may take.
    pub window: Duration,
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
    /// How many lines of the story are faults.
    pub faults: u64,
    /// How many passages there were.
    pub passages: u32,
    /// How many of them were in a closure whose start is not in the log.
    pub unjudged_passages: u32,
    /// How often each property was broken.
    pub broken: BTreeMap<Property, u64>,
    /// The least time to spare for each timed property.
    pub margins: Margins,
    /// The longest that each timed step took, and its window.
    pub windows: BTreeMap<&'static str, TimedStep>,
    /// Each node's figures.
    pub nodes: Vec<Figures>,
    /// Each interface's load.
    pub loads: Vec<Load>,
}

impl Summary {
    /// Why the log cannot tell whether all was well, if it cannot.
    pub fn cannot_tell(&self) -> Option<&'static str> {
        let count = |verdict: Verdict| self.frames[verdict as usize];
        let all: u64 = self.frames.iter().sum();
        Some(match count(Verdict::Ok) {
            _ if all == 0 => "there are no frames in the log",
            _ if self.untimed * 2 > all => {
                "the log has no timestamps that advance; capture with `candump -L`, or `railcan record`"
            }
            0 if count(Verdict::OtherSite) > 0 => {
                "the frames are from nodes with another site file; give theirs with --site"
            }
            ok if count(Verdict::Unverified) > ok => {
                "most frames cannot be verified, since their senders' hellos are not in the log"
            }
            0 => "none of the frames are this site's; check --site, the interface and its bit rate",
            _ if self.time < Duration::secs(2) => "the log is too short",
            _ if self.passages > 0 && self.passages == self.unjudged_passages => {
                "each passage is in a closure whose start is not in the log"
            }
            _ if self.hidden > Duration::ZERO => "the log does not show what happened in its holes",
            _ if self.stranded => {
                "a train has long stood on the track, or a sensor has missed its axles"
            }
            _ => return None,
        })
    }
}
