//! The two ways in which the operator resets a crossing's track or a block section.

use railcan_protocol::units::{Duration, Instant};

use super::occupancy::ResetKind;
use crate::long_press::LongPress;
use crate::pins::{Pin, PinReadings};

/// One reset key, and the command that does the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ResetControls {
    key: LongPress,
    /// A command that has come since the last step.
    commanded: Option<ResetKind>,
}

impl ResetControls {
    /// Keeps a command for the next step.
    pub fn command(&mut self, kind: ResetKind) {
        self.commanded = Some(kind);
    }

    /// Returns the reset that the operator asks for in this step.
    pub fn take(&mut self, now: Instant, pins: PinReadings, key: Pin) -> Option<ResetKind> {
        let commanded = self.commanded.take();
        if self.key.follow(now, pins, key) {
            Some(ResetKind::WalkedByKey)
        } else if pins.pressed.get(key) {
            commanded.or(Some(ResetKind::Ordinary))
        } else {
            commanded
        }
    }

    pub fn age(&mut self, by: Duration) {
        self.key.age(by);
    }
}
