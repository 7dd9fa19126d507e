//! One approach that a track circuit watches.

use railcan_protocol::units::{Duration, Instant};

/// What is known of an approach.
///
/// | State | Occupied | Cleared | Island entered | Island left | Silence |
/// |---|---|---|---|---|---|
/// | `Clear` | `Inbound`; `Outbound` if a train is due here | stays | stays | stays | stays |
/// | `Inbound` | stays | `Vanished`; `Clear` if believed | `Arriving` | stays | stays |
/// | `Arriving` | stays | `Clear` | stays | `Inbound` | `Inbound` |
/// | `Vanished` | `Inbound` | stays until a reset | `Clear` | stays | stays |
/// | `Outbound` | stays | `Clear` | stays | stays | `Inbound` |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum CircuitApproach {
    Clear,
    /// A train has entered, or may have, and has not been seen to reach the island.
    Inbound,
    /// Its train has reached the island, so the circuit is due to clear behind it.
    Arriving,
    /// The circuit cleared before its train reached the island. The train has backed out, or has
    /// lost contact with the rails and is still coming, so the road stays closed (rule 4).
    Vanished {
        since: Instant,
    },
    /// The train that crossed the island is moving away.
    Outbound {
        since: Instant,
    },
}

/// What an approach is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CircuitEvent {
    /// Its circuit is occupied.
    Occupied { from_island: bool },
    /// Its circuit is clear. That is `believed` where a second input backs the circuit up.
    Cleared { believed: bool },
    /// The island has just become occupied.
    IslandEntered,
    /// The island has just cleared, so whatever is still in the approach is another train.
    IslandLeft,
    /// The circuits are not heard, so one train may go and another come unseen.
    Silence,
}

impl CircuitApproach {
    pub fn next(self, event: CircuitEvent, now: Instant) -> Self {
        use CircuitApproach::{Arriving, Clear, Inbound, Outbound, Vanished};
        use CircuitEvent::{Cleared, IslandEntered, IslandLeft, Occupied, Silence};
        match self {
            Clear => match event {
                Occupied { from_island: true } => Outbound { since: now },
                Occupied { from_island: false } => Inbound,
                Cleared { .. } | IslandEntered | IslandLeft | Silence => self,
            },
            Inbound => match event {
                Cleared { believed: true } => Clear,
                Cleared { believed: false } => Vanished { since: now },
                IslandEntered => Arriving,
                Occupied { .. } | IslandLeft | Silence => self,
            },
            Arriving => match event {
                Cleared { .. } => Clear,
                IslandLeft | Silence => Inbound,
                Occupied { .. } | IslandEntered => self,
            },
            Vanished { .. } => match event {
                Occupied { .. } => Inbound,
                IslandEntered => Clear,
                Cleared { .. } | IslandLeft | Silence => self,
            },
            Outbound { .. } => match event {
                Cleared { .. } => Clear,
                Silence => Inbound,
                Occupied { .. } | IslandEntered | IslandLeft => self,
            },
        }
    }

    /// Whether a train in it is coming to the road, or may be.
    pub fn is_coming(self) -> bool {
        matches!(self, Self::Inbound | Self::Arriving | Self::Vanished { .. })
    }

    pub fn vanished_at(self) -> Option<Instant> {
        match self {
            Self::Vanished { since } => Some(since),
            Self::Clear | Self::Inbound | Self::Arriving | Self::Outbound { .. } => None,
        }
    }

    pub fn age(&mut self, by: Duration, transit: Duration, stuck_after: Duration) {
        match self {
            Self::Vanished { since } => *since = since.aged(by, transit),
            Self::Outbound { since } => *since = since.aged(by, stuck_after),
            Self::Clear | Self::Inbound | Self::Arriving => {}
        }
    }
}
