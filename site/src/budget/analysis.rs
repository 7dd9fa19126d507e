//! Worst-case response times on a CAN bus, by the revised analysis of Davis, Burns, Bril and Lukkien (2007).
//!
//! Times are counted in millionths of a bit, which makes bits and microseconds both whole numbers.

use railcan_protocol::units::Duration;

use super::bits::worst_bits;

const BIT: i128 = 1_000_000;
/// The longest error frame, with the recovery after it.
const ERROR_BITS: i128 = 31;
/// The analysis gives up after this many terms, which only a bus loaded to the brim needs.
const EFFORT: usize = 20_000_000;

/// A stream of frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stream {
    /// Its place in arbitration; the lower wins.
    pub priority: u32,
    /// Whether its identifier has 29 bits.
    pub extended: bool,
    /// Its data bytes.
    pub bytes: u8,
    /// The least time between its frames, in the long run.
    pub period: Duration,
    /// How late a frame may be queued.
    pub jitter: Duration,
    /// How many frames more than that may come in a burst, and the least time between those.
    pub burst: Option<(u32, Duration)>,
}

/// A bus to analyse.
#[derive(Clone, Copy, Debug)]
pub struct Channel {
    /// Bits per second.
    pub bitrate: i64,
    /// The least time between two errors, each of which costs an error frame and a retransmission.
    pub error_interval: Option<Duration>,
}

impl Channel {
    fn time(self, time: Duration) -> i128 {
        i128::from(time.as_micros()) * i128::from(self.bitrate)
    }

    /// How many frames of `stream` can be queued within `window`.
    fn arrivals(self, stream: &Stream, window: i128) -> i128 {
        let count = |period| ceiling(window + self.time(stream.jitter), self.time(period));
        stream.burst.map_or(count(stream.period), |(more, gap)| {
            count(gap).min(count(stream.period) + i128::from(more))
        })
    }

    /// The share of the bus that these streams can take.
    pub fn load<'a>(self, streams: impl IntoIterator<Item = &'a Stream>) -> f64 {
        streams
            .into_iter()
            .map(|stream| cost(stream) as f64 / self.time(stream.period) as f64)
            .sum()
    }

    /// The longest from the event that queues a frame of `own` to that frame's end, in microseconds.
    /// `None` if `others` and it can overload the bus.
    pub fn response(self, own: &Stream, others: &[Stream]) -> Option<f64> {
        let (higher, lower): (Vec<&Stream>, Vec<_>) = others
            .iter()
            .partition(|other| other.priority < own.priority);
        let blocking = lower.into_iter().map(cost).max().unwrap_or(0);
        let longest = higher
            .iter()
            .copied()
            .chain([own])
            .map(cost)
            .max()
            .unwrap_or(0);
        let errors = |window| {
            self.error_interval.map_or(0, |gap| {
                ceiling(window, self.time(gap)) * (ERROR_BITS * BIT + longest)
            })
        };
        let interference = |window| {
            higher
                .iter()
                .map(|other| self.arrivals(other, window) * cost(other))
                .sum::<i128>()
        };
        let lost = self
            .error_interval
            .map_or(0.0, |gap| errors(1) as f64 / self.time(gap) as f64);
        if self.load(higher.iter().copied().chain([own])) + lost > 1.0 + 1e-9 {
            return None;
        }

        let mut effort = EFFORT;
        let mut settle = |mut time: i128, demand: &dyn Fn(i128) -> i128| loop {
            effort = effort.checked_sub(higher.len() + 1)?;
            match demand(time) {
                needed if needed == time => return Some(time),
                needed => time = needed,
            }
        };
        let busy = settle(cost(own), &|t| {
            blocking + errors(t) + interference(t) + self.arrivals(own, t) * cost(own)
        })?;
        // The first instance is not always the worst, which is what the original analysis missed.
        let (mut worst, mut queued) = (0, 0);
        for q in 0..self.arrivals(own, busy) {
            queued = settle(queued, &|w| {
                blocking + q * cost(own) + errors(w + cost(own)) + interference(w + BIT)
            })?;
            let apart = own.burst.map_or(own.period, |(_, gap)| gap);
            worst = worst.max(self.time(own.jitter) + queued - q * self.time(apart) + cost(own));
        }
        Some(worst as f64 / self.bitrate as f64)
    }
}

fn cost(stream: &Stream) -> i128 {
    i128::from(worst_bits(stream.extended, stream.bytes)) * BIT
}

fn ceiling(time: i128, period: i128) -> i128 {
    (time + period - 1) / period.max(1)
}
