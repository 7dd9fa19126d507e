//! The crew at the cab's buttons.
//!
//! They keep trying, as people do, so that a passing fault does not strand the train.

use railcan_protocol::message::Reason;
use railcan_protocol::units::{Duration, Instant};
use railcan_site::Site;

use crate::plant::train::body::TrainBody;
use crate::plant::train::controls::Buttons;
use crate::plant::train::driver::Driving;
use crate::scenario::Move;

/// A button that is being tried is down for this long, and then up for as long.
const TAP_TIME: Duration = Duration::millis(300);
/// A long press is tried so often, and lasts so long.
const LONG_PRESS_CYCLE: Duration = Duration::secs(8);
const LONG_PRESS_TIME: Duration = Duration::secs(6);
/// How long a train stands before its crew releases the brake or overrides.
const SETTLING_TIME: Duration = Duration::secs(2);
/// After holding the close button for this long, the crew lets go and tries again.
const CLOSING_ATTEMPT: Duration = Duration::secs(7);
/// Above this speed a reckless crew tries to open the doors.
const PRANK_SPEED: f64 = 1.0;

/// What the crew sees in the cab.
#[derive(Clone, Copy, Debug)]
pub(super) struct CrewView {
    pub brake_lamp: bool,
    pub brake_reason: Option<Reason>,
    pub has_position: bool,
    pub road_is_protected: bool,
    pub doors_shut: bool,
    pub doors_wide_open: bool,
}

/// How far the crew has got with a `Doors` move.
///
/// | From | When | To |
/// |---|---|---|
/// | `NoStop` | The move begins | `Opening` |
/// | `Opening` | The doors are wide open | `Boarding` |
/// | `Boarding` | `until` has come | `Closing` |
/// | `Closing` | The doors are shut, which ends the move | `NoStop` |
/// | `Opening` | The cab shows `odometer-fault`, which ends the move | `NoStop` |
/// | Any | A visitor takes over | `NoStop` |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum StationStop {
    NoStop,
    Opening,
    Boarding { until: Instant },
    Closing,
}

impl StationStop {
    fn next(self, now: Instant, current: Option<Move>, view: CrewView) -> Self {
        let Some(Move::Doors(time)) = current else {
            return Self::NoStop;
        };
        match self {
            Self::NoStop | Self::Opening if view.doors_wide_open => {
                Self::Boarding { until: now + time }
            }
            Self::NoStop | Self::Opening => Self::Opening,
            Self::Boarding { until } if now < until => self,
            Self::Boarding { .. } | Self::Closing => Self::Closing,
        }
    }

    fn wants_doors_open(self) -> bool {
        matches!(self, Self::Opening | Self::Boarding { .. })
    }
}

pub(super) struct Crew {
    /// With signals, a train needs the override to start, and the crossing closes the road when a
    /// train asks.
    line_has_signals: bool,
    /// The first move tests the wheel, so the brake is released only to pull away.
    has_wheel_test: bool,
    stop: StationStop,
    last_moved: Instant,
    /// When the close button was last up.
    closing_since: Instant,
}

impl Crew {
    pub fn new(now: Instant, site: &Site) -> Self {
        Self {
            line_has_signals: site.has_signals(),
            has_wheel_test: site.supervision.wheel_test,
            stop: StationStop::NoStop,
            last_moved: now,
            closing_since: now,
        }
    }

    /// Works for one tick, and returns the buttons that are held.
    pub fn work(
        &mut self,
        now: Instant,
        view: CrewView,
        body: &TrainBody,
        driver: &mut impl Driving,
    ) -> Buttons {
        if !body.is_at_rest() {
            self.last_moved = now;
        }
        self.stop = self.stop.next(now, driver.current_move(), view);
        // No doors open until the wheel has proved itself, and for that the train must move.
        let cannot_open =
            self.stop == StationStop::Opening && view.brake_reason == Some(Reason::OdometerFault);
        if (self.stop == StationStop::Closing || cannot_open) && view.doors_shut {
            self.stop = StationStop::NoStop;
            driver.finish_move();
        }
        let wants_to_close = !view.doors_shut && !self.stop.wants_doors_open();
        if !wants_to_close || now - self.closing_since > CLOSING_ATTEMPT {
            self.closing_since = now;
        }

        let tapping = now.as_millis() / TAP_TIME.as_millis() % 2 == 0;
        let pressing_long =
            now.as_millis() % LONG_PRESS_CYCLE.as_millis() < LONG_PRESS_TIME.as_millis();
        let bides_time = self.has_wheel_test && !view.has_position && !driver.wants_to_move();
        let has_settled = now - self.last_moved >= SETTLING_TIME;
        let is_ready = has_settled && !bides_time;
        let wants_to_open = self.stop.wants_doors_open() && view.doors_shut;
        let plays_prank = driver.is_reckless() && body.speed > PRANK_SPEED;
        Buttons {
            release: tapping && is_ready && view.brake_lamp,
            pass: if self.insists(view, driver) {
                pressing_long && is_ready
            } else {
                tapping && is_ready && self.needs_override(view, body, driver)
            },
            open: tapping && (wants_to_open || plays_prank),
            close: wants_to_close && now > self.closing_since,
        }
    }

    /// Where no crossing answers, a crew that backs with no position looks at the road for itself.
    fn insists(&self, view: CrewView, driver: &impl Driving) -> bool {
        let is_lost = view.brake_reason == Some(Reason::PositionLost);
        is_lost && !self.line_has_signals && driver.is_setting_back() && view.road_is_protected
    }

    /// Whether the train can go on only at walking pace, on its driver's responsibility.
    fn needs_override(&self, view: CrewView, body: &TrainBody, driver: &impl Driving) -> bool {
        let is_stranded = match view.brake_reason {
            Some(Reason::StartUp) => self.line_has_signals,
            Some(Reason::OdometerFault | Reason::PositionLost) => true,
            Some(Reason::SignalAhead | Reason::SignalPassed) if driver.is_setting_back() => {
                !self.line_has_signals && view.road_is_protected
            }
            Some(Reason::SignalAhead | Reason::SignalPassed) => {
                driver.overrides_beyond_signal(body)
            }
            _ => false,
        };
        is_stranded || driver.is_authorised()
    }
}
