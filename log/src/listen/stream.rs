//! The last frames under one of the site's identifiers.

use std::cmp::Ordering;

use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Body;

use super::sender::CounterReading;

/// Two counters can be put in order only within half of the time in which they wrap.
const COMPARABLE_FOR: Duration = Duration::secs(30);
const ARRIVALS_KEPT: usize = 4;

/// A frame, and the interface on which it came.
#[derive(Clone, Copy)]
struct FrameArrival {
    body: Body,
    interface: u8,
}

#[derive(Clone, Copy, Default)]
pub(super) struct HeardStream {
    /// The position in the site's list of the node that sends it, if any does.
    pub sender: Option<usize>,
    /// The frame that was sent last, of those that have come.
    pub newest: Option<CounterReading>,
    /// The latest comes first.
    arrivals: [Option<FrameArrival>; ARRIVALS_KEPT],
}

impl HeardStream {
    pub fn new(sender: Option<usize>) -> Self {
        Self {
            sender,
            ..Self::default()
        }
    }

    /// Whether the same frame has just come on another interface.
    pub fn is_copy(&self, body: Body, interface: u8) -> bool {
        let mut arrivals = self.arrivals.iter().flatten();
        let same = arrivals.find(|arrival| arrival.body == body);
        same.is_some_and(|arrival| arrival.interface != interface)
    }

    pub fn note_arrival(&mut self, body: Body, interface: u8) {
        self.arrivals.rotate_right(1);
        self.arrivals[0] = Some(FrameArrival { body, interface });
    }

    /// Whether a counter is less than `timeout` on from the newest.
    pub fn goes_on_with(&self, counter: u16, timeout: Duration) -> bool {
        self.newest.is_some_and(|newest| {
            Duration::millis(counter.wrapping_sub(newest.counter).into()) < timeout
        })
    }

    /// How a counter stands to the newest. With none to compare it with, it is the greater.
    pub fn order_of(&self, counter: u16, now: Instant) -> Ordering {
        match self.newest {
            Some(newest) if now - newest.at < COMPARABLE_FOR => {
                (counter.wrapping_sub(newest.counter) as i16).cmp(&0)
            }
            _ => Ordering::Greater,
        }
    }
}
