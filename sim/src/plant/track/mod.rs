//! One track: the trains on it, the sensors that they pass, and the operator who watches it.

mod entry;

use std::collections::VecDeque;

use railcan_protocol::message::TrackStatus;
use railcan_protocol::units::Instant;
use railcan_safety::event::{Event, hundredths};
use railcan_site::{SignalId, Site, TrackSpec};

use self::entry::WaitingTrain;
use super::agenda::Agenda;
use super::desk::{OperatorDesk, TrackInView, Word, reach_while_looking};
use super::faults::ActiveFaults;
use super::key_keeper::Outlook;
use super::road::SimRoad;
use super::sensors::SimSensors;
use super::train::{LineAhead, SimTrain};
use super::yard::Yard;
use crate::scenario::{KeyAction, Operator, TrainPlan};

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

    pub fn work_key(&mut self, action: KeyAction, agenda: &mut Agenda) {
        self.desk.work_key(action, agenda);
    }

    /// Tells each driver who stands at the signal to pass it.
    pub fn authorise_drivers(&mut self, agenda: &mut Agenda) {
        for train in &mut self.trains {
            if train.driver.awaits_authority() {
                train.driver.authorise();
                let train = train.number;
                agenda.record(Event::Authorised { train });
            }
        }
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
        self.attend(road, agenda);
    }

    fn attend(&mut self, road: &SimRoad, agenda: &mut Agenda) {
        let Some(crossing) = &self.site.crossing else {
            return;
        };
        let view = TrainsOnTrack {
            track: self.spec,
            trains: &self.trains,
        };
        match self.desk.tick(crossing, road, road.policy(), &view, agenda) {
            Word::WaveOn => self.authorise_drivers(agenda),
            Word::Stop => {
                for train in &mut self.trains {
                    train.driver.withdraw_authority(&train.body);
                }
            }
            Word::Nothing => {}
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
        yard.send_out(train.route, &train.body, train.cab.as_ref(), agenda);
        self.trains.insert(position, train);
    }

    fn remove_train(&mut self, position: usize, yard: &mut Yard, agenda: &mut Agenda) {
        let train = self.trains.remove(position);
        let at = agenda.end_of_tick();
        self.sensors.take_off(&train.body);
        yard.take_back(train.cab.as_ref(), agenda);
        let gone = Event::Gone {
            train: train.number,
            track: self.spec.id.number(),
            delay_s: hundredths(train.driver.delay_seconds()),
        };
        agenda.record_at(at, gone);
    }
}

struct TrainsOnTrack<'a, 'b> {
    track: &'a TrackSpec,
    trains: &'a [SimTrain<'b>],
}

impl TrackInView for TrainsOnTrack<'_, '_> {
    fn outlook(&self) -> Outlook {
        let is_train_near = self.trains.iter().any(|train| {
            let body = &train.body;
            let reach = reach_while_looking(body);
            let first_sensor = -self.track.approach(body.direction).value();
            let last_sensor = self.track.approach(body.direction.opposite()).value();
            let is_coming = body.head < 0.0 && body.head + reach > first_sensor;
            let is_backing =
                body.speed < 0.0 && body.head > 0.0 && body.tail() - reach < last_sensor;
            train.is_within_sensors() || is_coming || is_backing
        });
        if is_train_near {
            Outlook::InUse
        } else {
            Outlook::Empty
        }
    }

    fn has_driver_waiting(&self) -> bool {
        let mut trains = self.trains.iter();
        trains.any(|train| train.driver.awaits_authority())
    }
}
