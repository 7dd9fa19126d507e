//! The emergency brake's latch.

use railcan_protocol::message::Reason;
use railcan_protocol::units::{Clock, Duration, Instant};

/// What came of the driver's buttons in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Release {
    /// The driver did not ask, or asked while the train was moving.
    None,
    /// The odometer cannot show a standstill, for this reason.
    Impossible(Reason),
    /// The driver asked at a standstill, or a trial of the odometer has begun.
    Granted,
}

/// The emergency brake.
///
/// | State | Release | No guard demands the brake | A guard does |
/// |---|---|---|---|
/// | `Off` | any | stays | `Latched` |
/// | `Latched` | `None` | stays | stays, with its first reason |
/// | `Latched` | `Impossible` | | stays, and shows why |
/// | `Latched` | `Granted` | `Off` | stays, with the new reason |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EmergencyBrake {
    Off,
    Latched { reason: Reason, since: Instant },
}

impl EmergencyBrake {
    /// Starts latched (rule 1).
    pub fn new(now: Instant) -> Self {
        Self::Latched {
            reason: Reason::StartUp,
            since: now,
        }
    }

    pub fn next(self, release: Release, demand: Option<Reason>, now: Instant) -> Self {
        let as_demanded = |since| match demand {
            Some(reason) => Self::Latched { reason, since },
            None => Self::Off,
        };
        match (self, release) {
            (Self::Off, _) => as_demanded(now),
            (Self::Latched { .. }, Release::None) => self,
            (Self::Latched { since, .. }, Release::Impossible(reason)) => {
                Self::Latched { reason, since }
            }
            (Self::Latched { since, .. }, Release::Granted) => as_demanded(since),
        }
    }

    /// Whether it shows a reason that only the override ends.
    pub fn needs_override(self) -> bool {
        matches!(
            self,
            Self::Latched {
                reason: Reason::PositionLost | Reason::OdometerFault,
                ..
            }
        )
    }

    pub fn has_been_on_for(self, time: Duration, clock: &mut Clock) -> bool {
        match self {
            Self::Off => false,
            Self::Latched { since, .. } => clock.reached(since + time),
        }
    }
}
