//! How long the judge waits for trains to get somewhere, and for the road to open.

use railcan_control::LONG_PRESS;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::Allowances;
use railcan_site::Site;

use crate::plant::WALKING_TIME;
use crate::scenario::{Action, Move, Operator, Scenario, TimedAction};

/// What is allowed for progress on top of all that can be worked out.
const PROGRESS_SLACK: Duration = Duration::secs(1_800);
/// A run goes on for this much longer than the gate has, so that a late gate is seen.
const CODA_SLACK: Duration = Duration::secs(1);

pub(super) struct Patience {
    pub allowances: Allowances,
    /// How long after the last train the run goes on, for the gate to be judged.
    coda: Duration,
    /// How much longer it goes on while the gate is not up. Lost axles look like a train that is
    /// still there, and the operator takes so long to declare the track empty.
    refusal: Duration,
}

impl Patience {
    pub fn new(site: &Site, scenario: &Scenario) -> Self {
        let mut allowances = Allowances::of(site, true);
        let coda = allowances.opening.unwrap_or_default() + allowances.recovery + CODA_SLACK;
        if scenario.operator != Operator::Always {
            allowances.opening = None;
        }
        let mut refusal = Duration::ZERO;
        if allowances.opening.is_some() {
            let times = site.tracks.iter().map(|track| {
                track.stuck_after.max(track.transit()).max(WALKING_TIME) + LONG_PRESS * 2
            });
            refusal = times.max().unwrap_or_default();
        }
        allowances.recovery += refusal;
        if scenario.duration.is_none() {
            allowances.progress = Some(time_for_progress(site, scenario));
        }
        Self {
            allowances,
            coda,
            refusal,
        }
    }

    /// How long after the last train the run goes on.
    pub fn coda_with(&self, gate_is_up: bool) -> Duration {
        if gate_is_up {
            self.coda
        } else {
            self.coda + self.refusal
        }
    }
}

/// The longest that it may take for some train to get somewhere.
fn time_for_progress(site: &Site, scenario: &Scenario) -> Duration {
    let routes = site.routes.iter();
    let runs = routes.map(|route| (route.end - route.start) / site.walking_pace());
    let mut slowest_run = runs.max().unwrap_or_default();
    if site.line.is_some() {
        // A run may be there and back.
        slowest_run = slowest_run * 2;
    }
    let ends = scenario
        .actions
        .iter()
        .map(|action| end_of(action, slowest_run));
    let scripted = ends.max().unwrap_or_default();
    let crossings = site.crossing_sites().flat_map(|own| &own.crossing);
    let waits = crossings.map(|crossing| crossing.max_wait * 3 + crossing.approach_locking);
    let at_signals = waits.fold(Duration::ZERO, |sum, wait| sum + wait);
    let between_trains = scenario.traffic.headway.unwrap_or_default() * 2;
    slowest_run + scripted + at_signals + between_trains + PROGRESS_SLACK
}

/// How long after the start an action, with all the moves of its train, is surely over.
fn end_of(timed: &TimedAction, slowest_run: Duration) -> Duration {
    let mut end = timed.at - Instant::ZERO;
    if let Action::Train(plan) = &timed.action {
        for step in &plan.moves {
            end += match *step {
                Move::Wait(time)
                | Move::Doors(time)
                | Move::Coast(time)
                | Move::Divide(time)
                | Move::ChangeEnds(time)
                | Move::SwitchOff(time) => time,
                Move::GoTo(_) | Move::RunOn(_) => slowest_run,
            };
        }
    }
    end
}
