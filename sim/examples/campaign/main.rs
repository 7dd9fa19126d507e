//! The long campaign: random faults and random trains, on the shipped sites and on generated ones.
//!
//! ```sh
//! cargo run --release -p railcan-sim --example campaign -- [--reckless] [--seed N] RUNS SITE...
//! ```
//!
//! It makes `RUNS` runs of ten trains on each site. A site is a file, or a range of seeds such as
//! `1..501`, from which sites of one crossing are generated; or `lines:1..101`, for whole lines.
//! The runs on a file have the seeds from `--seed` on. For each run that fails, or in which the
//! detection lost a train, it prints the command that replays it. It writes a failed run's events
//! and generated site to files.

#[expect(dead_code, reason = "only drawn lines are tried")]
#[path = "../../tests/sim/generated_line.rs"]
mod generated_line;
#[path = "../../tests/sim/generated_site.rs"]
mod generated_site;

use std::error::Error;
use std::process::ExitCode;

use railcan_safety::Cause;
use railcan_safety::event::Record;
use railcan_sim::campaign;
use railcan_sim::judge::Outcome;
use railcan_sim::scenario::Scenario;
use railcan_sim::world;
use railcan_site::Site;

use generated_line::LinePlan;
use generated_site::GeneratedSite;

const TRAINS: u32 = 10;
/// These causes fail no run, but a defect could hide among them.
const RARE: [Cause; 2] = [Cause::ResetOfLostTrain, Cause::TwoMiscounts];

#[derive(Default)]
struct Totals {
    outcome: Outcome,
    reckless: bool,
    passages: u64,
    sites: u64,
    failed_runs: u64,
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let mut words = std::env::args().skip(1).peekable();
    let reckless = words.next_if_eq("--reckless").is_some();
    let first_seed = match words.next_if_eq("--seed") {
        Some(_) => words.next().ok_or("give the first seed")?.parse()?,
        None => 1,
    };
    let runs: u64 = words
        .next()
        .ok_or("give the number of runs, and then the sites")?
        .parse()?;
    let mut totals = Totals {
        reckless,
        ..Totals::default()
    };
    for word in words {
        match word.split_once("..") {
            Some((first, end)) if !word.ends_with(".toml") => {
                let of_lines = first.strip_prefix("lines:");
                for seed in of_lines.unwrap_or(first).parse()?..end.parse()? {
                    let (kind, GeneratedSite { text, site }) = match of_lines {
                        Some(_) => ("line", draw_line(seed)),
                        None => ("site", GeneratedSite::draw(seed)),
                    };
                    let file = format!("railcan-{kind}-{seed}.toml");
                    if !totals.try_site(&site, &file, seed * runs, runs) {
                        std::fs::write(&file, text)?;
                    }
                }
            }
            _ => {
                totals.try_site(&Site::read(word.as_ref())?, &word, first_seed, runs);
            }
        }
    }
    totals.print();
    Ok(ExitCode::from(u8::from(totals.failed_runs > 0)))
}

/// Runs again, to write the events to a file in the current folder.
fn write_events(site: &Site, scenario: &Scenario, seed: u64) -> std::io::Result<()> {
    let mut records: Vec<Record> = Vec::new();
    world::run(site, scenario, seed, &mut records);
    let lines: Vec<String> = records.iter().map(Record::json).collect();
    std::fs::write(format!("railcan-seed-{seed}.jsonl"), lines.join("\n"))
}

fn draw_line(seed: u64) -> GeneratedSite {
    let plan = LinePlan::draw(seed);
    GeneratedSite {
        text: plan.text(),
        site: plan.site(),
    }
}

impl Totals {
    /// Returns whether every run passed.
    fn try_site(&mut self, site: &Site, file: &str, first_seed: u64, runs: u64) -> bool {
        let mut scenario = Scenario::random(TRAINS);
        scenario.traffic.faults = true;
        scenario.traffic.reckless = self.reckless;
        let drivers = if self.reckless { " --reckless" } else { "" };
        let one_run = |number| {
            let seed = first_seed + number;
            let outcome = world::run(site, &scenario, seed, &mut ());
            let command = format!("railcan sim --site {file} --faults{drivers} --trains {TRAINS}");
            let mut incidents = outcome.incidents.iter();
            if let Some(rare) = incidents.find(|incident| RARE.contains(&incident.cause)) {
                println!("To be looked at: {command} --seed {seed}\n  {rare}");
            }
            if let Some(failure) = outcome.failures.first() {
                println!("{command} --seed {seed}\n  {failure}");
                if let Err(error) = write_events(site, &scenario, seed) {
                    eprintln!("cannot write its events: {error}");
                }
            }
            outcome
        };
        let summary = campaign::run(runs, one_run, || {});
        self.outcome.merge(&summary.total);
        // A train on a line passes several crossings.
        let total = &summary.total;
        self.passages += if site.line.is_some() {
            total.warning.count
        } else {
            total.delay.count
        };
        self.sites += 1;
        self.failed_runs += summary.failed;
        summary.failed == 0
    }

    fn print(&self) {
        let Self {
            outcome,
            sites,
            failed_runs,
            passages,
            ..
        } = self;
        println!(
            "{passages} passages on {sites} sites in {:.0}; {failed_runs} runs failed",
            outcome.time
        );
        println!("{:?}", outcome.hindrances);
        for (cause, trains) in &outcome.unsafe_trains {
            println!("{trains:>8} unsafe trains: {cause}");
        }
    }
}
