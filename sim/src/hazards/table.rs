//! The failure-mode table, as plain values.

use std::collections::BTreeSet;

use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::words;
use railcan_safety::{Cause, Property};
use railcan_site::Weakness;

use super::rule::OperatingRule;
use super::scope::HazardScope;

words! {
    /// What came of a run, or of the worst run of a row. The later values are the worse.
    RowVerdict {
        /// Nothing unsafe happened, and service resumed.
        Safe = "safe",
        /// Something unsafe happened that no controller can prevent.
        Unpreventable = "cannot-be-prevented",
        /// Something unsafe happened because an operating rule of the site was broken.
        NeedsRule = "unsafe-without-rule",
        /// Service did not resume once the failure was over.
        Unrecovered = "does-not-recover",
        /// Something unsafe happened that could have been avoided.
        Unsafe = "unsafe",
    }
}

words! {
    /// A kind of part.
    PartKind {
        /// The site as a whole.
        Site = "site",
        /// The gate or the road's lights.
        Road = "road",
        /// The link between the trains and the trackside.
        Link = "link",
        /// A track sensor.
        Sensor = "sensor",
        /// An input that a signal needs.
        Condition = "condition",
        /// A node.
        Node = "node",
        /// A supervised train's equipment.
        Train = "train",
        /// A tag on the track.
        Tag = "tag",
        /// The operator and the drivers on one track.
        TrackPeople = "people-on-track",
        /// The crew of a supervised train.
        Crew = "crew",
        /// The operator and the drivers at one crossing of a line.
        CrossingPeople = "people-at-crossing",
        /// The operator of one block section.
        SectionPeople = "people-at-section",
        /// The drivers at one signal of a line.
        Signal = "signal",
        /// The drivers at the buffer stops of one track.
        BufferStop = "buffer-stop",
    }
}

words! {
    /// A way in which frames report trouble.
    SignKind {
        /// A controller shows a track or a section in doubt.
        TrackInDoubt = "track-in-doubt",
        /// The crossing raises an alarm.
        Alarm = "alarm",
        /// The crossing shows that a condition is low.
        ConditionLow = "condition-low",
        /// A train gives a reason for its brake.
        Brake = "brake",
        /// A cab shows a fault of the tags on the ground.
        GroundFault = "ground-fault",
        /// A node counts frames that it did not believe.
        Rejected = "rejected-frames",
        /// A node reports that it misses another.
        Missing = "missing-node",
        /// A node falls silent, which a log of the bus shows.
        Silent = "silent-node",
        /// A train reports that its map is outdated.
        OutdatedMap = "outdated-map",
    }
}

/// A part of a site.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SitePart {
    /// Its kind.
    pub kind: PartKind,
    /// Its name in the site file, if it has one.
    pub name: Option<String>,
}

/// A site's failure-mode table.
#[derive(Clone, Debug)]
pub struct HazardTable {
    /// How much of it was asked for.
    pub scope: HazardScope,
    /// Its rows. Those of one part stand together.
    pub rows: Vec<HazardRow>,
    /// What the site file itself shows to be lacking.
    pub weaknesses: Vec<Weakness>,
}

/// One way in which one part can fail, and what came of it.
#[derive(Clone, Debug)]
pub struct HazardRow {
    /// The part.
    pub part: SitePart,
    /// The failure's short name, which for a fault is its name in scenarios.
    pub failure: &'static str,
    /// The failure, as a sentence.
    pub description: &'static str,
    /// How many runs were made.
    pub runs: u64,
    /// How many there would be with every traffic, moment and length of the failure.
    pub possible_runs: u64,
    /// What went wrong, once for each verdict and cause.
    pub findings: Vec<HazardFinding>,
    /// How many runs were unsafe for a cause that can be avoided.
    pub unsafe_runs: u64,
    /// How many were unsafe for a cause that cannot.
    pub unpreventable_runs: u64,
    /// How many were unsafe because they broke an operating rule.
    pub rule_breaking_runs: u64,
    /// In how many service did not resume.
    pub unrecovered_runs: u64,
    /// How the failure was noticed.
    pub noticing: Noticing,
    /// The most that it cost in any run.
    pub cost: ServiceCost,
}

/// Something that went wrong in some runs of a row, as the first of them shows it.
#[derive(Clone, Debug)]
pub struct HazardFinding {
    /// How bad it is. It is never `Safe`.
    pub verdict: RowVerdict,
    /// Why it happened.
    pub cause: Cause,
    /// The rule that prevents it, if its verdict is `NeedsRule`.
    pub rule: Option<OperatingRule>,
    /// In how many runs it did.
    pub runs: u64,
    /// The gravest property that it broke.
    pub property: Property,
    /// What broke that, in words.
    pub detail: String,
    /// When it broke.
    pub at: Instant,
    /// The traffic, the moment and the length of the failure, in words.
    pub circumstances: String,
    /// What to add to the site, if that is known.
    pub remedy: Option<String>,
    /// The run as a scenario file.
    pub scenario: String,
    /// The run's seed.
    pub seed: u64,
}

/// What frames reported of a failure that they did not report without it.
#[derive(Clone, Debug, Default)]
pub struct Noticing {
    /// In how many runs they reported anything.
    pub runs: u64,
    /// In how many the failure lasted through a whole passage.
    pub lasting_runs: u64,
    /// In how many of those they reported nothing.
    pub latent_runs: u64,
    /// The longest from the start of the failure to the first report, if it starts at a moment.
    pub longest: Option<Duration>,
    /// The kinds of report.
    pub signs: BTreeSet<SignKind>,
}

/// What a run lost against the same traffic with no failure.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ServiceCost {
    /// Seconds for which the road was closed.
    pub closed_seconds: f64,
    /// Seconds by which trains were delayed.
    pub delay_seconds: f64,
    /// Emergency brakes.
    pub brakes: u64,
    /// Turns of a reset key.
    pub resets: u64,
}

impl HazardRow {
    /// What came of its worst run.
    pub fn verdict(&self) -> RowVerdict {
        let verdicts = self.findings.iter().map(|finding| finding.verdict);
        verdicts.max().unwrap_or(RowVerdict::Safe)
    }

    /// Whether any of its findings has this verdict.
    pub fn has(&self, verdict: RowVerdict) -> bool {
        let mut findings = self.findings.iter();
        findings.any(|finding| finding.verdict == verdict)
    }
}

impl HazardTable {
    /// Whether nothing avoidable was unsafe while the operating rules were kept, service always
    /// resumed, and the site lacks nothing.
    pub fn is_clean(&self) -> bool {
        self.weaknesses.is_empty()
            && self.rows_with(RowVerdict::Unsafe) == 0
            && self.rows_with(RowVerdict::Unrecovered) == 0
    }

    /// How many rows have a finding with this verdict.
    pub fn rows_with(&self, verdict: RowVerdict) -> usize {
        self.rows.iter().filter(|row| row.has(verdict)).count()
    }

    /// How many runs were made.
    pub fn runs(&self) -> u64 {
        self.rows.iter().map(|row| row.runs).sum()
    }

    /// How many there would be if no row were thinned.
    pub fn possible_runs(&self) -> u64 {
        self.rows.iter().map(|row| row.possible_runs).sum()
    }
}
