//! Track circuits.

use railcan_protocol::link::Heard;
use railcan_protocol::message::{Detector, TrackState};
use railcan_protocol::units::{Clock, Duration, Instant};

use super::{doubt, layout, sketch};
use crate::crossing::config::{Layout, Vanishing};
use crate::crossing::occupancy::view::{Readings, TrackView};
use crate::crossing::occupancy::{Occupancy, ResetKind};
use crate::track::Direction::{Down, Up};
use crate::track::Place::{HighOuter, LowInner, LowOuter};
use crate::track::{Detection, Direction, PerPlace, Place};

/// A track that is shown pictures of its circuits. A twin that is aged must always agree with it.
///
/// A picture has a mark for the low approach, the island and the high approach: `.` clear, `#`
/// occupied, `-` clear by one frame only, and `?` not heard.
struct CircuitTrack {
    track: Occupancy,
    aged: Occupancy,
    picture: &'static str,
    faults: PerPlace<u8>,
    starts: u16,
    now: Instant,
}

fn circuits(places: &[Place], ways: &[Direction]) -> Layout {
    layout(Detection::TrackCircuits, places, ways)
}

fn two_way() -> Layout {
    circuits(&[LowOuter, LowInner, HighOuter], &[Up, Down])
}

impl CircuitTrack {
    fn started(layout: Layout) -> Self {
        Self {
            track: Occupancy::new(layout),
            aged: Occupancy::new(layout),
            picture: "???",
            faults: PerPlace::from_fn(|_| 1),
            starts: 0,
            now: Instant::ZERO,
        }
    }

    fn empty(layout: Layout) -> Self {
        let mut track = Self::started(layout);
        track.show("...");
        track
    }

    fn new() -> Self {
        Self::empty(two_way())
    }

    fn where_vanishing(vanishing: Vanishing) -> Self {
        Self::empty(Layout {
            vanishing,
            ..two_way()
        })
    }

    /// Takes a step for each picture, which are parted by spaces.
    fn show(&mut self, pictures: &'static str) -> &mut Self {
        for picture in pictures.split(' ') {
            self.picture = picture;
            self.wait(0);
        }
        self
    }

    fn wait(&mut self, millis: i64) -> &mut Self {
        let readings = self.readings();
        self.now = self.now + Duration::millis(millis);
        self.track.step(&mut Clock::at(self.now), &readings);
        self.aged.age(Duration::millis(millis));
        self.aged.step(&mut Clock::at(Instant::ZERO), &readings);
        assert_eq!(self.aged.view(), self.view());
        self
    }

    /// Resets the track if that is allowed, and returns whether it was.
    fn reset(&mut self, kind: ResetKind) -> bool {
        let allowed = self.track.may_reset(self.now, &self.readings(), kind);
        if allowed {
            self.track.reset(kind);
            self.aged.reset(kind);
            self.wait(0);
        }
        allowed
    }

    fn view(&self) -> TrackView {
        self.track.view()
    }

    fn sketch(&self) -> String {
        sketch(self.view())
    }

    fn readings(&self) -> Readings {
        Readings::from_fn(|place| {
            let index = [LowOuter, LowInner, HighOuter]
                .iter()
                .position(|&at| at == place)?;
            let mark = self.picture.as_bytes()[index];
            let state = |active| Detector {
                active,
                faults: self.faults[place],
                ..Detector::default()
            };
            (mark != b'?').then_some(Heard {
                latest: state(mark == b'#'),
                previous: state(mark != b'.'),
                starts: self.starts,
            })
        })
    }
}

fn after(pictures: &'static str) -> String {
    CircuitTrack::new().show(pictures).sketch()
}

#[test]
fn empty_circuits_need_no_reset_at_the_start() {
    assert_eq!(CircuitTrack::new().view(), TrackView::default());
}

#[test]
fn a_train_is_followed_over_the_crossing_either_way() {
    let up = [
        ("#..", ">.."),
        ("##.", ">#."),
        (".#.", ".#."),
        (".##", ".#>"),
        ("..#", "..>"),
    ];
    let down = [
        ("..#", "..<"),
        (".##", ".#<"),
        (".#.", ".#."),
        ("##.", "<#."),
        ("#..", "<.."),
    ];
    for steps in [up, down] {
        let mut track = CircuitTrack::new();
        for (picture, expected) in steps {
            assert_eq!(track.show(picture).sketch(), expected);
        }
        assert_eq!(track.show("...").view(), TrackView::default());
    }
}

#[test]
fn a_train_that_is_longer_than_the_island_is_followed() {
    assert_eq!(after("#.. ##. ###"), ">#>");
    assert_eq!(after("#.. ##. ### .## ..# ..."), "...");
}

#[test]
fn one_frame_clears_nothing() {
    assert_eq!(after("#.. ##. -#."), ">#.");
    assert_eq!(after("..# .## .#-"), ".#<");
    assert_eq!(after("#.. ##. .## .-#"), ".#>");
    assert_eq!(after("#.. ##. .## ..# ..-"), "..>");
    assert_eq!(after("..# .## ##. #.. -.."), "<..");
}

#[test]
fn a_circuit_that_fills_behind_a_train_holds_one_that_is_coming() {
    assert_eq!(after("#.. ##. .#. ##."), ">#.");
}

#[test]
fn a_train_that_came_while_the_island_was_occupied_is_not_lost_with_its_contact() {
    assert_eq!(after("#.. ##. .#. ##. .#. .## ..# ..."), ">..");
}

#[test]
fn what_is_left_in_an_approach_when_the_island_clears_is_another_train() {
    assert_eq!(after("#.. ##. ### #.# #.. ..."), ">..");
}

#[test]
fn a_train_that_came_during_a_silence_is_not_lost_with_its_contact() {
    assert_eq!(after("??? #.. ..."), ">..");
}

#[test]
fn a_train_that_may_have_followed_another_during_a_silence_is_not_lost_with_its_contact() {
    assert_eq!(after("#.. ##. ??? ##. .#."), ">#.");
}

#[test]
fn with_a_train_from_each_side_neither_circuit_holds_a_departure() {
    assert_eq!(after("#.# ### .#. ###"), ">#<");
}

#[test]
fn what_is_found_on_a_circuit_after_a_silence_is_coming() {
    assert_eq!(after("#.. ##. .#. ??? .#- .##"), ".#<");
}

#[test]
fn only_the_first_train_on_the_far_circuit_is_the_one_from_the_island() {
    assert_eq!(after("#.. ##. .## .#. .##"), ".#<");
}

#[test]
fn a_train_on_the_far_circuit_before_the_islands_train_gets_there_stays_a_coming_one() {
    assert_eq!(after("..# #.# ### .## ..#"), "..<");
}

#[test]
fn a_train_that_vanishes_from_an_approach_is_coming_for_good() {
    for (pictures, expected) in [("#.. ...", ">.."), ("..# ...", "..<")] {
        assert_eq!(
            CircuitTrack::new().show(pictures).wait(3_600_000).sketch(),
            expected
        );
    }
}

#[test]
fn a_train_that_vanishes_from_the_island_is_there_for_good() {
    assert_eq!(
        CircuitTrack::new()
            .show("#.. ##. .#. ...")
            .wait(3_600_000)
            .sketch(),
        ".#."
    );
}

#[test]
fn a_train_behind_does_not_show_that_the_islands_train_has_left() {
    assert_eq!(after("#.. ##. .#. ##. #.."), ">#.");
}

#[test]
fn a_vanished_train_is_reported_after_the_transit_time() {
    for (pictures, place) in [
        ("#.. ...", LowOuter),
        ("#.. ##. .#. ...", LowInner),
        ("..# ...", HighOuter),
    ] {
        let mut track = CircuitTrack::new();
        assert_eq!(
            track.wait(1_000).show(pictures).wait(7_999).view().doubt,
            None
        );
        assert_eq!(
            track.wait(1).view().doubt,
            doubt(TrackState::SensorFault, place)
        );
    }
}

#[test]
fn a_vanished_train_that_is_found_again_and_leaves_needs_no_reset() {
    for (lost, found) in [
        ("#.. ...", "#.. ##. .## ..# ..."),
        ("#.. ...", ".#. .## ..# ..."),
        ("#.. ##. .#. ...", ".#. .## ..# ..."),
    ] {
        let mut track = CircuitTrack::new();
        assert_eq!(
            track.show(lost).wait(9_000).show(found).view(),
            TrackView::default()
        );
    }
}

#[test]
fn no_reset_is_allowed_while_a_vanished_train_may_be_on_its_way() {
    for kind in [ResetKind::Ordinary, ResetKind::Walked] {
        assert!(
            !CircuitTrack::new()
                .wait(1_000)
                .show("#.. ...")
                .wait(7_999)
                .reset(kind)
        );
    }
}

#[test]
fn a_doubt_does_not_allow_a_reset_while_a_vanished_train_may_be_on_its_way() {
    assert!(
        !CircuitTrack::new()
            .show(".#. ...")
            .reset(ResetKind::Ordinary)
    );
}

#[test]
fn a_walk_ends_the_doubt_about_a_vanished_train() {
    for pictures in ["#.. ...", "#.. ##. .#. ...", ".#. ..."] {
        let mut track = CircuitTrack::new();
        assert!(track.show(pictures).wait(8_000).reset(ResetKind::Walked));
        assert_eq!(track.view(), TrackView::default());
    }
}

#[test]
fn no_reset_is_allowed_unless_two_frames_show_every_circuit_clear() {
    for picture in ["#..", "..-", ".?."] {
        assert!(!CircuitTrack::new().show(picture).reset(ResetKind::Walked));
    }
}

#[test]
fn circuits_with_a_second_input_are_believed_when_they_clear() {
    for pictures in ["#.. ...", "#.. ##. .#. ..."] {
        let mut track = CircuitTrack::where_vanishing(Vanishing::Believed);
        assert_eq!(track.show(pictures).view(), TrackView::default());
    }
}

#[test]
fn a_site_may_choose_to_free_an_approach_after_the_transit_time() {
    for pictures in ["#.. ...", "..# ..."] {
        let mut track = CircuitTrack::where_vanishing(Vanishing::FreesAfterTransit);
        assert_ne!(track.show(pictures).wait(7_999).sketch(), "...");
        assert_eq!(track.wait(1).view(), TrackView::default());
    }
}

#[test]
fn no_choice_frees_the_island_by_time() {
    let mut track = CircuitTrack::where_vanishing(Vanishing::FreesAfterTransit);
    assert_eq!(track.show("#.. ##. .#. ...").wait(60_000).sketch(), ".#.");
}

#[test]
fn with_no_far_circuit_the_island_is_believed() {
    let mut track = CircuitTrack::empty(circuits(&[LowOuter, LowInner], &[Up]));
    assert_eq!(track.show("#.. ##. .#. ...").view(), TrackView::default());
}

#[test]
fn a_train_from_either_side_has_left_the_island_if_either_approach_shows_it() {
    assert_eq!(after("#.# ### ##. #.."), ">..");
    assert_eq!(after("#.# ### .#. ..."), ".#.");
}

#[test]
fn a_far_circuit_that_stays_occupied_is_stuck_until_it_clears() {
    let mut track = CircuitTrack::new();
    assert_eq!(
        track.show("#.. ##. .## ..#").wait(19_999).view().doubt,
        None
    );
    assert_eq!(
        track.wait(1).view().doubt,
        doubt(TrackState::SensorStuck, HighOuter)
    );
    assert_eq!(track.show("...").view(), TrackView::default());
}

#[test]
fn a_train_from_nowhere_is_a_doubt_if_each_way_in_is_watched() {
    for direction in [Up, Down] {
        let one_way = circuits(&[direction.entry().outer(), LowInner], &[direction]);
        let mut track = CircuitTrack::empty(one_way);
        assert_eq!(
            track.show(".#. ...").view().doubt,
            doubt(TrackState::LeaveWithoutApproach, LowInner)
        );
        assert!(track.reset(ResetKind::Ordinary));
        assert_eq!(track.view(), TrackView::default());
    }
}

#[test]
fn a_train_from_nowhere_is_no_doubt_if_a_way_in_has_no_circuit() {
    for outer in [LowOuter, HighOuter] {
        let mut track = CircuitTrack::empty(circuits(&[outer, LowInner], &[Up, Down]));
        assert_eq!(track.show(".#.").view().doubt, None);
    }
}

#[test]
fn a_train_that_reached_the_island_during_a_silence_is_not_from_nowhere() {
    assert_eq!(CircuitTrack::new().show("??? .#.").view().doubt, None);
}

#[test]
fn a_train_that_comes_back_from_the_far_approach_is_not_from_nowhere() {
    assert_eq!(
        CircuitTrack::new().show("#.. ##. .## ..# .##").view().doubt,
        None
    );
}

#[test]
fn circuits_that_clear_in_any_order_after_a_start_show_no_train() {
    for pictures in ["### .## .#. ...", "### #.# #.. ...", "### --- ..."] {
        let mut first_start = CircuitTrack::started(two_way());
        assert_eq!(first_start.show(pictures).view(), TrackView::default());
        let mut restart = CircuitTrack {
            starts: 1,
            ..CircuitTrack::new()
        };
        assert_eq!(restart.show(pictures).view(), TrackView::default());
    }
}

#[test]
fn the_island_counts_as_occupied_until_the_circuits_have_settled() {
    let mut track = CircuitTrack::started(two_way());
    assert_eq!(track.wait(1_000).show("#..").wait(1_499).sketch(), ".#.");
    assert_eq!(track.wait(1).sketch(), ">..");
}

#[test]
fn circuits_have_not_settled_on_one_frame_that_shows_them_clear() {
    let mut track = CircuitTrack::started(two_way());
    assert_eq!(track.show("### --- #.. ...").view(), TrackView::default());
}

#[test]
fn a_train_that_is_on_the_island_at_a_start_is_not_from_nowhere() {
    let mut track = CircuitTrack::started(two_way());
    assert_eq!(track.show(".#.").wait(1_500).view().doubt, None);
}

#[test]
fn a_restart_of_the_sensors_does_not_lose_a_vanished_train() {
    let mut track = CircuitTrack::new();
    track.show("#.. ...").starts += 1;
    assert_eq!(track.show("### ...").sketch(), ">..");
}

#[test]
fn inputs_that_have_disagreed_are_a_defect_until_a_reset() {
    let mut track = CircuitTrack::where_vanishing(Vanishing::Believed);
    track.faults[HighOuter] += 1;
    let view = track.wait(0).wait(60_000).view();
    assert_eq!(view.defect, doubt(TrackState::SensorFault, HighOuter));
    assert_eq!(view.doubt, None);
    assert!(track.reset(ResetKind::Ordinary));
    assert_eq!(track.view(), TrackView::default());
}

#[test]
fn a_missed_edge_on_a_circuit_with_one_input_is_no_defect() {
    let mut track = CircuitTrack::new();
    track.faults[HighOuter] += 1;
    assert_eq!(track.wait(0).view(), TrackView::default());
}

#[test]
fn a_count_of_faults_that_begins_afresh_is_no_defect() {
    let mut track = CircuitTrack::where_vanishing(Vanishing::Believed);
    track.faults[HighOuter] = 0;
    track.starts += 1;
    assert_eq!(track.wait(0).view(), TrackView::default());
}

#[test]
fn a_train_that_comes_back_over_the_island_leaves_with_no_reset() {
    for pictures in [
        "#.. ##. .## ..# .## .#. ##. #.. ...",
        "..# .## ##. #.. ##. .#. .## ..# ...",
    ] {
        assert_eq!(after(pictures), "...");
    }
}

#[test]
fn a_train_that_follows_a_departing_one_onto_the_island_is_not_that_one_coming_back() {
    assert_eq!(after("#.. ##. .## ..# #.# ### .## .#. .##"), ".#>");
    assert_eq!(after("..# .## ##. #.. #.# ### ##. .#. ##."), "<#.");
}

#[test]
fn circuits_that_their_node_reads_afresh_show_no_train() {
    let mut track = CircuitTrack {
        faults: PerPlace::from_fn(|_| 2),
        ..CircuitTrack::new()
    };
    assert_eq!(track.show("### .#. ...").view(), TrackView::default());
}

#[test]
fn circuits_with_a_defect_are_not_believed_for_later_trains() {
    for (pictures, expected) in [("#.. ...", ">.."), ("#.. ##. .#. ...", ".#.")] {
        let mut track = CircuitTrack::where_vanishing(Vanishing::Believed);
        track.faults[LowOuter] += 1;
        assert_eq!(track.show("...").show(pictures).sketch(), expected);
    }
}

#[test]
fn an_input_that_sticks_and_clears_is_no_train_that_vanished() {
    let mut track = CircuitTrack::where_vanishing(Vanishing::Believed);
    track.show("#..").faults[LowOuter] += 1;
    assert_eq!(track.show("#.. #.. ...").sketch(), "...");
}

#[test]
fn what_is_in_an_approach_when_the_island_clears_may_have_come_off_it() {
    let mut track = CircuitTrack::where_vanishing(Vanishing::Believed);
    assert!(!track.show("#.. ##. ##.").view().left_island.low);
    assert!(track.show("#..").view().left_island.low);
    assert!(!track.view().left_island.high);
    assert!(!track.show("#..").view().left_island.low);
}
