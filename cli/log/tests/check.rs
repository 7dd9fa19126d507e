//! From a simulated log and the site file alone, `check` names the node and the cause.
#![cfg(test)]

use std::fmt::Write;

use railcan_log::check::{Cause, Checker, Item, Summary};
use railcan_log::read::Logs;
use railcan_nodes::site::Site;
use railcan_protocol::field::Words;
use railcan_protocol::message::Kind;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::{Body, Frame};
use railcan_sim::judge::Property;
use railcan_sim::scenario::{Action, Fault, Injection, Move, Plan, Scenario, Style, Subject};
use railcan_sim::world::{self, Observer};

fn site(name: &str) -> Site {
    Site::read(format!("{}/../../deploy/sites/{name}.toml", env!("CARGO_MANIFEST_DIR")).as_ref()).unwrap()
}

#[derive(Default)]
struct Log(Vec<(f64, String)>);

impl Observer for Log {
    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        let mut line = format!("can{bus} {:03X}#", frame.raw_id());
        embedded_can::Frame::data(frame).iter().for_each(|byte| write!(line, "{byte:02X}").unwrap());
        self.0.push(((at - Instant::ZERO).value(), line));
    }
}

fn simulate(site: &Site, scenario: &Scenario, seed: u64) -> Vec<(f64, String)> {
    let mut log = Log::default();
    world::run(site, scenario, seed, &mut log);
    log.0
}

fn check(site: &Site, frames: &[(f64, String)]) -> (Vec<Item>, Summary) {
    let text: String = frames.iter().map(|(time, line)| format!("({:.6}) {line}\n", 1e9 + time)).collect();
    let (mut logs, mut checker, mut items) = (Logs::default(), Checker::new(site), Vec::new());
    logs.add("log", text.as_bytes(), None).unwrap();
    while let Some(entry) = logs.next(&mut || {}).unwrap() {
        checker.hear(&entry);
        items.extend(std::iter::from_fn(|| checker.pop()));
    }
    let (rest, summary) = checker.finish();
    ([items, rest].concat(), summary)
}

fn faults(site: &Site, frames: &[(f64, String)]) -> Vec<Item> {
    check(site, frames).0.into_iter().filter(|item| item.cause.is_fault()).collect()
}

fn tram(style: Style) -> Scenario {
    let plan = Plan { unit: Some(0), style, moves: vec![Move::Doors(Duration::secs(2))], ..Plan::default() };
    Scenario { actions: vec![(Instant::ZERO, Action::Train(plan))], ..Scenario::default() }
}

#[test]
fn nothing_is_reported_on_runs_without_faults() {
    for name in ["demo", "park", "branch", "model", "four-tracks", "long-approach"] {
        for reckless in [false, true] {
            let (site, mut scenario) = (site(name), Scenario::random(5));
            scenario.traffic.reckless = reckless;
            let frames = simulate(&site, &scenario, 3);
            let summary = check(&site, &frames).1;
            assert_eq!(
                (summary.faults, summary.cannot_tell()),
                (0, None),
                "{name}: {:?}",
                faults(&site, &frames)
            );
            // Two of these trains share the model's long island, which makes them one passage.
            let passages = if name == "model" && !reckless { 4 } else { 5 };
            assert!(
                summary.passages.0 >= passages && summary.margins[&Property::GateDown] > Duration::ZERO,
                "{name}: {summary:?}"
            );
            for start in (1..8).map(|eighth| frames.len() * eighth / 8) {
                assert_eq!(
                    faults(&site, &frames[start..(start + 9_000).min(frames.len())]),
                    [],
                    "{name} from frame {start}"
                );
            }
        }
    }
}

/// Gives each start of each node the boot number that `boot` picks for its count of starts.
struct Renumbered<'a>(Log, &'a Site, [(u16, u16); 32], fn(u16) -> u16);

impl Observer for Renumbered<'_> {
    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        let Self(log, site, starts, boot) = self;
        let address = site.wire.address(frame).unwrap();
        let body = Body::parse(embedded_can::Frame::data(frame)).unwrap();
        let (count, drawn) = &mut starts[site.sender(address).unwrap()];
        let hello = address.kind == Kind::Hello;
        if hello && std::mem::replace(drawn, body.counter) != body.counter {
            *count += 1;
        }
        let counter = if hello { boot(*count) } else { body.counter };
        log.frame(at, bus, &site.wire.seal(address, boot(*count), body.payload, counter));
    }
}

#[test]
fn a_train_that_starts_under_an_earlier_boot_number_is_no_replay_or_twin() {
    let site = site("demo");
    for boot in [|_| 7, |count| count % 2] {
        let mut log = Renumbered(Log::default(), &site, [(0, 0); 32], boot);
        let mut scenario = Scenario::random(4);
        scenario.traffic.supervised = true;
        world::run(&site, &scenario, 3, &mut log);
        assert_eq!(log.2[site.trains[0].klv].0, 4);
        assert_eq!(faults(&site, &log.0.0), []);
    }
}

/// When each fault is injected in the tram's run and for how long, and the cause that must be named.
fn expectation(fault: Fault) -> Option<(i64, i64, Cause)> {
    let cause = match fault {
        Fault::Crash => Cause::Restart,
        Fault::Hang => Cause::Hang,
        Fault::BusOff => Cause::CannotSend,
        Fault::Twin => Cause::Twin,
        Fault::Babble => Cause::Flood,
        Fault::Drift => return Some((10, 60, Cause::Drift)),
        Fault::Lose => Cause::Lost,
        Fault::Repeat => Cause::Repeated,
        Fault::Reorder => Cause::Reordered,
        Fault::Delay => Cause::Delayed,
        Fault::Corrupt => Cause::Corrupted,
        Fault::Forge => Cause::Forged,
        Fault::Replay => Cause::Replayed,
        Fault::Partition => Cause::LinkCut,
        Fault::Stick => Cause::Sensor,
        Fault::Blind | Fault::Miscount => return Some((30, 100, Cause::Sensor)),
        Fault::Jam | Fault::Lift => return Some((73, 30, Cause::Gate)),
        Fault::Slip | Fault::DeadWheel => Cause::Odometer,
        Fault::DeadReader | Fault::DeadBeacon => return Some((18, 40, Cause::Beacon)),
        Fault::StrangeTag => Cause::Beacon,
        Fault::Obstruct => return Some((7, 8, Cause::Doors)),
        Fault::ForceDoors => Cause::Doors,
        // The debounce hides bounce from the bus. Dark lights need a site with no gate.
        Fault::Bounce | Fault::Dark => return None,
    };
    Some((35, 4, cause))
}

#[test]
fn each_fault_is_named_with_its_node_and_no_other_node_is_blamed() {
    let site = site("demo");
    let mut wrong = Vec::new();
    for (&fault, (at, lasts, cause)) in
        Fault::ALL.iter().filter_map(|fault| Some((fault, expectation(*fault)?)))
    {
        let (targets, nodes): (&[usize], _) = match fault.subject() {
            Subject::Node if fault == Fault::Babble => (&[1], Some(vec![None])),
            Subject::Node => (&[0, 1, 2, 3, 4], None),
            Subject::Sensor => (&[0], Some(vec![Some(1)])),
            Subject::Beacon => (&[2], Some(vec![Some(2)])),
            Subject::Train => (&[0], Some(vec![Some(if cause == Cause::Doors { 4 } else { 2 })])),
            Subject::Site => (
                &[0],
                Some(if fault == Fault::Partition { vec![Some(2), Some(3), Some(4)] } else { vec![Some(0)] }),
            ),
        };
        for &target in targets {
            let (mut scenario, nodes) = (tram(Style::Careful), nodes.clone().unwrap_or(vec![Some(target)]));
            let injection = Injection::new(fault, target, Some(Duration::secs(lasts)));
            scenario.actions.push((Instant::ZERO + Duration::secs(at), Action::Inject(injection)));
            let found = faults(&site, &simulate(&site, &scenario, 1));
            let named =
                nodes.iter().all(|&node| found.iter().any(|item| (item.cause, item.node) == (cause, node)));
            // A fault may well break a property; and while a node is away, its train may miss a beacon.
            let innocent = |item: &Item| {
                !nodes.contains(&item.node) && !matches!(item.cause, Cause::Violation | Cause::Beacon)
            };
            if !named || (fault != Fault::Babble && found.iter().any(innocent)) {
                wrong.push(format!(
                    "{fault} at {target}: {:?}",
                    found.iter().map(|item| (item.cause, item.node)).collect::<Vec<_>>()
                ));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn failed_lights_and_a_train_on_an_open_crossing_are_found() {
    for (name, fault, cause) in
        [("long-approach", Fault::Dark, Cause::Gate), ("park", Fault::Jam, Cause::Violation)]
    {
        let inject = Action::Inject(Injection::new(fault, 0, Some(Duration::secs(150))));
        let actions = [Action::Train(Plan::default()), inject]
            .map(|action| (Instant::ZERO + Duration::secs(30), action));
        let (items, summary) = check(
            &site(name),
            &simulate(&site(name), &Scenario { actions: actions.into(), ..Scenario::default() }, 1),
        );
        assert!(items.iter().any(|item| item.cause == cause), "{items:?}");
        assert_eq!(summary.broken.contains_key(&Property::GateDown), fault == Fault::Jam);
    }
}

#[test]
fn a_brake_comes_with_its_reason_and_its_line() {
    let (site, frames) = (site("demo"), simulate(&site("demo"), &tram(Style::Overspeed), 1));
    let items = check(&site, &frames).0;
    let brakes: Vec<_> = items.iter().filter(|item| item.cause == Cause::Intervention).collect();
    assert!(brakes.len() == 1 && brakes[0].text.contains("limit 30 km/h, overspeed"), "{brakes:?}");
    assert!(frames[brakes[0].at.1.line as usize - 1].1.starts_with("can0 1C3#"));
}

#[test]
fn a_hole_or_a_step_of_the_clock_is_told_from_a_dead_bus() {
    let (site, mut scenario) = (site("demo"), tram(Style::Careful));
    let whole = simulate(&site, &scenario, 1);
    let stepped = |by: f64| {
        whole
            .iter()
            .map(|(time, line)| (if *time < 40.0 { *time } else { time + by }, line.clone()))
            .collect()
    };
    for frames in [
        whole.iter().filter(|(time, _)| !(40.0..70.0).contains(time)).cloned().collect::<Vec<_>>(),
        stepped(3_600.0),
        stepped(-3_600.0),
    ] {
        let (items, summary) = check(&site, &frames);
        assert_eq!(
            (items.iter().filter(|item| item.cause == Cause::Capture).count(), summary.faults),
            (1, 0),
            "{items:?}"
        );
    }
    let cut = |node| {
        (
            Instant::ZERO + Duration::secs(40),
            Action::Inject(Injection::new(Fault::BusOff, node, Some(Duration::secs(5)))),
        )
    };
    scenario.actions.extend((0..5).map(cut));
    assert_eq!(faults(&site, &simulate(&site, &scenario, 1))[0].cause, Cause::Bus);
}

#[test]
fn a_wrong_site_file_is_told_from_corruption() {
    let (frames, mut other) = (simulate(&site("demo"), &tram(Style::Careful), 1), site("demo"));
    other.wire.digest ^= 1;
    let (items, summary) = check(&other, &frames);
    assert!(items.iter().all(|item| item.cause == Cause::OtherSite) && !items.is_empty(), "{items:?}");
    assert!(summary.cannot_tell().unwrap().contains("another site file"));
}

#[test]
fn frames_that_a_gateway_forwards_are_no_repeats() {
    let frames = simulate(&site("demo"), &tram(Style::Careful), 1);
    let mut both: Vec<_> = frames
        .iter()
        .map(|(time, line)| (time + 0.03, line.replace("can0", "can1")))
        .chain(frames.clone())
        .collect();
    both.sort_by(|one, other| one.0.total_cmp(&other.0));
    assert_eq!(faults(&site("demo"), &both), []);
}
