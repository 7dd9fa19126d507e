//! The crossing holds the road closed for a train that has asked, and has no go.

use railcan_control::crossing::{CrossingConfig, RoadRequest};
use railcan_control::node::Node;
use railcan_control::track::Direction::Up;
use railcan_protocol::message::{Kind, Policy, RoadState};
use railcan_protocol::wire::Address;

use crate::lineside::Lineside;
use crate::railway::{Board, Railway, ms};
use crate::system::node_config;

fn promised() -> Lineside {
    let mut lineside = Lineside::open();
    assert!(
        lineside
            .ask(RoadRequest::Waiting)
            .run(7_000)
            .promise()
            .road_held
    );
    lineside
}

#[test]
fn a_request_starts_the_warning_at_once() {
    for request in [RoadRequest::Waiting, RoadRequest::Coming] {
        assert_eq!(Lineside::open().ask(request).road(), RoadState::Amber);
    }
}

#[test]
fn the_road_is_promised_once_it_has_had_its_whole_warning() {
    let mut lineside = Lineside::open();
    assert!(
        !lineside
            .ask(RoadRequest::Waiting)
            .run(6_999)
            .promise()
            .road_held
    );
    assert!(lineside.run(1).promise().road_held);
}

#[test]
fn a_promise_lasts_for_as_long_as_it_is_asked_for() {
    assert!(promised().run(60_000).promise().road_held);
}

#[test]
fn a_road_that_is_closed_for_another_reason_is_not_promised() {
    let mut lineside = Lineside::open();
    assert!(!lineside.show("...#").run(9_000).promise().road_held);
    assert!(lineside.ask(RoadRequest::Waiting).promise().road_held);
}

#[test]
fn a_promise_is_withdrawn_while_the_gate_is_lifted() {
    let mut lineside = promised();
    assert!(!lineside.lift_gate(true).run(500).promise().road_held);
    assert!(lineside.lift_gate(false).run(500).promise().road_held);
}

#[test]
fn the_road_stays_closed_after_a_request_until_the_train_must_have_stopped() {
    let mut lineside = promised();
    assert!(!lineside.ask(RoadRequest::None).promise().road_held);
    assert_eq!(lineside.run(3_999).road(), RoadState::Closed);
    assert_eq!(lineside.run(1).road(), RoadState::Raising);
}

#[test]
fn a_request_that_ends_before_its_answer_lapses_in_the_same_way() {
    let mut lineside = Lineside::open();
    lineside
        .ask(RoadRequest::Coming)
        .run(1_000)
        .ask(RoadRequest::None);
    assert_eq!(lineside.run(3_999).road(), RoadState::Closed);
    assert_eq!(lineside.run(1).road(), RoadState::Raising);
}

#[test]
fn a_request_that_comes_back_in_time_is_answered_at_once() {
    let mut lineside = promised();
    lineside.ask(RoadRequest::None).run(2_000);
    assert!(lineside.ask(RoadRequest::Waiting).promise().road_held);
}

#[test]
fn all_halt_withdraws_the_promise_to_a_train_with_no_position() {
    assert!(!promised().select(Policy::AllHalt).promise().road_held);
}

#[test]
fn all_halt_keeps_the_road_open_before_a_train_that_waits_for_its_answer() {
    let mut lineside = Lineside::open();
    lineside.select(Policy::AllHalt).ask(RoadRequest::Waiting);
    assert_eq!(lineside.run(9_000).road(), RoadState::Open);
}

#[test]
fn all_halt_still_holds_the_road_for_a_train_that_knows_its_place() {
    let mut lineside = Lineside::open();
    lineside.select(Policy::AllHalt).ask(RoadRequest::Coming);
    assert!(lineside.run(7_000).promise().road_held);
}

#[test]
fn cars_do_not_hold_a_train_back_while_a_request_keeps_the_road_closed() {
    let mut lineside = promised();
    assert!(lineside.cars_come().run(15_000).show("#...").go(Up));
}

#[test]
fn a_crossing_that_starts_keeps_any_promise_that_it_may_have_made() {
    let mut lineside = Lineside::start(Lineside::config(), "....");
    assert_eq!(lineside.run(3_999).road(), RoadState::Closed);
    assert_eq!(lineside.run(1).road(), RoadState::Raising);
}

#[test]
fn a_crossing_with_no_supervised_trains_has_made_no_promise() {
    let config = CrossingConfig {
        supervisors: Default::default(),
        ..Lineside::config()
    };
    assert_eq!(
        Lineside::start(config, "....").run(1_000).road(),
        RoadState::Raising
    );
}

#[test]
fn a_crossing_lets_in_the_frames_that_carry_requests_and_no_others_of_a_train() {
    let node = Node::new(node_config(&Railway::standard(), Board::Crossing), 1, ms(0));
    let concerns = |kind, board: Board| node.concerns(Address::new(kind, board.id()));
    assert!(concerns(Kind::Position, Board::Klv));
    assert!(concerns(Kind::Hello, Board::Klv));
    assert!(concerns(Kind::Cars, Board::Trackside));
    assert!(!concerns(Kind::Brake, Board::Klv));
    assert!(!concerns(Kind::Position, Board::Doors));
}
