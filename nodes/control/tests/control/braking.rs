//! The emergency brake: its start, its latch, and the guards that need no position.

use railcan_control::input::Input;
use railcan_control::pins::{Pins, input, output};
use railcan_control::sensor::SecondWheelConfig;
use railcan_protocol::message::{Mode, Reason};
use railcan_protocol::units::{Ratio, Speed};

use crate::railway::{Board, Railway, high};
use crate::system::System;

/// Two tags have passed a wheel that gave no pulse.
fn with_a_dead_wheel() -> System {
    let mut system = System::unsignalled();
    system.tag(1).tag(2);
    system
}

/// The reason for the brake, once a located train has moved with these contacts of the reverser.
fn reason_after_moving(reverser: Pins, metres: i64) -> Reason {
    let mut system = System::located();
    system.run(300).input(Board::Klv, Input::Levels(reverser));
    system.drive(metres, 50).run(300).reason()
}

#[test]
fn all_lamps_are_lit_at_the_start() {
    let mut system = System::start(Railway::standard());
    assert_eq!(
        system.run(1_950).lamps(),
        "alarm brake ground-fault walking"
    );
    assert_eq!(system.run(100).lamps(), "brake walking");
}

#[test]
fn a_train_starts_braked_and_cannot_be_released_during_the_lamp_test() {
    let mut system = System::start(Railway::unsignalled());
    assert_eq!(
        system.run(1_900).press(Board::Klv, input::RELEASE).reason(),
        Reason::StartUp
    );
    assert_eq!(system.release().lamps(), "walking");
}

#[test]
fn a_train_with_no_position_is_held_to_walking_pace() {
    let mut system = System::unsignalled();
    assert_eq!(system.mode(), Mode::Unlocated);
    assert_eq!(system.limit_kmh(), 36);
    assert_eq!(system.drive(5, 8).lamps(), "alarm walking");
    assert_eq!(system.drive(5, 7).lamps(), "brake walking");
    assert_eq!(system.reason(), Reason::Overspeed);
}

#[test]
fn the_brake_is_released_only_at_a_standstill() {
    let mut system = System::unsignalled();
    system.drive(5, 8).drive(5, 7);
    assert_eq!(
        system.press(Board::Klv, input::RELEASE).reason(),
        Reason::Overspeed
    );
    assert_eq!(system.release().reason(), Reason::None);
}

#[test]
fn speed_is_taken_at_its_worse_end() {
    let mut system = System::located_with(|config, route| {
        config.odometer_error = Ratio::percent(50);
        route.zones.clear();
    });
    assert!(!system.drive(9, 10).brake().alarm);
    assert_eq!(system.drive(9, 9).reason(), Reason::Overspeed);
}

#[test]
fn moving_against_the_reverser_brakes() {
    assert_eq!(
        reason_after_moving(high(&[input::FORWARD]), -3),
        Reason::RollAway
    );
    assert_eq!(
        reason_after_moving(high(&[input::REVERSE]), 3),
        Reason::RollAway
    );
}

#[test]
fn moving_in_neutral_brakes() {
    for metres in [3, -3] {
        assert_eq!(reason_after_moving(Pins::LOW, metres), Reason::RollAway);
    }
}

#[test]
fn a_train_may_roll_back_by_the_roll_away_distance() {
    assert_eq!(
        reason_after_moving(high(&[input::FORWARD]), -2),
        Reason::None
    );
}

#[test]
fn a_train_may_back_in_reverse() {
    let mut system = System::located();
    system.run(300).select_reverse().drive(-9, 50).run(300);
    assert_eq!(system.reason(), Reason::None);
    assert_eq!(system.mode(), Mode::Reverse);
}

#[test]
fn a_silent_odometer_brakes() {
    let mut system = System::located();
    assert_eq!(
        system.cut_off(Board::Wheel).drive(10, 10).reason(),
        Reason::OdometerSilent
    );
}

#[test]
fn a_silent_door_node_brakes() {
    assert_eq!(
        System::located().cut_off(Board::Doors).run(500).reason(),
        Reason::DoorsSilent
    );
}

#[test]
fn a_release_that_the_odometer_cannot_back_shows_why() {
    let mut system = System::located();
    system.cut_off(Board::Doors).run(500).cut_off(Board::Wheel);
    assert_eq!(system.release().reason(), Reason::OdometerSilent);
}

#[test]
fn open_doors_hold_a_standing_train_without_latching_its_brake() {
    let mut system = System::unsignalled();
    system.set(Board::Doors, input::DOORS_CLOSED, false).run(50);
    assert_eq!(system.reason(), Reason::DoorsOpen);
    assert_eq!(system.lamps(), "walking");
    system.set(Board::Doors, input::DOORS_CLOSED, true).run(300);
    assert_eq!(system.reason(), Reason::None);
}

#[test]
fn doors_that_open_under_way_latch_the_brake() {
    let mut system = System::unsignalled();
    system
        .drive(2, 20)
        .set(Board::Doors, input::DOORS_CLOSED, false)
        .run(50);
    system.set(Board::Doors, input::DOORS_CLOSED, true);
    assert_eq!(system.run(3_000).reason(), Reason::DoorsOpen);
}

#[test]
fn the_doors_of_a_braked_train_can_be_opened() {
    let mut system = System::start(Railway::standard());
    system
        .run(3_000)
        .press(Board::Doors, input::OPEN_BUTTON)
        .run(1_000);
    assert!(system.output(Board::Doors, output::DOORS_OPEN));
}

#[test]
fn a_dead_wheel_is_found_by_two_different_beacons() {
    assert_eq!(System::unsignalled().tag(1).tag(1).reason(), Reason::None);
    assert_eq!(with_a_dead_wheel().reason(), Reason::OdometerFault);
}

#[test]
fn a_doubtful_odometer_gets_no_trial_until_the_train_must_have_stopped() {
    // From 70 km/h and what 1.7 s adds, the brake needs 12.3 s.
    let mut system = with_a_dead_wheel();
    assert_eq!(
        system.run(11_900).press_override().release().reason(),
        Reason::OdometerFault
    );
    assert_eq!(system.press_override().reason(), Reason::None);
    assert_eq!(system.mode(), Mode::Override);
}

#[test]
fn a_trial_that_proves_nothing_ends_with_the_brake() {
    let mut system = with_a_dead_wheel();
    system.run(13_000).press_override();
    assert_eq!(system.run(9_900).reason(), Reason::None);
    assert_eq!(system.run(100).reason(), Reason::OdometerFault);
}

#[test]
fn sound_pulses_in_a_trial_end_the_doubt() {
    let mut system = with_a_dead_wheel();
    assert_eq!(
        system.run(13_000).press_override().drive(30, 50).reason(),
        Reason::None
    );
}

#[test]
fn a_trial_outlasts_the_time_to_walking_pace_only_if_the_wheel_does_more_than_rock() {
    for (pulses, lasts) in [(3, 5_000), (4, 10_000)] {
        let mut system = System::located_with(|config, route| {
            config.walking_pace = Speed::kmh(18);
            route.signal = None;
        });
        let levels_afresh = Input::Levels(high(&[input::WHEEL_A, input::WHEEL_B]));
        system.drive(5, 20).input(Board::Wheel, levels_afresh);
        system.run(13_000).press_override().pulse(pulses, 100);
        assert_eq!(
            system.run(lasts - pulses * 100 - 100).reason(),
            Reason::None
        );
        assert_eq!(system.run(100).reason(), Reason::OdometerFault);
    }
}

#[test]
fn a_low_limit_is_guarded_by_a_margin_that_suits_it() {
    let railway =
        Railway::unsignalled().with_train(|config, _| config.walking_pace = Speed::kmh(6));
    let mut system = System::ready_on(railway);
    assert_eq!(system.drive(3, 50).lamps(), "walking");
    assert_eq!(system.drive(3, 41).lamps(), "alarm walking");
    assert_eq!(system.drive(3, 40).reason(), Reason::Overspeed);
}

/// A train whose second wheel sensor is like its first.
fn with_two_wheels() -> System {
    let mut railway = Railway::unsignalled();
    railway.wheel.odometer.as_mut().unwrap().second = Some(SecondWheelConfig {
        pulse: railway.klv.pulse,
        error: railway.klv.odometer_error,
    });
    System::ready_on(railway)
}

#[test]
fn a_train_whose_two_wheels_agree_is_not_braked() {
    let mut system = with_two_wheels();
    for _ in 0..50 {
        system.pulse(1, 50).pulse_second_wheel(1, 0);
    }
    assert_eq!(system.run(200).reason(), Reason::None);
}

#[test]
fn a_wheel_sensor_that_died_at_a_stop_is_found_by_the_second() {
    assert_eq!(
        with_two_wheels()
            .pulse_second_wheel(3, 50)
            .run(200)
            .reason(),
        Reason::OdometerFault
    );
}

#[test]
fn a_dead_second_wheel_sensor_is_found_by_the_first() {
    assert_eq!(
        with_two_wheels().pulse(3, 50).run(200).reason(),
        Reason::OdometerFault
    );
}

#[test]
fn doors_stay_locked_on_a_standstill_that_the_second_wheel_denies() {
    let mut system = with_two_wheels();
    system
        .pulse_second_wheel(3, 50)
        .stand()
        .press(Board::Doors, input::OPEN_BUTTON)
        .run(2_000);
    assert!(!system.output(Board::Doors, output::DOORS_OPEN));
}

#[test]
fn a_body_that_rocks_with_its_doors_open_does_not_latch_the_brake() {
    for (pulses, lamps) in [
        (3, "walking"),
        (-3, "walking"),
        (4, "brake walking"),
        (-4, "brake walking"),
    ] {
        let mut system = System::unsignalled();
        system
            .drive(1, 50)
            .stand()
            .set(Board::Doors, input::DOORS_CLOSED, false)
            .run(100);
        assert_eq!(system.pulse(pulses, 0).run(300).lamps(), lamps);
    }
}

#[test]
fn with_no_override_button_a_release_begins_the_trial_of_a_doubtful_odometer() {
    let railway = Railway::unsignalled().with_train(|config, _| config.has_override = false);
    let mut system = System::ready_on(railway);
    assert_eq!(
        system.tag(1).tag(2).run(13_000).release().reason(),
        Reason::None
    );
}
