//! `railcan sim` and `railcan verify` as users run them.
#![cfg(test)]

mod common;

use std::collections::HashSet;

use common::commands::{assert_contains, json_lines, output, railcan};
use common::files::{Scratch, path};
use serde_json::Value;

/// The events of a run with these flags, in which every property must hold.
fn events_of(flags: &[&str]) -> Vec<Value> {
    let scratch = Scratch::new();
    output(&[&["sim", "--events", &scratch.path("events")], flags].concat());
    json_lines(&scratch.read("events"))
}

/// This judges the events afresh, without the simulator's own monitor.
#[test]
fn the_gate_is_down_for_a_thousand_trains_and_rises_after() {
    let mut gate_is_down = false;
    let mut has_risen = false;
    let mut on_road = HashSet::new();
    let mut passages = 0;
    let mut openings = 0;
    for event in events_of(&["--seed", "1", "--trains", "1000"]) {
        match event["event"].as_str().unwrap() {
            "down" => {
                gate_is_down = true;
                has_risen = false;
            }
            "raise" | "gate_lost" => gate_is_down = false,
            "up" => {
                has_risen = true;
                openings += 1;
            }
            "into" => assert!(on_road.insert(event["train"].clone())),
            "outto" => {
                assert!(on_road.remove(&event["train"]), "{event}");
                passages += 1;
            }
            "brake" => panic!("a careful driver was braked: {event}"),
            _ => {}
        }
        assert!(gate_is_down || on_road.is_empty(), "{event}");
    }
    assert_eq!(passages, 1000);
    assert!(openings > 500, "{openings} openings");
    assert!(has_risen);
}

/// All that a run writes.
#[derive(PartialEq)]
struct SimOutputs {
    report: String,
    log: String,
    events: String,
}

fn outputs_of_seed(seed: &str) -> SimOutputs {
    let scratch = Scratch::new();
    let log = scratch.path("log");
    let events = scratch.path("events");
    let report = output(&[
        "sim", "--faults", "--trains", "5", "--seed", seed, "--log", &log, "--events", &events,
    ]);
    SimOutputs {
        report,
        log: scratch.read("log"),
        events: scratch.read("events"),
    }
}

#[test]
fn a_seed_fixes_every_byte() {
    assert!(outputs_of_seed("7") == outputs_of_seed("7"));
}

#[test]
fn another_seed_gives_another_run() {
    let one = outputs_of_seed("7");
    let other = outputs_of_seed("8");
    assert!(one.report != other.report);
    assert!(one.log != other.log);
    assert!(one.events != other.events);
}

#[test]
fn reckless_drivers_are_braked_and_the_events_say_so() {
    let events = events_of(&["--reckless", "--trains", "30"]);
    let named = |name: &'static str| events.iter().filter(move |event| event["event"] == name);
    assert!(named("brake").count() >= 30);

    let passed_at_go = named("signal_passed").filter(|event| event["aspect"] == "go");
    assert_eq!(passed_at_go.count(), 30);

    let entered_within_margin = named("restriction").filter(|event| {
        event["speed_kmh"].as_f64().unwrap() < event["limit_kmh"].as_f64().unwrap() + 10.0
    });
    assert_eq!(entered_within_margin.count(), 30);
}

/// The report's mean waits, in seconds.
#[derive(Debug)]
struct MeanWaits {
    trains: f64,
    cars: f64,
}

fn mean_waits_under(policy: &str) -> MeanWaits {
    let scratch = Scratch::new();
    let busy = "version = 1\n[traffic]\ntrains = 40\nheadway = \"90 s\"\ncars = \"4 s\"\n";
    let report = output(&["sim", &scratch.write("busy.toml", busy), "--policy", policy]);
    let row = |name| -> Vec<&str> {
        let figures = report.lines().find_map(|line| line.strip_prefix(name));
        figures.unwrap().split_whitespace().collect()
    };
    assert_eq!(row("warning time").len(), 4);
    assert_eq!(row("road closed time").len(), 4);
    MeanWaits {
        trains: row("train delay")[2].parse().unwrap(),
        cars: row("car wait")[1].parse().unwrap(),
    }
}

#[test]
fn the_report_shows_whom_each_policy_favours() {
    let trains_first = mean_waits_under("trains-first");
    let cars_first = mean_waits_under("cars-first");
    let both = format!("{trains_first:?} {cars_first:?}");
    assert!(trains_first.trains < cars_first.trains, "{both}");
    assert!(cars_first.cars < trains_first.cars, "{both}");
}

#[test]
fn a_broken_property_or_expectation_exits_1_with_a_timeline() {
    let scratch = Scratch::new();
    let scenario = r#"version = 1
        [[train]]
        at = "30 s"
        driver = "reckless"
        [[expect]]
        event = "brake"
    "#;
    let run = railcan(&["sim", &scratch.write("runaway.toml", scenario)]);
    run.assert_status(1);
    run.assert_prints("--seed 1");
    run.assert_prints("reaches the approach sensor");
    run.assert_prints("signal-obeyed is broken");
    run.assert_prints("gate-down is broken");
    run.assert_prints("line 5 expects \"brake\"");
}

/// Runs a scenario that has this table from its second line on.
#[track_caller]
fn assert_table_is_refused(table: &str, line_and_remedy: &str) {
    let scratch = Scratch::new();
    let file = scratch.write("wrong.toml", format!("version = 1\n{table}\n"));
    let run = railcan(&["sim", &file]);
    run.assert_refused(&format!("{file}:{line_and_remedy}"));
    assert_eq!(run.out, "");
}

#[test]
fn a_time_with_no_unit_is_refused() {
    assert_table_is_refused("[[train]]\nat = 30", "3: 30 has no unit; write \"30 s\"");
}

#[test]
fn a_train_on_an_unknown_track_is_refused() {
    assert_table_is_refused(
        "[[train]]\ntrack = \"side\"",
        "3: there is no track \"side\"; use one of: main",
    );
}

#[test]
fn a_train_against_its_tracks_direction_is_refused() {
    assert_table_is_refused(
        "[[train]]\ndirection = \"down\"",
        "2: trains on \"main\" run only up",
    );
}

#[test]
fn a_fault_that_names_no_node_is_refused() {
    assert_table_is_refused(
        "[[action]]\nfault = \"crash\"",
        "2: say which node; the site has 5",
    );
}

#[test]
fn an_action_that_does_nothing_is_refused() {
    assert_table_is_refused(
        "[[action]]\nat = \"1 s\"",
        "2: an action has exactly one of",
    );
}

#[test]
fn expecting_an_unknown_event_is_refused() {
    assert_table_is_refused(
        "[[expect]]\nevent = \"dwon\"",
        "3: there is no event \"dwon\"",
    );
}

#[test]
fn expecting_an_unknown_field_is_refused() {
    assert_table_is_refused(
        "[[expect]]\nevent = \"into\"\nwith = { trian = 1 }",
        "2: into has no `trian`; it has: train, track",
    );
}

#[test]
fn a_file_that_cannot_be_written_is_an_error() {
    let site = path("deploy/sites/park.toml");
    railcan(&[
        "sim",
        "--site",
        &site,
        "--trains",
        "1",
        "--log",
        "/dev/full",
    ])
    .assert_refused("cannot write /dev/full");
}

#[test]
fn verify_finds_the_models_margins() {
    let model = path("deploy/sites/model.toml");
    let report = output(&["verify", "--site", &model, "--trains", "2"]);
    let line = |start| {
        report
            .lines()
            .find(|line| line.trim().starts_with(start))
            .unwrap()
    };
    assert!(line("railcan, a lone train").ends_with("worst margin 100 units"));
    assert_contains(
        line("neither cancels nor reverses"),
        "worst margin -100 units",
    );
    assert_contains(line("main, up"), "gate-down margin 8 s");
    assert_contains(line("train express"), "states");
}

#[test]
fn verify_finds_the_failure_of_the_models_own_controller() {
    let model = path("deploy/sites/model.toml");
    let run = railcan(&[
        "verify",
        "--site",
        &model,
        "--trains",
        "2",
        "--textbook",
        "--grid",
        "2 s",
    ]);
    run.assert_status(1);
    run.assert_prints("gate-down margin -10 s");
    run.assert_prints("VIOLATION of gate-down: train 2 is on the road");
}

#[test]
fn every_report_on_a_model_says_what_is_not_proved() {
    let scratch = Scratch::new();
    let site = path("deploy/sites/ho.toml");
    let log = scratch.path("log");
    let hazards = ["hazards", "--only", "none"];
    let commands: [&[&str]; 8] = [
        &["sim", "--trains", "6", "--log", &log],
        &["check", &log],
        &["check", &log, "--json"],
        &["budget"],
        &["budget", "--json"],
        &["verify", "--trains", "1"],
        &hazards,
        &[&hazards[..], &["--json"]].concat(),
    ];
    for command in commands {
        let run = railcan(&[command, &["--site", &site]].concat());
        run.assert_status((command[0] == "hazards").into());
        run.assert_prints("This site is a model at 1:87.");
        run.assert_prints("It is not proved that the road is closed");
        run.assert_prints("It is not proved that the railway is safe");
        run.assert_prints("It is not proved which way a train runs");
    }
    let report: Value = output(&["check", &log, "--site", &site, "--json"])
        .parse()
        .unwrap();
    assert_eq!(report["passages"], 6);
}
