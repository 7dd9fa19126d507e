//! What the whole-system tests share.
#![allow(dead_code, reason = "each test binary uses a part of this")]

pub mod rig;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// One of the five binaries. In the guest they are copied to the folder `RAILCAN_BIN`.
pub fn binary(name: &str) -> Command {
    let built = PathBuf::from(env!("CARGO_BIN_EXE_railcan")).with_file_name(name);
    Command::new(
        std::env::var_os("RAILCAN_BIN").map_or(built, |folder| PathBuf::from(folder).join(name)),
    )
}

/// A path in the repository.
pub fn path(relative: &str) -> String {
    format!("{}/{relative}", env!("CARGO_MANIFEST_DIR"))
}

#[derive(Debug)]
pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

pub fn run(command: &mut Command, input: &[u8]) -> Run {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run {
        status: output.status.code().unwrap(),
        out: text(output.stdout),
        err: text(output.stderr),
    }
}

pub fn railcan(arguments: &[&str]) -> Run {
    run(binary("railcan").args(arguments), b"")
}

/// Runs a command that must succeed, and returns its output.
pub fn output(arguments: &[&str]) -> String {
    let run = railcan(arguments);
    assert_eq!(run.status, 0, "{arguments:?}: {}{}", run.out, run.err);
    run.out
}

pub fn json_lines(text: &str) -> Vec<serde_json::Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// A folder for a test's files.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap_or_default()).into()
    }
}

/// A process that ends with this value.
pub struct Process(pub std::process::Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

impl Process {
    /// Starts a server, and returns the first line that it prints: its address.
    pub fn serve(command: &mut Command) -> (Self, String) {
        let mut process = Self(command.stdout(Stdio::piped()).spawn().unwrap());
        let mut line = String::new();
        std::io::BufRead::read_line(
            &mut std::io::BufReader::new(process.0.stdout.as_mut().unwrap()),
            &mut line,
        )
        .unwrap();
        (process, line.trim().into())
    }

    pub fn bus() -> (Self, String) {
        Self::serve(binary("railcan").args(["bus", "--listen", "127.0.0.1:0"]))
    }

    pub fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.0), signal).unwrap();
    }
}

/// Waits for a condition, for far longer than it should take.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !condition() {
        assert!(start.elapsed().as_secs() < 90, "gave up waiting for {what}");
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

/// The Python that `.ci/run` sets up, with python-can and cantools.
pub fn python() -> Command {
    Command::new(std::env::var_os("RAILCAN_PYTHON").unwrap_or("python3".into()))
}
