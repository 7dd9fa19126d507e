//! One track of a line: its trains in their order, and the sensors that they pass.

use std::ops::RangeInclusive;

use railcan_protocol::units::Distance;
use railcan_safety::event::Event;
use railcan_site::{Direction, Side, Site, TrackSpec};

use crate::plant::agenda::Agenda;
use crate::plant::desk::reach_while_looking;
use crate::plant::faults::ActiveFaults;
use crate::plant::key_keeper::Outlook;
use crate::plant::sensors::SimSensors;
use crate::plant::train::{Aspects, Hands, Landmarks, LineSight, LineTrain, Neighbour};

pub(super) struct LineTrack<'a> {
    pub spec: &'a TrackSpec,
    /// The trains, going up. On a loop the first is next after the last.
    pub trains: Vec<LineTrain<'a>>,
    pub sensors: SimSensors,
    landmarks: Landmarks,
    /// The places between the outermost block signals, or on to a buffer stop.
    behind_signals: Option<RangeInclusive<f64>>,
    has_had_collision: bool,
}

impl<'a> LineTrack<'a> {
    pub fn new(site: &Site, spec: &'a TrackSpec) -> Self {
        Self {
            spec,
            trains: Vec::new(),
            sensors: SimSensors::new(spec),
            landmarks: Landmarks::of(site, spec),
            behind_signals: behind_signals(site, spec),
            has_had_collision: false,
        }
    }

    /// Puts a train on the track, in its order.
    pub fn put_on(&mut self, train: LineTrain<'a>) {
        self.sensors.put_on(&train.body);
        let lowest = *train.extent().start();
        let position = self
            .trains
            .partition_point(|other| *other.extent().start() < lowest);
        self.trains.insert(position, train);
    }

    pub fn take_off(&mut self, position: usize) -> LineTrain<'a> {
        let train = self.trains.remove(position);
        self.sensors.take_off(&train.body);
        train
    }

    /// The position of the next train from this one, going one way.
    pub fn next_from(&self, position: usize, going: Direction) -> Option<usize> {
        let count = self.trains.len();
        let next = match going {
            Direction::Up => position + 1,
            Direction::Down => position.wrapping_sub(1),
        };
        if next < count {
            Some(next)
        } else if self.spec.lap().is_none() || count == 1 {
            None
        } else if going == Direction::Up {
            Some(0)
        } else {
            Some(count - 1)
        }
    }

    /// Whether any part of a train lies in a stretch of the track, in whichever lap.
    pub fn covers(&self, train: &LineTrain<'_>, stretch: &RangeInclusive<f64>) -> bool {
        let extent = train.extent();
        let shift = match self.spec.lap() {
            Some(lap) => ((extent.end() - stretch.start()) / lap.value()).floor() * lap.value(),
            None => 0.0,
        };
        stretch.start() + shift <= *extent.end() && *extent.start() <= stretch.end() + shift
    }

    /// Whether a train is in a stretch, or is moving and could be while the operator looks.
    pub fn outlook_on(&self, stretch: RangeInclusive<Distance>) -> Outlook {
        let is_within = |train: &LineTrain<'_>, reach: f64| {
            let around = stretch.start().value() - reach..=stretch.end().value() + reach;
            self.covers(train, &around)
        };
        let mut moving = self.trains.iter().filter(|train| !train.body.is_at_rest());
        if self.trains.iter().any(|train| is_within(train, 0.0)) {
            Outlook::InUse
        } else if moving.any(|train| is_within(train, reach_while_looking(&train.body))) {
            Outlook::TrainCloseBy
        } else {
            Outlook::Empty
        }
    }

    pub fn move_trains(
        &mut self,
        aspects: &Aspects,
        roads_are_protected: bool,
        hands: Option<Hands>,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        for position in 0..self.trains.len() {
            let facing = self.trains[position].body.direction;
            let ahead = self.neighbour(position, facing);
            let behind = self.neighbour(position, facing.opposite());
            self.watch_for_collision(position, facing, ahead, agenda);
            self.watch_for_collision(position, facing.opposite(), behind, agenda);
            let sight = LineSight {
                aspects,
                landmarks: &self.landmarks,
                ahead,
                behind,
                roads_are_protected,
            };
            let train = &mut self.trains[position];
            train.tick(sight, hands, faults, agenda);
            self.sensors.sweep(&train.body);
        }
        self.sensors.make_edges(faults, agenda);
    }

    fn neighbour(&self, position: usize, going: Direction) -> Option<Neighbour> {
        let train = &self.trains[position];
        let other = &self.trains[self.next_from(position, going)?];
        let (lower, upper) = match going {
            Direction::Up => (train, other),
            Direction::Down => (other, train),
        };
        let facing_ends = [*lower.extent().end(), *upper.extent().start()];
        let mut gap = facing_ends[1] - facing_ends[0];
        if let Some(lap) = self.spec.lap() {
            // Two trains that touch must not seem a whole lap apart.
            let leeway = lower.body.length.min(upper.body.length);
            gap = (gap + leeway).rem_euclid(lap.value()) - leeway;
        }
        let faces_this_way = other.body.direction != going;
        let is_behind_signals =
            |stretch: &RangeInclusive<f64>| facing_ends.iter().all(|at| stretch.contains(at));
        Some(Neighbour {
            gap,
            may_come_nearer: faces_this_way || other.is_backing(),
            is_behind_signals: self.behind_signals.as_ref().is_some_and(is_behind_signals),
        })
    }

    fn watch_for_collision(
        &mut self,
        position: usize,
        going: Direction,
        other: Option<Neighbour>,
        agenda: &mut Agenda,
    ) {
        if other.is_some_and(|other| other.gap <= 0.0)
            && !self.has_had_collision
            && let Some(next) = self.next_from(position, going)
        {
            self.has_had_collision = true;
            let mut pair = [&self.trains[position], &self.trains[next]];
            pair.sort_by(|one, other| other.body.speed.abs().total_cmp(&one.body.speed.abs()));
            agenda.record(Event::Collision {
                train: pair[0].number,
                other: pair[1].number,
            });
        }
    }
}

fn behind_signals(site: &Site, track: &TrackSpec) -> Option<RangeInclusive<f64>> {
    let blocks = site.blocks().iter().filter(|block| block.track == track.id);
    let places = blocks
        .flat_map(|block| &block.signals)
        .map(|signal| signal.at);
    let outermost = |side: Side, signal: Distance, without_end: f64| {
        if track.lap().is_some() || track.has_buffer(side) {
            without_end
        } else {
            signal.value()
        }
    };
    let lowest = outermost(Side::Low, places.clone().min()?, f64::MIN);
    let highest = outermost(Side::High, places.max()?, f64::MAX);
    Some(lowest..=highest)
}
