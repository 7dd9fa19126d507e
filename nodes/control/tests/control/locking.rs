//! When a signal shows go, and how long the gate stays locked for a train that it may not hold.

use railcan_control::crossing::{TrackConfig, Vanishing};
use railcan_control::track::Direction::{Down, Up};
use railcan_control::track::Place::{HighInner, HighOuter, LowInner, LowOuter};
use railcan_control::track::{PerDirection, PerPlace};
use railcan_protocol::message::{Alarm, Policy, RoadState, TrackState};
use railcan_protocol::units::Duration;

use crate::lineside::Lineside;

fn both_signals(track: &mut TrackConfig) {
    track.signals.down = track.signals.up;
}

/// An up train has its go.
fn at_go() -> Lineside {
    let mut lineside = Lineside::open();
    assert!(lineside.show("#...").run(4_000).go(Up));
    lineside
}

/// An up train's go has kept cars waiting for twice `max_wait`.
fn with_cars_overdue() -> Lineside {
    let mut lineside = Lineside::counted();
    assert!(
        lineside
            .cars_come()
            .pass(&[LowOuter], Up)
            .run(21_000)
            .go(Up)
    );
    lineside
}

/// That train has entered the island, with a second behind it, and the go has been handed over.
fn handed_over() -> Lineside {
    let mut lineside = with_cars_overdue();
    assert!(!lineside.pass(&[LowOuter, LowInner], Up).run(2_000).go(Up));
    lineside
}

#[test]
fn a_go_carries_the_time_for_which_it_may_be_remembered() {
    assert_eq!(at_go().promise().go_lasts, Duration::secs(2));
    assert_eq!(Lineside::open().promise().go_lasts, Duration::ZERO);
}

#[test]
fn a_go_falls_to_halt_while_the_gate_is_lifted_and_comes_back() {
    let mut lineside = at_go();
    assert!(!lineside.lift_gate(true).run(500).go(Up));
    assert!(lineside.lift_gate(false).run(500).go(Up));
}

#[test]
fn a_withdrawn_go_locks_the_gate_until_its_train_has_passed() {
    let mut lineside = at_go();
    assert!(!lineside.select(Policy::AllHalt).go(Up));
    assert_eq!(lineside.run(60_000).track(), TrackState::Locked);
    assert_eq!(lineside.road(), RoadState::Closed);
    assert_eq!(
        lineside.show("##.. .#.# ...# ....").run(1_500).road(),
        RoadState::Open
    );
}

#[test]
fn a_train_that_must_be_passed_does_not_wait_for_cars() {
    let mut lineside = at_go();
    lineside.cars_come().select(Policy::AllHalt).run(1_000);
    assert!(lineside.select(Policy::CarsFirst).go(Up));
}

#[test]
fn a_train_that_meets_all_halt_locks_the_gate_for_a_time() {
    let mut lineside = Lineside::open();
    lineside.select(Policy::AllHalt).run(1_000).show("#...");
    assert_eq!(lineside.run(5_999).track(), TrackState::Locked);
    assert_eq!(lineside.road(), RoadState::Closed);
    assert_eq!(lineside.run(1).track(), TrackState::Waiting);
    assert_eq!(lineside.run(1_500).road(), RoadState::Open);
}

#[test]
fn all_halt_before_the_go_locks_the_gate_for_a_time_from_then() {
    let mut lineside = Lineside::open();
    lineside.show("#...").run(3_000).select(Policy::AllHalt);
    assert_eq!(lineside.run(5_999).track(), TrackState::Locked);
    assert_eq!(lineside.run(1).track(), TrackState::Waiting);
}

#[test]
fn all_halt_locks_nothing_for_a_train_that_was_waiting_already() {
    let mut lineside = Lineside::open();
    lineside
        .select(Policy::CarsFirst)
        .cars_come()
        .show("#...")
        .run(9_000);
    assert_eq!(
        lineside.select(Policy::AllHalt).run(100).road(),
        RoadState::Open
    );
}

#[test]
fn a_lock_ends_when_its_train_has_backed_out() {
    let mut lineside = Lineside::open_with(|track| track.layout.vanishing = Vanishing::Believed);
    lineside.show("#...").run(4_000).select(Policy::AllHalt);
    assert_eq!(lineside.show("....").run(1_500).road(), RoadState::Open);
}

#[test]
fn a_train_that_leaves_past_a_signal_and_turns_round_may_be_beyond_it() {
    let mut lineside = Lineside::open();
    lineside
        .select(Policy::AllHalt)
        .show("...# .#.# ##.. #...")
        .run(1_000);
    assert_eq!(
        lineside.show("???? #...").run(60_000).track(),
        TrackState::Locked
    );
}

#[test]
fn a_doubt_puts_the_signal_to_halt_and_locks_the_gate_for_a_waiting_train() {
    let mut lineside = Lineside::open();
    lineside.select(Policy::AllHalt).show("#...").run(9_000);
    assert_eq!(
        lineside.show("???? #...").run(60_000).track(),
        TrackState::Locked
    );
    assert!(!at_go().show("????").go(Up));
}

#[test]
fn a_departing_train_gets_no_go_from_the_signal_behind_it() {
    let mut lineside = Lineside::open_with(both_signals);
    lineside.show("#...").run(4_000).show("##.. .#.# ...#");
    assert_eq!(lineside.run(5_000).promise().report.go, 0);
}

#[test]
fn of_two_trains_from_opposite_ends_only_the_first_gets_a_go() {
    for (first, picture) in [(Up, "#..."), (Down, "...#")] {
        let mut lineside = Lineside::open_with(both_signals);
        assert!(lineside.show(picture).show("#..#").run(9_000).go(first));
        assert!(!lineside.go(first.opposite()));
    }
}

#[test]
fn cars_never_take_a_go_from_a_train_that_may_stand_beyond_its_signal() {
    let mut lineside = with_cars_overdue();
    assert!(lineside.run(60_000).go(Up));
}

#[test]
fn a_go_is_not_handed_over_before_the_cars_have_waited_for_twice_max_wait() {
    let mut lineside = Lineside::counted();
    lineside.cars_come().pass(&[LowOuter], Up).run(15_000);
    assert!(lineside.pass(&[LowInner], Up).run(2_500).go(Up));
}

#[test]
fn a_go_is_handed_over_two_seconds_after_a_train_has_entered_the_island() {
    let mut lineside = with_cars_overdue();
    assert!(lineside.pass(&[LowInner], Up).run(1_999).go(Up));
    assert!(!lineside.run(1).go(Up));
}

#[test]
fn a_go_is_never_handed_over_on_circuits_which_cannot_see_a_train_back_off() {
    let mut lineside = Lineside::open();
    assert!(
        lineside
            .cars_come()
            .show("#...")
            .run(21_000)
            .show("##..")
            .run(2_500)
            .go(Up)
    );
}

#[test]
fn a_go_is_not_handed_over_once_the_next_train_could_be_at_the_signal() {
    for (on_island, go) in [(2_900, false), (3_000, true)] {
        let mut lineside = Lineside::counted();
        lineside
            .cars_come()
            .pass(&[LowOuter], Up)
            .run(20_100 - on_island);
        assert_eq!(lineside.pass(&[LowInner], Up).run(5_000).go(Up), go);
    }
}

#[test]
fn after_a_hand_over_the_cars_get_their_turn_once_the_next_train_must_have_stopped() {
    let mut lineside = handed_over();
    assert_eq!(
        lineside
            .pass(&[HighInner, HighOuter], Up)
            .run(5_999)
            .track(),
        TrackState::Locked
    );
    assert_eq!(lineside.run(1_500).road(), RoadState::Open);
    assert!(lineside.run(8_000).go(Up));
}

#[test]
fn a_train_that_backs_off_the_island_after_a_hand_over_keeps_the_gate_locked() {
    let mut lineside = handed_over();
    assert_eq!(
        lineside.pass(&[LowInner], Down).run(8_000).road(),
        RoadState::Closed
    );
    assert!(lineside.go(Up));
}

#[test]
fn a_site_may_close_the_road_for_a_train_at_a_halt() {
    let mut lineside = Lineside::open_with(|track| track.close_at_halt = true);
    lineside.select(Policy::AllHalt).show("#...");
    assert_eq!(lineside.run(60_000).road(), RoadState::Closed);
    assert!(!lineside.go(Up));
}

#[test]
fn where_the_road_closes_at_a_halt_no_train_waits_for_cars() {
    let mut lineside = Lineside::open_with(|track| track.close_at_halt = true);
    assert!(
        lineside
            .select(Policy::CarsFirst)
            .cars_come()
            .show("#...")
            .run(4_000)
            .go(Up)
    );
}

#[test]
fn a_signal_with_no_approach_behind_it_serves_a_train_on_the_island_before_any_car() {
    for direction in [Up, Down] {
        let places = [LowInner, direction.exit().outer()];
        let mut lineside = Lineside::open_with(|track| {
            track.layout.has_sensor = PerPlace::from_fn(|place| places.contains(&place));
            track.signals = PerDirection::from_fn(|_| track.signals.up);
        });
        lineside.select(Policy::CarsFirst).cars_come().show(".#..");
        assert!(!lineside.run(3_999).go(direction));
        assert!(lineside.run(1).go(direction));
        assert!(!lineside.go(direction.opposite()));
    }
}

#[test]
fn a_go_is_not_handed_over_for_one_axle_on_the_island() {
    let mut lineside = with_cars_overdue();
    assert!(lineside.pass_axles(1, &[LowInner], Up).run(2_500).go(Up));
}

#[test]
fn a_locked_signal_does_not_hide_that_the_other_one_serves_a_train() {
    let mut lineside = Lineside::open_with(both_signals);
    assert!(lineside.show("...#").run(4_000).go(Down));
    assert!(lineside.show("???? #..#").run(4_000).go(Up));
    assert_eq!(lineside.track(), TrackState::Approaching);
}

#[test]
fn a_train_that_faces_another_keeps_the_gate_locked_when_that_one_vanishes() {
    let mut lineside = Lineside::open_with(|track| {
        both_signals(track);
        track.layout.vanishing = Vanishing::Believed;
    });
    assert!(lineside.show("...#").run(4_000).go(Down));
    lineside.show("#..#").run(1_000).select(Policy::AllHalt);
    assert_eq!(lineside.show("#...").run(60_000).road(), RoadState::Closed);
}

#[test]
fn the_controller_tells_whether_a_reset_awaits_its_sweep() {
    let mut lineside = Lineside::counted();
    assert!(!lineside.pass(&[LowOuter], Up).run(20_000).awaits_sweep());
    assert!(lineside.hold_key(100).awaits_sweep());
}

#[test]
fn a_train_that_stops_as_it_leaves_may_be_inside_the_signal_and_so_keeps_the_gate_locked() {
    let mut lineside = Lineside::counted();
    lineside.pass(&[HighOuter, HighInner, LowInner], Down);
    lineside.select(Policy::AllHalt);
    assert_eq!(lineside.run(60_000).road(), RoadState::Closed);
}

#[test]
fn a_road_that_stays_closed_for_max_closed_gives_an_alarm() {
    let mut lineside = Lineside::open();
    lineside.show("#...");
    assert_eq!(lineside.run(98_999).promise().report.alarm, Alarm::None);
    assert_eq!(lineside.run(1).promise().report.alarm, Alarm::ClosedTooLong);
}

#[test]
fn a_go_is_not_handed_over_for_a_train_that_enters_the_island_from_the_other_end() {
    let mut lineside = with_cars_overdue();
    let opposing = lineside.pass(&[HighOuter, HighInner], Down);
    assert!(opposing.run(2_500).go(Up));
}
