//! Adds up the runs of one row.

use std::collections::BTreeMap;

use railcan_protocol::units::Instant;
use railcan_safety::{Cause, Property, Violation};
use railcan_site::Site;

use super::replay::scenario_text;
use super::row_plan::RowPlan;
use super::signs::unusual;
use super::table::{HazardFinding, HazardRow, Noticing, RowVerdict, ServiceCost};
use super::trial::{Trial, TrialResult};
use crate::judge::{Incident, Outcome};
use crate::scenario::Action;

/// What sets one finding of a row apart from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct FindingSort {
    verdict: RowVerdict,
    cause: Cause,
}

/// A row before any of its runs.
pub(super) fn empty_row(plan: &RowPlan<'_>) -> HazardRow {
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
pub(super) fn add_run(row: &mut HazardRow, site: &Site, trial: &Trial<'_>, result: &TrialResult) {
    row.runs += 1;
    add_noticing(&mut row.noticing, trial, result);
    add_cost(
        &mut row.cost,
        &result.run.outcome,
        &trial.usual_run().outcome,
    );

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
                rule: trial.breaks.filter(|_| verdict == RowVerdict::NeedsRule),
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
fn gravest_incidents(trial: &Trial<'_>, result: &TrialResult) -> BTreeMap<FindingSort, Incident> {
    let mut incidents = result.run.outcome.incidents.clone();
    incidents.retain(|incident| Some(incident.violation.property) != trial.premise());
    incidents.extend(stranded_trains(result));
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
fn verdict_on(incident: &Incident, trial: &Trial<'_>) -> RowVerdict {
    let property = incident.violation.property;
    if matches!(property, Property::GateUp | Property::ServiceResumes) {
        RowVerdict::Unrecovered
    } else if incident.cause.is_unpreventable() {
        RowVerdict::Unpreventable
    } else if trial
        .breaks
        .is_some_and(|rule| rule.cause() == incident.cause)
    {
        RowVerdict::NeedsRule
    } else {
        RowVerdict::Unsafe
    }
}

/// The judge gives up on a run in which nothing happens, and that is no recovery either.
fn stranded_trains(result: &TrialResult) -> Option<Incident> {
    let outcome = &result.run.outcome;
    let actions = result.actions.iter();
    let trains = actions.filter(|timed| matches!(timed.action, Action::Train(_)));
    let have_all_gone = outcome.delay.count >= trains.count() as u64;
    (!have_all_gone).then(|| Incident {
        at: Instant::ZERO + outcome.time,
        violation: Violation {
            property: Property::ServiceResumes,
            train: None,
            detail: "a train never reached the end of its track".into(),
        },
        cause: Cause::Unexplained,
        remedy: None,
        faults: Vec::new(),
    })
}

fn add_noticing(noticing: &mut Noticing, trial: &Trial<'_>, result: &TrialResult) {
    let signs = unusual(&result.run.signs, &trial.usual_run().signs, trial.onset);
    if trial.spans_passage() {
        noticing.lasting_runs += 1;
        noticing.latent_runs += u64::from(signs.is_empty());
    }
    let Some(first) = signs.iter().map(|timed| timed.at).min() else {
        return;
    };
    noticing.runs += 1;
    if trial.is_timed() {
        noticing.longest = noticing.longest.max(Some(first - trial.onset));
    }
    let kinds = signs.iter().map(|timed| timed.sign.kind());
    noticing.signs.extend(kinds);
}

fn add_cost(most: &mut ServiceCost, outcome: &Outcome, usual: &Outcome) {
    let closed = outcome.closed.sum - usual.closed.sum;
    let delay = outcome.delay.sum - usual.delay.sum;
    let hindrances = outcome.hindrances;
    let brakes = hindrances.brakes.saturating_sub(usual.hindrances.brakes);
    let resets = hindrances.resets.saturating_sub(usual.hindrances.resets);
    most.closed_seconds = most.closed_seconds.max(closed);
    most.delay_seconds = most.delay_seconds.max(delay);
    most.brakes = most.brakes.max(brakes);
    most.resets = most.resets.max(resets);
}
