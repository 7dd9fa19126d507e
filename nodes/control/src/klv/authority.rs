//! Whether a train has its block to itself. If it may not, its driver must be able to stop within
//! sight, and the limit is walking pace.

/// What a train learns of its block in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AuthorityEvent {
    /// No part of the train is where block signals keep trains apart.
    Outside,
    /// It has passed a block signal at go.
    PassedAtGo,
    /// It has entered a block in any other way.
    PassedAtHalt,
}

/// A train's right to the track that it is on. It is `OnSight` whenever it has just found its place.
///
/// | From | When | To |
/// |---|---|---|
/// | Any | `Outside` | `Outside` |
/// | Any | `PassedAtGo` | `Signalled` |
/// | Any | `PassedAtHalt` | `OnSight` |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Authority {
    /// It has not come to a block signal yet, or has left the last behind.
    Outside,
    /// Its block was proved clear for it.
    Signalled,
    /// Another train may be in its block.
    OnSight,
}

impl Authority {
    pub fn next(self, event: AuthorityEvent) -> Self {
        match event {
            AuthorityEvent::Outside => Self::Outside,
            AuthorityEvent::PassedAtGo => Self::Signalled,
            AuthorityEvent::PassedAtHalt => Self::OnSight,
        }
    }
}
