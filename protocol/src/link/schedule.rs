//! When one of a node's states is next sent.

use super::pace::Pace;
use crate::units::Instant;
use crate::wire::Address;

/// One stream that this node sends: each period, and at once on a change.
#[derive(Clone, Debug)]
pub(super) struct OutboundStream {
    pub address: Address,
    pub pace: Pace,
    /// Nothing is sent until a state has been published.
    payload: Option<u32>,
    /// How many frames are still to go out ahead of their period.
    owed: u8,
    last_sent: Instant,
    next_beat: Instant,
}

impl OutboundStream {
    pub fn new(address: Address, pace: Pace, first_beat: Instant) -> Self {
        Self {
            address,
            pace,
            payload: None,
            owed: 0,
            last_sent: Instant::LONG_AGO,
            next_beat: first_beat,
        }
    }

    pub fn payload(&self) -> Option<u32> {
        self.payload
    }

    /// An urgent change is sent twice, since permissive news needs a second frame.
    pub fn publish(&mut self, payload: u32) {
        let changed = self.payload.is_some_and(|before| before != payload);
        self.payload = Some(payload);
        if changed {
            self.owed = if self.pace.background { 1 } else { 2 };
        }
    }

    /// Sends the state once more, ahead of its period.
    pub fn repeat_soon(&mut self) {
        self.owed = 1;
    }

    pub fn due(&self) -> Instant {
        let earliest = self.last_sent + self.pace.gap;
        if self.payload.is_none() {
            Instant::NEVER
        } else if self.owed > 0 {
            earliest
        } else {
            earliest.max(self.next_beat)
        }
    }

    /// Notes that the state is being sent, and returns it. Beats stay on their grid, which keeps
    /// a node's streams apart.
    pub fn take(&mut self, now: Instant) -> u32 {
        if now >= self.next_beat {
            let period = self.pace.period;
            let missed = (now - self.next_beat).as_micros() / period.as_micros().max(1);
            self.next_beat = self.next_beat + period * (missed + 1);
        }
        self.owed = self.owed.saturating_sub(1);
        self.last_sent = now;
        self.payload.unwrap_or_default()
    }
}
