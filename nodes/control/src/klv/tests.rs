//! The go that a train holds, on its own.

use railcan_protocol::link::Heard;
use railcan_protocol::message::{Crossing, CrossingPromise};
use railcan_protocol::units::{Clock, Duration, Instant};

use super::go::HeldGo;

const SIGNAL_BIT: u16 = 4;
const HALT: Option<i64> = None;

struct GoRig {
    go: HeldGo,
    is_own: bool,
    now: Instant,
}

impl GoRig {
    fn new() -> Self {
        Self {
            go: HeldGo::None,
            is_own: true,
            now: Instant::ZERO,
        }
    }

    /// Two frames have shown a go that lasts for four seconds.
    fn at_go() -> Self {
        let mut train = Self::new();
        assert!(train.hears(Some(4), Some(4)));
        train
    }

    /// Takes two frames, each with a go for so many seconds. Returns whether a go is held.
    fn hears(&mut self, previous: Option<i64>, latest: Option<i64>) -> bool {
        let frame = |seconds: Option<i64>| CrossingPromise {
            report: Crossing {
                go: seconds.map_or(0, |_| SIGNAL_BIT),
                ..Crossing::default()
            },
            road_held: false,
            go_lasts: Duration::secs(seconds.unwrap_or(0)),
        };
        self.step(Some(Heard {
            latest: frame(latest),
            previous: frame(previous),
            starts: 0,
        }))
    }

    /// Hears nothing from now on. Returns whether a go is held so much later.
    fn hears_nothing_for(&mut self, millis: i64) -> bool {
        self.step(None);
        self.now = self.now + Duration::millis(millis);
        self.step(None)
    }

    fn step(&mut self, heard: Option<Heard<CrossingPromise>>) -> bool {
        self.go = self
            .go
            .next(&mut Clock::at(self.now), heard, SIGNAL_BIT, self.is_own);
        self.go.is_held()
    }
}

#[test]
fn a_go_needs_two_frames() {
    assert!(!GoRig::new().hears(HALT, Some(4)));
}

#[test]
fn silence_gives_no_go() {
    assert!(!GoRig::new().hears_nothing_for(0));
}

#[test]
fn one_frame_with_a_halt_ends_a_go() {
    assert!(!GoRig::at_go().hears(Some(4), HALT));
}

#[test]
fn a_go_is_remembered_for_the_time_that_it_carries() {
    let mut train = GoRig::at_go();
    assert!(train.hears_nothing_for(3_999));
    assert!(!train.hears_nothing_for(1));
}

#[test]
fn a_halt_ends_a_remembered_go_for_good() {
    let mut train = GoRig::at_go();
    train.hears_nothing_for(1_000);
    assert!(!train.hears(HALT, HALT));
    assert!(!train.hears_nothing_for(0));
}

#[test]
fn a_go_that_is_heard_again_has_its_whole_time_again() {
    let mut train = GoRig::at_go();
    train.hears_nothing_for(3_000);
    train.hears(Some(4), Some(4));
    assert!(train.hears_nothing_for(3_999));
}

#[test]
fn of_two_frames_the_shorter_time_counts() {
    for (previous, latest) in [(1, 4), (4, 1)] {
        let mut train = GoRig::new();
        train.hears(Some(previous), Some(latest));
        assert!(!train.hears_nothing_for(1_000));
    }
}

#[test]
fn a_go_that_carries_no_time_is_not_remembered() {
    let mut train = GoRig::new();
    assert!(train.hears(Some(0), Some(0)));
    assert!(!train.hears_nothing_for(0));
}

#[test]
fn a_train_that_the_crossing_may_not_have_seen_remembers_no_go() {
    let mut train = GoRig {
        is_own: false,
        ..GoRig::new()
    };
    assert!(train.hears(Some(4), Some(4)));
    assert!(!train.hears_nothing_for(0));
}
