//! The run of some traffic with no failure. It gives the moments of failure, and the measure for
//! what a failure shows and costs.

use railcan_protocol::message::Policy;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::Event;
use railcan_site::Site;

use super::calm::record;
use super::moments::{self, Onset};
use super::pattern::{Pattern, all_patterns};
use crate::campaign::in_order;
use crate::hazards::recording::{RecordedRun, USUAL_SEED};
use crate::hazards::scope::SweepDepth;
use crate::scenario::{Action, DrivingStyle, TimedAction, TrainPlan};

/// No failure begins before the nodes have had this long to start.
const START_UP: Duration = Duration::secs(5);
/// The first train is due this long after the site is ready, so that a failure can come first.
const QUIET_TIME: Duration = Duration::millis(500);

/// Some traffic, and how it ran with no failure.
#[derive(Debug)]
pub(in crate::hazards) struct Rehearsal<'a> {
    pub(super) pattern: Pattern<'a>,
    /// Its trains and its policies, in the order of their times.
    pub(super) actions: Vec<TimedAction>,
    pub(super) run: RecordedRun,
    /// If its driver is reckless, how it ran with a careful one.
    pub(super) careful_run: Option<RecordedRun>,
    /// When the site has started, and its road is open.
    pub(super) ready: Instant,
    /// When the last train has gone.
    pub(super) over: Instant,
    pub(super) onsets: Vec<Onset>,
}

/// Runs all the traffic that suits a site.
pub(in crate::hazards) fn rehearse_all(site: &Site, depth: SweepDepth) -> Vec<Rehearsal<'_>> {
    let empty = record(site, &[], USUAL_SEED);
    let opened = empty.last(|event| matches!(event, Event::RoadOpen {}));
    let ready = opened.unwrap_or_default().max(Instant::ZERO + START_UP);
    let patterns = all_patterns(site, depth);
    let mut rehearsals = Vec::new();
    in_order(
        patterns.len() as u64,
        |number| rehearse(patterns[number as usize], ready),
        |_, rehearsal| rehearsals.push(rehearsal),
    );
    rehearsals
}

/// The policy under which a site's trains run.
pub(super) fn working_policy(site: &Site) -> Policy {
    match site.crossing.as_ref().map(|crossing| crossing.policy) {
        Some(Policy::AllHalt) | None => Policy::TrainsFirst,
        Some(policy) => policy,
    }
}

/// The operator selects a policy.
pub(super) fn select(at: Instant, policy: Policy) -> TimedAction {
    TimedAction {
        at,
        action: Action::Policy(policy),
    }
}

/// Makes a change to every train among these actions.
pub(super) fn change_trains(actions: &mut [TimedAction], change: impl Fn(&mut TrainPlan)) {
    for timed in actions {
        if let Action::Train(plan) = &mut timed.action {
            change(plan);
        }
    }
}

fn run_with_care(site: &Site, actions: &[TimedAction]) -> RecordedRun {
    let mut actions = actions.to_vec();
    change_trains(&mut actions, |plan| plan.style = DrivingStyle::Careful);
    record(site, &actions, USUAL_SEED)
}

fn rehearse(pattern: Pattern<'_>, ready: Instant) -> Rehearsal<'_> {
    let site = pattern.site;
    let mut actions = pattern.trains(ready + QUIET_TIME);
    let trains = actions.len();
    let crossing = site.crossing.as_ref();
    if crossing.is_some_and(|crossing| crossing.policy == Policy::AllHalt) {
        actions.insert(0, select(Instant::ZERO, working_policy(site)));
    }
    let mut run = record(site, &actions, USUAL_SEED);
    if let Some(halt_time) = pattern.halt_time() {
        let passed = run.last(|event| matches!(event, Event::SignalPassed { .. }));
        let lifted = passed.unwrap_or(ready) + halt_time;
        actions.push(select(ready, Policy::AllHalt));
        actions.push(select(lifted, working_policy(site)));
        actions.sort_by_key(|timed| timed.at);
        run = record(site, &actions, USUAL_SEED);
    }
    let gone = run.last(|event| matches!(event, Event::Gone { .. }));
    let onsets = moments::of_run(site, &run, ready, trains);
    let last_onset = onsets.last().map_or(ready, |onset| onset.at);
    Rehearsal {
        pattern,
        careful_run: pattern
            .kind
            .is_reckless()
            .then(|| run_with_care(site, &actions)),
        actions,
        ready,
        over: gone.unwrap_or(last_onset),
        onsets,
        run,
    }
}
