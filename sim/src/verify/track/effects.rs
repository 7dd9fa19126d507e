//! What a move does to the trains, the sensors and the crossing.

use railcan_control::aging::Aging;
use railcan_control::crossing::{Readings, ResetKind, Ruling, TrackProbe};
use railcan_protocol::units::Duration;
use railcan_site::{Detection, Direction, PerPlace, Place, Section};

use super::failure::Failure;
use super::freedoms::{Resets, Reversals};
use super::line::Spot;
use super::sensors::{Frame, Levels, SearchedSensor, SearchedSensors, levels_of_a_wheel};
use super::setting::SearchedTrack;
use super::state::{FailurePhase, Move, Notice, RoadPhase, Rolling, Slot, TrackState};
use super::train::{Cover, Pair, Roll, Train};

/// The least time from a train's entering the island to its follower's passing the signal.
pub const HEADWAY: Duration = Duration::secs(3);
/// A wait begins with steps of this length until `HEADWAY` is up, so that it meets the short time
/// in which a go is handed over. After that, each step doubles the time that has passed.
const FIRST_STEP: Duration = Duration::secs(1);
/// No setting of a site names a longer time.
const LONGEST_WAIT: Duration = Duration::secs(1_000_000);

impl SearchedTrack<'_> {
    /// The state once the crossing has started, been reset, and opened the road.
    pub fn start(&self) -> TrackState {
        let sensors = PerPlace::from_fn(|place| {
            let spec = self.spec.sensors[place].as_ref()?;
            Some(SearchedSensor::start(spec, Levels::default()))
        });
        let mut state = TrackState {
            logic: self.new_logic(),
            sensors: SearchedSensors(sensors),
            slots: [None; 2],
            trains_to_come: self.freedoms.trains,
            reversals: self.freedoms.reversals,
            resets: self.freedoms.resets,
            failure: FailurePhase::ToCome,
            no_contact: None,
            ruling: Ruling::Grant,
            has_followed: false,
            road: RoadPhase::Closing,
        };
        self.control(&mut state);
        for step in [Move::Wait, Move::Reset(ResetKind::Walked), Move::Wait] {
            self.apply(&mut state, step);
        }
        state
    }

    pub fn apply(&self, state: &mut TrackState, step: Move) {
        match step {
            Move::Roll(rolling) => return self.roll(state, rolling),
            Move::Wait => return self.wait(state),
            Move::RoadCloses => state.road = RoadPhase::Closed,
            Move::FailureBegins(failure) => self.begin_failure(state, failure),
            Move::FailureEnds => self.end_failure(state),
            Move::ContactIsLost(section) => state.no_contact = Some(section),
            Move::ContactReturns => state.no_contact = None,
            Move::Reset(kind) => self.reset(state, kind),
            Move::Rule(ruling) => state.ruling = ruling,
        }
        self.show_trains(state);
        self.control(state);
    }

    /// Where a rolling pair goes, if its train is there and its shape allows it.
    pub fn roll_of(&self, state: &TrackState, rolling: Rolling) -> Option<Roll> {
        let direction = rolling.direction;
        let train = match rolling.newcomer {
            Some(axles) => Train {
                axles,
                low: self.line.end(direction.entry()),
                high: self.line.end(direction.entry()),
                bound: (state.reversals != Reversals::Any).then_some(direction),

                cover: Cover::Exposed,
            },
            None => state.slots[rolling.slot.index()]?,
        };
        train.roll(&self.line, direction, rolling.pair)
    }

    /// Whether a roll takes the front of a train past a signal that faces it.
    pub fn passes_signal(&self, rolling: Rolling, roll: Roll) -> bool {
        rolling.pair == Pair::Leading
            && self.has_signal(rolling.direction)
            && self.line.spot(roll.from) == Spot::Approach(rolling.direction.entry())
    }

    fn reset(&self, state: &mut TrackState, kind: ResetKind) {
        let readings = self.readings(state, Frame::Confirming);
        let resets = state.logic.report().resets;
        state.logic.reset(&readings, kind);
        let is_accepted = state.logic.report().resets != resets;
        if is_accepted && state.resets == Resets::OneMistake && state.trains().next().is_some() {
            state.resets = Resets::NoMistake;
            if state.failure == FailurePhase::ToCome {
                state.failure = FailurePhase::Over;
            }
        }
    }

    fn new_logic(&self) -> TrackProbe {
        TrackProbe::new(self.config, self.crossing.approach_locking)
    }

    fn roll(&self, state: &mut TrackState, rolling: Rolling) {
        let Some(roll) = self.roll_of(state, rolling) else {
            return;
        };
        let mut train = roll.train;
        if self.passes_signal(rolling, roll) && state.logic.shows_go(rolling.direction) {
            train.cover = Cover::Protected;
        }
        if train.bound == Some(rolling.direction.opposite()) {
            train.bound = Some(rolling.direction);
            state.reversals = Reversals::Never;
        }
        let before = *state;
        let other = state.other_train(rolling);
        let is_ahead = |other: Train| {
            other.covers(&self.line, Spot::Road)
                || other.covers(&self.line, Spot::Astride(rolling.direction.exit().inner()))
        };
        if self.passes_signal(rolling, roll)
            && other.is_some_and(is_ahead)
            && !self.freedoms.rulings.is_empty()
        {
            state.has_followed = true;
        }
        state.slots = match rolling.slot {
            _ if train.has_left(&self.line) => [other, None],
            Slot::Lower => [Some(train), other],
            Slot::Higher => [other, Some(train)],
        };
        if rolling.newcomer.is_some() {
            state.trains_to_come -= 1;
        }
        self.restore_contact(state, &before);
        if rolling.notice == Notice::Missed {
            state.failure = FailurePhase::Aftermath;
        } else if self.spec.detection != Detection::AxleCounters {
            self.show_trains(state);
        } else if let Some(place) = self.line.sensor_between(roll.from, roll.to) {
            for levels in levels_of_a_wheel(rolling.direction) {
                self.show(state, place, levels);
            }
        }
        self.control(state);

        // The site's check allows for a first axle that is missed, so the second one counts.
        let has_come_in = rolling.pair == Pair::Leading
            && self
                .line
                .is_at_first_sensor(roll.from, rolling.direction.entry());
        let may_run_through = self.freedoms.passing_halts || !self.has_signal(rolling.direction);
        if has_come_in
            && may_run_through
            && self.has_time_to_close[rolling.direction]
            && state.road != RoadPhase::Open
            && let Some(train) = &mut state.slots[rolling.slot.index()]
        {
            train.cover = Cover::Protected;
        }
    }

    /// A loss of contact is over once its circuit is empty, or another train comes onto that.
    fn restore_contact(&self, state: &mut TrackState, before: &TrackState) {
        let Some(section) = state.no_contact else {
            return;
        };
        let trains = self.trains_in(state, section);
        if trains == 0 || trains > self.trains_in(before, section) {
            state.no_contact = None;
        }
    }

    fn trains_in(&self, state: &TrackState, section: Section) -> usize {
        let trains = state.trains();
        trains
            .filter(|train| train.is_in(&self.line, section))
            .count()
    }

    fn wait(&self, state: &mut TrackState) {
        let mut waited = Duration::ZERO;
        while waited < LONGEST_WAIT {
            let by = if std::mem::take(&mut state.has_followed) {
                HEADWAY
            } else if waited < HEADWAY {
                FIRST_STEP
            } else {
                waited
            };
            waited += by;
            let before = state.logic;
            state.logic.age(by);
            for place in Place::ALL {
                if let Some(sensor) = &mut state.sensors.0[place] {
                    sensor.age(by);
                }
            }
            self.control(state);
            // Only a circuit's two inputs are timed by the sensor, and for no longer than
            // `HEADWAY`.
            let sensors_are_done =
                waited >= HEADWAY || self.spec.detection != Detection::TrackCircuits;
            if sensors_are_done && state.logic == before {
                return;
            }
        }
    }

    fn begin_failure(&self, state: &mut TrackState, failure: Failure) {
        state.failure = FailurePhase::Lasting(failure);
        if failure.can_miscount() && state.resets == Resets::OneMistake {
            state.resets = Resets::NoMistake;
        }
        if failure != Failure::CrossingRestart {
            return;
        }
        // The road is closed while the crossing is off, so only the moment of its start matters.
        state.failure = FailurePhase::Over;
        state.logic = self.new_logic();
        for place in Place::ALL {
            let total = state
                .trains()
                .map(|train| self.count_at(train, place))
                .sum();
            if let Some(sensor) = &mut state.sensors.0[place] {
                sensor.recall_total(total);
            }
        }
    }

    /// What a train adds to a sensor's total, apart from what it adds to every sensor's alike.
    fn count_at(&self, train: &Train, place: Place) -> u16 {
        let axles = train.axles_above(&self.line, place);
        match self.spec.detection {
            Detection::AxleCounters => axles,
            Detection::TrackCircuits => 0,
            // A beam on a two-way track counts a train that runs down as one that runs up.
            Detection::PointSensors
                if self.spec.has_two_way_beams() && train.bound == Some(Direction::Down) =>
            {
                (axles < train.axles.count()).into()
            }
            Detection::PointSensors if self.spec.ways.includes(Direction::Up) => axles.min(1),
            Detection::PointSensors => (axles == train.axles.count()).into(),
        }
    }

    fn end_failure(&self, state: &mut TrackState) {
        let Some(failure) = state.failure.lasting() else {
            return;
        };
        state.failure = FailurePhase::Over;
        for spec in self.spec.all_sensors() {
            if failure == Failure::NodeRestart(spec.node) {
                let place = spec.config.id.place;
                let levels = self.levels_at(state, place);
                state.sensors.0[place] = Some(SearchedSensor::start(spec, levels));
            }
        }
    }

    /// Gives every sensor the levels that the trains make where they stand.
    fn show_trains(&self, state: &mut TrackState) {
        for place in Place::ALL {
            self.show(state, place, self.levels_at(state, place));
        }
    }

    fn levels_at(&self, state: &TrackState, place: Place) -> Levels {
        match self.spec.detection {
            Detection::AxleCounters => Levels::default(),
            Detection::PointSensors => Levels {
                a: state
                    .trains()
                    .any(|train| train.covers(&self.line, Spot::Astride(place))),
                b: false,
            },
            Detection::TrackCircuits => {
                let section = Section::ALL
                    .into_iter()
                    .find(|section| section.circuit() == place);
                let occupied = section.is_some_and(|section| self.trains_in(state, section) > 0);
                Levels {
                    a: occupied && state.no_contact != section,
                    b: occupied && !self.spec.has_lone_circuits(),
                }
            }
        }
    }

    /// Gives a sensor these levels, or what its failure makes of them.
    fn show(&self, state: &mut TrackState, place: Place, mut levels: Levels) {
        let node = self.spec.sensors[place].as_ref().map(|spec| spec.node);
        match state.failure.lasting() {
            Some(Failure::Stuck(at, channel)) if at == place => levels[channel] = true,
            Some(Failure::Dead(at, channel)) if at == place => levels[channel] = false,
            Some(Failure::NodeRestart(off)) if Some(off) == node => return,
            Some(_) | None => {}
        }
        if let Some(sensor) = &mut state.sensors.0[place] {
            sensor.show(levels);
        }
    }

    fn is_silent(&self, state: &TrackState) -> bool {
        matches!(
            state.failure.lasting(),
            Some(Failure::Silence | Failure::NodeRestart(_))
        )
    }

    fn readings(&self, state: &TrackState, frame: Frame) -> Readings {
        if self.is_silent(state) {
            Readings::default()
        } else {
            state.sensors.readings(frame)
        }
    }

    /// The crossing hears any news, and then the frame that confirms it.
    fn control(&self, state: &mut TrackState) {
        let is_heard = !self.is_silent(state);
        if is_heard && state.sensors.have_news() {
            self.control_step(state, Frame::First);
        }
        self.control_step(state, Frame::Confirming);
        if is_heard {
            state.sensors.mark_heard();
        }
        state.logic.forget_tallies();
        // The aftermath only forbids a mistaken reset, so it is not kept where none is left.
        let is_past = state.trains().next().is_none() || state.resets != Resets::OneMistake;
        if state.failure == FailurePhase::Aftermath && is_past {
            state.failure = FailurePhase::Over;
        }
    }

    fn control_step(&self, state: &mut TrackState, frame: Frame) {
        let readings = self.readings(state, frame);
        state.logic.step(&readings, state.ruling);
        if !state.logic.report().holds_gate {
            state.road = RoadPhase::Open;
            for train in state.slots.iter_mut().flatten() {
                train.cover = Cover::Exposed;
            }
        } else if state.road == RoadPhase::Open {
            state.road = RoadPhase::Closing;
        }
        state.logic.show_signals(state.road == RoadPhase::Closed);
    }
}
