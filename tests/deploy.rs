//! Commissioning: `init`, `upgrade`, `doctor`, and two buses linked over IP.
#![cfg(test)]

mod common;

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use common::commands::{FinishedRun, assert_contains, node, output, python, railcan};
use common::files::{BENCH_SITE, Scratch, contents, path};
use common::processes::{BackgroundProcess, TestServer, eventually};
use common::rig::{Rig, RigBuses};
use railcan_protocol::field::Words;
use railcan_protocol::message::Reason;
use railcan_sim::scenario::Scenario;
use railcan_site::{Endpoint, NodeKind, Site};

#[test]
fn init_writes_a_site_that_works_and_needs_no_can_hardware() {
    let scratch = Scratch::new();
    let site = scratch.path("site.toml");
    output(&["init", &site]);
    let report = output(&["sim", "--site", &site, "--trains", "3"]);
    assert_contains(&report, "Every property holds");
    let buses = Site::read(site.as_ref()).unwrap().buses;
    assert_eq!(buses[0].endpoint, Endpoint::default());
}

#[test]
fn each_template_that_init_offers_is_another_site_that_meets_its_deadlines() {
    let scratch = Scratch::new();
    let refusal = railcan(&["init", "--template", "monorail"]).err;
    let offered = refusal.split("possible values: ").nth(1).unwrap();
    let mut names = BTreeSet::new();
    for template in offered.split(']').next().unwrap().split(", ") {
        let site = scratch.path(template);
        output(&["init", "--template", template, &site]);
        output(&["budget", "--site", &site]);
        assert!(names.insert(Site::read(site.as_ref()).unwrap().name));
    }
    assert!(names.len() >= 8, "{names:?}");
}

#[test]
fn the_virtual_bus_ends_at_once_for_a_site_that_does_not_use_it() {
    let run = railcan(&["bus", "--if-used-by", &path("deploy/sites/loop.toml")]);
    run.assert_status(0);
    assert_contains(&run.err, "has no bus at 127.0.0.1:29536");
}

#[test]
fn only_the_network_file_for_hats_asks_for_a_restart() {
    let settings = |name: &str| {
        let text = contents(&format!("deploy/network/{name}.network"));
        let lines = text.lines().filter(|line| !line.starts_with('#'));
        BTreeSet::from_iter(lines.map(str::to_owned))
    };
    let [hat, usb] = ["80-can", "80-can-usb"].map(settings);
    assert_eq!(
        Vec::from_iter(hat.difference(&usb)),
        ["Driver=!gs_usb", "RestartSec=100ms"]
    );
    assert_eq!(Vec::from_iter(usb.difference(&hat)), ["Driver=gs_usb"]);
}

#[test]
fn an_input_that_a_pi_pulls_up_is_flagged_with_the_reason() {
    let scratch = Scratch::new();
    let text = contents("deploy/sites/first-crossing.toml").replace("\"GPIO5\"", "\"GPIO3\"");
    let site = scratch.write("site.toml", text);
    let reason = "which permits, because a Raspberry Pi has a fixed pull-up resistor on GPIO3";
    assert_contains(&railcan(&["budget", "--site", &site]).err, reason);
    railcan(&["sim", "--site", &site, "--trains", "1"]).assert_prints(reason);
    doctor(&site, "can77", "crossing").assert_prints(reason);
}

#[test]
fn init_writes_a_line_that_meets_its_deadlines() {
    let scratch = Scratch::new();
    let site = scratch.path("site.toml");
    output(&["init", "--line", &site]);
    let budget = output(&["budget", "--site", &site]);
    assert_contains(&budget, "block signal_box");
}

#[test]
fn every_kind_of_node_has_a_manual_and_a_place_in_the_package() {
    let scratch = Scratch::new();
    output(&["manuals", &scratch.folder()]);
    let script = contents("deploy/build-debs");
    for kind in NodeKind::NAMES {
        assert_contains(&scratch.read(&format!("man/man1/{kind}-node.1")), "site");
        for start in ["programs=", "for kind in"] {
            let list = script.lines().find(|line| line.trim().starts_with(start));
            assert_contains(list.unwrap(), kind);
        }
    }
}

#[test]
fn init_overwrites_nothing() {
    let scratch = Scratch::new();
    railcan(&["init", &scratch.write("mine.toml", "mine")]).assert_status(2);
    assert_eq!(scratch.read("mine.toml"), "mine");
}

#[test]
fn upgrade_rewrites_the_file_that_a_link_points_to() {
    let scratch = Scratch::new();
    let old = contents("tests/data/version-1-sites/park.toml");
    let link = scratch.path("site.toml");
    std::os::unix::fs::symlink(scratch.write("park.toml", &old), &link).unwrap();
    assert_contains(&output(&["upgrade", &link]), "is now of version 2");
    let new = old.replace("version = 1", "version = 2");
    assert_eq!(scratch.read("park.toml"), new);
    assert_contains(&output(&["upgrade", &link]), "of version 2 already");
}

#[test]
fn upgrade_leaves_a_layout_that_falls_short_and_names_the_remedy() {
    let scratch = Scratch::new();
    let old = contents("tests/data/version-1-sites/shortest-approach.toml");
    let run = railcan(&["upgrade", &scratch.write("site.toml", &old)]);
    run.assert_status(1);
    run.assert_prints("make it 3.8 m longer");
    assert_eq!(scratch.read("site.toml"), old);
}

fn doctor(site: &str, bus: &str, name: &str) -> FinishedRun {
    railcan(&["doctor", "--site", site, "--bus", bus, "--name", name])
}

#[test]
fn doctor_tells_a_peer_that_is_heard_from_one_that_differs_or_is_missing() {
    let scratch = Scratch::new();
    let site = path(BENCH_SITE);
    let other_site = scratch.write("other.toml", contents(BENCH_SITE).replace("-21 m", "-22 m"));
    let bus = TestServer::bus();
    let start = |program, site, name| {
        BackgroundProcess::start_quietly(&mut node(program, site, name, &bus.address))
    };
    let _trackside = start("sensor-node", &site, "trackside");
    let _klv = start("klv-node", &other_site, "klv");

    let findings = [
        "ok   peers       trackside is heard",
        "FIX  peers       klv has another site file",
        "FIX  peers       crossing is not heard",
        "crossing has no pins; give it [node.inputs] (gate_down",
    ];
    eventually("doctor to hear both", || {
        let run = doctor(&site, &bus.address, "crossing");
        run.status == 1 && findings.iter().all(|finding| run.out.contains(finding))
    });
}

#[test]
fn doctor_names_a_missing_interface_and_missing_pins() {
    let scratch = Scratch::new();
    let site = contents("deploy/sites/first-crossing.toml").replace("GPIO", "NO-SUCH-LINE");
    let run = doctor(&scratch.write("first.toml", site), "can77", "sensors");
    run.assert_status(1);
    run.assert_prints("ip link set can77 up type can");
    run.assert_prints("FIX  pins        approach_a: ");
}

/// Two virtual buses, joined by python-can's bridge over a connection that can be slowed.
struct BridgedBuses {
    _bridge: BackgroundProcess,
    trackside: TestServer,
    train: TestServer,
    delay: Arc<Mutex<Duration>>,
}

impl BridgedBuses {
    fn start() -> Self {
        let trackside = TestServer::bus();
        let train = TestServer::bus();
        let relay = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay_port = relay.local_addr().unwrap().port().to_string();

        let mut command = python();
        command.args(["-m", "can.bridge"]);
        for (flag, port) in [("--bus1", train.port()), ("--bus2", &relay_port)] {
            command.arg(format!("{flag}-interface=socketcand"));
            command.arg(format!("{flag}-channel=can0"));
            command.arg(format!("{flag}-bus-kwargs"));
            command.args(["host=127.0.0.1", &format!("port={port}"), "tcp_tune=True"]);
        }
        let bridge = BackgroundProcess::start(command.stdout(Stdio::null()));

        let (to_bridge, _) = relay.accept().unwrap();
        let to_trackside = TcpStream::connect(trackside.host_and_port()).unwrap();
        let delay = Arc::new(Mutex::new(Duration::ZERO));
        pass_on_late(&to_bridge, &to_trackside, delay.clone());
        pass_on_late(&to_trackside, &to_bridge, delay.clone());
        Self {
            _bridge: bridge,
            trackside,
            train,
            delay,
        }
    }

    fn set_delay(&self, delay: Duration) {
        *self.delay.lock().unwrap() = delay;
    }
}

/// Passes one direction of a connection on, each chunk as late as `delay` says by then.
fn pass_on_late(from: &TcpStream, to: &TcpStream, delay: Arc<Mutex<Duration>>) {
    let mut from = from.try_clone().unwrap();
    let mut to = to.try_clone().unwrap();
    to.set_nodelay(true).unwrap();
    let (sender, chunks) = mpsc::channel();
    thread::spawn(move || {
        let mut chunk = [0; 4_096];
        while let Ok(count @ 1..) = from.read(&mut chunk) {
            sender.send((Instant::now(), chunk[..count].to_vec())).ok();
        }
    });
    thread::spawn(move || {
        for (arrival, chunk) in chunks {
            while arrival.elapsed() < *delay.lock().unwrap() {
                thread::sleep(Duration::from_millis(1));
            }
            to.write_all(&chunk).ok();
        }
    });
}

#[test]
#[ignore = "needs python-can; .ci/run runs it"]
fn two_buses_linked_by_python_cans_bridge_outlast_a_slow_and_a_cut_link() {
    const USUAL: Duration = Duration::from_millis(100);
    const SLOWER_THAN_TIMEOUT: Duration = Duration::from_millis(1_500);
    const CUT: Duration = Duration::MAX;

    let link = BridgedBuses::start();
    let buses = RigBuses {
        trackside: &link.trackside.address,
        train: &link.train.address,
    };
    let mut rig = Rig::start_with(Scenario::default(), buses);
    link.set_delay(USUAL);
    rig.passage();

    for delay in [SLOWER_THAN_TIMEOUT, CUT] {
        // A tram with no position needs the crossing's answer to move at all.
        rig.send_tram(Vec::new());
        rig.tram_knows_its_place();

        // The signal shows go, and the train may not believe it.
        link.set_delay(delay);
        rig.signal_shows_go();
        rig.brake_is_for(Reason::SignalAhead);
        rig.until_plant("a stop short of the road", |plant| {
            plant
                .trains()
                .iter()
                .all(|train| train.speed == 0.0 && train.head.value() < -2.0)
        });

        link.set_delay(USUAL);
        rig.train_goes();
        rig.road_opens();
    }
    rig.finish();
}
