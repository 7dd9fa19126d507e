//! The time from an input edge to an output edge, for each contender.

use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use railcan_site::Site;
use railcan_site::budget::Budget;

use super::pair::{Contender, ProcessPair};
use super::setup::BenchSetup;
use super::site_file;
use super::traffic::Background;
use crate::shared::conclusion::Conclusion;
use crate::shared::progress;

/// The pause before each edge, which outlasts the site's rate limit.
const REST: Duration = Duration::from_micros(2_500);
/// The contenders take this many turns each, so that a change in the machine's load hits all alike.
const TURNS: u32 = 4;
/// The length of a histogram's bar that stands for all events.
const FULL_BAR: usize = 50;

/// Holds if 99.9 % of railcan's events are within the budget, with and without foreign traffic.
pub fn measure(out: &mut impl Write, setup: &BenchSetup) -> Result<Conclusion> {
    std::fs::write(&setup.site_file, site_file::for_latency())?;
    let budget = Budget::of(&Site::read(&setup.site_file)?);
    let chain = budget.chains.first().context("no budget")?;
    let budget_micros = chain.worst().as_micros() as f64;
    let with_python = has_python_can(&setup.python);
    if !with_python {
        let python = setup.python.display();
        writeln!(out, "python-can is left out: {python} cannot import it")?;
    }
    writeln!(
        out,
        "Input edge to output edge on {}, in microseconds; the budget is {budget_micros}",
        setup.bus
    )?;

    let mut within_budget = true;
    for background in Background::BOTH {
        let mut race = Race::new(with_python);
        background.during(setup, || race.run(setup))?;
        race.print(out, background, budget_micros)?;
        within_budget &= race.railcan.percentiles().p99_9 <= budget_micros;
    }
    Ok(Conclusion::holds_if(within_budget))
}

fn has_python_can(python: &Path) -> bool {
    let import = Command::new(python)
        .args(["-c", "import can"])
        .stderr(Stdio::null())
        .status();
    import.is_ok_and(|status| status.success())
}

/// All contenders under one background.
struct Race {
    bare: Latencies,
    railcan: Latencies,
    python: Option<Latencies>,
}

impl Race {
    fn new(with_python: bool) -> Self {
        Self {
            bare: Latencies::new(Contender::Bare),
            railcan: Latencies::new(Contender::Railcan),
            python: with_python.then(|| Latencies::new(Contender::Python)),
        }
    }

    fn run(&mut self, setup: &BenchSetup) -> Result<()> {
        let mut entrants = vec![&mut self.bare, &mut self.railcan];
        entrants.extend(&mut self.python);
        let events_per_turn = setup.events.div_ceil(TURNS);
        let all_events = u64::from(events_per_turn * TURNS) * entrants.len() as u64;
        let bar = progress::bar(all_events, "{pos} of {len} events");
        for _ in 0..TURNS {
            for entrant in &mut entrants {
                let mut pair = ProcessPair::start(entrant.contender, setup)?;
                for _ in 0..events_per_turn {
                    std::thread::sleep(REST);
                    let latency = pair.time_event()?;
                    entrant.micros.push(latency.as_secs_f64() * 1e6);
                    bar.inc(1);
                }
            }
        }
        bar.finish_and_clear();
        for entrant in entrants {
            entrant.micros.sort_by(f64::total_cmp);
        }
        Ok(())
    }

    fn print(&self, out: &mut impl Write, background: Background, budget: f64) -> io::Result<()> {
        let title = match background {
            Background::Idle => "idle",
            Background::Foreign => "80 % foreign traffic",
        };
        writeln!(
            out,
            "\n{title:<22}{:>8}{:>8}{:>8}{:>8}{:>8}{:>11}{:>11}{:>13}",
            "events", "p50", "p99", "p99.9", "max", "p50/bare", "p99/bare", "over budget"
        )?;
        let floor = self.bare.percentiles();
        for entrant in [&self.bare, &self.railcan].into_iter().chain(&self.python) {
            entrant.print_row(out, &floor, budget)?;
        }
        self.railcan.print_histogram(out)
    }
}

/// One contender's latencies, which are sorted once the race has been run.
struct Latencies {
    contender: Contender,
    micros: Vec<f64>,
}

struct Percentiles {
    p50: f64,
    p99: f64,
    p99_9: f64,
    max: f64,
}

impl Latencies {
    fn new(contender: Contender) -> Self {
        Self {
            contender,
            micros: Vec::new(),
        }
    }

    fn percentiles(&self) -> Percentiles {
        let at = |share: f64| {
            let rank = (self.micros.len() as f64 * share).ceil() as usize;
            self.micros[rank - 1]
        };
        Percentiles {
            p50: at(0.5),
            p99: at(0.99),
            p99_9: at(0.999),
            max: at(1.0),
        }
    }

    fn print_row(&self, out: &mut impl Write, floor: &Percentiles, budget: f64) -> io::Result<()> {
        let own = self.percentiles();
        let over_budget = self.micros.iter().filter(|&&time| time > budget).count();
        writeln!(
            out,
            "{:<22}{:>8}{:>8.0}{:>8.0}{:>8.0}{:>8.0}{:>11.2}{:>11.2}{over_budget:>13}",
            self.contender,
            self.micros.len(),
            own.p50,
            own.p99,
            own.p99_9,
            own.max,
            own.p50 / floor.p50,
            own.p99 / floor.p99
        )
    }

    /// Prints a bar for each power of two.
    fn print_histogram(&self, out: &mut impl Write) -> io::Result<()> {
        let limit_above = |micros: f64| 2u64 << (micros as u64).max(1).ilog2();
        let same_bar = |one: &f64, other: &f64| limit_above(*one) == limit_above(*other);
        for group in self.micros.chunk_by(same_bar) {
            let limit = limit_above(group[0]);
            let count = group.len();
            let bar = "#".repeat((count * FULL_BAR).div_ceil(self.micros.len()));
            writeln!(out, "  {} under {limit:>6}{count:>8} {bar}", self.contender)?;
        }
        Ok(())
    }
}
