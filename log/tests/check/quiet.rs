//! What is no fault is not reported as one.

use super::*;

#[test]
fn nothing_is_reported_on_runs_without_faults() {
    for name in [
        "demo",
        "park",
        "branch",
        "model",
        "four-tracks",
        "long-approach",
    ] {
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
                summary.passages >= passages
                    && summary.margins.get(Property::GateDown) > Some(Duration::ZERO),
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
        log.frame(
            at,
            bus,
            &site.wire.seal(address, boot(*count), body.payload, counter),
        );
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

#[test]
fn track_circuits_that_start_as_occupied_are_no_train() {
    let site = site("branch");
    for fault in [Fault::Crash, Fault::Hang, Fault::Twin] {
        let inject = Action::Inject(Injection::new(fault, 1, Some(Duration::secs(8))));
        let scenario = Scenario {
            actions: vec![timed(Instant::ZERO + Duration::secs(60), inject)],
            duration: Some(Duration::secs(90)),
            ..Scenario::default()
        };
        let (items, summary) = check(&site, &simulate(&site, &scenario, 1));
        assert_eq!(
            (summary.passages, summary.broken.len()),
            (0, 0),
            "{items:?}"
        );
        assert!(
            items.is_sorted_by_key(|item| item.at.time.as_micros()),
            "{items:?}"
        );
    }
}

#[test]
fn frames_that_a_gateway_forwards_are_no_repeats() {
    let frames = simulate(&site("demo"), &tram(DrivingStyle::Careful), 1);
    let mut both: Vec<_> = frames
        .iter()
        .map(|(time, line)| (time + 0.03, line.replace("can0", "can1")))
        .chain(frames.clone())
        .collect();
    both.sort_by(|one, other| one.0.total_cmp(&other.0));
    assert_eq!(faults(&site("demo"), &both), []);
}
