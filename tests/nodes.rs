//! The real binaries on the virtual bus, which needs no CAN in the kernel.
#![cfg(test)]

mod common;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Stdio;

use common::rig::{Rig, TRACKSIDE};
use common::{Process, Scratch, binary, eventually, path, python, run};
use railcan_protocol::message::{Policy, TrackState};
use railcan_safety::Fault;
use railcan_safety::event::Event;
use railcan_sim::scenario::{Action, Operator, Scenario};
use rustix::process::Signal;

#[test]
fn four_binaries_take_a_train_over_the_crossing() {
    let (_bus, address) = Process::bus();
    let mut rig = Rig::start(&address);
    rig.passage();
    assert!(
        rig.scratch
            .read("crossing")
            .contains("track main holds the gate down, approaching")
    );
    rig.finish();
}

#[test]
fn any_node_may_be_killed_or_hang() {
    let (_bus, address) = Process::bus();
    let mut rig = Rig::start(&address);
    rig.each_node_fails_and_recovers();
    rig.finish();
}

#[test]
fn the_bus_may_go_and_come_back() {
    let (bus, address) = Process::bus();
    let mut rig = Rig::start(&address);
    rig.road_opens();
    drop(bus);
    rig.road_closes();
    let port = address
        .trim_start_matches("socketcand://")
        .trim_end_matches("/can0");
    let _bus = Process::serve(binary("railcan").args(["bus", "--listen", port]));
    rig.road_opens();
    rig.finish();
}

#[test]
fn the_operator_resets_and_selects_a_policy_on_the_board() {
    let ((_bus, address), scenario) = (
        Process::bus(),
        Scenario {
            operator: Operator::Never,
            ..Scenario::default()
        },
    );
    let mut rig = Rig::with(
        scenario,
        &path("tests/data/bench.toml"),
        &[&address],
        [&address, &address],
    );
    rig.expect("doubt", |event| {
        matches!(
            event,
            Event::TrackState {
                state: TrackState::Restart,
                ..
            }
        )
    });
    rig.until("the log to say how to reset", |rig| {
        rig.scratch.read("crossing").contains("run `railcan reset`")
    });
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
    assert_eq!(rig.command(&["reset"]), 1);
    rig.act(Action::Heal {
        fault: Fault::Hang,
        target: TRACKSIDE,
    });
    rig.expect("doubt", |event| {
        matches!(
            event,
            Event::TrackState {
                state: TrackState::Restart,
                ..
            }
        )
    });
    assert!(rig.live.plant.road().is_closed());
    assert_eq!(
        (
            rig.command(&["reset", "siding"]),
            rig.command(&["reset", "MAIN"])
        ),
        (2, 0)
    );
    rig.road_opens();
    assert_eq!(rig.command(&["policy", "all-halt"]), 0);
    rig.policy_is(Policy::AllHalt);
    rig.finish();
}

#[test]
fn a_clean_exit_drives_every_output_low() {
    let (_bus, address) = Process::bus();
    let plant = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let mut node = binary("klv-node");
    node.args([
        "--site",
        &path("tests/data/bench.toml"),
        "--name",
        "klv",
        "--bus",
        &address,
    ]);
    let mut node = Process(
        node.args(["--plant", &plant.local_addr().unwrap().to_string()])
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    let mut lines = BufReader::new(plant.accept().unwrap().0)
        .lines()
        .map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "node 3");
    assert_ne!(lines.next().unwrap(), "out 0");
    node.signal(Signal::TERM);
    assert_eq!(lines.last().unwrap(), "out 0");
    assert!(node.0.wait().unwrap().success());
}

#[test]
fn a_node_refuses_what_it_cannot_run_with() {
    let (scratch, site) = (Scratch::new(), path("tests/data/bench.toml"));
    let wrong = scratch.write(
        "wrong.toml",
        std::fs::read_to_string(&site)
            .unwrap()
            .replace("\"0.3 s\"", "0.3"),
    );
    for (flags, message) in [
        (
            &["--site", &wrong, "--name", "klv"][..],
            "wrong.toml:22: 0.3 has no unit; write \"0.3 s\"",
        ),
        (
            &["--site", &site, "--name", "kvl"],
            "there is no node \"kvl\"; use one of: crossing, trackside",
        ),
        (
            &["--site", &site, "--name", "doors"],
            "start it with door-node",
        ),
        (
            &["--site", &site, "--name", "klv", "--bus", "vcan77"],
            "sudo ip link add vcan77 type vcan && sudo ip link set vcan77 up",
        ),
        (
            &["--site", &site, "--name", "klv", "--bus", "can77"],
            "sudo ip link set can77 up type can bitrate 250000",
        ),
        (&["--name", "klv"], "--site"),
    ] {
        let result = run(binary("klv-node").args(flags), b"");
        assert!(
            result.status == 2 && result.err.contains(message),
            "{result:?}"
        );
    }
}

/// The processes whose command line names something in `folder`.
fn processes_in(folder: &str) -> usize {
    let lines = std::fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(|entry| std::fs::read(entry.path().join("cmdline")).ok());
    lines
        .filter(|line| String::from_utf8_lossy(line).contains(folder))
        .count()
}

#[test]
fn the_demo_narrates_with_a_process_per_node_and_leaves_none_behind() {
    for signal in [Signal::INT, Signal::KILL] {
        let scratch = Scratch::new();
        let mut demo = binary("railcan");
        demo.args(["demo", "--headless"])
            .env("TMPDIR", scratch.path(""))
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut demo = Process(demo.spawn().unwrap());
        let mut story = BufReader::new(demo.0.stdout.take().unwrap()).lines();
        assert!(story.any(|line| line.unwrap().contains("the doors open")));
        assert_eq!(processes_in(&scratch.path("")), 5);
        demo.signal(signal);
        demo.0.wait().unwrap();
        eventually("the nodes to end", || processes_in(&scratch.path("")) == 0);
    }
}

#[test]
fn tags_come_from_a_serial_device_in_both_forms() {
    use rustix::pty::{OpenptFlags, openpt, ptsname, unlockpt};
    let reader = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    unlockpt(&reader).unwrap();
    let device = format!("id = 2, reader = {:?},", ptsname(&reader, []).unwrap());
    let (scratch, (_bus, address)) = (Scratch::new(), Process::bus());
    let site = scratch.write(
        "site.toml",
        std::fs::read_to_string(path("tests/data/bench.toml"))
            .unwrap()
            .replace("id = 2,", &device),
    );
    let mut frames = BufReader::new(join(&address, "can0"))
        .split(b'>')
        .map(|frame| String::from_utf8(frame.unwrap()).unwrap());
    let mut node = binary("sensor-node");
    node.args(["--site", &site, "--name", "odometer", "--bus", &address])
        .stderr(std::fs::File::create(scratch.path("log")).unwrap());
    let _node = Process(node.spawn().unwrap());
    eventually("the device to be open", || {
        scratch.read("log").contains("reading tags")
    });
    // The payload: no pulses; the beacon's number, or FFF; and the count of reads.
    for (bytes, payload) in [
        ("\x02000000000202\x03", " 00000110"),
        ("01\r\n", " 00000020"),
        ("777\n", " 0000FF3F"),
    ] {
        rustix::io::write(&reader, bytes.repeat(3).as_bytes()).unwrap();
        assert!(
            frames
                .by_ref()
                .take(5_000)
                .any(|frame| frame.starts_with("< frame 162 ") && frame.contains(payload)),
            "{bytes:?}"
        );
    }
}

/// A client in raw mode, for which each reply came alone.
fn join(address: &str, channel: &str) -> TcpStream {
    let mut stream = TcpStream::connect(address.split('/').nth(2).unwrap()).unwrap();
    stream
        .set_read_timeout(Some(std::time::Duration::from_secs(60)))
        .unwrap();
    for (request, reply) in [
        (String::new(), "< hi >"),
        (format!("< open {channel} >"), "< ok >"),
        ("< rawmode >".into(), "< ok >"),
    ] {
        stream.write_all(request.as_bytes()).unwrap();
        let mut bytes = [0; 6];
        stream.read_exact(&mut bytes).unwrap();
        assert_eq!(bytes, reply.as_bytes());
    }
    stream
}

#[test]
fn the_virtual_bus_passes_frames_within_a_channel_despite_a_stalled_client() {
    let (_bus, address) = Process::bus();
    let [mut sender, receiver, _stalled, mut other] =
        ["can0", "can0", "can0", "can1"].map(|channel| join(&address, channel));
    let mut frames = BufReader::new(receiver)
        .split(b'>')
        .map(|frame| String::from_utf8(frame.unwrap()).unwrap());
    other.write_all(b"< send 7FF 0 >").unwrap();
    sender
        .write_all(b"< send 120 2 1 ff >< send 00000120 0 >")
        .unwrap();
    for (start, end) in [("< frame 120 ", " 01FF "), ("< frame 00000120 ", "  ")] {
        let frame = frames.next().unwrap();
        assert!(
            frame.starts_with(start) && frame.ends_with(end),
            "{frame:?}"
        );
    }
    // Far more than the stalled client's socket holds.
    for _ in 0..300 {
        sender
            .write_all("< send 123 8 0 1 2 3 4 5 6 7 >".repeat(1_000).as_bytes())
            .unwrap();
        assert_eq!(
            frames
                .by_ref()
                .take(1_000)
                .filter(|frame| frame.ends_with(" 0001020304050607 "))
                .count(),
            1_000
        );
    }
    other.write_all(&[b'x'; 1_000]).unwrap();
    assert_eq!(
        other.read(&mut [0]).unwrap_or(0),
        0,
        "a message with no end closes the connection"
    );
}

#[test]
#[ignore = "needs python-can; .ci/run runs it"]
fn python_can_receives_from_the_virtual_bus_and_sends_to_it() {
    let (_bus, address) = Process::bus();
    let port = address.rsplit([':', '/']).nth(1).unwrap();
    let mut node = binary("sensor-node");
    node.args([
        "--site",
        &path("tests/data/bench.toml"),
        "--name",
        "trackside",
        "--bus",
        &address,
    ]);
    let _node = Process(node.stderr(Stdio::null()).spawn().unwrap());
    let result = run(
        python().args([&path("tests/python/join_bus.py"), port]),
        b"",
    );
    assert_eq!(
        (result.status, result.out.trim()),
        (0, "heard the node, and 3 frames from python-can"),
        "{}",
        result.err
    );
}
