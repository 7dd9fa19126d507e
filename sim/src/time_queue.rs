//! Things that wait for their time.

use std::collections::VecDeque;

use railcan_protocol::units::Instant;

/// Something, and its time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timed<T> {
    pub at: Instant,
    pub item: T,
}

/// Items in order of time. Those of one time keep the order in which they came.
pub(crate) struct TimeQueue<T>(VecDeque<Timed<T>>);

impl<T> TimeQueue<T> {
    pub fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn push(&mut self, at: Instant, item: T) {
        // Most items are the latest so far, and need no search.
        if self.0.back().is_none_or(|last| last.at <= at) {
            self.0.push_back(Timed { at, item });
        } else {
            let position = self.0.partition_point(|other| other.at <= at);
            self.0.insert(position, Timed { at, item });
        }
    }

    /// The time of the first item.
    pub fn next_due(&self) -> Instant {
        self.0.front().map_or(Instant::NEVER, |first| first.at)
    }

    /// Takes the first item, if it is due.
    pub fn pop_due(&mut self, now: Instant) -> Option<Timed<T>> {
        if self.next_due() <= now {
            self.0.pop_front()
        } else {
            None
        }
    }

    pub fn retain(&mut self, keep: impl Fn(&T) -> bool) {
        self.0.retain(|timed| keep(&timed.item));
    }
}
