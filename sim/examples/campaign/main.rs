//! The long campaign: random faults and random trains, on the shipped sites and on generated ones.
//!
//! ```sh
//! cargo run --release -p railcan-sim --example campaign -- RUNS SITE...
//! ```
//!
//! It makes `RUNS` runs of ten trains on each site. A site is a file, or a range of seeds such as
//! `1..501`, from which sites are generated. For each run that fails it prints the command that
//! replays it, and writes a generated site to a file.

#[path = "../../tests/sim/generated_site.rs"]
mod generated_site;

use std::error::Error;
use std::process::ExitCode;

use railcan_sim::campaign;
use railcan_sim::judge::Outcome;
use railcan_sim::scenario::Scenario;
use railcan_sim::world;
use railcan_site::Site;

use generated_site::GeneratedSite;

const TRAINS: u32 = 10;

#[derive(Default)]
struct Totals {
    outcome: Outcome,
    sites: u64,
    failed_runs: u64,
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let mut words = std::env::args().skip(1);
    let runs: u64 = words
        .next()
        .ok_or("give the number of runs, and then the sites")?
        .parse()?;
    let mut totals = Totals::default();
    for word in words {
        match word.split_once("..") {
            Some((first, end)) if !word.ends_with(".toml") => {
                for seed in first.parse()?..end.parse()? {
                    let GeneratedSite { text, site } = GeneratedSite::draw(seed);
                    let file = format!("railcan-site-{seed}.toml");
                    if !totals.try_site(&site, &file, seed * runs, runs) {
                        std::fs::write(&file, text)?;
                    }
                }
            }
            _ => {
                totals.try_site(&Site::read(word.as_ref())?, &word, 1, runs);
            }
        }
    }
    totals.print();
    Ok(ExitCode::from(u8::from(totals.failed_runs > 0)))
}

impl Totals {
    /// Returns whether every run passed.
    fn try_site(&mut self, site: &Site, file: &str, first_seed: u64, runs: u64) -> bool {
        let mut scenario = Scenario::random(TRAINS);
        scenario.traffic.faults = true;
        let one_run = |number| {
            let seed = first_seed + number;
            let outcome = world::run(site, &scenario, seed, &mut ());
            if let Some(failure) = outcome.failures.first() {
                let command = format!("railcan sim --site {file} --faults --trains {TRAINS}");
                println!("{command} --seed {seed}\n  {failure}");
            }
            outcome
        };
        let summary = campaign::run(runs, one_run, || {});
        self.outcome.merge(&summary.total);
        self.sites += 1;
        self.failed_runs += summary.failed;
        summary.failed == 0
    }

    fn print(&self) {
        let Self {
            outcome,
            sites,
            failed_runs,
        } = self;
        let passages = outcome.delay.count;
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
