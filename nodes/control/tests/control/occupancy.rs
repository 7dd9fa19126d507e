//! One track's occupancy on its own.

use railcan_control::crossing::occupancy::{Layout, Occupancy, Readings, View};
use railcan_control::sensor::detector::Detection;
use railcan_protocol::link::Heard;
use railcan_protocol::message::{Detector, TrackState};
use railcan_protocol::units::Clock;

use crate::ms;
use crate::system::crossing;

pub fn settled(state: Detector) -> Option<Heard<Detector>> {
    Some(Heard {
        latest: state,
        previous: state,
        starts: 0,
    })
}

/// A circuit at each place: `.` clear, `#` occupied, `-` clear by one frame only, `?` not heard.
pub fn circuits(picture: &str) -> Readings {
    std::array::from_fn(|place| {
        let mark = picture.as_bytes()[place];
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
    })
}

/// What is on the track in the end, after these pictures.
fn after(layout: Layout, pictures: &[&str]) -> View {
    let mut track = Occupancy::new(layout);
    let step = |picture: &&str| track.step(&mut Clock::at(ms(0)), &circuits(picture));
    ["...."].iter().chain(pictures).map(step).last().unwrap()
}

#[test]
fn a_circuit_holds_a_leaving_train_only_if_one_train_came_from_the_other_side() {
    for (pictures, approaching, departing) in [
        (&["#...", "##..", ".#..", ".#.#"][..], [false, false], true),
        (&["...#", ".#.#", ".#..", "##.."], [false, false], true),
        (&["#...", "##..", ".#..", "##.."], [true, false], false),
        (&["#..#", "##.#", ".#..", "##.#"], [true, true], false),
        // What came while the sensors were silent is not known, until two frames show the approach clear.
        (
            &["#...", "##..", ".#..", "????", ".#.-", ".#.#"],
            [false, true],
            false,
        ),
    ] {
        let view = after(crossing().tracks[0].layout, pictures);
        assert_eq!(
            (view.approaching, view.departing),
            (approaching, departing),
            "{pictures:?}"
        );
    }
}

#[test]
fn a_train_from_nowhere_is_a_doubt_only_if_each_way_in_is_watched() {
    for (outer, ways, doubted) in [
        ([true, false], [true, false], true),
        ([false, true], [false, true], true),
        ([true, false], [true, true], false),
        ([false, true], [true, true], false),
    ] {
        let layout = Layout {
            places: [outer[0], true, false, outer[1]],
            ways,
            ..crossing().tracks[0].layout
        };
        assert_eq!(
            after(layout, &[".#.."]).doubt.is_some(),
            doubted,
            "{outer:?} {ways:?}"
        );
    }
}

struct Counters {
    track: Occupancy,
    states: [Detector; 4],
    now: i64,
}

impl Counters {
    fn at(places: [bool; 4]) -> Self {
        let layout = Layout {
            detection: Detection::AxleCounters,
            places,
            ..crossing().tracks[0].layout
        };
        let mut counters = Self {
            track: Occupancy::new(layout),
            states: Default::default(),
            now: 0,
        };
        assert!(counters.reset());
        counters.wait(0);
        counters
    }

    fn reset(&mut self) -> bool {
        self.track.reset(ms(self.now), &self.states.map(settled))
    }

    fn wait(&mut self, time: i64) -> View {
        self.now += time;
        self.track
            .step(&mut Clock::at(ms(self.now)), &self.states.map(settled))
    }

    /// An axle passes each place in turn.
    fn pass(&mut self, places: &[usize], down: bool) -> View {
        let mut pass = |&place: &usize| {
            *if down {
                &mut self.states[place].down
            } else {
                &mut self.states[place].up
            } += 1;
            self.wait(0)
        };
        places.iter().map(&mut pass).last().unwrap()
    }
}

#[test]
fn a_reset_waits_for_stuck_after_only_while_a_train_is_counted_in() {
    let mut counters = Counters::at([true; 4]);
    counters.pass(&[0, 1, 2, 3], false);
    assert!(counters.reset());
    counters.pass(&[0], false);
    assert_eq!(
        [19_999, 1].map(|time| (counters.wait(time), counters.reset()).1),
        [false, true]
    );
}

#[test]
fn the_island_is_occupied_by_an_active_head_of_its_own_or_by_an_axle_too_few() {
    for (place, island) in [(0, false), (1, true), (2, true), (3, false)] {
        let mut counters = Counters::at([true; 4]);
        counters.states[place].active = true;
        assert_eq!(counters.wait(0).island, island, "{place}");
    }
    assert!(Counters::at([true; 4]).pass(&[3], false).island);
}

#[test]
fn a_leaving_train_may_come_back_once_it_stands_or_an_axle_of_it_turns() {
    let leaving = || {
        let mut counters = Counters::at([true; 4]);
        assert!(counters.pass(&[3, 3, 3, 2, 2, 2, 1, 1, 1], true).departing);
        counters
    };
    let mut counters = leaving();
    for _ in 0..2 {
        counters.wait(1);
        assert_eq!(counters.wait(15_000).approaching, [false; 2]);
        counters.pass(&[0], true);
    }
    assert_eq!(
        [1, 19_999, 1].map(|time| counters.wait(time).approaching[0]),
        [false, false, true]
    );
    assert_eq!(leaving().pass(&[1], false).approaching, [true, false]);
}

#[test]
fn an_axle_too_many_is_a_miscount_for_ten_seconds_after_a_train() {
    for (time, state) in [
        (9_500, TrackState::CountsDisagree),
        (9_501, TrackState::LeaveWithoutApproach),
    ] {
        let mut counters = Counters::at([true; 4]);
        counters.pass(&[0, 1, 2, 3], false);
        counters.wait(time);
        counters.pass(&[3], false);
        assert_eq!(counters.wait(500).doubt, Some((state, 3)));
    }
}

#[test]
fn with_no_far_sensor_a_train_is_gone_once_it_leaves_the_island() {
    assert_eq!(
        Counters::at([true, true, true, false]).pass(&[0, 1, 2], false),
        View::default()
    );
    assert_eq!(
        Counters::at([false, true, true, true]).pass(&[3, 2, 1], true),
        View::default()
    );
}
