//! One track: the trains on it, the sensors that they pass, and the operator who watches it.

mod entry;
mod fooling;
mod head;
mod operator;
mod sensors;
mod yard;

use std::collections::VecDeque;

use railcan_protocol::message::TrackStatus;
use railcan_protocol::units::Instant;
use railcan_safety::event::{Event, hundredths};
use railcan_site::{SignalId, Site, TrackSpec};

use self::entry::WaitingTrain;
use self::operator::OperatorDesk;
pub(crate) use self::operator::WALKING_TIME;
use self::sensors::SimSensors;
pub(super) use self::yard::Yard;
use super::agenda::{Agenda, Happening};
use super::faults::ActiveFaults;
use super::road::SimRoad;
use super::train::{LineAhead, SimTrain};
use crate::scenario::{Operator, TrainPlan};

/// A unit stays off for this many link time-outs, so that the other nodes notice that it has gone.
const TIMEOUTS_BETWEEN_RUNS: i64 = 4;

pub(super) struct SimTrack<'a> {
    site: &'a Site,
    spec: &'a TrackSpec,
    /// The trains on the track, the foremost first. They all face one way.
    trains: Vec<SimTrain<'a>>,
    waiting: VecDeque<WaitingTrain>,
    sensors: SimSensors,
    desk: OperatorDesk<'a>,
}

impl<'a> SimTrack<'a> {
    pub fn new(site: &'a Site, spec: &'a TrackSpec, operator: Operator) -> Self {
        Self {
            site,
            spec,
            trains: Vec::new(),
            waiting: VecDeque::new(),
            sensors: SimSensors::new(spec),
            desk: OperatorDesk::new(spec, operator),
        }
    }

    pub fn spec(&self) -> &'a TrackSpec {
        self.spec
    }

    pub fn trains(&self) -> &[SimTrain<'a>] {
        &self.trains
    }

    pub fn trains_mut(&mut self) -> &mut [SimTrain<'a>] {
        &mut self.trains
    }

    /// How many trains wait to come in.
    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    /// A train is to come in, as soon as there is room for it.
    pub fn expect_train(&mut self, plan: TrainPlan, since: Instant) {
        self.waiting.push_back(WaitingTrain { plan, since });
    }

    pub fn show_report(&mut self, at: Instant, report: TrackStatus, agenda: &mut Agenda) {
        self.desk.show_report(at, report, agenda);
    }

    pub fn turn_reset_key(&mut self, agenda: &mut Agenda) {
        self.desk.turn_key(agenda);
    }

    pub fn hold_reset_key(&mut self, agenda: &mut Agenda) {
        self.desk.hold_key(agenda);
    }

    pub fn authorise_drivers(&mut self, agenda: &mut Agenda) {
        operator::authorise_drivers(&mut self.trains, agenda);
    }

    pub fn tick(
        &mut self,
        road: &SimRoad,
        faults: &ActiveFaults,
        yard: &mut Yard,
        agenda: &mut Agenda,
    ) {
        if self.site.crossing.is_none() || !self.desk.holds_traffic() {
            self.admit_train(yard, agenda);
        }
        self.move_trains(road, faults, yard, agenda);
        self.sensors.make_edges(faults, agenda);
        if let Some(position) = self.trains.iter().position(SimTrain::has_arrived) {
            self.remove_train(position, yard, agenda);
        }
        if let Some(position) = self.trains.iter().position(SimTrain::is_dividing)
            && let Some(rear) = self.trains[position].divide(yard.next_number())
        {
            self.add_train(position + 1, rear, yard, agenda);
        }
        if let Some(crossing) = &self.site.crossing {
            self.desk
                .tick(crossing, road, yard.policy, &mut self.trains, agenda);
        }
    }

    /// Lets the first waiting train in, if there is room for it.
    fn admit_train(&mut self, yard: &mut Yard, agenda: &mut Agenda) {
        let Some(first) = self.waiting.front() else {
            return;
        };
        if self
            .trains
            .iter()
            .any(|train| first.plan.alone || train.driver.needs_track_behind())
        {
            return;
        }
        let ahead = self.trains.last().map(|train| &train.body);
        if let Some(train) = first.enter(self.site, ahead, yard, agenda.now()) {
            self.waiting.pop_front();
            self.sensors.put_on(&train.body);
            self.add_train(self.trains.len(), train, yard, agenda);
        }
    }

    fn move_trains(
        &mut self,
        road: &SimRoad,
        faults: &ActiveFaults,
        yard: &Yard,
        agenda: &mut Agenda,
    ) {
        let crossing = self.site.crossing.as_ref();
        let road_is_protected =
            crossing.is_some_and(|crossing| road.is_protected(crossing, agenda.now()));
        let mut train_ahead = None;
        for train in &mut self.trains {
            let facing_back = SignalId {
                track: self.spec.id,
                direction: train.route.direction.opposite(),
            };
            let line = LineAhead {
                aspect: road.aspect(train.route.signal_id()),
                aspect_behind: road.aspect(facing_back),
                road_is_protected,
                train: train_ahead,
            };
            train.tick(line, yard.hands, faults, agenda);
            self.sensors.sweep(&train.body);
            self.sensors
                .watch_for_fooling(train.number, &train.body, agenda);
            train_ahead = Some(train.body.seen_from_behind());
        }
    }

    fn add_train(
        &mut self,
        position: usize,
        train: SimTrain<'a>,
        yard: &mut Yard,
        agenda: &mut Agenda,
    ) {
        yard.count_train();
        agenda.record(Event::Enters {
            train: train.number,
            track: self.spec.id.number(),
            direction: train.body.direction,
            length_m: hundredths(train.body.length),
            unit: train.cab.as_ref().map(|cab| cab.unit.name.clone()),
        });
        if let Some(cab) = &train.cab {
            yard.send_out(cab.index);
            for node in cab.nodes() {
                agenda.push(agenda.end_of_tick(), Happening::Power { node, on: true });
            }
        }
        self.trains.insert(position, train);
    }

    fn remove_train(&mut self, position: usize, yard: &mut Yard, agenda: &mut Agenda) {
        let train = self.trains.remove(position);
        let at = agenda.end_of_tick();
        self.sensors.take_off(&train.body);
        if let Some(cab) = &train.cab {
            yard.take_back(
                cab.index,
                at + self.site.timing.timeout * TIMEOUTS_BETWEEN_RUNS,
            );
            for node in cab.nodes() {
                agenda.push(at, Happening::Power { node, on: false });
            }
        }
        let gone = Event::Gone {
            train: train.number,
            track: self.spec.id.number(),
            delay_s: hundredths(train.driver.delay_seconds()),
        };
        agenda.record_at(at, gone);
    }
}
