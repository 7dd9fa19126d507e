//! A button or key that is held down, which is a more deliberate act than a press.

use railcan_protocol::units::{Clock, Duration, Instant};

use crate::pins::{Pin, PinReadings};

/// How long a button or key must be held.
pub const LONG_PRESS: Duration = Duration::secs(5);

/// One press counts once, and a contact that was closed from the start never does.
///
/// ```text
///  Up --pressed--> Down --let go, or held for long enough--> Up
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
    /// Follows a pin for one step, and returns whether it has just been held for long enough.
    pub fn follow(&mut self, clock: &mut Clock, pins: PinReadings, pin: Pin) -> bool {
        if !pins.levels.get(pin) {
            *self = Self::Up;
        } else if pins.pressed.get(pin) {
            *self = Self::Down { since: clock.now() };
        }
        if let Self::Down { since } = *self
            && clock.reached(since + LONG_PRESS)
        {
            *self = Self::Up;
            return true;
        }
        false
    }

    pub fn age(&mut self, by: Duration) {
        if let Self::Down { since } = self {
            *since = since.aged(by, LONG_PRESS);
        }
    }
}
