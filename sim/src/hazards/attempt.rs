//! What the table needs of a trial, on a site of one crossing or on a line.

use railcan_protocol::units::Instant;
use railcan_safety::{Cause, Property, Violation};
use railcan_site::Site;

use super::recording::RecordedRun;
use super::rule::OperatingRule;
use super::table::ServiceCost;
use crate::judge::{Incident, Outcome};
use crate::scenario::{Action, TimedAction};

/// One run that a row could make.
pub(super) trait Attempt: Sync {
    const ALLOWANCE: Allowance;

    fn facets(&self) -> Facets<'_>;
    fn weight(&self) -> TrialWeight;
    /// About how much work it is, in the measure of a recorded run.
    fn work(&self) -> u64;
    /// When the failure begins.
    fn onset(&self) -> Instant;
    /// The operating rule that its act breaks.
    fn breaks(&self) -> Option<OperatingRule>;
    /// Whether a fault is in effect from before a train comes until it would have gone.
    fn spans_passage(&self) -> bool;
    /// Whether its failure begins at its onset. One that is part of the driving has no such moment.
    fn is_timed(&self) -> bool;
    /// The property that it breaks by its own act, and that so says nothing of the outcome.
    fn premise(&self) -> Option<Property>;
    /// The run that this one is measured against.
    fn usual_run(&self) -> &RecordedRun;
    fn run(&self, site: &Site) -> TrialResult;
    /// The traffic, the moment and the length of the failure, in words.
    fn circumstances(&self) -> String;
}

/// How many runs a table gets at the usual depth.
#[derive(Clone, Copy, Debug)]
pub(super) struct Allowance {
    /// The work that it may take, in the measure of a recorded run.
    pub work: u64,
    /// A row gets as many runs for each of its shares as the work allows, from one up to this.
    pub most_runs_per_share: usize,
    /// A row's runs are then divided by this, and rounded up.
    pub thinning: usize,
}

/// How likely a trial is to find harm, beside the others of its row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TrialWeight {
    Ordinary,
    /// Its moment is among those at which the failure matters most.
    Key,
}

impl TrialWeight {
    pub fn key_if(matters_most: bool) -> Self {
        if matters_most {
            Self::Key
        } else {
            Self::Ordinary
        }
    }
}

/// Something that trials can have in common, and that a row's runs should not all share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TrialFacet<'a> {
    Traffic(&'static str),
    Route {
        track: usize,
        direction: &'static str,
    },
    Unit(Option<usize>),
    When(&'a str),
    Variant(usize),
}

pub(super) type Facets<'a> = [TrialFacet<'a>; 5];

/// A trial that has been run.
pub(super) struct TrialResult {
    pub actions: Vec<TimedAction>,
    pub seed: u64,
    pub run: RecordedRun,
    pub cost: ServiceCost,
    /// The failures of service that the judge does not look for.
    pub shortfalls: Vec<Incident>,
}

/// A failure of service, with no known cause.
pub(super) fn shortfall(at: Instant, detail: String) -> Incident {
    Incident {
        at,
        violation: Violation {
            property: Property::ServiceResumes,
            train: None,
            detail,
        },
        cause: Cause::Unexplained,
        remedy: None,
        faults: Vec::new(),
    }
}

/// The judge gives up on a run in which nothing happens, and that is no recovery either.
pub(super) fn stranded_trains(actions: &[TimedAction], outcome: &Outcome) -> Option<Incident> {
    let trains = actions
        .iter()
        .filter(|timed| matches!(timed.action, Action::Train(_)));
    let have_all_gone = outcome.delay.count >= trains.count() as u64;
    let detail = "a train never reached the end of its track";
    (!have_all_gone).then(|| shortfall(Instant::ZERO + outcome.time, detail.into()))
}
