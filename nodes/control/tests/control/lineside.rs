//! The crossing's controller alone, with a gate that follows at once.
//!
//! It takes a step every tenth of a second, and at once on a change. A twin that is aged instead of
//! timed takes the same steps, and must always do the same.

use railcan_control::aging::Aging;
use railcan_control::crossing::{
    Callers, CrossingConfig, CrossingController, Decision, Readings, RoadRequest, TrackConfig,
};
use railcan_control::input::Input;
use railcan_control::pins::{Pin, PinReadings, Pins, input, output};
use railcan_control::track::{ConditionId, Detection, Direction, Place, SignalId};
use railcan_protocol::message::{CrossingPromise, Policy, RoadState, TrackState};
use railcan_protocol::units::{Clock, Duration, Instant};

use crate::railway::{Railway, TRACK, circuits, crossing, high};

pub struct Lineside {
    timed: CrossingController<'static>,
    aged: CrossingController<'static>,
    now: Instant,
    readings: Readings,
    /// Those of any track but the first.
    readings_beside: Readings,
    key: PinReadings,
    conditions: Pins,
    callers: Callers,
    gate_is_lifted: bool,
    decision: Decision,
}

impl Lineside {
    /// Just switched on, with this picture of its circuits.
    pub fn start(config: CrossingConfig<'static>, picture: &'static str) -> Self {
        let controller = CrossingController::new(config, Instant::ZERO);
        let mut lineside = Self {
            timed: controller.clone(),
            aged: controller,
            now: Instant::ZERO,
            readings: circuits(picture),
            readings_beside: circuits("...."),
            key: PinReadings::default(),
            conditions: Pins::LOW,
            callers: Callers::default(),
            gate_is_lifted: false,
            decision: Decision {
                promise: CrossingPromise::default(),
                outputs: Pins::LOW,
            },
        };
        lineside.step();
        lineside
    }

    /// On track circuits, with the road open for long enough.
    pub fn open() -> Self {
        Self::open_with(|_| {})
    }

    /// The same with a change to the track.
    pub fn open_with(change: impl FnOnce(&mut TrackConfig)) -> Self {
        let railway = Railway::with(Detection::TrackCircuits).with_track(change);
        let mut lineside = Self::start(railway.crossing, "....");
        assert_eq!(lineside.run(8_000).road(), RoadState::Open);
        lineside
    }

    /// On axle counters, with the road open for long enough.
    pub fn counted() -> Self {
        let mut lineside = Self::start(crossing(Detection::AxleCounters), "....");
        assert_eq!(lineside.hold_key(100).run(8_000).road(), RoadState::Open);
        lineside
    }

    pub fn config() -> CrossingConfig<'static> {
        crossing(Detection::TrackCircuits)
    }

    pub fn run(&mut self, millis: i64) -> &mut Self {
        let end = self.now + Duration::millis(millis);
        while self.now < end {
            let time = (end - self.now).min(Duration::millis(100));
            self.now = self.now + time;
            self.aged.age(time);
            self.step();
        }
        self
    }

    /// The circuits show these pictures in turn, which are parted by spaces.
    pub fn show(&mut self, pictures: &'static str) -> &mut Self {
        for picture in pictures.split(' ') {
            self.readings = circuits(picture);
            self.step();
        }
        self
    }

    /// The circuits of the second track show this picture.
    pub fn show_beside(&mut self, picture: &'static str) -> &mut Self {
        self.readings_beside = circuits(picture);
        self.step()
    }

    /// A vehicle with two axles passes each of these counters in turn.
    pub fn pass(&mut self, places: &[Place], direction: Direction) -> &mut Self {
        self.pass_axles(2, places, direction)
    }

    pub fn pass_axles(&mut self, axles: u16, places: &[Place], direction: Direction) -> &mut Self {
        for &place in places {
            let heard = self.readings[place].as_mut().unwrap();
            match direction {
                Direction::Up => heard.latest.up += axles,
                Direction::Down => heard.latest.down += axles,
            }
            heard.previous = heard.latest;
            self.step();
        }
        self
    }

    pub fn hold_key(&mut self, millis: i64) -> &mut Self {
        let key = high(&[input::reset_key(TRACK)]);
        self.key = PinReadings {
            levels: key,
            pressed: key,
        };
        self.step().key.pressed = Pins::LOW;
        self.run(millis).key.levels = Pins::LOW;
        self.step()
    }

    pub fn select(&mut self, policy: Policy) -> &mut Self {
        self.timed.input(Input::Policy(policy));
        self.aged.input(Input::Policy(policy));
        self.step()
    }

    pub fn cars_come(&mut self) -> &mut Self {
        self.callers.cars_waiting = true;
        self.step()
    }

    pub fn ask(&mut self, request: RoadRequest) -> &mut Self {
        self.callers.request = request;
        self.step()
    }

    pub fn lift_gate(&mut self, lifted: bool) -> &mut Self {
        self.gate_is_lifted = lifted;
        self.step()
    }

    pub fn set_condition(&mut self, condition: ConditionId, level: bool) -> &mut Self {
        self.conditions = self.conditions.with(input::condition(condition), level);
        self.step()
    }

    pub fn output(&self, pin: Pin) -> bool {
        self.decision.outputs.get(pin)
    }

    pub fn promise(&self) -> CrossingPromise {
        self.decision.promise
    }

    pub fn road(&self) -> RoadState {
        self.promise().report.road
    }

    pub fn track(&self) -> TrackState {
        self.timed.tracks().next().unwrap().state
    }

    pub fn awaits_sweep(&self) -> bool {
        self.timed.awaits_sweep()
    }

    pub fn go(&self, direction: Direction) -> bool {
        SignalId {
            track: TRACK,
            direction,
        }
        .shows_go(self.promise().report)
    }

    fn step(&mut self) -> &mut Self {
        let up = self.decision.outputs.get(output::GATE_UP);
        let down = !up && !self.gate_is_lifted;
        let pins = PinReadings {
            levels: Pins(self.key.levels.0 | self.conditions.0)
                .with(input::GATE_UP, up)
                .with(input::GATE_DOWN, down),
            pressed: self.key.pressed,
        };
        let readings = |track| {
            if track == TRACK {
                self.readings
            } else {
                self.readings_beside
            }
        };
        let decide = |controller: &mut CrossingController<'_>, at| {
            controller.decide(&mut Clock::at(at), pins, self.callers, readings)
        };
        let decision = decide(&mut self.timed, self.now);
        assert_eq!(
            decide(&mut self.aged, Instant::ZERO).promise,
            decision.promise
        );
        assert!(self.aged.tracks().eq(self.timed.tracks()));
        self.decision = decision;
        self
    }
}
