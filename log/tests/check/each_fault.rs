//! Each fault that the simulator can inject is named, with its node.

use std::ops::Range;

use railcan_log::check::{Cause, Item};
use railcan_protocol::field::Words;
use railcan_protocol::units::Duration;
use railcan_safety::{Fault, Subject};
use railcan_sim::scenario::{DrivingStyle, Injection};

use crate::runs::{
    ALL_NODES, APPROACH, CROSSING, DOORS, ENTRY, KLV, LEAVE, ODOMETER, TRACKSIDE, TRAM, demo,
    inject, tram,
};
use crate::simulated_log::SimulatedLog;

/// The cause that must be named, if the fault shows on the demo's bus.
pub fn cause_of(fault: Fault) -> Option<Cause> {
    Some(match fault {
        Fault::Crash => Cause::Restart,
        Fault::Hang => Cause::Hang,
        Fault::BusOff => Cause::CannotSend,
        Fault::Twin => Cause::Twin,
        Fault::Babble => Cause::Flood,
        Fault::Drift => Cause::Drift,
        Fault::Lose => Cause::Lost,
        Fault::Repeat => Cause::Repeated,
        Fault::Reorder => Cause::Reordered,
        Fault::Delay => Cause::Delayed,
        Fault::Corrupt => Cause::Corrupted,
        Fault::Forge => Cause::Forged,
        Fault::Replay => Cause::Replayed,
        Fault::Partition => Cause::LinkCut,
        Fault::Stick | Fault::Blind | Fault::Miscount => Cause::Sensor,
        Fault::Jam | Fault::Lift => Cause::Gate,
        Fault::Slip | Fault::DeadWheel => Cause::Odometer,
        Fault::DeadReader | Fault::DeadBeacon | Fault::StrangeTag => Cause::Beacon,
        Fault::Obstruct | Fault::ForceDoors => Cause::Doors,
        // The debounce hides bounce from the bus, and rocking is no fault of any part. Dark lights
        // need a site with no gate, and a low input cannot be told from a lever at rest.
        // Only a line has editions of its map.
        Fault::Bounce | Fault::Rock | Fault::Dark | Fault::LowInput | Fault::OutdatedMap => {
            return None;
        }
    })
}

/// The seconds of the tram's run in which the fault has something to spoil.
fn seconds_for(fault: Fault) -> Range<i64> {
    match fault {
        Fault::Drift => 10..70,
        Fault::Blind | Fault::Miscount => 30..130,
        Fault::Jam | Fault::Lift => 73..103,
        Fault::DeadReader | Fault::DeadBeacon => 22..62,
        Fault::Obstruct => 7..18,
        _ => 35..39,
    }
}

fn targets_of(fault: Fault) -> &'static [usize] {
    match fault.subject() {
        Subject::Node if fault == Fault::Babble => &[TRACKSIDE],
        Subject::Node => &ALL_NODES,
        Subject::Sensor => &[APPROACH, ENTRY, LEAVE],
        Subject::Beacon => &[2],
        Subject::Train => &[TRAM],
        Subject::Condition => &[],
        Subject::Site => &[Injection::WHOLE_SITE],
    }
}

/// The nodes that the report must name. A flood is told with none.
fn nodes_to_name(fault: Fault, target: usize) -> Vec<Option<usize>> {
    match (fault, fault.subject()) {
        (Fault::Babble, _) => vec![None],
        (Fault::Partition, _) => vec![Some(ODOMETER), Some(KLV), Some(DOORS)],
        (Fault::Obstruct | Fault::ForceDoors, _) => vec![Some(DOORS)],
        (_, Subject::Node) => vec![Some(target)],
        (_, Subject::Sensor) => vec![Some(TRACKSIDE)],
        (_, Subject::Beacon | Subject::Train) => vec![Some(ODOMETER)],
        (_, Subject::Site | Subject::Condition) => vec![Some(CROSSING)],
    }
}

fn faults_found(fault: Fault, target: usize, seed: u64) -> Vec<Item> {
    // Each seed strikes at another point of the nodes' periods.
    let mut injection = inject(fault, target, seconds_for(fault));
    injection.at = injection.at + Duration::millis(seed as i64 * 137 % 1_000);
    let mut scenario = tram(DrivingStyle::Careful);
    scenario.actions.push(injection);
    let site = demo();
    SimulatedLog::with_seed(&site, &scenario, seed)
        .check(&site)
        .faults()
}

fn names_rightly(found: &[Item], cause: Cause, nodes: &[Option<usize>]) -> bool {
    let is_right = |item: &Item| item.cause == cause && nodes.contains(&item.node);
    // A fault may well break a property; and while a node is away, its train may miss a beacon.
    let may_follow = |item: &Item| matches!(item.cause, Cause::Violation | Cause::Beacon);
    let is_named = |&node| {
        found
            .iter()
            .any(|item| item.cause == cause && item.node == node)
    };
    nodes.iter().all(is_named)
        && is_right(&found[0])
        && found.iter().all(|item| is_right(item) || may_follow(item))
}

/// `RUNS` sets the number of seeds.
#[test]
fn each_fault_is_named_first_with_its_node_and_no_other_cause_is_given() {
    let seeds = std::env::var("RUNS").map_or(1, |runs| runs.parse().unwrap());
    let mut wrong = Vec::new();
    for &fault in Fault::ALL {
        let Some(cause) = cause_of(fault) else {
            continue;
        };
        for &target in targets_of(fault) {
            for seed in 1..=seeds {
                let found = faults_found(fault, target, seed);
                if !names_rightly(&found, cause, &nodes_to_name(fault, target)) {
                    wrong.push(format!("{fault} at {target}, seed {seed}: {found:?}"));
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
