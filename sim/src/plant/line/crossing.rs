//! One crossing of a line: its road, and the operator's desk for each of its tracks.

use railcan_control::klv::RouteSignal;
use railcan_control::pins::{Pins, output};
use railcan_protocol::message::{Crossing, Policy, TrackStatus};
use railcan_protocol::units::Instant;
use railcan_safety::event::Event;
use railcan_site::{CrossingSpec, Direction, LineCrossing, TrackId};

use super::signaller::authorise;
use super::track::LineTrack;
use crate::plant::agenda::Agenda;
use crate::plant::desk::{OperatorDesk, TrackInView, Word};
use crate::plant::faults::ActiveFaults;
use crate::plant::key_keeper::Outlook;
use crate::plant::road::SimRoad;
use crate::scenario::{KeyAction, Operator};

pub(super) struct SimCrossing<'a> {
    /// Its position in the line's list.
    position: usize,
    spec: &'a LineCrossing,
    pub road: SimRoad,
    desks: Vec<OperatorDesk<'a>>,
    /// A driver may have been told to pass one of its signals.
    has_waved_on: bool,
}

/// One track's trains, as the crossing's operator sees them.
struct TrainsAtRoad<'a, 'b> {
    crossing: &'a LineCrossing,
    own_track: TrackId,
    track: &'a LineTrack<'b>,
}

impl TrackInView for TrainsAtRoad<'_, '_> {
    fn outlook(&self) -> Outlook {
        let own = &self.crossing.site.tracks[self.own_track.index()];
        let road = self.crossing.at;
        let sensors = road - own.approach(Direction::Up)..=road + own.approach(Direction::Down);
        self.track.outlook_on(sensors)
    }

    fn has_driver_waiting(&self) -> bool {
        let mut trains = self.track.trains.iter();
        trains.any(|train| is_signal_of(self.crossing, train.driver.waiting_at()))
    }
}

impl<'a> SimCrossing<'a> {
    pub fn new(
        position: usize,
        spec: &'a LineCrossing,
        operator: Operator,
        agenda: &mut Agenda,
    ) -> Self {
        agenda.at_crossing(position, |agenda| {
            agenda.record(Event::Warning {});
            agenda.record(Event::Lower {});
        });
        let tracks = spec.site.tracks.iter();
        Self {
            position,
            spec,
            road: SimRoad::new(position),
            desks: tracks
                .map(|track| OperatorDesk::new(track, operator))
                .collect(),
            has_waved_on: false,
        }
    }

    pub fn holds_traffic(&self) -> bool {
        self.desks.iter().any(OperatorDesk::holds_traffic)
    }

    pub fn is_protected(&self, now: Instant) -> bool {
        self.settings()
            .is_some_and(|spec| self.road.is_protected(spec, now))
    }

    pub fn show_track(&mut self, at: Instant, slot: u8, report: TrackStatus, agenda: &mut Agenda) {
        let mut slots = self.settings().into_iter().flat_map(|spec| &spec.slots);
        if let Some(track) = slots.position(|slots| slots.report == slot) {
            let desk = &mut self.desks[track];
            agenda.at_crossing(self.position, |agenda| desk.show_report(at, report, agenda));
        }
    }

    pub fn show_report(&mut self, at: Instant, report: Crossing, agenda: &mut Agenda) {
        agenda.at_crossing(self.position, |agenda| {
            self.road.show_report(at, report, agenda)
        });
    }

    /// Its node's outputs change. Returns a bit for each signal that shows go.
    pub fn drive(&mut self, at: Instant, outputs: Pins, agenda: &mut Agenda) -> u16 {
        let site = &self.spec.site;
        if let Some(spec) = self.settings() {
            agenda.at_crossing(self.position, |agenda| {
                self.road.drive(site, spec, at, outputs, agenda)
            });
        }
        let signals = site.routes.iter().map(|route| route.signal_id());
        let at_go = signals.filter(|&signal| outputs.get(output::go(signal)));
        at_go.map(|signal| signal.bit()).sum()
    }

    pub fn work_key(&mut self, track: TrackId, action: KeyAction, agenda: &mut Agenda) {
        let desk = &mut self.desks[track.index()];
        agenda.at_crossing(self.position, |agenda| desk.work_key(action, agenda));
    }

    pub fn turn_selector(&self, policy: Policy, agenda: &mut Agenda) {
        if let Some(spec) = self.settings() {
            SimRoad::turn_selector(spec, policy, agenda);
        }
    }

    pub fn tick_road(&mut self, car_comes: bool, faults: &ActiveFaults, agenda: &mut Agenda) {
        if car_comes {
            self.road.add_car();
        }
        if let Some(spec) = self.settings() {
            agenda.at_crossing(self.position, |agenda| self.road.tick(spec, faults, agenda));
        }
    }

    /// Lets the operator attend to one of the line's tracks, if it crosses this road.
    pub fn tick_desk(&mut self, track: &mut LineTrack<'_>, agenda: &mut Agenda) {
        let crossing = self.spec;
        let (Some(spec), Some(own_track)) = (self.settings(), crossing.own_track(track.spec.id))
        else {
            return;
        };
        let view = TrainsAtRoad {
            crossing,
            own_track,
            track,
        };
        let desk = &mut self.desks[own_track.index()];
        let road = &self.road;
        let word = agenda.at_crossing(self.position, |agenda| {
            desk.tick(spec, road, road.policy(), &view, agenda)
        });
        match word {
            Word::WaveOn => self.wave_on(track, agenda),
            Word::Stop if self.has_waved_on => self.call_back(track),
            Word::Stop | Word::Nothing => {}
        }
    }

    fn wave_on(&mut self, track: &mut LineTrack<'_>, agenda: &mut Agenda) {
        for train in &mut track.trains {
            if is_signal_of(self.spec, train.driver.waiting_at()) {
                self.has_waved_on = true;
                authorise(train, agenda);
            }
        }
    }

    fn call_back(&mut self, track: &mut LineTrack<'_>) {
        for train in &mut track.trains {
            if is_signal_of(self.spec, train.driver.authorised_for()) {
                train.driver.withdraw_authority(&train.body);
            }
        }
        // Its other tracks have their turn in the same tick.
        self.has_waved_on = self.spec.tracks.last() != Some(&track.spec.id);
    }

    fn settings(&self) -> Option<&'a CrossingSpec> {
        self.spec.site.crossing.as_ref()
    }
}

fn is_signal_of(crossing: &LineCrossing, signal: Option<RouteSignal>) -> bool {
    let id = crossing.site.nodes[crossing.node].id;
    signal.is_some_and(|signal| signal.controller == id)
}
