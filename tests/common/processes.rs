//! Programs that run beside a test.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use super::commands::binary;

/// Nothing that a test waits for takes nearly this long, even on a busy machine.
const PATIENCE: Duration = Duration::from_secs(90);
const LOOK_EVERY: Duration = Duration::from_millis(10);

/// A process that is killed when this value is dropped.
pub struct BackgroundProcess {
    pub child: Child,
}

impl Drop for BackgroundProcess {
    fn drop(&mut self) {
        if self.child.kill().is_ok() {
            self.child.wait().ok();
        }
    }
}

impl BackgroundProcess {
    pub fn start(command: &mut Command) -> Self {
        let child = command.spawn().unwrap();
        Self { child }
    }

    /// Starts a program whose log is of no interest.
    pub fn start_quietly(command: &mut Command) -> Self {
        Self::start(command.stderr(Stdio::null()))
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Sends a signal, and waits for the process to end.
    pub fn end_with(&mut self, signal: Signal) {
        self.signal(signal);
        self.child.wait().unwrap();
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }
}

/// A program that listens on a port.
pub struct TestServer {
    pub process: BackgroundProcess,
    /// Its URL.
    pub address: String,
}

impl TestServer {
    /// Starts a server, whose first line of output ends with its address.
    pub fn start(command: &mut Command) -> Self {
        let mut process = BackgroundProcess::start(command.stdout(Stdio::piped()));
        let mut line = String::new();
        let stdout = process.child.stdout.as_mut().unwrap();
        BufReader::new(stdout).read_line(&mut line).unwrap();
        let address = line.trim().rsplit(' ').next().unwrap().into();
        Self { process, address }
    }

    /// A virtual bus on a free port.
    pub fn bus() -> Self {
        Self::bus_at("127.0.0.1:0")
    }

    pub fn bus_at(host_and_port: &str) -> Self {
        Self::start(binary("railcan").args(["bus", "--listen", host_and_port]))
    }

    pub fn host_and_port(&self) -> &str {
        self.address.split('/').nth(2).unwrap()
    }

    pub fn port(&self) -> &str {
        self.host_and_port().rsplit(':').next().unwrap()
    }
}

/// Waits for a condition, for far longer than it should take.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(LOOK_EVERY);
    }
}
