//! The dialogue of `railcan commission`, with its pins on the plant's socket. The checks that need
//! exact times are in `vcan/commission.rs`.
#![cfg(test)]

mod common;
#[path = "commission/owner.rs"]
mod owner;
#[path = "commission/plant.rs"]
mod plant;
#[path = "commission/railway.rs"]
mod railway;

use std::time::Duration;

use common::commands::{FinishedRun, node, railcan};
use common::files::{Scratch, contents, path};
use common::processes::{BackgroundProcess, TestServer, eventually};
use owner::{Commissioning, with_offered_changes};
use plant::Plant;
use railway::{Build, Lines, Railway, SITE};
use rustix::process::Signal;

const RIGHT: Build = Build::AS_IN_THE_FILE;
const LINESIDE: &str = "--name mill_lane mill_sensors";

fn with_railway<T>(
    site: &str,
    build: Build,
    arguments: &str,
    test: impl FnOnce(Commissioning, &Railway<'_>, &Plant) -> T,
) -> T {
    let plant = Plant::serve(site);
    let arguments = format!("{arguments} --plant {}", plant.address);
    Railway::run(&plant, build, |railway| {
        test(Commissioning::start(site, &arguments), railway, &plant)
    })
}

fn attended(site: &str, build: Build, arguments: &str) -> FinishedRun {
    with_railway(site, build, arguments, |run, railway, _| {
        run.attend(railway)
    })
}

/// Gives these answers in turn, whatever the questions.
fn answered(site: &str, arguments: &str, answers: &[&str]) -> FinishedRun {
    with_railway(site, RIGHT, arguments, |mut run, _, _| {
        for answer in answers {
            run.next_question().unwrap();
            run.answer(answer);
        }
        run.finish()
    })
}

#[test]
fn a_right_board_passes_and_its_record_says_what_was_omitted() {
    let run = attended(
        SITE,
        RIGHT,
        &format!("{LINESIDE} --only outputs,inputs,sensors"),
    );
    run.assert_status(0);
    run.assert_prints("Site:    Mill lane, digest ");
    run.assert_prints("Omitted: relay, gate, wheel, tags, brake");
    run.assert_prints("no real wire was checked");
    run.assert_prints("Finished: 7 passed, 0 failed, 0 skipped.");
    assert_eq!(run.err.matches("out of use").count(), 1);
}

#[test]
fn the_offered_lines_mend_crossed_sensors_and_an_inverted_key() {
    let build = Build {
        approach_heads: [4, 22],
        leave_heads: [17, 27],
        is_key_inverted: true,
        ..RIGHT
    };
    let arguments = format!("{LINESIDE} --only inputs,sensors");
    let run = attended(SITE, build, &arguments);
    run.assert_status(1);
    run.assert_prints("crossed: leave_b (GPIO4) and leave_a (GPIO22) answered at its place");
    run.assert_prints(
        "site.toml:18: replace with: main_reset = { line = \"GPIO13\", debounce = \"20 ms\", \
         active_low = true }  # A key switch.\n",
    );
    attended(&with_offered_changes(SITE, &run), build, &arguments).assert_status(0);
}

#[test]
fn a_motor_barrier_is_driven_to_its_switches_and_timed() {
    let site = railway::with_motor(SITE);
    let build = Build {
        has_motor: true,
        gate_travel: Duration::from_millis(1_200),
        ..RIGHT
    };
    let run = attended(&site, build, "--name mill_lane --only outputs,gate");
    run.assert_status(1);
    run.assert_prints("pass     motor_raise and motor_lower: you saw that the barrier rose");
    run.assert_prints("too slow: lowering took");
    run.assert_prints("site.toml:67: replace with: lower_time = ");
}

#[test]
fn a_correction_that_the_layout_cannot_bear_is_said_to_be_refused() {
    let site = SITE.replace("lower_delay = \"0.5 s\"", "lower_delay = \"3 s\"");
    let build = Build {
        gate_travel: Duration::from_millis(2_000),
        ..RIGHT
    };
    let run = attended(&site, build, "--name mill_lane --only gate");
    run.assert_status(1);
    run.assert_prints("With all of those changes, the file is refused: site.toml:");
}

#[test]
fn an_output_that_does_the_opposite_is_offered_its_other_level() {
    let answers = ["yes", "", "no", "maybe", "No", "skip"];
    let run = answered(SITE, "--name mill_lane --only outputs", &answers);
    run.assert_status(1);
    run.assert_prints(
        "site.toml:23: replace with: road_clear = { line = \"GPIO21\", active_low = true }",
    );
    run.assert_prints("skipped  gate_up (GPIO20): you chose to skip it");
    assert!(run.err.contains("Not understood: type yes or no."));
}

#[test]
fn a_relay_with_no_gate_is_proved_by_the_owners_word() {
    let answers = ["yes", "", "yes", "yes", "", "yes", "no"];
    let run = answered(SITE, "--name mule_klv --only relay,brake", &answers);
    run.assert_status(1);
    run.assert_prints("pass     heartbeat stuck high: you saw it drop; its time was not measured");
    run.assert_prints("FAIL     heartbeat stuck low: you saw that it does not drop");
    run.assert_prints("skipped  brake: it needs wheel pulses");
}

#[test]
fn what_a_model_goes_without_is_skipped_and_said() {
    let site =
        contents("deploy/sites/ho.toml").replace("name = \"crossing\"", "name = \"ho_road\"");
    let run = answered(&site, "--name ho_road --only relay,gate", &[]);
    run.assert_status(0);
    run.assert_prints("Note:    This site is a model");
    run.assert_prints("skipped  heartbeat relay: there is none");
    run.assert_prints("skipped  gate: it lacks a limit switch");
}

#[test]
fn tags_are_learnt_and_their_places_measured() {
    let site = SITE.replace("id = 2\n", "id = 2\nreader = \"/dev/ttyUSB0\"\n");
    let arguments = "--name mule_wheel --name mule_klv --only tags";
    let run = with_railway(&site, RIGHT, arguments, |mut run, railway, plant| {
        for (metres, tag) in [(1.0, "01"), (2.0, "0A00C0FFEE"), (3.0, "03")] {
            run.attend_until(railway, "pass the head's reader");
            eventually("the brake to come off", || plant.get(railway::BRAKE_OFF));
            railway.push_train(metres);
            plant.read_tag(2, tag);
            run.answer("");
        }
        run.finish()
    });
    run.assert_status(1);
    let corrected = with_offered_changes(&site, &run);
    let expected = site
        .replace("\"02\"", "\"0A00C0FFEE\"")
        .replace("-44 m", "-43 m");
    assert_eq!(corrected, expected.trim_end());
}

#[test]
fn nothing_is_driven_unless_the_railway_is_out_of_use() {
    let arguments = "--name mill_lane --only outputs,relay,gate";
    let run = with_railway(SITE, RIGHT, arguments, |mut run, railway, plant| {
        run.attend_until(railway, "out of use");
        assert!(!plant.has_high_output());
        run.answer("no");
        run.finish()
    });
    run.assert_prints("skipped  gate: the railway was not confirmed to be out of use");
    run.assert_prints("0 passed, 0 failed, 5 skipped.");
}

#[test]
fn however_a_run_is_cut_short_the_outputs_end_low_and_the_record_is_kept() {
    for signal in [
        None,
        Some(Signal::INT),
        Some(Signal::TERM),
        Some(Signal::HUP),
    ] {
        with_railway(
            SITE,
            RIGHT,
            "--name mill_lane --only outputs",
            |mut run, railway, plant| {
                run.attend_until(railway, "gate_up is high");
                eventually("the output", || plant.get(railway::HOLD_UP));
                match signal {
                    Some(signal) => run.process.signal(signal),
                    None => drop(run.process.child.stdin.take()),
                }
                let run = run.finish();
                run.assert_status(2);
                run.assert_prints("pass     road_clear (GPIO21)");
                run.assert_prints("NOT FINISHED, because");
                eventually("the plant to be left", || plant.is_deserted());
                assert!(!plant.has_high_output());
            },
        );
    }
}

#[test]
fn a_running_node_is_refused_though_it_holds_no_line() {
    // No other test's node has this name.
    let name = format!("lane_{}", std::process::id());
    let site = SITE.replace("mill_lane", &name);
    let scratch = Scratch::new();
    let file = scratch.write("site.toml", &site);
    let bus = TestServer::bus();
    let plant = Plant::serve(&site);
    let mut command = node("crossing-node", &file, &name, &bus.address);
    command.args(["--plant", &plant.address, "--run-dir", &scratch.path("run")]);
    let _node = BackgroundProcess::start_quietly(&mut command);
    eventually("the node to run", || !plant.is_deserted());

    let run = Commissioning::start(&site, &format!("--name {name}")).finish();
    run.assert_refused(&format!("the node {name:?} runs on this board"));
}

#[test]
fn bad_usage_is_refused() {
    let commission = |arguments| Commissioning::start(SITE, arguments).finish();
    commission("--name nobody").assert_refused("there is no node \"nobody\"");
    commission("--name mill_lane --only paint").assert_refused("possible values");
    let site = path("deploy/sites/park-line.toml");
    railcan(&["commission", "--site", &site]).assert_refused("--name");
    railcan(&["commission", "--site", &site, "--name", "car_park_sensors"])
        .assert_refused("has no pins");
}
