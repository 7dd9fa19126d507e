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
    /// The first that did.
    pub first_failure: Option<FailedRun>,
}

/// A run that failed.
#[derive(Clone, Debug, PartialEq)]
pub struct FailedRun {
    /// Its number in the campaign.
    pub number: u64,
    /// What came of it.
    pub outcome: Outcome,
}

/// Calls `run` with each number below `runs`, and `progress` after each. The result does not depend
/// on how many cores there are.
pub fn run(
    runs: u64,
    run: impl Fn(u64) -> Outcome + Sync,
    mut progress: impl FnMut(),
) -> CampaignSummary {
    let mut summary = CampaignSummary::default();
    in_order(runs, run, |number, outcome| {
        progress();
        summary.total.merge(&outcome);
        if !outcome.failures.is_empty() {
            summary.failed += 1;
            summary
                .first_failure
                .get_or_insert(FailedRun { number, outcome });
        }
    });
    summary
}

/// Does `work` for each number below `count` on all cores, and hands over the results in order.
pub(crate) fn in_order<T: Send>(
    count: u64,
    work: impl Fn(u64) -> T + Sync,
    mut take: impl FnMut(u64, T),
) {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let next_to_start = &AtomicU64::new(0);
    let work = &work;
    let (sender, results) = mpsc::channel();
    std::thread::scope(|scope| {
        for sender in std::iter::repeat_n(sender, cores) {
            scope.spawn(move || {
                loop {
                    let number = next_to_start.fetch_add(1, Ordering::Relaxed);
                    if number >= count || sender.send((number, work(number))).is_err() {
                        break;
                    }
                }
            });
        }
        let mut finished_early = BTreeMap::new();
        let mut next_to_take = 0;
        for (number, result) in results {
            finished_early.insert(number, result);
            while let Some(result) = finished_early.remove(&next_to_take) {
                take(next_to_take, result);
                next_to_take += 1;
            }
        }
    });
}
