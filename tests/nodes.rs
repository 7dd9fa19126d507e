//! The real binaries on the virtual bus, which needs no CAN in the kernel.
#![cfg(test)]

mod common;

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;
use std::time::Duration;

use common::commands::{FinishedRun, assert_contains, binary, node, python, run};
use common::files::{BENCH_SITE, Scratch, contents, path};
use common::processes::{BackgroundProcess, TestServer, eventually};
use common::rig::{CROSSING, Rig, RigBuses, TRACKSIDE};
use railcan_protocol::message::{Policy, TrackState};
use railcan_safety::Fault;
use railcan_sim::scenario::{Operator, Scenario};
use rustix::process::Signal;
use rustix::pty::{OpenptFlags, openpt, ptsname, unlockpt};

#[test]
fn four_binaries_take_a_train_over_the_crossing() {
    let bus = TestServer::bus();
    let mut rig = Rig::start(&bus.address);
    rig.passage();
    assert_contains(
        &rig.log_of(CROSSING),
        "track main holds the gate down, approaching",
    );
    rig.finish();
}

#[test]
fn any_node_may_be_killed_or_hang() {
    let bus = TestServer::bus();
    let mut rig = Rig::start(&bus.address);
    rig.each_node_fails_and_recovers();
    rig.finish();
}

#[test]
fn the_bus_may_go_and_come_back() {
    let bus = TestServer::bus();
    let host_and_port = bus.host_and_port().to_owned();
    let mut rig = Rig::start(&bus.address);
    rig.road_opens();
    drop(bus);
    rig.road_closes();
    let _bus = TestServer::bus_at(&host_and_port);
    rig.road_opens();
    rig.finish();
}

#[test]
fn the_operator_resets_and_selects_a_policy_on_the_board() {
    let bus = TestServer::bus();
    let unattended = Scenario {
        operator: Operator::Never,
        ..Scenario::default()
    };
    let mut rig = Rig::start_with(unattended, RigBuses::one(&bus.address));
    rig.track_becomes(TrackState::Restart);
    rig.node_logs(CROSSING, "run `railcan reset`");

    rig.inject(Fault::Hang, TRACKSIDE);
    rig.track_becomes(TrackState::SensorSilent);
    assert_eq!(rig.command(&["reset"]), 1, "a sensor is silent");

    rig.heal(Fault::Hang, TRACKSIDE);
    rig.track_becomes(TrackState::Restart);
    assert!(rig.road_is_closed());
    assert_eq!(rig.command(&["reset", "siding"]), 2, "there is no siding");
    assert_eq!(rig.command(&["reset", "MAIN"]), 0);
    rig.road_opens();

    assert_eq!(rig.command(&["policy", "all-halt"]), 0);
    rig.policy_becomes(Policy::AllHalt);
    rig.finish();
}

#[test]
fn a_clean_exit_drives_every_output_low() {
    let bus = TestServer::bus();
    let plant = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut command = node("klv-node", &path(BENCH_SITE), "klv", &bus.address);
    command.args(["--plant", &plant.local_addr().unwrap().to_string()]);
    let mut klv = BackgroundProcess::start_quietly(&mut command);

    let (pins, _) = plant.accept().unwrap();
    let mut lines = BufReader::new(pins).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "node 3");
    assert_ne!(lines.next().unwrap(), "out 0");
    klv.signal(Signal::TERM);
    assert_eq!(lines.last().unwrap(), "out 0");
    assert!(klv.child.wait().unwrap().success());
}

fn run_klv_node(flags: &[&str]) -> FinishedRun {
    run(binary("klv-node").args(flags))
}

#[test]
fn a_node_needs_a_site_file() {
    run_klv_node(&["--name", "klv"]).assert_refused("--site");
}

#[test]
fn a_node_refuses_a_wrong_site_file_with_the_line_and_the_remedy() {
    let scratch = Scratch::new();
    let site = scratch.write(
        "wrong.toml",
        contents(BENCH_SITE).replace("\"0.3 s\"", "0.3"),
    );
    run_klv_node(&["--site", &site, "--name", "klv"])
        .assert_refused("wrong.toml:22: 0.3 has no unit; write \"0.3 s\"");
}

#[test]
fn a_node_refuses_an_unknown_name_and_lists_the_known() {
    run_klv_node(&["--site", &path(BENCH_SITE), "--name", "kvl"])
        .assert_refused("there is no node \"kvl\"; use one of: crossing, trackside");
}

#[test]
fn a_node_refuses_the_name_of_another_kind_of_node() {
    run_klv_node(&["--site", &path(BENCH_SITE), "--name", "doors"])
        .assert_refused("start it with door-node");
}

#[test]
fn a_node_refuses_a_missing_interface_with_the_command_that_makes_it() {
    let run_on = |bus| run(&mut node("klv-node", &path(BENCH_SITE), "klv", bus));
    run_on("vcan77")
        .assert_refused("sudo ip link add vcan77 type vcan && sudo ip link set vcan77 up");
    run_on("can77").assert_refused("sudo ip link set can77 up type can bitrate 250000");
}

/// How many processes have a command line that names something in `folder`.
fn processes_in(folder: &str) -> usize {
    let processes = fs::read_dir("/proc").unwrap().flatten();
    processes
        .filter_map(|process| fs::read(process.path().join("cmdline")).ok())
        .filter(|line| String::from_utf8_lossy(line).contains(folder))
        .count()
}

#[test]
fn the_demo_narrates_with_a_process_per_node_and_leaves_none_behind() {
    for signal in [Signal::INT, Signal::KILL] {
        let scratch = Scratch::new();
        let mut demo = BackgroundProcess::start_quietly(
            binary("railcan")
                .args(["demo", "--headless"])
                .env("TMPDIR", scratch.folder())
                .stdout(Stdio::piped()),
        );
        let mut story = BufReader::new(demo.child.stdout.take().unwrap()).lines();
        assert!(story.any(|line| line.unwrap().contains("the doors open")));
        assert_eq!(processes_in(&scratch.folder()), 5);
        demo.end_with(signal);
        eventually("the nodes to end", || processes_in(&scratch.folder()) == 0);
    }
}

/// Joins a channel in raw mode. Each of the server's replies must come alone.
fn join(bus: &TestServer, channel: &str) -> TcpStream {
    let mut stream = TcpStream::connect(bus.host_and_port()).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    let mut exchange = |request: &str, expected: &str| {
        stream.write_all(request.as_bytes()).unwrap();
        let mut reply = vec![0; expected.len()];
        stream.read_exact(&mut reply).unwrap();
        assert_eq!(reply, expected.as_bytes());
    };
    exchange("", "< hi >");
    exchange(&format!("< open {channel} >"), "< ok >");
    exchange("< rawmode >", "< ok >");
    stream
}

/// The frames on a channel from now on, each without its closing bracket.
fn listen(bus: &TestServer, channel: &str) -> impl Iterator<Item = String> + use<> {
    let messages = BufReader::new(join(bus, channel)).split(b'>');
    messages.map(|message| String::from_utf8(message.unwrap()).unwrap())
}

#[test]
fn tags_come_from_a_serial_device_in_both_forms() {
    let reader = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    unlockpt(&reader).unwrap();
    let with_reader = format!("id = 2, reader = {:?},", ptsname(&reader, []).unwrap());
    let scratch = Scratch::new();
    let site = scratch.write(
        "site.toml",
        contents(BENCH_SITE).replace("id = 2,", &with_reader),
    );

    let bus = TestServer::bus();
    let mut frames = listen(&bus, "can0");
    let mut command = node("sensor-node", &site, "odometer", &bus.address);
    let _odometer = BackgroundProcess::start(command.stderr(scratch.append_to("log")));
    eventually("the device to be open", || {
        scratch.read("log").contains("reading tags")
    });

    // A payload has no pulses; the beacon's number, or FFF for none; and the count of reads.
    for (tag, payload) in [
        ("\x02000000000202\x03", " 00000110"),
        ("01\r\n", " 00000020"),
        ("777\n", " 0000FF3F"),
    ] {
        rustix::io::write(&reader, tag.repeat(3).as_bytes()).unwrap();
        let reports_it =
            |frame: String| frame.starts_with("< frame 162 ") && frame.contains(payload);
        assert!(frames.by_ref().take(5_000).any(reports_it), "{tag:?}");
    }
}

#[test]
fn the_virtual_bus_passes_frames_within_a_channel() {
    let bus = TestServer::bus();
    let mut sender = join(&bus, "can0");
    let mut outsider = join(&bus, "can1");
    let mut frames = listen(&bus, "can0");
    outsider.write_all(b"< send 7FF 0 >").unwrap();
    sender
        .write_all(b"< send 120 2 1 ff >< send 00000120 0 >")
        .unwrap();
    for (start, end) in [("< frame 120 ", " 01FF "), ("< frame 00000120 ", "  ")] {
        let frame = frames.next().unwrap();
        assert!(frame.starts_with(start), "{frame:?}");
        assert!(frame.ends_with(end), "{frame:?}");
    }
}

#[test]
fn a_stalled_client_does_not_hold_up_the_virtual_bus() {
    let bus = TestServer::bus();
    let mut sender = join(&bus, "can0");
    let mut frames = listen(&bus, "can0");
    let _stalled = join(&bus, "can0");
    // This is far more than the stalled client's socket holds.
    let batch = "< send 123 8 0 1 2 3 4 5 6 7 >".repeat(1_000);
    for _ in 0..300 {
        sender.write_all(batch.as_bytes()).unwrap();
        for _ in 0..1_000 {
            assert!(frames.next().unwrap().ends_with(" 0001020304050607 "));
        }
    }
}

#[test]
fn the_virtual_bus_drops_a_client_whose_message_has_no_end() {
    let bus = TestServer::bus();
    let mut client = join(&bus, "can0");
    client.write_all(&[b'x'; 1_000]).unwrap();
    assert_eq!(client.read(&mut [0]).unwrap_or(0), 0);
}

#[test]
#[ignore = "needs python-can; .ci/run runs it"]
fn python_can_receives_from_the_virtual_bus_and_sends_to_it() {
    let bus = TestServer::bus();
    let mut command = node("sensor-node", &path(BENCH_SITE), "trackside", &bus.address);
    let _trackside = BackgroundProcess::start_quietly(&mut command);
    let script = run(python().args([&path("tests/python/join_bus.py"), bus.port()]));
    script.assert_status(0);
    assert_eq!(
        script.out.trim(),
        "heard the node, and 3 frames from python-can"
    );
}
