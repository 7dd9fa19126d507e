//! One run: rehearsed traffic, with one failure added to it.

use railcan_protocol::field::Words;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::Property;
use railcan_safety::event::Event;
use railcan_site::Site;

use super::confinement::{self, Outage};
use super::cost;
use super::moments::Moment;
use super::recovery::{FailureEnd, RecoveryWatch};
use super::rehearsal::Rehearsal;
use super::traffic::TrafficKind;
use crate::hazards::attempt::{
    Allowance, Attempt, Facets, TrialFacet, TrialResult, TrialWeight, stranded_trains,
};
use crate::hazards::recording::RecordedRun;
use crate::hazards::rule::OperatingRule;
use crate::scenario::{Action, DrivingStyle, Injection, TimedAction, TrainPlan};

/// A short failure lasts this many of the link's time-outs, so that a silence is just noticed.
const TIMEOUTS_PER_SHORT_FAILURE: i64 = 2;
/// A long failure lasts this much longer than the passage at which it begins. That is time for a
/// driver to be waved past a halt.
const OUTLASTING: Duration = Duration::secs(75);
/// A line takes about the time of a first run, divided by this, to show that it has recovered.
const RECOVERIES_PER_RUN: i64 = 3;
/// So many seeds are tried for a driver who ignores a signal but keeps to the line speed.
const MOST_SEEDS: u64 = 8;

/// How long a failure lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FailureLength {
    Long,
    Short,
}

impl FailureLength {
    pub const BOTH: [Self; 2] = [Self::Long, Self::Short];

    pub fn time(self, site: &Site, moment: &Moment) -> Duration {
        match self {
            Self::Long => (moment.passed - moment.at).max(Duration::ZERO) + OUTLASTING,
            Self::Short => site.timing.timeout * TIMEOUTS_PER_SHORT_FAILURE,
        }
    }
}

/// What a trial does to the trains of its traffic.
#[derive(Clone, Debug)]
pub(super) enum Driving {
    AsRehearsed,
    /// As rehearsed, and the recklessness of that is the failure.
    Reckless,
    /// The first run with this plan's unit is made to this plan.
    Changed(TrainPlan),
    /// This train with no supervision runs alone.
    Alone(TrainPlan),
}

/// One run that a row could make.
#[derive(Clone, Debug)]
pub(super) struct Trial<'a> {
    pub rehearsal: &'a Rehearsal<'a>,
    /// The faults, and what the operator does.
    pub added: Vec<TimedAction>,
    pub driving: Driving,
    /// When the failure begins.
    pub onset: Instant,
    /// The words for that moment, or for the place of the failure.
    pub when: String,
    /// How long the failure lasts, if it has a length.
    pub lasts: Option<Duration>,
    pub spans_passage: bool,
    /// Which of its row's lengths or strengths of the failure it has.
    pub variant: usize,
    pub weight: TrialWeight,
    /// The operating rule that its act breaks.
    pub breaks: Option<OperatingRule>,
    /// The position of the only crossing at which it may hold up trains.
    pub confined_to: Option<usize>,
}

impl<'a> Trial<'a> {
    /// The traffic with nothing added.
    pub fn as_rehearsed(rehearsal: &'a Rehearsal<'a>) -> Self {
        Self {
            rehearsal,
            added: Vec::new(),
            driving: Driving::AsRehearsed,
            onset: rehearsal.ready,
            when: String::new(),
            lasts: None,
            spans_passage: false,
            variant: 0,
            weight: TrialWeight::Key,
            breaks: None,
            confined_to: None,
        }
    }

    /// A trial whose failure is something that is done at one moment.
    pub fn at(rehearsal: &'a Rehearsal<'a>, moment: &Moment, action: Action) -> Self {
        let lasts = match action {
            Action::Inject(injection) => injection.lasts,
            _ => None,
        };
        let trial = Self {
            onset: moment.at,
            when: moment.words.clone(),
            lasts,
            ..Self::as_rehearsed(rehearsal)
        };
        trial.and(moment.at, action)
    }

    /// The same trial, with one more action.
    pub fn and(mut self, at: Instant, action: Action) -> Self {
        self.added.push(TimedAction { at, action });
        self
    }

    fn actions(&self) -> Vec<TimedAction> {
        let mut actions = self.rehearsal.actions.clone();
        match &self.driving {
            Driving::AsRehearsed | Driving::Reckless => {}
            Driving::Changed(plan) => {
                let first = actions.iter_mut().find(|timed| {
                    matches!(&timed.action, Action::Train(other) if other.unit == plan.unit)
                });
                if let Some(timed) = first {
                    timed.action = Action::Train(plan.clone());
                }
            }
            Driving::Alone(plan) => {
                actions.retain(|timed| !matches!(timed.action, Action::Train(_)));
                actions.push(TimedAction {
                    at: self.rehearsal.ready,
                    action: Action::Train(plan.clone()),
                });
            }
        }
        actions.extend(self.added.iter().cloned());
        // A scenario file has its trains before its other actions of the same time.
        actions.sort_by_key(|timed| (timed.at, !matches!(timed.action, Action::Train(_))));
        actions
    }

    fn failure_end(&self) -> FailureEnd {
        let end_of = |timed: &TimedAction| match timed.action {
            Action::Inject(Injection {
                lasts: Some(time), ..
            }) => timed.at + time,
            _ => timed.at,
        };
        match (&self.driving, self.added.iter().map(end_of).max()) {
            (Driving::AsRehearsed | Driving::Reckless, Some(last)) => FailureEnd::At(last),
            _ => FailureEnd::AfterRuns(self.rehearsal.traffic.units.len()),
        }
    }

    fn is_only_rehearsal(&self) -> bool {
        self.added.is_empty() && matches!(self.driving, Driving::AsRehearsed | Driving::Reckless)
    }

    /// Speeding as well would be a second failure, so this looks for a driver who does not.
    fn seed_within_line_speed(&self, site: &Site, actions: &[TimedAction]) -> u64 {
        let traffic = &self.rehearsal.traffic;
        let is_speeding = |event: &Event| match *event {
            Event::SignalPassed { speed_kmh, .. } => speed_kmh > traffic.route.speed.value(),
            _ => false,
        };
        let keeps_to_it = |&seed: &u64| {
            let mut watch = RecoveryWatch::new(self.failure_end());
            let run = RecordedRun::of(site, actions, seed, &mut watch);
            run.last(is_speeding).is_none()
        };
        (traffic.seed..=MOST_SEEDS)
            .find(keeps_to_it)
            .unwrap_or(traffic.seed)
    }
}

impl Attempt for Trial<'_> {
    const ALLOWANCE: Allowance = Allowance {
        work: 110_000_000,
        most_runs_per_share: 24,
        thinning: 5,
    };

    fn facets(&self) -> Facets<'_> {
        let traffic = &self.rehearsal.traffic;
        [
            TrialFacet::Traffic(traffic.kind.name()),
            TrialFacet::Route {
                track: traffic.route.track.index(),
                direction: traffic.route.direction.name(),
            },
            TrialFacet::Unit(traffic.units.first().copied().flatten()),
            TrialFacet::When(&self.when),
            TrialFacet::Variant(self.variant),
        ]
    }

    fn weight(&self) -> TrialWeight {
        self.weight
    }

    fn work(&self) -> u64 {
        if self.is_only_rehearsal() {
            return 0;
        }
        let Rehearsal { run, over, .. } = self.rehearsal;
        let end = match self.failure_end() {
            FailureEnd::At(time) => time,
            FailureEnd::AfterRuns(_) => *over,
        };
        let time = (end - Instant::ZERO) + (*over - Instant::ZERO) / RECOVERIES_PER_RUN;
        (run.work as f64 * time.value() / run.outcome.time.value()) as u64
    }

    fn onset(&self) -> Instant {
        self.onset
    }

    fn breaks(&self) -> Option<OperatingRule> {
        self.breaks
    }

    fn spans_passage(&self) -> bool {
        self.spans_passage
    }

    fn is_timed(&self) -> bool {
        !self.added.is_empty() && matches!(self.driving, Driving::AsRehearsed)
    }

    fn premise(&self) -> Option<Property> {
        let ignores_halts =
            matches!(&self.driving, Driving::Alone(plan) if plan.style == DrivingStyle::Reckless);
        ignores_halts.then_some(Property::SignalObeyed)
    }

    fn usual_run(&self) -> &RecordedRun {
        match (&self.driving, &self.rehearsal.careful_run) {
            // Here the driver is the failure, so the driver's brakes are its signs and its cost.
            (Driving::Reckless, Some(careful)) => careful,
            _ => &self.rehearsal.run,
        }
    }

    fn run(&self, site: &Site) -> TrialResult {
        let actions = self.actions();
        let seed = match self.premise() {
            Some(_) => self.seed_within_line_speed(site, &actions),
            None => self.rehearsal.traffic.seed,
        };
        let mut watch = RecoveryWatch::new(self.failure_end());
        let run = if self.is_only_rehearsal() {
            self.rehearsal.run.clone()
        } else {
            RecordedRun::of(site, &actions, seed, &mut watch)
        };

        let mut shortfalls = Vec::new();
        // A collision ends its run, and is reported as what it is.
        let mut incidents = run.outcome.incidents.iter();
        let has_collided = incidents.any(|one| one.violation.property == Property::NoCollision);
        if !watch.has_recovered() && !has_collided {
            shortfalls.extend(stranded_trains(&actions, &run.outcome));
        }
        // A reckless driver is braked at random, and so keeps no time.
        if let Some(crossing) = self.confined_to
            && self.rehearsal.traffic.kind != TrafficKind::Reckless
        {
            let outage = Outage {
                crossing,
                from: self.onset,
            };
            shortfalls.extend(confinement::breach(
                site,
                outage,
                &run.events,
                &self.usual_run().events,
            ));
        }
        TrialResult {
            cost: cost::of(site, &run, self.usual_run()),
            actions,
            seed,
            run,
            shortfalls,
        }
    }

    fn circumstances(&self) -> String {
        let when = &self.when;
        let traffic = self.rehearsal.traffic.words();
        match (&self.driving, self.lasts) {
            (Driving::Alone(_), _) => format!("a train with no supervision that {when}"),
            (_, Some(lasts)) => format!("{traffic}; it begins {when} and lasts {lasts:.1}"),
            (_, None) if when.is_empty() => traffic,
            (_, None) => format!("{traffic}; it happens {when}"),
        }
    }
}
