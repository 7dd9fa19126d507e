//! The levels at a track sensor's heads, freed of bounce.

use railcan_protocol::units::{Clock, Duration, Instant};

use crate::track::{Channel, PerChannel};

/// Which of a sensor's heads are active. A sensor with one head has only A.
///
/// A wheel that runs up the track makes these in order, and then `Clear` again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Heads {
    Clear,
    OnlyA,
    Both,
    OnlyB,
}

impl Heads {
    pub fn of(active: PerChannel<bool>) -> Self {
        match (active.a, active.b) {
            (false, false) => Self::Clear,
            (true, false) => Self::OnlyA,
            (true, true) => Self::Both,
            (false, true) => Self::OnlyB,
        }
    }

    pub fn is_active(self, channel: Channel) -> bool {
        match channel {
            Channel::A => matches!(self, Self::OnlyA | Self::Both),
            Channel::B => matches!(self, Self::OnlyB | Self::Both),
        }
    }

    /// What a wheel that runs up the track makes next.
    pub fn next_going_up(self) -> Self {
        match self {
            Self::Clear => Self::OnlyA,
            Self::OnlyA => Self::Both,
            Self::Both => Self::OnlyB,
            Self::OnlyB => Self::Clear,
        }
    }
}

/// A change of the heads that has outlasted the debounce time.
#[derive(Clone, Copy, Debug)]
pub(super) struct HeadChange {
    pub from: Heads,
    pub to: Heads,
}

/// The heads, and since when they have been so.
#[derive(Clone, Copy, Debug, Hash)]
pub(super) struct HeadLevels {
    pub heads: Heads,
    pub since: Instant,
}

/// Believes a level only once it has lasted.
#[derive(Clone, Copy, Debug, Hash)]
pub(super) struct Debouncer {
    time: Duration,
    raw: HeadLevels,
    settled: HeadLevels,
}

impl Debouncer {
    pub fn new(time: Duration, heads: Heads, now: Instant) -> Self {
        let levels = HeadLevels { heads, since: now };
        Self {
            time,
            raw: levels,
            settled: levels,
        }
    }

    /// The heads as of the last edge, which may be bounce.
    pub fn raw(&self) -> Heads {
        self.raw.heads
    }

    pub fn settled(&self) -> HeadLevels {
        self.settled
    }

    pub fn edge(&mut self, at: Instant, channel: Channel, is_active: bool) {
        let mut active = PerChannel::from_fn(|channel| self.raw.heads.is_active(channel));
        active[channel] = is_active;
        self.raw = HeadLevels {
            heads: Heads::of(active),
            since: at,
        };
    }

    pub fn age(&mut self, by: Duration, longest: Duration) {
        self.raw.since = self.raw.since.aged(by, longest);
        self.settled.since = self.settled.since.aged(by, longest);
    }

    /// Accepts the raw levels if they have lasted, and returns the change.
    pub fn settle(&mut self, clock: &mut Clock) -> Option<HeadChange> {
        if self.raw.heads == self.settled.heads || !clock.reached(self.raw.since + self.time) {
            return None;
        }
        let from = self.settled.heads;
        self.settled = self.raw;
        let to = self.settled.heads;
        Some(HeadChange { from, to })
    }
}
