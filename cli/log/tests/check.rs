//! From a simulated log and the site file alone, `check` names the node and the cause.
#![cfg(test)]

use std::fmt::Write;
use std::ops::Range;

use railcan_log::check::{Cause, Checker, Item, Summary};
use railcan_log::read::Logs;
use railcan_nodes::site::Site;
use railcan_protocol::field::Words;
use railcan_protocol::message::Kind;
use railcan_protocol::units::{Distance, Duration, Instant};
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
        Fault::DeadReader | Fault::DeadBeacon => return Some((22, 40, Cause::Beacon)),
        Fault::StrangeTag => Cause::Beacon,
        Fault::Obstruct => return Some((7, 11, Cause::Doors)),
        Fault::ForceDoors => Cause::Doors,
        // The debounce hides bounce from the bus. Dark lights need a site with no gate.
        Fault::Bounce | Fault::Dark => return None,
    };
    Some((35, 4, cause))
}

#[test]
fn each_fault_is_named_first_with_its_node_and_no_other_cause_is_given() {
    let (site, seeds) = (site("demo"), std::env::var("RUNS").map_or(1, |runs| runs.parse().unwrap()));
    let mut wrong = Vec::new();
    for (&fault, (at, lasts, cause)) in
        Fault::ALL.iter().filter_map(|fault| Some((fault, expectation(*fault)?)))
    {
        let (targets, nodes): (&[usize], _) = match fault.subject() {
            Subject::Node if fault == Fault::Babble => (&[1], Some(vec![None])),
            Subject::Node => (&[0, 1, 2, 3, 4], None),
            Subject::Sensor => (&[0, 1, 2], Some(vec![Some(1)])),
            Subject::Beacon => (&[2], Some(vec![Some(2)])),
            Subject::Train => (&[0], Some(vec![Some(if cause == Cause::Doors { 4 } else { 2 })])),
            Subject::Site => (
                &[0],
                Some(if fault == Fault::Partition { vec![Some(2), Some(3), Some(4)] } else { vec![Some(0)] }),
            ),
        };
        for (&target, seed) in targets.iter().flat_map(|target| (1..=seeds).map(move |seed| (target, seed))) {
            let (mut scenario, nodes) = (tram(Style::Careful), nodes.clone().unwrap_or(vec![Some(target)]));
            let injection = Injection::new(fault, target, Some(Duration::secs(lasts)));
            let at = Duration::secs(at) + Duration::millis(seed * 137 % 1_000);
            scenario.actions.push((Instant::ZERO + at, Action::Inject(injection)));
            let found = faults(&site, &simulate(&site, &scenario, seed as u64));
            let named =
                nodes.iter().all(|&node| found.iter().any(|item| (item.cause, item.node) == (cause, node)));
            // A fault may well break a property; and while a node is away, its train may miss a beacon.
            let follows = |item: &Item| matches!(item.cause, Cause::Violation | Cause::Beacon);
            let right = |item: &Item| item.cause == cause && nodes.contains(&item.node);
            if !named || !right(&found[0]) || !found.iter().all(|item| right(item) || follows(item)) {
                wrong.push(format!(
                    "{fault} at {target}, seed {seed}: {:?}",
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

/// The tram's run, with these faults, each at a node or sensor and between two times.
fn tram_with(site: &Site, faults: &[(Fault, usize, Range<i64>)]) -> Vec<(f64, String)> {
    let mut scenario = tram(Style::Careful);
    scenario.actions.extend(faults.iter().map(|(fault, target, time)| {
        let injection = Injection::new(*fault, *target, Some(Duration::secs(time.end - time.start)));
        (Instant::ZERO + Duration::secs(time.start), Action::Inject(injection))
    }));
    simulate(site, &scenario, 1)
}

fn without(frames: &[(f64, String)], hole: Range<f64>) -> Vec<(f64, String)> {
    frames.iter().filter(|(time, _)| !hole.contains(time)).cloned().collect()
}

fn causes(items: &[Item]) -> Vec<Cause> {
    items.iter().map(|item| item.cause).filter(|&cause| cause >= Cause::Capture).collect()
}

#[test]
fn what_is_wrong_with_the_capture_is_no_fault_and_a_hole_is_no_pass() {
    let site = site("demo");
    let whole = tram_with(&site, &[]);
    let timed =
        |time: &dyn Fn(f64) -> f64| whole.iter().map(|(at, line)| (time(*at), line.clone())).collect();
    let stepped = |by: f64| timed(&|at| if at < 40.0 { at } else { at + by });
    for (frames, words, passes) in [
        (without(&whole, 40.0..70.0), "a hole in the capture", false),
        // The tram is switched off in this one.
        (without(&whole, 60.0..whole[whole.len() - 1].0 - 4.0), "a hole in the capture", false),
        (without(&whole, 40.0..40.3), "too short for a time-out", true),
        (stepped(3_600.0), "steps forward", true),
        (stepped(-3_600.0), "steps back", true),
        (timed(&|at| at * 1.0015), "the log's clock is off", true),
    ] {
        let (items, summary) = check(&site, &frames);
        assert_eq!(causes(&items), [Cause::Capture], "{words}: {items:?}");
        assert!(items.iter().any(|item| item.text.contains(words)), "{words}: {items:?}");
        assert_eq!(summary.cannot_tell().is_none(), passes, "{words}");
    }
    let mut damaged = whole.clone();
    damaged.iter_mut().filter(|(_, line)| line.starts_with("can0 1C3")).nth(99).unwrap().1 = "\0\0".into();
    assert_eq!(faults(&site, &damaged), []);
}

#[test]
fn a_dead_bus_is_told_from_a_node_that_fails_in_a_hole() {
    let site = site("demo");
    let dead = tram_with(&site, &[0, 1, 2, 3, 4].map(|node| (Fault::BusOff, node, 40..45)));
    assert_eq!(faults(&site, &dead)[0].cause, Cause::Bus);
    for (fault, cause) in [(Fault::Crash, Cause::Restart), (Fault::Hang, Cause::Hang)] {
        let frames = without(&tram_with(&site, &[(fault, 1, 30..35)]), 25.0..45.3);
        assert_eq!(causes(&check(&site, &frames).0), [Cause::Capture, cause]);
    }
}

#[test]
fn frames_that_waited_out_a_flood_of_any_length_make_no_later_frame_a_replay() {
    let site = site("demo");
    for end in [31, 38, 70, 100] {
        assert_eq!(
            causes(&check(&site, &tram_with(&site, &[(Fault::Babble, 3, 30..end)])).0)[..],
            [Cause::Flood]
        );
    }
}

#[test]
fn a_log_with_no_hellos_or_a_stopped_clock_cannot_tell() {
    let site = site("demo");
    let whole = tram_with(&site, &[]);
    let stopped: Vec<_> = whole.iter().map(|(_, line)| (0.0, line.clone())).collect();
    let mut nameless = whole;
    nameless.retain(|(_, line)| !line.starts_with("can0 24"));
    for (frames, words) in [(stopped, "timestamps"), (nameless, "hellos")] {
        let summary = check(&site, &frames).1;
        assert!(summary.faults == 0 && summary.cannot_tell().unwrap().contains(words), "{summary:?}");
    }
}

#[test]
fn a_sensor_that_holds_the_gate_is_named_even_if_the_log_ends_first() {
    let site = site("demo");
    let told = |fault, target, end| {
        let (items, summary) =
            check(&site, &without(&tram_with(&site, &[(fault, target, 30..180)]), end..1e9));
        let texts: Vec<_> = items.iter().map(|item| item.text.as_str()).collect();
        (texts.join("\n"), summary.faults, summary.cannot_tell())
    };
    for end in [45.0, 150.0] {
        let (text, faults, _) = told(Fault::Stick, 2, end);
        assert!(text.contains("sensor leave has been active") && faults == 1, "{text}");
    }
    let (text, ..) = told(Fault::Blind, 2, 150.0);
    assert!(text.contains("the log ends with 8 counted in") && text.contains("entry 8, leave 0."), "{text}");
    let (text, faults, _) = told(Fault::Miscount, 2, 1e9);
    assert!(text.contains("was refused") && text.contains("entry 8, leave 7.") && faults == 1, "{text}");
    let (text, ..) = told(Fault::Miscount, 0, 1e9);
    assert!(text.contains("sensor approach on node trackside and sensor entry"), "{text}");

    let standing = Plan {
        moves: vec![Move::GoTo(Distance::metres(-100)), Move::Wait(Duration::secs(600))],
        ..Plan::default()
    };
    let actions = vec![(Instant::ZERO + Duration::secs(30), Action::Train(standing))];
    let frames = simulate(&site, &Scenario { actions, ..Scenario::default() }, 1);
    let summary = check(&site, &without(&frames, 300.0..1e9)).1;
    assert!(summary.faults == 0 && summary.cannot_tell().unwrap().contains("long stood"), "{summary:?}");
}

#[test]
fn of_two_counts_that_differ_the_one_that_missed_is_blamed() {
    let site = site("park");
    for (place, sensor) in site.tracks[0].sensors.iter().enumerate() {
        let Some(sensor) = sensor else { continue };
        let inject = Action::Inject(Injection::new(Fault::Miscount, place, Some(Duration::secs(150))));
        let actions = [Action::Train(Plan::default()), inject]
            .map(|action| (Instant::ZERO + Duration::secs(30), action));
        let scenario =
            Scenario { actions: actions.into(), duration: Some(Duration::secs(320)), ..Scenario::default() };
        let found = faults(&site, &simulate(&site, &scenario, 1));
        assert_eq!(
            found.first().map(|item| (item.cause, item.node)),
            Some((Cause::Sensor, Some(sensor.node)))
        );
    }
}

#[test]
fn track_circuits_that_start_as_occupied_are_no_train() {
    let site = site("branch");
    for fault in [Fault::Crash, Fault::Hang, Fault::Twin] {
        let inject = Action::Inject(Injection::new(fault, 1, Some(Duration::secs(8))));
        let scenario = Scenario {
            actions: vec![(Instant::ZERO + Duration::secs(60), inject)],
            duration: Some(Duration::secs(90)),
            ..Scenario::default()
        };
        let (items, summary) = check(&site, &simulate(&site, &scenario, 1));
        assert_eq!((summary.passages.0, summary.broken.len()), (0, 0), "{items:?}");
        assert!(items.is_sorted_by_key(|item| item.at.0), "{items:?}");
    }
}

#[test]
fn a_missed_beacon_comes_with_the_last_that_was_read() {
    let site = site("demo");
    let found = faults(&site, &tram_with(&site, &[(Fault::DeadBeacon, 3, 1..100)]));
    assert!(found[0].text.ends_with("The last tag read was 0A00000003, at -440 m"), "{found:?}");
}

#[test]
fn a_wrong_site_file_is_told_from_corruption() {
    let (frames, mut other) = (simulate(&site("demo"), &tram(Style::Careful), 1), site("demo"));
    other.wire.digest ^= 1;
    let (items, summary) = check(&other, &frames);
    assert!(items.iter().all(|item| item.cause == Cause::OtherSite) && !items.is_empty(), "{items:?}");
    assert!(summary.cannot_tell().unwrap().contains("another site file"));
    // Here other nodes send under the same identifiers.
    assert!(check(&site("park"), &frames).0.iter().all(|item| item.cause == Cause::OtherSite));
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
