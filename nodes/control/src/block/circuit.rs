//! Following a train from one track circuit to the next.
//!
//! A train that loses contact with the rails reads as no train. So a circuit that clears is
//! believed only if its train has appeared in the section beyond, and is still there (rule 4).

use railcan_protocol::units::{Duration, Instant};

use crate::track::{PerSide, Side};

/// What is known of the train in one section.
///
/// | State | Occupied | Clear | A neighbour takes its train | That neighbour clears |
/// |---|---|---|---|---|
/// | `Absent` | `Present` | stays | | |
/// | `Present` | stays | `Vanished`, or `Absent` if believed | `Leaving` | |
/// | `Leaving` | stays | `Absent` | `Leaving` | `Present` |
/// | `Vanished` | `Present` | stays until a reset | | |
///
/// While the section's sensors are silent or settling, its own state stays as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Trace {
    Absent,
    Present {
        /// The side on which it came in, if that could be told.
        from: Option<Side>,
    },
    /// It has appeared in the section on the side `to`.
    Leaving {
        from: Option<Side>,
        to: Side,
    },
    /// It may still be there.
    Vanished {
        since: Instant,
    },
}

/// The traces in the adjoining sections: `None` where this node has none.
pub(super) type Neighbours = PerSide<Option<Trace>>;

impl Trace {
    /// The section's sensors show a train.
    pub fn occupied(self, neighbours: Neighbours) -> Self {
        match self {
            Self::Absent => Self::Present {
                from: source(neighbours),
            },
            // It may be the same train, so no neighbour has given one up.
            Self::Vanished { .. } => Self::Present { from: None },
            Self::Leaving { from, to } if !neighbours[to].is_some_and(Self::is_seen) => {
                Self::Present { from }
            }
            Self::Present { .. } | Self::Leaving { .. } => self,
        }
    }

    /// They show none. That is `believed` if they could not have lost a train.
    pub fn cleared(self, now: Instant, neighbours: Neighbours, believed: bool) -> Self {
        match self {
            Self::Absent | Self::Vanished { .. } => self,
            Self::Present { .. } | Self::Leaving { .. } if believed => Self::Absent,
            Self::Leaving { to, .. } if neighbours[to].is_some_and(Self::is_seen) => Self::Absent,
            Self::Present { .. } | Self::Leaving { .. } => Self::Vanished { since: now },
        }
    }

    /// The section on the side `to` has just become occupied by this one's train.
    pub fn taken(self, to: Side) -> Self {
        match self {
            Self::Present { from } | Self::Leaving { from, .. } => Self::Leaving { from, to },
            Self::Absent | Self::Vanished { .. } => self,
        }
    }

    /// The side on which its train came in.
    pub fn came_from(self) -> Option<Side> {
        match self {
            Self::Present { from } | Self::Leaving { from, .. } => from,
            Self::Absent | Self::Vanished { .. } => None,
        }
    }

    pub fn vanished_at(self) -> Option<Instant> {
        match self {
            Self::Vanished { since } => Some(since),
            Self::Absent | Self::Present { .. } | Self::Leaving { .. } => None,
        }
    }

    pub fn age(&mut self, by: Duration, longest: Duration) {
        if let Self::Vanished { since } = self {
            *since = since.aged(by, longest);
        }
    }

    fn is_seen(self) -> bool {
        matches!(self, Self::Present { .. } | Self::Leaving { .. })
    }
}

/// The side from which a new train has come, unless it could be either.
fn source(neighbours: Neighbours) -> Option<Side> {
    let has_train = PerSide::from_fn(|side| neighbours[side].is_some_and(Trace::is_seen));
    let is_coming = PerSide::from_fn(|side| {
        let came_from_here = neighbours[side].and_then(Trace::came_from) == Some(side.opposite());
        has_train[side] && !came_from_here
    });
    // With none coming, a train has turned round. But at the edge of this node's sections, it may
    // as well be a new one from outside.
    let is_enclosed = neighbours.values().all(Option::is_some);
    let candidates = if is_enclosed && !is_coming.low && !is_coming.high {
        has_train
    } else {
        is_coming
    };
    match (candidates.low, candidates.high) {
        (true, false) => Some(Side::Low),
        (false, true) => Some(Side::High),
        (true, true) | (false, false) => None,
    }
}
