//! Whether a section may hold a train that its count does not show.
//!
//! This guards against the hazard of a reset that erases such a train (rule 9).

/// What is known of uncounted axles in one section.
///
/// | State | A counter at its end loses count | It holds counted axles | Uncounted axles leave |
/// |---|---|---|---|
/// | `NoSign` | `Entered` | stays | stays; `Mixed` if it has held counted axles |
/// | `Entered` | stays | `Mixed` | `NoSign` |
/// | `Mixed` | stays | stays | stays |
///
/// A sweep, or a reset that takes effect, brings every state back to `NoSign`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Uncounted {
    NoSign {
        /// It has held counted axles since the counts were last known to be right.
        held_counted: bool,
    },
    /// Something may have come in uncounted, and nothing has come out.
    Entered,
    /// Counted and uncounted axles have been in it together, so its count says nothing.
    Mixed,
}

impl Default for Uncounted {
    fn default() -> Self {
        Self::NoSign {
            held_counted: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum UncountedEvent {
    CountLost,
    /// It holds counted axles, or those of a second uncounted train.
    HoldsCounted,
    /// More axles have left than entered, by as many as a train has.
    TrainLeft,
}

impl Uncounted {
    pub fn next(self, event: UncountedEvent) -> Self {
        use UncountedEvent::{CountLost, HoldsCounted, TrainLeft};
        match (self, event) {
            (Self::NoSign { .. } | Self::Entered, CountLost) => Self::Entered,
            (Self::NoSign { .. }, HoldsCounted) => Self::NoSign { held_counted: true },
            (Self::NoSign { held_counted: true }, TrainLeft) => Self::Mixed,
            (
                Self::NoSign {
                    held_counted: false,
                }
                | Self::Entered,
                TrainLeft,
            ) => Self::default(),
            (Self::Entered, HoldsCounted) => Self::Mixed,
            (Self::Mixed, CountLost | HoldsCounted | TrainLeft) => Self::Mixed,
        }
    }

    pub fn may_hide_train(self) -> bool {
        matches!(self, Self::Entered | Self::Mixed)
    }
}
