//! `railcan sim`: a site in virtual time.

mod report;
mod runs;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use railcan_protocol::message::Policy;
use railcan_protocol::units::Instant;
use railcan_sim::scenario::{Action, Scenario, TimedAction};
use railcan_site::Site;
use railcan_site::file::Word;

use self::runs::{SeededRun, TRAINS_PER_PART};
use crate::shared::capture::CaptureFlags;
use crate::shared::conclusion::Conclusion;
use crate::shared::site_flag::{ScriptedSite, SiteFlag};
use crate::shared::{caveats, failure, verdict};

const DEFAULT_TRAINS: u32 = 20;

#[derive(Debug, clap::Args)]
pub struct SimFlags {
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
    /// Inject random faults. Over 10 trains and with no files to write, this makes runs of 10 on
    /// all cores
    #[arg(long)]
    faults: bool,
    /// Give random trains drivers who ignore limits and signals
    #[arg(long)]
    reckless: bool,
    /// Select this policy at the start
    #[arg(long)]
    policy: Option<Word<Policy>>,
    #[command(flatten)]
    files: CaptureFlags,
}

impl SimFlags {
    pub fn run(self) -> Result<Conclusion> {
        let ScriptedSite { site, scenario, .. } =
            self.site.load_with_scenario(self.scenario.as_deref())?;
        let mut scenario = scenario.unwrap_or_else(|| Scenario::random(DEFAULT_TRAINS));
        self.check_fit(&site, &scenario)?;
        self.amend(&mut scenario);
        let whole = SeededRun {
            scenario,
            seed: self.seed,
        };

        let in_parts = self.is_campaign(&whole.scenario);
        let summary = if in_parts {
            whole.run_in_parts(&site)
        } else {
            whole.run_whole(&site, &self.files)?
        };

        let out = &mut io::stdout().lock();
        report::print_totals(out, &site, &summary.total)?;
        if self.faults {
            report::print_milestones(out, &summary.total)?;
        }
        writeln!(out)?;
        verdict::print_weaknesses(out, &site)?;
        let mut caveats = site.caveats();
        caveats.extend(whole.scenario.roundings.iter().map(ToString::to_string));
        caveats::print(out, &caveats)?;
        verdict::print_unsafe(out, &summary.total)?;
        let Some(first) = summary.first_failure else {
            verdict::print_success(out, &whole.scenario, &summary.total)?;
            return Ok(Conclusion::Holds);
        };

        let failed = if in_parts {
            whole.part(first.number)
        } else {
            whole
        };
        writeln!(
            out,
            "FAILED: {} run(s). The first has {}",
            summary.failed,
            failed.flags_to_replay()
        )?;
        failure::explain(out, &site, &first.outcome)?;
        if self.faults && self.files.log.is_none() {
            let log = failed.write_log(&site)?;
            writeln!(out, "Its frames are in {}", log.display())?;
        }
        Ok(Conclusion::Fails)
    }

    /// Refuses flags that make no sense for this site and scenario.
    fn check_fit(&self, site: &Site, scenario: &Scenario) -> Result<()> {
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
        Ok(())
    }

    /// Puts what the flags say into the scenario.
    fn amend(&self, scenario: &mut Scenario) {
        scenario.traffic.faults = self.faults;
        scenario.traffic.reckless = self.reckless;
        if let Some(trains) = self.trains {
            scenario.traffic.trains = trains;
        }
        if let Some(Word(policy)) = self.policy {
            let select = TimedAction {
                at: Instant::ZERO,
                action: Action::Policy(policy),
            };
            scenario.actions.insert(0, select);
        }
    }

    /// Only random traffic can be cut into parts, and only if no file is to hold the whole of it.
    fn is_campaign(&self, scenario: &Scenario) -> bool {
        self.faults
            && scenario.traffic.trains > TRAINS_PER_PART
            && self.scenario.is_none()
            && self.files.log.is_none()
            && self.files.events.is_none()
    }
}
