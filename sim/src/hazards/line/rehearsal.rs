//! The run of some traffic with no failure. It gives the moments of failure, and the measure for
//! what a failure shows and costs.

use railcan_protocol::message::Policy;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Event, Record};
use railcan_site::Site;

use super::moments::{self, Moment};
use super::recovery::{FailureEnd, RecoveryWatch};
use super::traffic::{self, Traffic, TrafficKind};
use crate::campaign::in_order;
use crate::hazards::recording::RecordedRun;
use crate::hazards::scope::SweepDepth;
use crate::scenario::{Action, Move, TimedAction};

/// No failure begins, and no train sets off, before the nodes have had this long to start.
const START_UP: Duration = Duration::secs(5);
/// A train with doors opens them for this long before it sets off.
const BOARDING: Duration = Duration::secs(15);

/// Some traffic, and how it ran with no failure.
#[derive(Debug)]
pub(in crate::hazards) struct Rehearsal<'a> {
    pub(super) traffic: Traffic<'a>,
    /// Its policies and its trains, in the order of their times.
    pub(super) actions: Vec<TimedAction>,
    pub(super) run: RecordedRun,
    /// If its drivers are reckless, how it ran with careful ones.
    pub(super) careful_run: Option<RecordedRun>,
    /// When the trains are due.
    pub(super) ready: Instant,
    /// When each train has made its first run.
    pub(super) over: Instant,
    /// The moments between those two times.
    pub(super) moments: Vec<Moment>,
}

/// Runs all the traffic that suits a line.
pub(in crate::hazards) fn rehearse_all(site: &Site, depth: SweepDepth) -> Vec<Rehearsal<'_>> {
    let all = traffic::all(site, depth);
    let mut rehearsals: Vec<Rehearsal<'_>> = Vec::new();
    in_order(
        all.len() as u64,
        |number| rehearse(all[number as usize].clone()),
        |_, mut rehearsal| {
            // Reckless traffic is listed after the same trains with careful drivers.
            if rehearsal.traffic.is_reckless() {
                let careful = rehearsals
                    .iter()
                    .rfind(|one| one.traffic.kind == TrafficKind::Careful);
                rehearsal.careful_run = careful.map(|one| one.run.clone());
            }
            rehearsals.push(rehearsal);
        },
    );
    rehearsals
}

/// The operator selects the policy under which a crossing's trains run.
pub(super) fn back_to_work(site: &Site, crossing: usize) -> Action {
    let policy = match first_policy(site, crossing) {
        Some(Policy::AllHalt) | None => Policy::TrainsFirst,
        Some(policy) => policy,
    };
    Action::PolicyAt { crossing, policy }
}

fn first_policy(site: &Site, crossing: usize) -> Option<Policy> {
    let spec = site.line_crossings()[crossing].site.crossing.as_ref();
    spec.map(|spec| spec.policy)
}

fn rehearse(traffic: Traffic<'_>) -> Rehearsal<'_> {
    let site = traffic.site;
    let ready = Instant::ZERO + START_UP;
    let mut actions = Vec::new();
    for crossing in 0..site.line_crossings().len() {
        if first_policy(site, crossing) == Some(Policy::AllHalt) {
            let action = back_to_work(site, crossing);
            actions.push(TimedAction {
                at: Instant::ZERO,
                action,
            });
        }
    }
    for mut timed in traffic.runs(ready) {
        if let Action::Train(plan) = &mut timed.action
            && plan
                .unit
                .is_some_and(|unit| site.trains[unit].doors.is_some())
        {
            plan.moves.push(Move::Doors(BOARDING));
        }
        actions.push(timed);
    }
    let mut to_the_end = RecoveryWatch::new(FailureEnd::At(Instant::NEVER));
    let run = RecordedRun::of(site, &actions, traffic.seed, &mut to_the_end);
    let is_end_of_run =
        |record: &&Record| matches!(record.event, Event::Gone { .. } | Event::Round { .. });
    let first_runs = run
        .events
        .iter()
        .filter(is_end_of_run)
        .take(traffic.units.len());
    let over = first_runs
        .last()
        .map_or(Instant::ZERO + run.outcome.time, |record| record.at);
    let mut moments = moments::of_run(site, &run);
    moments.retain(|moment| ready < moment.at && moment.at < over);
    Rehearsal {
        traffic,
        actions,
        run,
        careful_run: None,
        ready,
        over,
        moments,
    }
}
