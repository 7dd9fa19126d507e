//! Each node's clock against the log's.

use super::timeline::{At, Cause, Timeline};

/// Clocks are compared over this time, in microseconds. The least lag within `END` of each end counts.
const SPAN: i64 = 20_000_000;
const END: i64 = 2_000_000;
/// A clock that gains or loses more milliseconds than this in that time is off: 500 ppm.
const TOLERANCE: i64 = 10;

#[derive(Clone, Copy, Default)]
struct Clock {
    /// The start of the comparison, the counter then, and the least lags at its start and its end.
    running: Option<(i64, u16, [i64; 2])>,
    /// The milliseconds gained in the last comparison.
    gained: Option<i64>,
    /// When that ended, until it is judged.
    ended: Option<At>,
}

pub(super) struct Clocks {
    clocks: Vec<Clock>,
    log_is_off: bool,
}

impl Clocks {
    pub fn new(nodes: usize) -> Self {
        Self {
            clocks: vec![Clock::default(); nodes],
            log_is_off: false,
        }
    }

    /// A node's counter no longer goes on from where it was.
    pub fn forget(&mut self, node: usize) {
        self.clocks[node].running = None;
    }

    /// Takes the counter of a sound frame.
    pub fn hear(&mut self, now: At, node: usize, counter: u16, timeline: &mut Timeline) {
        let clock = &mut self.clocks[node];
        let (start, first, least) = clock.running.get_or_insert((now.0, counter, [i64::MAX; 2]));
        let since = now.0 - *start;
        let lag = i64::from(
            first
                .wrapping_add((since / 1_000) as u16)
                .wrapping_sub(counter) as i16,
        );
        let end = usize::from(since >= SPAN);
        if end == 1 || since < END {
            least[end] = least[end].min(lag);
        }
        if since >= SPAN + END {
            *clock = Clock {
                running: None,
                gained: Some(least[0] - least[1]),
                ended: Some(now),
            };
        }
        // By then the comparisons that started with this one have ended too.
        if clock.ended.take_if(|ended| now.0 - ended.0 > END).is_some() {
            self.judge(now, node, timeline);
        }
    }

    /// If all nodes are off alike, it is the log's clock that is.
    fn judge(&mut self, now: At, node: usize, timeline: &mut Timeline) {
        let Some(gained) = self.clocks[node]
            .gained
            .filter(|gained| gained.abs() > TOLERANCE)
        else {
            return;
        };
        let mut all = self.clocks.iter().filter_map(|clock| clock.gained);
        let (verb, time) = (if gained > 0 { "gained" } else { "lost" }, gained.abs());
        if all.clone().count() == 1 || all.any(|other| (other - gained).abs() > TOLERANCE) {
            let text = format!("its clock has {verb} {time} ms on the log's in 20 s");
            timeline.add(now, Cause::Drift, Some(node), text);
        } else if !std::mem::replace(&mut self.log_is_off, true) {
            let text = format!(
                "the log's clock is off: every node's has {verb} about {time} ms on it in 20 s"
            );
            timeline.add(now, Cause::Capture, None, text);
        }
    }
}
