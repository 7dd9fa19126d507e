//! Holding the road closed for a train that has asked, and has no go.

use railcan_protocol::units::{Clock, Duration, Instant};

/// The hold for such trains.
///
/// | State | A train asks | None does | The road is protected | It is not |
/// |---|---|---|---|---|
/// | `Idle` | `Closing` | stays | stays | stays |
/// | `Closing` | stays | `Lapsing` | `Promised` | stays |
/// | `Promised` | stays | `Lapsing` | stays | `Closing` |
/// | `Lapsing` | `Closing` | `Idle` once its time is up | stays | stays |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum RoadHold {
    Idle,
    Closing,
    /// Trains are told that they may move.
    Promised,
    /// A train that was told so may not have stopped yet, even if its request is no longer heard.
    Lapsing {
        until: Instant,
    },
}

impl RoadHold {
    /// The first half of a step, before the road moves.
    pub fn ask(self, clock: &mut Clock, asked: bool, stopping_time: Duration) -> Self {
        let next = match self {
            Self::Idle | Self::Lapsing { .. } if asked => Self::Closing,
            Self::Closing | Self::Promised if !asked => Self::Lapsing {
                until: clock.now() + stopping_time,
            },
            Self::Idle | Self::Closing | Self::Promised | Self::Lapsing { .. } => self,
        };
        match next {
            Self::Lapsing { until } if clock.reached(until) => Self::Idle,
            _ => next,
        }
    }

    /// The second half.
    pub fn answer(self, may_promise: bool) -> Self {
        match self {
            Self::Closing | Self::Promised if may_promise => Self::Promised,
            Self::Closing | Self::Promised => Self::Closing,
            Self::Idle | Self::Lapsing { .. } => self,
        }
    }

    pub fn holds_gate(self) -> bool {
        self != Self::Idle
    }

    pub fn is_asked(self) -> bool {
        matches!(self, Self::Closing | Self::Promised)
    }

    pub fn age(&mut self, by: Duration) {
        if let Self::Lapsing { until } = self {
            *until = *until - by;
        }
    }
}
