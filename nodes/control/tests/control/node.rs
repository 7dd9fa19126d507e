//! What every node does: heartbeat, stalls and pins.

use railcan_control::node::{Config, Input, Node};
use railcan_control::pins::{Pin, Pins, input, output};
use railcan_control::sensor::detector::Detection;
use railcan_protocol::link::{self};
use railcan_protocol::message::{Health, Kind, Policy, RoadState, Track};
use railcan_protocol::wire::Address;

use crate::system::*;
use crate::{high, ms};

#[test]
fn the_heartbeat_toggles_three_times_per_watchdog_and_lateness_is_reported() {
    let mut system = System::ready(Detection::AxleCounters);
    let beats: Vec<_> = (0..4)
        .map(|_| system.run(100).boards[DOORS].outputs.get(output::HEARTBEAT))
        .collect();
    assert!(beats.windows(2).all(|two| two[0] != two[1]));
    let health = |system: &System| system.state::<Health>(DOORS, 4);
    assert_eq!(
        (
            health(&system).overruns,
            health(&system).stalls,
            health(&system).dropped,
            health(&system).missing
        ),
        (0, 0, 0, 0)
    );
    system.hang(DOORS, 150).run(100);
    assert_eq!((health(&system).overruns, health(&system).stalls), (1, 0));
    system.hang(DOORS, 301).run(1);
    assert_eq!(
        (
            health(&system).overruns,
            health(&system).stalls,
            health(&system).missing
        ),
        (2, 1, 1)
    );
    assert!(
        system
            .cut(DOORS, true)
            .run(200)
            .state::<Health>(DOORS, 4)
            .dropped
            > 0
    );
}

#[test]
fn after_a_stall_the_gate_stays_down_and_what_queued_up_is_void() {
    let mut system = System::ready(Detection::AxleCounters);
    system
        .hang(CROSSING, 400)
        .set(CROSSING, input::reset_key(0), true)
        .input(CROSSING, Input::Reset(0))
        .run(1);
    let track = system.state::<Track>(CROSSING, 0);
    assert_eq!(
        (system.road(), track.resets, track.refusals),
        (RoadState::Lowering, 1, 0)
    );
    assert_eq!(system.run(4_000).road(), RoadState::Open);
    assert_eq!(
        system
            .input(CROSSING, Input::Reset(0))
            .run(1)
            .state::<Track>(CROSSING, 0)
            .resets,
        2
    );
    assert_eq!(
        system
            .set(CROSSING, input::reset_key(0), true)
            .run(1)
            .state::<Track>(CROSSING, 0)
            .resets,
        2,
        "a held key is no edge"
    );
}

#[test]
fn every_pin_has_a_number_of_its_own() {
    use railcan_protocol::field::Words;
    let heads = (0..32).flat_map(|slot| [false, true].map(|second| input::clear(slot, second)));
    let selector = Policy::ALL.iter().map(|&policy| input::select(policy));
    let inputs: Vec<_> = heads
        .chain((0..8).map(input::reset_key))
        .chain(selector)
        .collect();
    assert_eq!(inputs, (0..76).map(Pin).collect::<Vec<_>>());
    let signals: Vec<_> = (0..8)
        .flat_map(|track| [false, true].map(|down| output::go(track, down)))
        .collect();
    assert_eq!(signals, (0..16).map(Pin).collect::<Vec<_>>());
    assert_eq!(high(&[Pin(3), Pin(3)]), Pins(8));
}

/// A door node with no link, so that only the heartbeat asks for steps. It takes its first at zero.
fn alone() -> Node<'static> {
    let config = System::new(Detection::AxleCounters, false).boards[DOORS].config;
    let link = link::Config {
        sends: leak(vec![Address::new(Kind::Health, 4)]),
        needs: &[],
        ..config.link
    };
    let mut node = Node::new(Config { link, ..config }, 1, ms(0));
    assert_eq!(node.step(ms(0), drop, |_| true), ms(20));
    node
}

#[test]
fn the_heartbeat_asks_for_its_own_steps_and_toggles_at_no_other() {
    let (mut node, mut beat) = (alone(), false);
    let steps = [20, 40, 99, 100, 150].map(|at| {
        let due = node.step(ms(at), |pins| beat = pins.get(output::HEARTBEAT), |_| true);
        (due.as_millis(), beat)
    });
    assert_eq!(
        steps,
        [
            (40, true),
            (100, true),
            (100, true),
            (200, false),
            (200, false)
        ]
    );
}

#[test]
fn an_overrun_is_later_than_the_latency_and_a_stall_lasts_the_watchdog() {
    for (at, counts) in [(30, (0, 0)), (31, (1, 0)), (299, (1, 0)), (300, (1, 1))] {
        let mut node = alone();
        _ = node.step(ms(at), drop, |_| true);
        let health: Health = node.link().published(4).unwrap();
        assert_eq!((health.overruns, health.stalls), counts, "at {at} ms");
    }
}
