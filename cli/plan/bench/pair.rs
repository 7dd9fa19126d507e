//! Two processes, a sensor and a crossing, with the bench itself at their pins.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use railcan_control::input::Input;
use railcan_control::pins::{Pins, input, output};
use railcan_nodes::io::plant;
use railcan_protocol::words;
use railcan_site::{Channel, Endpoint, Section, SensorId, TrackId};

const PATIENCE: Duration = Duration::from_secs(60);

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

/// A site with no deliberate delay from a track circuit to the gate. `link` is its `[link]` table.
pub fn site(tracks: usize, approaches: bool, link: &str) -> String {
    let track = |n| {
        let circuit = |part, from, to| {
            format!("{{ name = '{part}{n}', from = '{from} m', to = '{to} m', node = 'sensor' }}")
        };
        let three = [
            circuit('w', -900, -9),
            circuit('i', -9, 9),
            circuit('e', 9, 900),
        ]
        .join(", ");
        let circuits = if approaches {
            three
        } else {
            circuit('i', -900, 900)
        };
        format!(
            "[[track]]\nname = 't{n}'\ndirection = 'both'\nspeed = '9 km/h'\ndebounce = '0 s'\nhold = '0 s'\ncircuits = [{circuits}]\n"
        )
    };
    format!(
        "version = 1\nname = 'bench'
        node = [{{ name = 'crossing', kind = 'crossing', id = 0 }}, {{ name = 'sensor', kind = 'sensor', id = 1 }}]
        bus = [{{ name = 'bench', bitrate = '1 Mbit/s', queue = 200 }}]
        crossing = {{ amber = '0 s', lower_delay = '0 s', raise_delay = '0 s' }}
        deadlines = {{ silence = '9 s' }}\nlink = {{ {link} }}\n{}",
        (0..tracks).map(track).collect::<String>()
    )
}

pub struct Pair {
    /// The crossing's process, and the sensor's.
    pub processes: Vec<Child>,
    sensor: TcpStream,
    crossing: BufReader<TcpStream>,
    line: String,
}

impl Drop for Pair {
    fn drop(&mut self) {
        self.processes
            .iter_mut()
            .for_each(|child| _ = child.kill().and_then(|()| child.wait()));
    }
}

fn command(
    contender: Contender,
    hop: usize,
    (site, bus, plant): (&Path, &str, &str),
    python: &Path,
) -> Result<Command> {
    let (own, name) = (std::env::current_exe()?, ["crossing", "sensor"][hop]);
    let mut command = Command::new(match contender {
        Contender::Bare => own,
        Contender::Railcan => own.with_file_name(format!("{name}-node")),
        Contender::Python => python.into(),
    });
    match contender {
        Contender::Bare => command.args(["relay", &hop.to_string(), bus, plant]),
        Contender::Python => {
            command.args(["-c", include_str!("relay.py"), &hop.to_string(), bus, plant])
        }
        Contender::Railcan => {
            command
                .args(["--name", name, "--bus", bus, "--plant", plant, "--site"])
                .arg(site);
            command.arg("--run-dir").arg(site.with_file_name("run"))
        }
    };
    command.stdin(Stdio::null()).stderr(Stdio::null());
    Ok(command)
}

impl Pair {
    /// Starts both, and returns once the gate is held up.
    pub fn start(contender: Contender, site: &Path, bus: &Endpoint, python: &Path) -> Result<Self> {
        let (listener, mut processes) = (TcpListener::bind("127.0.0.1:0")?, Vec::new());
        listener.set_nonblocking(true)?;
        let mut join = |hop| {
            let mut command = command(
                contender,
                hop,
                (site, &bus.to_string(), &listener.local_addr()?.to_string()),
                python,
            )?;
            let program = command.get_program().display().to_string();
            let mut child = command.spawn().with_context(|| {
                format!("cannot run {program}; `cargo build --release` builds it")
            })?;
            let stream = loop {
                ensure!(
                    child.try_wait()?.is_none(),
                    "{program} ended before the bench began"
                );
                match listener.accept() {
                    Ok((stream, _)) => break stream,
                    Err(_) => std::thread::sleep(Duration::from_millis(5)),
                }
            };
            processes.push(child);
            stream
                .set_nodelay(true)
                .and_then(|()| stream.set_read_timeout(Some(PATIENCE)))?;
            Ok(stream)
        };
        let (crossing, sensor) = (BufReader::new(join(0)?), join(1)?);
        let mut pair = Self {
            processes,
            sensor,
            crossing,
            line: String::new(),
        };
        pair.send(&[Input::Levels(Pins(u64::MAX.into()))])?;
        if contender != Contender::Railcan {
            // Frames sent before the other process listens are lost, and a relay does not repeat them.
            std::thread::sleep(Duration::from_millis(500));
            pair.set_clear(true)?;
        }
        pair.await_gate(true)?;
        Ok(pair)
    }

    pub fn send(&mut self, inputs: &[Input]) -> Result<()> {
        let mut lines = Vec::new();
        inputs
            .iter()
            .for_each(|&input| plant::write(&mut lines, railcan_nodes::now(), input));
        Ok(self.sensor.write_all(&lines)?)
    }

    fn set_clear(&mut self, clear: bool) -> Result<()> {
        let island = SensorId {
            track: TrackId::FIRST,
            place: Section::Island.circuit(),
        };
        self.send(&[Input::Edge(input::clear(island, Channel::A), clear)])
    }

    fn await_gate(&mut self, up: bool) -> Result<()> {
        let start = Instant::now();
        loop {
            self.line.clear();
            let read = self.crossing.read_line(&mut self.line).unwrap_or(0);
            ensure!(
                read > 0 && start.elapsed() < PATIENCE,
                "the gate did not follow the sensor; is the bus working?"
            );
            let pins = self
                .line
                .strip_prefix("out ")
                .and_then(|hex| u128::from_str_radix(hex.trim(), 16).ok());
            if pins.is_some_and(|pins| Pins(pins).get(output::GATE_UP) == up) {
                return Ok(());
            }
        }
    }

    /// The time from occupying the island to the gate being let go. `rest` outlasts the rate limit.
    pub fn event(&mut self, rest: Duration) -> Result<Duration> {
        std::thread::sleep(rest);
        let start = Instant::now();
        self.set_clear(false)?;
        self.await_gate(false)?;
        let latency = start.elapsed();
        self.set_clear(true)?;
        self.await_gate(true)?;
        Ok(latency)
    }
}
