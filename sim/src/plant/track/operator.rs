//! The simulated operator, who reads the crossing's reports and can see the line.

use railcan_control::LONG_PRESS;
use railcan_control::pins::input;
use railcan_control::track::{Direction, SignalId};
use railcan_protocol::message::{Policy, TrackState, TrackStatus};
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Aspect, Event};
use railcan_site::{CrossingSpec, Detection, TrackSpec};

use crate::plant::agenda::Agenda;
use crate::plant::road::SimRoad;
use crate::plant::train::SimTrain;
use crate::scenario::Operator;

/// How long the operator looks at an empty track before turning its key, or turning it again.
const LOOKING_TIME: Duration = Duration::secs(3);
/// How long it takes to walk a track.
pub(crate) const WALKING_TIME: Duration = Duration::secs(30);
/// How long the key stays turned.
const KEY_TIME: Duration = Duration::millis(200);
/// A train is near if it could come within this many metres of a sensor while the operator looks.
const NEAR: f64 = 1.0;
/// How long a train stands at a closed road for no reason before the operator steps in.
const OVERLOOKED_WAIT: Duration = Duration::secs(20);

/// Whether the operator attends to a track unasked.
///
/// | State | The track is reported clear |
/// |---|---|
/// | `Always` | `Always` |
/// | `UntilClear` | `Away` |
/// | `Away` | `Away` |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Attendance {
    Always,
    UntilClear,
    Away,
}

/// What the report of an empty track calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Chore {
    Nothing,
    /// Turn the key.
    Reset,
    /// The counts show a train that is not there. Unless another sweeps the track first, walk it,
    /// and then hold the key.
    Walk,
}

/// The operator's dealings with one track.
pub(super) struct OperatorDesk<'a> {
    track: &'a TrackSpec,
    attendance: Attendance,
    heard: Option<TrackStatus>,
    /// When there was last a reason not to reset, or the key was last turned.
    looking_since: Instant,
    key_turned_until: Instant,
    /// When no train last stood at a closed road for no reason.
    none_overlooked_at: Instant,
}

impl<'a> OperatorDesk<'a> {
    pub fn new(track: &'a TrackSpec, operator: Operator) -> Self {
        Self {
            track,
            attendance: match operator {
                Operator::Always => Attendance::Always,
                Operator::Start => Attendance::UntilClear,
                Operator::Never => Attendance::Away,
            },
            heard: None,
            looking_since: Instant::ZERO - LOOKING_TIME / 2,
            key_turned_until: Instant::ZERO,
            none_overlooked_at: Instant::ZERO,
        }
    }

    /// Whether the operator keeps new trains off this track, so that it can be reset.
    pub fn holds_traffic(&self) -> bool {
        let in_doubt = self
            .heard
            .is_none_or(|heard| heard.report.state.in_doubt() && !heard.awaits_sweep);
        self.attendance != Attendance::Away && in_doubt
    }

    pub fn show_report(&mut self, at: Instant, heard: TrackStatus, agenda: &mut Agenda) {
        let state = heard.report.state;
        let track = self.track.id.number();
        if self.heard.is_none_or(|before| before.report.state != state) {
            agenda.record_at(at, Event::TrackState { track, state });
        }
        if heard.awaits_sweep && self.heard.is_none_or(|before| !before.awaits_sweep) {
            agenda.record_at(at, Event::AwaitsSweep { track });
        }
        let on = heard.condition_low;
        if on != self.heard.is_some_and(|before| before.condition_low) {
            agenda.record_at(at, Event::ConditionLow { track, on });
        }
        self.heard = Some(heard);
    }

    pub fn turn_key(&mut self, agenda: &mut Agenda) {
        self.keep_key_turned(KEY_TIME, agenda);
    }

    /// The operator has walked the track, and holds its key for long enough to say so.
    pub fn hold_key(&mut self, agenda: &mut Agenda) {
        self.keep_key_turned(LONG_PRESS + KEY_TIME, agenda);
    }

    pub fn tick(
        &mut self,
        crossing: &CrossingSpec,
        road: &SimRoad,
        policy: Policy,
        trains: &mut [SimTrain<'_>],
        agenda: &mut Agenda,
    ) {
        if self.attendance != Attendance::Away
            && let Some(heard) = self.heard
        {
            let state = heard.report.state;
            if self.attendance == Attendance::UntilClear && state == TrackState::Clear {
                self.attendance = Attendance::Away;
            }
            self.reset_if_empty(heard, trains, agenda);
            let is_waiting = trains.iter().any(|train| train.driver.awaits_authority());
            let is_meant = policy == Policy::AllHalt || heard.condition_low;
            // Only in these two cases does the crossing lock the gate for a train with no go.
            let may_wave_on = state.in_doubt() || self.has_a_go(road);
            if is_meant || !may_wave_on || !is_waiting || !road.is_closed() {
                self.none_overlooked_at = agenda.now();
            }
            let is_overlooked = agenda.now() - self.none_overlooked_at >= OVERLOOKED_WAIT;
            let is_stranded = is_latched(state) && !heard.condition_low;
            if (is_stranded || is_overlooked) && road.is_protected(crossing, agenda.now()) {
                authorise_drivers(trains, agenda);
            }
        }
        if !road.is_closed() {
            for train in trains {
                train.driver.withdraw_authority(&train.body);
            }
        }
        let turned = agenda.now() < self.key_turned_until;
        agenda.set(crossing.node, input::reset_key(self.track.id), turned);
    }

    /// Whether a signal of this track shows go. To a driver who waits, that is the other one.
    fn has_a_go(&self, road: &SimRoad) -> bool {
        let track = self.track.id;
        let mut directions = Direction::BOTH.into_iter();
        directions.any(|direction| road.aspect(SignalId { track, direction }) == Aspect::Go)
    }

    fn keep_key_turned(&mut self, time: Duration, agenda: &mut Agenda) {
        self.looking_since = agenda.now();
        self.key_turned_until = agenda.now() + time;
        let track = self.track.id.number();
        agenda.record(Event::Reset { track });
    }

    /// Turns the key once the crossing has been wrong about an empty track for long enough.
    fn reset_if_empty(&mut self, heard: TrackStatus, trains: &[SimTrain<'_>], agenda: &mut Agenda) {
        let looked = agenda.now() - self.looking_since;
        let chore = self.chore(heard);
        if chore == Chore::Nothing || trains.iter().any(|train| self.is_near(train)) {
            self.looking_since = agenda.now();
        } else if chore == Chore::Reset && looked >= LOOKING_TIME {
            self.turn_key(agenda);
        } else if chore == Chore::Walk && looked >= self.time_to_walk(heard) {
            self.hold_key(agenda);
        }
    }

    /// The crossing refuses a walked reset until counts that could be a train have long been still.
    fn time_to_walk(&self, heard: TrackStatus) -> Duration {
        let least_train = if self.track.detection == Detection::AxleCounters {
            2
        } else {
            1
        };
        if heard.report.axles >= least_train {
            self.track.stuck_after.max(WALKING_TIME) + LOOKING_TIME
        } else {
            WALKING_TIME
        }
    }

    fn chore(
        &self,
        TrackStatus {
            report,
            awaits_sweep,
            ..
        }: TrackStatus,
    ) -> Chore {
        // A point sensor counts nothing while it is stuck, so that doubt outlasts the fault.
        let was_stuck = report.state == TrackState::SensorStuck
            && self.track.detection == Detection::PointSensors;
        if awaits_sweep {
            Chore::Walk
        } else if is_latched(report.state) || was_stuck {
            Chore::Reset
        } else if report.axles > 0 && !report.state.in_doubt() {
            Chore::Walk
        } else {
            Chore::Nothing
        }
    }

    fn is_near(&self, train: &SimTrain<'_>) -> bool {
        let body = &train.body;
        let reach = body.speed.abs() * LOOKING_TIME.value() + NEAR;
        let first_sensor = -self.track.approach(body.direction).value();
        let last_sensor = self.track.approach(body.direction.opposite()).value();
        let is_coming = body.head < 0.0 && body.head + reach > first_sensor;
        let is_backing = body.speed < 0.0 && body.head > 0.0 && body.tail() - reach < last_sensor;
        train.is_within_sensors() || is_coming || is_backing
    }
}

/// Whether a state is a doubt that will not pass by itself.
fn is_latched(state: TrackState) -> bool {
    state.in_doubt() && !matches!(state, TrackState::SensorSilent | TrackState::SensorStuck)
}

/// Tells each driver who stands at the signal to pass it.
pub(super) fn authorise_drivers(trains: &mut [SimTrain<'_>], agenda: &mut Agenda) {
    for train in trains {
        if train.driver.awaits_authority() {
            train.driver.authorise();
            let train = train.number;
            agenda.record(Event::Authorised { train });
        }
    }
}
