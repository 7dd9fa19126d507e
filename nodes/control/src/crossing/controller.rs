//! One control step of the crossing: first the tracks, then the road, and then the signals.

use heapless::Vec;
use railcan_protocol::field::Words;
use railcan_protocol::link::Link;
use railcan_protocol::message::{Alarm, Cars, Crossing, CrossingPromise, Policy, RoadState, Track};
use railcan_protocol::units::{Clock, Duration, Instant};

use super::config::CrossingConfig;
use super::guarded_track::GuardedTrack;
use super::occupancy::{Readings, ResetKind};
use super::policy::{Arbiter, RoadTraffic};
use super::reset_controls::ResetControls;
use super::road::Road;
use super::road_hold::RoadHold;
use super::road_requests::RoadRequest;
use crate::aging::{Aging, horizon};
use crate::input::Input;
use crate::pins::{PinReadings, Pins, input, output};
use crate::track::{Detection, Direction, SignalId, TrackId};

/// What the crossing decided in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decision {
    /// What it tells the other nodes.
    pub promise: CrossingPromise,
    /// The levels for gate, lights, bell and signals.
    pub outputs: Pins,
}

/// Who wants the crossing, apart from the trains that its sensors see.
#[derive(Clone, Copy, Debug, Default)]
pub struct Callers {
    /// Cars wait for the road to open.
    pub cars_waiting: bool,
    /// What trains ask of it.
    pub request: RoadRequest,
}

/// The crossing controller.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CrossingController<'a> {
    config: CrossingConfig<'a>,
    tracks: Vec<GuardedTrack, { TrackId::COUNT }>,
    road: Road,
    arbiter: Arbiter,
    road_hold: RoadHold,
    resets: [ResetControls; TrackId::COUNT],
}

impl<'a> CrossingController<'a> {
    /// Starts with the gate down, signals at halt and every track in doubt (rule 1).
    pub fn new(config: CrossingConfig<'a>, now: Instant) -> Self {
        let tracks = TrackId::all()
            .zip(config.tracks)
            .map(|(id, &track)| GuardedTrack::new(id, track, config.approach_locking));
        // It may have promised the road just before this node started (rule 4). Counters keep the
        // road closed until their reset, but circuits could open it at once.
        let mut layouts = config.tracks.iter().map(|track| track.layout);
        let opens_unasked = layouts.all(|layout| layout.detection == Detection::TrackCircuits);
        let road_hold = if !config.supervisors.is_empty() && opens_unasked {
            RoadHold::Lapsing {
                until: now + config.walking_stop,
            }
        } else {
            RoadHold::Idle
        };
        Self {
            config,
            tracks: tracks.collect(),
            road: Road::new(config.road, now),
            arbiter: Arbiter::new(&config),
            road_hold,
            resets: Default::default(),
        }
    }

    /// Takes the operator's commands, and the policy selector's position.
    pub fn input(&mut self, event: Input) {
        match event {
            Input::Reset(track) => self.resets[track.index()].command(ResetKind::Ordinary),
            Input::Walked(track) => self.resets[track.index()].command(ResetKind::Walked),
            Input::Policy(policy) => self.arbiter.select(policy),
            Input::Levels(levels) => self.read_selector(levels),
            Input::Edge(pin, level) => self.read_selector(Pins::LOW.with(pin, level)),
            Input::Reader(..) | Input::ResetSection(_) | Input::WalkedSection(_) => {}
        }
    }

    /// The heartbeat relay has dropped, and with it the gate (rule 7).
    pub fn relay_dropped(&mut self, now: Instant) {
        self.resets = Default::default();
        self.road.relay_dropped(now);
    }

    pub(crate) fn step(
        &mut self,
        clock: &mut Clock,
        pins: PinReadings,
        link: &mut Link,
        id: u8,
        request: RoadRequest,
    ) -> Pins {
        let callers = Callers {
            cars_waiting: self.cars_waiting(link),
            request,
        };
        let slots = self.config.slots;
        let tracks = self.config.tracks;
        let readings = |track: TrackId| {
            let sensors = slots.get(track.index()).map(|slots| slots.sensors);
            let has_sensor = tracks
                .get(track.index())
                .map(|track| track.layout.has_sensor);
            Readings::from_fn(|place| {
                if has_sensor?[place] {
                    link.heard(sensors?[place])
                } else {
                    None
                }
            })
        };
        let decision = self.decide(clock, pins, callers, readings);
        link.publish(id, decision.promise);
        for (track, slots) in self.tracks.iter().zip(slots) {
            link.publish(slots.report, track.full_report());
        }
        decision.outputs
    }

    /// One control step, from the pins, who wants the crossing, and each track's sensors.
    pub fn decide(
        &mut self,
        clock: &mut Clock,
        pins: PinReadings,
        callers: Callers,
        readings: impl Fn(TrackId) -> Readings,
    ) -> Decision {
        let cars_waiting = callers.cars_waiting;
        let traffic = self.road_traffic(clock, cars_waiting);
        self.arbiter.watch_cars(clock.now(), traffic);
        let ruling = self.arbiter.ruling(clock);

        for track in &mut self.tracks {
            let readings = readings(track.id());
            let key = input::reset_key(track.id());
            if let Some(kind) = self.resets[track.id().index()].take(clock.now(), pins, key) {
                track.reset(clock.now(), &readings, kind);
            }
            let yield_time = self.arbiter.yield_time(cars_waiting, track.is_fast());
            track.watch_conditions(clock, pins.levels);
            track.step(clock, &readings, ruling, yield_time);
        }

        // All-halt keeps a train with no position standing, so it needs no closure.
        let all_halt = self.arbiter.policy() == Policy::AllHalt;
        let asked = match callers.request {
            RoadRequest::None => false,
            RoadRequest::Waiting => !all_halt,
            RoadRequest::Coming => true,
        };
        self.road_hold = self.road_hold.ask(clock, asked, self.config.walking_stop);

        let held_by_track = self.tracks.iter().any(|track| track.report().holds_gate);
        let gate_is_held = held_by_track || self.road_hold.holds_gate();
        self.road.step(clock, gate_is_held, pins.levels);
        self.arbiter.watch_road(clock.now(), self.road.state());

        for track in &mut self.tracks {
            track.show_signals(|warning| self.road.is_protected(warning, clock));
        }
        let may_promise = asked && self.road.is_protected(self.config.warning, clock);
        self.road_hold = self.road_hold.answer(may_promise);
        // Other equipment learns that the road is to open `raise_delay` before the gate moves.
        let road_closed = gate_is_held && self.road.is_protected(self.config.warning, clock);
        let mut decision = self.decision(clock, pins.levels);
        decision.outputs = decision.outputs.with(output::ROAD_CLOSED, road_closed);
        decision
    }

    /// What the controller makes of each track.
    pub fn tracks(&self) -> impl Iterator<Item = Track> {
        self.tracks.iter().map(GuardedTrack::report)
    }

    /// Whether any track's reset is still preparatory.
    pub fn awaits_sweep(&self) -> bool {
        let mut tracks = self.tracks.iter();
        tracks.any(|track| track.full_report().awaits_sweep)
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
        let blocked = tracks.any(|track| {
            track.has_blocked_road_for(max_wait, clock) || track.is_locked_without_consent()
        });
        let faulty = self.tracks.iter().any(GuardedTrack::is_in_doubt) || self.road.has_fault();
        if !cars_waiting || self.road.state() == RoadState::Open {
            RoadTraffic::NotHeld
        } else if blocked || faulty || self.road_hold.is_asked() {
            RoadTraffic::HeldRegardless
        } else {
            RoadTraffic::HeldByTrains
        }
    }

    fn decision(&self, clock: &mut Clock, levels: Pins) -> Decision {
        let healthy =
            self.road.alarm() == Alarm::None && self.tracks.iter().all(GuardedTrack::is_healthy);
        let mut outputs = self.road.outputs(clock).with(output::HEALTHY, healthy);
        let mut go = 0;
        for track in &self.tracks {
            outputs = outputs.with(output::free(track.id()), track.is_free());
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
        let promise = CrossingPromise {
            report,
            road_held: self.road_hold == RoadHold::Promised,
            go_lasts: if go == 0 {
                Duration::ZERO
            } else {
                self.config.go_lasts
            },
        };
        Decision { promise, outputs }
    }
}

impl Aging for CrossingController<'_> {
    fn age(&mut self, by: Duration) {
        let signals = self.config.tracks.iter().map(|track| &track.signals);
        let warnings = signals.flat_map(|signals| signals.values().flatten().copied());
        let for_requests = (!self.config.supervisors.is_empty()).then_some(self.config.warning);
        self.road.age(by, horizon(warnings.chain(for_requests)));
        self.road_hold.age(by);
        for controls in &mut self.resets {
            controls.age(by);
        }
        self.arbiter.age(by);
        for track in &mut self.tracks {
            track.age(by, horizon([self.config.max_wait]));
        }
    }
}
