//! A sweep: a train that passes through the whole track, and that every counter counts alike.
//!
//! It could not have done so if anything stood in its way. So a sweep proves the track empty behind
//! it, and the counters sound.

use super::ledger::AxleBalance;
use crate::crossing::config::Layout;
use crate::track::Place;

/// What has passed since the sweep began. It begins afresh when a count is lost, and when axles
/// leave that were there before it began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Sweep {
    balance: AxleBalance,
    /// The axles that have crossed the road going up, less those going down.
    crossed: i16,
}

impl Sweep {
    pub fn pass(&mut self, layout: &Layout, place: Place, net_up: i16) {
        self.balance.pass(layout, place, net_up);
        if place == Place::LowInner {
            self.crossed = self.crossed.saturating_add(net_up);
        }
    }

    /// Whether axles that have come in since it began are still on the track.
    pub fn is_under_way(&self) -> bool {
        self.balance.total() > 0
    }

    pub fn is_spoiled(&self) -> bool {
        self.balance.overdrawn().is_some()
    }

    /// Whether all that has come in has gone out at the far end, and that was a train.
    pub fn is_complete(&self, layout: &Layout) -> bool {
        !self.is_spoiled()
            && self.balance.total() == 0
            && self.crossed.unsigned_abs() >= layout.least_train()
    }
}
