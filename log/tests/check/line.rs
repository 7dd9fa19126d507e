//! A whole line is one story: healthy logs accuse nobody, and each fault has its cause and node.

use std::ops::Range;

use railcan_log::check::{BlockRule, Cause, Item};
use railcan_protocol::field::Words;
use railcan_protocol::message::{BlockSignals, Detector, Kind, LineLock, Message, Position};
use railcan_protocol::units::{Distance, Duration};
use railcan_protocol::wire::{Address, Body};
use railcan_safety::{Fault, Subject};
use railcan_sim::scenario::{Action, Move, Scenario, TrainPlan};
use railcan_site::Site;

use crate::each_fault::cause_of;
use crate::runs::{at, inject, scenario, site};
use crate::simulated_log::{CheckedLog, LogRow, SimulatedLog};

const LINES: [&str; 2] = ["park-line", "loop"];

/// The site's first train runs for so long.
fn traffic(seconds: i64) -> Scenario {
    let first_train = TrainPlan {
        unit: Some(0),
        ..TrainPlan::default()
    };
    Scenario {
        duration: Some(Duration::secs(seconds)),
        ..scenario([at(0, Action::Train(first_train))])
    }
}

/// The address under which a row's frame was sent.
fn address_of(site: &Site, row: &LogRow) -> Option<Address> {
    site.wire.address_of(row.id())
}

fn node(site: &Site, name: &str) -> usize {
    site.node_named(name).unwrap()
}

#[track_caller]
fn assert_passes(report: &CheckedLog) {
    assert_eq!(report.faults(), []);
    assert_eq!(report.summary.cannot_tell(), None);
}

#[test]
fn a_healthy_line_passes_with_each_crossing_named_and_each_rule_tested() {
    for name in LINES {
        let site = site(name);
        let report = SimulatedLog::of(&site, &Scenario::random(3)).check(&site);
        assert_passes(&report);
        for (crossing, figures) in site.line_crossings().iter().zip(&report.summary.crossings) {
            assert!(figures.passages >= 3, "{}: {figures:?}", crossing.name);
            let heading = format!("crossing {}: ", crossing.name);
            for item in report
                .items
                .iter()
                .filter(|item| item.node == Some(crossing.node))
            {
                assert!(item.text.starts_with(&heading), "{item:?}");
            }
        }
        assert!(report.summary.block_rules[&BlockRule::GoOnlyClear].is_tested);
    }
}

/// Whether a gateway would forward a frame to a bus. A train hears each controller for half of
/// each minute.
fn reaches(site: &Site, bus: usize, row: &LogRow) -> bool {
    let Some(address) = address_of(site, row) else {
        return true;
    };
    let sender = &site.nodes[site.sender(address).unwrap()];
    let is_followed = (row.time as u64 / 30 + u64::from(sender.id)).is_multiple_of(2);
    let mut here = site.nodes.iter().filter(|node| node.bus == bus);
    sender.bus == bus
        || here.any(|node| {
            let follows = is_followed && node.may_follow.contains(&sender.id);
            match address.kind {
                Kind::Hello | Kind::Answer if follows || node.depends_on(sender.id) => true,
                Kind::Hello | Kind::Challenge | Kind::Position => sender.may_depend_on(node.id),
                Kind::Crossing if follows => true,
                _ => node.needs.contains(&(address, sender.id)),
            }
        })
}

fn recording_of(site: &Site, bus: usize, whole: &SimulatedLog) -> SimulatedLog {
    let mut log = whole.clone();
    log.rows.retain(|row| reaches(site, bus, row));
    log
}

#[test]
fn a_recording_of_one_bus_does_not_blame_the_nodes_that_it_only_glimpses() {
    let site = site("park-line");
    let whole = SimulatedLog::of(&site, &traffic(300));
    for bus in 0..site.buses.len() {
        let report = recording_of(&site, bus, &whole).check(&site);
        assert_eq!(report.faults(), [], "bus {bus}");
        assert!(report.summary.unrecorded_buses.len() >= 3);
    }
}

#[test]
fn a_recording_of_one_bus_misses_a_sensor_that_it_needs_from_another() {
    let site = site("park-line");
    let far = node(&site, "terminus_sensors");
    let mut scenario = traffic(60);
    scenario.actions.push(inject(Fault::Crash, far, 30..35));
    let whole = SimulatedLog::of(&site, &scenario);
    let faults = recording_of(&site, 0, &whole).check(&site).faults();
    assert_eq!(faults.len(), 1, "{faults:?}");
    assert_eq!(
        (faults[0].cause, faults[0].node),
        (Cause::Restart, Some(far))
    );
}

fn faults_of(site: &Site, fault: Fault, target: usize, seconds: Range<i64>) -> Vec<Item> {
    let mut scenario = traffic(seconds.end + 40);
    scenario.actions.push(inject(fault, target, seconds));
    SimulatedLog::of(site, &scenario).check(site).faults()
}

#[test]
fn each_fault_of_a_node_is_told_once_with_its_cause() {
    let site = site("park-line");
    let mut wrong = Vec::new();
    for &fault in Fault::ALL
        .iter()
        .filter(|fault| fault.subject() == Subject::Node)
    {
        for name in ["signal_box", "footpath", "drive_sensors", "badger_klv"] {
            let target = node(&site, name);
            let seconds = if fault == Fault::Drift {
                30..90
            } else {
                60..64
            };
            let found = faults_of(&site, fault, target, seconds);
            let named = (fault != Fault::Babble).then_some(target);
            let is_right = |item: &Item| Some(item.cause) == cause_of(fault) && item.node == named;
            // While a node is away, its train may miss a beacon.
            let may_follow = |item: &Item| item.cause == Cause::Beacon;
            let is_told = found.first().is_some_and(is_right);
            if !is_told || !found.iter().all(|item| is_right(item) || may_follow(item)) {
                wrong.push(format!("{fault} at {name}: {found:?}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn each_fault_of_a_sensor_is_blamed_on_its_node_whoever_uses_it() {
    let site = site("loop");
    let mut wrong = Vec::new();
    // These serve one block node, two block nodes, a crossing, and both kinds.
    for name in ["b_overlap", "c", "lakeside_in", "d"] {
        let sensor = site.sensors().find(|sensor| sensor.name == name).unwrap();
        for fault in [Fault::Stick, Fault::Blind, Fault::Miscount] {
            let found = faults_of(&site, fault, sensor.config.slot.into(), 30..300);
            let is_right =
                |item: &Item| item.cause == Cause::Sensor && item.node == Some(sensor.node);
            if found.is_empty() || !found.iter().all(is_right) {
                wrong.push(format!("{fault} at {name}: {found:?}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_train_with_an_outdated_map_is_named_and_no_beacon_is_blamed() {
    let site = site("loop");
    let found = faults_of(&site, Fault::OutdatedMap, 0, 60..120);
    let outdated = found.iter().find(|item| item.cause == Cause::Map);
    let outdated = outdated.unwrap_or_else(|| panic!("{found:?}"));
    assert_eq!(outdated.node, Some(site.trains[0].klv));
    assert!(outdated.text.contains("announces edition"), "{outdated:?}");
    assert!(
        found.iter().all(|item| item.cause != Cause::Beacon),
        "{found:?}"
    );
}

#[test]
fn a_road_that_is_held_for_a_lost_train_has_not_opened_late() {
    let site = site("loop");
    let mut scenario = traffic(300);
    scenario
        .actions
        .push(inject(Fault::Crash, site.trains[0].klv, 60..62));
    let report = SimulatedLog::of(&site, &scenario).check(&site);
    report.assert_says("has no position");
    let causes: Vec<Cause> = report.faults().iter().map(|item| item.cause).collect();
    assert_eq!(causes, [Cause::Restart]);
}

#[test]
fn a_flood_of_one_bus_that_outlasts_the_counters_is_one_fault() {
    let site = site("loop");
    let found = faults_of(&site, Fault::Babble, node(&site, "lakeside"), 30..82);
    let causes: Vec<Cause> = found.iter().map(|item| item.cause).collect();
    assert_eq!(causes, [Cause::Flood], "{found:?}");
}

/// Makes a sensor's node say that it is active for a time.
fn hold_active(site: &Site, log: &mut SimulatedLog, name: &str, during: Range<f64>) {
    let sensor = site.sensors().find(|sensor| sensor.name == name).unwrap();
    let edit = |state: &mut Detector| state.active = true;
    rewrite(site, log, sensor.config.slot, during, edit);
}

#[test]
fn a_head_that_counts_nothing_is_blamed_once_unless_a_wheel_may_rest_on_it() {
    let (site, log, time) = park_log_with_train_in("station_woods_west");
    let mut far_from_trains = log.clone();
    hold_active(&site, &mut far_from_trains, "cutting", time..time + 3.0);
    assert_eq!(far_from_trains.check(&site).mentions("counted nothing"), 1);
    let mut beside_a_train = log;
    hold_active(&site, &mut beside_a_train, "woods_west", time..time + 3.0);
    assert_eq!(beside_a_train.check(&site).faults(), []);
}

#[test]
fn axles_left_at_a_crossing_are_no_doubt_only_if_a_train_says_that_it_stands_there() {
    let site = site("loop");
    let parks = TrainPlan {
        unit: Some(0),
        moves: vec![
            Move::GoTo(Distance::metres(140)),
            Move::Wait(Duration::secs(999)),
        ],
        ..TrainPlan::default()
    };
    let scenario = Scenario {
        duration: Some(Duration::secs(400)),
        ..scenario([at(0, Action::Train(parks))])
    };
    let mut log = SimulatedLog::of(&site, &scenario);
    let report = log.check(&site);
    report.assert_says("crossing lakeside: the log ends with");
    assert_passes(&report);

    let klv = site.nodes[site.trains[0].klv].id;
    let elsewhere = |head: &mut Position| head.at = Distance::metres(300);
    rewrite(&site, &mut log, klv, 0.0..f64::INFINITY, elsewhere);
    log.check(&site).assert_cannot_tell("has long stood");
}

/// The park line's log, and the time at which its first train is well into `section`.
fn park_log_with_train_in(section: &str) -> (Site, SimulatedLog, f64) {
    let site = site("park-line");
    let log = SimulatedLog::of(&site, &traffic(200));
    let entered = log
        .check(&site)
        .time_of(&format!("section {section} is occupied"));
    (site, log, entered + 5.0)
}

/// Changes the messages in one slot within a time, and seals them as their sender would.
fn rewrite<M: Message>(
    site: &Site,
    log: &mut SimulatedLog,
    slot: u8,
    during: Range<f64>,
    edit: impl Fn(&mut M),
) {
    let target = Address::new(M::KIND, slot);
    let id = site.nodes[site.sender(target).unwrap()].id;
    let mut boot = 0;
    for row in &mut log.rows {
        let (Some(address), Some(body)) = (address_of(site, row), Body::parse(&row.data())) else {
            continue;
        };
        if address == Address::new(Kind::Hello, id) {
            boot = body.counter;
        } else if address == target && during.contains(&row.time) {
            let mut message = M::unpack(body.payload).unwrap();
            edit(&mut message);
            row.replace_frame(&site.wire.seal(address, boot, message.pack(), body.counter));
        }
    }
}

/// Does that to the block node's reports.
fn forge(
    site: &Site,
    log: &mut SimulatedLog,
    during: Range<f64>,
    edit: impl Fn(&mut BlockSignals),
) {
    rewrite(
        site,
        log,
        site.nodes[site.blocks()[0].node].id,
        during,
        edit,
    );
}

fn bit_of(site: &Site, name: &str) -> u8 {
    let mut signals = site.blocks()[0].signals.iter();
    signals.find(|signal| signal.name == name).unwrap().id.bit()
}

#[track_caller]
fn assert_only_breach(report: &CheckedLog, rule: BlockRule, words: &str) {
    let faults = report.faults();
    assert_eq!(faults.len(), 1, "{faults:?}");
    assert_eq!(faults[0].cause, Cause::Violation);
    assert!(faults[0].text.contains(words), "{faults:?}");
    assert_eq!(report.summary.block_rules[&rule].breaches, 1);
}

#[test]
fn a_go_into_an_occupied_block_is_found_however_short() {
    let (site, log, time) = park_log_with_train_in("station_woods_west");
    for length in [site.timing.period.value() * 1.1, 10.0] {
        let mut log = log.clone();
        forge(&site, &mut log, time..time + length, |report| {
            report.go |= bit_of(&site, "U1")
        });
        let words = "signal U1 shows go, and section station_woods_west has";
        assert_only_breach(&log.check(&site), BlockRule::GoOnlyClear, words);
    }
}

#[test]
fn a_go_into_an_occupied_overlap_is_found() {
    let (site, mut log, time) = park_log_with_train_in("woods_west_woods_east");
    forge(&site, &mut log, time - 2.0..time, |report| {
        report.go |= bit_of(&site, "U1")
    });
    let report = log.check(&site);
    assert_only_breach(&report, BlockRule::GoOnlyClear, "signal U1 shows go");
}

#[test]
fn opposing_gos_are_found() {
    let (site, mut log, time) = park_log_with_train_in("station_woods_west");
    let both = bit_of(&site, "U3") | bit_of(&site, "D4");
    forge(&site, &mut log, time..time + 1.0, |report| {
        report.go |= both
    });
    assert_only_breach(
        &log.check(&site),
        BlockRule::OneDirection,
        "and D4 both show go",
    );
}

#[test]
fn a_lock_that_turns_with_a_train_on_the_line_is_found() {
    let (site, mut log, time) = park_log_with_train_in("station_woods_west");
    forge(&site, &mut log, time..f64::INFINITY, |report| {
        report.go = 0;
        report.lock = LineLock::Down;
    });
    assert_only_breach(
        &log.check(&site),
        BlockRule::LockOnlyClear,
        "the lock turns down",
    );
}

#[test]
fn blocks_on_track_circuits_pass_until_a_go_is_forged() {
    let path = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/check/circuit-blocks.toml"
    );
    let site = Site::read(path.as_ref()).unwrap();
    let mut log = SimulatedLog::of(&site, &Scenario::random(2));
    let report = log.check(&site);
    assert_passes(&report);

    let time = report.time_of("signal A shows halt") + 10.0;
    forge(&site, &mut log, time..time + 1.0, |report| {
        report.go |= bit_of(&site, "A")
    });
    let words = "section first has its circuit occupied";
    assert_only_breach(&log.check(&site), BlockRule::GoOnlyClear, words);
}
