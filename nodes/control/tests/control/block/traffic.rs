//! Ordinary traffic on the park line, at many speeds and headways: no driver has a go taken back in
//! their face, and every train gets there and back.

use railcan_control::track::Direction::{self, Down, Up};
use railcan_protocol::message::LineLock;

use super::bench::Bench;
use super::plans::{LOCKING, Plan};

const INNER_PLATFORM: usize = 7;
const OUTER_PLATFORM: usize = 5;
/// Each direction's signals, as the counter at which one stands and its place in the list.
const UP_SIGNALS: [(usize, usize); 4] = [(1, 0), (2, 1), (4, 2), (6, 3)];
const DOWN_SIGNALS: [(usize, usize); 4] = [(7, 4), (5, 5), (3, 6), (1, 7)];

/// Two axles that pass a counter, a `pause` in seconds after the two before.
#[derive(Clone, Copy)]
struct Roll {
    counter: usize,
    direction: Direction,
    is_front: bool,
    pause: i64,
}

struct Driver {
    /// What is left to do, last first.
    rolls: Vec<Roll>,
    waited: i64,
    has_seen_go: bool,
}

impl Driver {
    fn new(start: i64, pace: i64, platform: usize, dwell: i64) -> Self {
        let up = (0..=platform).map(|counter| (counter, Up));
        let down = (0..=platform).rev().map(|counter| (counter, Down));
        let mut rolls = Vec::new();
        for (counter, direction) in up.chain(down) {
            let pause = match (counter, direction) {
                (0, Up) => start,
                (_, Down) if counter == platform => dwell,
                _ => pace,
            };
            let front = Roll {
                counter,
                direction,
                is_front: true,
                pause,
            };
            let rear = Roll {
                is_front: false,
                pause: 1,
                ..front
            };
            rolls.extend([front, rear]);
        }
        rolls.reverse();
        Self {
            rolls,
            waited: 0,
            has_seen_go: false,
        }
    }

    /// Returns whether the way ahead is open.
    fn look(&mut self, bench: &Bench) -> bool {
        let Some(next) = self.rolls.iter().rev().find(|roll| roll.is_front) else {
            return true;
        };
        let signals = match next.direction {
            Up => UP_SIGNALS,
            Down => DOWN_SIGNALS,
        };
        let Some((_, signal)) = signals.into_iter().find(|&(at, _)| at == next.counter) else {
            // Nothing but sight keeps a train out of an approach that holds another.
            return next.counter != 0 || next.direction == Down || bench.picture().starts_with('.');
        };
        let shows_go = bench.signals().go >> signal & 1 == 1;
        assert!(shows_go || !self.has_seen_go, "signal {signal} went back");
        self.has_seen_go = shows_go;
        shows_go
    }

    fn drive_for_a_second(&mut self, bench: &mut Bench) {
        let is_open = self.look(bench);
        let Some(&roll) = self.rolls.last() else {
            return;
        };
        self.waited += 1;
        if self.waited < roll.pause || (roll.is_front && !is_open) {
            return;
        }
        bench.axles(roll.counter, roll.direction);
        self.rolls.pop();
        self.waited = 0;
        self.has_seen_go &= !roll.is_front;
    }
}

/// Returns the lock once every train has had time to leave.
fn run(mut drivers: Vec<Driver>) -> LineLock {
    let mut bench = Bench::ready(Plan::park_line());
    for _ in 0..1_000 {
        for driver in &mut drivers {
            driver.drive_for_a_second(&mut bench);
        }
        bench.run(1);
    }
    assert!(drivers.iter().all(|driver| driver.rolls.is_empty()));
    assert_eq!(bench.picture(), "........");
    bench.run(LOCKING).lock()
}

#[test]
fn one_train_goes_to_either_platform_and_back() {
    for platform in [INNER_PLATFORM, OUTER_PLATFORM] {
        for (pace, dwell) in [(1, 1), (5, 20), (20, 1), (30, 200)] {
            let driver = Driver::new(1, pace, platform, dwell);
            assert_eq!(run(vec![driver]), LineLock::Free);
        }
    }
}

#[test]
fn a_convoy_of_two_goes_up_and_comes_back() {
    for first_pace in [2, 7, 20] {
        // The second is in the approach before the first has drawn into the inner platform.
        for headway in [2, 3 * first_pace, 6 * first_pace] {
            for second_pace in [2, 7, 20] {
                for (first_dwell, second_dwell) in [(1, 1), (1, 150), (150, 1)] {
                    let first = Driver::new(1, first_pace, INNER_PLATFORM, first_dwell);
                    let second = Driver::new(headway, second_pace, OUTER_PLATFORM, second_dwell);
                    assert_eq!(run(vec![first, second]), LineLock::Free);
                }
            }
        }
    }
}
