//! Judges a run from its events: the properties, the scenario's expectations, and the figures of service.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use railcan_protocol::field::Words;
use railcan_protocol::units::{Duration, Instant};
use railcan_site::Site;
use serde_json::Value;

use railcan_safety::{Allowances, Margins, Monitor, Property, Violation};

use crate::plant::{CarWaits, SimRoad};
use crate::scenario::{Action, Expectation, Move, Operator, Scenario, TimedAction};
use railcan_safety::event::{Event, Record};

/// How many events before a violation are kept, and how many violations.
const TIMELINE: usize = 25;

/// The count, least, mean and greatest of some figures.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    /// How many there are.
    pub count: u64,
    /// The least.
    pub least: f64,
    /// The greatest.
    pub most: f64,
    /// Their sum.
    pub sum: f64,
}

impl Tally {
    /// Adds a figure.
    pub fn add(&mut self, value: f64) {
        self.merge(Self {
            count: 1,
            least: value,
            most: value,
            sum: value,
        });
    }

    /// Adds another tally's figures.
    pub fn merge(&mut self, other: Self) {
        *self = match (self.count, other.count) {
            (_, 0) => *self,
            (0, _) => other,
            (own, more) => {
                let (least, most) = (self.least.min(other.least), self.most.max(other.most));
                Self {
                    count: own + more,
                    least,
                    most,
                    sum: self.sum + other.sum,
                }
            }
        };
    }

    /// Their mean.
    pub fn mean(&self) -> f64 {
        self.sum / self.count.max(1) as f64
    }
}

/// What came of one run, or of many.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    /// The time simulated.
    pub time: Duration,
    /// The first violations and unmet expectations, in words.
    pub failures: Vec<String>,
    /// The events up to the first violation.
    pub timeline: Vec<Record>,
    /// Seconds from the first light to each train on the road.
    pub warning: Tally,
    /// Seconds that the road was closed each time.
    pub closed: Tally,
    /// Seconds that each train lost to signals and other trains.
    pub delay: Tally,
    /// How many cars came, and how many seconds they waited in all.
    pub cars: CarWaits,
    /// How many trains were outside the assumptions of the gate properties.
    pub excused: u64,
    /// The least time to spare for each timed property.
    pub margins: Margins,
    /// How often each fault was injected and each state reached, by group and name.
    pub reached: BTreeMap<Milestone, u64>,
}

/// A fault that was injected, or a state that was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Milestone {
    /// What kind of thing it is, in the plural.
    pub group: &'static str,
    /// Its word in the events.
    pub name: &'static str,
}

impl Outcome {
    /// Adds another run's figures. Failures stay with their own run.
    pub fn merge(&mut self, other: &Self) {
        self.time += other.time;
        self.excused += other.excused;
        self.warning.merge(other.warning);
        self.closed.merge(other.closed);
        self.delay.merge(other.delay);
        self.cars.count += other.cars.count;
        self.cars.seconds += other.cars.seconds;
        self.margins.merge(&other.margins);
        other
            .reached
            .iter()
            .for_each(|(&key, count)| *self.reached.entry(key).or_default() += count);
    }
}

/// The judge of one run.
pub(crate) struct Judge<'a> {
    scenario: &'a Scenario,
    monitor: Monitor,
    /// How long after the last train the run goes on, for the gate to be judged.
    coda: Duration,
    /// How much longer it goes on while the gate is not up.
    refusal: Duration,
    busy: Instant,
    stuck: bool,
    warned: Option<Instant>,
    recent: VecDeque<Record>,
    broken: BTreeSet<Property>,
    /// How often each expectation has been met.
    met: Vec<u32>,
    outcome: Outcome,
}

impl<'a> Judge<'a> {
    /// The judge for a scenario on a site.
    pub fn new(site: &Site, scenario: &'a Scenario) -> Self {
        let mut allow = Allowances::of(site, true);
        let coda = allow.opening.unwrap_or_default() + allow.recovery + Duration::secs(1);
        allow.opening = allow
            .opening
            .filter(|_| scenario.operator == Operator::Always);
        // A lost axle looks like a train that is still there, and a reset is refused for so long.
        let refusal = allow
            .opening
            .and(site.tracks.iter().map(|track| track.stuck_after).max())
            .unwrap_or_default();
        allow.recovery += refusal;
        allow.progress = scenario
            .duration
            .is_none()
            .then(|| patience(site, scenario));
        Self {
            scenario,
            monitor: Monitor::new(site, allow),
            coda,
            refusal,
            busy: Instant::ZERO,
            stuck: false,
            warned: None,
            recent: VecDeque::new(),
            broken: BTreeSet::new(),
            met: vec![0; scenario.expect.len()],
            outcome: Outcome::default(),
        }
    }

    /// Takes an event, and hands `show` it and any violation that it brings.
    pub fn see(&mut self, record: Record, mut show: impl FnMut(&Record)) {
        let (at, broken) = (record.at, self.monitor.see(record.at, &record.event));
        self.note(record, &mut show);
        self.report(at, broken, &mut show);
    }

    /// Lets time pass, and returns whether the run is over. `idle` says that the plant has nothing left to do.
    pub fn look(&mut self, now: Instant, idle: bool, mut show: impl FnMut(&Record)) -> bool {
        let broken = self.monitor.wait(now);
        self.report(now, broken, &mut show);
        self.busy = if idle { self.busy } else { now };
        // A fault that never ends, or all-halt, keeps trains waiting with no property broken.
        let last = self.recent.back().map_or(Instant::ZERO, |record| record.at);
        self.stuck |= self.scenario.duration.is_none() && now - last > Duration::secs(86_400);
        let coda = if self.monitor.gate_is_up() {
            self.coda
        } else {
            self.coda + self.refusal
        };
        self.stuck
            || self
                .scenario
                .duration
                .map_or(now - self.busy >= coda, |time| now >= Instant::ZERO + time)
    }

    fn report(&mut self, at: Instant, broken: Vec<Violation>, show: &mut impl FnMut(&Record)) {
        for Violation { property, detail } in broken {
            self.broken.insert(property);
            self.stuck |= property == Property::ServiceResumes;
            let failure = format!(
                "{property} is broken at {:.3}: {detail}",
                at - Instant::ZERO
            );
            self.note(
                Record {
                    at,
                    event: Event::Violation { property, detail },
                },
                show,
            );
            if !self.scenario.breaks.contains(&property) && self.outcome.failures.len() < TIMELINE {
                if self.outcome.failures.is_empty() {
                    self.outcome.timeline = self.recent.iter().cloned().collect();
                }
                self.outcome.failures.push(failure);
            }
        }
    }

    fn note(&mut self, record: Record, show: &mut impl FnMut(&Record)) {
        show(&record);
        self.expect(&record);
        let (outcome, warned) = (
            &mut self.outcome,
            self.warned.map(|since| (record.at - since).value()),
        );
        let mut reach = |group, name| {
            *outcome
                .reached
                .entry(Milestone { group, name })
                .or_default() += 1
        };
        match record.event {
            Event::Fault { fault, .. } => reach("faults", fault.name()),
            Event::TrackState { state, .. } => reach("track states", state.name()),
            Event::Alarm { alarm } => reach("alarms", alarm.name()),
            Event::BrakeReason { reason, .. } => reach("brake reasons", reason.name()),
            Event::Mode { mode, .. } => reach("train modes", mode.name()),
            Event::Warning {} => self.warned = Some(record.at),
            // The closure that the run starts in is not for a train.
            Event::RoadOpen {} if self.warned.take() != Some(Instant::ZERO) => {
                outcome.closed.add(warned.unwrap_or(0.0))
            }
            Event::Into { .. } => outcome.warning.add(warned.unwrap_or(0.0)),
            Event::Gone { delay_s, .. } => outcome.delay.add(delay_s),
            _ => {}
        }
        if !matches!(record.event, Event::Cars { .. }) {
            self.recent.push_back(record);
            self.recent
                .drain(..self.recent.len().saturating_sub(TIMELINE));
        }
    }

    fn expect(&mut self, record: &Record) {
        let expectations = &self.scenario.expect;
        let Some(Ok(fields)) = (!expectations.is_empty()).then(|| serde_json::to_value(record))
        else {
            return;
        };
        let next = expectations
            .iter()
            .zip(&self.met)
            .position(|(wanted, &met)| wanted.count.is_none() && met == 0);
        for (index, wanted) in expectations.iter().enumerate() {
            let same = |(key, value): (&String, &Value)| match (&fields[key], value) {
                (Value::String(given), Value::String(value)) => given.eq_ignore_ascii_case(value),
                (Value::Number(given), Value::Number(value)) => given.as_f64() == value.as_f64(),
                (given, value) => given == value,
            };
            let open = wanted.count.is_some() || Some(index) == next;
            self.met[index] += u32::from(
                open && wanted.window.contains(&record.at) && wanted.fields.iter().all(same),
            );
        }
    }

    /// The outcome of the run, which ends `now`. Only a `complete` run is held to the scenario's expectations.
    pub fn finish(mut self, now: Instant, road: &SimRoad, complete: bool) -> Outcome {
        if complete {
            self.note_unmet();
        }
        Outcome {
            time: now - Instant::ZERO,
            cars: road.cars,
            excused: self.monitor.excused(),
            margins: self.monitor.take_margins(),
            ..self.outcome
        }
    }

    fn note_unmet(&mut self) {
        let mut in_order = true;
        for (
            Expectation {
                line,
                fields,
                count,
                ..
            },
            &met,
        ) in self.scenario.expect.iter().zip(&self.met)
        {
            let event = &fields["event"];
            self.outcome.failures.extend(match count {
                Some(count) if *count != met => Some(format!(
                    "line {line} expects {event} {count} times, not {met}"
                )),
                None if met == 0 && std::mem::take(&mut in_order) => {
                    Some(format!("line {line} expects {event}, which did not come"))
                }
                _ => None,
            });
        }
        let kept = self
            .scenario
            .breaks
            .iter()
            .filter(|property| !self.broken.contains(property));
        self.outcome
            .failures
            .extend(kept.map(|property| format!("{property} was meant to break, and held")));
    }
}

/// The longest that it may take for some train to get somewhere: the slowest run, and all that is scripted.
fn patience(site: &Site, scenario: &Scenario) -> Duration {
    let slowest = site
        .routes
        .iter()
        .map(|route| (route.end - route.start) / site.walking_pace())
        .max();
    let scripted =
        scenario
            .actions
            .iter()
            .fold(Duration::ZERO, |time, TimedAction { at, action }| {
                let moves = if let Action::Train(plan) = action {
                    plan.moves.as_slice()
                } else {
                    &[]
                };
                let waits = moves.iter().map(|step| match *step {
                    Move::Wait(time)
                    | Move::Doors(time)
                    | Move::Coast(time)
                    | Move::Divide(time) => time,
                    Move::GoTo(_) => slowest.unwrap_or_default(),
                });
                time.max(waits.fold(*at - Instant::ZERO, |sum, wait| sum + wait))
            });
    let waits = site.crossing.as_ref().map_or(Duration::ZERO, |crossing| {
        crossing.max_wait * 3 + crossing.approach_locking
    });
    slowest.unwrap_or_default()
        + scripted
        + waits
        + scenario.traffic.headway.unwrap_or_default() * 2
        + Duration::secs(1_800)
}
