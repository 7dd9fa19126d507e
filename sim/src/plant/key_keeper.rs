//! The simulated operator at one reset key, of a crossing's track or of a block section.

use railcan_control::LONG_PRESS;
use railcan_protocol::message::{TrackState, TrackStatus};
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{Detection, TrackSpec};

use crate::scenario::{KeyAction, Operator};

/// How long the operator looks at an empty track before turning its key, or turning it again.
pub(super) const LOOKING_TIME: Duration = Duration::secs(3);
/// How long it takes to walk a track.
pub(crate) const WALKING_TIME: Duration = Duration::secs(30);
/// How long the key stays turned.
const KEY_TIME: Duration = Duration::millis(200);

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

/// What the operator sees of a track that may need its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outlook {
    Empty,
    /// It is empty, and a train moves close by. The operator goes on looking, and leaves the key.
    TrainCloseBy,
    /// The operator must begin to look afresh once the train has gone.
    InUse,
}

/// One key, and the report that goes with it.
pub(super) struct KeyKeeper {
    detection: Detection,
    stuck_after: Duration,
    attendance: Attendance,
    /// The operator walked a closed line before switching on, and no train has come here since.
    has_walked: bool,
    heard: Option<TrackStatus>,
    /// When there was last a reason not to reset, or the key was last turned.
    looking_since: Instant,
    turned_until: Instant,
}

impl KeyKeeper {
    pub fn new(track: &TrackSpec, operator: Operator) -> Self {
        Self {
            detection: track.detection,
            stuck_after: track.stuck_after,
            attendance: match operator {
                Operator::Always => Attendance::Always,
                Operator::Start => Attendance::UntilClear,
                Operator::Never => Attendance::Away,
            },
            has_walked: track.is_closed,
            heard: None,
            looking_since: Instant::ZERO - LOOKING_TIME / 2,
            turned_until: Instant::ZERO,
        }
    }

    /// The last report, if the operator is there to read it.
    pub fn attended_report(&self) -> Option<TrackStatus> {
        self.heard.filter(|_| self.attendance != Attendance::Away)
    }

    /// Whether the operator keeps new trains off this track, so that it can be reset.
    pub fn holds_traffic(&self) -> bool {
        let in_doubt = self
            .heard
            .is_none_or(|heard| heard.report.state.in_doubt() && !heard.awaits_sweep);
        self.attendance != Attendance::Away && in_doubt
    }

    /// Takes a report, and returns the one before.
    pub fn hear(&mut self, report: TrackStatus) -> Option<TrackStatus> {
        self.heard.replace(report)
    }

    /// Somebody else's turn of the key does not send back an operator who is walking the track.
    pub fn work(&mut self, action: KeyAction, now: Instant) {
        let is_walking = self.heard.is_some_and(|heard| heard.awaits_sweep);
        if action == KeyAction::Hold || !is_walking {
            self.looking_since = now;
        }
        if action == KeyAction::Hold {
            self.has_walked = false;
        }
        self.turned_until = match action {
            KeyAction::Turn => now + KEY_TIME,
            KeyAction::Hold => now + LONG_PRESS + KEY_TIME,
        };
    }

    pub fn is_turned(&self, now: Instant) -> bool {
        now < self.turned_until
    }

    /// Says what to do with the key, once the report has been wrong about an empty track for long
    /// enough. The track is looked at only if the report calls for that.
    pub fn look(&mut self, now: Instant, outlook: impl FnOnce() -> Outlook) -> Option<KeyAction> {
        let heard = self.attended_report()?;
        if self.attendance == Attendance::UntilClear && heard.report.state == TrackState::Clear {
            self.attendance = Attendance::Away;
        }
        let Some(action) = self.called_for(heard) else {
            self.looking_since = now;
            return None;
        };
        let outlook = outlook();
        if outlook == Outlook::InUse {
            self.has_walked = false;
            self.looking_since = now;
        }
        let (action, needed) = match action {
            _ if self.has_walked => (KeyAction::Hold, LOOKING_TIME),
            KeyAction::Turn => (action, LOOKING_TIME),
            KeyAction::Hold => (action, self.time_to_walk(heard)),
        };
        (outlook == Outlook::Empty && now - self.looking_since >= needed).then_some(action)
    }

    /// A walked reset is refused until counts that could be a train have long been still.
    fn time_to_walk(&self, heard: TrackStatus) -> Duration {
        let least_train = if self.detection == Detection::AxleCounters {
            2
        } else {
            1
        };
        if heard.report.axles >= least_train {
            self.stuck_after.max(WALKING_TIME) + LOOKING_TIME
        } else {
            WALKING_TIME
        }
    }

    /// What the report of an empty track calls for. Counts that show a train which is not there
    /// need a walk, unless another train sweeps the track first.
    fn called_for(&self, heard: TrackStatus) -> Option<KeyAction> {
        let report = heard.report;
        // A point sensor counts nothing while it is stuck, so that doubt outlasts the fault.
        let was_stuck =
            report.state == TrackState::SensorStuck && self.detection == Detection::PointSensors;
        if heard.awaits_sweep {
            Some(KeyAction::Hold)
        } else if is_latched(report.state) || was_stuck {
            Some(KeyAction::Turn)
        } else if report.axles > 0 && !report.state.in_doubt() {
            Some(KeyAction::Hold)
        } else {
            None
        }
    }
}

/// Whether a state is a doubt that will not pass by itself.
pub(super) fn is_latched(state: TrackState) -> bool {
    state.in_doubt() && !matches!(state, TrackState::SensorSilent | TrackState::SensorStuck)
}
