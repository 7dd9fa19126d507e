//! The crossing node, with its sensor node.

use railcan_control::crossing::occupancy::Layout;
use railcan_control::crossing::{self, Controller, TrackConfig};
use railcan_control::node::{Input, Role};
use railcan_control::pins::{Inputs, Pins, input, output};
use railcan_control::sensor::detector::Detection;
use railcan_protocol::message::{Crossing, Policy, RoadState, Track, TrackState};
use railcan_protocol::units::{Clock, Duration};

use crate::ms;
use crate::occupancy::circuits;
use crate::system::*;

const GATE_DOWN: Inputs = Inputs {
    levels: Pins(1 << input::GATE_DOWN.0),
    pressed: Pins::LOW,
};

#[test]
fn a_train_is_granted_warned_for_and_followed_through_each_section() {
    let mut system = System::ready(Detection::AxleCounters);
    assert!(system.boards[CROSSING].outputs.get(output::HEALTHY));
    assert_eq!(
        (system.axle(0, false).track(), system.road()),
        (TrackState::Approaching, RoadState::Amber)
    );
    assert_eq!([system.run(3_890).go(), system.run(20).go()], [false, true]);
    assert_eq!(
        (
            system.axle(1, false).track(),
            system.go(),
            system.state::<Track>(CROSSING, 0).axles
        ),
        (TrackState::Occupied, true, 1)
    );
    assert_eq!(
        (system.axle(2, false).track(), system.go()),
        (TrackState::Departing, false)
    );
    assert_eq!(
        (system.run(19_000).road(), system.run(1_000).track()),
        (RoadState::Open, TrackState::Approaching)
    );
    assert_eq!(system.axle(3, false).track(), TrackState::Clear);

    for (place, state) in [
        (3, TrackState::Approaching),
        (2, TrackState::Occupied),
        (1, TrackState::Departing),
        (0, TrackState::Clear),
    ] {
        assert_eq!(
            (system.axle(place, true).track(), system.go()),
            (state, false)
        );
    }
}

#[test]
fn a_track_clears_only_on_the_second_frame() {
    for detection in [Detection::AxleCounters, Detection::TrackCircuits] {
        for (place, state) in [(1, TrackState::Occupied), (3, TrackState::Approaching)] {
            let mut system = System::ready(detection);
            if place == 1 {
                system.occupy(3, true).occupy(1, true).occupy(3, false)
            } else {
                system.occupy(3, true)
            };
            let before = system.track();
            system
                .set(TRACKSIDE, input::clear(place, false), true)
                .run(15);
            assert_eq!([before, system.track()], [state; 2]);
            assert_eq!(system.run(8_200).track(), TrackState::Clear);
        }
    }
}

#[test]
fn each_doubt_is_named_with_its_sensor() {
    type Fault = fn(&mut System) -> &mut System;
    let cases: [(Fault, _, _); 8] = [
        (
            |s| s.cut(TRACKSIDE, true).run(500),
            TrackState::SensorSilent,
            0,
        ),
        (
            |s| s.restart(TRACKSIDE, Pins(0xFF)),
            TrackState::SensorRestart,
            0,
        ),
        (|s| s.occupy(2, false), TrackState::SensorFault, 2),
        (
            |s| s.axle(2, false).run(500),
            TrackState::LeaveWithoutApproach,
            2,
        ),
        (
            |s| s.axle(0, false).axle(1, false).axle(1, false).run(500),
            TrackState::CountsDisagree,
            1,
        ),
        (
            |s| {
                s.axle(0, false)
                    .axle(0, true)
                    .run(10_000)
                    .axle(1, false)
                    .run(500)
            },
            TrackState::LeaveWithoutApproach,
            1,
        ),
        (
            |s| s.occupy(3, true).run(20_000),
            TrackState::SensorStuck,
            3,
        ),
        (
            |s| {
                s.occupy(1, true)
                    .occupy(1, false)
                    .occupy(1, true)
                    .occupy(1, false)
            },
            TrackState::StrayPulses,
            1,
        ),
    ];
    for (fault, state, sensor) in cases {
        let mut system = System::ready(Detection::AxleCounters);
        assert_eq!(fault(&mut system).doubt(), (state, sensor));
        assert!(
            system.run(2_500).road() == RoadState::Closed
                && !system.go()
                && !system.boards[CROSSING].outputs.get(output::HEALTHY)
        );
        let refused = matches!(state, TrackState::SensorSilent | TrackState::SensorStuck);
        let track = system
            .press(CROSSING, input::reset_key(0))
            .state::<Track>(CROSSING, 0);
        assert_eq!(
            (track.state, track.refusals),
            if refused {
                (state, 1)
            } else {
                (TrackState::Clear, 0)
            }
        );
    }
}

#[test]
fn a_wheel_standing_or_rocking_beside_a_counted_train_is_no_doubt() {
    for place in [0, 1] {
        let mut system = System::ready(Detection::AxleCounters);
        assert!(
            !system
                .axle(0, false)
                .occupy(place, true)
                .run(21_000)
                .track()
                .in_doubt()
        );
        assert!(
            !system
                .occupy(place, false)
                .occupy(place, true)
                .occupy(place, false)
                .track()
                .in_doubt()
        );
        assert_eq!(
            system.occupy(2, true).run(21_000).doubt(),
            (TrackState::SensorStuck, 2)
        );
    }
}

#[test]
fn a_counted_train_cannot_be_reset_away_until_it_has_been_still() {
    let mut system = System::ready(Detection::AxleCounters);
    assert_eq!(
        system
            .axle(3, true)
            .run(19_000)
            .press(CROSSING, input::reset_key(0))
            .track(),
        TrackState::Approaching
    );
    assert_eq!(
        system
            .run(1_000)
            .press(CROSSING, input::reset_key(0))
            .track(),
        TrackState::Clear
    );
}

#[test]
fn a_stuck_point_sensor_needs_a_reset() {
    let mut system = System::ready(Detection::PointSensors);
    assert_eq!(
        system.occupy(0, true).run(20_000).occupy(0, false).doubt(),
        (TrackState::SensorStuck, 0)
    );
}

#[test]
fn track_circuits_tell_leaving_from_coming_by_sequence() {
    let through = |system: &mut System| {
        system
            .occupy(3, true)
            .occupy(1, true)
            .occupy(3, false)
            .track()
    };
    let mut system = System::ready(Detection::TrackCircuits);
    assert_eq!(
        [
            through(&mut system),
            system.occupy(0, true).occupy(1, false).track()
        ],
        [TrackState::Occupied, TrackState::Departing]
    );
    assert_eq!(
        (system.run(19_000).track(), system.run(1_000).doubt()),
        (TrackState::Departing, (TrackState::SensorStuck, 0))
    );
    assert_eq!(
        system
            .occupy(1, true)
            .occupy(0, false)
            .occupy(1, false)
            .track(),
        TrackState::Clear
    );
    through(&mut system);
    assert_eq!(
        system.occupy(3, true).occupy(1, false).track(),
        TrackState::Approaching,
        "a follower"
    );
    assert_eq!(
        [
            system.occupy(3, false).run(7_700).track(),
            system.run(500).track()
        ],
        [TrackState::Clear; 2]
    );
    assert_eq!(
        [
            system.occupy(3, true).occupy(3, false).run(7_700).track(),
            system.run(500).track()
        ],
        [TrackState::Approaching, TrackState::Clear]
    );
    assert_eq!(
        system.occupy(1, true).occupy(1, false).doubt(),
        (TrackState::LeaveWithoutApproach, 1)
    );
}

#[test]
fn a_withdrawn_go_locks_the_gate_for_its_time() {
    let mut system = System::ready(Detection::AxleCounters);
    assert!(system.axle(0, false).run(4_000).go());
    assert_eq!(
        (
            system
                .set(CROSSING, input::select(Policy::AllHalt), true)
                .run(1)
                .go(),
            system.track()
        ),
        (false, TrackState::Locked)
    );
    assert_eq!(
        [system.run(5_990).track(), system.run(20).track()],
        [TrackState::Locked, TrackState::Waiting]
    );
    assert_eq!(system.run(1_300).road(), RoadState::Open);
    system.input(CROSSING, Input::Policy(Policy::TrainsFirst));
    assert_eq!(
        [system.run(2_800).road(), system.run(200).road()],
        [RoadState::Open, RoadState::Amber],
        "the minimum open time"
    );
}

#[test]
fn each_policy_makes_the_other_side_wait_for_a_bounded_time() {
    for (policy, waits) in [
        (Policy::TrainsFirst, false),
        (Policy::CarsFirst, true),
        (Policy::FastTrainsThenCars, true),
    ] {
        let mut system = System::ready(Detection::AxleCounters);
        system
            .input(CROSSING, Input::Policy(policy))
            .set(TRACKSIDE, input::CARS, true)
            .run(300)
            .axle(0, false);
        assert_eq!(system.track() == TrackState::Waiting, waits);
        assert_eq!(
            system.run(if waits { 10_000 } else { 0 }).track(),
            TrackState::Approaching
        );
        assert_eq!(
            [system.run(19_700).go(), system.run(400).go()],
            [true, false]
        );
        assert_eq!(
            [system.run(5_000).road(), system.run(2_500).road()],
            [RoadState::Closed, RoadState::Open]
        );
    }
}

#[test]
fn cars_do_not_hold_a_train_back_while_the_road_cannot_open() {
    let mut system = System::ready(Detection::AxleCounters);
    system
        .set(TRACKSIDE, input::CARS, true)
        .axle(3, true)
        .axle(0, false);
    assert!(system.run(25_000).go());
}

#[test]
fn each_track_has_its_own_sensors() {
    let mut roles = roles(Detection::AxleCounters, false);
    let Role::Crossing(config) = &mut roles[CROSSING] else {
        unreachable!()
    };
    config.tracks = leak(vec![config.tracks[0]; 2]);
    let mut system = System::of(Detection::AxleCounters, roles);
    system
        .run(2_100)
        .press(CROSSING, input::reset_key(0))
        .press(CROSSING, input::reset_key(1))
        .run(9_000);
    assert_eq!(
        (
            system.track(),
            system.boards[CROSSING].outputs.get(output::GATE_UP)
        ),
        (TrackState::Clear, false)
    );
}

#[test]
fn a_key_and_a_command_together_are_one_reset() {
    let mut system = System::ready(Detection::AxleCounters);
    system
        .set(CROSSING, input::reset_key(0), true)
        .input(CROSSING, Input::Reset(0))
        .run(1);
    assert_eq!(system.state::<Track>(CROSSING, 0).resets, 2);
}

#[test]
fn the_locking_time_runs_from_the_halt_and_not_from_the_step_before() {
    let (mut controller, readings) = (Controller::new(crossing(), ms(0)), |_| circuits("#..."));
    let mut state = |at, policy| {
        controller.input(Input::Policy(policy));
        controller.decide(&mut Clock::at(ms(at)), GATE_DOWN, false, readings);
        controller.tracks().next().unwrap().state
    };
    for at in [0, 7_000, 8_000] {
        assert_eq!(state(at, Policy::TrainsFirst), TrackState::Approaching);
    }
    assert_eq!(
        [11_000, 16_999, 17_000].map(|at| state(at, Policy::AllHalt)),
        [TrackState::Locked, TrackState::Locked, TrackState::Waiting]
    );
}

#[test]
fn a_signal_with_no_approach_behind_it_serves_a_train_on_the_island() {
    for (places, down) in [
        ([true, true, false, false], true),
        ([false, true, false, true], false),
    ] {
        let config = crossing();
        let layout = Layout {
            places,
            ..config.tracks[0].layout
        };
        let track = TrackConfig {
            layout,
            signals: [Some(Duration::ZERO); 2],
            ..config.tracks[0]
        };
        let mut controller = Controller::new(
            crossing::Config {
                tracks: leak(vec![track]),
                ..config
            },
            ms(0),
        );
        let mut step = |at| {
            controller.decide(&mut Clock::at(ms(at)), GATE_DOWN, false, |_| {
                circuits(".#..")
            })
        };
        assert_eq!(
            [0, 200].map(|at| step(at).0.go),
            [0, Crossing::signal(0, down)]
        );
    }
}
