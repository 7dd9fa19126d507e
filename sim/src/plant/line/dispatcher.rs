//! Which train runs when, on one track of a line.
//!
//! At an open end, a run brings a train on and ends when it has left again. A loop, or a track
//! between two buffer stops, has no way on. Its trains are residents, which stand there from before
//! the power comes on, and a run is one lap or one trip.

use std::collections::{BTreeMap, VecDeque};

use railcan_control::klv::shortest_way;
use railcan_protocol::units::{Distance, Duration, Instant};
use railcan_safety::event::{Event, hundredths};
use railcan_site::{Direction, RouteSpec, Side, Site, TrackSpec};

use super::track::LineTrack;
use crate::plant::agenda::Agenda;
use crate::plant::measures::distance;
use crate::plant::train::{Cab, Driving, LineDriver, LineTrain, Neighbour, TrainBody};
use crate::plant::yard::Yard;
use crate::scenario::{Action, Scenario, TrainPlan};

/// A unit starts this many times the beacons' accuracy before a tag, so that it reads that.
const ACCURACIES_BEFORE_TAG: i64 = 3;
/// The least room between two residents, in their lengths.
const LENGTHS_BETWEEN_RESIDENTS: f64 = 1.0;

struct WaitingRun {
    plan: TrainPlan,
    since: Instant,
}

/// How a resident's run ends.
#[derive(Clone, Copy, Debug)]
enum Finish {
    /// Its head reaches this place on its route.
    At(f64),
    /// It no longer faces this way.
    Turning(Direction),
}

pub(super) struct Dispatcher<'a> {
    site: &'a Site,
    spec: &'a TrackSpec,
    waiting: VecDeque<WaitingRun>,
    /// The runs that residents are making, by the number of the train.
    under_way: BTreeMap<u32, Finish>,
    /// How many trains the track can hold without a stand-off.
    room: usize,
}

impl<'a> Dispatcher<'a> {
    pub fn new(site: &'a Site, spec: &'a TrackSpec) -> Self {
        let blocks = site.blocks().iter().filter(|block| block.track == spec.id);
        let single_lines = blocks.filter_map(|block| block.single_line);
        let platforms = single_lines.flat_map(|line| [line.ends.low.room, line.ends.high.room]);
        let has_buffer = Side::BOTH.into_iter().any(|side| spec.has_buffer(side));
        let room = match platforms.flatten().min() {
            Some(platforms) => platforms.into(),
            None if has_buffer => 1,
            None => usize::MAX,
        };
        Self {
            site,
            spec,
            waiting: VecDeque::new(),
            under_way: BTreeMap::new(),
            room,
        }
    }

    /// How many runs wait to begin.
    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    pub fn expect_train(&mut self, plan: TrainPlan, since: Instant) {
        self.waiting.push_back(WaitingRun { plan, since });
    }

    /// Puts on each train that the scenario names for a closed track, or else the site's own.
    pub fn put_residents_on(
        &mut self,
        scenario: &Scenario,
        track: &mut LineTrack<'a>,
        yard: &mut Yard,
        agenda: &mut Agenda,
    ) {
        if !self.spec.is_closed {
            return;
        }
        let plans = self.plans_of_residents(scenario);
        for (number, plan) in plans.iter().enumerate() {
            let Some(route) = self.site.route(plan.track, plan.direction) else {
                continue;
            };
            let share = number as f64 / plans.len() as f64;
            let body = TrainBody::new(self.site, route, plan, 0.0);
            let head = match plan.start {
                Some(start) => Some(route.along(start).value()),
                None => self.free_place(route, &body, share, track),
            };
            if let Some(head) = head
                && plan
                    .unit
                    .is_none_or(|unit| yard.is_free(unit, agenda.now()))
            {
                let body = TrainBody::new(self.site, route, plan, head);
                let driver = LineDriver::new(self.site, route, plan, agenda.now());
                let mut train = self.make_train(plan, route, body, driver, yard, agenda);
                train.is_parked = true;
                train.driver.abandon_moves();
                track.put_on(train);
            }
        }
    }

    pub fn tick(&mut self, track: &mut LineTrack<'a>, yard: &mut Yard, agenda: &mut Agenda) {
        let now = agenda.now();
        for train in &mut track.trains {
            let is_at_terminus = !train.is_parked && train.driver.is_at_terminus(&train.body, now);
            if is_at_terminus || train.is_told_to_change_ends(now) {
                train.change_ends(&mut yard.random, agenda);
            }
        }
        if self.spec.is_closed {
            self.work_residents(track, yard, agenda);
        } else {
            self.admit_train(track, yard, agenda);
            self.remove_train(track, yard, agenda);
        }
    }

    fn plans_of_residents(&self, scenario: &Scenario) -> Vec<TrainPlan> {
        let mut plans: Vec<TrainPlan> = Vec::new();
        for timed in &scenario.actions {
            if let Action::Train(plan) = &timed.action
                && plan.track == self.spec.id
                && plans
                    .iter()
                    .all(|other| plan.unit.is_none() || other.unit != plan.unit)
            {
                plans.push(plan.clone());
            }
        }
        if plans.is_empty() && scenario.traffic.trains > 0 {
            // The site's trains are shared among its tracks.
            let tracks = self.site.tracks.len();
            let own = (self.spec.id.index()..self.site.trains.len()).step_by(tracks);
            let mut units: Vec<Option<usize>> = own.map(Some).take(self.room).collect();
            if units.is_empty() {
                units.push(None);
            }
            plans.extend(units.into_iter().map(|unit| TrainPlan {
                track: self.spec.id,
                direction: self.spec.ways.directions()[0],
                unit,
                ..TrainPlan::default()
            }));
        }
        plans
    }

    /// A place for a resident's head, from this share of the route on. It is best just before a
    /// tag, not yet at a signal, and where no crossing has to know of it.
    fn free_place(
        &self,
        route: &RouteSpec,
        body: &TrainBody,
        share: f64,
        track: &LineTrack<'_>,
    ) -> Option<f64> {
        let run_up = self.site.supervision.beacon_accuracy * ACCURACIES_BEFORE_TAG;
        let span = (route.end - route.start).value();
        let before_tags = route
            .marks
            .iter()
            .map(|&mark| (route.in_first_lap(mark).at - run_up).value());
        let steps = (span / body.length) as u32;
        let anywhere =
            (1..steps).map(|step| route.start.value() + body.length * (f64::from(step) + 0.5));
        let stretch_at = |head: f64| {
            let room = body.length * LENGTHS_BETWEEN_RESIDENTS;
            let ends = [head + room, head - body.length - room].map(|at| body.on_track(at));
            ends[0].min(ends[1])..=ends[0].max(ends[1])
        };
        let fits = |&head: &f64| {
            let is_on_track = route.lap().is_some() || head - body.length > route.start.value();
            is_on_track
                && !track
                    .trains
                    .iter()
                    .any(|other| track.covers(other, &stretch_at(head)))
        };
        let from = route.start.value() + span * share;
        let rank = |&head: &f64| {
            let way = (head - from).rem_euclid(span);
            let is_at_crossing = self.is_among_crossings_sensors(body.on_track(head), body.length);
            let next_signal = route.list(&route.signals).beyond(distance(head)).next();
            let is_at_signal =
                next_signal.is_some_and(|signal| signal.at.value() - head < body.length);
            if is_at_crossing || is_at_signal {
                way + span
            } else {
                way
            }
        };
        let best = |one: &f64, other: &f64| rank(one).total_cmp(&rank(other));
        before_tags
            .filter(fits)
            .min_by(best)
            .or(anywhere.filter(fits).min_by(best))
    }

    fn is_among_crossings_sensors(&self, place: f64, margin: f64) -> bool {
        self.site.line_crossings().iter().any(|crossing| {
            let Some(own) = crossing.own_track(self.spec.id) else {
                return false;
            };
            let own = &crossing.site.tracks[own.index()];
            let from_road = shortest_way(crossing.at, distance(place), self.spec.lap()).value();
            let below = own.approach(Direction::Up).value() + margin;
            let above = own.approach(Direction::Down).value() + margin;
            (-below..=above).contains(&from_road)
        })
    }

    /// A resident with no run of its own still moves while another has one, to keep out of its way.
    fn work_residents(&mut self, track: &mut LineTrack<'a>, yard: &mut Yard, agenda: &mut Agenda) {
        for train in &mut track.trains {
            let is_over = |finish: &Finish| match *finish {
                Finish::At(place) => {
                    train.body.head >= place && train.driver.current_move().is_none()
                }
                Finish::Turning(facing) => {
                    train.body.direction != facing && train.driver.current_move().is_none()
                }
            };
            if self.under_way.get(&train.number).is_some_and(is_over) {
                self.under_way.remove(&train.number);
                agenda.record(Event::Round {
                    train: train.number,
                    track: self.spec.id.number(),
                    delay_s: hundredths(train.driver.delay_seconds()),
                });
            }
        }
        if let Some(first) = self.waiting.front() {
            let unit_of = |train: &LineTrain<'_>| train.cab.as_ref().map(|cab| cab.index);
            let is_named = track
                .trains
                .iter()
                .any(|train| unit_of(train) == first.plan.unit);
            let idle = track.trains.iter_mut().find(|train| {
                !self.under_way.contains_key(&train.number)
                    && (!is_named || unit_of(train) == first.plan.unit)
            });
            if let Some(train) = idle {
                train
                    .driver
                    .set_off(&first.plan, &train.body, Duration::ZERO, &mut yard.random);
                let finish = match self.spec.lap() {
                    Some(lap) => Finish::At(train.body.head + lap.value()),
                    None => Finish::Turning(train.body.direction),
                };
                self.under_way.insert(train.number, finish);
                self.waiting.pop_front();
            } else if track.trains.is_empty() {
                self.waiting.pop_front();
            }
        }
        for train in &mut track.trains {
            train.is_parked = self.under_way.is_empty();
        }
    }

    /// Brings the first waiting train on at an open end, unless another is heading for that.
    fn admit_train(&mut self, track: &mut LineTrack<'a>, yard: &mut Yard, agenda: &mut Agenda) {
        let now = agenda.now();
        let Some(WaitingRun { plan, since }) = self.waiting.front() else {
            return;
        };
        let Some(route) = self.site.route(plan.track, plan.direction) else {
            self.waiting.pop_front();
            return;
        };
        let is_opposed = track
            .trains
            .iter()
            .any(|train| train.body.direction != plan.direction);
        if is_opposed
            || track.trains.len() >= self.room
            || plan.unit.is_some_and(|unit| !yard.is_free(unit, now))
        {
            return;
        }
        let head = self.start(plan, route).value();
        let tails = track.trains.iter().map(|train| train.body.tail());
        let ahead = tails.min_by(f64::total_cmp).map(|tail| Neighbour {
            gap: tail - head,
            may_come_nearer: false,
            is_behind_signals: false,
        });
        if ahead.is_some_and(|ahead| ahead.gap <= 0.0) {
            return;
        }
        let mut body = TrainBody::new(self.site, route, plan, head);
        // A train that runs in from beyond the track is as fast as its driver allows.
        if plan.unit.is_none() && plan.start.is_none() {
            body.speed = f64::MAX;
        }
        let mut driver = LineDriver::new(self.site, route, plan, now);
        let Some(allowed) = driver.entry_speed(&body, ahead) else {
            return;
        };
        driver.set_off(plan, &body, now - *since, &mut yard.random);
        body.speed = allowed.min(body.speed);
        track.put_on(self.make_train(plan, route, body, driver, yard, agenda));
        self.waiting.pop_front();
    }

    /// Where on its route the head of a train starts that comes on at an open end.
    fn start(&self, plan: &TrainPlan, route: &RouteSpec) -> Distance {
        if let Some(start) = plan.start {
            return route.along(start);
        }
        if plan.unit.is_none() {
            return route.start;
        }
        let sensors = self
            .spec
            .all_sensors()
            .flat_map(|sensor| [sensor.from, sensor.to]);
        let tags = self.site.beacons.iter().map(|beacon| beacon.tag);
        let tags = tags
            .filter(|tag| tag.track == route.track)
            .map(|tag| tag.at);
        let first = sensors.chain(tags).map(|at| route.along(at)).min();
        let run_up = self.site.supervision.beacon_accuracy * ACCURACIES_BEFORE_TAG;
        first.map_or(route.start, |first| (first - run_up).max(route.start))
    }

    fn make_train(
        &self,
        plan: &TrainPlan,
        route: &'a RouteSpec,
        body: TrainBody,
        driver: LineDriver<'a>,
        yard: &mut Yard,
        agenda: &mut Agenda,
    ) -> LineTrain<'a> {
        let cab = plan
            .unit
            .map(|unit| Cab::new(self.site, unit, agenda.now(), &mut yard.random));
        let train = LineTrain::new(self.site, yard.next_number(), route, body, driver, cab);
        yard.send_out(route, &train.body, train.cab.as_ref(), agenda);
        train
    }

    fn remove_train(&self, track: &mut LineTrack<'a>, yard: &mut Yard, agenda: &mut Agenda) {
        let has_left = |train: &LineTrain<'_>| train.driver.has_left(&train.body);
        if let Some(position) = track.trains.iter().position(has_left) {
            let train = track.take_off(position);
            let gone = Event::Gone {
                train: train.number,
                track: self.spec.id.number(),
                delay_s: hundredths(train.driver.delay_seconds()),
            };
            yard.take_back(train.cab.as_ref(), agenda);
            agenda.record_at(agenda.end_of_tick(), gone);
        }
    }
}
