//! Running a program to its end.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;

/// One of the six binaries. In the guest they are copied to the folder `RAILCAN_BIN`.
pub fn binary(name: &str) -> Command {
    Command::new(match std::env::var_os("RAILCAN_BIN") {
        Some(folder) => PathBuf::from(folder).join(name),
        None => PathBuf::from(env!("CARGO_BIN_EXE_railcan")).with_file_name(name),
    })
}

/// The command that starts one of a site's nodes on a bus.
pub fn node(program: &str, site_file: &str, name: &str, bus: &str) -> Command {
    let mut command = binary(program);
    command.args(["--site", site_file, "--name", name, "--bus", bus]);
    command
}

/// The Python that `.ci/run` sets up, with python-can and cantools.
pub fn python() -> Command {
    Command::new(std::env::var_os("RAILCAN_PYTHON").unwrap_or("python3".into()))
}

/// How a program ended, and what it printed.
#[derive(Debug)]
pub struct FinishedRun {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl FinishedRun {
    #[track_caller]
    pub fn assert_status(&self, status: i32) {
        assert_eq!(self.status, status, "{self:?}");
    }

    #[track_caller]
    pub fn assert_prints(&self, words: &str) {
        assert!(self.out.contains(words), "no {words:?} in {self:?}");
    }

    /// The program could not do what was asked, and says so in these words.
    #[track_caller]
    pub fn assert_refused(&self, words: &str) {
        self.assert_status(2);
        assert!(self.err.contains(words), "no {words:?} in {self:?}");
    }
}

pub fn run(command: &mut Command) -> FinishedRun {
    run_with_input(command, b"")
}

pub fn run_with_input(command: &mut Command, input: &[u8]) -> FinishedRun {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    // The input is written from another thread, since either pipe may fill up.
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input).ok());
        child.wait_with_output().unwrap()
    });
    FinishedRun {
        status: output.status.code().unwrap(),
        out: String::from_utf8(output.stdout).unwrap(),
        err: String::from_utf8(output.stderr).unwrap(),
    }
}

pub fn railcan(arguments: &[&str]) -> FinishedRun {
    run(binary("railcan").args(arguments))
}

/// Runs a command of `railcan` that must succeed, and returns its output.
#[track_caller]
pub fn output(arguments: &[&str]) -> String {
    let run = railcan(arguments);
    assert_eq!(run.status, 0, "{arguments:?}: {}{}", run.out, run.err);
    run.out
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| line.parse().unwrap()).collect()
}

#[track_caller]
pub fn assert_contains(text: &str, words: &str) {
    assert!(text.contains(words), "no {words:?} in:\n{text}");
}
