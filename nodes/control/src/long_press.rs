//! A button or key that is held down, which is a more deliberate act than a press.

use railcan_protocol::units::{Duration, Instant};

use crate::pins::{Pin, PinReadings};

/// How long a button or key must be held.
pub const LONG_PRESS: Duration = Duration::secs(5);

/// A contact that has been closed for longer than this has failed, and was never pressed.
const STUCK: Duration = Duration::secs(15);

/// It counts when it is let go, so that a contact that shorts or sticks never does.
///
/// ```text
///  Up --pressed--> Down --let go--> Up
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum LongPress {
    #[default]
    Up,
    Down {
        since: Instant,
    },
}

impl LongPress {
    /// Follows a pin for one step, and returns whether it has just been let go after a long press.
    pub fn follow(&mut self, now: Instant, pins: PinReadings, pin: Pin) -> bool {
        let before = *self;
        if !pins.levels.get(pin) {
            *self = Self::Up;
        } else if pins.pressed.get(pin) {
            *self = Self::Down { since: now };
        }
        match (before, *self) {
            (Self::Down { since }, Self::Up) => (LONG_PRESS..STUCK).contains(&(now - since)),
            (Self::Up, _) | (_, Self::Down { .. }) => false,
        }
    }

    pub fn age(&mut self, by: Duration) {
        if let Self::Down { since } = self {
            *since = since.aged(by, STUCK);
        }
    }
}
