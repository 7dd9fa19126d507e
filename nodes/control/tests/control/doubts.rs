//! What puts a track in doubt, and what a reset does about it.

use railcan_control::crossing::Vanishing;
use railcan_control::input::Input;
use railcan_control::pins::{input, output};
use railcan_control::sensor::TrackSensorConfig;
use railcan_control::track::Direction::{Down, Up};
use railcan_control::track::Place::{HighInner, HighOuter, LowInner, LowOuter};
use railcan_control::track::{Detection, Place};
use railcan_protocol::message::{RoadState, TrackState};

use crate::railway::{Board, Railway, TRACK, leak};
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

    /// A reset is carried out, and the doubt stands until a train has passed through.
    #[track_caller]
    fn needs_a_sweep(&mut self) {
        assert!(!self.awaits_sweep());
        assert!(self.turn_reset_key().awaits_sweep());
        assert!(self.run(2_000).track().in_doubt());
        for place in Place::ALL {
            self.train(place, Up);
        }
        assert_eq!(self.run(8_000).track(), TrackState::Clear);
        assert!(!self.awaits_sweep());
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
        .needs_a_sweep();
}

#[test]
fn a_counter_that_misses_an_edge_needs_a_reset_and_a_sweep() {
    let mut system = System::counted();
    system.vacate(HighInner);
    system
        .doubts(TrackState::SensorFault, HighInner)
        .needs_a_sweep();
}

#[test]
fn an_axle_that_leaves_an_empty_track_needs_a_reset() {
    let mut system = System::counted();
    system.axle(HighOuter, Up).run(500);
    system
        .doubts(TrackState::LeaveWithoutApproach, HighOuter)
        .accepts_a_reset();
}

#[test]
fn an_axle_too_many_in_a_train_needs_one_reset() {
    let mut system = System::counted();
    system.axle(LowOuter, Up).train(LowInner, Up).run(500);
    system.doubts(TrackState::CountsDisagree, LowInner);
    system
        .train(HighInner, Up)
        .train(HighOuter, Up)
        .accepts_a_reset();
}

#[test]
fn an_axle_long_after_the_last_train_is_no_miscount_of_that_train() {
    let mut system = System::counted();
    system.axle(LowOuter, Up).axle(LowOuter, Down).run(10_000);
    system.axle(LowOuter, Down).run(500);
    system
        .doubts(TrackState::LeaveWithoutApproach, LowInner)
        .accepts_a_reset();
}

#[test]
fn pulses_on_one_head_are_a_doubt_that_a_reset_alone_does_not_end() {
    let mut system = System::counted();
    system
        .occupy(LowInner)
        .vacate(LowInner)
        .occupy(LowInner)
        .vacate(LowInner);
    system.doubts(TrackState::StrayPulses, LowInner);
    assert!(system.turn_reset_key().awaits_sweep());
}

#[test]
fn a_wheel_that_stands_or_rocks_once_beside_a_counted_train_is_no_doubt() {
    for place in [LowOuter, LowInner] {
        let mut system = System::counted();
        system.axle(LowOuter, Up).occupy(place).run(21_000);
        assert!(!system.track().in_doubt());
        system.vacate(place).occupy(place);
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
    system.doubts(TrackState::SensorStuck, LowOuter);
    assert!(system.turn_reset_key().awaits_sweep());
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
fn a_train_that_no_approach_circuit_announced_is_a_doubt() {
    let mut system = System::ready(Detection::TrackCircuits);
    system
        .occupy(LowInner)
        .doubts(TrackState::LeaveWithoutApproach, LowInner);
}

#[test]
fn a_train_that_vanishes_from_a_circuit_keeps_the_road_closed_until_the_track_is_walked() {
    let mut system = System::ready(Detection::TrackCircuits);
    system.occupy(HighOuter).vacate(HighOuter);
    assert_eq!(system.run(7_700).track(), TrackState::Approaching);
    system
        .run(60_000)
        .doubts(TrackState::SensorFault, HighOuter);
    assert_eq!(
        system
            .input(Board::Crossing, Input::Walked(TRACK))
            .run(1_300)
            .road(),
        RoadState::Open
    );
}

#[test]
fn a_circuit_whose_inputs_disagree_is_reported_and_does_not_close_the_road() {
    let mut railway = Railway::with(Detection::TrackCircuits)
        .with_track(|track| track.layout.vanishing = Vanishing::Believed);
    let sensors = railway.trackside.track_sensors.iter();
    railway.trackside.track_sensors = leak(sensors.map(|&sensor| TrackSensorConfig {
        second_input: true,
        ..sensor
    }));
    let mut system = System::ready_on(railway);
    system.occupy(HighOuter).run(3_000);
    assert!(!system.output(Board::Crossing, output::HEALTHY));
    assert_eq!(system.track_report().sensor, HighOuter.number());
    system
        .occupy(LowInner)
        .vacate(HighOuter)
        .occupy(LowOuter)
        .vacate(LowInner)
        .vacate(LowOuter);
    assert_eq!(system.run(1_300).road(), RoadState::Open);
    assert_eq!(system.track(), TrackState::SensorFault);
    system.accepts_a_reset();
}

#[test]
fn a_reset_is_refused_while_a_counted_train_may_be_moving() {
    System::counted()
        .train(HighOuter, Down)
        .run(19_000)
        .refuses_a_reset();
}

/// A train has stood in the high approach for long enough to be a miscount.
fn with_a_standing_train() -> System {
    let mut system = System::counted();
    system.train(HighOuter, Down).run(20_000);
    system
}

#[test]
fn a_reset_alone_does_not_erase_a_standing_train() {
    let mut system = with_a_standing_train();
    assert_eq!(
        system.turn_reset_key().run(60_000).road(),
        RoadState::Closed
    );
    assert_eq!(system.track_report().axles, 2);
}

#[test]
fn the_command_for_a_walked_track_empties_it() {
    let mut system = with_a_standing_train();
    assert_eq!(
        system
            .input(Board::Crossing, Input::Walked(TRACK))
            .run(1)
            .track(),
        TrackState::Clear
    );
}

#[test]
fn a_long_turn_of_the_key_says_that_the_track_has_been_walked() {
    let mut system = with_a_standing_train();
    assert_eq!(
        system
            .hold(Board::Crossing, input::reset_key(TRACK))
            .track(),
        TrackState::Clear
    );
}

#[test]
fn a_long_turn_of_the_key_lasts_from_five_to_fifteen_seconds() {
    for (millis, walked) in [
        (4_999, false),
        (5_000, true),
        (14_999, true),
        (15_000, false),
    ] {
        let mut system = with_a_standing_train();
        let key = input::reset_key(TRACK);
        system
            .set(Board::Crossing, key, true)
            .run(millis)
            .set(Board::Crossing, key, false);
        assert_eq!(system.run(100).track() == TrackState::Clear, walked);
    }
}

#[test]
fn a_key_that_shorts_does_not_erase_a_standing_train() {
    let mut system = with_a_standing_train();
    system.set(Board::Crossing, input::reset_key(TRACK), true);
    assert_eq!(system.run(60_000).track_report().axles, 2);
}

#[test]
fn an_axle_from_nowhere_at_an_inner_counter_is_no_miscount() {
    let mut system = System::counted();
    system
        .axle(HighInner, Up)
        .run(500)
        .doubts(TrackState::LeaveWithoutApproach, HighInner);
}

#[test]
fn a_turn_of_the_key_that_spans_a_stall_is_not_a_long_one() {
    let mut system = with_a_standing_train();
    let key = input::reset_key(TRACK);
    system
        .set(Board::Crossing, key, true)
        .run(100)
        .hang(Board::Crossing, 400)
        .run(6_000);
    assert!(
        system
            .set(Board::Crossing, key, false)
            .run(100)
            .awaits_sweep()
    );
}

#[test]
fn a_command_for_a_walked_track_that_queued_up_during_a_stall_is_void() {
    let mut system = with_a_standing_train();
    system
        .hang(Board::Crossing, 400)
        .input(Board::Crossing, Input::Walked(TRACK))
        .run(1);
    assert_eq!(system.track_report().refusals, 0);
    assert_eq!(system.run(3_000).track_report().axles, 2);
}

#[test]
fn a_train_that_comes_to_sweep_the_track_gets_its_go() {
    let mut system = System::counted();
    system.vacate(HighInner).train(LowOuter, Up);
    assert!(!system.run(5_000).go());
    assert!(system.turn_reset_key().go());
}

#[test]
fn a_track_that_is_not_heard_awaits_no_sweep_and_gives_no_go() {
    let mut system = System::counted();
    system
        .vacate(HighInner)
        .turn_reset_key()
        .train(LowOuter, Up)
        .run(5_000);
    assert!(!system.cut_off(Board::Trackside).run(500).go());
    assert!(!system.awaits_sweep());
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
