//! The go that a train holds. It outlasts a short gap in the link, for as long as the crossing has
//! bound itself to keep the road closed.

use railcan_protocol::link::Heard;
use railcan_protocol::message::CrossingPromise;
use railcan_protocol::units::{Clock, Duration, Instant};

/// The go for one signal.
///
/// | State | Two frames show go | A frame shows halt | Its node is not heard |
/// |---|---|---|---|
/// | `None` | `Shown` | stays | stays |
/// | `Shown` | stays | `None` | `Remembered` |
/// | `Remembered` | `Shown` | `None` | `None` once its time is up |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum HeldGo {
    None,
    Shown { lasts: Duration },
    Remembered { until: Instant },
}

impl HeldGo {
    /// A go that `is_own` is surely meant for this train, and only such a go is remembered.
    pub fn next(
        self,
        clock: &mut Clock,
        heard: Option<Heard<CrossingPromise>>,
        signal_bit: u16,
        is_own: bool,
    ) -> Self {
        let Some(heard) = heard else {
            return self.in_silence(clock);
        };
        if !heard.both(|promise| promise.report.go & signal_bit != 0) {
            return Self::None;
        }
        if !is_own {
            return Self::Shown {
                lasts: Duration::ZERO,
            };
        }
        Self::Shown {
            lasts: heard.latest.go_lasts.min(heard.previous.go_lasts),
        }
    }

    fn in_silence(self, clock: &mut Clock) -> Self {
        let until = match self {
            Self::None => return Self::None,
            Self::Shown { lasts } => clock.now() + lasts,
            Self::Remembered { until } => until,
        };
        if clock.reached(until) {
            Self::None
        } else {
            Self::Remembered { until }
        }
    }

    pub fn is_held(self) -> bool {
        self != Self::None
    }
}
