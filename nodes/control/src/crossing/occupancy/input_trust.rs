//! Whether the two inputs of a track's circuits can still back each other up (rule 10).

use crate::track::Place;

/// How far the inputs are trusted. A reset brings every state back to `Agreeing`.
///
/// | State | A circuit's inputs disagree | Every circuit is clear |
/// |---|---|---|
/// | `Agreeing` | `Disagreed` | stays |
/// | `Disagreed` | stays | `Distrusted` |
/// | `Distrusted` | stays | stays |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum InputTrust {
    Agreeing,
    /// One input of this circuit has failed. The other is believed for the traffic that showed the
    /// failure, since a stuck input that clears would otherwise look like a train that vanishes.
    Disagreed(Place),
    /// Later trains are followed as on circuits with one input.
    Distrusted(Place),
}

impl InputTrust {
    pub fn after_disagreement(self, place: Place) -> Self {
        match self {
            Self::Agreeing => Self::Disagreed(place),
            Self::Disagreed(_) | Self::Distrusted(_) => self,
        }
    }

    pub fn after_all_clear(self) -> Self {
        match self {
            Self::Disagreed(place) => Self::Distrusted(place),
            Self::Agreeing | Self::Distrusted(_) => self,
        }
    }

    pub fn are_believed(self) -> bool {
        !matches!(self, Self::Distrusted(_))
    }

    /// The circuit to look at.
    pub fn suspect(self) -> Option<Place> {
        match self {
            Self::Agreeing => None,
            Self::Disagreed(place) | Self::Distrusted(place) => Some(place),
        }
    }
}
