//! Adds up the runs of one row.

use std::collections::BTreeMap;

use railcan_safety::{Cause, Property};
use railcan_site::Site;

use super::attempt::{Attempt, TrialResult};
use super::replay::scenario_text;
use super::row_plan::RowPlan;
use super::signs::unusual;
use super::table::{HazardFinding, HazardRow, Noticing, RowVerdict, ServiceCost};
use crate::judge::Incident;

/// What sets one finding of a row apart from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct FindingSort {
    verdict: RowVerdict,
    cause: Cause,
}

/// A row before any of its runs.
pub(super) fn empty_row<T>(plan: &RowPlan<T>) -> HazardRow {
    HazardRow {
        part: plan.part.clone(),
        failure: plan.failure,
        description: plan.description,
        runs: 0,
        possible_runs: plan.trials.len() as u64,
        findings: Vec::new(),
        unsafe_runs: 0,
        unpreventable_runs: 0,
        rule_breaking_runs: 0,
        unrecovered_runs: 0,
        noticing: Noticing::default(),
        cost: ServiceCost::default(),
    }
}

/// Takes one run into its row.
pub(super) fn add_run(
    row: &mut HazardRow,
    site: &Site,
    trial: &impl Attempt,
    result: &TrialResult,
) {
    row.runs += 1;
    add_noticing(&mut row.noticing, trial, result);
    add_cost(&mut row.cost, result.cost);

    let incidents = gravest_incidents(trial, result);
    let count = |verdict| u64::from(incidents.keys().any(|sort| sort.verdict == verdict));
    row.unsafe_runs += count(RowVerdict::Unsafe);
    row.unpreventable_runs += count(RowVerdict::Unpreventable);
    row.rule_breaking_runs += count(RowVerdict::NeedsRule);
    row.unrecovered_runs += count(RowVerdict::Unrecovered);
    for (FindingSort { verdict, cause }, incident) in incidents {
        let mut known = row.findings.iter_mut();
        match known.find(|finding| finding.verdict == verdict && finding.cause == cause) {
            Some(finding) => finding.runs += 1,
            None => row.findings.push(HazardFinding {
                verdict,
                cause,
                rule: trial.breaks().filter(|_| verdict == RowVerdict::NeedsRule),
                runs: 1,
                property: incident.violation.property,
                detail: incident.violation.detail,
                at: incident.at,
                circumstances: trial.circumstances(),
                remedy: incident.remedy,
                scenario: scenario_text(site, &result.actions, result.seed),
                seed: result.seed,
            }),
        }
    }
}

/// One incident of each sort. Properties are listed with the gravest first.
fn gravest_incidents(
    trial: &impl Attempt,
    result: &TrialResult,
) -> BTreeMap<FindingSort, Incident> {
    let mut incidents = result.run.outcome.incidents.clone();
    incidents.retain(|incident| Some(incident.violation.property) != trial.premise());
    incidents.extend(result.shortfalls.iter().cloned());
    incidents.sort_by_key(|incident| incident.violation.property);
    let mut gravest = BTreeMap::new();
    for incident in incidents {
        let sort = FindingSort {
            verdict: verdict_on(&incident, trial),
            cause: incident.cause,
        };
        gravest.entry(sort).or_insert(incident);
    }
    gravest
}

/// Only the judge says what cannot be prevented, so that `railcan sim` agrees with the table. An
/// operating rule covers only the run that set out to break it, and only the harm of that act.
fn verdict_on(incident: &Incident, trial: &impl Attempt) -> RowVerdict {
    let property = incident.violation.property;
    if matches!(property, Property::GateUp | Property::ServiceResumes) {
        RowVerdict::Unrecovered
    } else if incident.cause.is_unpreventable() {
        RowVerdict::Unpreventable
    } else if trial
        .breaks()
        .is_some_and(|rule| rule.cause() == incident.cause)
    {
        RowVerdict::NeedsRule
    } else {
        RowVerdict::Unsafe
    }
}

fn add_noticing(noticing: &mut Noticing, trial: &impl Attempt, result: &TrialResult) {
    let signs = unusual(&result.run.signs, &trial.usual_run().signs, trial.onset());
    if trial.spans_passage() {
        noticing.lasting_runs += 1;
        noticing.latent_runs += u64::from(signs.is_empty());
    }
    let Some(first) = signs.iter().map(|timed| timed.at).min() else {
        return;
    };
    noticing.runs += 1;
    if trial.is_timed() {
        noticing.longest = noticing.longest.max(Some(first - trial.onset()));
    }
    let kinds = signs.iter().map(|timed| timed.sign.kind());
    noticing.signs.extend(kinds);
}

fn add_cost(most: &mut ServiceCost, cost: ServiceCost) {
    most.closed_seconds = most.closed_seconds.max(cost.closed_seconds);
    most.delay_seconds = most.delay_seconds.max(cost.delay_seconds);
    most.brakes = most.brakes.max(cost.brakes);
    most.resets = most.resets.max(cost.resets);
}
