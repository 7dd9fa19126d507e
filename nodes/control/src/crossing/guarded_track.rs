//! One track over the crossing: what is on it, its signals, and whether it holds the gate.

use railcan_protocol::message::{Track, TrackState};
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use super::config::TrackConfig;
use super::occupancy::{Occupancy, Readings, TrackView};
use super::policy::Ruling;
use super::road::Road;
use super::signal::{Demand, ProtectingSignal};
use crate::track::{Direction, PerDirection, TrackId};

/// One track over the crossing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct GuardedTrack {
    id: TrackId,
    config: TrackConfig,
    occupancy: Occupancy,
    signals: PerDirection<Option<ProtectingSignal>>,
    /// Runs while a train that no signal can hold back keeps the road closed.
    blocking_road: Timer,
    report: Track,
}

impl GuardedTrack {
    pub fn new(id: TrackId, config: TrackConfig, locking_time: Duration, now: Instant) -> Self {
        let signals = PerDirection::from_fn(|direction| {
            let warning = config.signals[direction]?;
            Some(ProtectingSignal::new(warning, locking_time, now))
        });
        Self {
            id,
            config,
            occupancy: Occupancy::new(config.layout),
            signals,
            blocking_road: Timer::default(),
            report: Track::default(),
        }
    }

    /// Carries out the operator's reset or refuses it, and counts which it was.
    pub fn reset(&mut self, now: Instant, readings: &Readings) {
        if self.occupancy.may_reset(now, readings) {
            self.occupancy.reset(readings);
            self.report.resets = self.report.resets.wrapping_add(1);
        } else {
            self.report.refusals = self.report.refusals.wrapping_add(1);
        }
    }

    /// Takes the sensors' states, passes trains' demands to the signals, and decides whether this
    /// track holds the gate. A train lets cars go first for `yield_time`, if that is given.
    pub fn step(
        &mut self,
        clock: &mut Clock,
        readings: &Readings,
        ruling: Ruling,
        yield_time: Option<Duration>,
    ) {
        self.occupancy.step(clock, readings);
        let view = self.occupancy.view();
        let blocking = self.has_unstoppable_train(&view);
        self.blocking_road.run(blocking, clock.now());

        for direction in Direction::BOTH {
            let demand = self.demand(direction, &view);
            let ruling = self.ruling_for(direction, ruling, yield_time, clock);
            if let Some(signal) = &mut self.signals[direction] {
                signal.ask(clock, demand, ruling);
            }
        }

        let held_by_signal = self.signals().any(ProtectingSignal::holds_gate);
        let holds_gate = view.doubt.is_some() || blocking || held_by_signal;
        self.report = Track {
            state: self.state(&view, holds_gate),
            holds_gate,
            sensor: view.doubt.map_or(0, |doubt| doubt.place.number()),
            axles: view.axles,
            ..self.report
        };
    }

    /// Lets each signal show go if the road is protected for it, and puts it to halt if not.
    pub fn show_signals(&mut self, clock: &mut Clock, road: &Road) {
        for direction in Direction::BOTH {
            if let Some(signal) = &mut self.signals[direction] {
                let protected = road.is_protected(signal.warning(), clock);
                signal.show(clock.now(), protected);
            }
        }
    }

    pub fn id(&self) -> TrackId {
        self.id
    }

    pub fn is_fast(&self) -> bool {
        self.config.fast
    }

    pub fn report(&self) -> Track {
        self.report
    }

    pub fn shows_go(&self, direction: Direction) -> bool {
        self.signals[direction].is_some_and(|signal| signal.shows_go())
    }

    pub fn has_blocked_road_for(&self, time: Duration, clock: &mut Clock) -> bool {
        self.blocking_road.ran_for(time, clock)
    }

    pub fn age(&mut self, by: Duration, longest_wait: Duration) {
        self.occupancy.age(by);
        self.blocking_road.age(by, longest_wait);
        for direction in Direction::BOTH {
            if let Some(signal) = &mut self.signals[direction] {
                signal.age(by, longest_wait);
            }
        }
    }

    fn signals(&self) -> impl Iterator<Item = &ProtectingSignal> {
        self.signals.values().flatten()
    }

    fn is_serving(&self, direction: Direction) -> bool {
        self.signals[direction].is_some_and(|signal| signal.is_serving())
    }

    /// Whether a train could reach the road with no signal in its way.
    fn has_unstoppable_train(&self, view: &TrackView) -> bool {
        let unsignalled = Direction::BOTH.into_iter().any(|direction| {
            view.approaching[direction.entry()] && self.signals[direction].is_none()
        });
        let may_come_back = view.departing && self.config.hold_until_clear;
        view.island || unsignalled || may_come_back
    }

    /// With no approach on its side, a signal stands within the island.
    fn stands_on_island(&self, direction: Direction) -> bool {
        !self.config.layout.has_sensor[direction.entry().outer()]
    }

    fn demand(&self, direction: Direction, view: &TrackView) -> Demand {
        if view.doubt.is_some() {
            return Demand::Unknown;
        }
        // A go lasts until its train has left the island. By then the train knows for sure that it
        // has passed the signal, and does not brake for the halt.
        let serves_island = self.stands_on_island(direction) || self.is_serving(direction);
        if view.approaching[direction.entry()] || (view.island && serves_island) {
            Demand::Train
        } else {
            Demand::NoTrain
        }
    }

    /// Narrows the ruling for all signals to one of them.
    fn ruling_for(
        &self,
        direction: Direction,
        ruling: Ruling,
        yield_time: Option<Duration>,
        clock: &mut Clock,
    ) -> Ruling {
        let yields_to_cars = match (self.signals[direction], yield_time) {
            // A train on the island holds the gate anyway, so its waiting would not help the cars.
            _ if self.stands_on_island(direction) => false,
            (Some(signal), Some(time)) => !signal.has_kept_train_for(time, clock),
            (None, _) | (_, None) => false,
        };
        // Two trains must not be called onto the island from opposite ends.
        let opposed = self.is_serving(direction.opposite());
        if ruling == Ruling::Grant && (yields_to_cars || opposed) {
            Ruling::Withhold
        } else {
            ruling
        }
    }

    /// The one word that best tells an operator what is going on. No decision depends on it,
    /// except on whether it is a doubt.
    fn state(&self, view: &TrackView, holds_gate: bool) -> TrackState {
        let approaching = view.approaching.low || view.approaching.high;
        let locked = self
            .signals()
            .any(|signal| signal.is_locked() && !signal.is_serving());
        match view.doubt {
            Some(doubt) => doubt.cause,
            None if view.island => TrackState::Occupied,
            None if locked => TrackState::Locked,
            None if approaching && holds_gate => TrackState::Approaching,
            None if approaching => TrackState::Waiting,
            None if view.departing => TrackState::Departing,
            None => TrackState::Clear,
        }
    }
}
