//! The crossing follows trains, gives them a go, and shares the road with cars.

use railcan_control::input::Input;
use railcan_control::pins::{input, output};
use railcan_control::track::Direction::{Down, Up};
use railcan_control::track::Place::{HighInner, HighOuter, LowInner, LowOuter};
use railcan_control::track::{Detection, TrackId};
use railcan_protocol::message::{Policy, RoadState, TrackState};

use crate::railway::{Board, Railway, leak};
use crate::system::System;

/// An up train has its go.
fn at_go() -> System {
    let mut system = System::counted();
    assert!(system.axle(LowOuter, Up).run(4_000).go());
    system
}

/// An up train has crossed the road, and is in the far approach.
fn departing() -> System {
    let mut system = at_go();
    system.axle(LowInner, Up).axle(HighInner, Up);
    system
}

/// A down train is on the island's circuit, and on no other.
fn on_the_island_circuit() -> System {
    let mut system = System::ready(Detection::TrackCircuits);
    system.occupy(HighOuter).occupy(LowInner).vacate(HighOuter);
    system
}

/// Cars are waiting under this policy, and an up train has just come.
fn train_and_cars(policy: Policy) -> System {
    let mut system = System::counted();
    system.input(Board::Crossing, Input::Policy(policy));
    system
        .set(Board::Trackside, input::CARS, true)
        .run(300)
        .axle(LowOuter, Up);
    system
}

#[test]
fn a_crossing_with_no_doubt_and_no_alarm_is_healthy() {
    assert!(System::counted().output(Board::Crossing, output::HEALTHY));
}

#[test]
fn an_approaching_train_starts_the_warning() {
    let mut system = System::counted();
    system.axle(LowOuter, Up);
    assert_eq!(system.track(), TrackState::Approaching);
    assert_eq!(system.road(), RoadState::Amber);
}

#[test]
fn a_signal_shows_go_once_the_road_has_had_its_warning() {
    let mut system = System::counted();
    assert!(!system.axle(LowOuter, Up).run(3_890).go());
    assert!(system.run(20).go());
}

#[test]
fn a_go_lasts_while_its_train_is_on_the_island() {
    let mut system = at_go();
    assert_eq!(system.axle(LowInner, Up).track(), TrackState::Occupied);
    assert_eq!(system.track_report().axles, 1);
    assert!(system.go());
}

#[test]
fn a_go_ends_when_its_train_has_left_the_island() {
    let system = departing();
    assert_eq!(system.track(), TrackState::Departing);
    assert!(!system.go());
}

#[test]
fn the_road_stays_closed_until_a_departing_train_has_left_the_far_approach() {
    let mut system = departing();
    assert_eq!(system.run(19_000).road(), RoadState::Closed);
    assert_eq!(
        system.axle(HighOuter, Up).run(1_300).road(),
        RoadState::Open
    );
}

#[test]
fn a_site_may_choose_to_open_the_road_behind_a_departing_train() {
    let railway = Railway::standard().with_track(|track| track.hold_until_clear = false);
    let mut system = System::ready_on(railway);
    system
        .axle(HighOuter, Down)
        .run(4_000)
        .axle(HighInner, Down)
        .axle(LowInner, Down);
    assert_eq!(system.run(1_300).road(), RoadState::Open);
    assert_eq!(system.track(), TrackState::Departing);
}

#[test]
fn a_train_that_stands_in_the_far_approach_may_come_back() {
    let mut system = departing();
    assert_eq!(system.run(20_000).track(), TrackState::Approaching);
    assert_eq!(system.axle(HighOuter, Up).track(), TrackState::Clear);
}

#[test]
fn a_down_train_is_followed_and_gets_no_go_from_the_up_signal() {
    let mut system = System::counted();
    for (place, state) in [
        (HighOuter, TrackState::Approaching),
        (HighInner, TrackState::Occupied),
        (LowInner, TrackState::Departing),
        (LowOuter, TrackState::Clear),
    ] {
        assert_eq!(system.axle(place, Down).track(), state);
        assert!(!system.go());
    }
}

#[test]
fn a_counter_clears_only_on_the_second_frame() {
    for (place, state) in [
        (LowInner, TrackState::Occupied),
        (HighOuter, TrackState::Approaching),
    ] {
        let mut system = System::counted();
        assert_eq!(
            system.occupy(place).set_clear(place, true).run(15).track(),
            state
        );
        assert_eq!(system.run(200).track(), TrackState::Clear);
    }
}

#[test]
fn a_circuit_clears_only_on_the_second_frame() {
    let mut system = on_the_island_circuit();
    system.occupy(LowOuter).set_clear(LowInner, true);
    assert_eq!(system.run(15).track(), TrackState::Occupied);
    assert_eq!(
        system.run(200).set_clear(LowOuter, true).run(15).track(),
        TrackState::Departing
    );
    assert_eq!(system.run(200).track(), TrackState::Clear);
}

#[test]
fn on_circuits_a_train_that_goes_on_beyond_the_island_is_departing() {
    let mut system = on_the_island_circuit();
    assert_eq!(system.track(), TrackState::Occupied);
    assert_eq!(
        system.occupy(LowOuter).vacate(LowInner).track(),
        TrackState::Departing
    );
}

#[test]
fn all_halt_withdraws_a_go_at_once() {
    let mut system = at_go();
    system.set(Board::Crossing, input::select(Policy::AllHalt), true);
    assert!(!system.run(1).go());
}

#[test]
fn a_train_at_a_signal_waits_for_the_minimum_open_time() {
    let mut system = System::counted();
    system
        .select_policy(Policy::AllHalt)
        .axle(LowOuter, Up)
        .run(7_211);
    system.select_policy(Policy::TrainsFirst);
    assert_eq!(system.run(2_800).road(), RoadState::Open);
    assert_eq!(system.run(200).road(), RoadState::Amber);
}

#[test]
fn under_trains_first_a_train_is_served_at_once() {
    assert_eq!(
        train_and_cars(Policy::TrainsFirst).track(),
        TrackState::Approaching
    );
}

#[test]
fn a_train_that_lets_cars_go_first_waits_for_max_wait() {
    for policy in [Policy::CarsFirst, Policy::FastTrainsThenCars] {
        let mut system = train_and_cars(policy);
        assert_eq!(system.track(), TrackState::Waiting);
        assert_eq!(system.run(10_000).track(), TrackState::Approaching);
    }
}

#[test]
fn a_train_lets_cars_go_first_only_if_there_are_any() {
    let mut system = System::counted();
    system.select_policy(Policy::CarsFirst).axle(LowOuter, Up);
    assert_eq!(system.track(), TrackState::Approaching);
}

#[test]
fn cars_do_not_hold_a_train_back_while_the_road_cannot_open() {
    let mut system = System::counted();
    system.set(Board::Trackside, input::CARS, true);
    system.axle(HighOuter, Down).axle(LowOuter, Up);
    assert!(system.run(25_000).go());
}

#[test]
fn each_track_has_its_own_sensors() {
    let mut railway = Railway::standard();
    railway.crossing.tracks = leak([railway.crossing.tracks[0]; 2]);
    let unheard = TrackId::from_index(1).unwrap();
    let mut system = System::start(railway);
    system
        .run(2_100)
        .turn_reset_key()
        .press(Board::Crossing, input::reset_key(unheard));
    assert_eq!(system.run(9_000).track(), TrackState::Clear);
    assert!(!system.output(Board::Crossing, output::GATE_UP));
}
