//! The railway of a whole line.
//!
//! | Module | Holds |
//! |---|---|
//! | `crossing` | One road, with the operator's desk for each of its tracks |
//! | `block` | One block node's signals, and the operator at its keys |
//! | `track` | One track: its trains in their order, and its sensors |
//! | `dispatcher` | Which train runs when |
//! | `signaller` | Waving trains past block signals, and ending stand-offs |

mod block;
mod crossing;
mod dispatcher;
mod signaller;
mod track;

use fastrand::Rng;
use railcan_control::pins::Pins;
use railcan_protocol::units::Instant;
use railcan_site::Site;

use self::block::SimBlock;
use self::crossing::SimCrossing;
use self::dispatcher::Dispatcher;
use self::signaller::Signaller;
use self::track::LineTrack;
use super::agenda::Agenda;
use super::displays::DisplayUpdate;
use super::faults::ActiveFaults;
use super::road::SimRoad;
use super::traffic::RandomTraffic;
use super::train::{Aspects, LineTrain};
use super::yard::Yard;
use crate::scenario::{Action, LineKey, Operator, Scenario};

/// What a node's outputs or reports concern, by its position in the list of such things.
#[derive(Clone, Copy, Debug)]
enum Wiring {
    Crossing(usize),
    Block(usize),
    Other,
}

/// A track, with the people who run it.
struct WorkedTrack<'a> {
    track: LineTrack<'a>,
    dispatcher: Dispatcher<'a>,
    signaller: Signaller<'a>,
}

pub(super) struct SimLine<'a> {
    site: &'a Site,
    crossings: Vec<SimCrossing<'a>>,
    blocks: Vec<SimBlock<'a>>,
    tracks: Vec<WorkedTrack<'a>>,
    wiring: Vec<Wiring>,
    aspects: Aspects,
    /// No train sets off before the operator has reset the crossings once.
    has_opened: bool,
    pub yard: Yard,
}

impl<'a> SimLine<'a> {
    pub fn new(site: &'a Site, scenario: &Scenario, random: Rng, agenda: &mut Agenda) -> Self {
        let operator = scenario.operator;
        let mut wiring = vec![Wiring::Other; site.nodes.len()];
        let mut crossings = Vec::new();
        for (position, spec) in site.line_crossings().iter().enumerate() {
            wiring[spec.node] = Wiring::Crossing(position);
            crossings.push(SimCrossing::new(position, spec, operator, agenda));
        }
        let mut blocks = Vec::new();
        for (position, spec) in site.blocks().iter().enumerate() {
            wiring[spec.node] = Wiring::Block(position);
            blocks.push(SimBlock::new(site, spec, operator));
        }
        let mut yard = Yard::new(site, random);
        let tracks = site.tracks.iter().map(|spec| {
            let mut track = LineTrack::new(site, spec);
            let mut dispatcher = Dispatcher::new(site, spec);
            dispatcher.put_residents_on(scenario, &mut track, &mut yard, agenda);
            WorkedTrack {
                track,
                dispatcher,
                signaller: Signaller::new(site, spec, operator == Operator::Always),
            }
        });
        Self {
            site,
            crossings,
            blocks,
            tracks: tracks.collect(),
            wiring,
            aspects: Aspects::all_at_halt(),
            has_opened: false,
            yard,
        }
    }

    pub fn trains(&self) -> impl Iterator<Item = &LineTrain<'a>> {
        self.tracks.iter().flat_map(|worked| &worked.track.trains)
    }

    pub fn roads(&self) -> impl Iterator<Item = &SimRoad> {
        self.crossings.iter().map(|crossing| &crossing.road)
    }

    /// How many runs wait to begin.
    pub fn waiting(&self) -> usize {
        self.tracks
            .iter()
            .map(|worked| worked.dispatcher.waiting())
            .sum()
    }

    /// Whether every train has gone, or is parked and stands.
    pub fn is_at_rest(&self) -> bool {
        self.trains()
            .all(|train| train.is_parked && train.body.speed == 0.0)
    }

    pub fn show(&mut self, at: Instant, update: DisplayUpdate, agenda: &mut Agenda) {
        match update {
            DisplayUpdate::Track { slot, report } => {
                for crossing in &mut self.crossings {
                    crossing.show_track(at, slot, report, agenda);
                }
                for block in &mut self.blocks {
                    block.show_section(at, slot, report, agenda);
                }
            }
            DisplayUpdate::Crossing { node, report } => {
                if let Wiring::Crossing(position) = self.wiring[node] {
                    self.crossings[position].show_report(at, report, agenda);
                }
            }
            DisplayUpdate::Block { node, report } => {
                if let Wiring::Block(position) = self.wiring[node] {
                    self.blocks[position].show_report(at, report, agenda);
                }
            }
            DisplayUpdate::Brake { node, report } => {
                if let Some(LineTrain {
                    cab: Some(cab),
                    number,
                    ..
                }) = self.train_of(node)
                {
                    cab.show_report(*number, at, report, agenda);
                }
            }
            DisplayUpdate::Position { node, report } => {
                if let Some(LineTrain {
                    cab: Some(cab),
                    number,
                    ..
                }) = self.train_of(node)
                {
                    cab.show_position(*number, at, report, agenda);
                }
            }
        }
    }

    /// Gives the outputs behind a node's relay to whatever is wired to that node.
    pub fn drive(&mut self, node: usize, at: Instant, outputs: Pins, agenda: &mut Agenda) {
        let id = self.site.nodes[node].id;
        match self.wiring[node] {
            Wiring::Crossing(position) => {
                let gos = self.crossings[position].drive(at, outputs, agenda);
                self.aspects.set(id, gos);
            }
            Wiring::Block(position) => {
                let gos = self.blocks[position].drive(at, outputs, agenda);
                self.aspects.set(id, gos);
            }
            Wiring::Other => {
                if let Some(LineTrain {
                    cab: Some(cab),
                    number,
                    body,
                    ..
                }) = self.train_of(node)
                {
                    cab.drive(*number, body, node, at, outputs, agenda);
                }
            }
        }
    }

    pub fn tick(
        &mut self,
        traffic: &mut RandomTraffic<'_>,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        let now = agenda.now();
        for crossing in &mut self.crossings {
            crossing.tick_road(traffic.draw_car(), faults, agenda);
        }
        self.has_opened = self.has_opened || !self.crossings.iter().any(SimCrossing::holds_traffic);
        let roads_are_protected = self.crossings.iter().all(|one| one.is_protected(now));
        for WorkedTrack {
            track,
            dispatcher,
            signaller,
        } in &mut self.tracks
        {
            if dispatcher.waiting() == 0
                && let Some(plan) = traffic.draw_train(now, track.spec)
            {
                dispatcher.expect_train(plan, now);
            }
            if self.has_opened {
                dispatcher.tick(track, &mut self.yard, agenda);
            }
            track.move_trains(
                &self.aspects,
                roads_are_protected,
                self.yard.hands,
                faults,
                agenda,
            );
            signaller.tick(track, &self.aspects, faults, &mut self.yard, agenda);
            for crossing in &mut self.crossings {
                crossing.tick_desk(track, agenda);
            }
            for block in &mut self.blocks {
                block.tick(track, agenda);
            }
        }
    }

    /// Does what a scenario says, apart from faults.
    pub fn perform(&mut self, action: Action, agenda: &mut Agenda) {
        match action {
            Action::Train(plan) => {
                let dispatcher = &mut self.tracks[plan.track.index()].dispatcher;
                dispatcher.expect_train(plan, agenda.now());
            }
            Action::Key { key, action } => match key {
                LineKey::Track { crossing, track } => {
                    self.crossings[crossing].work_key(track, action, agenda)
                }
                LineKey::Section { block, section } => {
                    self.blocks[block].work_key(section, action, agenda)
                }
            },
            Action::Authorise(track) => {
                for train in &mut self.tracks[track.index()].track.trains {
                    signaller::authorise(train, agenda);
                }
            }
            Action::Policy(policy) => {
                for crossing in &self.crossings {
                    crossing.turn_selector(policy, agenda);
                }
            }
            Action::PolicyAt { crossing, policy } => {
                self.crossings[crossing].turn_selector(policy, agenda)
            }
            Action::Car => {
                for crossing in &mut self.crossings {
                    crossing.road.add_car();
                }
            }
            Action::Inject(_) | Action::Heal { .. } | Action::Reset(_) | Action::Walked(_) => {}
        }
    }

    /// The train that a node is on, if that is on the line.
    fn train_of(&mut self, node: usize) -> Option<&mut LineTrain<'a>> {
        let unit = self.site.nodes[node].train?;
        let tracks = self.tracks.iter_mut();
        let mut trains = tracks.flat_map(|worked| &mut worked.track.trains);
        trains.find(|train| train.cab.as_ref().is_some_and(|cab| cab.index == unit))
    }
}
