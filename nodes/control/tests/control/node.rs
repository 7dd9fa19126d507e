//! What every node does: heartbeat, stalls and pins.

use railcan_control::input::Input;
use railcan_control::node::Node;
use railcan_control::pins::{Pin, Pins, input, output};
use railcan_control::track::{Channel, Direction, SensorId, SignalId, TrackId};
use railcan_protocol::field::Words;
use railcan_protocol::message::{Health, Kind, Policy, RoadState};
use railcan_protocol::wire::Address;

use crate::railway::{Board, Railway, TRACK, high, leak, ms};
use crate::system::{System, node_config};

fn health(system: &System) -> Health {
    system.state(Board::Doors)
}

/// A door node with no peers, so that only the heartbeat and its health ask for steps. It has taken
/// its first at zero.
fn lone_node() -> Node<'static> {
    let mut config = node_config(&Railway::standard(), Board::Doors);
    config.link.sends = leak([Address::new(Kind::Health, Board::Doors.id())]);
    config.link.needs = &[];
    let mut node = Node::new(config, 1, ms(0));
    assert_eq!(node.step(ms(0), drop, |_| true), ms(20));
    node
}

fn health_after_a_step_at(millis: i64) -> Health {
    let mut node = lone_node();
    _ = node.step(ms(millis), drop, |_| true);
    node.link().published(Board::Doors.id()).unwrap()
}

#[test]
fn the_heartbeat_toggles_three_times_per_watchdog() {
    let mut system = System::counted();
    for _ in 0..3 {
        let before = system.output(Board::Doors, output::HEARTBEAT);
        assert_ne!(
            system.run(100).output(Board::Doors, output::HEARTBEAT),
            before
        );
    }
}

#[test]
fn the_heartbeat_asks_for_its_own_steps_and_toggles_at_no_other() {
    let mut node = lone_node();
    for (at, next, level) in [
        (20, 40, true),
        (40, 100, true),
        (99, 100, true),
        (100, 200, false),
        (150, 200, false),
    ] {
        let mut outputs = Pins::LOW;
        assert_eq!(node.step(ms(at), |pins| outputs = pins, |_| true), ms(next));
        assert_eq!(outputs.get(output::HEARTBEAT), level, "at {at} ms");
    }
}

#[test]
fn a_sound_node_reports_no_trouble() {
    let Health {
        overruns,
        stalls,
        dropped,
        missing,
        ..
    } = health(&System::counted());
    assert_eq!([overruns, stalls, dropped], [0; 3]);
    assert_eq!(missing, 0);
}

#[test]
fn a_step_that_is_later_than_the_latency_is_an_overrun() {
    assert_eq!(health_after_a_step_at(30).overruns, 0);
    assert_eq!(health_after_a_step_at(31).overruns, 1);
}

#[test]
fn a_pause_as_long_as_the_watchdog_is_a_stall() {
    assert_eq!(health_after_a_step_at(299).stalls, 0);
    assert_eq!(health_after_a_step_at(300).stalls, 1);
}

#[test]
fn after_a_stall_a_node_no_longer_trusts_its_peer() {
    let mut system = System::counted();
    assert_eq!(health(system.hang(Board::Doors, 150).run(100)).missing, 0);
    assert_eq!(health(system.hang(Board::Doors, 301).run(1)).missing, 1);
}

#[test]
fn frames_that_find_no_room_are_counted() {
    let mut system = System::counted();
    assert!(health(system.cut_off(Board::Doors).run(200)).dropped > 0);
}

#[test]
fn after_a_stall_the_crossing_starts_from_a_falling_gate_and_recovers() {
    let mut system = System::counted();
    assert_eq!(
        system.hang(Board::Crossing, 400).run(1).road(),
        RoadState::Lowering
    );
    assert_eq!(system.run(4_000).road(), RoadState::Open);
}

#[test]
fn a_reset_that_queued_up_during_a_stall_is_void() {
    let mut system = System::counted();
    let before = system.track_report();
    system.hang(Board::Crossing, 400);
    system.set(Board::Crossing, input::reset_key(TRACK), true);
    system.input(Board::Crossing, Input::Reset(TRACK)).run(1);
    assert_eq!(system.track_report().resets, before.resets);
    assert_eq!(system.track_report().refusals, before.refusals);
}

#[test]
fn a_reset_counts_again_once_the_stall_is_over() {
    let mut system = System::counted();
    let before = system.track_report().resets;
    system.hang(Board::Crossing, 400).run(4_000);
    system.input(Board::Crossing, Input::Reset(TRACK)).run(1);
    assert_eq!(system.track_report().resets, before + 1);
}

#[test]
fn every_input_of_the_track_side_has_a_number_of_its_own() {
    let heads = SensorId::all().flat_map(|id| Channel::BOTH.map(|head| input::clear(id, head)));
    let keys = TrackId::all().map(input::reset_key);
    let selector = Policy::ALL.iter().map(|&policy| input::select(policy));
    assert!(heads.chain(keys).chain(selector).eq((0..76).map(Pin)));
}

#[test]
fn every_signal_has_an_output_of_its_own() {
    let signals = TrackId::all()
        .flat_map(|track| Direction::BOTH.map(|direction| SignalId { track, direction }));
    assert!(signals.map(output::go).eq((0..16).map(Pin)));
}

#[test]
fn a_pin_that_is_set_twice_stays_high() {
    assert_eq!(high(&[Pin(3), Pin(3)]), Pins(8));
}
