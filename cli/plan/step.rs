//! `railcan step`: the models' rules by hand, through the code that the nodes run.

use std::io::{self, BufRead, Read, Write};

use anyhow::{Context, Result, bail, ensure};
use railcan_control::doors::DoorModel;
use railcan_control::klv::model::{Beacon, KlvModel};
use railcan_protocol::units::{Instant, Speed};
use serde_json::{Value, json};

use crate::Verdict;

/// The longest line.
const LONGEST: u64 = 1_000;

#[derive(Debug, clap::Args)]
pub struct Flags {
    #[command(subcommand)]
    model: Which,
}

#[derive(Debug, clap::Subcommand)]
enum Which {
    /// Events: head or tail with TIV_D KMH, TIV_E, TIV_A or FLTV; no_beacon; speed KMH; release KMH; reset
    Klv,
    /// Events: accelerate; brake; open; close; close_pressed SECONDS; close_released SECONDS; reset
    Doors,
}

impl Flags {
    pub fn run(self) -> Verdict {
        match self.model {
            Which::Klv => each_line(klv),
            Which::Doors => each_line(metro),
        }
    }
}

/// A line that is no event is named and skipped, so that a slip at the keyboard loses nothing.
fn each_line<M: Default>(step: fn(&mut M, &[&str]) -> Result<Value>) -> Verdict {
    let (mut input, mut out) = (
        railcan_log::text::utf8(Box::new(io::stdin().lock()))?,
        io::stdout().lock(),
    );
    let (mut model, mut bytes, mut bad) = (M::default(), Vec::new(), 0);
    for number in 1.. {
        bytes.clear();
        if input.by_ref().take(LONGEST).read_until(b'\n', &mut bytes)? == 0 {
            break;
        }
        ensure!(
            bytes.len() < LONGEST as usize,
            "stdin:{number}: the line is too long to be an event"
        );
        for line in String::from_utf8_lossy(&bytes).to_lowercase().split('\r') {
            match line
                .split('#')
                .next()
                .unwrap_or_default()
                .split_whitespace()
                .collect::<Vec<_>>()[..]
            {
                [] => {}
                ["reset"] => model = M::default(),
                ref words => match step(&mut model, words) {
                    Ok(state) => writeln!(out, "{state}")?,
                    Err(error) => {
                        eprintln!("stdin:{number}: {:?}: {error}", line.trim());
                        bad += 1;
                    }
                },
            }
        }
    }
    ensure!(
        bad == 0,
        "{bad} lines were not events; `railcan step --help` lists them"
    );
    Ok(true)
}

fn number(text: &str) -> Result<f64> {
    text.parse()
        .ok()
        .filter(|number| (0.0..1e9).contains(number))
        .context("expected a number from 0 up, such as 32.7")
}

/// Rounded down, as thresholds are reached from below; but only zero is a standstill.
fn speed(text: &str) -> Result<Speed> {
    let kmh = number(text)?;
    Ok(Speed::metres_per_hour(
        ((kmh * 1e3 + 1e-7) as i64).max((kmh > 0.0).into()),
    ))
}

fn kmh(speed: &Speed) -> Value {
    if speed.as_metres_per_hour() % 1_000 == 0 {
        speed.as_kmh().into()
    } else {
        speed.value().into()
    }
}

fn klv(model: &mut KlvModel, words: &[&str]) -> Result<Value> {
    let beacon = |words: &[&str]| match words {
        ["tiv_d", target] => speed(target).map(Beacon::Announce),
        ["tiv_e"] => Ok(Beacon::Start),
        ["tiv_a"] => Ok(Beacon::Cancel),
        ["fltv"] => Ok(Beacon::End),
        _ => bail!("expected TIV_D and a speed, TIV_E, TIV_A or FLTV"),
    };
    match words {
        ["head", rest @ ..] => model.head(beacon(rest)?),
        ["tail", rest @ ..] => model.tail(beacon(rest)?),
        ["no_beacon"] => model.no_beacon(),
        ["speed", value] => model.check_speed(speed(value)?),
        ["release", value] => model.release(speed(value)?),
        _ => bail!("expected head, tail, no_beacon, speed KMH, release KMH or reset"),
    }
    let lamps = model.lamps();
    Ok(json!({
        "announced": model.announced().iter().map(kmh).collect::<Value>(),
        "restrictions": model.restrictions().iter().map(kmh).collect::<Value>(),
        "max": kmh(&model.max_speed()),
        "alarm": lamps.alarm,
        "brake": lamps.brake,
        "ground_fault": lamps.ground_fault,
    }))
}

fn metro(model: &mut DoorModel, words: &[&str]) -> Result<Value> {
    let time = |text| number(text).map(|seconds| Instant::micros((seconds * 1e6).round() as i64));
    match words {
        ["accelerate"] => model.accelerate(),
        ["brake"] => model.brake(),
        ["open"] => model.open(),
        ["close"] => model.close(),
        ["close_pressed", at] => model.close_pressed(time(at)?),
        ["close_released", at] => model.close_released(time(at)?),
        _ => bail!(
            "expected accelerate, brake, open, close, close_pressed SECONDS, close_released SECONDS or reset"
        ),
    }
    Ok(json!({
        "doors": if model.is_open() { "open" } else { "closed" },
        "train": if model.is_moving() { "moving" } else { "stopped" },
        "bell": model.bell(),
    }))
}
