//! The dialogue with the owner. Each question is one line on stderr that ends with its answers in
//! brackets, and each answer is one line on stdin.

use std::io::{self, BufRead, Read, Write};

use anyhow::{Context, Error, Result, anyhow};
use railcan_protocol::units::Distance;
use railcan_site::file::Parse;
use railcan_site::{Site, Terminal};
use tokio::sync::mpsc::{self, Receiver};

use super::finding::{Finding, Outcome};
use super::hardware::Hardware;
use super::record::Record;
use super::running_nodes;
use super::trace::{Trace, Wire};
use crate::shared::conclusion::Conclusion;

const LONGEST_ANSWER: u64 = 1_024;

/// Why the check of one thing ends before it has judged.
pub enum Break {
    /// This is all that can be said of it, and the run goes on.
    With(Finding),
    /// The run is over.
    Stop(Error),
}

impl From<Error> for Break {
    fn from(error: Error) -> Self {
        Self::Stop(error)
    }
}

impl Break {
    pub fn skip(reason: impl Into<String>) -> Self {
        Self::With(Finding::skipped(reason))
    }
}

/// What the owner has said of the railway.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RailwayUse {
    NotAsked,
    OutOfUse,
    MayBeInUse,
}

/// One run, with the owner at the board.
pub struct Visit<'a> {
    pub site: &'a Site,
    /// The positions of the board's nodes in the site's list.
    pub nodes: Vec<usize>,
    pub hardware: Hardware,
    pub record: Record,
    answers: Receiver<String>,
    railway_use: RailwayUse,
}

impl<'a> Visit<'a> {
    pub fn new(site: &'a Site, nodes: Vec<usize>, hardware: Hardware, record: Record) -> Self {
        Self {
            site,
            nodes,
            hardware,
            record,
            answers: spawn_stdin_reader(),
            railway_use: RailwayUse::NotAsked,
        }
    }

    /// Checks one thing, and records what was found.
    pub fn examine(
        &mut self,
        subject: &str,
        check: impl FnOnce(&mut Self) -> Result<Finding, Break>,
    ) -> Result<()> {
        let spikes_before = self.spikes();
        let mut finding = match check(self) {
            Ok(finding) | Err(Break::With(finding)) => finding,
            Err(Break::Stop(error)) => return Err(error),
        };
        for ((wire, after), (_, before)) in self.spikes().into_iter().zip(spikes_before) {
            if after != before {
                let count = after.wrapping_sub(before);
                let name = self.name_of(wire);
                finding = finding.and(Finding::pass(format!("spikes ignored at {name}: {count}")));
            }
        }
        self.record.add(subject, &finding)
    }

    /// The same for a check that drives outputs. It needs the railway out of use, and leaves every
    /// output low.
    pub fn examine_by_driving(
        &mut self,
        subject: &str,
        check: impl FnOnce(&mut Self) -> Result<Finding, Break>,
    ) -> Result<()> {
        self.examine(subject, |visit| {
            visit.require_out_of_use()?;
            let found = check(visit);
            visit.hardware.rest()?;
            found
        })
    }

    /// Asks once in a run, and looks each time for a node that has started since.
    pub fn require_out_of_use(&mut self) -> Result<(), Break> {
        if self.railway_use == RailwayUse::NotAsked {
            let question = "The next checks move gates, clear signals and release brakes, with no \
                            interlock. Is the railway out of use, with everyone clear of it and \
                            every train secured?";
            self.railway_use = match self.ask(question, "yes or no", read_yes_or_no) {
                Ok(true) => RailwayUse::OutOfUse,
                Ok(false) | Err(Break::With(_)) => RailwayUse::MayBeInUse,
                Err(stop) => return Err(stop),
            };
        }
        if self.railway_use != RailwayUse::OutOfUse {
            return Err(Break::skip(
                "the railway was not confirmed to be out of use",
            ));
        }
        Ok(running_nodes::refuse_any(self.site, &self.nodes)?)
    }

    /// Has the owner do something, and waits until that is done.
    pub fn instruct(&mut self, instruction: &str) -> Result<(), Break> {
        self.ask(instruction, "Enter, or skip", |answer| match answer {
            "" | "yes" | "y" => Ok(()),
            _ => Err("press Enter when that is done".into()),
        })
    }

    /// The same, and returns what the inputs did meanwhile.
    pub fn watch(&mut self, instruction: &str) -> Result<Trace, Break> {
        self.hardware.take_trace();
        self.instruct(instruction)?;
        self.whole_trace()
    }

    /// What the inputs did since the last trace, unless some of that was lost.
    pub fn whole_trace(&mut self) -> Result<Trace, Break> {
        let trace = self.hardware.take_trace();
        if trace.has_gap() {
            let finding = Finding::fail("changes of the inputs were lost, so nothing was measured");
            return Err(Break::With(
                finding.remedy("Look for an input that chatters."),
            ));
        }
        Ok(trace)
    }

    pub fn confirm(&mut self, question: &str) -> Result<bool, Break> {
        self.ask(question, "yes, no or skip", read_yes_or_no)
    }

    pub fn ask_length(&mut self, question: &str) -> Result<Distance, Break> {
        self.ask(question, "such as 20.5 m, or skip", |answer| {
            let length = Distance::parse(answer)?;
            if length <= Distance::ZERO {
                return Err("a length must be more than zero".into());
            }
            Ok(length)
        })
    }

    /// Every input of the board that has a line.
    pub fn inputs(&self) -> impl Iterator<Item = (Wire, &'a Terminal)> + use<'a> {
        let site = self.site;
        self.nodes.clone().into_iter().flat_map(move |node| {
            let wired = site.nodes[node]
                .inputs
                .iter()
                .filter(|terminal| terminal.is_wired());
            wired.map(move |terminal| {
                (
                    Wire {
                        node,
                        pin: terminal.pin,
                    },
                    terminal,
                )
            })
        })
    }

    /// An input's terminal, if that has a line.
    pub fn terminal(&self, wire: Wire) -> Option<&'a Terminal> {
        let found = self.inputs().find(|&(own, _)| own == wire);
        found.map(|(_, terminal)| terminal)
    }

    /// An input's name and line.
    pub fn name_of(&self, wire: Wire) -> String {
        match self.terminal(wire) {
            Some(Terminal {
                name,
                line: Some(line),
                ..
            }) => format!("{name} ({line})"),
            Some(_) | None => "an input that has no line".into(),
        }
    }

    pub fn names_of(&self, wires: &[Wire]) -> String {
        let names: Vec<String> = wires.iter().map(|&wire| self.name_of(wire)).collect();
        names.join(" and ")
    }

    /// Lets go of the wires, and ends the record. A check that failed outranks a run cut short.
    pub fn finish(self, ending: Result<()>) -> Result<Conclusion> {
        let Self {
            hardware,
            mut record,
            ..
        } = self;
        drop(hardware);
        record.end(ending.as_ref().err())?;
        say(&format!("The record is in {}", record.path().display())).ok();
        if record.count(Outcome::Fail) > 0 {
            return Ok(Conclusion::Fails);
        }
        ending.map(|()| Conclusion::Holds)
    }

    /// Asks until `read` accepts the answer, or that is "skip".
    fn ask<T>(
        &mut self,
        question: &str,
        choices: &str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Result<T, Break> {
        loop {
            // The outputs must be as the question says before it is shown.
            self.hardware.settle()?;
            say(&format!("{question} [{choices}]"))?;
            let line = self
                .hardware
                .serve_until(|cx, _| self.answers.poll_recv(cx))?;
            let answer = line.context("the answers ended")?.trim().to_lowercase();
            if matches!(answer.as_str(), "skip" | "s") {
                return Err(Break::skip("you chose to skip it"));
            }
            match read(&answer) {
                Ok(value) => {
                    self.hardware.settle()?;
                    return Ok(value);
                }
                Err(advice) => say(&format!("Not understood: {advice}."))?,
            }
        }
    }

    fn spikes(&self) -> Vec<(Wire, u32)> {
        let wires = self.inputs().map(|(wire, _)| wire);
        wires
            .map(|wire| (wire, self.hardware.spikes(wire)))
            .collect()
    }
}

fn read_yes_or_no(answer: &str) -> Result<bool, String> {
    match answer {
        "yes" | "y" => Ok(true),
        "no" | "n" => Ok(false),
        _ => Err("type yes or no".into()),
    }
}

fn say(words: &str) -> Result<()> {
    let said = io::stderr().write_all(format!("{words}\n").as_bytes());
    said.map_err(|error| anyhow!("a question cannot be shown: {error}"))
}

/// Reads on a thread of its own, because the wires must be served while the owner is away.
fn spawn_stdin_reader() -> Receiver<String> {
    let (sender, answers) = mpsc::channel(1);
    std::thread::spawn(move || {
        let mut stdin = io::stdin().lock();
        let mut line = Vec::new();
        while let Ok(1..) = (&mut stdin)
            .take(LONGEST_ANSWER)
            .read_until(b'\n', &mut line)
        {
            let answer = String::from_utf8_lossy(&line).into_owned();
            if sender.blocking_send(answer).is_err() {
                break;
            }
            line.clear();
        }
    });
    answers
}
