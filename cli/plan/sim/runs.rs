//! The ways to run a scenario: whole, or as a campaign of short parts.

use std::path::PathBuf;

use anyhow::Result;
use railcan_protocol::units::Duration;
use railcan_sim::campaign::{self, CampaignSummary, FailedRun};
use railcan_sim::judge::Outcome;
use railcan_sim::scenario::Scenario;
use railcan_sim::world;
use railcan_site::Site;

use crate::shared::capture::{Capture, CaptureFlags};
use crate::shared::progress;

/// A campaign is cut into runs of this many trains, so that a failure is quick to replay.
pub const TRAINS_PER_PART: u32 = 10;

/// All that decides how a run on a site goes.
pub struct SeededRun {
    pub scenario: Scenario,
    pub seed: u64,
}

impl SeededRun {
    /// One part of a campaign. Each has its own seed, and the last has the trains that are left.
    pub fn part(&self, number: u64) -> Self {
        let trains_left = self.scenario.traffic.trains - number as u32 * TRAINS_PER_PART;
        let mut scenario = self.scenario.clone();
        scenario.traffic.trains = trains_left.min(TRAINS_PER_PART);
        Self {
            scenario,
            seed: self.seed.wrapping_add(number),
        }
    }

    pub fn run_in_parts(&self, site: &Site) -> CampaignSummary {
        let parts = u64::from(self.scenario.traffic.trains.div_ceil(TRAINS_PER_PART));
        let run_part = |number| {
            let part = self.part(number);
            world::run(site, &part.scenario, part.seed, &mut ())
        };
        let bar = progress::bar(parts, "{pos} of {len} runs");
        let summary = campaign::run(parts, run_part, || bar.inc(1));
        bar.finish_and_clear();
        summary
    }

    pub fn run_whole(&self, site: &Site, files: &CaptureFlags) -> Result<CampaignSummary> {
        let outcome = self.run_captured(site, files)?;
        let mut summary = CampaignSummary::default();
        if !outcome.failures.is_empty() {
            summary.failed = 1;
            summary.first_failure = Some(FailedRun {
                number: 0,
                outcome: outcome.clone(),
            });
        }
        summary.total = outcome;
        Ok(summary)
    }

    /// Runs again to write the frames to a file in the current folder, and returns its name.
    pub fn write_log(&self, site: &Site) -> Result<PathBuf> {
        let log = PathBuf::from(format!("railcan-seed-{}.log", self.seed));
        let files = CaptureFlags {
            log: Some(log.clone()),
            events: None,
        };
        self.run_captured(site, &files)?;
        Ok(log)
    }

    pub fn flags_to_replay(&self) -> String {
        match self.scenario.traffic.trains {
            0 => format!("--seed {}", self.seed),
            trains => format!("--seed {} --trains {trains}", self.seed),
        }
    }

    fn run_captured(&self, site: &Site, files: &CaptureFlags) -> Result<Outcome> {
        let interfaces = site.buses.iter().map(|bus| bus.endpoint.name().into());
        let mut capture = Capture::create(files, interfaces.collect(), Duration::ZERO)?;
        let outcome = world::run(site, &self.scenario, self.seed, &mut capture);
        capture.flush()?;
        Ok(outcome)
    }
}
