//! A line's lineside as real processes on one board: its consoles, its logs and its map.
#![cfg(test)]

mod common;

use std::io::Write;
use std::net::TcpListener;
use std::process::Stdio;

use common::commands::{FinishedRun, binary, node, railcan};
use common::files::{Scratch, contents, path};
use common::processes::{BackgroundProcess, TestServer, eventually};

const LOOP: &str = "deploy/sites/loop.toml";

/// One board, with a copy of the loop's site file and a virtual bus.
struct Board {
    scratch: Scratch,
    site: String,
    bus: TestServer,
    /// The address of a plant at which no train ever comes.
    empty_track: String,
}

impl Board {
    fn new() -> Self {
        let scratch = Scratch::new();
        Self {
            site: scratch.write("site.toml", contents(LOOP)),
            scratch,
            bus: TestServer::bus(),
            empty_track: serve_empty_track(),
        }
    }

    fn start(&self, kind: &str, name: &str) -> BackgroundProcess {
        let mut command = node(&format!("{kind}-node"), &self.site, name, &self.bus.address);
        command.args(["--run-dir", &self.scratch.path("run")]);
        if kind == "sensor" {
            command.args(["--plant", &self.empty_track]);
        }
        let process = BackgroundProcess::start(command.stderr(self.scratch.append_to(name)));
        self.node_logs(name, "starts on");
        process
    }

    fn start_sensors(&self) -> [BackgroundProcess; 2] {
        ["north_sensors", "south_sensors"].map(|name| self.start("sensor", name))
    }

    fn command(&self, arguments: &[&str]) -> FinishedRun {
        let run_dir = self.scratch.path("run");
        railcan(&[arguments, &["--site", &self.site, "--run-dir", &run_dir]].concat())
    }

    #[track_caller]
    fn command_until(&self, arguments: &[&str], answer: &str) {
        eventually(answer, || {
            let run = self.command(arguments);
            run.status == 0 && run.out.contains(answer)
        });
    }

    #[track_caller]
    fn node_logs(&self, name: &str, words: &str) {
        eventually(words, || self.scratch.read(name).contains(words));
    }
}

/// Gives every input of each node that connects the level of a clear sensor.
fn serve_empty_track() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            writeln!(stream, "0 levels {:x}", u128::MAX).ok();
            std::thread::spawn(move || std::io::copy(&mut stream, &mut std::io::sink()));
        }
    });
    address
}

#[test]
fn two_crossings_on_one_board_each_take_their_own_commands() {
    let board = Board::new();
    let _crossings = ["entrance", "lakeside"].map(|name| board.start("crossing", name));
    let _sensors = board.start_sensors();

    board.node_logs("lakeside", "run `railcan reset --crossing lakeside`");
    let reset = ["reset", "--crossing", "Lakeside", "--walked"];
    board.command_until(&reset, "crossing lakeside: track circuit is reset");
    board.node_logs("lakeside", "track circuit, clear");
    let policy = board.command(&["policy", "all-halt", "--crossing", "entrance"]);
    policy.assert_prints("crossing entrance: the policy is all-halt");
    board.node_logs("entrance", "all-halt");

    assert!(!board.scratch.read("entrance").contains("was reset"));
    assert!(!board.scratch.read("lakeside").contains("all-halt"));
}

#[test]
fn a_sections_reset_is_refused_or_done_or_prepared() {
    let board = Board::new();
    let _north = board.start("block", "north_box");
    let reset = ["reset", "--section", "a_a_overlap"];
    let refused = board.command(&reset);
    refused.assert_status(1);
    refused.assert_prints("north_box: a reset of section a_a_overlap was refused");
    assert!(
        refused.err.contains("also watched by south_box"),
        "{refused:?}"
    );
    board.node_logs("north_box", "See sensor a on node north_sensors");

    let sensors = board.start_sensors();
    board.node_logs("north_box", "run `railcan reset --section a_a_overlap`");
    for section in ["a_a_overlap", "a_overlap_b", "b_b_overlap"] {
        let answer = format!("north_box: section {section} is reset\n");
        board.command_until(&["reset", "--walked", "--section", section], &answer);
    }
    board.node_logs("north_box", "signal A shows caution");

    drop(sensors);
    board.node_logs("north_box", "signal A shows halt");
    let _sensors = board.start_sensors();
    board.node_logs(
        "north_box",
        "section a_a_overlap is in doubt, sensor-restart",
    );
    board.command_until(&reset, "a train may still be in it");
}

#[test]
fn a_command_that_does_not_say_where_lists_the_names() {
    let scratch = Scratch::new();
    let command = |arguments: &[&str]| {
        railcan(
            &[
                arguments,
                &["--site", &path(LOOP), "--run-dir", &scratch.folder()],
            ]
            .concat(),
        )
    };
    let bare = command(&["reset"]);
    bare.assert_refused("a_a_overlap, a_overlap_b");
    bare.assert_refused("--crossing with one of: entrance, lakeside");
    command(&["policy", "all-halt"]).assert_refused("--crossing: entrance, lakeside");
    command(&["reset", "--crossing", "gate"]).assert_refused("use one of: entrance, lakeside");
    command(&["reset", "--section", "z"]).assert_refused("there is no section \"z\"; use one of");
    command(&["reset", "--crossing", "entrance"])
        .assert_refused("no crossing node \"entrance\" for this site runs on this board");
    command(&["reset", "--section", "a_overlap_b"]).assert_refused("is watched by north_box");
}

#[test]
fn a_running_controller_takes_a_new_edition_of_the_map_from_its_file() {
    let board = Board::new();
    let mut north = board.start("block", "north_box");
    let _decoder = BackgroundProcess::start(
        binary("railcan")
            .args(["decode", "--site", &path(LOOP), "--bus", &board.bus.address])
            .args(["--changes", "--message", "map", "--message", "hello"])
            .stdout(board.scratch.append_to("decoded"))
            .stderr(Stdio::null()),
    );
    let decoded = || board.scratch.read("decoded");
    eventually("the first edition", || decoded().contains("edition=1"));

    let new_tag = contents(LOOP).replace("0D00000002", "0D000000FF");
    board
        .scratch
        .write("site.toml", new_tag.replace("edition = 1", "edition = 2"));
    eventually("the second edition", || decoded().contains("edition=2"));
    board.node_logs("north_box", "takes edition 2 of the map");
    assert!(!north.has_ended());
    assert_eq!(decoded().matches("boot=").count(), 1, "{}", decoded());

    board
        .scratch
        .write("site.toml", new_tag.replace("\"229 m\"", "\"228 m\""));
    board.node_logs(
        "north_box",
        "keeps edition 2 of the map: more than the map has changed",
    );
}

#[test]
fn doctor_misses_only_the_nodes_of_its_own_bus_and_finds_an_old_map() {
    let board = Board::new();
    let _north = board.start("block", "north_box");
    let _wheel = board.start("sensor", "heron_wheel");
    let newer = board.scratch.write(
        "newer.toml",
        contents(LOOP).replace("edition = 1", "edition = 2"),
    );
    let findings = [
        "ok   peers       north_box is heard",
        "FIX  peers       south_box is not heard",
        "heron_wheel has edition 1 of the map, and this file has edition 2",
    ];
    eventually("doctor to hear both", || {
        let run = railcan(&["doctor", "--site", &newer, "--bus", &board.bus.address]);
        assert!(
            !run.out.contains("coot") && !run.out.contains("north_box has edition"),
            "{run:?}"
        );
        findings.iter().all(|finding| run.out.contains(finding))
    });
}
