//! The judge of one crossing of a line.
//!
//! It is shown the line as that crossing's own site would be: a train enters when it comes among
//! the sensors or asks for the road, and has gone when neither is so. Faults elsewhere on the line
//! are kept from it, so they excuse nothing here.

use std::collections::BTreeMap;

use railcan_protocol::units::Instant;
use railcan_safety::event::{Event, Record};
use railcan_safety::{Fault, Margins, Monitor, Subject, TICK};
use railcan_site::{Direction, LineCrossing, Site, TrackId};

use super::blame::Blame;
use super::figures::FigureKeeper;
use super::incident::Incident;
use super::outcome::Outcome;
use super::patience::Patience;
use crate::scenario::Scenario;

/// What the line's events have said of one train.
#[derive(Clone, Debug)]
pub(super) struct RollEntry {
    pub track: TrackId,
    pub direction: Direction,
    pub unit: Option<String>,
    pub entered: Instant,
}

/// Why a train concerns the crossing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Visit {
    is_among_sensors: bool,
    asks_for_road: bool,
}

pub(super) struct CrossingJudge<'a> {
    line: &'a Site,
    spec: &'a LineCrossing,
    pub patience: Patience,
    monitor: Monitor,
    blame: Blame<'a>,
    figures: FigureKeeper,
    visits: BTreeMap<u32, Visit>,
}

impl<'a> CrossingJudge<'a> {
    pub fn new(line: &'a Site, spec: &'a LineCrossing, scenario: &Scenario) -> Self {
        let mut patience = Patience::new(&spec.site, scenario);
        // Whether trains get anywhere is judged for the line as a whole.
        patience.allowances.progress = None;
        Self {
            line,
            spec,
            monitor: Monitor::new(&spec.site, patience.allowances),
            patience,
            blame: Blame::new(&spec.site),
            figures: FigureKeeper::default(),
            visits: BTreeMap::new(),
        }
    }

    pub fn gate_is_up(&self) -> bool {
        self.monitor.gate_is_up()
    }

    pub fn take_margins(&mut self) -> Margins {
        self.monitor.take_margins()
    }

    pub fn wait(&mut self, now: Instant) -> Vec<Incident> {
        let violations = self.monitor.wait(now).into_iter();
        violations
            .map(|found| self.blame.explain(now, found))
            .collect()
    }

    /// Takes an event at this crossing, whose tracks have the crossing's own numbers.
    pub fn see_own(
        &mut self,
        record: &Record,
        roll: &BTreeMap<u32, RollEntry>,
        outcome: &mut Outcome,
    ) -> Vec<Incident> {
        self.figures.see(record, outcome);
        match record.event {
            Event::Approach { train, .. } | Event::Returns { train, .. } => {
                self.revise(record, train, roll, |visit| visit.is_among_sensors = true)
            }
            Event::Clear { train, .. } => {
                self.revise(record, train, roll, |visit| visit.is_among_sensors = false)
            }
            _ => self.pass_on(record),
        }
    }

    /// Takes an event of the line as a whole.
    pub fn see_line(&mut self, record: &Record, roll: &BTreeMap<u32, RollEntry>) -> Vec<Incident> {
        match record.event {
            Event::Fault { fault, ref target } | Event::Healed { fault, ref target }
                if self.is_concerned_by(fault, target.as_deref()) =>
            {
                self.pass_on(record)
            }
            Event::RoadRequest { train, on } => {
                self.revise(record, train, roll, |visit| visit.asks_for_road = on)
            }
            Event::Gone { train, .. } if self.visits.remove(&train).is_some() => {
                self.pass_on(record)
            }
            Event::ChangesEnds { .. } => self.pass_on(record),
            _ => Vec::new(),
        }
    }

    /// Passes an event on, after the train's entering or before its going if it brings that about.
    fn revise(
        &mut self,
        record: &Record,
        train: u32,
        roll: &BTreeMap<u32, RollEntry>,
        change: impl FnOnce(&mut Visit),
    ) -> Vec<Incident> {
        let Some(entry) = roll.get(&train) else {
            return Vec::new();
        };
        let track = self
            .spec
            .own_track(entry.track)
            .unwrap_or_default()
            .number();
        let before = self.visits.get(&train).copied();
        let mut visit = before.unwrap_or_default();
        change(&mut visit);
        let mut incidents = Vec::new();
        if before.is_none() {
            // Only a train that has just been put on the line can have come unseen.
            let at = entry.entered.max(record.at - TICK);
            let event = Event::Enters {
                train,
                track,
                direction: entry.direction,
                length_m: 0.0,
                unit: entry.unit.clone(),
            };
            incidents.extend(self.pass_on(&Record::new(at, event)));
        }
        incidents.extend(self.pass_on(record));
        self.visits.insert(train, visit);
        if visit == Visit::default() {
            self.visits.remove(&train);
            let delay_s = 0.0;
            let gone = Event::Gone {
                train,
                track,
                delay_s,
            };
            incidents.extend(self.pass_on(&Record::new(record.at, gone)));
        }
        incidents
    }

    fn pass_on(&mut self, record: &Record) -> Vec<Incident> {
        let violations = self.monitor.see(record.at, &record.event);
        self.blame.see(record);
        let violations = violations.into_iter();
        violations
            .map(|found| self.blame.explain(record.at, found))
            .collect()
    }

    fn is_concerned_by(&self, fault: Fault, target: Option<&str>) -> bool {
        let own = &self.spec.site;
        let Some(name) = target else {
            return true;
        };
        match fault.subject() {
            Subject::Site => name == self.spec.name,
            Subject::Sensor => own.sensors().any(|sensor| sensor.name == name),
            Subject::Condition => own
                .conditions
                .iter()
                .any(|condition| condition.name == name),
            Subject::Train | Subject::Beacon => true,
            Subject::Node => self
                .line
                .node_named(name)
                .is_ok_and(|node| self.is_concerned_by_node(fault, node)),
        }
    }

    fn is_concerned_by_node(&self, fault: Fault, node: usize) -> bool {
        let nodes = &self.line.nodes;
        let is_needed = |other: usize| {
            other == self.spec.node || nodes[self.spec.node].depends_on(nodes[other].id)
        };
        if fault == Fault::Babble {
            let mut on_its_bus =
                (0..nodes.len()).filter(|&other| nodes[other].bus == nodes[node].bus);
            return on_its_bus.any(is_needed) || nodes[node].train.is_some();
        }
        is_needed(node) || nodes[node].train.is_some()
    }
}
