//! Two processes, a sensor and a crossing, with the bench itself at their pins.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use railcan_control::input::Input;
use railcan_control::pins::{Pins, input, output};
use railcan_nodes::io::plant;
use railcan_protocol::words;
use railcan_site::{Channel, Section, SensorId, TrackId};

use super::relay::Hop;
use super::setup::BenchSetup;
use crate::shared::server::ANY_LOCAL_PORT;

const GATE_PATIENCE: Duration = Duration::from_secs(60);
const ACCEPT_PAUSE: Duration = Duration::from_millis(5);
/// Frames sent before the other process listens are lost, and a relay does not repeat them.
const RELAY_START_UP: Duration = Duration::from_millis(500);

words! {
    /// What stands between the two pins.
    Contender {
        /// Two processes with no logic.
        Bare = "bare relay",
        /// sensor-node and crossing-node.
        Railcan = "railcan",
        /// The relay in python-can.
        Python = "python-can",
    }
}

/// One of the two processes, and the socket that stands for its pins.
struct HopProcess {
    child: Child,
    pins: BufReader<TcpStream>,
}

impl HopProcess {
    /// Starts the process, and waits until it has connected.
    fn start(
        contender: Contender,
        hop: Hop,
        setup: &BenchSetup,
        listener: &TcpListener,
    ) -> Result<Self> {
        let plant = listener.local_addr()?.to_string();
        let mut command = command(contender, hop, setup, &plant)?;
        let program = command.get_program().display().to_string();
        let mut child = command
            .spawn()
            .with_context(|| format!("cannot run {program}; `cargo build --release` builds it"))?;
        let stream = loop {
            let has_ended = child.try_wait()?.is_some();
            ensure!(!has_ended, "{program} ended before the bench began");
            match listener.accept() {
                Ok((stream, _)) => break stream,
                Err(_) => std::thread::sleep(ACCEPT_PAUSE),
            }
        };
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(GATE_PATIENCE))?;
        Ok(Self {
            child,
            pins: BufReader::new(stream),
        })
    }

    fn stop(&mut self) {
        if self.child.kill().is_ok() {
            self.child.wait().ok();
        }
    }
}

fn command(contender: Contender, hop: Hop, setup: &BenchSetup, plant: &str) -> Result<Command> {
    let railcan = std::env::current_exe()?;
    let bus = setup.bus.to_string();
    let number = hop.number().to_string();
    let mut command;
    match contender {
        Contender::Bare => {
            command = Command::new(railcan);
            command.args(["relay", &number, &bus, plant]);
        }
        Contender::Python => {
            command = Command::new(&setup.python);
            command.args(["-c", include_str!("relay.py"), &number, &bus, plant]);
        }
        Contender::Railcan => {
            let name = hop.node_name();
            let run_folder = setup.site_file.with_file_name("run");
            command = Command::new(railcan.with_file_name(format!("{name}-node")));
            command.args(["--name", name, "--bus", &bus, "--plant", plant]);
            command.arg("--site").arg(&setup.site_file);
            command.arg("--run-dir").arg(run_folder);
        }
    }
    command.stdin(Stdio::null()).stderr(Stdio::null());
    Ok(command)
}

/// The level of the crossing's output that holds the gate up.
#[derive(Clone, Copy, PartialEq, Eq)]
enum GateHold {
    Held,
    LetGo,
}

impl GateHold {
    /// What a line from the crossing says of the gate, if it gives the outputs.
    fn of(line: &str) -> Option<Self> {
        let hex = line.strip_prefix("out ")?.trim();
        let pins = Pins(u128::from_str_radix(hex, 16).ok()?);
        if pins.get(output::GATE_UP) {
            Some(Self::Held)
        } else {
            Some(Self::LetGo)
        }
    }
}

pub struct ProcessPair {
    crossing: HopProcess,
    sensor: HopProcess,
    /// Kept from line to line, so that reading one allocates nothing in the time that is measured.
    line: String,
}

impl Drop for ProcessPair {
    fn drop(&mut self) {
        self.crossing.stop();
        self.sensor.stop();
    }
}

impl ProcessPair {
    /// Starts both, and returns once the gate is held up.
    pub fn start(contender: Contender, setup: &BenchSetup) -> Result<Self> {
        let listener = TcpListener::bind(ANY_LOCAL_PORT)?;
        listener.set_nonblocking(true)?;
        let mut pair = Self {
            crossing: HopProcess::start(contender, Hop::Crossing, setup, &listener)?,
            sensor: HopProcess::start(contender, Hop::Sensor, setup, &listener)?,
            line: String::new(),
        };
        let all_clear = Pins(u64::MAX.into());
        pair.send(Input::Levels(all_clear))?;
        if contender != Contender::Railcan {
            std::thread::sleep(RELAY_START_UP);
            pair.set_island_clear(true)?;
        }
        pair.await_gate(GateHold::Held)?;
        Ok(pair)
    }

    pub fn crossing_id(&self) -> u32 {
        self.crossing.child.id()
    }

    /// Gives the sensor an input.
    pub fn send(&mut self, input: Input) -> Result<()> {
        let mut line = Vec::new();
        plant::write(&mut line, railcan_nodes::now(), input);
        Ok(self.sensor.pins.get_mut().write_all(&line)?)
    }

    /// Occupies the island and clears it again. Returns how soon the gate was let go.
    pub fn time_event(&mut self) -> Result<Duration> {
        let start = Instant::now();
        self.set_island_clear(false)?;
        self.await_gate(GateHold::LetGo)?;
        let latency = start.elapsed();
        self.set_island_clear(true)?;
        self.await_gate(GateHold::Held)?;
        Ok(latency)
    }

    fn set_island_clear(&mut self, clear: bool) -> Result<()> {
        let island = SensorId {
            track: TrackId::FIRST,
            place: Section::Island.circuit(),
        };
        self.send(Input::Edge(input::clear(island, Channel::A), clear))
    }

    fn await_gate(&mut self, wanted: GateHold) -> Result<()> {
        let start = Instant::now();
        loop {
            self.line.clear();
            let length = self.crossing.pins.read_line(&mut self.line).unwrap_or(0);
            ensure!(
                length > 0 && start.elapsed() < GATE_PATIENCE,
                "the gate did not follow the sensor; is the bus working?"
            );
            if GateHold::of(&self.line) == Some(wanted) {
                return Ok(());
            }
        }
    }
}
