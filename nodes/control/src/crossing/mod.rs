//! The level crossing: each track says whether it needs the road closed, and the road says whether it is.

pub mod aging;
pub mod occupancy;
pub mod road;
mod signal;

use heapless::Vec;
use railcan_protocol::field::Words;
use railcan_protocol::link::Link;
use railcan_protocol::message::{Alarm, Cars, Crossing, Policy, RoadState, Track, TrackState};
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use crate::node::Input;
use crate::pins::{Inputs, Pins, input, output};
use occupancy::{Layout, Occupancy, Readings, View};
use road::Road;
use signal::{Ruling, Signal};

/// The most tracks that a crossing has.
pub const TRACKS: usize = 8;

/// One track's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TrackConfig {
    /// Its sensors.
    pub layout: Layout,
    /// Its signals, for up and for down trains: how long the road must be warned before each shows go.
    pub signals: [Option<Duration>; 2],
    /// Whether its trains go before cars under [`Policy::FastTrainsThenCars`].
    pub fast: bool,
    /// Whether a train holds the gate down until it has left the far approach, in case it comes back.
    pub hold_until_clear: bool,
}

/// The crossing's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config<'a> {
    /// Its tracks.
    pub tracks: &'a [TrackConfig],
    /// Its road side.
    pub road: road::Config,
    /// The id of the node that senses waiting cars.
    pub cars: Option<u8>,
    /// The policy at the start.
    pub policy: Policy,
    /// The road stays open this long before a train at a signal is served.
    pub min_open: Duration,
    /// After this wait, whoever the policy does not favour gets a turn.
    pub max_wait: Duration,
    /// How long a signal that went back to halt holds the gate down.
    pub approach_locking: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Line {
    config: TrackConfig,
    occupancy: Occupancy,
    signals: [Option<Signal>; 2],
    /// Runs while a train holds the gate down that no signal can hold back.
    pinned: Timer,
    report: Track,
}

/// The crossing controller.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Controller<'a> {
    config: Config<'a>,
    lines: Vec<Line, TRACKS>,
    road: Road,
    policy: Policy,
    /// Resets asked for by command, as if by key.
    resets: Pins,
    open: Timer,
    cars_held: Timer,
}

impl<'a> Controller<'a> {
    /// Starts with the gate down, signals at halt and every track in doubt.
    pub fn new(config: Config<'a>, now: Instant) -> Self {
        let line = |&track: &TrackConfig| Line {
            config: track,
            occupancy: Occupancy::new(track.layout),
            signals: track
                .signals
                .map(|signal| signal.map(|_| Signal::new(now, config.approach_locking))),
            pinned: Timer::default(),
            report: Track::default(),
        };
        Self {
            config,
            lines: config.tracks.iter().take(TRACKS).map(line).collect(),
            road: Road::new(config.road, now),
            policy: config.policy,
            resets: Pins::LOW,
            open: Timer::default(),
            cars_held: Timer::default(),
        }
    }

    /// Takes the operator's commands, and the policy selector's position.
    pub fn input(&mut self, event: Input) {
        let selected = |levels: Pins| {
            Policy::ALL
                .iter()
                .copied()
                .rfind(|&policy| levels.get(input::select(policy)))
        };
        match event {
            Input::Reset(track) => self.resets = self.resets.with(input::reset_key(track), true),
            Input::Policy(policy) => self.policy = policy,
            Input::Levels(levels) => self.policy = selected(levels).unwrap_or(self.policy),
            Input::Edge(pin, level) => self.input(Input::Levels(Pins::LOW.with(pin, level))),
            Input::Reader(..) => {}
        }
    }

    /// The heartbeat relay has dropped, and with it the gate.
    pub fn fall(&mut self, now: Instant) {
        self.resets = Pins::LOW;
        self.road.fall(now);
    }

    pub(crate) fn step(
        &mut self,
        clock: &mut Clock,
        inputs: Inputs,
        link: &mut Link,
        id: u8,
    ) -> Pins {
        // A silent sensor for cars must not leave them waiting for good.
        let cars = self.config.cars.is_some_and(|node| {
            link.heard::<Cars>(node)
                .is_none_or(|cars| cars.latest.waiting)
        });
        let readings = |track: u8| [0, 1, 2, 3].map(|place| link.heard(track * 4 + place));
        let (report, outputs) = self.decide(clock, inputs, cars, readings);
        link.publish(id, report);
        for (track, report) in (0..).zip(self.tracks()) {
            link.publish(track, report);
        }
        outputs
    }

    /// One control step, from the pins, whether cars are waiting, and each track's sensors.
    pub fn decide(
        &mut self,
        clock: &mut Clock,
        inputs: Inputs,
        cars: bool,
        readings: impl Fn(u8) -> Readings,
    ) -> (Crossing, Pins) {
        let Config {
            max_wait,
            approach_locking,
            ..
        } = self.config;
        let keys = Pins(inputs.pressed.0 | core::mem::take(&mut self.resets).0);
        let ruling = self.ruling(clock, cars);
        for (track, line) in (0..).zip(&mut self.lines) {
            let readings = readings(track);
            if keys.get(input::reset_key(track)) {
                line.reset(clock.now(), &readings);
            }
            let view = line.occupancy.step(clock, &readings);
            let yields = cars
                && match self.policy {
                    Policy::FastTrainsThenCars => !line.config.fast,
                    policy => policy == Policy::CarsFirst,
                };
            line.serve(
                clock,
                view,
                ruling,
                yields.then_some(max_wait),
                approach_locking,
            );
        }

        self.road.step(
            clock,
            self.lines.iter().any(|line| line.report.holds_gate),
            inputs.levels,
        );
        self.open
            .run(self.road.state() == RoadState::Open, clock.now());

        let (mut go, mut outputs) = (0, self.road.outputs(clock));
        for (track, line) in (0..).zip(&mut self.lines) {
            for (down, (signal, warning)) in [false, true]
                .into_iter()
                .zip(line.signals.iter_mut().zip(line.config.signals))
            {
                let Some((signal, warning)) = signal.as_mut().zip(warning) else {
                    continue;
                };
                let protected = self.road.protected(warning, clock);
                signal.show(clock, protected, approach_locking);
                go |= if signal.go {
                    Crossing::signal(track, down)
                } else {
                    0
                };
                outputs = outputs.with(output::go(track, down), signal.go);
            }
        }
        let (down, up) = self.road.switches(inputs.levels);
        let report = Crossing {
            go,
            road: self.road.state(),
            down,
            up,
            policy: self.policy,
            alarm: self.road.alarm(),
        };
        (
            report,
            outputs.with(
                output::HEALTHY,
                report.alarm == Alarm::None && !self.in_doubt(),
            ),
        )
    }

    /// What the controller makes of each track.
    pub fn tracks(&self) -> impl Iterator<Item = Track> {
        self.lines.iter().map(|line| line.report)
    }

    fn in_doubt(&self) -> bool {
        self.tracks().any(|track| track.state.in_doubt())
    }

    /// What holds for every signal. It can only withhold a go: it never lets the gate rise.
    fn ruling(&mut self, clock: &mut Clock, cars: bool) -> Ruling {
        let Config {
            max_wait, min_open, ..
        } = self.config;
        // While a fault or a standing train keeps the road closed, holding trains back would not help the cars.
        let pinned = self
            .lines
            .iter()
            .any(|line| line.pinned.ran_for(max_wait, clock));
        let could_open = !pinned && !self.in_doubt() && self.road.alarm() <= Alarm::ClosedTooLong;
        self.cars_held.run(
            cars && could_open && self.road.state() != RoadState::Open,
            clock.now(),
        );
        if self.policy == Policy::AllHalt || self.cars_held.ran_for(max_wait * 2, clock) {
            Ruling::Withdraw
        } else if self.cars_held.ran_for(max_wait, clock)
            || (self.open.running() && !self.open.ran_for(min_open, clock))
        {
            Ruling::Withhold
        } else {
            Ruling::Grant
        }
    }
}

impl Line {
    fn reset(&mut self, now: Instant, readings: &Readings) {
        let count = if self.occupancy.reset(now, readings) {
            &mut self.report.resets
        } else {
            &mut self.report.refusals
        };
        *count = count.wrapping_add(1);
    }

    /// Passes trains' requests to the signals, and decides whether this track holds the gate.
    /// A train here yields to cars for `patience`, if that is given.
    fn serve(
        &mut self,
        clock: &mut Clock,
        view: View,
        ruling: Ruling,
        patience: Option<Duration>,
        locking: Duration,
    ) {
        let unsignalled = (0..2).any(|side| view.approaching[side] && self.signals[side].is_none());
        self.pinned.run(
            view.island || unsignalled || (view.departing && self.config.hold_until_clear),
            clock.now(),
        );
        let mut holds_gate = view.doubt.is_some() || self.pinned.running();
        for side in 0..2 {
            let opposed = self.signals[1 - side].is_some_and(|other| other.granted);
            let Some(signal) = &mut self.signals[side] else {
                continue;
            };
            // With no sensor behind the signal, the whole section is the island, and the gate is down anyway.
            let whole = !self.config.layout.places[side * 3];
            let yields =
                !whole && patience.is_some_and(|patience| !signal.waiting.ran_for(patience, clock));
            let ruling = if ruling == Ruling::Grant && (yields || opposed) {
                Ruling::Withhold
            } else {
                ruling
            };
            // The go lasts until the train has left the island, by when it knows for sure that it has passed.
            let train = view.approaching[side] || (view.island && (whole || signal.granted));
            signal.ask(
                clock,
                view.doubt.is_none().then_some(train),
                ruling,
                locking,
            );
            holds_gate |= signal.holds_gate();
        }

        let signals = self.signals.iter().flatten();
        let state = match view.doubt {
            Some((cause, _)) => cause,
            None if view.island => TrackState::Occupied,
            None if signals
                .clone()
                .any(|signal| signal.locked.is_some() && !signal.granted) =>
            {
                TrackState::Locked
            }
            None if holds_gate && view.approaching != [false; 2] => TrackState::Approaching,
            None if view.approaching != [false; 2] => TrackState::Waiting,
            None if view.departing => TrackState::Departing,
            None => TrackState::Clear,
        };
        let sensor = view.doubt.map_or(0, |(_, place)| place);
        self.report = Track {
            state,
            holds_gate,
            sensor,
            axles: view.axles,
            ..self.report
        };
    }
}
