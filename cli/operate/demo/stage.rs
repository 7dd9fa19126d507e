//! The flags and the run loop that `demo` and `plant` share.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Error, Result, bail};
use railcan_protocol::units::{Duration, Instant};
use railcan_sim::live::{self, Live};
use railcan_sim::plant::SimRoad;
use railcan_sim::scenario::{Action, Scenario};
use railcan_site::{Endpoint, Site};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::narrator::Narrator;
use super::story;
use super::visitor::Visitor;
use crate::shared::capture::{Capture, CaptureFlags};
use crate::shared::caveats;
use crate::shared::conclusion::Conclusion;
use crate::shared::site_flag::SiteFlag;
use crate::shared::{failure, time, verdict};

/// What the two commands share.
#[derive(Debug, clap::Args)]
pub struct StageFlags {
    /// A scenario file [default: one train's story]
    scenario: Option<PathBuf>,
    #[command(flatten)]
    site: SiteFlag,
    /// Use this bus for all nodes: an interface such as vcan0, or socketcand://HOST:PORT/CHANNEL
    #[arg(long)]
    pub bus: Option<Endpoint>,
    /// Stop after this long
    #[arg(long, value_name = "N")]
    seconds: Option<u32>,
    #[command(flatten)]
    files: CaptureFlags,
}

/// A site, and a scenario that can be played on it in real time.
pub struct Production {
    pub site: Site,
    pub site_path: Option<PathBuf>,
    pub scenario: Scenario,
}

/// How often the built-in story is told, when there is neither a scenario nor `--seconds`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Telling {
    Once,
    Repeated,
}

impl StageFlags {
    pub fn load(&self) -> Result<Production> {
        let loaded = self.site.load_with_scenario(self.scenario.as_deref())?;
        let site = loaded.site;
        if let Some(bus) = &self.bus {
            railcan_nodes::bus::check(bus, site.buses[0].bitrate).map_err(Error::msg)?;
        }
        let scenario = loaded.scenario.unwrap_or_else(|| story::scenario(&site));
        for timed in &scenario.actions {
            if let Action::Inject(injection) = &timed.action
                && !live::can_inject(injection.fault)
            {
                bail!(
                    "only `railcan sim` can inject the fault {}",
                    injection.fault
                );
            }
        }
        Ok(Production {
            site,
            site_path: loaded.site_path,
            scenario,
        })
    }

    /// Runs the railway until the scenario or the story is over, the time is up, or a signal comes.
    pub fn play(
        &self,
        site: &Site,
        mut live: Live<'_>,
        buses: &[Endpoint],
        mut visitor: Option<Visitor>,
        telling: Telling,
    ) -> Result<Conclusion> {
        let interrupted = watch_for_signals()?;
        let epoch = Duration::micros(time::date());
        let interfaces = buses.iter().map(|bus| bus.name().into()).collect();
        let capture = Capture::create(&self.files, interfaces, epoch)?;
        let mut narrator = Narrator::new(site, capture);
        let end = match self.seconds {
            Some(seconds) => Instant::ZERO + Duration::secs(seconds.into()),
            None => Instant::NEVER,
        };

        let mut scenario_is_over = false;
        while !interrupted.load(Ordering::Relaxed) && live.now() < end {
            scenario_is_over = live.turn(&mut narrator)?;
            narrator.flush()?;
            if let Some(visitor) = &mut visitor {
                visitor.attend(site, &mut live);
            }
            if self.scenario.is_some() {
                if scenario_is_over {
                    break;
                }
            } else if is_at_rest(site, &live) {
                if telling == Telling::Once && self.seconds.is_none() {
                    break;
                }
                for train in story::trains(site) {
                    live.plant.act(train);
                }
            }
        }

        let outcome = live.finish(scenario_is_over);
        let out = &mut io::stdout();
        caveats::print(out, &site.caveats())?;
        verdict::print_unsafe(out, &outcome)?;
        failure::explain(out, site, &outcome)?;
        Ok(Conclusion::holds_if(outcome.failures.is_empty()))
    }
}

/// Returns a flag that is set once this process is asked to end.
fn watch_for_signals() -> io::Result<Arc<AtomicBool>> {
    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, interrupted.clone())?;
    }
    Ok(interrupted)
}

/// Whether the last train has gone, and any road is open again.
fn is_at_rest(site: &Site, live: &Live<'_>) -> bool {
    let has_road = site.crossing_sites().next().is_some();
    let mut roads = live.plant.roads().into_iter();
    live.plant.idle() && (!has_road || roads.all(SimRoad::is_open))
}
