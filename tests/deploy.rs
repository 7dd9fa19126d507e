//! Commissioning: `init`, `doctor`, and two buses linked over IP.
#![cfg(test)]

mod common;

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use common::rig::Rig;
use common::{Process, Scratch, binary, output, path, python, railcan};
use railcan_protocol::message::Reason;
use railcan_safety::event::{Aspect, Event};
use railcan_sim::scenario::{Action, Scenario, TrainPlan};

#[test]
fn init_writes_a_site_that_works_and_overwrites_nothing() {
    let scratch = Scratch::new();
    output(&["init", &scratch.path("site.toml")]);
    assert!(
        output(&["sim", "--site", &scratch.path("site.toml"), "--trains", "3"])
            .contains("Every property holds")
    );
    assert_eq!(
        (
            railcan(&["init", &scratch.write("mine.toml", "mine")]).status,
            scratch.read("mine.toml")
        ),
        (2, "mine".into())
    );
}

#[test]
fn doctor_names_what_is_missing_or_differs_and_the_cure() {
    let (scratch, (_bus, address), site) = (
        Scratch::new(),
        Process::bus(),
        path("tests/data/bench.toml"),
    );
    let other = scratch.write(
        "other.toml",
        std::fs::read_to_string(&site)
            .unwrap()
            .replace("-21 m", "-22 m"),
    );
    let start = |program, site: &str, name| {
        Process(
            binary(program)
                .args(["--site", site, "--name", name, "--bus", &address])
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    };
    let _nodes = [
        start("sensor-node", &site, "trackside"),
        start("klv-node", &other, "klv"),
    ];
    let lines = [
        "ok   peers       trackside is heard",
        "FIX  peers       klv has another site file",
        "FIX  peers       crossing is not heard",
        "crossing has no pins; give it [node.inputs] (gate_down",
    ];
    common::eventually("doctor to hear both", || {
        let result = railcan(&[
            "doctor", "--site", &site, "--bus", &address, "--name", "crossing",
        ]);
        result.status == 1 && lines.iter().all(|line| result.out.contains(line))
    });

    let first = std::fs::read_to_string(path("deploy/sites/first-crossing.toml"))
        .unwrap()
        .replace("GPIO", "NO-SUCH-LINE");
    let result = railcan(&[
        "doctor",
        "--site",
        &scratch.write("first.toml", first),
        "--bus",
        "can77",
        "--name",
        "sensors",
    ]);
    assert!(
        result.status == 1
            && result.out.contains("ip link set can77 up type can")
            && result.out.contains("FIX  pins        approach_a: "),
        "{result:?}"
    );
}

/// Passes one direction of a connection on, each chunk as many milliseconds late as `delay` says by then.
fn hold_back(mut from: TcpStream, mut to: TcpStream, delay: Arc<AtomicU64>) {
    let (sender, chunks) = mpsc::channel();
    std::thread::spawn(move || {
        let mut chunk = [0; 4_096];
        while let Ok(count @ 1..) = from.read(&mut chunk) {
            sender.send((Instant::now(), chunk[..count].to_vec())).ok();
        }
    });
    std::thread::spawn(move || {
        to.set_nodelay(true).unwrap();
        for (since, chunk) in chunks {
            while since.elapsed() < Duration::from_millis(delay.load(Ordering::Relaxed)) {
                std::thread::sleep(Duration::from_millis(1));
            }
            to.write_all(&chunk).ok();
        }
    });
}

#[test]
#[ignore = "needs python-can; .ci/run runs it"]
fn two_buses_linked_by_python_cans_bridge_outlast_a_slow_and_a_cut_link() {
    let ((_near, trackside), (_far, train)) = (Process::bus(), Process::bus());
    let (link, delay) = (
        TcpListener::bind("127.0.0.1:0").unwrap(),
        Arc::new(AtomicU64::new(0)),
    );
    let mut bridge = python();
    bridge.args(["-m", "can.bridge"]);
    for (bus, port) in [
        (
            "--bus1",
            train.rsplit([':', '/']).nth(1).unwrap().to_owned(),
        ),
        ("--bus2", link.local_addr().unwrap().port().to_string()),
    ] {
        bridge.args([
            format!("{bus}-interface=socketcand"),
            format!("{bus}-channel=can0"),
            format!("{bus}-bus-kwargs"),
        ]);
        bridge.args(["host=127.0.0.1", &format!("port={port}"), "tcp_tune=True"]);
    }
    let _bridge = Process(bridge.stdout(Stdio::null()).spawn().unwrap());
    let (near, far) = (
        link.accept().unwrap().0,
        TcpStream::connect(trackside.split('/').nth(2).unwrap()).unwrap(),
    );
    hold_back(
        near.try_clone().unwrap(),
        far.try_clone().unwrap(),
        delay.clone(),
    );
    hold_back(far, near, delay.clone());

    let mut rig = Rig::with(
        Scenario::default(),
        &path("tests/data/bench.toml"),
        &[&trackside, &train],
        [&trackside, &train],
    );
    delay.store(100, Ordering::Relaxed);
    rig.passage();
    // Slower than the time-out, and then cut: the signal shows go, and the train may not believe it.
    for late in [1_500, u64::MAX] {
        delay.store(late, Ordering::Relaxed);
        rig.act(Action::Train(TrainPlan {
            unit: Some(0),
            ..TrainPlan::default()
        }));
        rig.expect("a go", |event| {
            matches!(
                event,
                Event::Signal {
                    aspect: Aspect::Go,
                    ..
                }
            )
        });
        rig.expect("the brake", |event| {
            matches!(
                event,
                Event::BrakeReason {
                    reason: Reason::SignalAhead,
                    ..
                }
            )
        });
        rig.until_plant("a stop", |plant| {
            plant
                .trains()
                .all(|train| train.body.speed == 0.0 && train.body.head < -2.0)
        });
        delay.store(100, Ordering::Relaxed);
        rig.expect("the train to go", |event| {
            matches!(event, Event::Gone { .. })
        });
        rig.road_opens();
    }
    rig.finish();
}
