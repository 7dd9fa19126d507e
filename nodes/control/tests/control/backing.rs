//! A train that backs towards the road, where the lineside would not close it in time.
//!
//! It is 20 m long. The road's edge is at 4 m, and its tail must stop at 30 m.

use railcan_control::klv::Tag;
use railcan_control::pins::input;
use railcan_protocol::message::{Mode, Reason, RoadState};
use railcan_protocol::units::{Distance, Ratio, Speed};

use crate::map::TestRoute;
use crate::railway::{Board, leak, m};
use crate::system::System;

/// A place is known to the tag's accuracy and one pulse.
const UNCERTAINTY: Distance = Distance::mm(1_100);

/// Located with its tail at the road's middle, by tags that have been moved there.
fn beyond_the_road(change: impl FnOnce(&mut TestRoute)) -> System {
    System::located_with(|config, route| {
        config.tags = leak(config.tags.iter().map(|&tag| Tag {
            at: tag.at + m(900),
            ..tag
        }));
        route.marks.clear();
        route.zones.clear();
        route.end = m(999);
        route.backing_stop = Some(m(30));
        change(route);
    })
}

/// Standing in reverse, with its tail so many pulses beyond the road's middle.
fn reversing(pulses: i64, backing_stop: Option<Distance>) -> System {
    let mut system = beyond_the_road(|route| route.backing_stop = backing_stop);
    system.pulse(pulses, 10).stand().select_reverse().run(100);
    system
}

fn with_its_tail_at(metres: i64) -> System {
    reversing(metres * 10, Some(m(30)))
}

/// The same with a crossing that does not answer.
fn unanswered_at(metres: i64) -> System {
    let mut system = with_its_tail_at(metres);
    system.cut_off(Board::Crossing);
    system
}

#[test]
fn the_cab_shows_the_room_behind_the_tail() {
    let system = with_its_tail_at(90);
    assert_eq!(system.brake().target, Speed::ZERO);
    assert_eq!(system.cab().distance, m(60) - UNCERTAINTY);
}

#[test]
fn a_train_asks_for_the_road_from_the_asking_distance() {
    let mut system = with_its_tail_at(90);
    assert!(!system.pulse(-288, 50).run(200).asks_for_the_road());
    assert!(system.pulse(-1, 50).run(200).asks_for_the_road());
    assert_ne!(system.run(1_000).road(), RoadState::Open);
}

#[test]
fn a_train_that_goes_forward_again_stops_asking() {
    let mut system = with_its_tail_at(50);
    assert!(system.asks_for_the_road());
    assert!(!system.select_forward().run(1).asks_for_the_road());
}

#[test]
fn a_train_is_braked_short_of_its_stop_while_the_road_is_not_held() {
    let mut system = unanswered_at(50);
    assert_eq!(system.drive(-12, 100).reason(), Reason::None);
    assert_eq!(system.drive(-2, 100).reason(), Reason::SignalAhead);
}

#[test]
fn a_train_backs_over_the_road_once_that_is_held() {
    let mut system = with_its_tail_at(50);
    assert_eq!(system.run(9_000).drive(-47, 20).reason(), Reason::None);
    assert_eq!(system.mode(), Mode::Reverse);
}

#[test]
fn a_train_is_braked_when_the_road_is_no_longer_held() {
    let mut system = with_its_tail_at(50);
    system.run(9_000).drive(-42, 20).cut_off(Board::Crossing);
    assert_eq!(system.drive(-1, 100).reason(), Reason::SignalAhead);
}

#[test]
fn a_tail_that_is_surely_past_its_stop_has_the_roads_edge_for_one() {
    assert_eq!(reversing(289, Some(m(30))).cab().distance, Distance::ZERO);
    assert_eq!(
        reversing(288, Some(m(30))).cab().distance,
        Distance::mm(23_700)
    );
}

#[test]
fn a_tail_that_is_surely_on_the_road_has_nothing_to_stop_for() {
    assert_eq!(reversing(29, Some(m(30))).reason(), Reason::SignalPassed);
    let system = reversing(28, Some(m(30)));
    assert_eq!(system.reason(), Reason::None);
    assert!(!system.asks_for_the_road());
}

#[test]
fn where_the_lineside_closes_the_road_in_time_a_train_backs_without_asking() {
    let mut system = reversing(200, None);
    assert_eq!(system.drive(-15, 20).reason(), Reason::None);
    assert!(!system.asks_for_the_road());
}

#[test]
fn a_driver_who_gets_no_answer_can_back_on_override() {
    let mut system = unanswered_at(50);
    system.run(1_000).hold(Board::Klv, input::OVERRIDE);
    assert_eq!(system.drive(-45, 20).reason(), Reason::None);
    assert!(system.asks_for_the_road());
}

#[test]
fn an_override_for_backing_ends_when_the_reverser_leaves_reverse() {
    let mut system = unanswered_at(50);
    system.run(1_000).hold(Board::Klv, input::OVERRIDE);
    system.select_forward().run(100).select_reverse();
    assert_eq!(system.drive(-15, 100).reason(), Reason::SignalAhead);
}

#[test]
fn a_line_that_climbs_away_from_the_road_brakes_a_backing_train_sooner() {
    let permitted = |percent| {
        let mut system = beyond_the_road(|route| route.gradient = Ratio::percent(percent));
        system
            .drive(90, 10)
            .stand()
            .select_reverse()
            .run(100)
            .cab()
            .permitted
    };
    assert!(permitted(5) < permitted(0));
    assert_eq!(permitted(-5), permitted(0));
}
