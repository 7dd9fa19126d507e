//! `railcan step`: the models' rules by hand, through the code that the nodes run.

mod doors;
mod klv;
mod number;

use std::io::{self, BufRead, Read, Write};

use anyhow::{Result, ensure};
use serde_json::Value;

const LONGEST_LINE: u64 = 1_000;

#[derive(Debug, clap::Args)]
pub struct StepFlags {
    #[command(subcommand)]
    model: SteppedModel,
}

#[derive(Debug, clap::Subcommand)]
enum SteppedModel {
    /// Events: head or tail with TIV_D KMH, TIV_E, TIV_A or FLTV; no_beacon; speed KMH;
    /// release KMH; reset
    Klv,
    /// Events: accelerate; brake; open; close; close_pressed SECONDS; close_released SECONDS; reset
    Doors,
}

impl StepFlags {
    pub fn run(self) -> Result<()> {
        match self.model {
            SteppedModel::Klv => step_each_line(klv::step),
            SteppedModel::Doors => step_each_line(doors::step),
        }
    }
}

/// A line that is no event is named and skipped, so that a slip at the keyboard loses nothing.
fn step_each_line<M: Default>(step: fn(&mut M, &[&str]) -> Result<Value>) -> Result<()> {
    let mut input = railcan_log::text::utf8(Box::new(io::stdin().lock()))?;
    let mut out = io::stdout().lock();
    let mut model = M::default();
    let mut bad_lines = 0;
    for number in 1.. {
        let Some(text) = read_line(&mut input, number)? else {
            break;
        };
        // Some files end their lines with a carriage return alone.
        for line in text.split('\r') {
            match words(line).as_slice() {
                [] => {}
                ["reset"] => model = M::default(),
                event => match step(&mut model, event) {
                    Ok(state) => writeln!(out, "{state}")?,
                    Err(error) => {
                        eprintln!("stdin:{number}: {:?}: {error}", line.trim());
                        bad_lines += 1;
                    }
                },
            }
        }
    }
    ensure!(
        bad_lines == 0,
        "{bad_lines} lines were not events; `railcan step --help` lists them"
    );
    Ok(())
}

/// The next line in lower case, or none at the end.
fn read_line(input: &mut impl BufRead, number: u64) -> Result<Option<String>> {
    let mut bytes = Vec::new();
    input.take(LONGEST_LINE).read_until(b'\n', &mut bytes)?;
    if bytes.is_empty() {
        return Ok(None);
    }
    ensure!(
        bytes.len() < LONGEST_LINE as usize,
        "stdin:{number}: the line is too long to be an event"
    );
    Ok(Some(String::from_utf8_lossy(&bytes).to_lowercase()))
}

/// The words of a line, up to any comment.
fn words(line: &str) -> Vec<&str> {
    let before_comment = line.split('#').next().unwrap_or_default();
    before_comment.split_whitespace().collect()
}
