//! One track over the crossing: what is on it, its signals, and whether it holds the gate.

use railcan_protocol::message::{Track, TrackState, TrackStatus};
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use super::conditions::Consent;
use super::config::TrackConfig;
use super::occupancy::{Occupancy, Readings, ResetKind, TrackView};
use super::policy::Ruling;
use super::signal::{Demand, ProtectingSignal};
use crate::pins::Pins;
use crate::track::{Detection, Direction, PerDirection, PerSide, TrackId};

/// A go is handed over to the cars this long after a train has entered the island. By then a
/// supervised train knows that it has passed the signal.
const HAND_OVER_FROM: Duration = Duration::secs(2);
/// Any later than this, the next train could be at the signal.
const HAND_OVER_UNTIL: Duration = Duration::secs(3);

/// One track over the crossing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct GuardedTrack {
    id: TrackId,
    config: TrackConfig,
    occupancy: Occupancy,
    signals: PerDirection<Option<ProtectingSignal>>,
    consents: PerDirection<Consent>,
    /// Runs while a train that no signal can hold back keeps the road closed.
    blocking_road: Timer,
    /// Runs while axles are counted onto the island.
    on_island: Timer,
    /// The sides from which they have come, since the island was last empty.
    came_from: PerSide<bool>,
    report: Track,
}

impl GuardedTrack {
    pub fn new(id: TrackId, config: TrackConfig, locking_time: Duration) -> Self {
        let signals = PerDirection::from_fn(|direction| {
            let warning = config.signals[direction]?;
            Some(ProtectingSignal::new(warning, locking_time))
        });
        Self {
            id,
            config,
            occupancy: Occupancy::new(config.layout),
            signals,
            consents: PerDirection::from_fn(|direction| {
                Consent::at_start(config.conditions[direction])
            }),
            blocking_road: Timer::default(),
            on_island: Timer::default(),
            came_from: PerSide::default(),
            report: Track::default(),
        }
    }

    /// Carries out the operator's reset or refuses it, and counts which it was.
    pub fn reset(&mut self, now: Instant, readings: &Readings, kind: ResetKind) {
        if self.occupancy.may_reset(now, readings, kind) {
            self.occupancy.reset(kind);
            self.report.resets = self.report.resets.wrapping_add(1);
        } else {
            self.report.refusals = self.report.refusals.wrapping_add(1);
        }
    }

    /// Reads the inputs that its signals need.
    pub fn watch_conditions(&mut self, clock: &mut Clock, levels: Pins) {
        for direction in Direction::BOTH {
            let needed = self.config.conditions[direction];
            self.consents[direction] = self.consents[direction].next(clock, needed, levels);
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

        self.on_island.run(view.axles_on_island > 0, clock.now());
        self.came_from = PerSide::from_fn(|side| {
            self.on_island.running() && (self.came_from[side] || view.entered_island[side])
        });
        // Only axle counters would show that train backing off the island again. One axle alone
        // could be cancelled by one that was missed.
        let just_entered = ruling == Ruling::HandOver
            && self.config.layout.detection == Detection::AxleCounters
            && view.axles_on_island >= self.config.layout.least_train()
            && self.on_island.ran_for(HAND_OVER_FROM, clock)
            && !self.on_island.ran_for(HAND_OVER_UNTIL, clock);

        for direction in Direction::BOTH {
            // Of two trains that face each other, one is a sensor's fault. The operator waves the
            // real one on, so the gate must not rise when that fault ends (rule 4).
            let may_be_waved_on = self.is_serving(direction.opposite());
            let may_have_passed = may_be_waved_on || view.left_island[direction.entry()];
            // A train from the other end says nothing of where this signal's own train stands.
            let is_own_train = !self.came_from[direction.exit()];
            let demand = match self.demand(direction, &view) {
                Demand::Train if may_have_passed => Demand::TrainMayHavePassed,
                Demand::Train if just_entered && is_own_train => Demand::TrainJustPassed,
                demand => demand,
            };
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
            sensor: view
                .doubt
                .or(view.defect)
                .map_or(0, |doubt| doubt.place.number()),
            axles: view.axles,
            ..self.report
        };
    }

    /// Lets each signal show go if the road is protected for it and its conditions hold, and puts
    /// it to halt if not.
    pub fn show_signals(&mut self, mut is_protected_for: impl FnMut(Duration) -> bool) {
        for direction in Direction::BOTH {
            if let Some(signal) = &mut self.signals[direction] {
                let protected = is_protected_for(signal.warning());
                signal.show(protected && self.consents[direction].allows_go());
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

    pub fn is_in_doubt(&self) -> bool {
        self.occupancy.view().doubt.is_some()
    }

    pub fn is_healthy(&self) -> bool {
        !self.is_in_doubt() && self.occupancy.view().defect.is_none()
    }

    pub fn is_free(&self) -> bool {
        let view = self.occupancy.view();
        view.doubt.is_none() && !view.island && !view.is_approaching() && !view.is_departing()
    }

    /// Whether the road cannot open until a train has passed, which a condition keeps waiting.
    pub fn is_locked_without_consent(&self) -> bool {
        Direction::BOTH.into_iter().any(|direction| {
            let must_be_passed =
                self.signals[direction].is_some_and(|signal| signal.must_be_passed());
            must_be_passed && !self.consents[direction].allows_go()
        })
    }

    pub fn full_report(&self) -> TrackStatus {
        TrackStatus {
            report: self.report,
            awaits_sweep: self.occupancy.view().awaits_sweep,
            condition_low: self
                .consents
                .values()
                .any(|&consent| consent == Consent::Lacking),
        }
    }

    pub fn shows_go(&self, direction: Direction) -> bool {
        self.signals[direction].is_some_and(|signal| signal.shows_go())
    }

    pub fn has_blocked_road_for(&self, time: Duration, clock: &mut Clock) -> bool {
        self.blocking_road.ran_for(time, clock)
    }

    /// See [`TrackProbe::forget_tallies`](crate::crossing::TrackProbe::forget_tallies).
    pub fn forget_tallies(&mut self) {
        self.occupancy.forget_tallies();
        self.blocking_road = Timer::default();
        self.report = Track {
            holds_gate: self.report.holds_gate,
            ..Track::default()
        };
    }

    pub fn age(&mut self, by: Duration, longest_wait: Duration) {
        self.occupancy.age(by);
        self.blocking_road.age(by, longest_wait);
        // With no limit to the cars' wait there is no hand-over, and this time is never read.
        let is_read = longest_wait > Duration::ZERO;
        let longest_stay = if is_read {
            HAND_OVER_UNTIL
        } else {
            Duration::ZERO
        };
        self.on_island.age(by, longest_stay);
        if !is_read
            || self
                .on_island
                .ran_for(longest_stay, &mut Clock::at(Instant::ZERO))
        {
            self.came_from = PerSide::default();
        }
        for direction in Direction::BOTH {
            if let Some(signal) = &mut self.signals[direction] {
                signal.age(by, longest_wait);
            }
            self.consents[direction].age(by);
        }
    }

    fn signals(&self) -> impl Iterator<Item = &ProtectingSignal> {
        self.signals.values().flatten()
    }

    fn is_serving(&self, direction: Direction) -> bool {
        self.signals[direction].is_some_and(|signal| signal.is_serving())
    }

    /// Whether a train could reach the road with no signal in its way that is relied on.
    fn has_unstoppable_train(&self, view: &TrackView) -> bool {
        let unsignalled = Direction::BOTH.into_iter().any(|direction| {
            let is_held_back = self.signals[direction].is_some() && !self.config.close_at_halt;
            view.approaching[direction.entry()] && !is_held_back
        });
        let may_come_back = view.is_departing() && self.config.hold_until_clear;
        view.island || unsignalled || may_come_back
    }

    /// With no approach on its side, a signal stands within the island.
    fn stands_on_island(&self, direction: Direction) -> bool {
        !self.config.layout.has_sensor[direction.entry().outer()]
    }

    fn demand(&self, direction: Direction, view: &TrackView) -> Demand {
        // The road stays closed for a sweep, so the train that is to make it may have its go.
        if view.doubt.is_some() && !view.awaits_sweep {
            return Demand::Unknown;
        }
        // A go lasts until its train has left the island. By then the train knows for sure that it
        // has passed the signal, and does not brake for the halt.
        let serves_island = self.stands_on_island(direction) || self.is_serving(direction);
        let may_turn_round = view.departing[direction.entry()] && self.config.hold_until_clear;
        if view.approaching[direction.entry()] || (view.island && serves_island) {
            Demand::Train
        } else if view.doubt.is_some() || may_turn_round {
            Demand::Unknown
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
        let Some(signal) = self.signals[direction] else {
            return ruling;
        };
        if ruling == Ruling::Withdraw {
            return ruling;
        }
        // A train that may have used its go is still served, which keeps the other signal at halt.
        let may_have_passed = signal.is_serving() && signal.is_locked_until_passed();
        if !self.consents[direction].allows_go() && !may_have_passed {
            return Ruling::Withdraw;
        }
        // Two trains must not be called onto the island from opposite ends.
        if self.is_serving(direction.opposite()) {
            return Ruling::Withhold;
        }
        // A train that holds the gate anyway would not help the cars by waiting.
        if self.stands_on_island(direction) || self.config.close_at_halt || signal.must_be_passed()
        {
            return Ruling::Grant;
        }
        let yields_to_cars = yield_time.is_some_and(|time| !signal.has_kept_train_for(time, clock));
        if ruling == Ruling::Grant && yields_to_cars {
            Ruling::Withhold
        } else {
            ruling
        }
    }

    /// The one word that best tells an operator what is going on. No decision depends on it.
    fn state(&self, view: &TrackView, holds_gate: bool) -> TrackState {
        let approaching = view.is_approaching();
        // `Locked` tells the operator that a halt is meant. It must not hide a go at the other end,
        // which may be for axles that a counter has left over.
        let is_serving = self.signals().any(ProtectingSignal::is_serving);
        let locked = !is_serving && self.signals().any(ProtectingSignal::is_locked);
        match view.doubt {
            Some(doubt) => doubt.cause,
            None if view.island => TrackState::Occupied,
            None if locked && approaching => TrackState::Locked,
            None if approaching && holds_gate => TrackState::Approaching,
            None if approaching => TrackState::Waiting,
            None if view.is_departing() => TrackState::Departing,
            None => view.defect.map_or(TrackState::Clear, |defect| defect.cause),
        }
    }
}
