//! What is judged on a line, beyond each train's own speed and doors.

use std::collections::BTreeMap;

use railcan_protocol::units::Instant;
use railcan_safety::event::{Event, Record};
use railcan_safety::{BlockMonitor, Cause, Margins, Property, Violation};
use railcan_site::{Site, TrackId};

use super::blame::Blame;
use super::block_blame::BlockBlame;
use super::crossings::{CrossingJudge, RollEntry};
use super::incident::Incident;
use super::outcome::Outcome;
use crate::scenario::Scenario;

pub(super) struct LineJudge<'a> {
    site: &'a Site,
    pub crossings: Vec<CrossingJudge<'a>>,
    blocks: BlockMonitor,
    block_blame: BlockBlame<'a>,
    roll: BTreeMap<u32, RollEntry>,
}

impl<'a> LineJudge<'a> {
    pub fn new(site: &'a Site, scenario: &Scenario) -> Self {
        let crossings = site.line_crossings().iter();
        Self {
            site,
            crossings: crossings
                .map(|spec| CrossingJudge::new(site, spec, scenario))
                .collect(),
            blocks: BlockMonitor::new(site),
            block_blame: BlockBlame::new(site),
            roll: BTreeMap::new(),
        }
    }

    /// Takes an event at the crossing in this position, and gives its track the line's number.
    pub fn see_at_crossing(
        &mut self,
        position: usize,
        record: &mut Record,
        outcome: &mut Outcome,
    ) -> Vec<Incident> {
        let incidents = self.crossings[position].see_own(record, &self.roll, outcome);
        let spec = &self.site.line_crossings()[position];
        if let Some(number) = record.event.track_mut()
            && let Some(track) =
                TrackId::from_slot(*number - 1).and_then(|own| spec.line_track(own))
        {
            *number = track.number();
        }
        self.named(position, incidents).collect()
    }

    /// Takes any other event. `blame` knows what has befallen each train.
    pub fn see(&mut self, record: &Record, blame: &Blame<'_>) -> Vec<Incident> {
        self.keep_roll(record);
        let violations = self.blocks.see(record.at, &record.event);
        let mut incidents = self.explain(record.at, violations, blame);
        self.block_blame.see(record);
        for position in 0..self.crossings.len() {
            let found = self.crossings[position].see_line(record, &self.roll);
            incidents.extend(self.named(position, found));
        }
        incidents
    }

    pub fn wait(&mut self, now: Instant, blame: &Blame<'_>) -> Vec<Incident> {
        let violations = self.blocks.wait(now);
        let mut incidents = self.explain(now, violations, blame);
        for position in 0..self.crossings.len() {
            let found = self.crossings[position].wait(now);
            incidents.extend(self.named(position, found));
        }
        incidents
    }

    pub fn take_margins(&mut self) -> Margins {
        let mut margins = self.blocks.take_margins();
        for crossing in &mut self.crossings {
            margins.merge(&crossing.take_margins());
        }
        margins
    }

    fn keep_roll(&mut self, record: &Record) {
        match record.event {
            Event::Enters {
                train,
                track,
                direction,
                ref unit,
                ..
            } => {
                let entry = RollEntry {
                    track: TrackId::from_slot(track - 1).unwrap_or_default(),
                    direction,
                    unit: unit.clone(),
                    entered: record.at,
                };
                self.roll.insert(train, entry);
            }
            Event::ChangesEnds { train, direction } => {
                self.roll
                    .entry(train)
                    .and_modify(|entry| entry.direction = direction);
            }
            Event::Gone { train, .. } => {
                self.roll.remove(&train);
            }
            _ => {}
        }
    }

    fn explain(&self, at: Instant, violations: Vec<Violation>, blame: &Blame<'_>) -> Vec<Incident> {
        let incidents = violations.into_iter().map(|violation| {
            let of_detection = violation
                .train
                .and_then(|train| self.block_blame.cause(train));
            let mut incident = blame.explain(at, violation);
            if incident.cause == Cause::Unexplained
                && incident.violation.property != Property::SignalObeyed
                && let Some(cause) = of_detection
            {
                incident.cause = cause;
            }
            incident
        });
        incidents.collect()
    }

    /// Says in each incident at which crossing it was.
    fn named(&self, position: usize, incidents: Vec<Incident>) -> impl Iterator<Item = Incident> {
        let name = &self.site.line_crossings()[position].name;
        incidents.into_iter().map(move |mut incident| {
            incident.violation.detail = format!("at {name}, {}", incident.violation.detail);
            incident
        })
    }
}
