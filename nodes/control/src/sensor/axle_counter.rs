//! Counting axles with two overlapping heads.

use railcan_protocol::message::Detector;

use super::heads::{HeadChange, Heads};
use crate::track::{Channel, PerChannel};

/// A wheel makes this many changes of the heads on its way over them.
const WHOLE_WAY: i8 = 4;

/// One head that changes this often while the other does not has seen two axles pass.
const CHANGES_OF_A_LOST_COUNT: u8 = 4;

/// An axle counter. Only a wheel that goes the whole way over both heads is counted.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub(super) struct AxleCounter {
    /// The changes that the wheel has made since the heads were clear, positive going up.
    progress: i8,
    /// The heads that have become active since the last count.
    pulsed: PerChannel<bool>,
    /// How often each head has changed since the other last did.
    lone_changes: PerChannel<u8>,
}

impl AxleCounter {
    /// Edges may have been missed, so nothing is known of a wheel that is on the heads.
    pub fn forget_wheel(&mut self) {
        self.progress = 0;
    }

    pub fn follow(&mut self, change: HeadChange, report: &mut Detector) {
        if change.to == change.from.next_going_up() {
            self.progress = self.progress.saturating_add(1);
        } else if change.from == change.to.next_going_up() {
            self.progress = self.progress.saturating_sub(1);
        } else {
            // No wheel changes both heads at once.
            report.faults = report.faults.wrapping_add(1);
        }
        self.watch_for_strays(change, report);
        self.watch_for_failed_head(change, report);
        if change.to == Heads::Clear {
            self.finish_wheel(report);
        }
    }

    /// A head that pulses twice with no count shows a rocking wheel. It also shows a whole train,
    /// if the other head is dead or stuck, so the crossing is told.
    fn watch_for_strays(&mut self, change: HeadChange, report: &mut Detector) {
        let mut pulsed_again = false;
        for channel in Channel::BOTH {
            if change.to.is_active(channel) && !change.from.is_active(channel) {
                pulsed_again |= self.pulsed[channel];
                self.pulsed[channel] = true;
            }
        }
        if pulsed_again {
            report.strays = report.strays.wrapping_add(1);
        }
    }

    /// This guards against the hazard of a train that passes a dead or stuck head uncounted.
    fn watch_for_failed_head(&mut self, change: HeadChange, report: &mut Detector) {
        for channel in Channel::BOTH {
            if change.to.is_active(channel) == change.from.is_active(channel) {
                continue;
            }
            let changes = self.lone_changes[channel] + 1;
            self.lone_changes = PerChannel::default();
            self.lone_changes[channel] = changes % CHANGES_OF_A_LOST_COUNT;
            if changes == CHANGES_OF_A_LOST_COUNT {
                report.faults = report.faults.wrapping_add(1);
                // The failed head's pulse is reported with this. If it were kept, the first wheel
                // after the repair would make two stray pulses, and call for another reset.
                self.pulsed = PerChannel::default();
                self.pulsed[channel] = true;
            }
        }
    }

    fn finish_wheel(&mut self, report: &mut Detector) {
        if self.progress == WHOLE_WAY {
            report.up = report.up.wrapping_add(1);
            self.pulsed = PerChannel::default();
        } else if self.progress == -WHOLE_WAY {
            report.down = report.down.wrapping_add(1);
            self.pulsed = PerChannel::default();
        }
        self.progress = 0;
    }
}
