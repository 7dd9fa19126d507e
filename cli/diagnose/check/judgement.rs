//! What a log's summary allows the report to say, whether as text or as JSON.

use railcan_log::check::{BlockRule, Load, Summary};
use railcan_log::listen::Verdict;
use railcan_protocol::field::Words;
use railcan_safety::Property;
use railcan_site::Site;

/// The properties that frames can show.
pub const JUDGED: [Property; 7] = [
    Property::GateDown,
    Property::GoOnlyDown,
    Property::WarningTime,
    Property::BrakeInTime,
    Property::NotMovingAndOpen,
    Property::BellWithButton,
    Property::AssistAfterBell,
];

/// The last word on a whole log.
#[derive(Clone, Copy)]
pub enum LogVerdict {
    Faults,
    CannotTell { why: &'static str },
    NoFault,
}

impl LogVerdict {
    /// A fault among sound frames counts even in a log that cannot tell of the rest.
    pub fn of(summary: &Summary) -> Self {
        if summary.faults > 0 && has_sound_frames(summary) {
            Self::Faults
        } else if let Some(why) = summary.cannot_tell() {
            Self::CannotTell { why }
        } else {
            Self::NoFault
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Faults => "faults",
            Self::CannotTell { .. } => "cannot tell",
            Self::NoFault => "no fault",
        }
    }
}

pub fn has_sound_frames(summary: &Summary) -> bool {
    summary.frames[Verdict::Ok as usize] > 0
}

/// A property holds only as far as the log has put it to the test.
pub fn standing(site: &Site, summary: &Summary, property: Property) -> &'static str {
    if summary.broken.contains_key(&property) {
        "broken"
    } else if summary.cannot_tell().is_some() || !is_tested(site, summary, property) {
        "cannot tell"
    } else {
        "not broken"
    }
}

/// The rules that a site's block signals have to keep.
pub fn block_rules(site: &Site) -> &'static [BlockRule] {
    let blocks = site.blocks();
    if blocks.iter().any(|block| block.single_line.is_some()) {
        BlockRule::ALL
    } else if blocks.is_empty() {
        &[]
    } else {
        &[BlockRule::GoOnlyClear]
    }
}

/// The standing of one of those, in the words of [`standing`].
pub fn rule_standing(summary: &Summary, rule: BlockRule) -> &'static str {
    let record = summary.block_rules.get(&rule).copied().unwrap_or_default();
    if record.breaches > 0 {
        "broken"
    } else if summary.cannot_tell().is_some() || !record.is_tested {
        "cannot tell"
    } else {
        "not broken"
    }
}

/// The names of a line's buses whose own frames are not in the log.
pub fn unrecorded_buses<'a>(site: &'a Site, summary: &Summary) -> Vec<&'a str> {
    let buses = summary.unrecorded_buses.iter();
    buses.map(|&bus| site.buses[bus].name.as_str()).collect()
}

fn is_tested(site: &Site, summary: &Summary, property: Property) -> bool {
    let is_heard = |node: usize| summary.nodes[node].frames[Verdict::Ok as usize] > 0;
    let mut crossings = site.crossing_sites().flat_map(|own| &own.crossing);
    let mut trains = site.trains.iter();
    match property {
        Property::GateDown | Property::WarningTime => summary.passages > summary.unjudged_passages,
        Property::GoOnlyDown => crossings.any(|crossing| is_heard(crossing.node)),
        Property::BrakeInTime => trains.any(|train| is_heard(train.klv)),
        // The other judged properties are those of the doors.
        _ => trains.any(|train| train.doors.is_some_and(is_heard)),
    }
}

/// An interface's load, as shares of its bit rate from 0 to 1.
pub struct LoadShares {
    pub mean: f64,
    pub peak: f64,
}

impl LoadShares {
    pub fn of(site: &Site, summary: &Summary, load: &Load) -> Self {
        let bitrate = site.buses[load.bus].bitrate.0 as f64;
        let share = |bits_per_second: f64| (bits_per_second / bitrate).min(1.0);
        let seconds = summary.time.value().max(1.0);
        Self {
            mean: share(load.bits as f64 / seconds),
            peak: share(load.peak as f64),
        }
    }
}

/// The name and the count of each verdict that some frame got.
pub fn frame_counts(frames: &[u64]) -> impl Iterator<Item = (&'static str, u64)> {
    let names = Verdict::NAMES.iter().copied();
    names
        .zip(frames.iter().copied())
        .filter(|&(_, count)| count > 0)
}
