//! The long campaign: random faults and random trains, on the shipped sites and on generated ones.
//!
//! ```sh
//! cargo run --release -p railcan-sim --example campaign -- SITES RUNS_EACH [FIRST_SEED]
//! ```
//!
//! It makes `RUNS_EACH` runs of ten trains on each of `SITES` generated sites. A site that fails is
//! written to a file, with the command that replays the run.

#[path = "../../tests/sim/generated_site.rs"]
mod generated_site;

use std::error::Error;
use std::process::ExitCode;

use railcan_sim::judge::Outcome;
use railcan_sim::scenario::Scenario;
use railcan_sim::{campaign, world};

use generated_site::GeneratedSite;

const TRAINS: u32 = 10;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let numbers = std::env::args().skip(1).map(|word| word.parse());
    let numbers: Vec<u64> = numbers.collect::<Result<_, _>>()?;
    let [sites, runs, ref rest @ ..] = numbers[..] else {
        return Err("give the number of sites, and of runs on each".into());
    };
    let first_seed = rest.first().copied().unwrap_or(1);
    let mut scenario = Scenario::random(TRAINS);
    scenario.traffic.faults = true;

    let mut total = Outcome::default();
    let mut failed = 0;
    for site_seed in first_seed..first_seed + sites {
        let GeneratedSite { text, site } = GeneratedSite::draw(site_seed);
        let seed_of = |run| site_seed * runs + run;
        let summary = campaign::run(
            runs,
            |run| world::run(&site, &scenario, seed_of(run), &mut ()),
            || {},
        );
        total.merge(&summary.total);
        failed += summary.failed;
        if let Some(first) = summary.first_failure {
            let file = format!("railcan-site-{site_seed}.toml");
            std::fs::write(&file, text)?;
            println!(
                "railcan sim --site {file} --faults --trains {TRAINS} --seed {}",
                seed_of(first.number)
            );
            println!("  {}", first.outcome.failures.join("\n  "));
        }
    }
    println!(
        "{} passages on {sites} sites, and {failed} runs failed",
        total.delay.count
    );
    println!("{:?}", total.hindrances);
    for (cause, trains) in &total.unsafe_trains {
        println!("{trains:>8} unsafe trains: {cause}");
    }
    Ok(ExitCode::from(u8::from(failed > 0)))
}
