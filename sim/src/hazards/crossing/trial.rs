//! One run: rehearsed traffic, with one failure added to it.

use railcan_protocol::field::Words;
use railcan_protocol::message::Policy;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::Event;
use railcan_safety::{Fault, Property};
use railcan_site::Site;

use super::calm::record;
use super::moments::Onset;
use super::rehearsal::{Rehearsal, change_trains, select, working_policy};
use crate::hazards::attempt::{
    Allowance, Attempt, Facets, TrialFacet, TrialResult, TrialWeight, stranded_trains,
};
use crate::hazards::recording::{RecordedRun, USUAL_SEED};
use crate::hazards::rule::OperatingRule;
use crate::hazards::speeds::least_speed;
use crate::hazards::table::ServiceCost;
use crate::judge::Outcome;
use crate::scenario::{Action, DrivingStyle, Injection, Move, TimedAction};

/// A short failure lasts this many of the link's time-outs, so that a silence is just noticed.
const TIMEOUTS_PER_SHORT_FAILURE: i64 = 2;
const MEDIUM_FAILURE: Duration = Duration::secs(10);
/// A long failure lasts this much longer than the passage did without it.
const OUTLASTING: Duration = Duration::secs(10);
/// These many cars queue while the site starts, and take several minutes to drive off.
const QUEUE_OF_CARS: usize = 250;
/// So many seeds are tried for a driver who ignores the signal but keeps to the line speed.
const MOST_SEEDS: u64 = 8;

/// How long a failure lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FailureLength {
    Outlasting,
    Short,
    Medium,
}

impl FailureLength {
    pub const ALL: [Self; 3] = [Self::Outlasting, Self::Short, Self::Medium];

    /// The time for a failure that begins at `onset`.
    pub fn time(self, rehearsal: &Rehearsal<'_>, onset: Instant) -> Duration {
        match self {
            Self::Outlasting => (rehearsal.over - onset).max(Duration::ZERO) + OUTLASTING,
            Self::Short => rehearsal.pattern.site.timing.timeout * TIMEOUTS_PER_SHORT_FAILURE,
            Self::Medium => MEDIUM_FAILURE,
        }
    }
}

/// What a trial adds to its traffic.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Mishap {
    Nothing,
    Fault(Injection),
    /// The operator turns the reset key of the traffic's track.
    Reset,
    /// The same, after the node of a track sensor has restarted at this time.
    ResetInDoubt {
        node: usize,
        restart: Instant,
    },
    AllHalt {
        lasts: Duration,
    },
    /// The train makes these moves. All-halt, if it is selected, lasts this much longer.
    Moves {
        moves: Vec<Move>,
        longer_halt: Duration,
    },
    /// The seed decides by how much the traffic's reckless driver speeds.
    Reckless {
        seed: u64,
    },
    /// The driver of a train with no supervision makes these moves, and passes the halt.
    PassesHalt {
        reason: HaltReason,
        moves: Vec<Move>,
    },
}

/// What keeps a signal at halt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum HaltReason {
    AllHalt,
    CarsTurn,
}

/// One run that a row could make.
#[derive(Clone, Debug)]
pub(super) struct Trial<'a> {
    pub rehearsal: &'a Rehearsal<'a>,
    pub mishap: Mishap,
    /// When the failure begins.
    pub onset: Instant,
    /// The words for that moment, or for the place of the failure.
    pub when: &'a str,
    /// Which of its row's lengths or strengths of the failure it has.
    pub variant: usize,
    pub weight: TrialWeight,
    /// The operating rule that its act breaks.
    pub breaks: Option<OperatingRule>,
}

impl<'a> Trial<'a> {
    /// A trial whose failure is part of how its train is driven.
    pub fn throughout(rehearsal: &'a Rehearsal<'a>, mishap: Mishap) -> Self {
        Self {
            rehearsal,
            mishap,
            onset: rehearsal.ready,
            when: "",
            variant: 0,
            weight: TrialWeight::Key,
            breaks: None,
        }
    }

    /// A trial whose failure begins at one moment.
    pub fn at(rehearsal: &'a Rehearsal<'a>, onset: &'a Onset, mishap: Mishap) -> Self {
        Self {
            onset: onset.at,
            when: &onset.words,
            ..Self::throughout(rehearsal, mishap)
        }
    }

    fn actions(&self, site: &Site) -> Vec<TimedAction> {
        let mut actions = self.rehearsal.actions.clone();
        let route = self.rehearsal.pattern.route;
        let at = self.onset;
        let due = |action| TimedAction { at, action };
        match &self.mishap {
            Mishap::Nothing | Mishap::Reckless { .. } => {}
            Mishap::Fault(injection) => actions.push(due(Action::Inject(*injection))),
            Mishap::Reset => actions.push(due(Action::Reset(route.track))),
            Mishap::ResetInDoubt { node, restart } => {
                let lasts = FailureLength::Short.time(self.rehearsal, *restart);
                actions.push(TimedAction {
                    at: *restart,
                    action: Action::Inject(Injection::new(Fault::Crash, *node, Some(lasts))),
                });
                actions.push(due(Action::Reset(route.track)));
            }
            Mishap::AllHalt { lasts } => {
                actions.push(select(at, Policy::AllHalt));
                actions.push(select(at + *lasts, working_policy(site)));
            }
            Mishap::Moves { moves, longer_halt } => {
                change_trains(&mut actions, |plan| plan.moves.clone_from(moves));
                if let Some(last) = actions.last_mut()
                    && matches!(last.action, Action::Policy(_))
                {
                    last.at = last.at + *longer_halt;
                }
            }
            Mishap::PassesHalt { reason, moves } => {
                // A reckless driver adds something to the speed, so the plan leaves room for that.
                let speed = route.speed - site.supervision.limits.brake_margin;
                change_trains(&mut actions, |plan| {
                    plan.style = DrivingStyle::Reckless;
                    plan.speed = Some(speed.max(least_speed(route.speed)));
                    plan.moves.clone_from(moves);
                });
                if *reason == HaltReason::CarsTurn {
                    give_cars_their_turn(&mut actions);
                }
            }
        }
        // A scenario file has its trains before its other actions of the same time.
        actions.sort_by_key(|timed| (timed.at, !matches!(timed.action, Action::Train(_))));
        actions
    }

    /// Speeding as well would be a second failure, so this looks for a driver who does not.
    fn seed_within_line_speed(&self, site: &Site, actions: &[TimedAction]) -> u64 {
        let limit_kmh = self.rehearsal.pattern.route.speed.value();
        let is_speeding = |event: &Event| match *event {
            Event::SignalPassed { speed_kmh, .. } => speed_kmh > limit_kmh,
            _ => false,
        };
        let keeps_to_it = |&seed: &u64| {
            let run = record(site, actions, seed);
            run.last(is_speeding).is_none()
        };
        (USUAL_SEED..=MOST_SEEDS)
            .find(keeps_to_it)
            .unwrap_or(USUAL_SEED)
    }
}

impl Attempt for Trial<'_> {
    const ALLOWANCE: Allowance = Allowance {
        work: 100_000_000,
        most_runs_per_share: 12,
        thinning: 1,
    };

    fn facets(&self) -> Facets<'_> {
        let pattern = &self.rehearsal.pattern;
        [
            TrialFacet::Traffic(pattern.kind.name()),
            TrialFacet::Route {
                track: pattern.route.track.index(),
                direction: pattern.route.direction.name(),
            },
            TrialFacet::Unit(pattern.unit),
            TrialFacet::When(self.when),
            TrialFacet::Variant(self.variant),
        ]
    }

    fn weight(&self) -> TrialWeight {
        self.weight
    }

    fn work(&self) -> u64 {
        self.rehearsal.run.work
    }

    fn onset(&self) -> Instant {
        self.onset
    }

    fn breaks(&self) -> Option<OperatingRule> {
        self.breaks
    }

    fn spans_passage(&self) -> bool {
        let Mishap::Fault(injection) = self.mishap else {
            return false;
        };
        let outlasts = |lasts| self.onset + lasts >= self.rehearsal.over;
        self.onset == self.rehearsal.ready && injection.lasts.is_none_or(outlasts)
    }

    fn is_timed(&self) -> bool {
        match self.mishap {
            Mishap::Fault(_)
            | Mishap::Reset
            | Mishap::ResetInDoubt { .. }
            | Mishap::AllHalt { .. } => true,
            Mishap::Nothing
            | Mishap::Moves { .. }
            | Mishap::Reckless { .. }
            | Mishap::PassesHalt { .. } => false,
        }
    }

    fn premise(&self) -> Option<Property> {
        matches!(self.mishap, Mishap::PassesHalt { .. }).then_some(Property::SignalObeyed)
    }

    fn usual_run(&self) -> &RecordedRun {
        match (&self.mishap, &self.rehearsal.careful_run) {
            // Here the driver is the failure, so the driver's brakes are its signs and its cost.
            (Mishap::Reckless { .. }, Some(careful)) => careful,
            _ => &self.rehearsal.run,
        }
    }

    fn run(&self, site: &Site) -> TrialResult {
        let actions = self.actions(site);
        let seed = match self.mishap {
            Mishap::Reckless { seed } => seed,
            Mishap::PassesHalt { .. } => self.seed_within_line_speed(site, &actions),
            _ => USUAL_SEED,
        };
        let run = match self.mishap {
            Mishap::Nothing | Mishap::Reckless { seed: USUAL_SEED } => self.rehearsal.run.clone(),
            _ => record(site, &actions, seed),
        };
        TrialResult {
            cost: cost(&run.outcome, &self.usual_run().outcome),
            shortfalls: stranded_trains(&actions, &run.outcome)
                .into_iter()
                .collect(),
            actions,
            seed,
            run,
        }
    }

    fn circumstances(&self) -> String {
        let pattern = &self.rehearsal.pattern;
        let mut words = pattern.words();
        let when = self.when;
        let lasts = match self.mishap {
            Mishap::Fault(injection) => injection.lasts,
            Mishap::AllHalt { lasts } => Some(lasts),
            Mishap::PassesHalt { .. } => {
                return format!("a train that {when}, {}", pattern.route_words());
            }
            _ => None,
        };
        if let Some(lasts) = lasts {
            words += &format!("; it begins {when} and lasts {lasts:.1}");
        } else if !when.is_empty() {
            words += &format!("; it happens {when}");
        }
        words
    }
}

fn cost(outcome: &Outcome, usual: &Outcome) -> ServiceCost {
    let hindrances = outcome.hindrances;
    ServiceCost {
        closed_seconds: outcome.closed.sum - usual.closed.sum,
        delay_seconds: outcome.delay.sum - usual.delay.sum,
        brakes: hindrances.brakes.saturating_sub(usual.hindrances.brakes),
        resets: hindrances.resets.saturating_sub(usual.hindrances.resets),
    }
}

/// Makes it a queue of cars, and not all-halt, that keeps the signal at halt.
fn give_cars_their_turn(actions: &mut Vec<TimedAction>) {
    actions.retain(|timed| !matches!(timed.action, Action::Policy(_)));
    actions.push(select(Instant::ZERO, Policy::CarsFirst));
    let car = TimedAction {
        at: Instant::ZERO,
        action: Action::Car,
    };
    actions.extend(std::iter::repeat_n(car, QUEUE_OF_CARS));
}
