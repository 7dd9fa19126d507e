//! One track's occupancy on its own.

use railcan_protocol::link::Heard;
use railcan_protocol::message::{Detector, TrackState};
use railcan_protocol::units::{Clock, Duration, Instant};

use super::Occupancy;
use super::view::{Doubt, Readings, TrackView};
use crate::crossing::config::Layout;
use crate::track::Direction::{Down, Up};
use crate::track::Place::{HighInner, HighOuter, LowInner, LowOuter};
use crate::track::{Detection, Direction, PerDirection, PerPlace, PerSide, Place};

const NEITHER_SIDE: PerSide<bool> = PerSide {
    low: false,
    high: false,
};
const LOW_SIDE: PerSide<bool> = PerSide {
    low: true,
    high: false,
};
const HIGH_SIDE: PerSide<bool> = PerSide {
    low: false,
    high: true,
};
const BOTH_SIDES: PerSide<bool> = PerSide {
    low: true,
    high: true,
};

fn layout(detection: Detection, places: &[Place], ways: &[Direction]) -> Layout {
    Layout {
        detection,
        has_sensor: PerPlace::from_fn(|place| places.contains(&place)),
        has_traffic: PerDirection::from_fn(|direction| ways.contains(&direction)),
        stuck_after: Duration::secs(20),
        transit: Duration::secs(8),
        skew: Duration::millis(500),
    }
}

/// What is on an empty track after these pictures of its circuits, one for each step.
///
/// A picture has a mark for each place: `.` clear, `#` occupied, `-` clear by one frame only, and
/// `?` not heard.
fn circuits_after(layout: Layout, pictures: &[&str]) -> TrackView {
    let mut track = Occupancy::new(layout);
    for picture in ["...."].iter().chain(pictures) {
        let readings = Readings::from_fn(|place| {
            let mark = picture.as_bytes()[usize::from(place.number())];
            let state = |active| Detector {
                active,
                ..Detector::default()
            };
            let heard = Heard {
                latest: state(mark == b'#'),
                previous: state(mark != b'.'),
                starts: 0,
            };
            (mark != b'?').then_some(heard)
        });
        track.step(&mut Clock::at(Instant::ZERO), &readings);
    }
    track.view()
}

fn two_way_circuits_after(pictures: &[&str]) -> TrackView {
    let places = [LowOuter, LowInner, HighOuter];
    circuits_after(
        layout(Detection::TrackCircuits, &places, &[Up, Down]),
        pictures,
    )
}

#[test]
fn a_train_that_crosses_the_island_departs_on_the_far_circuit() {
    let up = ["#...", "##..", ".#..", ".#.#"];
    let down = ["...#", ".#.#", ".#..", "##.."];
    for pictures in [up, down] {
        let view = two_way_circuits_after(&pictures);
        assert!(view.departing);
        assert_eq!(view.approaching, NEITHER_SIDE);
    }
}

#[test]
fn a_circuit_that_fills_behind_a_train_holds_one_that_is_coming() {
    let view = two_way_circuits_after(&["#...", "##..", ".#..", "##.."]);
    assert!(!view.departing);
    assert_eq!(view.approaching, LOW_SIDE);
}

#[test]
fn with_a_train_from_each_side_neither_circuit_holds_a_departure() {
    let view = two_way_circuits_after(&["#..#", "##.#", ".#..", "##.#"]);
    assert!(!view.departing);
    assert_eq!(view.approaching, BOTH_SIDES);
}

#[test]
fn what_is_found_on_a_circuit_after_a_silence_is_coming() {
    let view = two_way_circuits_after(&["#...", "##..", ".#..", "????", ".#.-", ".#.#"]);
    assert!(!view.departing);
    assert_eq!(view.approaching, HIGH_SIDE);
}

#[test]
fn a_train_from_nowhere_is_a_doubt_if_each_way_in_is_watched() {
    for direction in [Up, Down] {
        let places = [direction.entry().outer(), LowInner];
        let one_way = layout(Detection::TrackCircuits, &places, &[direction]);
        assert!(circuits_after(one_way, &[".#.."]).doubt.is_some());
    }
}

#[test]
fn a_train_from_nowhere_is_no_doubt_if_a_way_in_has_no_circuit() {
    for outer in [LowOuter, HighOuter] {
        let two_way = layout(Detection::TrackCircuits, &[outer, LowInner], &[Up, Down]);
        assert_eq!(circuits_after(two_way, &[".#.."]).doubt, None);
    }
}

/// A two-way track with axle counters, which has been reset.
struct CountedTrack {
    track: Occupancy,
    states: PerPlace<Detector>,
    now: Instant,
}

impl CountedTrack {
    fn with(places: &[Place]) -> Self {
        let mut counted = Self {
            track: Occupancy::new(layout(Detection::AxleCounters, places, &[Up, Down])),
            states: PerPlace::default(),
            now: Instant::ZERO,
        };
        counted.track.reset(&counted.readings());
        counted.wait(0);
        counted
    }

    fn new() -> Self {
        Self::with(&Place::ALL)
    }

    /// Three axles have crossed going down, and are in the low approach.
    fn with_a_departing_train() -> Self {
        let mut counted = Self::new();
        for place in [HighOuter, HighInner, LowInner] {
            counted.pass(&[place; 3], Down);
        }
        assert!(counted.track.view().departing);
        counted
    }

    fn readings(&self) -> Readings {
        Readings::from_fn(|place| {
            let state = self.states[place];
            Some(Heard {
                latest: state,
                previous: state,
                starts: 0,
            })
        })
    }

    fn may_reset(&self) -> bool {
        self.track.may_reset(self.now, &self.readings())
    }

    fn wait(&mut self, millis: i64) -> TrackView {
        self.now = self.now + Duration::millis(millis);
        self.track.step(&mut Clock::at(self.now), &self.readings());
        self.track.view()
    }

    /// An axle passes each place in turn.
    fn pass(&mut self, places: &[Place], direction: Direction) -> TrackView {
        for &place in places {
            match direction {
                Up => self.states[place].up += 1,
                Down => self.states[place].down += 1,
            }
            self.wait(0);
        }
        self.track.view()
    }
}

#[test]
fn an_empty_track_may_be_reset_right_after_a_train() {
    let mut counted = CountedTrack::new();
    counted.pass(&Place::ALL, Up);
    assert!(counted.may_reset());
}

#[test]
fn a_counted_train_must_stand_for_stuck_after_before_a_reset() {
    let mut counted = CountedTrack::new();
    counted.pass(&[LowOuter], Up);
    counted.wait(19_999);
    assert!(!counted.may_reset());
    counted.wait(1);
    assert!(counted.may_reset());
}

#[test]
fn an_active_head_occupies_the_island_only_at_its_ends() {
    for place in Place::ALL {
        let mut counted = CountedTrack::new();
        counted.states[place].active = true;
        assert_eq!(
            counted.wait(0).island,
            matches!(place, LowInner | HighInner),
            "{place:?}"
        );
    }
}

#[test]
fn an_axle_that_was_never_counted_in_occupies_the_island() {
    assert!(CountedTrack::new().pass(&[HighOuter], Up).island);
}

#[test]
fn a_departing_train_is_not_coming_while_its_axles_keep_leaving() {
    let mut counted = CountedTrack::with_a_departing_train();
    for _ in 0..2 {
        counted.wait(1);
        assert_eq!(counted.wait(15_000).approaching, NEITHER_SIDE);
        counted.pass(&[LowOuter], Down);
    }
}

#[test]
fn a_departing_train_may_come_back_once_it_has_stood_for_stuck_after() {
    let mut counted = CountedTrack::with_a_departing_train();
    counted.wait(1);
    assert_eq!(counted.wait(19_999).approaching, NEITHER_SIDE);
    assert_eq!(counted.wait(1).approaching, LOW_SIDE);
}

#[test]
fn a_departing_train_is_coming_once_an_axle_of_it_turns_round() {
    let mut counted = CountedTrack::with_a_departing_train();
    assert_eq!(counted.pass(&[LowInner], Up).approaching, LOW_SIDE);
}

#[test]
fn an_axle_too_many_is_a_miscount_for_ten_seconds_after_a_train() {
    let doubt_after = |millis| {
        let mut counted = CountedTrack::new();
        counted.pass(&Place::ALL, Up);
        counted.wait(millis);
        counted.pass(&[HighOuter], Up);
        counted.wait(500).doubt
    };
    let doubt = |cause| {
        Some(Doubt {
            cause,
            place: HighOuter,
        })
    };
    assert_eq!(doubt_after(9_500), doubt(TrackState::CountsDisagree));
    assert_eq!(doubt_after(9_501), doubt(TrackState::LeaveWithoutApproach));
}

#[test]
fn with_no_far_sensor_a_train_is_gone_once_it_leaves_the_island() {
    let up = [LowOuter, LowInner, HighInner];
    assert_eq!(CountedTrack::with(&up).pass(&up, Up), TrackView::default());
    let down = [HighOuter, HighInner, LowInner];
    assert_eq!(
        CountedTrack::with(&down).pass(&down, Down),
        TrackView::default()
    );
}
