//! What puts a track in doubt, and what a reset does about it.

use railcan_control::input::Input;
use railcan_control::pins::{input, output};
use railcan_control::track::Direction::{Down, Up};
use railcan_control::track::Place::{HighInner, HighOuter, LowInner, LowOuter};
use railcan_control::track::{Detection, Place};
use railcan_protocol::message::{RoadState, TrackState};

use crate::railway::{Board, TRACK};
use crate::system::{System, TRACK_CLEAR};

impl System {
    /// The doubt is named with its sensor, and closes the road with the signal at halt.
    #[track_caller]
    fn doubts(&mut self, cause: TrackState, place: Place) -> &mut Self {
        assert_eq!(self.track(), cause);
        assert_eq!(self.track_report().sensor, place.number());
        assert_eq!(self.run(2_500).road(), RoadState::Closed);
        assert!(!self.go());
        assert!(!self.output(Board::Crossing, output::HEALTHY));
        self
    }

    #[track_caller]
    fn accepts_a_reset(&mut self) {
        assert_eq!(self.turn_reset_key().track(), TrackState::Clear);
        assert_eq!(self.track_report().refusals, 0);
    }

    #[track_caller]
    fn refuses_a_reset(&mut self) {
        let before = self.track();
        assert_eq!(self.turn_reset_key().track(), before);
        assert_eq!(self.track_report().refusals, 1);
    }
}

#[test]
fn a_silent_sensor_is_a_doubt_that_no_reset_ends() {
    let mut system = System::counted();
    system.cut_off(Board::Trackside).run(500);
    system
        .doubts(TrackState::SensorSilent, LowOuter)
        .refuses_a_reset();
}

#[test]
fn a_stuck_head_is_a_doubt_that_no_reset_ends() {
    let mut system = System::counted();
    system.occupy(HighOuter).run(20_000);
    system
        .doubts(TrackState::SensorStuck, HighOuter)
        .refuses_a_reset();
}

#[test]
fn a_counter_that_restarts_needs_a_reset() {
    let mut system = System::counted();
    system.restart(Board::Trackside, TRACK_CLEAR);
    system
        .doubts(TrackState::SensorRestart, LowOuter)
        .accepts_a_reset();
}

#[test]
fn a_counter_that_misses_an_edge_needs_a_reset() {
    let mut system = System::counted();
    system.vacate(HighInner);
    system
        .doubts(TrackState::SensorFault, HighInner)
        .accepts_a_reset();
}

#[test]
fn an_axle_that_leaves_an_empty_track_needs_a_reset() {
    let mut system = System::counted();
    system.axle(HighInner, Up).run(500);
    system
        .doubts(TrackState::LeaveWithoutApproach, HighInner)
        .accepts_a_reset();
}

#[test]
fn an_axle_too_many_in_a_train_needs_a_reset() {
    let mut system = System::counted();
    system
        .axle(LowOuter, Up)
        .axle(LowInner, Up)
        .axle(LowInner, Up)
        .run(500);
    system
        .doubts(TrackState::CountsDisagree, LowInner)
        .accepts_a_reset();
}

#[test]
fn an_axle_long_after_the_last_train_is_no_miscount_of_that_train() {
    let mut system = System::counted();
    system.axle(LowOuter, Up).axle(LowOuter, Down).run(10_000);
    system.axle(LowInner, Up).run(500);
    system
        .doubts(TrackState::LeaveWithoutApproach, LowInner)
        .accepts_a_reset();
}

#[test]
fn pulses_on_one_head_are_a_doubt() {
    let mut system = System::counted();
    system
        .occupy(LowInner)
        .vacate(LowInner)
        .occupy(LowInner)
        .vacate(LowInner);
    system
        .doubts(TrackState::StrayPulses, LowInner)
        .accepts_a_reset();
}

#[test]
fn a_wheel_that_stands_or_rocks_beside_a_counted_train_is_no_doubt() {
    for place in [LowOuter, LowInner] {
        let mut system = System::counted();
        system.axle(LowOuter, Up).occupy(place).run(21_000);
        assert!(!system.track().in_doubt());
        system.vacate(place).occupy(place).vacate(place);
        assert!(!system.track().in_doubt());
    }
}

#[test]
fn a_counted_train_does_not_explain_an_active_head_elsewhere() {
    let mut system = System::counted();
    system.axle(LowOuter, Up).occupy(HighInner).run(21_000);
    system.doubts(TrackState::SensorStuck, HighInner);
}

#[test]
fn a_stuck_point_sensor_is_a_doubt_even_after_it_has_cleared() {
    let mut system = System::ready(Detection::PointSensors);
    system.occupy(LowOuter).run(20_000).vacate(LowOuter);
    system
        .doubts(TrackState::SensorStuck, LowOuter)
        .accepts_a_reset();
}

#[test]
fn a_circuit_that_stays_occupied_behind_a_train_is_stuck() {
    let mut system = System::ready(Detection::TrackCircuits);
    system.occupy(HighOuter).occupy(LowInner).vacate(HighOuter);
    system.occupy(LowOuter).vacate(LowInner);
    assert_eq!(system.run(19_000).track(), TrackState::Departing);
    system.run(1_000).doubts(TrackState::SensorStuck, LowOuter);
}

#[test]
fn a_train_that_no_approach_circuit_announced_needs_a_reset() {
    let mut system = System::ready(Detection::TrackCircuits);
    system.occupy(LowInner).vacate(LowInner);
    system
        .doubts(TrackState::LeaveWithoutApproach, LowInner)
        .accepts_a_reset();
}

#[test]
fn a_counted_train_cannot_be_reset_away_until_it_has_been_still() {
    let mut system = System::counted();
    system.axle(HighOuter, Down).run(19_000).refuses_a_reset();
    assert_eq!(
        system.run(1_000).turn_reset_key().track(),
        TrackState::Clear
    );
}

#[test]
fn a_key_and_a_command_together_are_one_reset() {
    let mut system = System::counted();
    let before = system.track_report().resets;
    system.set(Board::Crossing, input::reset_key(TRACK), true);
    system.input(Board::Crossing, Input::Reset(TRACK)).run(1);
    assert_eq!(system.track_report().resets, before + 1);
}

#[test]
fn a_key_that_is_held_resets_once() {
    let mut system = System::counted();
    let before = system.track_report().resets;
    for _ in 0..2 {
        system
            .set(Board::Crossing, input::reset_key(TRACK), true)
            .run(100);
    }
    assert_eq!(system.track_report().resets, before + 1);
}
