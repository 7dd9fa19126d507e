//! What goes into a track's detection, and what comes out.

use railcan_protocol::link::Heard;
use railcan_protocol::message::{Detector, TrackState};

use crate::track::{PerPlace, PerSide, Place};

/// The states of a track's sensors: `None` where there is none, or where it is not heard.
pub type Readings = PerPlace<Option<Heard<Detector>>>;

/// Whether something is on the sensor at `place`, by its newest frame.
pub(super) fn is_active(readings: &Readings, place: Place) -> bool {
    readings[place].is_some_and(|heard| heard.latest.active)
}

/// Whether a second frame has confirmed each sensor's state, as permissive news needs (rule 3).
pub(super) fn are_confirmed(readings: &Readings) -> bool {
    readings.values().flatten().all(Heard::settled)
}

/// Why the crossing cannot tell what is on a track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Doubt {
    pub cause: TrackState,
    /// The sensor to look at.
    pub place: Place,
}

impl Doubt {
    /// The doubt of a crossing that has just started. It concerns no sensor in particular.
    pub(super) const RESTART: Self = Self {
        cause: TrackState::Restart,
        place: Place::LowOuter,
    };
    /// The doubt of a track that is reset with axles counted in. It points to the island's ends.
    const LEFT_OVER: Self = Self {
        cause: TrackState::CountsDisagree,
        place: Place::HighInner,
    };
}

/// Whether a doubt stands that only the operator can end (rule 9).
///
/// | From | When | To |
/// |---|---|---|
/// | `Sound`, `AwaitsSweep` | A count may be lost | `NeedsReset` |
/// | `Sound`, `NeedsReset` | The operator resets the track | `AwaitsSweep` |
/// | `AwaitsSweep` | No sign of a train is left, which may be so at once | `Sound` |
/// | `AwaitsSweep` | A train has swept it, and a fault explains any axles left over | `Sound` |
/// | Any | The operator has walked the track | `Sound` |
///
/// Track circuits see what is on them, so their reset leads straight to `Sound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Integrity {
    Sound,
    NeedsReset(Doubt),
    /// The reset is preparatory: the operator says that the track is empty, and the counts do not.
    AwaitsSweep(Doubt),
}

impl Integrity {
    /// The first cause is kept, since later ones usually follow from it.
    pub fn require_reset(&mut self, cause: TrackState, place: Place) {
        if !matches!(self, Self::NeedsReset(_)) {
            *self = Self::NeedsReset(Doubt { cause, place });
        }
    }

    pub fn prepared(self) -> Self {
        Self::AwaitsSweep(self.doubt().unwrap_or(Doubt::LEFT_OVER))
    }

    pub fn doubt(self) -> Option<Doubt> {
        match self {
            Self::Sound => None,
            Self::NeedsReset(doubt) | Self::AwaitsSweep(doubt) => Some(doubt),
        }
    }
}

/// What is on a track.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct TrackView {
    /// Set if the other fields cannot be relied on.
    pub doubt: Option<Doubt>,
    /// A failure that hides nothing yet. It is reported until a reset, and holds no gate (rule 10).
    pub defect: Option<Doubt>,
    /// Something is on the island.
    pub island: bool,
    /// The axles that are counted onto the island.
    pub axles_on_island: u16,
    /// Something on that side is coming to the road, or may be.
    pub approaching: PerSide<bool>,
    /// Something on that side is moving away from the road.
    pub departing: PerSide<bool>,
    /// Something has just left the island on that side, or may have.
    pub left_island: PerSide<bool>,
    /// An axle has just been counted onto the island from that side.
    pub entered_island: PerSide<bool>,
    /// The doubt has had its reset, and ends when a train has passed through.
    pub awaits_sweep: bool,
    /// Axles that are counted in and not out. Point sensors count trains.
    pub axles: u16,
}

impl TrackView {
    /// Keeps whatever restricted in the `earlier` view.
    pub(super) fn keep_restrictions_of(&mut self, earlier: &Self) {
        self.doubt = self.doubt.or(earlier.doubt);
        self.island |= earlier.island;
        self.approaching.low |= earlier.approaching.low;
        self.approaching.high |= earlier.approaching.high;
        self.departing.low |= earlier.departing.low;
        self.departing.high |= earlier.departing.high;
    }

    pub fn is_approaching(&self) -> bool {
        self.approaching.low || self.approaching.high
    }

    pub fn is_departing(&self) -> bool {
        self.departing.low || self.departing.high
    }
}
