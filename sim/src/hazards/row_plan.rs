//! A row before it is run, and which of its trials are made.
//!
//! Every traffic at every moment would take an hour on a large site. So each row gets a number of
//! runs that suits its failure, and spreads them over its traffic, moments and variants.

use std::collections::BTreeMap;

use fastrand::Rng;
use railcan_protocol::field::Words;

use super::attempt::{Attempt, TrialWeight};
use super::scope::{HazardScope, SweepDepth};
use super::table::SitePart;

/// A deep table may take this many times the work, and the runs.
const DEEP_FACTOR: usize = 10;
/// One run in this many is at a moment that is not among its row's key ones.
const ORDINARY_ONE_IN: usize = 3;

/// How many runs a row deserves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Thoroughness {
    /// The moment matters little, as when frames are only spoilt.
    Glance,
    /// The failure is plain to see, as when a node stops.
    Fair,
    /// The failure may mislead a controller.
    Close,
    /// The failure may hide a train.
    Closest,
    /// Every trial is made.
    Complete,
}

impl Thoroughness {
    fn runs(self, runs_per_share: usize) -> usize {
        match self {
            Self::Glance => runs_per_share,
            Self::Fair => 2 * runs_per_share,
            Self::Close => 5 * runs_per_share,
            Self::Closest => 10 * runs_per_share,
            Self::Complete => usize::MAX,
        }
    }

    fn quick_runs(self) -> usize {
        match self {
            Self::Glance | Self::Fair => 1,
            Self::Close => 2,
            Self::Closest => 4,
            Self::Complete => usize::MAX,
        }
    }
}

/// A row, with every run that it could make.
#[derive(Clone, Debug)]
pub(super) struct RowPlan<T> {
    pub part: SitePart,
    pub failure: &'static str,
    pub description: &'static str,
    pub thoroughness: Thoroughness,
    pub trials: Vec<T>,
}

impl<T> RowPlan<T> {
    /// The words by which a scope can ask for this row.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let general = [self.part.kind.name(), self.failure];
        general.into_iter().chain(self.part.name.as_deref())
    }

    pub fn is_within(&self, scope: &HazardScope) -> bool {
        let is_asked_for = |name| scope.only.iter().any(|word| word == name);
        scope.only.is_empty() || self.names().any(is_asked_for)
    }
}

/// A trial that is to be made.
pub(super) struct ChosenTrial<'a, T> {
    /// The position of its row.
    pub row: usize,
    pub trial: &'a T,
}

/// Positions among a row's trials, with those that are best made first.
type Ranking = Vec<usize>;

/// The trials to make, row by row, and within a row in the order of its plan.
pub(super) fn choose<T: Attempt>(
    plans: &[RowPlan<T>],
    depth: SweepDepth,
) -> Vec<ChosenTrial<'_, T>> {
    let most = T::ALLOWANCE.most_runs_per_share;
    let quick =
        |thoroughness: Thoroughness| thoroughness.quick_runs().min(runs::<T>(thoroughness, 1));
    let usual = |thoroughness| runs::<T>(thoroughness, most);
    match depth {
        SweepDepth::Quick => best(plans, &rank_all(plans, quick), |_| usize::MAX),
        SweepDepth::Usual => affordable(plans, &rank_all(plans, usual), 1),
        SweepDepth::Deep => {
            let deep = |thoroughness| usual(thoroughness).saturating_mul(DEEP_FACTOR);
            affordable(plans, &rank_all(plans, deep), DEEP_FACTOR)
        }
        SweepDepth::Full => {
            let all = plans.iter().map(|plan| (0..plan.trials.len()).collect());
            best(plans, &all.collect::<Vec<Ranking>>(), |_| usize::MAX)
        }
    }
}

fn runs<T: Attempt>(thoroughness: Thoroughness, runs_per_share: usize) -> usize {
    let runs = thoroughness.runs(runs_per_share);
    runs.div_ceil(T::ALLOWANCE.thinning)
}

/// Gives each share the most runs that `factor` times the usual work allows, or else the least.
fn affordable<'a, T: Attempt>(
    plans: &'a [RowPlan<T>],
    rankings: &[Ranking],
    factor: usize,
) -> Vec<ChosenTrial<'a, T>> {
    let choose_with = |runs_per_share| {
        best(plans, rankings, |thoroughness| {
            runs::<T>(thoroughness, runs_per_share * factor)
        })
    };
    let mut choices = (1..=T::ALLOWANCE.most_runs_per_share)
        .rev()
        .map(choose_with);
    let found = choices.find(|chosen| work_of(chosen) <= T::ALLOWANCE.work * factor as u64);
    found.unwrap_or_else(|| choose_with(1))
}

/// The first trials of each row's ranking.
fn best<'a, T>(
    plans: &'a [RowPlan<T>],
    rankings: &[Ranking],
    how_many: impl Fn(Thoroughness) -> usize,
) -> Vec<ChosenTrial<'a, T>> {
    let mut chosen = Vec::new();
    for (row, plan) in plans.iter().enumerate() {
        let mut positions = rankings[row].clone();
        positions.truncate(how_many(plan.thoroughness));
        positions.sort_unstable();
        let trials = positions.into_iter().map(|position| &plan.trials[position]);
        chosen.extend(trials.map(|trial| ChosenTrial { row, trial }));
    }
    chosen
}

fn rank_all<T: Attempt>(
    plans: &[RowPlan<T>],
    how_many: impl Fn(Thoroughness) -> usize,
) -> Vec<Ranking> {
    let mut rankings = Vec::new();
    for (row, plan) in plans.iter().enumerate() {
        let mut random = Rng::with_seed(row as u64);
        rankings.push(rank(&plan.trials, how_many(plan.thoroughness), &mut random));
    }
    rankings
}

fn work_of<T: Attempt>(chosen: &[ChosenTrial<'_, T>]) -> u64 {
    chosen.iter().map(|choice| choice.trial.work()).sum()
}

/// The positions of the `most` trials that are best made. Each is the least like those before it.
fn rank<T: Attempt>(trials: &[T], most: usize, random: &mut Rng) -> Ranking {
    let mut numbers = BTreeMap::new();
    let mut number_of = |facet| {
        let next = numbers.len();
        *numbers.entry(facet).or_insert(next)
    };
    let facets: Vec<_> = trials
        .iter()
        .map(|trial| trial.facets().map(&mut number_of))
        .collect();
    let mut uses = vec![0_usize; numbers.len()];

    // Ties fall differently in each row, so that like rows together cover more.
    let mut left: Vec<usize> = (0..trials.len()).collect();
    left.sort_by_cached_key(|_| random.u32(..));
    let mut ranking = Vec::new();
    while ranking.len() < most {
        let wanted = if (ranking.len() + 1).is_multiple_of(ORDINARY_ONE_IN) {
            TrialWeight::Ordinary
        } else {
            TrialWeight::Key
        };
        let best = (0..left.len()).min_by_key(|&place| {
            let position = left[place];
            let likeness: usize = facets[position].iter().map(|&facet| uses[facet]).sum();
            let trial = &trials[position];
            // Only a failure that lasts through a passage shows whether it can lie unnoticed, so
            // each row starts with one.
            let is_due = if ranking.is_empty() {
                trial.spans_passage()
            } else {
                trial.weight() == wanted
            };
            (!is_due, likeness)
        });
        let Some(best) = best else {
            break;
        };
        let position = left.swap_remove(best);
        for facet in facets[position] {
            uses[facet] += 1;
        }
        ranking.push(position);
    }
    ranking
}
