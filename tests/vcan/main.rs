//! The real binaries on real SocketCAN. `tests/guest/with-can` gives them a kernel that has it.
//!
//! A test whose name starts with `guest_` needs a kernel of its own.
#![cfg(test)]

mod commission;
#[path = "../common/mod.rs"]
mod common;
mod pins;

use std::process::Command;

use common::commands::{assert_contains, binary, node, output, run};
use common::files::{BENCH_SITE, Scratch, path};
use common::processes::{BackgroundProcess, eventually};
use common::rig::{CROSSING, Rig, RigBuses, TRACKSIDE};
use railcan_protocol::message::TrackState;
use railcan_protocol::units::Duration;
use railcan_safety::Fault;
use railcan_safety::event::{Aspect, Event};
use railcan_sim::scenario::{Action, Scenario, TrainPlan};
use rustix::process::Signal;

/// A command whose words have no spaces in them.
fn command(line: &str) -> Command {
    let mut words = line.split(' ');
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}

/// Runs such a command, which must succeed.
#[track_caller]
fn must(line: &str) {
    let result = run(&mut command(line));
    assert_eq!(result.status, 0, "{line}: {}", result.err);
}

/// A test's own interface.
struct Vcan {
    name: &'static str,
}

impl Vcan {
    fn new(name: &'static str) -> Self {
        must(&format!("ip link add {name} type vcan"));
        must(&format!("ip link set {name} up"));
        Self { name }
    }

    fn candump(&self) -> Candump {
        let scratch = Scratch::new();
        let mut candump = command(&format!("candump -L {}", self.name));
        let process = BackgroundProcess::start(candump.stdout(scratch.append_to("log")));
        Candump { process, scratch }
    }
}

impl Drop for Vcan {
    fn drop(&mut self) {
        command(&format!("ip link delete {}", self.name))
            .status()
            .ok();
    }
}

struct Candump {
    process: BackgroundProcess,
    scratch: Scratch,
}

impl Candump {
    fn log_so_far(&self) -> String {
        self.scratch.read("log")
    }

    /// Returns the whole log.
    fn stop(mut self) -> String {
        self.process.end_with(Signal::INT);
        self.log_so_far()
    }
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn four_binaries_take_a_train_over_the_crossing_and_candump_records_it() {
    let vcan = Vcan::new("vcan-passage");
    let candump = vcan.candump();
    let mut rig = Rig::start(vcan.name);
    rig.passage();
    let log = candump.stop();
    for &address in rig.site.nodes.iter().flat_map(|node| &node.sends) {
        let id = format!(" {:03X}#", rig.site.wire.raw_id(address));
        assert!(log.contains(&id), "no {address:?} in the log");
    }
    rig.finish();
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn the_park_line_runs_as_thirteen_processes_and_a_dead_block_node_shows_halt() {
    const SIGNAL_BOX: usize = 0;
    let shows = |rig: &mut Rig, name: &str, wanted: Aspect| {
        rig.until_event(&format!("{name} to show {wanted}"), |event| {
            matches!(event, Event::BlockSignal { signal, aspect, .. } if signal == name && *aspect == wanted)
        });
    };
    let vcan = Vcan::new("vcan-line");
    let buses = RigBuses::one(vcan.name);
    let mut rig = Rig::start_on("deploy/sites/park-line.toml", Scenario::default(), buses);
    for unit in [Some(0), Some(1)] {
        rig.act(Action::Train(TrainPlan {
            unit,
            ..TrainPlan::default()
        }));
    }
    shows(&mut rig, "U1", Aspect::Go);
    shows(&mut rig, "U1", Aspect::Halt);

    // The supervisor has to change its kernel filters to hear each next controller.
    rig.signal_shows_go();
    rig.until_event("the first train on the drive", |event| {
        matches!(event, Event::Into { train: 1, .. })
    });
    shows(&mut rig, "U2", Aspect::Halt);
    shows(&mut rig, "U1", Aspect::Go);

    rig.inject(Fault::Crash, SIGNAL_BOX);
    shows(&mut rig, "U4", Aspect::Halt);
    rig.finish();
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn an_interface_that_is_down_is_refused_with_the_cure() {
    let vcan = Vcan::new("vcan-refused");
    must("ip link set vcan-refused down");
    run(&mut node("klv-node", &path(BENCH_SITE), "klv", vcan.name))
        .assert_refused("is down; bring it up with: sudo ip link set vcan-refused up");
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn any_node_may_be_killed_or_hang() {
    let vcan = Vcan::new("vcan-kill");
    let mut rig = Rig::start(vcan.name);
    rig.each_node_fails_and_recovers();
    rig.finish();
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn the_interface_may_come_late_go_down_vanish_and_return() {
    let all_stops = |rig: &mut Rig| {
        rig.road_closes();
        rig.brake_is_applied();
    };
    let all_recovers = |rig: &mut Rig| {
        rig.road_opens();
        rig.brake_is_released();
    };
    let mut rig = Rig::start("vcan-gone");
    rig.node_logs(CROSSING, "ip link add vcan-gone");
    let vcan = Vcan::new("vcan-gone");
    rig.road_opens();
    rig.park_tram();

    must("ip link set vcan-gone down");
    all_stops(&mut rig);
    must("ip link set vcan-gone up");
    all_recovers(&mut rig);

    drop(vcan);
    all_stops(&mut rig);
    let _vcan = Vcan::new("vcan-gone");
    all_recovers(&mut rig);
    rig.finish();
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn a_flood_of_random_frames_permits_nothing_and_stops_nothing() {
    let vcan = Vcan::new("vcan-flood");
    let mut rig = Rig::start(vcan.name);
    let _flood = BackgroundProcess::start(&mut command("cangen vcan-flood -g 0.3 -L 8 -i"));
    rig.passage();
    assert_contains(&rig.log_of(CROSSING), "frames as crc");
    rig.finish();
}

/// The lines of a log that the trackside node sent.
fn trackside_lines(log: &str) -> String {
    let ids = [" 100#", " 101#", " 102#", " 201#", " 241#"];
    let lines = log.split_inclusive('\n');
    lines
        .filter(|line| ids.iter().any(|id| line.contains(id)))
        .collect()
}

fn road_stays_closed_while_playing(rig: &mut Rig, log: &str) {
    let scratch = Scratch::new();
    let file = scratch.write("played.log", log);
    let mut player = BackgroundProcess::start(Command::new("canplayer").args(["-I", &file]));
    rig.until("the log to end", |rig| {
        assert!(rig.road_is_closed());
        player.has_ended()
    });
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn a_good_log_played_while_the_sensor_is_dead_is_not_believed() {
    let vcan = Vcan::new("vcan-replay");
    let candump = vcan.candump();
    let mut rig = Rig::start(vcan.name);
    rig.road_opens();
    rig.hold(Duration::secs(5));
    let log = candump.stop();

    rig.inject(Fault::Crash, TRACKSIDE);
    rig.road_closes();
    road_stays_closed_while_playing(&mut rig, &trackside_lines(&log));
    // In the whole log, the crossing also hears itself.
    road_stays_closed_while_playing(&mut rig, &log);
    rig.node_logs(CROSSING, "frames as twin");

    rig.heal(Fault::Crash, TRACKSIDE);
    rig.road_opens();
    rig.finish();
}

#[test]
#[ignore = "needs vcan with echo, and netem; .ci/run runs it"]
fn guest_a_full_transmit_queue_drops_frames_and_its_backlog_is_not_believed() {
    let vcan = Vcan::new("vcan-queue");
    let mut rig = Rig::start(vcan.name);
    rig.road_opens();
    for limit in [3, 10_000] {
        must(&format!(
            "tc qdisc add dev vcan-queue root netem delay 2000ms limit {limit}"
        ));
        rig.road_closes();
        let end = rig.live.now() + Duration::secs(8);
        rig.until("the backlog to flow", |rig| {
            assert!(rig.road_is_closed());
            rig.live.now() > end
        });
        must("tc qdisc delete dev vcan-queue root");
        rig.road_opens();
    }
    assert_contains(&rig.log_of(TRACKSIDE), "full transmit queue");
    rig.finish();
}

#[test]
#[ignore = "needs vcan; .ci/run runs it"]
fn a_blocked_stderr_delays_nothing() {
    let vcan = Vcan::new("vcan-stderr");
    let mut rig = Rig::start(vcan.name);
    rig.block_logs.set(true);
    rig.passage();
    assert_eq!(rig.log_of(CROSSING), "");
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
    let mut rig = Rig::start(vcan.name);
    rig.road_opens();
    let events_before = rig.events.len();
    for date in ["@2000000000", "@1000000000"] {
        must(&format!("date -s {date}"));
        rig.hold(Duration::secs(3));
    }
    for record in &rig.events[events_before..] {
        assert_ne!(record.event, Event::Warning {});
    }

    // Time-outs still run after the date has gone back.
    rig.inject(Fault::Hang, TRACKSIDE);
    rig.track_becomes(TrackState::SensorSilent);
    rig.finish();
}

/// The counts of the recorder's notes of lost frames, in what `decode` printed.
fn noted_losses(decoded: &str) -> Vec<usize> {
    let notes = decoded.split("the recorder lost ").skip(1);
    notes
        .map(|note| note.split(' ').next().unwrap().parse().unwrap())
        .collect()
}

#[test]
#[ignore = "mounts a small disk, so it needs the guest; .ci/run runs it"]
fn guest_the_record_notes_drops_outlasts_a_full_disk_and_can_be_played() {
    const LOG: &str = "disk/railcan-00000001.log";
    const DISK_KIB: usize = 200;
    const BURST: usize = 3_000;

    let vcan = Vcan::new("vcan-record");
    let scratch = Scratch::new();
    let disk = scratch.path("disk");
    must(&format!("mkdir {disk}"));
    must(&format!("mount -t tmpfs -o size={DISK_KIB}k none {disk}"));
    let filler = scratch.write("disk/other", vec![0; DISK_KIB * 1_024]);
    let recorder = BackgroundProcess::start(
        binary("railcan")
            .args(["record", "--bus", vcan.name, "--dir", &disk])
            .stderr(scratch.append_to("said")),
    );
    let send_and_find = |frame: &str| {
        must(&format!("cansend vcan-record {frame}"));
        scratch.read(LOG).contains(frame)
    };

    // The recorder loses frames while the disk is full, and goes on once there is room.
    eventually("the disk to be full", || {
        !send_and_find("123#00") && scratch.read("said").contains("frames are lost")
    });
    std::fs::remove_file(filler).unwrap();
    for frame in ["00000123#R2", "321##5000102030405060708090A0B"] {
        eventually(frame, || send_and_find(frame));
    }

    // It loses more while it is stopped, and each of those is counted in a note.
    recorder.signal(Signal::STOP);
    must(&format!(
        "cangen vcan-record -g 0 -n {BURST} -L 0 -I 700 -i"
    ));
    recorder.signal(Signal::CONT);
    eventually("the last frame", || send_and_find("7FF#FF"));
    drop(recorder);
    let decoded = output(&["decode", &scratch.path(LOG)]);
    let losses = noted_losses(&decoded);
    assert!(losses.len() >= 2, "{losses:?}");
    let lost_of_burst: usize = losses[1..].iter().sum();
    let kept_of_burst = decoded.matches(" 700 ").count();
    assert!(lost_of_burst + kept_of_burst >= BURST, "{losses:?}");

    // The notes do not keep can-utils from reading the log.
    let candump = vcan.candump();
    eventually("canplayer's frames", || {
        must(&format!("canplayer -t -I {}", scratch.path(LOG)));
        candump.log_so_far().contains("321##")
    });
    must(&format!("umount {disk}"));
}
