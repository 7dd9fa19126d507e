//! A train and its signal, which stands 70 m beyond the last beacon.

use railcan_control::pins::Pins;
use railcan_control::track::{Direction, Place};
use railcan_protocol::message::{Mode, Reason};
use railcan_protocol::units::Speed;

use crate::railway::Board;
use crate::system::System;

/// At the last beacon, with the signal at halt.
fn before_a_halt(mut system: System) -> System {
    system.run_to_the_last_beacon();
    system
}

/// At the last beacon, with the signal at go.
fn before_a_go(mut system: System) -> System {
    system
        .axle(Place::LowOuter, Direction::Up)
        .run_to_the_last_beacon();
    system
}

#[test]
fn a_halt_is_a_target_of_zero() {
    assert_eq!(before_a_halt(System::located()).brake().target, Speed::ZERO);
}

#[test]
fn a_train_that_creeps_up_to_a_halt_is_braked_before_it() {
    let mut system = before_a_halt(System::located());
    assert_eq!(system.drive(58, 100).reason(), Reason::None);
    assert_eq!(system.drive(5, 100).reason(), Reason::SignalAhead);
}

#[test]
fn a_train_at_rest_before_a_halt_has_no_alarm() {
    let mut system = before_a_halt(System::located());
    assert_eq!(system.drive(58, 100).lamps(), "alarm");
    assert_eq!(system.stand().lamps(), "");
}

#[test]
fn a_train_that_may_have_passed_a_halt_cannot_be_released() {
    let mut system = before_a_halt(System::located());
    assert_eq!(
        system.drive(69, 100).release().reason(),
        Reason::SignalPassed
    );
}

#[test]
fn the_override_lets_a_train_pass_a_halt_at_walking_pace() {
    let mut system = before_a_halt(System::located());
    system.drive(69, 100).stand().press_override().release();
    assert_eq!(system.reason(), Reason::None);
    assert_eq!(system.mode(), Mode::Override);
    assert_eq!(system.limit_kmh(), 36);
}

#[test]
fn an_override_ends_once_the_road_is_surely_passed() {
    let mut system = before_a_halt(System::located_exactly());
    system.stand().press_override();
    assert_eq!(system.pulse(1_050, 20).stand().mode(), Mode::Override);
    assert_eq!(system.pulse(1, 20).stand().mode(), Mode::Full);
}

#[test]
fn a_lost_position_needs_no_override_once_the_road_is_surely_passed() {
    for (pulses, reason) in [(1_050, Reason::PositionLost), (1_051, Reason::None)] {
        let mut system = before_a_halt(System::located_exactly());
        system.stand().press_override().pulse(pulses, 20).stand();
        assert_eq!(
            system.restart(Board::Wheel, Pins::LOW).release().reason(),
            reason
        );
        assert_eq!(system.mode(), Mode::Unlocated);
    }
}

#[test]
fn a_train_passes_a_go_unbraked() {
    assert_eq!(
        before_a_go(System::located()).drive(73, 20).reason(),
        Reason::None
    );
}

#[test]
fn a_go_is_kept_once_the_signal_is_surely_passed() {
    for (pulses, reason) in [(711, Reason::SignalPassed), (712, Reason::None)] {
        let mut system = before_a_go(System::located_exactly());
        system.pulse(pulses, 20).run(300);
        assert_eq!(system.cut_off(Board::Crossing).run(600).reason(), reason);
    }
}

#[test]
fn the_odometers_error_delays_the_keeping_of_a_go() {
    for (metres, reason) in [(72, Reason::SignalPassed), (73, Reason::None)] {
        let mut system = before_a_go(System::located());
        system.drive(metres, 20).run(300);
        assert_eq!(system.cut_off(Board::Crossing).run(600).reason(), reason);
    }
}

#[test]
fn a_train_that_backs_behind_its_signal_needs_a_new_go() {
    let mut system = before_a_go(System::located());
    system
        .drive(75, 20)
        .run(300)
        .cut_off(Board::Crossing)
        .stand();
    system
        .select_reverse()
        .drive(-30, 20)
        .stand()
        .select_forward();
    assert_eq!(system.reason(), Reason::None);
    assert_eq!(system.drive(22, 20).reason(), Reason::SignalAhead);
}
