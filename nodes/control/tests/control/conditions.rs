//! Signals that depend on inputs, and the outputs for other equipment.

use railcan_control::crossing::{CrossingConfig, TrackConfig};
use railcan_control::pins::{input, output};
use railcan_control::track::Direction::{Down, Up};
use railcan_control::track::Place::{HighInner, HighOuter, LowInner, LowOuter};
use railcan_control::track::{ConditionId, Detection};
use railcan_protocol::message::RoadState;

use crate::lineside::Lineside;
use crate::railway::{Board, Railway, TRACK};
use crate::system::System;

/// The first and the last that a site can have.
fn lever() -> ConditionId {
    ConditionId::all().next().unwrap()
}

fn points() -> ConditionId {
    ConditionId::all().last().unwrap()
}

/// Only the up signal has conditions.
fn add_conditions(track: &mut TrackConfig) {
    track.signals.down = track.signals.up;
    track.conditions.up.insert(lever());
    track.conditions.up.insert(points());
}

fn config() -> CrossingConfig<'static> {
    let railway = Railway::with(Detection::TrackCircuits);
    railway.with_track(add_conditions).crossing
}

/// The road is open, the points lie right, and the lever is not pulled.
fn open() -> Lineside {
    let mut lineside = Lineside::open_with(add_conditions);
    lineside.set_condition(points(), true);
    lineside
}

fn at_go() -> Lineside {
    let mut lineside = open();
    lineside.set_condition(lever(), true).run(200);
    assert!(lineside.show("#...").run(4_000).go(Up));
    lineside
}

#[test]
fn a_signal_with_conditions_starts_at_halt() {
    assert!(!Lineside::start(config(), "#...").run(20_000).go(Up));
}

#[test]
fn a_signal_needs_every_one_of_its_conditions() {
    for condition in [lever(), points()] {
        assert!(!at_go().set_condition(condition, false).go(Up));
    }
}

#[test]
fn the_track_reports_a_low_condition_until_all_are_high() {
    let mut system = System::ready_on(Railway::standard().with_track(add_conditions));
    for condition in [lever(), points()] {
        assert!(system.has_a_low_condition());
        system
            .set(Board::Crossing, input::condition(condition), true)
            .run(200);
    }
    assert!(!system.has_a_low_condition());
}

#[test]
fn the_other_signal_needs_none_of_them() {
    assert!(open().show("...#").run(4_000).go(Down));
}

#[test]
fn conditions_permit_only_once_they_have_settled() {
    let mut lineside = at_go();
    lineside.set_condition(lever(), false);
    assert!(!lineside.set_condition(lever(), true).run(199).go(Up));
    assert!(lineside.run(1).go(Up));
}

#[test]
fn a_bounce_begins_the_settling_anew() {
    let mut lineside = at_go();
    for _ in 0..3 {
        lineside.set_condition(lever(), false);
        assert!(!lineside.set_condition(lever(), true).run(150).go(Up));
    }
}

#[test]
fn the_road_closes_for_a_while_in_case_a_train_does_not_stop() {
    let mut lineside = open();
    assert_eq!(lineside.show("#...").run(5_900).road(), RoadState::Closed);
    assert_eq!(lineside.run(3_000).road(), RoadState::Open);
}

#[test]
fn a_train_that_has_waited_gets_its_go_once_the_road_has_closed_again() {
    let mut lineside = open();
    lineside.show("#...").run(20_000);
    assert!(!lineside.set_condition(lever(), true).run(4_100).go(Up));
    assert!(lineside.run(100).go(Up));
}

#[test]
fn a_lever_that_is_put_back_after_a_go_leaves_the_gate_locked() {
    let mut lineside = at_go();
    lineside.set_condition(lever(), false).cars_come();
    assert_eq!(lineside.run(60_000).road(), RoadState::Closed);
    assert_eq!(
        lineside.show("##.. .#.. .#.# ...# ....").run(3_000).road(),
        RoadState::Open
    );
}

#[test]
fn a_lever_that_is_put_back_before_a_go_lets_the_road_open() {
    let mut lineside = open();
    lineside.set_condition(lever(), true).run(200);
    lineside
        .show("#...")
        .run(1_000)
        .set_condition(lever(), false);
    assert_eq!(lineside.run(9_000).road(), RoadState::Open);
}

#[test]
fn a_lever_that_is_put_back_calls_no_train_on_from_the_other_end() {
    let mut lineside = at_go();
    lineside.show("#..#").set_condition(lever(), false);
    assert!(!lineside.run(20_000).go(Down));
}

#[test]
fn a_train_that_waits_for_its_lever_does_not_keep_the_other_signal_at_halt() {
    assert!(open().show("#... #..#").run(4_000).go(Down));
}

#[test]
fn a_track_is_free_only_with_nothing_in_any_section() {
    let mut lineside = Lineside::counted();
    for place in [LowOuter, LowInner, HighInner, HighOuter] {
        assert_eq!(lineside.output(output::free(TRACK)), place == LowOuter);
        lineside.pass(&[place], Up);
    }
    assert!(lineside.output(output::free(TRACK)));
    assert!(
        !lineside
            .pass(&[HighOuter], Down)
            .output(output::free(TRACK))
    );
}

#[test]
fn a_track_in_doubt_is_not_free() {
    let config = Railway::with(Detection::AxleCounters).crossing;
    let mut lineside = Lineside::start(config, "....");
    assert!(!lineside.run(9_000).output(output::free(TRACK)));
    assert!(lineside.hold_key(100).output(output::free(TRACK)));
}

#[test]
fn the_road_is_given_out_as_closed_only_after_the_whole_warning() {
    let mut lineside = Lineside::open();
    assert!(!lineside.show("#...").run(6_999).output(output::ROAD_CLOSED));
    assert!(lineside.run(1).output(output::ROAD_CLOSED));
}

#[test]
fn a_lifted_gate_is_not_given_out_as_closed() {
    let mut lineside = Lineside::open();
    lineside.show("#...").run(7_000).lift_gate(true);
    assert!(!lineside.output(output::ROAD_CLOSED));
}

#[test]
fn the_road_is_no_longer_given_out_as_closed_once_nothing_holds_it() {
    let mut lineside = Lineside::open();
    lineside.show("#...").run(7_000);
    lineside.show("##.. .#.. .#.# ...# ....");
    assert_eq!(lineside.road(), RoadState::Closed);
    assert!(!lineside.output(output::ROAD_CLOSED));
}
