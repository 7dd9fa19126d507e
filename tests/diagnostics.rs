//! `decode`, `check`, `dbc` and `record` as users run them.
#![cfg(test)]

mod common;

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use common::{
    Process, Scratch, binary, eventually, json_lines, output, path, python, railcan, run,
};
use serde_json::Value;

/// Frozen: a log of wire format 1 and its site file. Later releases must read them as this one does.
fn stored() -> [String; 2] {
    ["tests/data/version-1.log", "tests/data/bench.toml"].map(path)
}

fn on_stored(command: &str, flags: &[&str]) -> String {
    let [log, site] = stored();
    output(&[&[command, &log, "--site", &site], flags].concat())
}

#[test]
fn a_stored_log_decodes_from_its_first_frame_and_verifies() {
    let frames = json_lines(&on_stored("decode", &["--json"]));
    assert_eq!(
        frames.len(),
        std::fs::read_to_string(&stored()[0])
            .unwrap()
            .lines()
            .count()
    );
    assert!(
        frames[0]["verdict"] == "unverified" && frames[0]["signals"].is_object(),
        "{}",
        frames[0]
    );
    let start = frames[0]["time"].as_f64().unwrap();
    assert!(
        frames
            .iter()
            .all(|frame| frame["verdict"] == "ok" || frame["time"].as_f64().unwrap() < start + 1.1)
    );
    let report: Value = on_stored("check", &["--json"]).parse().unwrap();
    assert!(
        report["verdict"] == "no fault"
            && report["passages"] == 1
            && report["properties"]["gate-down"]["standing"] == "not broken",
        "{report}"
    );
}

#[test]
fn decode_filters_and_shows_changes_only() {
    let roads = json_lines(&on_stored(
        "decode",
        &[
            "--json",
            "--changes",
            "--node",
            "CROSSING",
            "--message",
            "crossing",
        ],
    ));
    let mut roads: Vec<_> = roads
        .iter()
        .map(|frame| frame["signals"]["road"].as_str().unwrap())
        .collect();
    roads.dedup();
    assert!(
        roads.ends_with(&[
            "open", "amber", "red", "lowering", "closed", "raising", "open"
        ]),
        "{roads:?}"
    );
    let window = json_lines(&on_stored(
        "decode",
        &["--json", "--from", "10", "--to", "10.5"],
    ));
    assert!(
        window.len() > 10
            && window
                .iter()
                .all(|frame| (10.0..=10.5).contains(&frame["time"].as_f64().unwrap()))
    );
    assert!(on_stored("decode", &["--message", "brake"]).contains("mode=full limit=9.0km/h"));
    assert!(
        on_stored("decode", &["--csv"])
            .lines()
            .all(|line| line.split(',').count() == 9)
    );
}

#[test]
fn names_stay_text_in_csv_json_and_dbc() {
    let (scratch, [log, site]) = (Scratch::new(), stored());
    let site = scratch.write(
        "site.toml",
        std::fs::read_to_string(site)
            .unwrap()
            .replace("name = \"klv\"", r#"name = '=A1,"é";\'"#),
    );
    let print = |flag| output(&["decode", &log, "--site", &site, "--message", "cab", flag]);
    assert!(print("--csv").contains(r#","'=A1,""é"";\",cab,"#));
    assert_eq!(json_lines(&print("--json"))[0]["node"], r#"=A1,"é";\"#);
    let dbc = output(&["dbc", "--site", &site]);
    assert!(
        dbc.is_ascii()
            && dbc.contains("BO_ 611 cab3__A1______: 8 n3__A1______")
            && dbc.contains("\"=A1,_____: What"),
        "{dbc}"
    );
}

#[test]
fn a_pipe_shows_each_line_at_once_and_a_closed_one_ends_quietly() {
    let mut decode = binary("railcan");
    let mut decode = Process(
        decode
            .args(["decode", "-"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let (mut input, mut shown) = (
        decode.0.stdin.take().unwrap(),
        BufReader::new(decode.0.stdout.take().unwrap()).lines(),
    );
    for (line, words) in [
        ("(1.5) can0 7FF#01", "1.500000 can0 7FF 01 foreign"),
        ("(2.0) can0 20000040#0000000000000000", "bus-off"),
    ] {
        writeln!(input, "{line}").unwrap();
        assert!(shown.next().unwrap().unwrap().contains(words));
    }
    drop(shown);
    while writeln!(input, "(3.0) can0 7FF#").is_ok() {}
    assert_eq!(
        std::io::read_to_string(decode.0.stderr.take().unwrap()).unwrap(),
        ""
    );
    assert!(decode.0.wait().unwrap().success());
}

#[test]
fn a_log_that_cannot_tell_is_never_a_pass() {
    let (scratch, [log, site]) = (Scratch::new(), stored());
    let log = std::fs::read_to_string(log).unwrap();
    let untimed: String = log
        .lines()
        .map(|line| line.split_once(") ").unwrap().1.to_owned() + "\n")
        .collect();
    for (text, site, why) in [
        ("", site.as_str(), "there are no frames"),
        (&untimed, &site, "no timestamps"),
        (
            "(1.0) can0 7FF#R\n(9.0) can0 00000120#R\n",
            &site,
            "none of the frames are this site's",
        ),
        (&log, &path("deploy/sites/demo.toml"), "another site file"),
    ] {
        let result = railcan(&["check", &scratch.write("log", text), "--site", site]);
        assert!(
            result.status == 2
                && result.out.contains("Verdict: cannot tell")
                && result.out.contains(why),
            "{why}: {result:?}"
        );
    }
}

#[test]
fn the_manuals_incident_is_found() {
    let scratch = Scratch::new();
    output(&[
        "sim",
        &path("sim/scenarios/doubt/sensor-restart.toml"),
        "--log",
        &scratch.path("log"),
    ]);
    let result = railcan(&[
        "check",
        &scratch.path("log"),
        "--site",
        &path("deploy/sites/park.toml"),
        "--brief",
    ]);
    assert!(
        result.status == 1
            && result.out.contains("! restart      east ")
            && result.out.contains("Verdict: 1 fault(s)"),
        "{result:?}"
    );
}

#[test]
fn the_record_rotates_under_its_cap_and_reads_back_after_a_kill() {
    let (scratch, (_bus, address)) = (Scratch::new(), Process::bus());
    scratch.write("notes.log", "not the recorder's");
    let mut record = binary("railcan");
    record.args([
        "record",
        "--bus",
        &address,
        "--max-size",
        "10k",
        "--dir",
        &scratch.path(""),
    ]);
    let recorder = Process(record.stderr(Stdio::null()).spawn().unwrap());
    let mut node = binary("sensor-node");
    let _node = Process(
        node.args([
            "--site",
            &stored()[1],
            "--name",
            "trackside",
            "--bus",
            &address,
        ])
        .stderr(Stdio::null())
        .spawn()
        .unwrap(),
    );
    eventually("the tenth file", || {
        std::fs::exists(scratch.path("railcan-00000010.log")).unwrap()
    });
    assert!(
        run(&mut record, b"")
            .err
            .contains("another recorder is using it")
    );
    drop(recorder);

    let files = std::fs::read_dir(scratch.path(""))
        .unwrap()
        .map(|file| file.unwrap().path().to_str().unwrap().to_owned());
    let files: Vec<_> = files.filter(|file| file.contains("railcan-0")).collect();
    let size: u64 = files
        .iter()
        .map(|file| std::fs::metadata(file).unwrap().len())
        .sum();
    assert!(
        (8_000..=10_000).contains(&size)
            && scratch.read("railcan-00000001.log").is_empty()
            && !scratch.read("notes.log").is_empty()
    );
    let result = run(
        binary("railcan")
            .args(["decode", "--json", "--site", &stored()[1]])
            .args(&files),
        b"",
    );
    let frames = json_lines(&result.out);
    assert!(
        result.err.is_empty()
            && frames.is_sorted_by_key(|frame| frame["time"].as_f64())
            && frames.last().unwrap()["verdict"] == "ok"
    );
}

#[test]
#[ignore = "needs cantools; .ci/run runs it"]
fn cantools_agrees_with_decode_on_every_signal() {
    let (scratch, site) = (Scratch::new(), path("deploy/sites/four-tracks.toml"));
    output(&[
        "sim",
        &path("sim/scenarios/train/several-trains.toml"),
        "--log",
        &scratch.path("log"),
    ]);
    let dbc = scratch.write("site.dbc", output(&["dbc", "--site", &site]));
    let decoded = scratch.write(
        "decoded",
        output(&["decode", &scratch.path("log"), "--json", "--site", &site]),
    );
    let result = run(
        python().args([
            path("tests/python/agree.py"),
            dbc,
            scratch.path("log"),
            decoded,
        ]),
        b"",
    );
    assert_eq!(
        result.out.trim(),
        "agreed on 15 kinds of message",
        "{}",
        result.err
    );
}
