//! A run of `railcan commission`, and an owner who does as it says and tells the truth.

use std::io::{BufRead, BufReader, Write};
use std::process::{ChildStderr, Stdio};
use std::time::{Duration, Instant};

use super::railway::{self, Railway};
use crate::common::commands::{FinishedRun, binary};
use crate::common::files::Scratch;
use crate::common::processes::{BackgroundProcess, eventually};

/// How long the owner looks before answering no.
const LOOKS_FOR: Duration = Duration::from_secs(4);
const MARKED_METRES: f64 = 6.0;

pub struct Commissioning {
    pub process: BackgroundProcess,
    pub scratch: Scratch,
    stderr: BufReader<ChildStderr>,
    heard: String,
}

impl Commissioning {
    pub fn start(site: &str, arguments: &str) -> Self {
        let scratch = Scratch::new();
        scratch.write("site.toml", site);
        let mut command = binary("railcan");
        command
            .args(["commission", "--site", "site.toml", "--records", "records"])
            .args(arguments.split(' '))
            .current_dir(scratch.folder())
            .stdin(Stdio::piped())
            .stdout(scratch.append_to("out"))
            .stderr(Stdio::piped());
        let mut process = BackgroundProcess::start(&mut command);
        let stderr = BufReader::new(process.child.stderr.take().unwrap());
        Self {
            process,
            scratch,
            stderr,
            heard: String::new(),
        }
    }

    /// There is none once the program has ended.
    pub fn next_question(&mut self) -> Option<String> {
        loop {
            let mut line = String::new();
            if self.stderr.read_line(&mut line).unwrap() == 0 {
                return None;
            }
            self.heard.push_str(&line);
            if line.ends_with("skip]\n") || line.ends_with("[yes or no]\n") {
                return Some(line);
            }
        }
    }

    pub fn answer(&mut self, answer: &str) {
        writeln!(self.process.child.stdin.as_ref().unwrap(), "{answer}").unwrap();
    }

    /// Answers every question before the one that has these words.
    pub fn attend_until(&mut self, railway: &Railway<'_>, words: &str) {
        loop {
            let Some(question) = self.next_question() else {
                panic!(
                    "no {words:?} in:\n{}{}",
                    self.heard,
                    self.scratch.read("out")
                );
            };
            if question.contains(words) {
                return;
            }
            self.obey(railway, &question);
        }
    }

    pub fn attend(mut self, railway: &Railway<'_>) -> FinishedRun {
        while let Some(question) = self.next_question() {
            self.obey(railway, &question);
        }
        self.finish()
    }

    /// Waits for the end, and sees that the record holds all that was printed. In the output, each
    /// finding is on one line.
    pub fn finish(mut self) -> FinishedRun {
        assert_eq!(self.next_question(), None);
        let status = self.process.child.wait().unwrap().code().unwrap();
        let out = self.scratch.read("out");
        let record = self.heard.split("The record is in ").nth(1);
        if let Some(path) = record.and_then(|rest| rest.lines().next()) {
            assert_eq!(self.scratch.read(path), out);
        } else {
            assert_eq!(out, "", "{}", self.heard);
        }
        let out = out
            .replace("\n         site.toml", "\nsite.toml")
            .replace("\n         ", " ");
        FinishedRun {
            status,
            out,
            err: self.heard,
        }
    }

    fn obey(&mut self, railway: &Railway<'_>, question: &str) {
        if question.contains("Enter applies the emergency brake") {
            railway.run_train(|| self.answer(""));
        } else if question.contains("out of use") {
            self.answer("yes");
        } else if question.contains("how far") {
            self.answer(&format!("{MARKED_METRES} m"));
        } else if question.contains("[yes, no or skip]") {
            let is_so = looks_so(|| is_true(railway, question));
            self.answer(if is_so { "yes" } else { "no" });
        } else {
            act(railway, question);
            self.answer("");
        }
    }
}

fn act(railway: &Railway<'_>, instruction: &str) {
    let is_second_step = instruction.contains("now see to it");
    match instruction.split_once(": ").unwrap() {
        ("gate_down", words) if words.contains("see to it") => {
            railway.hold_switch(railway::GATE_DOWN, is_second_step)
        }
        ("gate_up", words) if words.contains("see to it") => {
            railway.hold_switch(railway::GATE_UP, is_second_step)
        }
        ("main_reset", _) => railway.turn_key(is_second_step),
        (_, words) if words.contains("sensor at -40 m") => {
            railway.roll_wheel_over(railway.build.approach_heads)
        }
        (_, words) if words.contains("sensor at 5 m") => {
            railway.roll_wheel_over(railway.build.leave_heads)
        }
        (_, words) if words.contains("stop at the second mark") => {
            railway.push_train(MARKED_METRES)
        }
        _ => railway.let_go_of_switches(),
    }
}

fn is_true(railway: &Railway<'_>, question: &str) -> bool {
    let is_motor_off =
        || !railway.lines.get(railway::MOTOR_RAISE) && !railway.lines.get(railway::MOTOR_LOWER);
    let statement = question.rsplit_once(" that ").unwrap().1;
    match statement.split_once('?').unwrap().0 {
        "the gate is held up" => railway.is_gate_up(),
        "the gate is down" => railway.is_gate_down(),
        "the barrier rose and its motor stopped" => railway.is_gate_up() && is_motor_off(),
        "the barrier lowered and its motor stopped" => railway.is_gate_down() && is_motor_off(),
        "the road's red lights and bell are off" => railway.is_powered(railway::ROAD_CLEAR),
        "the road's red lights and bell are on" => !railway.is_powered(railway::ROAD_CLEAR),
        other => panic!("the owner cannot see whether {other}"),
    }
}

fn looks_so(condition: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    let mut is_so = false;
    eventually("the owner's answer", || {
        is_so = condition();
        is_so || start.elapsed() > LOOKS_FOR
    });
    is_so
}

/// The site file after every change that a run has offered.
pub fn with_offered_changes(site: &str, run: &FinishedRun) -> String {
    let mut lines: Vec<&str> = site.lines().collect();
    for offer in run
        .out
        .lines()
        .filter_map(|line| line.strip_prefix("site.toml:"))
    {
        let (number, change) = offer.split_once(": ").unwrap();
        let index = number.parse::<usize>().unwrap() - 1;
        match change.split_once(": ").unwrap() {
            ("replace with", text) => lines[index] = text,
            ("insert here", text) => lines.insert(index, text),
            other => panic!("{other:?}"),
        }
    }
    lines.join("\n")
}
