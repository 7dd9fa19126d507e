//! The cab's sounder, for a driver whose eyes are on the line.

use railcan_protocol::message::{Brake, Reason};
use railcan_protocol::units::{Clock, Duration, Instant};

/// A beep lasts this long, and so does the silence after it.
const BEEP: Duration = Duration::millis(250);

/// What the sounder says.
///
/// | It is | While |
/// |---|---|
/// | `Steady` | The brake is stopping the train |
/// | `Beeping` | The alarm lamp is lit, and the brake is off |
/// | `Silent` | Neither is so |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sounder {
    Silent,
    Beeping { since: Instant },
    Steady,
}

impl Sounder {
    pub fn next(self, now: Instant, report: Brake, is_moving: bool) -> Self {
        if report.reason != Reason::None {
            let is_stopping = is_moving && !report.is_isolated();
            return if is_stopping {
                Self::Steady
            } else {
                Self::Silent
            };
        }
        match self {
            _ if !report.alarm => Self::Silent,
            Self::Beeping { .. } => self,
            Self::Silent | Self::Steady => Self::Beeping { since: now },
        }
    }

    pub fn sounds(self, clock: &mut Clock) -> bool {
        match self {
            Self::Silent => false,
            Self::Steady => true,
            Self::Beeping { since } => {
                let phases = (clock.now() - since).as_micros() / BEEP.as_micros();
                clock.wake_at(since + BEEP * (phases + 1));
                phases % 2 == 0
            }
        }
    }
}
