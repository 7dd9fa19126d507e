//! A train with no position, on a line with signals.

use railcan_control::input::Input;
use railcan_control::pins::{Pins, input};
use railcan_protocol::message::{Mode, Policy, Reason, RoadState};
use railcan_protocol::units::{Distance, Speed};

use crate::railway::{Board, Railway, high};
use crate::system::System;

/// The train has searched as far as it may.
fn spent() -> System {
    let mut system = System::searching();
    assert_eq!(
        system.drive(40, 10).release().reason(),
        Reason::PositionLost
    );
    system
}

/// The crossing holds the road closed for the train, which is free to move.
fn covered() -> System {
    let mut system = spent();
    assert_eq!(
        system.press_override().run(9_000).release().reason(),
        Reason::None
    );
    system
}

/// The crossing does not answer, and the driver has insisted.
fn uncovered() -> System {
    let mut system = spent();
    system.cut_off(Board::Crossing).run(1_000).press_override();
    assert_eq!(
        system.hold(Board::Klv, input::OVERRIDE).release().reason(),
        Reason::None
    );
    system
}

/// The train has lost its position 6 m beyond the road, 89 m before the end of its route.
fn lost_beyond_the_road(before_the_loss: impl FnOnce(&mut System)) -> System {
    let mut system = System::located_exactly();
    system
        .run_to_the_last_beacon()
        .drive(58, 100)
        .stand()
        .press_override()
        .run(9_000);
    system.release().drive(52, 20).stand();
    before_the_loss(&mut system);
    system
        .run(100)
        .restart(Board::Wheel, Pins::LOW)
        .select_forward();
    system
}

impl System {
    /// The train may run for so many pulses and no further.
    #[track_caller]
    fn has_a_reach_of(&mut self, pulses: i64) -> &mut Self {
        assert_eq!(self.pulse(pulses - 1, 20).run(200).reason(), Reason::None);
        assert_eq!(self.pulse(1, 20).run(200).reason(), Reason::PositionLost);
        self
    }

    /// Edges of the wheel are lost under way.
    fn doubt_the_odometer(&mut self) -> &mut Self {
        self.pulse(4, 50)
            .input(Board::Wheel, Input::Levels(Pins::LOW))
            .run(200)
    }
}

#[test]
fn a_plain_release_does_not_move_a_train_with_no_position() {
    let mut system = System::counted();
    assert_eq!(system.release().release().reason(), Reason::PositionLost);
    assert_eq!(system.mode(), Mode::Unlocated);
    assert!(!system.asks_for_the_road());
}

#[test]
fn the_override_lets_it_search_at_walking_pace_and_shows_in_its_frames() {
    let system = System::searching();
    assert_eq!(system.mode(), Mode::Override);
    assert_eq!(system.limit_kmh(), 36);
}

#[test]
fn an_override_under_way_starts_no_search() {
    let mut system = System::counted();
    assert_eq!(
        system.pulse(4, 50).press_override().release().reason(),
        Reason::PositionLost
    );
}

#[test]
fn a_search_is_limited_in_distance() {
    System::searching().has_a_reach_of(400);
}

#[test]
fn a_search_ends_when_the_train_has_its_position() {
    let mut system = System::located();
    assert_eq!(system.drive(60, 10).reason(), Reason::None);
    assert_eq!(system.mode(), Mode::Full);
}

#[test]
fn a_search_ends_when_the_reverser_is_put_to_reverse() {
    assert_eq!(
        System::searching().select_reverse().run(1).reason(),
        Reason::PositionLost
    );
}

#[test]
fn a_search_ends_when_the_odometer_restarts() {
    let mut system = System::searching();
    assert_eq!(
        system.restart(Board::Wheel, Pins::LOW).release().reason(),
        Reason::PositionLost
    );
}

#[test]
fn a_search_ends_when_the_odometer_is_doubtful() {
    assert_eq!(
        System::searching().doubt_the_odometer().mode(),
        Mode::Unlocated
    );
}

#[test]
fn a_second_override_in_the_first_half_of_a_search_changes_nothing() {
    let mut system = System::searching();
    system.drive(20, 20).stand().press_override();
    assert!(!system.asks_for_the_road());
    system.has_a_reach_of(200);
}

#[test]
fn an_override_in_the_second_half_of_a_search_asks_for_the_road() {
    let mut system = System::searching();
    system.pulse(201, 20).stand().press_override();
    assert!(system.asks_for_the_road());
    assert_eq!(system.release().reason(), Reason::PositionLost);
    system.run(9_000).release().has_a_reach_of(1_000);
}

#[test]
fn the_cab_counts_down_to_the_end_of_a_search() {
    let mut system = System::searching();
    system.drive(33, 20).stand();
    assert_eq!(system.cab().distance, Distance::metres(7));
    assert_eq!(system.cab().permitted, Speed::mm_per_s(1_000));
    assert_eq!(system.brake().target, Speed::ZERO);
}

#[test]
fn the_alarm_sounds_five_seconds_before_the_end_of_a_search() {
    let mut system = System::searching();
    // The train runs at 2 m/s, and its search ends after 40 m.
    assert!(!system.drive(29, 50).brake().alarm);
    assert!(system.drive(2, 50).brake().alarm);
}

#[test]
fn after_a_search_the_override_asks_for_the_road_and_the_train_waits() {
    let mut system = spent();
    assert_eq!(
        system.press_override().release().reason(),
        Reason::PositionLost
    );
    assert_eq!(system.mode(), Mode::Override);
    assert_ne!(system.road(), RoadState::Open);
}

#[test]
fn an_override_in_reverse_asks_for_the_road_first() {
    let mut system = System::counted();
    assert_eq!(
        system.select_reverse().press_override().release().reason(),
        Reason::PositionLost
    );
    assert_eq!(
        system.run(8_000).release().drive(-5, 20).reason(),
        Reason::None
    );
}

#[test]
fn with_no_room_behind_the_signals_the_first_override_asks_for_the_road() {
    let railway = Railway::standard().with_train(|config, _| config.blind_reach = Distance::ZERO);
    let mut system = System::ready_on(railway);
    assert!(system.press_override().run(100).asks_for_the_road());
    assert_eq!(system.release().reason(), Reason::PositionLost);
}

#[test]
fn a_train_for_which_the_road_is_held_may_run_a_hundred_metres() {
    let mut system = covered();
    assert!(!system.has_a_reach_of(1_000).asks_for_the_road());
    assert_eq!(system.run(6_000).road(), RoadState::Open);
}

#[test]
fn a_train_stops_when_it_no_longer_hears_that_the_road_is_held() {
    let mut system = covered();
    assert_eq!(
        system.cut_off(Board::Crossing).run(500).reason(),
        Reason::PositionLost
    );
    assert_eq!(
        system
            .reconnect(Board::Crossing)
            .run(3_000)
            .release()
            .reason(),
        Reason::None
    );
}

#[test]
fn all_halt_stops_a_train_for_which_the_road_was_held() {
    assert_eq!(
        covered().select_policy(Policy::AllHalt).run(30).reason(),
        Reason::PositionLost
    );
}

#[test]
fn a_train_that_finds_its_position_stops_asking() {
    let mut system = covered();
    assert!(!system.tag(1).drive(20, 10).tag(2).asks_for_the_road());
}

#[test]
fn the_road_opens_again_when_a_train_that_asked_falls_silent() {
    let mut system = covered();
    assert_eq!(
        system.cut_off(Board::Klv).run(6_000).road(),
        RoadState::Closed
    );
    assert_eq!(system.run(3_000).road(), RoadState::Open);
}

#[test]
fn a_request_that_gets_no_answer_ends_after_ninety_seconds() {
    let mut system = spent();
    system.select_policy(Policy::AllHalt).press_override();
    assert!(system.run(89_900).asks_for_the_road());
    assert!(!system.run(100).asks_for_the_road());
}

#[test]
fn a_train_that_has_stood_for_ninety_seconds_gives_the_road_back() {
    for mut system in [covered(), uncovered()] {
        system.run(9_000).drive(1, 50).stand();
        assert_eq!(system.run(89_000).reason(), Reason::None);
        assert_eq!(system.run(1_000).reason(), Reason::PositionLost);
        assert!(!system.asks_for_the_road());
    }
}

#[test]
fn a_doubtful_odometer_does_not_keep_the_road_closed_for_good() {
    assert!(
        !covered()
            .doubt_the_odometer()
            .run(91_000)
            .asks_for_the_road()
    );
}

#[test]
fn a_doubtful_odometer_can_be_tried_while_the_road_is_held() {
    let mut system = System::located();
    system.doubt_the_odometer().run(13_000).press_override();
    assert_eq!(system.reason(), Reason::PositionLost);
    system.run(11_000).press_override();
    assert_eq!(system.drive(30, 50).reason(), Reason::None);
}

#[test]
fn a_driver_who_insists_may_move_a_little_way_with_no_answer() {
    let mut system = uncovered();
    assert!(system.asks_for_the_road());
    system.has_a_reach_of(400);
}

#[test]
fn a_driver_who_insists_under_way_gains_nothing() {
    let mut system = spent();
    system.cut_off(Board::Crossing).run(1_000).press_override();
    system.set(Board::Klv, input::OVERRIDE, true).pulse(12, 500);
    system.set(Board::Klv, input::OVERRIDE, false).pulse(2, 500);
    assert_eq!(system.release().reason(), Reason::PositionLost);
}

#[test]
fn a_move_with_no_answer_ends_when_the_odometer_is_doubtful() {
    assert!(!uncovered().doubt_the_odometer().asks_for_the_road());
}

#[test]
fn a_driver_who_insists_can_try_a_doubtful_odometer_with_no_answer() {
    let mut system = System::located();
    system
        .cut_off(Board::Crossing)
        .doubt_the_odometer()
        .run(13_000)
        .press_override();
    system.hold(Board::Klv, input::OVERRIDE);
    assert_eq!(system.drive(30, 50).reason(), Reason::None);
}

#[test]
fn beyond_the_road_a_search_may_go_on_to_the_end_of_the_route() {
    // The head may be 1.1 m further on, and the train needs 3.6 m to stop.
    let mut system = lost_beyond_the_road(|_| {});
    assert_eq!(system.release().reason(), Reason::PositionLost);
    system.press_override().release().has_a_reach_of(843);
}

#[test]
fn a_train_that_was_backing_beyond_the_road_searches_only_the_usual_way() {
    let mut system = lost_beyond_the_road(|system| _ = system.select_reverse());
    system.press_override().release().has_a_reach_of(400);
}

#[test]
fn with_no_override_button_a_second_release_stands_for_it() {
    let railway = Railway::standard().with_train(|config, _| config.has_override = false);
    let mut system = System::ready_on(railway);
    assert_eq!(system.reason(), Reason::PositionLost);
    assert_eq!(system.release().reason(), Reason::None);
    assert_eq!(system.mode(), Mode::Override);
}

#[test]
fn with_no_override_button_a_release_is_no_override_for_a_train_with_a_position() {
    let mut system =
        System::ready_on(Railway::standard().with_train(|config, _| config.has_override = false));
    system.release().tag(1).drive(20, 10).tag(2);
    assert_eq!(system.release().mode(), Mode::Full);
}

#[test]
fn an_override_that_is_closed_from_the_start_is_no_press() {
    let mut system = System::counted();
    system.restart(Board::Klv, high(&[input::FORWARD, input::OVERRIDE]));
    assert_eq!(system.run(6_000).release().reason(), Reason::PositionLost);
}

#[test]
fn with_no_override_button_a_release_that_bounces_is_no_override() {
    let railway = Railway::standard().with_train(|config, _| config.has_override = false);
    let mut system = System::start(railway);
    system.run(4_000).press(Board::Klv, input::RELEASE).run(900);
    assert_eq!(
        system.press(Board::Klv, input::RELEASE).reason(),
        Reason::PositionLost
    );
}

#[test]
fn a_driver_cannot_insist_against_a_crossing_that_can_answer() {
    let mut system = spent();
    system
        .select_policy(Policy::AllHalt)
        .hold(Board::Klv, input::OVERRIDE);
    assert_eq!(system.release().reason(), Reason::PositionLost);
}

#[test]
fn a_driver_may_insist_when_the_gate_has_a_fault() {
    let mut system = spent();
    system
        .press_override()
        .run(4_000)
        .set(Board::Crossing, input::GATE_DOWN, false)
        .run(1_000);
    assert_eq!(
        system.hold(Board::Klv, input::OVERRIDE).release().reason(),
        Reason::None
    );
}

#[test]
fn a_driver_who_insists_gains_at_least_ten_metres() {
    let railway = Railway::standard().with_train(|config, _| config.blind_reach = Distance::ZERO);
    let mut system = System::ready_on(railway);
    system
        .cut_off(Board::Crossing)
        .run(1_000)
        .hold(Board::Klv, input::OVERRIDE);
    system.release().has_a_reach_of(100);
}

/// With no position, on a line with no signal, where the lineside does not see a backing train.
fn on_a_one_way_line() -> System {
    let stop = Some(Distance::metres(4));
    System::ready_on(Railway::unsignalled().with_train(|_, route| route.backing_stop = stop))
}

#[test]
fn on_a_one_way_line_a_train_with_no_position_runs_forward_freely() {
    assert_eq!(on_a_one_way_line().drive(50, 20).reason(), Reason::None);
}

#[test]
fn on_a_one_way_line_a_train_with_no_position_backs_only_once_the_road_is_held() {
    let mut system = on_a_one_way_line();
    assert_eq!(
        system.select_reverse().press_override().release().reason(),
        Reason::PositionLost
    );
    assert_eq!(
        system.run(8_000).release().drive(-5, 20).reason(),
        Reason::None
    );
    assert!(!system.stand().select_forward().run(1).asks_for_the_road());
}

#[test]
fn where_the_lineside_sees_every_train_one_with_no_position_backs_freely() {
    assert_eq!(
        System::unsignalled()
            .select_reverse()
            .drive(-5, 20)
            .reason(),
        Reason::None
    );
}
