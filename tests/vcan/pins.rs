//! Nodes on the kernel's simulated GPIO lines, and on its driver of the PCA9685.

use std::fs;
use std::io::{BufRead, BufReader};
use std::thread::sleep;
use std::time::Duration;

use railcan_protocol::message::{Detector, Message};
use rustix::process::Signal;

use crate::common::commands::{assert_contains, binary, railcan, run};
use crate::common::files::{BENCH_SITE, Scratch, contents};
use crate::common::gpio_sim::SimulatedChip;
use crate::common::processes::{BackgroundProcess, TestServer, eventually};
use crate::{Vcan, command};

/// The lines of the site that `railcan init` writes.
const APPROACH: [u8; 2] = [17, 27];
const LEAVE: [u8; 2] = [22, 4];
const GATE_IS_DOWN: u8 = 5;
const GATE_IS_UP: u8 = 6;
const GATE_OUTPUT: &str = r#"gate_up = { line = "GPIO20" }"#;

/// The identifiers of its two counters' frames.
const APPROACH_ID: &str = "101";
const LEAVE_ID: &str = "102";

/// A board with a site file. Its nodes are stopped before its chip goes.
struct Board {
    nodes: Vec<BackgroundProcess>,
    chip: SimulatedChip,
    scratch: Scratch,
    site: String,
}

impl Board {
    fn with(site: &str) -> Self {
        let scratch = Scratch::new();
        Self {
            nodes: Vec::new(),
            chip: SimulatedChip::new(),
            site: scratch.write("site.toml", site),
            scratch,
        }
    }

    fn start(&mut self, program: &str, name: &str, flags: &[&str]) {
        let mut command = binary(program);
        command
            .args(["--site", &self.site, "--name", name])
            .args(flags);
        command.args(["--run-dir", &self.scratch.path("run")]);
        let process = BackgroundProcess::start(command.stderr(self.scratch.append_to("log")));
        self.nodes.push(process);
        self.await_log(&format!("{name} starts on"));
    }

    fn await_log(&self, words: &str) {
        eventually(words, || self.scratch.read("log").contains(words));
    }

    fn clear_the_heads(&self) {
        for line in APPROACH.into_iter().chain(LEAVE) {
            self.chip.set(line, true);
        }
    }

    /// Starts both nodes with the gate down, on the bus of the site file, and resets the track.
    fn open_the_road(&mut self) {
        self.start("crossing-node", "crossing", &[]);
        self.start("sensor-node", "sensors", &[]);
        self.chip.set(GATE_IS_DOWN, true);
        self.clear_the_heads();
        self.await_log("turn its reset key");
        let reset = [
            "reset",
            "--walked",
            "--site",
            &self.site,
            "--run-dir",
            &self.scratch.path("run"),
        ];
        eventually("the reset to be taken", || railcan(&reset).status == 0);
    }
}

fn first_site() -> String {
    railcan(&["init", "-"]).out
}

/// The next frame of a counter.
fn detector(vcan: &Vcan, id: &str) -> Detector {
    let line = run(&mut command(&format!(
        "candump -L -n 1 {},{id}:7FF",
        vcan.name
    )))
    .out;
    let payload = &line.split('#').nth(1).unwrap()[..8];
    Detector::unpack(u32::from_str_radix(payload, 16).unwrap().swap_bytes()).unwrap()
}

/// The sensor node alone, with `debounce` set at each head, and its counters clear.
fn counters_on(vcan: &Vcan) -> Board {
    let mut site = first_site();
    for line in APPROACH.into_iter().chain(LEAVE) {
        let name = format!("\"GPIO{line}\"");
        site = site.replace(&name, &format!("{name}, debounce = \"1 ms\""));
    }
    let mut board = Board::with(&site);
    board.start("sensor-node", "sensors", &["--bus", vcan.name]);
    eventually("the levels to be read", || {
        detector(vcan, APPROACH_ID).faults > 0
    });
    board.clear_the_heads();
    for id in [APPROACH_ID, LEAVE_ID] {
        eventually("the counter to clear", || !detector(vcan, id).active);
    }
    board
}

#[test]
#[ignore = "needs the guest's GPIO lines; .ci/run runs it"]
fn guest_quick_axles_at_two_counters_at_once_are_all_counted_with_a_debounce() {
    // A wheel is on a head for 3 ms, which is less than the kernel's tick.
    const PHASE: Duration = Duration::from_micros(1_500);
    let vcan = Vcan::new("vcan-axles");
    let board = counters_on(&vcan);
    let faults_before = [APPROACH_ID, LEAVE_ID].map(|id| (id, detector(&vcan, id).faults));
    for _ in 0..20 {
        for (head, is_clear) in [(0, false), (1, false), (0, true), (1, true)] {
            board.chip.set(APPROACH[head], is_clear);
            board.chip.set(LEAVE[head], is_clear);
            sleep(PHASE);
        }
    }
    for (id, faults) in faults_before {
        eventually("20 axles", || detector(&vcan, id).up == 20);
        let report = detector(&vcan, id);
        assert_eq!((report.down, report.strays, report.faults), (0, 0, faults));
    }
}

#[test]
#[ignore = "needs the guest's GPIO lines; .ci/run runs it"]
fn guest_a_spike_is_ignored_and_counted() {
    let vcan = Vcan::new("vcan-spikes");
    let board = counters_on(&vcan);
    let before = detector(&vcan, APPROACH_ID);
    // At the highest priority both edges come before the kernel's thread has read the line.
    for priority in ["--other 0", "--fifo 99"] {
        let (policy, level) = priority.split_once(' ').unwrap();
        let own = fs::read_link("/proc/thread-self").unwrap();
        let thread = own.file_name().unwrap().display();
        crate::must(&format!("chrt {policy} --pid {level} {thread}"));
        for _ in 0..10 {
            board.chip.set(APPROACH[0], false);
            board.chip.set(APPROACH[0], true);
            sleep(Duration::from_millis(5));
        }
        crate::must(&format!("chrt --other --pid 0 {thread}"));
    }
    board.await_log("input approach_a: spikes and bounces ignored");
    assert_eq!(detector(&vcan, APPROACH_ID), before);
}

#[test]
#[ignore = "needs the guest's GPIO lines; .ci/run runs it"]
fn guest_an_edge_that_the_kernel_drops_is_a_fault_although_no_later_one_shows_the_gap() {
    let vcan = Vcan::new("vcan-overflow");
    let board = counters_on(&vcan);
    let faults = detector(&vcan, APPROACH_ID).faults;
    board.nodes[0].signal(Signal::STOP);
    board.chip.set(APPROACH[0], false);
    // Exactly as many follow as the kernel keeps, so that it drops only that edge.
    for edge in 0..1_024 {
        sleep(Duration::from_micros(500));
        board.chip.set(LEAVE[0], edge % 2 == 1);
    }
    board.nodes[0].signal(Signal::CONT);
    eventually("the fault", || {
        detector(&vcan, APPROACH_ID).faults != faults
    });
    assert!(detector(&vcan, APPROACH_ID).active);
}

/// The kernel's driver of a PCA9685, on a simulated I2C bus.
struct Pca9685 {
    /// The name of its device.
    name: String,
}

impl Pca9685 {
    fn new() -> Self {
        let buses = fs::read_dir("/sys/bus/i2c/devices").unwrap().flatten();
        let is_simulated = |bus: &fs::DirEntry| {
            fs::read_to_string(bus.path().join("name")).is_ok_and(|name| name.contains("stub"))
        };
        let bus = buses.into_iter().find(is_simulated).unwrap();
        fs::write(bus.path().join("new_device"), "pca9685 0x40").unwrap();
        let number = bus.file_name().to_str().unwrap().replace("i2c-", "");
        let name = format!("{number}-0040");
        Self { name }
    }

    /// The width in microseconds of the pulse that its registers give a channel.
    fn pulse(&self, channel: usize) -> u32 {
        let path = format!("/sys/kernel/debug/regmap/{}/registers", self.name);
        // This file takes a read that is too short for a whole line as its end.
        let file = BufReader::new(fs::File::open(path).unwrap());
        let value = |line: String| u32::from_str_radix(&line[4..], 16).unwrap();
        let registers = Vec::from_iter(file.lines().map(Result::unwrap).map(value));
        let off = 8 + 4 * channel;
        let ticks = registers[off] | registers[off + 1] << 8;
        let prescale = registers[0xFE];
        // Its clock runs at 25 MHz.
        ticks * (prescale + 1) / 25
    }
}

#[test]
#[ignore = "needs the guest's GPIO lines and PWM chip; .ci/run runs it"]
fn guest_a_site_on_one_board_needs_no_can_and_a_servo_raises_its_barrier() {
    let pwm = Pca9685::new();
    let servo = format!(
        r#"gate_up = {{ pwm = "{}", channel = 3, low = "1.2 ms", high = "1.8 ms", travel = "3 s" }}"#,
        pwm.name
    );
    let mut board = Board::with(&first_site().replace(GATE_OUTPUT, &servo));
    let _bus = TestServer::start(binary("railcan").args(["bus", "--if-used-by", &board.site]));
    let is_near = |width: u32| pwm.pulse(3).abs_diff(width) <= 10;
    board.open_the_road();
    assert!(is_near(1_200), "{}", pwm.pulse(3));
    eventually("the barrier to be on its way", || {
        (1_300..1_700).contains(&pwm.pulse(3))
    });
    eventually("the barrier to be up", || is_near(1_800));

    let doctor = railcan(&["doctor", "--site", &board.site, "--name", "crossing"]);
    doctor.assert_prints("ok   pins        gate_up is a servo on channel 3");
    board.nodes[0].end_with(Signal::TERM);
    assert!(is_near(1_200), "{}", pwm.pulse(3));

    let all_channels = fs::read_to_string(&board.site)
        .unwrap()
        .replace("channel = 3", "channel = 16");
    let site = board.scratch.write("all.toml", all_channels);
    let refused = run(binary("crossing-node").args(["--site", &site, "--name", "crossing"]));
    refused.assert_refused("has 16 channels");
}

#[test]
#[ignore = "needs the guest's GPIO lines; .ci/run runs it"]
fn guest_a_motor_runs_until_its_limit_switch_closes() {
    const RAISE: u8 = 20;
    const LOWER: u8 = 19;
    let motor = "motor_raise = { line = 'GPIO20' }\nmotor_lower = { line = 'GPIO19' }";
    let mut board = Board::with(&first_site().replace(GATE_OUTPUT, motor));
    let _bus = TestServer::start(binary("railcan").arg("bus"));
    board.open_the_road();
    let chip = &board.chip;
    let motor_is = |outputs| [RAISE, LOWER].map(|line| chip.get(line)) == outputs;
    eventually("the motor to raise", || motor_is([true, false]));
    chip.set(GATE_IS_DOWN, false);
    chip.set(GATE_IS_UP, true);
    eventually("it to stop", || motor_is([false, false]));
    chip.set(APPROACH[0], false);
    eventually("it to lower for a train", || motor_is([false, true]));
    chip.set(GATE_IS_UP, false);
    chip.set(GATE_IS_DOWN, true);
    eventually("it to stop again", || motor_is([false, false]));
}

#[test]
#[ignore = "needs the guest's GPIO lines; .ci/run runs it"]
fn guest_the_isolation_switch_is_in_the_nodes_log_and_the_black_box() {
    const IN_SERVICE: u8 = 6;
    let pins = r#"kind = "klv", inputs = { release = { line = "GPIO4" }, forward = { line = "GPIO5" }, in_service = { line = "GPIO6" } }, outputs = { heartbeat = { line = "GPIO16" }, brake_off = { line = "GPIO20" }, traction = { line = "GPIO21" } }"#;
    let vcan = Vcan::new("vcan-cab");
    let mut board = Board::with(&contents(BENCH_SITE).replace(r#"kind = "klv""#, pins));
    let candump = vcan.candump();
    board.start("klv-node", "klv", &["--bus", vcan.name]);
    board.await_log("isolated: The isolation switch is turned");
    let story = || {
        let log = board.scratch.write("can.log", candump.log_so_far());
        railcan(&["check", &log, "--site", &board.site]).out
    };
    eventually("check to tell of it", || {
        story().contains("tram's isolation switch is turned")
    });
    board.chip.set(IN_SERVICE, true);
    board.await_log("the isolation switch is back in service");
    eventually("check to tell of its end", || {
        story().contains("back in service")
    });
    assert_contains(&story(), "nothing supervises it");
}
