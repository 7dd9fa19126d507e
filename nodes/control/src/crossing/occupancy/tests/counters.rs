//! Following trains with axle counters.

use railcan_protocol::link::Heard;
use railcan_protocol::message::{AXLE_BITS, Detector, TrackState};
use railcan_protocol::units::{Clock, Duration, Instant};

use super::{doubt, layout, sketch};
use crate::crossing::config::Layout;
use crate::crossing::occupancy::view::{Readings, TrackView};
use crate::crossing::occupancy::{Occupancy, ResetKind};
use crate::track::Direction::{Down, Up};
use crate::track::Place::{HighInner, HighOuter, LowInner, LowOuter};
use crate::track::{Detection, Direction, PerPlace, PerSide, Place};

/// A track with counters. A twin that is aged must always restrict as it does.
pub struct CountedTrack {
    track: Occupancy,
    aged: Occupancy,
    layout: Layout,
    pub states: PerPlace<Detector>,
    pub starts: PerPlace<u16>,
    /// The states by the frames before, while those differ.
    pub previous: Option<PerPlace<Detector>>,
    now: Instant,
}

impl CountedTrack {
    /// The crossing has just started, and has heard nothing yet.
    pub fn started(layout: Layout) -> Self {
        Self {
            track: Occupancy::new(layout),
            aged: Occupancy::new(layout),
            layout,
            states: PerPlace::default(),
            starts: PerPlace::default(),
            previous: None,
            now: Instant::ZERO,
        }
    }

    pub fn empty(layout: Layout) -> Self {
        let mut track = Self::started(layout);
        assert!(track.wait(1_000).reset_by(ResetKind::Walked).is_free());
        track
    }

    pub fn with(places: &[Place], ways: &[Direction]) -> Self {
        Self::empty(layout(Detection::AxleCounters, places, ways))
    }

    /// An empty two-way track with all four counters.
    pub fn new() -> Self {
        Self::with(&Place::ALL, &[Up, Down])
    }

    /// Three axles have crossed going down, and are in the low approach.
    fn with_a_departing_train() -> Self {
        let mut track = Self::new();
        assert_eq!(
            track
                .pass(3, &[HighOuter, HighInner, LowInner], Down)
                .sketch(),
            "<.."
        );
        track
    }

    pub fn wait(&mut self, millis: i64) -> &mut Self {
        self.step(millis, self.readings())
    }

    pub fn fall_silent(&mut self) -> &mut Self {
        self.step(0, Readings::default())
    }

    /// So many axles pass each place in turn.
    pub fn pass(&mut self, axles: u16, places: &[Place], direction: Direction) -> &mut Self {
        for &place in places {
            for _ in 0..axles {
                let state = &mut self.states[place];
                let total = match direction {
                    Up => &mut state.up,
                    Down => &mut state.down,
                };
                *total = (*total + 1) % (1 << AXLE_BITS);
                self.wait(0);
            }
        }
        self
    }

    /// A counter reports that it may have missed something.
    pub fn fail(&mut self, place: Place) -> &mut Self {
        self.states[place].faults += 1;
        self.wait(0)
    }

    /// A head pulses with no count.
    pub fn stray(&mut self, place: Place) -> &mut Self {
        self.states[place].strays = (self.states[place].strays + 1) % 8;
        self.wait(0)
    }

    pub fn restart_counter(&mut self, place: Place) -> &mut Self {
        self.states[place] = Detector::default();
        self.starts[place] += 1;
        self.wait(0)
    }

    pub fn restart_crossing(&mut self) -> &mut Self {
        self.track = Occupancy::new(self.layout);
        self.aged = self.track;
        self.wait(0)
    }

    pub fn may_reset(&self, kind: ResetKind) -> bool {
        let allowed = self.track.may_reset(self.now, &self.readings(), kind);
        assert_eq!(
            self.aged.may_reset(Instant::ZERO, &self.readings(), kind),
            allowed
        );
        allowed
    }

    #[track_caller]
    pub fn reset(&mut self) -> &mut Self {
        self.reset_by(ResetKind::Ordinary)
    }

    #[track_caller]
    pub fn reset_by(&mut self, kind: ResetKind) -> &mut Self {
        assert!(self.may_reset(kind));
        self.track.reset(kind);
        self.aged.reset(kind);
        self.wait(0)
    }

    pub fn view(&self) -> TrackView {
        self.track.view()
    }

    pub fn sketch(&self) -> String {
        sketch(self.view())
    }

    /// Whether it is empty, and in no doubt.
    pub fn is_free(&self) -> bool {
        self.sketch() == "..." && self.view().doubt.is_none() && !self.view().awaits_sweep
    }

    fn readings(&self) -> Readings {
        Readings::from_fn(|place| {
            self.layout.has_sensor[place].then_some(Heard {
                latest: self.states[place],
                previous: self.previous.unwrap_or(self.states)[place],
                starts: self.starts[place],
            })
        })
    }

    fn step(&mut self, millis: i64, readings: Readings) -> &mut Self {
        self.now = self.now + Duration::millis(millis);
        self.track.step(&mut Clock::at(self.now), &readings);
        if millis > 0 {
            self.aged.age(Duration::millis(millis));
        }
        self.aged.step(&mut Clock::at(Instant::ZERO), &readings);
        let restrictions =
            |view: TrackView| (sketch(view), view.doubt.is_some(), view.awaits_sweep);
        assert_eq!(restrictions(self.aged.view()), restrictions(self.view()));
        self
    }
}

#[test]
fn a_train_is_counted_from_section_to_section() {
    let mut track = CountedTrack::new();
    for (place, expected, axles) in [
        (LowOuter, ">..", 4),
        (LowInner, ".#.", 4),
        (HighInner, "..>", 4),
        (HighOuter, "...", 0),
    ] {
        assert_eq!(track.pass(4, &[place], Up).sketch(), expected);
        assert_eq!(track.view().axles, axles);
    }
}

#[test]
fn totals_that_wrap_lose_no_axle() {
    let mut track = CountedTrack::started(layout(Detection::AxleCounters, &Place::ALL, &[Up]));
    track.states = PerPlace::from_fn(|_| Detector {
        up: 4_094,
        ..Detector::default()
    });
    track.wait(0).reset_by(ResetKind::Walked);
    assert_eq!(track.pass(4, &[LowOuter], Up).view().axles, 4);
    assert!(
        track
            .pass(4, &[LowInner, HighInner, HighOuter], Up)
            .is_free()
    );
}

#[test]
fn axles_that_pass_during_a_silence_are_not_lost() {
    let mut track = CountedTrack::new();
    assert_eq!(
        track.fall_silent().view().doubt,
        doubt(TrackState::SensorSilent, LowOuter)
    );
    track.states[LowOuter].up = 6;
    track.states[LowOuter].down = 2;
    assert_eq!(track.wait(0).view().axles, 4);
    assert_eq!(track.view().doubt, None);
}

#[test]
fn an_active_head_occupies_the_sections_that_matter_beside_it() {
    for (place, expected) in Place::ALL.into_iter().zip([">..", ".#.", ".#.", "..<"]) {
        let mut track = CountedTrack::new();
        track.states[place].active = true;
        assert_eq!(track.wait(0).sketch(), expected);
    }
}

#[test]
fn a_first_wheel_on_an_inner_counter_may_leave_the_island_uncounted() {
    let mut track = CountedTrack::new();
    track.states[LowInner].active = true;
    assert!(track.wait(0).view().left_island.low);
    assert!(!track.view().left_island.high);
    assert!(
        !track
            .pass(1, &[LowOuter, LowInner], Up)
            .view()
            .left_island
            .low
    );
}

#[test]
fn an_axle_that_was_never_counted_in_occupies_the_island() {
    assert!(CountedTrack::new().pass(1, &[HighOuter], Up).view().island);
}

#[test]
fn a_departing_train_is_not_coming_while_its_axles_keep_leaving() {
    let mut track = CountedTrack::with_a_departing_train();
    for _ in 0..2 {
        assert_eq!(track.wait(1).wait(15_000).sketch(), "<..");
        track.pass(1, &[LowOuter], Down);
    }
}

#[test]
fn a_departing_train_may_come_back_once_it_has_stood_for_stuck_after() {
    let mut track = CountedTrack::with_a_departing_train();
    assert_eq!(track.wait(1).wait(19_999).sketch(), "<..");
    assert_eq!(track.wait(1).sketch(), ">..");
}

#[test]
fn a_departing_train_is_coming_once_an_axle_of_it_turns_round() {
    assert_eq!(
        CountedTrack::with_a_departing_train()
            .pass(1, &[LowInner], Up)
            .sketch(),
        ">#."
    );
}

#[test]
fn a_departing_train_may_turn_round_during_a_silence() {
    assert_eq!(
        CountedTrack::with_a_departing_train()
            .fall_silent()
            .wait(0)
            .sketch(),
        ">.."
    );
}

#[test]
fn news_that_comes_out_of_order_within_the_skew_is_no_doubt() {
    let mut track = CountedTrack::new();
    track.pass(2, &[LowOuter, HighInner], Up).wait(499);
    assert!(
        track
            .pass(2, &[LowInner, HighOuter], Up)
            .wait(9_000)
            .is_free()
    );
}

#[test]
fn an_axle_too_many_is_a_miscount_for_ten_seconds_after_a_train() {
    for (millis, cause) in [
        (9_500, TrackState::CountsDisagree),
        (9_501, TrackState::LeaveWithoutApproach),
    ] {
        let mut track = CountedTrack::new();
        track
            .pass(2, &Place::ALL, Up)
            .wait(millis)
            .pass(1, &[HighOuter], Up);
        assert_eq!(track.wait(500).view().doubt, doubt(cause, HighOuter));
    }
}

#[test]
fn axles_that_left_uncounted_do_not_cancel_the_next_train() {
    let mut track = CountedTrack::new();
    track.pass(4, &[LowOuter], Down).wait(500);
    assert_eq!(track.pass(4, &[LowOuter], Up).view().axles, 4);
}

#[test]
fn an_overdraft_in_one_section_does_not_cancel_a_train_in_another() {
    let mut track = CountedTrack::new();
    assert_eq!(track.pass(4, &[LowOuter, HighOuter], Up).view().axles, 4);
}

#[test]
fn the_totals_of_a_counter_that_has_restarted_move_no_axles() {
    let mut track = CountedTrack::new();
    track.pass(4, &Place::ALL, Up).restart_counter(HighInner);
    assert_eq!(
        track.view().doubt,
        doubt(TrackState::SensorRestart, HighInner)
    );
    assert_eq!(track.sketch(), "...");
}

#[test]
fn stray_pulses_are_a_doubt_until_the_counter_counts() {
    let mut track = CountedTrack::new();
    assert_eq!(
        track.stray(LowOuter).wait(60_000).view().doubt,
        doubt(TrackState::StrayPulses, LowOuter)
    );
    assert!(track.pass(2, &Place::ALL, Up).is_free());
}

#[test]
fn a_wheel_that_rocks_at_an_outer_counter_loses_no_count() {
    let mut track = CountedTrack::new();
    track.stray(LowOuter).stray(LowOuter);
    assert!(track.pass(2, &Place::ALL, Up).is_free());
}

#[test]
fn two_stray_pulses_where_a_train_enters_the_island_are_a_lost_count() {
    let mut track = CountedTrack::new();
    track
        .pass(4, &[LowOuter], Up)
        .stray(LowInner)
        .stray(LowInner);
    assert_eq!(track.view().doubt, doubt(TrackState::StrayPulses, LowInner));
}

/// Up trains enter this track at the island, with no counter before it.
fn with_no_approach() -> CountedTrack {
    CountedTrack::with(&[LowInner, HighInner], &[Up])
}

#[test]
fn two_stray_pulses_at_the_only_way_in_are_a_lost_count() {
    let mut track = with_no_approach();
    track.pass(2, &[LowInner], Up).stray(LowInner);
    assert_eq!(track.view().doubt, None);
    assert_eq!(
        track.stray(LowInner).view().doubt,
        doubt(TrackState::StrayPulses, LowInner)
    );
}

#[test]
fn stray_pulses_at_the_way_out_lose_no_count() {
    let mut track = with_no_approach();
    track
        .pass(2, &[LowInner], Up)
        .stray(HighInner)
        .stray(HighInner);
    assert!(track.pass(2, &[HighInner], Up).is_free());
}

#[test]
fn stray_pulses_do_not_add_up_from_train_to_train() {
    let mut track = with_no_approach();
    for _ in 0..10 {
        assert!(
            track
                .stray(LowInner)
                .pass(2, &[LowInner, HighInner], Up)
                .is_free()
        );
    }
}

#[test]
fn with_no_far_sensor_a_train_is_gone_once_it_leaves_the_island() {
    for (places, way) in [
        ([LowOuter, LowInner, HighInner], Up),
        ([HighOuter, HighInner, LowInner], Down),
    ] {
        assert!(
            CountedTrack::with(&places, &[way])
                .pass(2, &places, way)
                .is_free()
        );
    }
}

#[test]
fn only_an_axle_that_leaves_the_island_is_reported_as_having_left_it() {
    for (places, way) in [
        (Place::ALL, Up),
        ([HighOuter, HighInner, LowInner, LowOuter], Down),
    ] {
        let mut track = CountedTrack::new();
        for place in places {
            let left = PerSide::from_fn(|side| side == way.exit() && place == side.inner());
            assert_eq!(track.pass(1, &[place], way).view().left_island, left);
            assert_eq!(track.wait(0).view().left_island, PerSide::default());
        }
    }
}
