//! `decode`, `check`, `dbc` and `record` as users run them.
#![cfg(test)]

mod common;

use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::process::Stdio;

use common::commands::{assert_contains, binary, json_lines, node, output, python, railcan, run};
use common::files::{BENCH_SITE, Scratch, contents, path};
use common::processes::{BackgroundProcess, TestServer, eventually};
use serde_json::Value;

/// A log of wire format 1 from the bench site. It is frozen: later releases must read it as this
/// one does.
const STORED_LOG: &str = "tests/data/version-1.log";

fn on_stored_log(command: &str, flags: &[&str]) -> String {
    let log = path(STORED_LOG);
    let site = path(BENCH_SITE);
    output(&[&[command, &log, "--site", &site], flags].concat())
}

fn stored_frames(flags: &[&str]) -> Vec<Value> {
    json_lines(&on_stored_log("decode", &[&["--json"], flags].concat()))
}

fn time_of(frame: &Value) -> f64 {
    frame["time"].as_f64().unwrap()
}

#[test]
fn a_stored_log_decodes_from_its_first_frame() {
    let frames = stored_frames(&[]);
    assert_eq!(frames.len(), contents(STORED_LOG).lines().count());
    assert_eq!(frames[0]["verdict"], "unverified");
    assert!(frames[0]["signals"].is_object(), "{}", frames[0]);
}

#[test]
fn a_stored_log_verifies_once_every_node_has_said_hello() {
    let frames = stored_frames(&[]);
    let all_greeted = time_of(&frames[0]) + 1.1;
    for frame in frames.iter().filter(|frame| time_of(frame) >= all_greeted) {
        assert_eq!(frame["verdict"], "ok", "{frame}");
    }
}

#[test]
fn a_stored_log_passes_its_check() {
    let report: Value = on_stored_log("check", &["--json"]).parse().unwrap();
    assert_eq!(report["verdict"], "no fault", "{report}");
    assert_eq!(report["passages"], 1);
    assert_eq!(report["properties"]["gate-down"]["standing"], "not broken");
}

#[test]
fn decode_shows_the_changes_of_one_nodes_message() {
    let frames = stored_frames(&["--changes", "--node", "CROSSING", "--message", "crossing"]);
    let mut roads: Vec<_> = frames
        .iter()
        .map(|frame| frame["signals"]["road"].as_str().unwrap())
        .collect();
    roads.dedup();
    let closure = [
        "open", "amber", "red", "lowering", "closed", "raising", "open",
    ];
    assert!(roads.ends_with(&closure), "{roads:?}");
}

#[test]
fn decode_shows_a_window_of_time() {
    let frames = stored_frames(&["--from", "10", "--to", "10.5"]);
    assert!(frames.len() > 10);
    for frame in &frames {
        assert!((10.0..=10.5).contains(&time_of(frame)), "{frame}");
    }
}

#[test]
fn decode_shows_the_frames_that_came_before_an_error() {
    let scratch = Scratch::new();
    let log = scratch.write("cut.log", "(1.0) can0 7FF#01\n  can0  7FF   [1]  02\n");
    let run = railcan(&["decode", &log, "--site", &path(BENCH_SITE), "--from", "0"]);
    run.assert_refused("cut.log:2");
    run.assert_prints("7FF");
}

#[test]
fn decode_shows_signals_with_their_units() {
    let text = on_stored_log("decode", &["--message", "brake"]);
    assert_contains(&text, "mode=full limit=9.0km/h");
}

#[test]
fn every_row_of_csv_has_the_same_columns() {
    for row in on_stored_log("decode", &["--csv"]).lines() {
        assert_eq!(row.split(',').count(), 9, "{row}");
    }
}

/// A node's name with all that means something in CSV, JSON or DBC.
const AWKWARD_NAME: &str = r#"=A1,"é";\"#;

fn with_awkward_name(arguments: &[&str]) -> String {
    let scratch = Scratch::new();
    let site = contents(BENCH_SITE).replace("name = \"klv\"", &format!("name = '{AWKWARD_NAME}'"));
    output(&[arguments, &["--site", &scratch.write("site.toml", site)]].concat())
}

#[test]
fn a_name_stays_text_in_csv() {
    let csv = with_awkward_name(&["decode", &path(STORED_LOG), "--message", "cab", "--csv"]);
    assert_contains(&csv, r#","'=A1,""é"";\",cab,"#);
}

#[test]
fn a_name_stays_text_in_json() {
    let json = with_awkward_name(&["decode", &path(STORED_LOG), "--message", "cab", "--json"]);
    assert_eq!(json_lines(&json)[0]["node"], AWKWARD_NAME);
}

#[test]
fn a_name_stays_text_in_dbc() {
    let dbc = with_awkward_name(&["dbc"]);
    assert!(dbc.is_ascii(), "{dbc}");
    assert_contains(&dbc, "BO_ 611 cab3__A1______: 8 n3__A1______");
    assert_contains(&dbc, "\"=A1,_____: What");
}

#[test]
fn a_pipe_shows_each_line_at_once_and_a_closed_one_ends_quietly() {
    let mut decode = BackgroundProcess::start(
        binary("railcan")
            .args(["decode", "-"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped()),
    );
    let mut input = decode.child.stdin.take().unwrap();
    let mut shown = BufReader::new(decode.child.stdout.take().unwrap()).lines();
    for (line, words) in [
        ("(1.5) can0 7FF#01", "1.500000 can0 7FF 01 foreign"),
        ("(2.0) can0 20000040#0000000000000000", "bus-off"),
    ] {
        writeln!(input, "{line}").unwrap();
        assert_contains(&shown.next().unwrap().unwrap(), words);
    }

    drop(shown);
    while writeln!(input, "(3.0) can0 7FF#").is_ok() {}
    let complaints = io::read_to_string(decode.child.stderr.take().unwrap()).unwrap();
    assert_eq!(complaints, "");
    assert!(decode.child.wait().unwrap().success());
}

#[track_caller]
fn assert_cannot_tell(log: &str, site: &str, why: &str) {
    let scratch = Scratch::new();
    let check = railcan(&["check", &scratch.write("log", log), "--site", &path(site)]);
    check.assert_status(2);
    check.assert_prints("Verdict: cannot tell");
    check.assert_prints(why);
}

#[test]
fn an_empty_log_is_no_pass() {
    assert_cannot_tell("", BENCH_SITE, "there are no frames");
}

#[test]
fn a_log_with_no_times_is_no_pass() {
    let log = contents(STORED_LOG);
    let lines = log.split_inclusive('\n');
    let untimed: String = lines.map(|line| line.split_once(") ").unwrap().1).collect();
    assert_cannot_tell(&untimed, BENCH_SITE, "no timestamps");
}

#[test]
fn a_log_of_other_traffic_is_no_pass() {
    let log = "(1.0) can0 7FF#R\n(9.0) can0 00000120#R\n";
    assert_cannot_tell(log, BENCH_SITE, "none of the frames are this site's");
}

#[test]
fn a_log_of_another_site_is_no_pass() {
    assert_cannot_tell(
        &contents(STORED_LOG),
        "deploy/sites/demo.toml",
        "another site file",
    );
}

#[test]
fn the_manuals_incident_is_found() {
    let scratch = Scratch::new();
    let log = scratch.path("log");
    output(&[
        "sim",
        &path("sim/scenarios/doubt/sensor-restart.toml"),
        "--log",
        &log,
    ]);
    let check = railcan(&[
        "check",
        &log,
        "--site",
        &path("deploy/sites/park.toml"),
        "--brief",
    ]);
    check.assert_status(1);
    check.assert_prints("! restart      east ");
    check.assert_prints("Verdict: 1 fault(s)");
}

/// The paths of the files that the recorder has written.
fn recordings_in(scratch: &Scratch) -> Vec<String> {
    let files = fs::read_dir(scratch.folder()).unwrap();
    files
        .map(|file| file.unwrap().file_name().into_string().unwrap())
        .filter(|name| name.starts_with("railcan-0"))
        .map(|name| scratch.path(&name))
        .collect()
}

#[test]
fn the_record_rotates_under_its_cap_and_reads_back_after_a_kill() {
    let site = path(BENCH_SITE);
    let scratch = Scratch::new();
    scratch.write("notes.log", "not the recorder's");
    let bus = TestServer::bus();
    let mut record = binary("railcan");
    record.args(["record", "--bus", &bus.address]);
    record.args(["--max-size", "10k", "--dir", &scratch.folder()]);
    let recorder = BackgroundProcess::start_quietly(&mut record);
    let _trackside = BackgroundProcess::start_quietly(&mut node(
        "sensor-node",
        &site,
        "trackside",
        &bus.address,
    ));
    eventually("the tenth file", || {
        fs::exists(scratch.path("railcan-00000010.log")).unwrap()
    });
    assert_contains(&run(&mut record).err, "another recorder is using it");
    drop(recorder);

    // The oldest files have made room, and only the recorder's own.
    let files = recordings_in(&scratch);
    let size: u64 = files
        .iter()
        .map(|file| fs::metadata(file).unwrap().len())
        .sum();
    assert!((8_000..=10_000).contains(&size), "{size} bytes");
    assert_eq!(scratch.read("railcan-00000001.log"), "");
    assert_eq!(scratch.read("notes.log"), "not the recorder's");

    let decode = run(binary("railcan")
        .args(["decode", "--json", "--site", &site])
        .args(&files));
    assert_eq!(decode.err, "");
    let frames = json_lines(&decode.out);
    assert!(frames.is_sorted_by_key(time_of));
    assert_eq!(frames.last().unwrap()["verdict"], "ok");
}

#[test]
#[ignore = "needs cantools; .ci/run runs it"]
fn cantools_agrees_with_decode_on_every_signal() {
    let site = path("deploy/sites/four-tracks.toml");
    let scratch = Scratch::new();
    let log = scratch.path("log");
    output(&[
        "sim",
        &path("sim/scenarios/train/several-trains.toml"),
        "--log",
        &log,
    ]);
    let dbc = scratch.write("site.dbc", output(&["dbc", "--site", &site]));
    let decoded = scratch.write(
        "decoded",
        output(&["decode", &log, "--json", "--site", &site]),
    );
    let script = run(python().args([
        path("tests/python/agree.py"),
        dbc,
        log,
        decoded,
        "100".into(),
    ]));
    assert_eq!(
        script.out.trim(),
        "agreed on 15 kinds of message",
        "{}",
        script.err
    );
}

const PARK_LINE: &str = "deploy/sites/park-line.toml";

/// Simulates one train on a line, and returns the path of its log.
fn log_of_line(scratch: &Scratch, site: &str) -> String {
    let log = scratch.path("line.log");
    output(&["sim", "--site", site, "--trains", "1", "--log", &log]);
    log
}

#[test]
fn decode_names_a_lines_signals_sections_and_map() {
    let scratch = Scratch::new();
    let site = path(PARK_LINE);
    let log = log_of_line(&scratch, &site);
    let decode =
        |flags: &[&str]| output(&[&["decode", &log, "--site", &site, "--changes"], flags].concat());
    let text = decode(&[]);
    for words in [
        "block     U1=go D1=halt",
        " lock=up ",
        "track     station_woods_west: state=occupied",
        "detector  woods_west: ",
        " edition=1",
    ] {
        assert!(text.contains(words), "no {words:?}");
    }
    assert!(!text.contains("foreign"));

    let blocks = json_lines(&decode(&["--json", "--message", "block"]));
    assert!(
        blocks
            .iter()
            .all(|frame| frame["extended"] == true && frame["node"] == "signal_box")
    );
    let at_go = blocks.iter().find(|frame| frame["aspects"]["U1"] == "go");
    assert_eq!(at_go.unwrap()["signals"]["lock"], "up");
    let notices = json_lines(&decode(&["--json", "--message", "map", "--node", "drive"]));
    assert_eq!(notices.len(), 1);
    assert_eq!(notices[0]["signals"]["edition"], 1);
}

#[test]
fn a_signals_name_stays_text() {
    let scratch = Scratch::new();
    let edited = contents(PARK_LINE).replace("\"U1\"", &format!("'{AWKWARD_NAME}'"));
    let site = scratch.write("site.toml", edited);
    let log = log_of_line(&scratch, &site);
    let decode = |form| {
        output(&[
            "decode",
            &log,
            "--site",
            &site,
            "--changes",
            "--message",
            "block",
            form,
        ])
    };
    assert_eq!(
        json_lines(&decode("--json"))[0]["aspects"][AWKWARD_NAME],
        "halt"
    );
    assert_contains(&decode("--csv"), r#","'=A1,""é"";\=halt D1=halt"#);
    let dbc = output(&["dbc", "--site", &site]);
    assert!(dbc.is_ascii());
    assert_contains(&dbc, "from bit 0: =A1,_____, D1");
}

#[test]
fn check_passes_a_line_from_two_recorders_that_both_have_a_can0() {
    let scratch = Scratch::new();
    let site = path(PARK_LINE);
    let log = log_of_line(&scratch, &site);
    let copy = scratch.write("copy.log", scratch.read("line.log"));
    let report: Value = output(&["check", &log, &copy, "--site", &site, "--json"])
        .parse()
        .unwrap();
    assert_eq!(report["verdict"], "no fault");
    assert_eq!(report["crossings"][1]["name"], "footpath");
    assert_eq!(report["crossings"][1]["passages"], 2);
    assert_eq!(
        report["properties"]["lock-only-clear"]["standing"],
        "not broken"
    );
    assert!(report["frames"]["copy"].as_u64().unwrap() > 0);
}

#[test]
fn the_record_keeps_a_lines_extended_identifiers() {
    let site = path(PARK_LINE);
    let scratch = Scratch::new();
    let bus = TestServer::bus();
    let mut record = binary("railcan");
    record.args([
        "record",
        "--site",
        &site,
        "--bus",
        &bus.address,
        "--dir",
        &scratch.folder(),
    ]);
    let _recorder = BackgroundProcess::start_quietly(&mut record);
    let mut command = node("block-node", &site, "signal_box", &bus.address);
    let _block =
        BackgroundProcess::start_quietly(command.args(["--run-dir", &scratch.path("run")]));
    let log = scratch.path("railcan-00000001.log");
    eventually("a sound report", || {
        let decoded = railcan(&["decode", &log, "--site", &site, "--message", "block"]).out;
        decoded
            .lines()
            .any(|line| line.contains(" 04800001 ") && line.contains(" ok "))
    });
}

#[test]
#[ignore = "needs cantools; .ci/run runs it"]
fn cantools_agrees_with_decode_on_a_line() {
    let site = path("deploy/sites/loop.toml");
    let scratch = Scratch::new();
    let whole = fs::read_to_string(log_of_line(&scratch, &site)).unwrap();
    let log = scratch.write(
        "start.log",
        whole.split_inclusive('\n').take(30_000).collect::<String>(),
    );
    let dbc = scratch.write("site.dbc", output(&["dbc", "--site", &site]));
    let decoded = scratch.write(
        "decoded",
        output(&["decode", &log, "--json", "--site", &site]),
    );
    let script = run(python().args([
        path("tests/python/agree.py"),
        dbc,
        log,
        decoded,
        "200".into(),
    ]));
    assert_eq!(
        script.out.trim(),
        "agreed on 15 kinds of message",
        "{}",
        script.err
    );
}
