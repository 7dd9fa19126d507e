//! A train and its signal, which stands 70 m beyond the last beacon.

use railcan_control::pins::input;
use railcan_control::track::{Direction, Place};
use railcan_protocol::message::{Mode, Policy, Reason};
use railcan_protocol::units::{Distance, Speed};

use crate::railway::{Board, m};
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
        assert_eq!(system.cut_off(Board::Crossing).run(2_600).reason(), reason);
    }
}

#[test]
fn the_odometers_error_delays_the_keeping_of_a_go() {
    for (metres, reason) in [(72, Reason::SignalPassed), (73, Reason::None)] {
        let mut system = before_a_go(System::located());
        system.drive(metres, 20).run(300);
        assert_eq!(system.cut_off(Board::Crossing).run(2_600).reason(), reason);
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

/// At a go, and so near the signal that the brake comes on if the go ends.
fn close_to_a_go(system: System) -> System {
    let mut system = before_a_go(system);
    system.drive(69, 20).run(300);
    system
}

#[test]
fn a_go_does_not_outlast_a_gap_for_a_train_that_the_crossing_may_not_have_seen() {
    let unseen = System::located_with(|_, route| route.seen_from = m(-30));
    let mut system = close_to_a_go(unseen);
    assert_eq!(system.reason(), Reason::None);
    assert_ne!(system.gap_in_the_link(1_000).reason(), Reason::None);
}

#[test]
fn a_short_gap_in_the_link_does_not_brake_a_train_that_holds_a_go() {
    let mut system = close_to_a_go(System::located());
    assert_eq!(
        system.gap_in_the_link(1_000).run(5_000).reason(),
        Reason::None
    );
}

#[test]
fn a_go_outlasts_the_links_timeout_by_the_time_that_it_carries() {
    let mut system = close_to_a_go(System::located());
    assert_eq!(
        system.cut_off(Board::Crossing).run(2_200).reason(),
        Reason::None
    );
    assert_eq!(system.run(400).reason(), Reason::SignalPassed);
}

#[test]
fn a_halt_that_is_heard_ends_a_go_at_once() {
    let mut system = close_to_a_go(System::located());
    assert_eq!(
        system.select_policy(Policy::AllHalt).run(30).reason(),
        Reason::SignalPassed
    );
}

#[test]
fn a_train_that_has_stalled_remembers_no_go() {
    let mut system = before_a_go(System::located());
    assert_eq!(system.stand().brake().target.as_kmh(), 50);
    system.cut_off(Board::Crossing).hang(Board::Klv, 400).run(1);
    assert_eq!(system.brake().target, Speed::ZERO);
}

/// Standing 32 m before the road's edge, on override.
fn on_override() -> System {
    let mut system = before_a_halt(System::located_exactly());
    system
        .drive(58, 100)
        .stand()
        .press_override()
        .drive(6, 100)
        .stand();
    system
}

#[test]
fn a_train_on_override_asks_for_the_road_from_the_asking_distance() {
    let mut system = on_override();
    assert!(!system.pulse(8, 100).run(200).asks_for_the_road());
    assert!(system.pulse(1, 100).run(200).asks_for_the_road());
}

#[test]
fn a_train_on_override_must_stop_short_of_the_road_until_that_is_held() {
    let mut system = on_override();
    assert_eq!(system.cab().distance, Distance::mm(30_900));
    assert_eq!(system.drive(18, 20).reason(), Reason::SignalAhead);
}

#[test]
fn a_train_on_override_crosses_once_the_road_is_held() {
    let mut system = on_override();
    assert_eq!(
        system.drive(2, 100).run(9_000).drive(40, 20).reason(),
        Reason::None
    );
}

#[test]
fn a_train_stops_asking_once_its_head_is_surely_on_the_road() {
    let mut system = on_override();
    assert!(
        system
            .drive(2, 100)
            .run(9_000)
            .pulse(310, 20)
            .run(200)
            .asks_for_the_road()
    );
    assert!(!system.pulse(1, 20).run(200).asks_for_the_road());
}

#[test]
fn a_parked_train_stops_asking_until_its_driver_presses_a_button() {
    for button in [input::RELEASE, input::OVERRIDE] {
        let mut system = on_override();
        assert!(system.drive(2, 100).stand().run(89_000).asks_for_the_road());
        assert!(!system.run(1_000).asks_for_the_road());
        assert!(system.press(Board::Klv, button).asks_for_the_road());
    }
}

#[test]
fn a_driver_who_insists_may_cross_while_the_crossing_is_not_heard() {
    let mut system = on_override();
    system
        .cut_off(Board::Crossing)
        .run(1_000)
        .hold(Board::Klv, input::OVERRIDE);
    assert_eq!(system.drive(40, 20).reason(), Reason::None);
}

#[test]
fn a_second_press_does_not_take_over_from_a_crossing_that_can_answer() {
    assert_eq!(
        on_override().press_override().drive(18, 20).reason(),
        Reason::SignalAhead
    );
}

/// The train has passed its signal at go by 5 m, and the go has ended.
fn past_a_go_that_has_ended() -> System {
    let mut system = before_a_go(System::located_exactly());
    system.drive(75, 20).select_policy(Policy::AllHalt).run(100);
    system
}

#[test]
fn a_train_that_passed_at_go_runs_on_without_asking() {
    let mut system = past_a_go_that_has_ended();
    assert!(!system.asks_for_the_road());
    assert_eq!(system.drive(30, 20).reason(), Reason::None);
}

#[test]
fn a_train_that_has_stood_beyond_its_signal_with_no_go_needs_the_road_held() {
    let mut system = past_a_go_that_has_ended();
    assert!(system.stand().asks_for_the_road());
    system.cut_off(Board::Crossing).run(600);
    assert_eq!(system.drive(18, 50).reason(), Reason::SignalAhead);
}

#[test]
fn a_train_that_has_stood_beyond_its_signal_goes_on_once_the_road_is_held() {
    let mut system = past_a_go_that_has_ended();
    assert_eq!(system.run(4_000).drive(30, 20).reason(), Reason::None);
}

#[test]
fn the_override_counts_only_at_a_standstill() {
    let mut system = before_a_halt(System::located());
    assert_eq!(system.drive(5, 20).press_override().mode(), Mode::Full);
}

#[test]
fn an_override_in_reverse_gives_no_leave_to_pass_the_signal() {
    let mut system = before_a_halt(System::located());
    system
        .stand()
        .select_reverse()
        .press_override()
        .select_forward();
    assert_eq!(system.run(100).mode(), Mode::Full);
}
