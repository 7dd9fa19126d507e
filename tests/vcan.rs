//! The real binaries on real SocketCAN. `tests/guest/with-can` gives them a kernel that has it.
#![cfg(test)]

mod common;

use std::process::{Command, Stdio};

use common::rig::{Rig, TRACKSIDE};
use common::{Process, Scratch, binary, path, run};
use railcan_protocol::message::TrackState;
use railcan_protocol::units::Duration;
use railcan_safety::Fault;
use railcan_safety::event::Event;
use railcan_sim::scenario::Action;
use rustix::process::Signal;

/// Runs a command of iproute2, whose words have no spaces.
fn must(line: &str) {
    let words: Vec<_> = line.split(' ').collect();
    let result = run(Command::new(words[0]).args(&words[1..]), b"");
    assert_eq!(result.status, 0, "{line}: {}", result.err);
}

/// A test's own interface.
struct Vcan(&'static str);

impl Vcan {
    fn new(name: &'static str) -> Self {
        must(&format!("ip link add {name} type vcan"));
        must(&format!("ip link set {name} up"));
        Self(name)
    }

    fn candump(&self, scratch: &Scratch) -> Process {
        let log = std::fs::File::create(scratch.path("candump.log")).unwrap();
        Process(
            Command::new("candump")
                .args(["-L", self.0])
                .stdout(log)
                .spawn()
                .unwrap(),
        )
    }
}

impl Drop for Vcan {
    fn drop(&mut self) {
        Command::new("ip")
            .args(["link", "delete", self.0])
            .status()
            .ok();
    }
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn four_binaries_take_a_train_over_the_crossing_and_candump_records_it() {
    let (vcan, scratch) = (Vcan::new("vcan-passage"), Scratch::new());
    let (mut candump, mut rig) = (vcan.candump(&scratch), Rig::start(vcan.0));
    rig.passage();
    candump.signal(Signal::INT);
    candump.0.wait().unwrap();
    let log = scratch.read("candump.log");
    for &address in rig.site.nodes.iter().flat_map(|node| &node.sends) {
        assert!(
            log.contains(&format!(" {:03X}#", rig.site.wire.id(address).as_raw())),
            "no {address:?} in the log"
        );
    }
    rig.finish();
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn an_interface_that_is_down_is_refused_with_the_cure() {
    let vcan = Vcan::new("vcan-refused");
    must("ip link set vcan-refused down");
    let result = run(
        binary("klv-node").args([
            "--site",
            &path("tests/data/bench.toml"),
            "--name",
            "klv",
            "--bus",
            vcan.0,
        ]),
        b"",
    );
    assert!(
        result.status == 2
            && result
                .err
                .contains("is down; bring it up with: sudo ip link set vcan-refused up"),
        "{result:?}"
    );
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn any_node_may_be_killed_or_hang() {
    let vcan = Vcan::new("vcan-kill");
    let mut rig = Rig::start(vcan.0);
    rig.each_node_fails_and_recovers();
    rig.finish();
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn the_interface_may_come_late_go_down_vanish_and_return() {
    let mut rig = Rig::start("vcan-gone");
    rig.until("a node to ask for its interface", |rig| {
        rig.scratch
            .read("crossing")
            .contains("ip link add vcan-gone")
    });
    let vcan = Vcan::new("vcan-gone");
    rig.road_opens();
    rig.park_tram();
    must("ip link set vcan-gone down");
    rig.road_closes();
    rig.brake(true);
    must("ip link set vcan-gone up");
    rig.road_opens();
    rig.brake(false);
    drop(vcan);
    rig.road_closes();
    rig.brake(true);
    let _vcan = Vcan::new("vcan-gone");
    rig.road_opens();
    rig.brake(false);
    rig.finish();
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn a_flood_of_random_frames_permits_nothing_and_stops_nothing() {
    let vcan = Vcan::new("vcan-flood");
    let mut rig = Rig::start(vcan.0);
    let _flood = Process(
        Command::new("cangen")
            .args([vcan.0, "-g", "0.3", "-L", "8", "-i"])
            .spawn()
            .unwrap(),
    );
    rig.passage();
    assert!(rig.scratch.read("crossing").contains("frames as crc"));
    rig.finish();
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn a_good_log_played_while_the_sensor_is_dead_is_not_believed() {
    let (vcan, scratch) = (Vcan::new("vcan-replay"), Scratch::new());
    let (mut candump, mut rig) = (vcan.candump(&scratch), Rig::start(vcan.0));
    rig.road_opens();
    rig.hold(Duration::secs(5));
    candump.signal(Signal::INT);
    candump.0.wait().unwrap();
    rig.inject(Fault::Crash, TRACKSIDE);
    rig.road_closes();

    // First the dead sensor's own frames, and then the whole log, in which the crossing hears itself.
    let log = scratch.read("candump.log");
    let of_sensor = |line: &&str| {
        [" 100#", " 101#", " 102#", " 201#", " 241#"]
            .iter()
            .any(|id| line.contains(id))
    };
    for played in [
        log.lines()
            .filter(of_sensor)
            .map(|line| line.to_owned() + "\n")
            .collect(),
        log.clone(),
    ] {
        let mut player = Process(
            Command::new("canplayer")
                .args(["-I", &scratch.write("played.log", played)])
                .spawn()
                .unwrap(),
        );
        rig.until("the log to end", |rig| {
            assert!(rig.live.plant.road().is_closed());
            player.0.try_wait().unwrap().is_some()
        });
    }
    rig.until("the crossing to report a twin", |rig| {
        rig.scratch.read("crossing").contains("frames as twin")
    });
    rig.act(Action::Heal {
        fault: Fault::Crash,
        target: TRACKSIDE,
    });
    rig.road_opens();
    rig.finish();
}

#[test]
#[ignore = "needs vcan with echo, and netem; .ci/run runs it"]
fn guest_a_full_transmit_queue_drops_frames_and_its_backlog_is_not_believed() {
    let vcan = Vcan::new("vcan-queue");
    let mut rig = Rig::start(vcan.0);
    rig.road_opens();
    for limit in [3, 10_000] {
        must(&format!(
            "tc qdisc add dev vcan-queue root netem delay 2000ms limit {limit}"
        ));
        rig.road_closes();
        let end = rig.live.now() + Duration::secs(8);
        rig.until("the backlog to flow", |rig| {
            assert!(rig.live.plant.road().is_closed());
            rig.live.now() > end
        });
        must("tc qdisc delete dev vcan-queue root");
        rig.road_opens();
    }
    assert!(
        rig.scratch
            .read("trackside")
            .contains("full transmit queue")
    );
    rig.finish();
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn a_blocked_stderr_delays_nothing() {
    let vcan = Vcan::new("vcan-stderr");
    let mut rig = Rig::start(vcan.0);
    rig.block_logs.set(true);
    rig.passage();
    assert_eq!(rig.scratch.read("crossing"), "");
    rig.finish();
}

#[test]
#[ignore = "sets the date, so it needs the guest; .ci/run runs it"]
fn guest_a_jump_of_the_date_changes_nothing() {
    assert!(
        std::env::var_os("RAILCAN_GUEST").is_some(),
        "run this with tests/guest/boot, not on a real machine"
    );
    let vcan = Vcan::new("vcan-date");
    let mut rig = Rig::start(vcan.0);
    rig.road_opens();
    let since = rig.events.len();
    for date in ["@2000000000", "@1000000000"] {
        assert!(
            Command::new("date")
                .args(["-s", date])
                .stdout(Stdio::null())
                .status()
                .unwrap()
                .success()
        );
        rig.hold(Duration::secs(3));
    }
    assert_eq!(
        rig.events[since..]
            .iter()
            .find(|record| record.event == Event::Warning {}),
        None
    );
    rig.inject(Fault::Hang, TRACKSIDE);
    rig.expect("silence", |event| {
        matches!(
            event,
            Event::TrackState {
                state: TrackState::SensorSilent,
                ..
            }
        )
    });
    rig.finish();
}

#[test]
#[ignore = "mounts a small disk, so it needs the guest; .ci/run runs it"]
fn guest_the_record_notes_drops_outlasts_a_full_disk_and_can_be_played() {
    let (vcan, scratch) = (Vcan::new("vcan-record"), Scratch::new());
    let folder = scratch.path("disk");
    must(&format!("mkdir {folder}"));
    must(&format!("mount -t tmpfs -o size=200k none {folder}"));
    scratch.write("disk/other", vec![0; 200 * 1_024]);
    let mut record = binary("railcan");
    record
        .args(["record", "--bus", vcan.0, "--dir", &folder])
        .stderr(std::fs::File::create(scratch.path("said")).unwrap());
    let recorder = Process(record.spawn().unwrap());
    let recorded = |frame: &str| {
        must(&format!("cansend vcan-record {frame}"));
        scratch.read("disk/railcan-00000001.log").contains(frame)
    };
    common::eventually("the disk to be full", || {
        !recorded("123#00") && scratch.read("said").contains("frames are lost")
    });
    std::fs::remove_file(scratch.path("disk/other")).unwrap();
    ["00000123#R2", "321##5000102030405060708090A0B"]
        .into_iter()
        .for_each(|frame| common::eventually(frame, || recorded(frame)));
    recorder.signal(Signal::STOP);
    must("cangen vcan-record -g 0 -n 3000 -L 0 -I 700 -i");
    recorder.signal(Signal::CONT);
    common::eventually("the last frame", || recorded("7FF#FF"));
    drop(recorder);

    let log = format!("{folder}/railcan-00000001.log");
    let decoded = common::output(&["decode", &log]);
    let lost = decoded.lines().filter_map(|line| {
        line.split("the recorder lost ")
            .nth(1)?
            .split(' ')
            .next()?
            .parse::<usize>()
            .ok()
    });
    let lost: Vec<_> = lost.collect();
    assert!(
        lost.len() >= 2
            && lost[1..].iter().sum::<usize>() + decoded.matches(" 700 ").count() >= 3_000,
        "{lost:?}"
    );
    let _candump = vcan.candump(&scratch);
    common::eventually("canplayer's frames", || {
        must(&format!("canplayer -t -I {log}"));
        scratch.read("candump.log").contains("321##")
    });
    must(&format!("umount {folder}"));
}
