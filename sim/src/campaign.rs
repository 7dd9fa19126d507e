//! Many runs, each with its own seed, on all cores.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;

use crate::judge::Outcome;

/// What came of a campaign.
#[derive(Clone, Debug, Default)]
pub struct CampaignSummary {
    /// The figures of all runs together.
    pub total: Outcome,
    /// How many runs failed.
    pub failed: u64,
    /// The number and outcome of the first that did.
    pub first_failure: Option<FailedRun>,
}

/// A run that failed.
#[derive(Clone, Debug)]
pub struct FailedRun {
    /// Its number in the campaign.
    pub number: u64,
    /// What came of it.
    pub outcome: Outcome,
}

/// Calls `run` with each number below `runs`, and `progress` after each. The result does not depend on
/// how many cores there are.
pub fn run(
    runs: u64,
    run: impl Fn(u64) -> Outcome + Sync,
    mut progress: impl FnMut(),
) -> CampaignSummary {
    let (next, mut summary) = (AtomicU64::new(0), CampaignSummary::default());
    let (sender, outcomes) = mpsc::channel();
    std::thread::scope(|scope| {
        for sender in std::iter::repeat_n(
            sender,
            std::thread::available_parallelism().map_or(1, usize::from),
        ) {
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(|&number| number < runs);
            scope.spawn(|| {
                let sender = sender;
                numbers.for_each(|number| _ = sender.send((number, run(number))));
            });
        }
        let (mut early, mut wanted) = (BTreeMap::new(), 0);
        for (number, outcome) in outcomes {
            progress();
            early.insert(number, outcome);
            while let Some(outcome) = early.remove(&wanted) {
                summary.total.merge(&outcome);
                if !outcome.failures.is_empty() {
                    summary.failed += 1;
                    summary.first_failure.get_or_insert(FailedRun {
                        number: wanted,
                        outcome,
                    });
                }
                wanted += 1;
            }
        }
    });
    summary
}
