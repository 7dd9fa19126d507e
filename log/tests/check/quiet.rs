//! What is no fault is not reported as one.

use embedded_can::Frame as _;
use railcan_protocol::message::Kind;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::{Body, Frame};
use railcan_safety::{Fault, Property};
use railcan_sim::scenario::Scenario;
use railcan_sim::world::{self, Observer};
use railcan_site::Site;

use crate::runs::{KLV, demo, inject, scenario, site, tram_log};
use crate::simulated_log::{LogRow, SimulatedLog};

const SITES: [&str; 6] = [
    "demo",
    "park",
    "branch",
    "model",
    "four-tracks",
    "long-approach",
];

fn five_trains(site: &Site, reckless: bool) -> SimulatedLog {
    let mut scenario = Scenario::random(5);
    scenario.traffic.reckless = reckless;
    SimulatedLog::with_seed(site, &scenario, 3)
}

#[test]
fn a_run_without_faults_passes_and_its_passages_are_judged() {
    for name in SITES {
        let site = site(name);
        for reckless in [false, true] {
            let report = five_trains(&site, reckless).check(&site);
            let summary = &report.summary;
            assert_eq!(summary.faults, 0, "{name}: {:?}", report.faults());
            assert_eq!(summary.cannot_tell(), None, "{name}");
            // Two of these trains share the model's long island, which makes them one passage.
            let passages = if name == "model" && !reckless { 4 } else { 5 };
            assert!(summary.passages >= passages, "{name}: {summary:?}");
            let margin = summary.margins.get(Property::GateDown);
            assert!(margin > Some(Duration::ZERO), "{name}: {summary:?}");
        }
    }
}

#[test]
fn a_log_that_starts_and_ends_in_the_middle_of_a_run_shows_no_fault() {
    for name in SITES {
        let site = site(name);
        for reckless in [false, true] {
            let whole = five_trains(&site, reckless);
            for eighth in 1..8 {
                let start = whole.rows.len() * eighth / 8;
                let rows = whole.rows[start..].iter().take(9_000).cloned().collect();
                let faults = SimulatedLog { rows }.check(&site).faults();
                assert_eq!(faults, [], "{name} from frame {start}");
            }
        }
    }
}

#[derive(Clone, Copy, Default)]
struct NodeStarts {
    count: u16,
    /// The boot number that the node really drew at the last of them.
    drawn: u16,
}

/// Logs a run as if each start of each node had drawn the boot number that `boot_for` picks for its
/// count of starts.
struct Renumbering<'a> {
    site: &'a Site,
    boot_for: fn(u16) -> u16,
    starts: Vec<NodeStarts>,
    log: SimulatedLog,
}

impl Observer for Renumbering<'_> {
    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        let wire = self.site.wire;
        let address = wire.address(frame).unwrap();
        let body = Body::parse(frame.data()).unwrap();
        let starts = &mut self.starts[self.site.sender(address).unwrap()];
        let is_hello = address.kind == Kind::Hello;
        if is_hello && body.counter != starts.drawn {
            starts.drawn = body.counter;
            starts.count += 1;
        }
        let boot = (self.boot_for)(starts.count);
        let counter = if is_hello { boot } else { body.counter };
        self.log
            .frame(at, bus, &wire.seal(address, boot, body.payload, counter));
    }
}

fn four_tram_runs_with_boots(site: &Site, boot_for: fn(u16) -> u16) -> SimulatedLog {
    let mut renumbering = Renumbering {
        site,
        boot_for,
        starts: vec![NodeStarts::default(); site.nodes.len()],
        log: SimulatedLog::default(),
    };
    let mut scenario = Scenario::random(4);
    scenario.traffic.supervised = true;
    world::run(site, &scenario, 3, &mut renumbering);
    assert_eq!(renumbering.starts[KLV].count, 4);
    renumbering.log
}

#[test]
fn a_train_that_starts_under_its_last_boot_number_is_no_replay() {
    let log = four_tram_runs_with_boots(&demo(), |_| 7);
    assert_eq!(log.check(&demo()).faults(), []);
}

#[test]
fn a_train_that_starts_under_its_boot_number_before_last_is_no_twin() {
    let log = four_tram_runs_with_boots(&demo(), |count| count % 2);
    assert_eq!(log.check(&demo()).faults(), []);
}

#[test]
fn track_circuits_that_start_as_occupied_are_no_train() {
    let site = site("branch");
    let sensor_node = 1;
    for fault in [Fault::Crash, Fault::Hang, Fault::Twin] {
        let mut scenario = scenario([inject(fault, sensor_node, 60..68)]);
        scenario.duration = Some(Duration::secs(90));
        let report = SimulatedLog::of(&site, &scenario).check(&site);
        assert_eq!(report.summary.passages, 0, "{report:?}");
        assert!(report.summary.broken.is_empty(), "{report:?}");
        assert!(
            report.items.is_sorted_by_key(|item| item.at.time),
            "{report:?}"
        );
    }
}

#[test]
fn frames_that_a_gateway_forwards_are_no_repeats() {
    let direct = tram_log().rows;
    let forward = |row: &LogRow| LogRow {
        time: row.time + 0.03,
        text: row.text.replace("can0", "can1"),
    };
    let mut rows: Vec<_> = direct.iter().map(forward).collect();
    rows.extend(direct);
    rows.sort_by(|one, other| one.time.total_cmp(&other.time));
    assert_eq!(SimulatedLog { rows }.check(&demo()).faults(), []);
}
