//! The railway of a site that is no line: one road at most, and tracks that trains run through.

use fastrand::Rng;
use railcan_control::pins::Pins;
use railcan_protocol::units::Instant;
use railcan_safety::event::Event;
use railcan_site::{Site, TrackId};

use super::agenda::Agenda;
use super::displays::DisplayUpdate;
use super::faults::ActiveFaults;
use super::road::SimRoad;
use super::track::SimTrack;
use super::traffic::RandomTraffic;
use super::train::SimTrain;
use super::yard::Yard;
use crate::scenario::{Action, Injection, KeyAction, Operator};

pub(super) struct OneCrossing<'a> {
    site: &'a Site,
    tracks: Vec<SimTrack<'a>>,
    pub yard: Yard,
    pub road: SimRoad,
}

impl<'a> OneCrossing<'a> {
    pub fn new(site: &'a Site, operator: Operator, random: Rng, agenda: &mut Agenda) -> Self {
        if site.crossing.is_some() {
            agenda.record(Event::Warning {});
            agenda.record(Event::Lower {});
        }
        let tracks = site.tracks.iter();
        Self {
            site,
            tracks: tracks
                .map(|track| SimTrack::new(site, track, operator))
                .collect(),
            yard: Yard::new(site, random),
            road: SimRoad::new(Injection::WHOLE_SITE),
        }
    }

    pub fn trains(&self) -> impl Iterator<Item = &SimTrain<'a>> {
        self.tracks.iter().flat_map(SimTrack::trains)
    }

    pub fn waiting(&self) -> usize {
        self.tracks.iter().map(SimTrack::waiting).sum()
    }

    pub fn show(&mut self, at: Instant, update: DisplayUpdate, agenda: &mut Agenda) {
        match update {
            DisplayUpdate::Track { slot, report } => {
                let id = TrackId::from_slot(slot);
                if let Some(track) = id.and_then(|id| self.tracks.get_mut(id.index())) {
                    track.show_report(at, report, agenda);
                }
            }
            DisplayUpdate::Crossing { report, .. } => self.road.show_report(at, report, agenda),
            DisplayUpdate::Brake { node, report } => {
                for train in self.trains_mut() {
                    train.show_report(node, at, report, agenda);
                }
            }
            DisplayUpdate::Position { node, report } => {
                for train in self.trains_mut() {
                    train.show_position(node, at, report, agenda);
                }
            }
            DisplayUpdate::Block { .. } => {}
        }
    }

    /// Gives the outputs behind a node's relay to whatever is wired to that node.
    pub fn drive(&mut self, node: usize, at: Instant, outputs: Pins, agenda: &mut Agenda) {
        if let Some(crossing) = &self.site.crossing
            && crossing.node == node
        {
            self.road.drive(self.site, crossing, at, outputs, agenda);
        }
        for train in self.trains_mut() {
            train.drive(node, at, outputs, agenda);
        }
    }

    pub fn tick(
        &mut self,
        traffic: &mut RandomTraffic<'_>,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        if let Some(crossing) = &self.site.crossing {
            if traffic.draw_car() {
                self.road.add_car();
            }
            self.road.tick(crossing, faults, agenda);
        }
        for track in &mut self.tracks {
            if track.waiting() == 0
                && let Some(plan) = traffic.draw_train(agenda.now(), track.spec())
            {
                track.expect_train(plan, agenda.now());
            }
            track.tick(&self.road, faults, &mut self.yard, agenda);
        }
    }

    /// Does what a scenario says, apart from faults.
    pub fn perform(&mut self, action: Action, agenda: &mut Agenda) {
        match action {
            Action::Train(plan) => self.tracks[plan.track.index()].expect_train(plan, agenda.now()),
            Action::Reset(track) => self.tracks[track.index()].work_key(KeyAction::Turn, agenda),
            Action::Walked(track) => self.tracks[track.index()].work_key(KeyAction::Hold, agenda),
            Action::Authorise(track) => self.tracks[track.index()].authorise_drivers(agenda),
            Action::Policy(policy) => {
                if let Some(crossing) = &self.site.crossing {
                    SimRoad::turn_selector(crossing, policy, agenda);
                }
            }
            Action::Car => self.road.add_car(),
            Action::Inject(_)
            | Action::Heal { .. }
            | Action::Key { .. }
            | Action::PolicyAt { .. } => {}
        }
    }

    fn trains_mut(&mut self) -> impl Iterator<Item = &mut SimTrain<'a>> {
        self.tracks.iter_mut().flat_map(SimTrack::trains_mut)
    }
}
