//! Frees a node's inputs of spikes and bounce, by the edges' own timestamps.
//!
//! The kernel's debouncing is not used, since it rounds up to whole ticks of up to 10 ms and so
//! swallows wheels in silence. An edge that passes here keeps the time at which it happened.

use railcan_control::pins::{Pin, Pins};
use railcan_protocol::units::{Duration, Instant};

/// An input that keeps no level for so many times its shortest is taken to be low (rule 1). A cut
/// wire that picks up hum would otherwise keep its last level for ever.
const LEVELS_OF_A_RESTLESS_INPUT: i64 = 10;
/// A sound contact may bounce for this long.
const LONGEST_BOUNCE: Duration = Duration::millis(20);

/// A change of an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct StampedEdge {
    pub at: Instant,
    pub pin: Pin,
    pub level: bool,
}

struct FilteredInput {
    pin: Pin,
    shortest_level: Duration,
    /// The level that was last handed on.
    believed: bool,
    /// The level after the last edge, and that edge's time.
    raw: bool,
    raw_since: Instant,
    /// When the last level that lasted came to its end.
    restless_since: Instant,
    spikes: u32,
}

impl FilteredInput {
    /// When the raw level will have lasted, if it is not believed yet.
    fn due(&self) -> Option<Instant> {
        (self.raw != self.believed).then(|| self.raw_since + self.shortest_level)
    }

    fn believe(&mut self, at: Instant, level: bool) -> StampedEdge {
        self.believed = level;
        let pin = self.pin;
        StampedEdge { at, pin, level }
    }

    /// Takes an edge. Returns the one that stands for it, if the input has grown restless.
    fn take(&mut self, edge: StampedEdge) -> Option<StampedEdge> {
        // The kernel reads the level some microseconds after an edge. A spike is over by then, and
        // so shows as an edge to the level that the line has.
        if edge.level == self.raw {
            self.spikes = self.spikes.wrapping_add(1);
            return None;
        }
        if edge.at - self.raw_since >= self.shortest_level {
            self.restless_since = edge.at;
        } else {
            self.spikes = self.spikes.wrapping_add(1);
        }
        self.raw = edge.level;
        self.raw_since = edge.at;
        let patience = (self.shortest_level * LEVELS_OF_A_RESTLESS_INPUT).max(LONGEST_BOUNCE);
        let is_restless = edge.at - self.restless_since > patience;
        (is_restless && self.believed).then(|| self.believe(edge.at, false))
    }
}

/// The filters of all of a node's inputs.
#[derive(Default)]
pub(super) struct EdgeFilter {
    inputs: Vec<FilteredInput>,
}

impl EdgeFilter {
    /// Adds an input, whose levels count only if they last for `shortest_level`.
    pub fn add(&mut self, pin: Pin, shortest_level: Duration) {
        self.inputs.push(FilteredInput {
            pin,
            shortest_level,
            believed: false,
            raw: false,
            raw_since: Instant::LONG_AGO,
            restless_since: Instant::LONG_AGO,
            spikes: 0,
        });
    }

    /// Starts again from these levels.
    pub fn restart(&mut self, levels: Pins) {
        for input in &mut self.inputs {
            input.believed = levels.get(input.pin);
            input.raw = input.believed;
            input.raw_since = Instant::LONG_AGO;
        }
    }

    /// Takes the next edge in order of time, and hands on those before it that have lasted.
    pub fn take(&mut self, edge: StampedEdge, hand_on: &mut impl FnMut(StampedEdge)) {
        self.settle(edge.at, hand_on);
        let input = self.inputs.iter_mut().find(|input| input.pin == edge.pin);
        if let Some(fallen) = input.and_then(|input| input.take(edge)) {
            hand_on(fallen);
        }
    }

    /// Hands on each edge whose level has lasted by `now`, the oldest first.
    pub fn settle(&mut self, now: Instant, hand_on: &mut impl FnMut(StampedEdge)) {
        loop {
            let inputs = self.inputs.iter_mut();
            let settled = inputs.filter(|input| input.due().is_some_and(|due| due <= now));
            let Some(oldest) = settled.min_by_key(|input| input.raw_since) else {
                return;
            };
            hand_on(oldest.believe(oldest.raw_since, oldest.raw));
        }
    }

    /// When [`Self::settle`] will next have something to hand on.
    pub fn next_due(&self) -> Instant {
        let due = self.inputs.iter().filter_map(FilteredInput::due);
        due.min().unwrap_or(Instant::NEVER)
    }

    /// The running count of what was ignored at an input.
    pub fn spikes(&self, pin: Pin) -> u32 {
        let input = self.inputs.iter().find(|input| input.pin == pin);
        input.map_or(0, |input| input.spikes)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const A: Pin = Pin(0);
    const B: Pin = Pin(1);

    type Edge = (i64, Pin, bool);

    /// Two inputs that start high. Times are in microseconds.
    fn filtered(shortest: i64, edges: &[Edge]) -> (Vec<Edge>, EdgeFilter) {
        let mut filter = EdgeFilter::default();
        filter.add(A, Duration::micros(shortest));
        filter.add(B, Duration::micros(shortest));
        filter.restart(Pins(0b11));
        let mut passed = Vec::new();
        let mut keep = |edge: StampedEdge| passed.push((edge.at.as_micros(), edge.pin, edge.level));
        for &(at, pin, level) in edges {
            let at = Instant::micros(at);
            filter.take(StampedEdge { at, pin, level }, &mut keep);
        }
        filter.settle(Instant::micros(1_000_000_000), &mut keep);
        (passed, filter)
    }

    #[test]
    fn a_spike_is_ignored_and_counted_however_the_kernel_saw_it() {
        let seen_whole = [(10, A, false), (17, A, true)];
        let seen_late = [(17, A, true)];
        for edges in [&seen_whole[..], &seen_late] {
            let (passed, filter) = filtered(100, edges);
            assert_eq!((passed, filter.spikes(A), filter.spikes(B)), (vec![], 1, 0));
        }
    }

    #[test]
    fn a_level_counts_from_exactly_its_shortest_time() {
        let pulse = |width| [(0, A, false), (width, A, true)];
        assert_eq!(filtered(1_000, &pulse(999)).0, []);
        assert_eq!(filtered(1_000, &pulse(1_000)).0, pulse(1_000));
    }

    #[test]
    fn an_edge_waits_only_for_its_own_filter() {
        let mut filter = filtered(1_000, &[]).1;
        assert_eq!(filter.next_due(), Instant::NEVER);
        let edge = StampedEdge {
            at: Instant::micros(50),
            pin: B,
            level: false,
        };
        let mut passed = Vec::new();
        filter.take(edge, &mut |edge| passed.push(edge));
        filter.settle(Instant::micros(1_049), &mut |edge| passed.push(edge));
        assert_eq!(
            (passed.len(), filter.next_due()),
            (0, Instant::micros(1_050))
        );
        filter.settle(filter.next_due(), &mut |edge| passed.push(edge));
        assert_eq!(passed, [edge]);
    }

    #[test]
    fn an_input_that_hums_does_not_stay_high() {
        let hum: Vec<Edge> = (0..100)
            .map(|half| (half * 10_000, A, half % 2 == 1))
            .collect();
        let (passed, _) = filtered(20_000, &hum);
        assert_eq!(passed, [(210_000, A, false), (990_000, A, true)]);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..Default::default()
        })]

        /// The heads of a wheel may change closer together than the filter's time.
        #[test]
        fn wheels_pass_whole_and_in_order_among_spikes(
            wheels in prop::collection::vec((1..900i64, 1_000..5_000i64, any::<bool>()), 1..30),
        ) {
            let mut clean = Vec::new();
            let mut noisy = Vec::new();
            let mut at = 0;
            for (lag, width, has_spike) in wheels {
                let wheel = [(at, A, false), (at + lag, B, false), (at + width, A, true), (at + width + lag, B, true)];
                clean.extend(wheel);
                noisy.extend(wheel);
                at += width + lag + 1_000;
                if has_spike {
                    noisy.extend([(at, B, false), (at + 7, B, true)]);
                }
                at += 1_100;
            }
            prop_assert_eq!(filtered(1_000, &noisy).0, clean);
        }
    }
}
