//! The simulated operator, who reads the crossing's reports and can see the line.

use railcan_control::pins::input;
use railcan_protocol::message::{Track, TrackState};
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::Event;
use railcan_site::{CrossingSpec, TrackSpec};

use crate::plant::agenda::Agenda;
use crate::plant::road::SimRoad;
use crate::plant::train::SimTrain;
use crate::scenario::Operator;

/// How long the operator looks at an empty track before turning its key, or turning it again.
const LOOKING_TIME: Duration = Duration::secs(3);
/// How long the key stays turned.
const KEY_TIME: Duration = Duration::millis(200);
/// A train is near if it could come within this many metres of a sensor while the operator looks.
const NEAR: f64 = 1.0;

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

/// The operator's dealings with one track.
pub(super) struct OperatorDesk<'a> {
    track: &'a TrackSpec,
    attendance: Attendance,
    report: Option<Track>,
    /// When there was last a reason not to reset, or the key was last turned.
    looking_since: Instant,
    key_turned_until: Instant,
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
            report: None,
            looking_since: Instant::ZERO - LOOKING_TIME / 2,
            key_turned_until: Instant::ZERO,
        }
    }

    /// Whether the operator keeps new trains off this track, so that it can be cleared.
    pub fn holds_traffic(&self) -> bool {
        let in_doubt = self.report.is_none_or(|report| report.state.in_doubt());
        self.attendance != Attendance::Away && in_doubt
    }

    pub fn show_report(&mut self, at: Instant, report: Track, agenda: &mut Agenda) {
        let state = report.state;
        if self.report.is_none_or(|before| before.state != state) {
            let track = self.track.id.number();
            agenda.record_at(at, Event::TrackState { track, state });
        }
        self.report = Some(report);
    }

    pub fn turn_key(&mut self, agenda: &mut Agenda) {
        self.looking_since = agenda.now();
        self.key_turned_until = agenda.now() + KEY_TIME;
        let track = self.track.id.number();
        agenda.record(Event::Reset { track });
    }

    pub fn tick(
        &mut self,
        crossing: &CrossingSpec,
        road: &SimRoad,
        trains: &mut [SimTrain<'_>],
        agenda: &mut Agenda,
    ) {
        if self.attendance != Attendance::Away
            && let Some(report) = self.report
        {
            if self.attendance == Attendance::UntilClear && report.state == TrackState::Clear {
                self.attendance = Attendance::Away;
            }
            self.reset_if_empty(report, trains, agenda);
            if is_latched(report.state) && road.is_closed() {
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

    /// Turns the key once the crossing has been wrong about an empty track for long enough.
    fn reset_if_empty(&mut self, report: Track, trains: &[SimTrain<'_>], agenda: &mut Agenda) {
        let is_stuck = report.state == TrackState::SensorStuck;
        let needs_reset = is_latched(report.state) || is_stuck || report.axles > 0;
        if !needs_reset || trains.iter().any(|train| self.is_near(train)) {
            self.looking_since = agenda.now();
        } else if agenda.now() - self.looking_since >= LOOKING_TIME {
            self.turn_key(agenda);
        }
    }

    fn is_near(&self, train: &SimTrain<'_>) -> bool {
        let body = &train.body;
        let reach = body.head + body.speed.max(0.0) * LOOKING_TIME.value() + NEAR;
        let first_sensor = -self.track.approach(body.direction).value();
        train.is_within_sensors() || (body.head < 0.0 && reach > first_sensor)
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
