//! Judges a run from its events: the properties, the scenario's expectations, and the figures of
//! service.

mod blame;
mod checklist;
mod figures;
mod incident;
mod outcome;
mod patience;
mod tally;

use std::collections::{BTreeSet, VecDeque};

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Event, Record};
use railcan_safety::{Monitor, Property, Violation};
use railcan_site::Site;

use self::blame::Blame;
use self::checklist::Checklist;
use self::figures::FigureKeeper;
pub use self::incident::{Incident, NamedFault};
pub use self::outcome::{Hindrances, Milestone, Outcome};
use self::patience::Patience;
pub use self::tally::Tally;
use crate::observer::Observer;
use crate::plant::SimRoad;
use crate::scenario::Scenario;

/// How many events before the first violation are kept.
const TIMELINE_LENGTH: usize = 25;
/// How many violations are kept.
const MOST_FAILURES: usize = 25;
/// A fault that never ends, or all-halt, keeps trains waiting with no property broken. Such a run
/// is given up when nothing has happened for this long.
const LONGEST_SILENCE: Duration = Duration::secs(86_400);

/// The judge of one run.
pub(crate) struct Judge<'a> {
    scenario: &'a Scenario,
    patience: Patience,
    monitor: Monitor,
    blame: Blame<'a>,
    checklist: Checklist<'a>,
    figures: FigureKeeper,
    /// When the plant last had something left to do.
    last_busy: Instant,
    recent: VecDeque<Record>,
    broken: BTreeSet<Property>,
    /// The trains that have been counted as having met with something unsafe.
    counted: BTreeSet<u32>,
    outcome: Outcome,
}

impl<'a> Judge<'a> {
    pub fn new(site: &'a Site, scenario: &'a Scenario) -> Self {
        let patience = Patience::new(site, scenario);
        Self {
            scenario,
            monitor: Monitor::new(site, patience.allowances),
            patience,
            blame: Blame::new(site),
            checklist: Checklist::new(&scenario.expect),
            figures: FigureKeeper::default(),
            last_busy: Instant::ZERO,
            recent: VecDeque::new(),
            broken: BTreeSet::new(),
            counted: BTreeSet::new(),
            outcome: Outcome::default(),
        }
    }

    /// Takes an event, and shows the observer both it and any violation that it brings.
    pub fn see(&mut self, record: Record, observer: &mut impl Observer) {
        let at = record.at;
        let violations = self.monitor.see(at, &record.event);
        self.blame.see(&record);
        self.note(record, observer);
        for violation in violations {
            self.report(at, violation, observer);
        }
    }

    /// Lets time pass. `idle` says that the plant has nothing left to do.
    pub fn look(&mut self, now: Instant, idle: bool, observer: &mut impl Observer) {
        for violation in self.monitor.wait(now) {
            self.report(now, violation, observer);
        }
        if !idle {
            self.last_busy = now;
        }
    }

    /// Whether the run has shown all that it can.
    pub fn is_over(&self, now: Instant) -> bool {
        if self.broken.contains(&Property::ServiceResumes) {
            return true;
        }
        if let Some(duration) = self.scenario.duration {
            return now >= Instant::ZERO + duration;
        }
        let mut coda = self.patience.coda;
        if !self.monitor.gate_is_up() {
            coda += self.patience.refusal;
        }
        let last_event = self.recent.back().map_or(Instant::ZERO, |record| record.at);
        now - self.last_busy >= coda || now - last_event > LONGEST_SILENCE
    }

    /// The outcome of a run that is over, which is held to the scenario's expectations.
    pub fn finish(mut self, now: Instant, road: &SimRoad) -> Outcome {
        self.outcome.failures.extend(self.checklist.unmet());
        for property in &self.scenario.breaks {
            if !self.broken.contains(property) {
                let failure = format!("{property} was meant to break, and held");
                self.outcome.failures.push(failure);
            }
        }
        self.cut_short(now, road)
    }

    /// The outcome so far.
    pub fn cut_short(mut self, now: Instant, road: &SimRoad) -> Outcome {
        Outcome {
            time: now - Instant::ZERO,
            cars: road.car_waits(),
            margins: self.monitor.take_margins(),
            ..self.outcome
        }
    }

    fn report(&mut self, at: Instant, violation: Violation, observer: &mut impl Observer) {
        let incident = self.blame.explain(at, violation);
        let Violation {
            property,
            train,
            detail,
        } = incident.violation.clone();
        let cause = incident.cause;
        let event = if cause.is_unpreventable() {
            Event::Unpreventable {
                property,
                cause,
                detail,
            }
        } else {
            Event::Violation { property, detail }
        };
        self.broken.insert(property);
        self.note(Record { at, event }, observer);
        if let Some(train) = train
            && self.counted.insert(train)
        {
            *self.outcome.unsafe_trains.entry(cause).or_default() += 1;
        }
        if !cause.is_unpreventable() && !self.scenario.breaks.contains(&property) {
            self.fail(incident.to_string());
        }
        if self.outcome.incidents.len() < MOST_FAILURES {
            self.outcome.incidents.push(incident);
        }
    }

    fn fail(&mut self, failure: String) {
        if self.outcome.failures.is_empty() {
            self.outcome.timeline = self.recent.iter().cloned().collect();
        }
        if self.outcome.failures.len() < MOST_FAILURES {
            self.outcome.failures.push(failure);
        }
    }

    fn note(&mut self, record: Record, observer: &mut impl Observer) {
        observer.event(&record);
        self.checklist.see(&record);
        self.figures.see(&record, &mut self.outcome);
        // Cars come and go all the time, and would crowd the story out of a timeline.
        if matches!(record.event, Event::Cars { .. }) {
            return;
        }
        if self.recent.len() == TIMELINE_LENGTH {
            self.recent.pop_front();
        }
        self.recent.push_back(record);
    }
}
