//! One state of a track in the search, and the moves between states.

use railcan_control::crossing::{ResetKind, Ruling, TrackProbe};
use railcan_site::{Direction, Section};

use super::failure::Failure;
use super::freedoms::{Resets, Reversals};
use super::line::{Line, Spot};
use super::sensors::SearchedSensors;
use super::train::{Axles, Cover, Pair, Train};

/// One thing that happens.
#[derive(Clone, Copy, Debug)]
pub(super) enum Move {
    Roll(Rolling),
    /// Nothing moves until every timer has run out.
    Wait,
    /// The road has been closed and warned for long enough to allow a go.
    RoadCloses,
    FailureBegins(Failure),
    FailureEnds,
    ContactIsLost(Section),
    ContactReturns,
    Reset(ResetKind),
    Rule(Ruling),
}

/// A pair of axles rolls to the next spot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rolling {
    /// Its train's slot, once that is on the track.
    pub slot: Slot,
    pub direction: Direction,
    pub pair: Pair,
    /// Set for the first pair of a new train.
    pub newcomer: Option<Axles>,
    pub notice: Notice,
}

/// What becomes of the axle that passes a counter in a roll.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notice {
    Seen,
    Missed,
}

/// Which of two trains is meant. A train that is alone is the lower one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    Lower,
    Higher,
}

impl Slot {
    pub const BOTH: [Self; 2] = [Self::Lower, Self::Higher];

    pub fn index(self) -> usize {
        self as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum FailurePhase {
    ToCome,
    Lasting(Failure),
    /// An axle was missed, and the track has not been empty since.
    Aftermath,
    /// It does not say which failure it was, so what follows them all is searched only once.
    Over,
}

impl FailurePhase {
    pub fn lasting(self) -> Option<Failure> {
        match self {
            Self::Lasting(failure) => Some(failure),
            Self::ToCome | Self::Aftermath | Self::Over => None,
        }
    }
}

/// The road, as far as this track knows it. It opens as soon as the track lets it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum RoadPhase {
    Open,
    Closing,
    Closed,
}

#[derive(Clone, Copy, Hash)]
pub(super) struct TrackState {
    pub logic: TrackProbe,
    pub sensors: SearchedSensors,
    /// The trains on the track, by their slots.
    pub slots: [Option<Train>; 2],
    pub trains_to_come: u8,
    /// The reversals that are left.
    pub reversals: Reversals,
    /// The resets that are left.
    pub resets: Resets,
    pub failure: FailurePhase,
    /// The circuit whose trains have no contact with the rails.
    pub no_contact: Option<Section>,
    pub ruling: Ruling,
    /// Since the last wait, a train has followed another past a signal, which takes `HEADWAY`.
    pub has_followed: bool,
    pub road: RoadPhase,
}

impl TrackState {
    pub fn trains(&self) -> impl Iterator<Item = &Train> {
        self.slots.iter().flatten()
    }

    pub fn slot_for_newcomer(&self, direction: Direction) -> Slot {
        if direction == Direction::Down && self.trains().next().is_some() {
            Slot::Higher
        } else {
            Slot::Lower
        }
    }

    /// The train that is not the one that rolls.
    pub fn other_train(&self, rolling: Rolling) -> Option<Train> {
        let [lower, higher] = self.slots;
        match (rolling.newcomer, rolling.slot) {
            (Some(_), _) | (None, Slot::Higher) => lower,
            (None, Slot::Lower) => higher,
        }
    }

    /// The property that is searched: the slot of a train on a road that is open or under-warned.
    pub fn endangered(&self, line: &Line) -> Option<Slot> {
        Slot::BOTH.into_iter().find(|slot| {
            self.slots[slot.index()].is_some_and(|train| {
                train.cover == Cover::Exposed && train.covers(line, Spot::Road)
            })
        })
    }
}
