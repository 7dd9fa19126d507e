//! Each fault is named, with its node.

use super::*;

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
    let (site, seeds) = (
        site("demo"),
        std::env::var("RUNS").map_or(1, |runs| runs.parse().unwrap()),
    );
    let mut wrong = Vec::new();
    for (&fault, (at, lasts, cause)) in Fault::ALL
        .iter()
        .filter_map(|fault| Some((fault, expectation(*fault)?)))
    {
        let (targets, nodes): (&[usize], _) = match fault.subject() {
            Subject::Node if fault == Fault::Babble => (&[1], Some(vec![None])),
            Subject::Node => (&[0, 1, 2, 3, 4], None),
            Subject::Sensor => (&[0, 1, 2], Some(vec![Some(1)])),
            Subject::Beacon => (&[2], Some(vec![Some(2)])),
            Subject::Train => (
                &[0],
                Some(vec![Some(if cause == Cause::Doors { 4 } else { 2 })]),
            ),
            Subject::Site => (
                &[0],
                Some(if fault == Fault::Partition {
                    vec![Some(2), Some(3), Some(4)]
                } else {
                    vec![Some(0)]
                }),
            ),
        };
        for (&target, seed) in targets
            .iter()
            .flat_map(|target| (1..=seeds).map(move |seed| (target, seed)))
        {
            let (mut scenario, nodes) = (
                tram(DrivingStyle::Careful),
                nodes.clone().unwrap_or(vec![Some(target)]),
            );
            let injection = Injection::new(fault, target, Some(Duration::secs(lasts)));
            let at = Duration::secs(at) + Duration::millis(seed * 137 % 1_000);
            scenario
                .actions
                .push(timed(Instant::ZERO + at, Action::Inject(injection)));
            let found = faults(&site, &simulate(&site, &scenario, seed as u64));
            let named = nodes.iter().all(|&node| {
                found
                    .iter()
                    .any(|item| (item.cause, item.node) == (cause, node))
            });
            // A fault may well break a property; and while a node is away, its train may miss a beacon.
            let follows = |item: &Item| matches!(item.cause, Cause::Violation | Cause::Beacon);
            let right = |item: &Item| item.cause == cause && nodes.contains(&item.node);
            if !named || !right(&found[0]) || !found.iter().all(|item| right(item) || follows(item))
            {
                wrong.push(format!(
                    "{fault} at {target}, seed {seed}: {:?}",
                    found
                        .iter()
                        .map(|item| (item.cause, item.node))
                        .collect::<Vec<_>>()
                ));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn failed_lights_and_a_train_on_an_open_crossing_are_found() {
    for (name, fault, cause) in [
        ("long-approach", Fault::Dark, Cause::Gate),
        ("park", Fault::Jam, Cause::Violation),
    ] {
        let inject = Action::Inject(Injection::new(fault, 0, Some(Duration::secs(150))));
        let actions = [Action::Train(TrainPlan::default()), inject]
            .map(|action| timed(Instant::ZERO + Duration::secs(30), action));
        let (items, summary) = check(
            &site(name),
            &simulate(
                &site(name),
                &Scenario {
                    actions: actions.into(),
                    ..Scenario::default()
                },
                1,
            ),
        );
        assert!(items.iter().any(|item| item.cause == cause), "{items:?}");
        assert_eq!(
            summary.broken.contains_key(&Property::GateDown),
            fault == Fault::Jam
        );
    }
}

#[test]
fn a_brake_comes_with_its_reason_and_its_line() {
    let (site, frames) = (
        site("demo"),
        simulate(&site("demo"), &tram(DrivingStyle::Overspeed), 1),
    );
    let items = check(&site, &frames).0;
    let brakes: Vec<_> = items
        .iter()
        .filter(|item| item.cause == Cause::Intervention)
        .collect();
    assert!(
        brakes.len() == 1 && brakes[0].text.contains("limit 30 km/h, overspeed"),
        "{brakes:?}"
    );
    assert!(
        frames[brakes[0].at.place.line as usize - 1]
            .1
            .starts_with("can0 1C3#")
    );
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
fn a_sensor_that_holds_the_gate_is_named_even_if_the_log_ends_first() {
    let site = site("demo");
    let told = |fault, target, end| {
        let (items, summary) = check(
            &site,
            &without(&tram_with(&site, &[(fault, target, 30..180)]), end..1e9),
        );
        let texts: Vec<_> = items.iter().map(|item| item.text.as_str()).collect();
        (texts.join("\n"), summary.faults, summary.cannot_tell())
    };
    for end in [45.0, 150.0] {
        let (text, faults, _) = told(Fault::Stick, 2, end);
        assert!(
            text.contains("sensor leave has been active") && faults == 1,
            "{text}"
        );
    }
    let (text, ..) = told(Fault::Blind, 2, 150.0);
    assert!(
        text.contains("the log ends with 8 counted in") && text.contains("entry 8, leave 0."),
        "{text}"
    );
    let (text, faults, _) = told(Fault::Miscount, 2, 1e9);
    assert!(
        text.contains("was refused") && text.contains("entry 8, leave 7.") && faults == 1,
        "{text}"
    );
    let (text, ..) = told(Fault::Miscount, 0, 1e9);
    assert!(
        text.contains("sensor approach on node trackside and sensor entry"),
        "{text}"
    );

    let standing = TrainPlan {
        moves: vec![
            Move::GoTo(Distance::metres(-100)),
            Move::Wait(Duration::secs(600)),
        ],
        ..TrainPlan::default()
    };
    let actions = vec![timed(
        Instant::ZERO + Duration::secs(30),
        Action::Train(standing),
    )];
    let frames = simulate(
        &site,
        &Scenario {
            actions,
            ..Scenario::default()
        },
        1,
    );
    let summary = check(&site, &without(&frames, 300.0..1e9)).1;
    assert!(
        summary.faults == 0 && summary.cannot_tell().unwrap().contains("long stood"),
        "{summary:?}"
    );
}

#[test]
fn of_two_counts_that_differ_the_one_that_missed_is_blamed() {
    let site = site("park");
    for (place, sensor) in site.tracks[0].sensors.values().enumerate() {
        let Some(sensor) = sensor else { continue };
        let inject = Action::Inject(Injection::new(
            Fault::Miscount,
            place,
            Some(Duration::secs(150)),
        ));
        let actions = [Action::Train(TrainPlan::default()), inject]
            .map(|action| timed(Instant::ZERO + Duration::secs(30), action));
        let scenario = Scenario {
            actions: actions.into(),
            duration: Some(Duration::secs(320)),
            ..Scenario::default()
        };
        let found = faults(&site, &simulate(&site, &scenario, 1));
        assert_eq!(
            found.first().map(|item| (item.cause, item.node)),
            Some((Cause::Sensor, Some(sensor.node)))
        );
    }
}

#[test]
fn a_missed_beacon_comes_with_the_last_that_was_read() {
    let site = site("demo");
    let found = faults(&site, &tram_with(&site, &[(Fault::DeadBeacon, 3, 1..100)]));
    assert!(
        found[0]
            .text
            .ends_with("The last tag read was 0A00000003, at -440 m"),
        "{found:?}"
    );
}

#[test]
fn a_train_whose_reader_was_dead_from_the_start_is_shown_to_have_no_position() {
    let site = site("demo");
    let told = |faults| {
        let items = check(&site, &without(&tram_with(&site, faults), 100.0..1e9)).0;
        ["has no position", "has found its position"].map(|words| {
            items
                .iter()
                .filter(|item| item.text.contains(words))
                .count()
        })
    };
    assert_eq!(told(&[]), [1, 1]);
    assert_eq!(told(&[(Fault::DeadReader, 0, 1..200)]), [1, 0]);
}
