//! One control step of the crossing: first the tracks, then the road, and then the signals.

use heapless::Vec;
use railcan_protocol::field::Words;
use railcan_protocol::link::Link;
use railcan_protocol::message::{Alarm, Cars, Crossing, Policy, RoadState, Track};
use railcan_protocol::units::{Clock, Duration, Instant};

use super::config::CrossingConfig;
use super::guarded_track::GuardedTrack;
use super::occupancy::Readings;
use super::policy::{Arbiter, RoadTraffic};
use super::road::Road;
use crate::aging::{Aging, horizon};
use crate::input::Input;
use crate::pins::{PinReadings, Pins, input, output};
use crate::track::{Direction, SensorId, SignalId, TrackId};

/// What the crossing decided in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decision {
    /// What it tells the other nodes.
    pub report: Crossing,
    /// The levels for gate, lights, bell and signals.
    pub outputs: Pins,
}

/// The crossing controller.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CrossingController<'a> {
    config: CrossingConfig<'a>,
    tracks: Vec<GuardedTrack, { TrackId::COUNT }>,
    road: Road,
    arbiter: Arbiter,
    /// The reset keys that a command has turned since the last step.
    commanded_resets: Pins,
}

impl<'a> CrossingController<'a> {
    /// Starts with the gate down, signals at halt and every track in doubt (rule 1).
    pub fn new(config: CrossingConfig<'a>, now: Instant) -> Self {
        let tracks = TrackId::all()
            .zip(config.tracks)
            .map(|(id, &track)| GuardedTrack::new(id, track, config.approach_locking, now));
        Self {
            config,
            tracks: tracks.collect(),
            road: Road::new(config.road, now),
            arbiter: Arbiter::new(&config),
            commanded_resets: Pins::LOW,
        }
    }

    /// Takes the operator's commands, and the policy selector's position.
    pub fn input(&mut self, event: Input) {
        match event {
            Input::Reset(track) => {
                self.commanded_resets = self.commanded_resets.with(input::reset_key(track), true);
            }
            Input::Policy(policy) => self.arbiter.select(policy),
            Input::Levels(levels) => self.read_selector(levels),
            Input::Edge(pin, level) => self.read_selector(Pins::LOW.with(pin, level)),
            Input::Reader(..) => {}
        }
    }

    /// The heartbeat relay has dropped, and with it the gate (rule 7).
    pub fn relay_dropped(&mut self, now: Instant) {
        self.commanded_resets = Pins::LOW;
        self.road.relay_dropped(now);
    }

    pub(crate) fn step(
        &mut self,
        clock: &mut Clock,
        pins: PinReadings,
        link: &mut Link,
        id: u8,
    ) -> Pins {
        let cars_waiting = self.cars_waiting(link);
        let readings =
            |track| Readings::from_fn(|place| link.heard(SensorId { track, place }.slot()));
        let decision = self.decide(clock, pins, cars_waiting, readings);
        link.publish(id, decision.report);
        for track in &self.tracks {
            link.publish(track.id().slot(), track.report());
        }
        decision.outputs
    }

    /// One control step, from the pins, whether cars are waiting, and each track's sensors.
    pub fn decide(
        &mut self,
        clock: &mut Clock,
        pins: PinReadings,
        cars_waiting: bool,
        readings: impl Fn(TrackId) -> Readings,
    ) -> Decision {
        let traffic = self.road_traffic(clock, cars_waiting);
        self.arbiter.watch_cars(clock.now(), traffic);
        let ruling = self.arbiter.ruling(clock);

        for track in &mut self.tracks {
            let readings = readings(track.id());
            let key = input::reset_key(track.id());
            if pins.pressed.get(key) || self.commanded_resets.get(key) {
                track.reset(clock.now(), &readings);
            }
            let yield_time = self.arbiter.yield_time(cars_waiting, track.is_fast());
            track.step(clock, &readings, ruling, yield_time);
        }
        self.commanded_resets = Pins::LOW;

        let gate_is_held = self.tracks.iter().any(|track| track.report().holds_gate);
        self.road.step(clock, gate_is_held, pins.levels);
        self.arbiter.watch_road(clock.now(), self.road.state());

        for track in &mut self.tracks {
            track.show_signals(clock, &self.road);
        }
        self.decision(clock, pins.levels)
    }

    /// What the controller makes of each track.
    pub fn tracks(&self) -> impl Iterator<Item = Track> {
        self.tracks.iter().map(GuardedTrack::report)
    }

    /// A selector between two positions keeps the last policy. If several contacts are closed, the
    /// last wins, and the very last is all-halt.
    fn read_selector(&mut self, levels: Pins) {
        for &policy in Policy::ALL {
            if levels.get(input::select(policy)) {
                self.arbiter.select(policy);
            }
        }
    }

    fn cars_waiting(&self, link: &Link) -> bool {
        let Some(node) = self.config.cars else {
            return false;
        };
        match link.heard::<Cars>(node) {
            Some(cars) => cars.latest.waiting,
            // A silent sensor must not leave cars waiting for good.
            None => true,
        }
    }

    fn road_traffic(&self, clock: &mut Clock, cars_waiting: bool) -> RoadTraffic {
        let max_wait = self.config.max_wait;
        let mut tracks = self.tracks.iter();
        let blocked = tracks.any(|track| track.has_blocked_road_for(max_wait, clock));
        let faulty = self.any_track_in_doubt() || self.road.has_fault();
        if !cars_waiting || self.road.state() == RoadState::Open {
            RoadTraffic::NotHeld
        } else if blocked || faulty {
            RoadTraffic::HeldRegardless
        } else {
            RoadTraffic::HeldByTrains
        }
    }

    fn any_track_in_doubt(&self) -> bool {
        self.tracks().any(|track| track.state.in_doubt())
    }

    fn decision(&self, clock: &mut Clock, levels: Pins) -> Decision {
        let healthy = self.road.alarm() == Alarm::None && !self.any_track_in_doubt();
        let mut outputs = self.road.outputs(clock).with(output::HEALTHY, healthy);
        let mut go = 0;
        for track in &self.tracks {
            for direction in Direction::BOTH {
                if track.shows_go(direction) {
                    let track = track.id();
                    let signal = SignalId { track, direction };
                    go |= signal.bit();
                    outputs = outputs.with(output::go(signal), true);
                }
            }
        }
        let switches = self.road.switches(levels);
        let report = Crossing {
            go,
            road: self.road.state(),
            down: switches.down,
            up: switches.up,
            policy: self.arbiter.policy(),
            alarm: self.road.alarm(),
        };
        Decision { report, outputs }
    }
}

impl Aging for CrossingController<'_> {
    fn age(&mut self, by: Duration) {
        let signals = self.config.tracks.iter().map(|track| &track.signals);
        let warnings = signals.flat_map(|signals| signals.values().flatten().copied());
        self.road.age(by, horizon(warnings));
        self.arbiter.age(by);
        for track in &mut self.tracks {
            track.age(by, horizon([self.config.max_wait]));
        }
    }
}
