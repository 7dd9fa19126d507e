//! A sensor node with no wheel connected, which reports a standstill whatever the train does.

use railcan_control::pins::{Pins, input, output};
use railcan_protocol::message::Reason;
use railcan_protocol::units::Ratio;

use crate::railway::{Board, Railway, m};
use crate::system::System;

/// The train can reach its walking pace of 36 km/h in 10 s, and has then run 50 m.
fn unsignalled(wheel_test: bool) -> Railway {
    let mut railway = Railway::unsignalled();
    railway.klv.wheel_test = wheel_test;
    railway
}

fn released_after_a_restart() -> System {
    let mut system = System::ready_on(unsignalled(false));
    system.restart(Board::Wheel, Pins::LOW).release();
    assert_eq!(system.reason(), Reason::None);
    system
}

/// The train last reported 36 km/h, from which its brake may need 7.55 s.
fn restarted_under_way() -> System {
    let mut system = System::located();
    system.drive(4, 10).restart(Board::Wheel, Pins::LOW);
    system
}

#[test]
fn a_restarted_node_must_give_pulses_before_the_train_could_pass_walking_pace() {
    let mut system = released_after_a_restart();
    assert_eq!(system.run(9_900).reason(), Reason::None);
    assert_eq!(system.run(200).reason(), Reason::OdometerFault);
    assert_eq!(system.release().reason(), Reason::OdometerFault);
}

#[test]
fn two_pulses_prove_the_wheel_and_one_does_not() {
    for (pulses, reason) in [
        (1, Reason::OdometerFault),
        (2, Reason::None),
        (-2, Reason::None),
    ] {
        let mut system = released_after_a_restart();
        assert_eq!(system.pulse(pulses, 300).run(20_000).reason(), reason);
    }
}

#[test]
fn a_train_in_neutral_is_tested_too_since_it_can_roll() {
    let mut system = System::ready_on(unsignalled(false));
    system.set(Board::Klv, input::FORWARD, false);
    system
        .restart(Board::Wheel, Pins::LOW)
        .run(60_000)
        .release();
    assert_eq!(system.run(9_900).reason(), Reason::None);
    assert_eq!(system.run(200).reason(), Reason::OdometerFault);
}

#[test]
fn a_gradient_either_way_shortens_the_time() {
    for percent in [10, -10] {
        let railway =
            unsignalled(false).with_train(|_, route| route.gradient = Ratio::percent(percent));
        let mut system = System::ready_on(railway);
        system.restart(Board::Wheel, Pins::LOW).release();
        assert_eq!(system.run(4_900).reason(), Reason::None);
        assert_eq!(system.run(300).reason(), Reason::OdometerFault);
    }
}

#[test]
fn a_wheel_that_has_failed_its_test_proves_itself_on_trial() {
    let mut system = released_after_a_restart();
    system.run(30_000).press_override().pulse(10, 200);
    assert_eq!(system.run(20_000).reason(), Reason::None);
}

#[test]
fn a_train_that_is_switched_on_is_tested_only_if_its_site_says_so() {
    for (wheel_test, reason) in [(false, Reason::None), (true, Reason::OdometerFault)] {
        let mut system = System::ready_on(unsignalled(wheel_test));
        assert_eq!(system.run(4_000).reason(), reason);
    }
}

#[test]
fn a_train_with_little_room_has_less_time() {
    let mut railway = Railway::standard();
    railway.klv.wheel_test = true;
    railway.klv.blind_reach = m(8);
    let mut system = System::searching_on(railway);
    assert_eq!(system.run(3_800).reason(), Reason::None);
    assert_eq!(system.run(400).reason(), Reason::OdometerFault);
}

#[test]
fn a_standstill_so_soon_after_a_restart_under_way_releases_no_brake() {
    let mut system = restarted_under_way();
    system.run(3_500);
    assert_eq!(system.release().reason(), Reason::OdometerSilent);
    assert_eq!(system.release().reason(), Reason::PositionLost);
}

#[test]
fn it_opens_no_doors_either() {
    let mut system = restarted_under_way();
    system
        .run(2_000)
        .press(Board::Doors, input::OPEN_BUTTON)
        .run(2_000);
    assert!(!system.output(Board::Doors, output::DOORS_OPEN));
    system
        .run(2_000)
        .press(Board::Doors, input::OPEN_BUTTON)
        .run(2_000);
    assert!(system.output(Board::Doors, output::DOORS_OPEN));
}

#[test]
fn a_wheel_that_has_turned_since_the_restart_shows_the_standstill_at_once() {
    let mut system = restarted_under_way();
    system.pulse(8, 150).stand();
    system.press(Board::Doors, input::OPEN_BUTTON).run(1_500);
    assert!(system.output(Board::Doors, output::DOORS_OPEN));
}
