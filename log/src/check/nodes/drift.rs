//! Each node's clock against the log's.

use railcan_protocol::units::{Duration, Instant};

use crate::check::item::{Cause, Moment};
use crate::check::timeline::Timeline;

/// Clocks are compared over this time.
const COMPARED_OVER: Duration = Duration::secs(20);
/// At each end of it the least lag within this time counts, since any one frame may have waited.
const SAMPLED_FOR: Duration = Duration::secs(2);
/// A clock that gains or loses more than this in one comparison is off by over 500 ppm.
const TOLERANCE: Duration = Duration::millis(10);

/// A comparison of one node's counter with the log's clock.
#[derive(Clone, Copy)]
struct ClockComparison {
    start: Instant,
    first_counter: u16,
    least_lag_at_start: Duration,
    least_lag_at_end: Option<Duration>,
}

impl ClockComparison {
    fn new(start: Instant, first_counter: u16) -> Self {
        Self {
            start,
            first_counter,
            least_lag_at_start: Duration::ZERO,
            least_lag_at_end: None,
        }
    }

    /// Takes a counter. Once the comparison is over, returns what the node's clock has gained.
    fn sample(&mut self, now: Instant, counter: u16) -> Option<Duration> {
        let elapsed = now - self.start;
        let expected = self.first_counter.wrapping_add(elapsed.as_millis() as u16);
        let lag = Duration::millis((expected.wrapping_sub(counter) as i16).into());
        if elapsed < SAMPLED_FOR {
            self.least_lag_at_start = self.least_lag_at_start.min(lag);
        } else if elapsed >= COMPARED_OVER {
            let least_lag_at_end = self.least_lag_at_end.unwrap_or(lag).min(lag);
            self.least_lag_at_end = Some(least_lag_at_end);
            if elapsed >= COMPARED_OVER + SAMPLED_FOR {
                return Some(self.least_lag_at_start - least_lag_at_end);
            }
        }
        None
    }
}

#[derive(Clone, Copy, Default)]
struct ComparedClock {
    running: Option<ClockComparison>,
    /// What it gained in the last comparison.
    gained: Option<Duration>,
    /// When that comparison ended, until it has been judged.
    unjudged_since: Option<Instant>,
}

pub(super) struct DriftFinder {
    clocks: Vec<ComparedClock>,
    log_clock_blamed: bool,
}

impl DriftFinder {
    pub fn new(nodes: usize) -> Self {
        Self {
            clocks: vec![ComparedClock::default(); nodes],
            log_clock_blamed: false,
        }
    }

    /// A node's counter no longer goes on from where it was.
    pub fn forget(&mut self, node: usize) {
        self.clocks[node].running = None;
    }

    /// Takes the counter of a sound frame.
    pub fn hear(&mut self, now: Moment, node: usize, counter: u16, timeline: &mut Timeline) {
        let clock = &mut self.clocks[node];
        let comparison = clock
            .running
            .get_or_insert(ClockComparison::new(now.time, counter));
        if let Some(gained) = comparison.sample(now.time, counter) {
            clock.running = None;
            clock.gained = Some(gained);
            clock.unjudged_since = Some(now.time);
        }
        // The judgement waits until the comparisons that started with this one have ended too.
        if clock
            .unjudged_since
            .is_some_and(|end| now.time - end > SAMPLED_FOR)
        {
            clock.unjudged_since = None;
            self.judge(now, node, timeline);
        }
    }

    fn judge(&mut self, now: Moment, node: usize, timeline: &mut Timeline) {
        let gained = self.clocks[node].gained.unwrap_or_default();
        if gained.abs() <= TOLERANCE {
            return;
        }
        let verb = if gained > Duration::ZERO {
            "gained"
        } else {
            "lost"
        };
        let millis = gained.abs().as_millis();
        if !self.have_all_gained(gained) {
            let text = format!("its clock has {verb} {millis} ms on the log's in {COMPARED_OVER}");
            timeline.add(now, Cause::Drift, Some(node), text);
        } else if !self.log_clock_blamed {
            self.log_clock_blamed = true;
            let text = format!(
                "the log's clock is off: \
                 every node's has {verb} about {millis} ms on it in {COMPARED_OVER}"
            );
            timeline.add(now, Cause::Capture, None, text);
        }
    }

    /// Whether several nodes have been compared and all are off alike, which points to the log.
    fn have_all_gained(&self, gained: Duration) -> bool {
        let mut gains = self.clocks.iter().filter_map(|clock| clock.gained);
        gains.clone().count() > 1 && gains.all(|other| (other - gained).abs() <= TOLERANCE)
    }
}
