//! Whether a node is heard, and what is known of a time when it was not.

use railcan_protocol::units::Instant;

use crate::check::item::{Cause, Moment};
use crate::check::timeline::ItemId;

/// Whether a node is heard. A silence is told once its node is back and has reported its health,
/// since the report often gives the cause.
///
/// | State | Time-out | Sign of life | New start | Health, a while after its return |
/// |---|---|---|---|---|
/// | `Steady` | `Silent` | | `Back` | |
/// | `Silent` | | `Back` | `Back`, unless it has met a twin | |
/// | `Back` | `Silent` | | `Back`, timed afresh unless it has met a twin | `Steady` |
#[derive(Clone, Copy, Default)]
pub(super) enum NodePresence {
    /// There is no silence to tell of.
    #[default]
    Steady,
    Silent(Silence),
    /// It has been heard again, and the line of its silence is not finished.
    Back {
        silence: Silence,
        at: Instant,
    },
}

impl NodePresence {
    pub fn silence(&self) -> Option<&Silence> {
        match self {
            Self::Steady => None,
            Self::Silent(silence) | Self::Back { silence, .. } => Some(silence),
        }
    }

    pub fn silence_mut(&mut self) -> Option<&mut Silence> {
        match self {
            Self::Steady => None,
            Self::Silent(silence) | Self::Back { silence, .. } => Some(silence),
        }
    }

    pub fn back_at(&self) -> Option<Instant> {
        match *self {
            Self::Steady | Self::Silent(_) => None,
            Self::Back { at, .. } => Some(at),
        }
    }

    pub fn see_sign_of_life(&mut self, now: Instant) {
        if let Self::Silent(silence) = *self {
            *self = Self::Back { silence, at: now };
        }
    }

    /// Counts a start of the node within its silence.
    pub fn see_start(&mut self, now: Instant) {
        let Some(silence) = self.silence_mut() else {
            return;
        };
        silence.starts += 1;
        match silence.cause {
            // A node that has met its twin sends hellos, and is not back until it sends more.
            Some(Cause::Twin) => return,
            // Old frames that are played again bring their old boot number with them.
            Some(Cause::Replayed) => {}
            _ => silence.cause = Some(Cause::Restart),
        }
        *self = Self::Back {
            silence: *silence,
            at: now,
        };
    }
}

/// A time in which a node was not heard.
#[derive(Clone, Copy)]
pub(super) struct Silence {
    /// Its line. It has none if the node's train seems to have been switched off.
    pub item: Option<ItemId>,
    pub since: Moment,
    /// Its cause, if that has shown.
    pub cause: Option<Cause>,
    /// How often a new boot number came in it.
    pub starts: u32,
}

impl Silence {
    pub fn new(item: Option<ItemId>, since: Moment) -> Self {
        Self {
            item,
            since,
            cause: None,
            starts: 0,
        }
    }

    /// Takes a fault that shows during the silence. The first is kept, except that a twin
    /// explains more than any other.
    pub fn blame(&mut self, cause: Cause) {
        if self.cause.is_none() || cause == Cause::Twin {
            self.cause = Some(cause);
        }
    }
}
