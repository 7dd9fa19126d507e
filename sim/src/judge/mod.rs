//! Judges a run from its events: the properties, the scenario's expectations, and the figures of
//! service.

mod blame;
mod block_blame;
mod checklist;
mod crossings;
mod figures;
mod incident;
mod line;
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
use self::line::LineJudge;
pub use self::outcome::{Hindrances, Milestone, Outcome};
use self::patience::Patience;
pub use self::tally::Tally;
use crate::observer::Observer;
use crate::plant::CarWaits;
use crate::scenario::Scenario;

/// How many events before the first violation are kept.
const TIMELINE_LENGTH: usize = 25;
/// On a line much happens at once, and more are needed.
const LINE_TIMELINE_LENGTH: usize = 100;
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
    line: Option<LineJudge<'a>>,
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
            line: site.line.is_some().then(|| LineJudge::new(site, scenario)),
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
    pub fn see(&mut self, mut record: Record, observer: &mut impl Observer) {
        let mut incidents = Vec::new();
        if let Some(line) = &mut self.line
            && let Some(position) = record.crossing_position()
        {
            incidents = line.see_at_crossing(position, &mut record, &mut self.outcome);
        }
        // All-halt at any crossing keeps the line's trains from getting anywhere.
        if record.crossing.is_none() || matches!(record.event, Event::Policy { .. }) {
            let violations = self.monitor.see(record.at, &record.event);
            self.blame.see(&record);
            incidents.extend(self.explain(record.at, violations));
        }
        if record.crossing.is_none() {
            self.figures.see(&record, &mut self.outcome);
            if let Some(line) = &mut self.line {
                incidents.extend(line.see(&record, &self.blame));
            }
        }
        self.note(record, observer);
        for incident in incidents {
            self.report(incident, observer);
        }
    }

    /// Lets time pass. `idle` says that the plant has nothing left to do.
    pub fn look(&mut self, now: Instant, idle: bool, observer: &mut impl Observer) {
        let violations = self.monitor.wait(now);
        let mut incidents = self.explain(now, violations);
        if let Some(line) = &mut self.line {
            incidents.extend(line.wait(now, &self.blame));
        }
        for incident in incidents {
            self.report(incident, observer);
        }
        if !idle {
            self.last_busy = now;
        }
    }

    /// Whether the run has shown all that it can.
    pub fn is_over(&self, now: Instant) -> bool {
        let endings = [Property::ServiceResumes, Property::NoCollision];
        if endings.iter().any(|ending| self.broken.contains(ending)) {
            return true;
        }
        if let Some(duration) = self.scenario.duration {
            return now >= Instant::ZERO + duration;
        }
        let mut coda = self.patience.coda_with(self.monitor.gate_is_up());
        for crossing in self.line.iter().flat_map(|line| &line.crossings) {
            coda = coda.max(crossing.patience.coda_with(crossing.gate_is_up()));
        }
        let last_event = self.recent.back().map_or(Instant::ZERO, |record| record.at);
        now - self.last_busy >= coda || now - last_event > LONGEST_SILENCE
    }

    /// The outcome of a run that is over, which is held to the scenario's expectations.
    pub fn finish(mut self, now: Instant, cars: CarWaits) -> Outcome {
        self.outcome.failures.extend(self.checklist.unmet());
        for property in &self.scenario.breaks {
            if !self.broken.contains(property) {
                let failure = format!("{property} was meant to break, and held");
                self.outcome.failures.push(failure);
            }
        }
        self.cut_short(now, cars)
    }

    /// The outcome so far.
    pub fn cut_short(mut self, now: Instant, cars: CarWaits) -> Outcome {
        let mut margins = self.monitor.take_margins();
        if let Some(line) = &mut self.line {
            margins.merge(&line.take_margins());
        }
        Outcome {
            time: now - Instant::ZERO,
            cars,
            margins,
            ..self.outcome
        }
    }

    fn explain(&self, at: Instant, violations: Vec<Violation>) -> Vec<Incident> {
        let violations = violations.into_iter();
        violations
            .map(|found| self.blame.explain(at, found))
            .collect()
    }

    fn report(&mut self, incident: Incident, observer: &mut impl Observer) {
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
        self.note(Record::new(incident.at, event), observer);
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
        // Cars come and go all the time, and would crowd the story out of a timeline.
        if matches!(record.event, Event::Cars { .. }) {
            return;
        }
        let length = if self.line.is_some() {
            LINE_TIMELINE_LENGTH
        } else {
            TIMELINE_LENGTH
        };
        if self.recent.len() == length {
            self.recent.pop_front();
        }
        self.recent.push_back(record);
    }
}
