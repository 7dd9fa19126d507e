//! `railcan sim`: a site in virtual time.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use railcan_protocol::message::Policy;
use railcan_protocol::units::{Duration, Instant};
use railcan_sim::campaign::{self, CampaignSummary, FailedRun};
use railcan_sim::judge::{Milestone, Outcome, Tally};
use railcan_sim::scenario::{Action, Scenario, TimedAction};
use railcan_sim::world;
use railcan_site::Site;
use railcan_site::file::Word;

use crate::Verdict;
use crate::shared::capture::{Capture, Files};
use crate::shared::options::{SiteFlag, progress};

/// A campaign under faults is cut into runs of this many trains, so that a failure is quick to replay.
const RUN: u32 = 10;

#[derive(Debug, clap::Args)]
pub struct Flags {
    /// A scenario file [default: random traffic]
    scenario: Option<PathBuf>,
    #[command(flatten)]
    site: SiteFlag,
    /// The seed of all that is random
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How many random trains [default: 20, or what the scenario says]
    #[arg(long, value_name = "N")]
    trains: Option<u32>,
    /// Inject random faults. Over 10 trains and with no files to write, this makes runs of 10 on all cores
    #[arg(long)]
    faults: bool,
    /// Give random trains drivers who ignore limits and signals
    #[arg(long)]
    reckless: bool,
    /// Select this policy at the start
    #[arg(long)]
    policy: Option<Word<Policy>>,
    #[command(flatten)]
    files: Files,
}

impl Flags {
    pub fn run(mut self) -> Verdict {
        let (site, scripted) = self.site.with_scenario(self.scenario.as_deref())?;
        let mut scenario = scripted.unwrap_or_else(|| Scenario::random(20));
        let trains = self.trains.unwrap_or(scenario.traffic.trains);
        ensure!(
            !self.reckless || !site.trains.is_empty(),
            "--reckless needs a [[train]] in the site file, to supervise"
        );
        let endless = self.policy == Some(Word(Policy::AllHalt))
            && site.has_signals()
            && scenario.duration.is_none();
        ensure!(
            !endless,
            "under all-halt no train passes a signal; use a scenario with a `duration`"
        );
        (
            scenario.traffic.faults,
            scenario.traffic.reckless,
            scenario.traffic.trains,
        ) = (self.faults, self.reckless, trains);
        scenario.actions.splice(
            ..0,
            self.policy.map(|Word(policy)| TimedAction {
                at: Instant::ZERO,
                action: Action::Policy(policy),
            }),
        );

        let split = self.faults
            && trains > RUN
            && self.scenario.is_none()
            && self.files.log.is_none()
            && self.files.events.is_none();
        let part = |number: u64| {
            let mut part = scenario.clone();
            part.traffic.trains = if split {
                (trains - number as u32 * RUN).min(RUN)
            } else {
                trains
            };
            (part, self.seed.wrapping_add(number))
        };
        let summary = if split {
            let (runs, simulate) = (trains.div_ceil(RUN).into(), |(part, seed)| {
                world::run(&site, &part, seed, &mut ())
            });
            let bar = progress(runs, "{pos} of {len} runs");
            let summary = campaign::run(runs, |number| simulate(part(number)), || bar.inc(1));
            bar.finish_and_clear();
            summary
        } else {
            let total = record(&site, part(0), &self.files)?;
            let first_failure = (!total.failures.is_empty()).then(|| FailedRun {
                number: 0,
                outcome: total.clone(),
            });
            CampaignSummary {
                total,
                failed: first_failure.is_some().into(),
                first_failure,
            }
        };

        let out = &mut io::stdout().lock();
        report(out, &site, &summary.total, self.faults)?;
        let Some(FailedRun { number, outcome }) = summary.first_failure else {
            writeln!(
                out,
                "Every property holds{}.",
                if scenario.expect.is_empty() {
                    ""
                } else {
                    ", and every expectation is met"
                }
            )?;
            return Ok(true);
        };
        let (part, seed) = part(number);
        let trains = Some(part.traffic.trains).filter(|&trains| trains > 0);
        let trains = trains.map_or(String::new(), |trains| format!(" --trains {trains}"));
        writeln!(
            out,
            "FAILED: {} run(s). The first has --seed {seed}{trains}",
            summary.failed
        )?;
        explain(out, &site, &outcome)?;
        if self.files.log.is_none() && self.faults {
            let log = PathBuf::from(format!("railcan-seed-{seed}.log"));
            record(
                &site,
                (part, seed),
                &Files {
                    log: Some(log.clone()),
                    events: None,
                },
            )?;
            writeln!(out, "Its frames are in {}", log.display())?;
        }
        Ok(false)
    }
}

fn record(site: &Site, (scenario, seed): (Scenario, u64), files: &Files) -> Result<Outcome> {
    let interfaces = site
        .buses
        .iter()
        .map(|bus| bus.endpoint.name().into())
        .collect();
    let mut capture = Capture::create(files, interfaces, Duration::ZERO)?;
    let outcome = world::run(site, &scenario, seed, &mut capture);
    capture.flush()?;
    Ok(outcome)
}

/// Prints a failed run's timeline and failures.
pub fn explain(out: &mut impl Write, site: &Site, outcome: &Outcome) -> io::Result<()> {
    for record in &outcome.timeline {
        record.event.words(site).map_or(Ok(()), |words| {
            writeln!(
                out,
                "{:>10.3}  {words}",
                (record.at - Instant::ZERO).value()
            )
        })?;
    }
    outcome
        .failures
        .iter()
        .try_for_each(|failure| writeln!(out, "{failure}"))
}

fn report(out: &mut impl Write, site: &Site, total: &Outcome, faults: bool) -> io::Result<()> {
    writeln!(
        out,
        "{}: {} trains in {:.0} of railway time\n",
        site.name, total.delay.count, total.time
    )?;
    writeln!(
        out,
        "{:<22}{:>8}{:>10}{:>10}{:>10}",
        "seconds", "count", "least", "mean", "most"
    )?;
    for (name, tally) in [
        ("warning time", total.warning),
        ("road closed time", total.closed),
        ("train delay", total.delay),
    ] {
        let Tally {
            count, least, most, ..
        } = tally;
        writeln!(
            out,
            "{name:<22}{count:>8}{least:>10.1}{:>10.1}{most:>10.1}",
            tally.mean()
        )?;
    }
    if let railcan_sim::plant::CarWaits {
        count: cars @ 1..,
        seconds: waited,
    } = total.cars
    {
        writeln!(
            out,
            "{:<22}{cars:>8}{:>20.1}",
            "car wait",
            waited / f64::from(cars)
        )?;
    }
    writeln!(
        out,
        "The road was closed for {:.1} % of the time.\n",
        total.closed.sum / total.time.value() * 100.0
    )?;
    for (property, time) in total.margins.iter() {
        writeln!(out, "{property:<22}{time:>10.3} to spare at worst")?;
    }
    if total.excused > 0 {
        let why =
            "a jammed or lifted gate, a fooled point sensor, or a signal passed with no position";
        writeln!(
            out,
            "{} trains were outside what the gate properties promise: {why}.",
            total.excused
        )?;
    }
    let mut last = "";
    for (&Milestone { group, name }, count) in total.reached.iter().filter(|_| faults) {
        match std::mem::replace(&mut last, group) == group {
            true => write!(out, ", {name} {count}")?,
            false => write!(out, "\n{group}: {name} {count}")?,
        }
    }
    writeln!(out, "{}", if faults { "\n" } else { "" })
}
