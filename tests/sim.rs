//! `railcan sim` as users run it.
#![cfg(test)]

mod common;

use std::collections::HashSet;

use common::{Scratch, json_lines, output, path, railcan};

#[test]
fn the_gate_is_down_for_a_thousand_trains_and_rises_after() {
    let scratch = Scratch::new();
    output(&[
        "sim",
        "--seed",
        "1",
        "--trains",
        "1000",
        "--events",
        &scratch.path("events"),
    ]);
    let (mut down, mut up, mut on_road, mut passages, mut openings) =
        (false, false, HashSet::new(), 0, 0);
    for event in json_lines(&scratch.read("events")) {
        match event["event"].as_str().unwrap() {
            "down" => (down, up) = (true, false),
            "raise" | "gate_lost" => down = false,
            "up" => (up, openings) = (true, openings + 1),
            "into" => assert!(on_road.insert(event["train"].clone())),
            "outto" => passages += u32::from(on_road.remove(&event["train"])),
            "brake" => panic!("a careful driver was braked: {event}"),
            _ => {}
        }
        assert!(down || on_road.is_empty(), "{event}");
    }
    assert!(
        passages == 1000 && openings > 500 && up,
        "{passages} passages, {openings} openings"
    );
}

#[test]
fn a_seed_fixes_every_byte() {
    let files = |seed| {
        let scratch = Scratch::new();
        let (log, events) = (scratch.path("log"), scratch.path("events"));
        let report = output(&[
            "sim", "--faults", "--trains", "5", "--seed", seed, "--log", &log, "--events", &events,
        ]);
        [report, scratch.read("log"), scratch.read("events")]
    };
    let (first, other) = (files("7"), files("8"));
    assert!(first == files("7") && first.iter().zip(&other).all(|(one, other)| one != other));
}

#[test]
fn reckless_drivers_are_braked_and_the_events_say_so() {
    let scratch = Scratch::new();
    output(&[
        "sim",
        "--reckless",
        "--trains",
        "30",
        "--events",
        &scratch.path("events"),
    ]);
    let events = json_lines(&scratch.read("events"));
    let named = |name: &'static str| events.iter().filter(move |event| event["event"] == name);
    assert!(named("brake").count() >= 30);
    assert_eq!(
        named("signal_passed")
            .filter(|event| event["aspect"] == "go")
            .count(),
        30
    );
    let within = |event: &&serde_json::Value| {
        event["speed_kmh"].as_f64() < event["limit_kmh"].as_f64().map(|limit| limit + 10.0)
    };
    assert_eq!(named("restriction").filter(within).count(), 30);
}

#[test]
fn policies_can_be_compared() {
    let scratch = Scratch::new();
    let busy = scratch.write(
        "busy.toml",
        "version = 1\n[traffic]\ntrains = 40\nheadway = \"90 s\"\ncars = \"4 s\"\n",
    );
    let means = |policy| {
        let report = output(&["sim", &busy, "--policy", policy]);
        let row = |name| {
            report
                .lines()
                .find_map(|line| line.strip_prefix(name))
                .unwrap()
                .split_whitespace()
                .collect::<Vec<_>>()
        };
        assert_eq!(
            (row("warning time").len(), row("road closed time").len()),
            (4, 4)
        );
        [row("train delay")[2], row("car wait")[1]].map(|mean| mean.parse::<f64>().unwrap())
    };
    let (trains_first, cars_first) = (means("trains-first"), means("cars-first"));
    assert!(
        trains_first[0] < cars_first[0] && trains_first[1] > cars_first[1],
        "{trains_first:?} {cars_first:?}"
    );
}

#[test]
fn a_broken_property_or_expectation_exits_1_with_a_timeline() {
    let scratch = Scratch::new();
    let scenario = "version = 1\n[[train]]\nat = \"30 s\"\ndriver = \"reckless\"\n[[expect]]\nevent = \"brake\"\n";
    let run = railcan(&["sim", &scratch.write("runaway.toml", scenario)]);
    assert_eq!(run.status, 1);
    for words in [
        "--seed 1",
        "reaches the approach sensor",
        "signal-obeyed is broken",
        "gate-down is broken",
        "line 5 expects \"brake\"",
    ] {
        assert!(run.out.contains(words), "{words}: {}", run.out);
    }
}

#[test]
fn a_wrong_scenario_exits_2_with_file_line_and_remedy() {
    let scratch = Scratch::new();
    for (table, message) in [
        ("[[train]]\nat = 30", ":3: 30 has no unit; write \"30 s\""),
        (
            "[[train]]\ntrack = \"side\"",
            ":3: there is no track \"side\"; use one of: main",
        ),
        (
            "[[train]]\ndirection = \"down\"",
            ":2: trains on \"main\" run only up",
        ),
        (
            "[[action]]\nfault = \"crash\"",
            ":2: say which node; the site has 5",
        ),
        (
            "[[action]]\nat = \"1 s\"",
            ":2: an action has exactly one of",
        ),
        (
            "[[expect]]\nevent = \"dwon\"",
            ":3: there is no event \"dwon\"",
        ),
        (
            "[[expect]]\nevent = \"into\"\nwith = { trian = 1 }",
            ":2: into has no `trian`; it has: train, track",
        ),
    ] {
        let file = scratch.write("wrong.toml", format!("version = 1\n{table}\n"));
        let run = railcan(&["sim", &file]);
        assert!(
            run.status == 2 && run.out.is_empty() && run.err.contains(&format!("{file}{message}")),
            "{run:?}"
        );
    }
}

#[test]
fn a_file_that_cannot_be_written_is_an_error() {
    let run = railcan(&[
        "sim",
        "--site",
        &path("deploy/sites/park.toml"),
        "--trains",
        "1",
        "--log",
        "/dev/full",
    ]);
    assert!(
        run.status == 2 && run.err.contains("cannot write /dev/full"),
        "{run:?}"
    );
}

#[test]
fn verify_finds_the_models_margins_and_its_controllers_failure() {
    let model = path("deploy/sites/model.toml");
    let report = output(&["verify", "--site", &model, "--trains", "2"]);
    let line = |start: &str| {
        report
            .lines()
            .find(|line| line.trim().starts_with(start))
            .unwrap()
    };
    assert!(line("railcan, a lone train").ends_with("worst margin 100 units"));
    assert!(line("neither cancels nor reverses").contains("worst margin -100 units"));
    assert!(
        line("main, up").contains("gate-down margin 8 s")
            && line("train express").contains("states"),
        "{report}"
    );

    let textbook = railcan(&[
        "verify",
        "--site",
        &model,
        "--trains",
        "2",
        "--textbook",
        "--grid",
        "2 s",
    ]);
    assert!(
        textbook.status == 1 && textbook.out.contains("gate-down margin -10 s"),
        "{textbook:?}"
    );
    assert!(
        textbook
            .out
            .contains("VIOLATION of gate-down: train 2 is on the road"),
        "{textbook:?}"
    );
}
