//! The crossing follows trains, gives them a go, and shares the road with cars.

use railcan_control::crossing::{CrossingConfig, CrossingController, Layout, TrackConfig};
use railcan_control::input::Input;
use railcan_control::pins::{PinReadings, Pins, input, output};
use railcan_control::track::Direction::{Down, Up};
use railcan_control::track::Place::{HighInner, HighOuter, LowInner, LowOuter};
use railcan_control::track::{Detection, PerDirection, PerPlace, SignalId, TrackId};
use railcan_protocol::message::{Policy, RoadState, TrackState};
use railcan_protocol::units::{Clock, Duration};

use crate::railway::{Board, Railway, TRACK, circuits, crossing, leak, ms};
use crate::system::System;

const GATE_DOWN: PinReadings = PinReadings {
    levels: Pins(1 << input::GATE_DOWN.0),
    pressed: Pins::LOW,
};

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
fn the_road_opens_behind_a_departing_train() {
    assert_eq!(departing().run(19_000).road(), RoadState::Open);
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
fn the_island_clears_only_on_the_second_frame() {
    for detection in [Detection::AxleCounters, Detection::TrackCircuits] {
        let mut system = System::ready(detection);
        system.occupy(HighOuter).occupy(LowInner).vacate(HighOuter);
        assert_eq!(
            system.set_clear(LowInner, true).run(15).track(),
            TrackState::Occupied
        );
        assert_eq!(system.run(8_200).track(), TrackState::Clear);
    }
}

#[test]
fn an_approach_clears_only_on_the_second_frame() {
    for detection in [Detection::AxleCounters, Detection::TrackCircuits] {
        let mut system = System::ready(detection);
        system.occupy(HighOuter);
        assert_eq!(
            system.set_clear(HighOuter, true).run(15).track(),
            TrackState::Approaching
        );
        assert_eq!(system.run(8_200).track(), TrackState::Clear);
    }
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
fn on_circuits_a_second_train_behind_the_first_is_approaching() {
    let mut system = on_the_island_circuit();
    assert_eq!(
        system.occupy(HighOuter).vacate(LowInner).track(),
        TrackState::Approaching
    );
}

#[test]
fn on_circuits_a_train_may_go_back_over_the_island() {
    let mut system = on_the_island_circuit();
    system.occupy(LowOuter).vacate(LowInner);
    system.occupy(LowInner).vacate(LowOuter).vacate(LowInner);
    assert_eq!(system.track(), TrackState::Clear);
}

#[test]
fn on_circuits_a_train_that_vanishes_holds_the_gate_for_the_transit_time() {
    let mut system = System::ready(Detection::TrackCircuits);
    system.occupy(HighOuter).vacate(HighOuter);
    assert_eq!(system.run(7_700).track(), TrackState::Approaching);
    assert_eq!(system.run(500).track(), TrackState::Clear);
}

#[test]
fn all_halt_withdraws_a_go_at_once() {
    let mut system = at_go();
    system.set(Board::Crossing, input::select(Policy::AllHalt), true);
    assert!(!system.run(1).go());
}

#[test]
fn a_withdrawn_go_locks_the_gate_for_its_time() {
    let mut system = at_go();
    system.input(Board::Crossing, Input::Policy(Policy::AllHalt));
    assert_eq!(system.run(5_991).track(), TrackState::Locked);
    assert_eq!(system.run(20).track(), TrackState::Waiting);
    assert_eq!(system.run(1_300).road(), RoadState::Open);
}

#[test]
fn the_locking_time_runs_from_the_halt_and_not_from_the_step_before() {
    let mut controller = CrossingController::new(crossing(Detection::TrackCircuits), ms(0));
    let mut state = |at, policy| {
        controller.input(Input::Policy(policy));
        controller.decide(&mut Clock::at(ms(at)), GATE_DOWN, false, |_| {
            circuits("#...")
        });
        controller.tracks().next().unwrap().state
    };
    for at in [0, 7_000, 8_000] {
        assert_eq!(state(at, Policy::TrainsFirst), TrackState::Approaching);
    }
    assert_eq!(state(11_000, Policy::AllHalt), TrackState::Locked);
    assert_eq!(state(16_999, Policy::AllHalt), TrackState::Locked);
    assert_eq!(state(17_000, Policy::AllHalt), TrackState::Waiting);
}

#[test]
fn a_train_at_a_signal_waits_for_the_minimum_open_time() {
    let mut system = at_go();
    system
        .input(Board::Crossing, Input::Policy(Policy::AllHalt))
        .run(7_311);
    system.input(Board::Crossing, Input::Policy(Policy::TrainsFirst));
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
fn cars_get_their_turn_when_a_go_has_held_them_for_twice_max_wait() {
    for (policy, wait) in [
        (Policy::TrainsFirst, 0),
        (Policy::CarsFirst, 10_000),
        (Policy::FastTrainsThenCars, 10_000),
    ] {
        let mut system = train_and_cars(policy);
        assert!(system.run(wait + 19_700).go());
        assert!(!system.run(400).go());
        assert_eq!(system.run(5_000).road(), RoadState::Closed);
        assert_eq!(system.run(2_500).road(), RoadState::Open);
    }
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

#[test]
fn a_signal_with_no_approach_behind_it_serves_a_train_on_the_island() {
    for direction in [Up, Down] {
        let config = crossing(Detection::TrackCircuits);
        let places = [LowInner, direction.exit().outer()];
        let track = TrackConfig {
            layout: Layout {
                has_sensor: PerPlace::from_fn(|place| places.contains(&place)),
                ..config.tracks[0].layout
            },
            signals: PerDirection::from_fn(|_| Some(Duration::ZERO)),
            ..config.tracks[0]
        };
        let config = CrossingConfig {
            tracks: leak([track]),
            ..config
        };
        let mut controller = CrossingController::new(config, ms(0));
        let mut go_at = |at| {
            let decision = controller.decide(&mut Clock::at(ms(at)), GATE_DOWN, false, |_| {
                circuits(".#..")
            });
            decision.report.go
        };
        assert_eq!(go_at(0), 0);
        assert_eq!(
            go_at(200),
            SignalId {
                track: TRACK,
                direction
            }
            .bit()
        );
    }
}
