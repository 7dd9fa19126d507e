//! Worst-case response times on a CAN bus, by the revised analysis of Davis, Burns, Bril and
//! Lukkien (2007).
//!
//! Times are counted in millionths of a bit, which makes bits and microseconds both whole
//! numbers.

use railcan_protocol::units::Duration;

use super::bits::worst_bits;

const BIT: i128 = 1_000_000;
/// The longest error frame, with the recovery after it.
const ERROR_BITS: i128 = 31;
/// The analysis gives up after this many terms, which only a bus loaded to the brim needs.
const EFFORT: usize = 20_000_000;

/// A stream of frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameStream {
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
    /// How its frames may come faster for a while.
    pub burst: Option<Burst>,
}

/// Frames that come faster than their stream's period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Burst {
    /// How many more may come than the period allows.
    pub extra_frames: u32,
    /// The least time between them.
    pub gap: Duration,
}

/// A bus to analyse.
#[derive(Clone, Copy, Debug)]
pub struct BusModel {
    /// Bits per second.
    pub bitrate: i64,
    /// The least time between two errors. Each costs an error frame and a retransmission.
    pub error_interval: Option<Duration>,
}

impl BusModel {
    /// The share of the bus that these streams can take.
    pub fn load<'a>(self, streams: impl IntoIterator<Item = &'a FrameStream>) -> f64 {
        let share = |stream: &FrameStream| cost(stream) as f64 / self.time(stream.period) as f64;
        streams.into_iter().map(share).sum()
    }

    /// The longest from the event that queues a frame of `own` to that frame's end, in
    /// microseconds. It is `None` if `others` and it can overload the bus.
    pub fn response(self, own: &FrameStream, others: &[FrameStream]) -> Option<f64> {
        let contest = Contest::new(self, own, others);
        if contest.is_overloaded() {
            return None;
        }
        Some(contest.worst_response()? as f64 / self.bitrate as f64)
    }

    fn time(self, time: Duration) -> i128 {
        i128::from(time.as_micros()) * i128::from(self.bitrate)
    }

    /// How long the frames take that `stream` can queue within `window`.
    fn demand(self, stream: &FrameStream, window: i128) -> i128 {
        self.arrivals(stream, window) * cost(stream)
    }

    /// How many frames of `stream` can be queued within `window`.
    fn arrivals(self, stream: &FrameStream, window: i128) -> i128 {
        let count = |interval| ceiling(window + self.time(stream.jitter), self.time(interval));
        match stream.burst {
            Some(burst) => {
                count(burst.gap).min(count(stream.period) + i128::from(burst.extra_frames))
            }
            None => count(stream.period),
        }
    }
}

/// One stream, and all that can delay its frames.
struct Contest<'a> {
    bus: BusModel,
    own: &'a FrameStream,
    higher: Vec<&'a FrameStream>,
    /// The longest frame of lower priority, which may have just begun.
    blocking: i128,
    /// What one error costs at worst.
    error_cost: i128,
}

impl<'a> Contest<'a> {
    fn new(bus: BusModel, own: &'a FrameStream, others: &'a [FrameStream]) -> Self {
        let mut higher = Vec::new();
        let mut blocking = 0;
        let mut longest = cost(own);
        for other in others {
            if other.priority < own.priority {
                higher.push(other);
                longest = longest.max(cost(other));
            } else {
                blocking = blocking.max(cost(other));
            }
        }
        Self {
            bus,
            own,
            higher,
            blocking,
            error_cost: ERROR_BITS * BIT + longest,
        }
    }

    fn is_overloaded(&self) -> bool {
        let frames = self.bus.load(self.higher.iter().copied().chain([self.own]));
        let errors = match self.bus.error_interval {
            Some(interval) => self.error_cost as f64 / self.bus.time(interval) as f64,
            None => 0.0,
        };
        frames + errors > 1.0 + 1e-9
    }

    /// Every frame of the busy period is tried. The first is not always the worst, which is what
    /// the original analysis missed.
    fn worst_response(&self) -> Option<i128> {
        let own = self.own;
        let mut effort_left = EFFORT;
        let busy_period = self.settle(cost(own), &mut effort_left, |window| {
            let delay = self.blocking + self.errors(window) + self.interference(window);
            delay + self.bus.demand(own, window)
        })?;
        let interval = own.burst.map_or(own.period, |burst| burst.gap);
        let mut worst = 0;
        let mut wait = 0;
        for earlier_frames in 0..self.bus.arrivals(own, busy_period) {
            wait = self.settle(wait, &mut effort_left, |window| {
                let ahead = self.blocking + earlier_frames * cost(own);
                ahead + self.errors(window + cost(own)) + self.interference(window + BIT)
            })?;
            let queued_at = earlier_frames * self.bus.time(interval);
            worst = worst.max(self.bus.time(own.jitter) + wait - queued_at + cost(own));
        }
        Some(worst)
    }

    /// Lengthens a window until it holds all that `demand` asks of it.
    fn settle(
        &self,
        mut window: i128,
        effort_left: &mut usize,
        demand: impl Fn(i128) -> i128,
    ) -> Option<i128> {
        loop {
            *effort_left = effort_left.checked_sub(self.higher.len() + 1)?;
            let needed = demand(window);
            if needed == window {
                return Some(window);
            }
            window = needed;
        }
    }

    fn errors(&self, window: i128) -> i128 {
        match self.bus.error_interval {
            Some(interval) => ceiling(window, self.bus.time(interval)) * self.error_cost,
            None => 0,
        }
    }

    fn interference(&self, window: i128) -> i128 {
        let higher = self.higher.iter();
        higher.map(|other| self.bus.demand(other, window)).sum()
    }
}

fn cost(stream: &FrameStream) -> i128 {
    i128::from(worst_bits(stream.extended, stream.bytes)) * BIT
}

fn ceiling(time: i128, period: i128) -> i128 {
    (time + period - 1) / period.max(1)
}
