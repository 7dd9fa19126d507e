//! `railcan verify`: every ordering and timing of a site's crossings, block signals and doors.

mod blocks;
mod known_answers;
mod limits;
mod report;
mod tracks;

use std::io::{self, Write};
use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};
use railcan_protocol::units::Duration;
use railcan_sim::verify::{
    Bounds, DOOR_GRID, Textbook, TrackLogic, are_alike, search_doors, search_route,
};
use railcan_site::budget::Budget;
use railcan_site::file::Parse;
use railcan_site::{CrossingSpec, LineCrossing, Omissions, Site};

use crate::shared::caveats;
use crate::shared::conclusion::Conclusion;
use crate::shared::site_flag::SiteFlag;

const DEFAULT_GRID: Duration = Duration::secs(2);
const GRIDS: RangeInclusive<Duration> = Duration::millis(100)..=Duration::secs(10);

#[derive(Debug, clap::Args)]
pub struct VerifyFlags {
    #[command(flatten)]
    site: SiteFlag,
    /// The crossing's grid of time. Times are rounded to it on their unsafe side [default: 2 s,
    /// and 1 s if that fails]
    #[arg(long, value_name = "TIME", value_parser = Duration::parse)]
    grid: Option<Duration>,
    /// How many trains. A third makes the search about ten times as large, and meets no sensor
    /// fault
    #[arg(long, value_name = "N", default_value_t = 2)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=3))]
    trains: u8,
    /// Search the site with the model's own controller, which neither cancels a raise nor reverses
    /// the gate
    #[arg(long)]
    textbook: bool,
}

struct SearchedTrack {
    name: String,
    logic: TrackLogic,
}

impl VerifyFlags {
    pub fn run(self) -> Result<Conclusion> {
        ensure!(
            self.grid.is_none_or(|grid| GRIDS.contains(&grid)),
            "--grid is 100 ms to 10 s"
        );
        let site = self.site.load()?;
        ensure!(
            !self.textbook || !site.has_signals(),
            "the model's controller works no signals; choose a --site without, such as \
             deploy/sites/model.toml"
        );

        let out = &mut io::stdout().lock();
        let model_agrees = known_answers::verify(out)?;
        let mut holds = model_agrees;
        holds &= self.verify_crossing(out, &site, &site.name, &mut Vec::new())?;
        holds &= self.verify_line_crossings(out, &site)?;
        for block in site.blocks() {
            holds &= blocks::verify(out, &site, block)?;
        }
        holds &= verify_doors(out, &site)?;
        if site.controllers().next().is_some() && !self.textbook {
            limits::print(out, &site, self.trains)?;
        }
        let verdict = if !holds {
            "FAILED"
        } else if site
            .nodes
            .iter()
            .any(|node| node.omits != Omissions::default())
        {
            "Every property holds in every state that was searched, but this model lacks hardware \
             that safety needs."
        } else if limits::has_point_sensors(&site) {
            "Every property holds in every state that was searched, but point sensors can be \
             fooled."
        } else if limits::lone_circuits_under_blocks(&site).is_some() {
            "Every property holds in every state that was searched, but a track circuit under \
             block signals can lose a train."
        } else {
            "Every property holds in every state."
        };
        writeln!(out)?;
        caveats::print(out, &site.caveats())?;
        writeln!(out, "{verdict}")?;
        Ok(Conclusion::holds_if(holds))
    }

    /// Returns whether every property holds at every crossing of a line.
    fn verify_line_crossings(&self, out: &mut impl Write, site: &Site) -> io::Result<bool> {
        let mut searched: Vec<&LineCrossing> = Vec::new();
        let mut searched_tracks = Vec::new();
        let mut holds = true;
        for crossing in site.line_crossings() {
            let title = format!("Crossing {}", crossing.name);
            let mut earlier = searched.iter();
            if let Some(twin) = earlier.find(|other| are_alike(&other.site, &crossing.site)) {
                writeln!(
                    out,
                    "\n{title}: not searched again, since it differs from {} only in its names",
                    twin.name
                )?;
            } else {
                holds &= self.verify_crossing(out, &crossing.site, &title, &mut searched_tracks)?;
                searched.push(crossing);
            }
        }
        Ok(holds)
    }

    /// Returns whether every property holds at a site's only crossing, if it has one. `searched`
    /// holds the tracks of a line's earlier crossings, and gains those of this one.
    fn verify_crossing(
        &self,
        out: &mut impl Write,
        site: &Site,
        title: &str,
        searched: &mut Vec<SearchedTrack>,
    ) -> io::Result<bool> {
        let Some(crossing) = &site.crossing else {
            return Ok(true);
        };
        let mut holds = self.verify_routes(out, site, crossing, title)?;
        // The model's controller reads no sensors, so it has no faults of theirs to withstand.
        if self.textbook {
            return Ok(holds);
        }
        let earlier = searched.len();
        for track in &site.tracks {
            let logic = TrackLogic::of(site, crossing, track);
            if let Some(twin) = searched[..earlier]
                .iter()
                .find(|other| other.logic == logic)
            {
                writeln!(
                    out,
                    "\nTrack {}: not searched again, since it has the same sensors, signals and \
                     order of timers as {}",
                    track.name, twin.name
                )?;
            } else {
                holds &= tracks::verify(out, site, crossing, track, self.trains)?;
                let name = format!("track {} of {title}", track.name);
                searched.push(SearchedTrack { name, logic });
            }
        }
        Ok(holds)
    }

    /// Returns whether every property holds on every route.
    fn verify_routes(
        &self,
        out: &mut impl Write,
        site: &Site,
        crossing: &CrossingSpec,
        title: &str,
    ) -> io::Result<bool> {
        let adverse = !self.textbook;
        write!(out, "\n{title}: up to {} trains", self.trains)?;
        if adverse {
            write!(out, ", news up to {} late, one fault", site.timing.timeout)?;
        }
        writeln!(out)?;

        let textbook = self.textbook.then(Textbook::default);
        let mut holds = true;
        for route in &site.routes {
            let mut bounds = Bounds {
                grid: self.grid.unwrap_or(DEFAULT_GRID),
                trains: self.trains.into(),
                adverse,
            };
            let mut found = search_route(site, crossing, route, bounds, textbook);
            // Rounding to the unsafe side can itself make a counterexample.
            if found.counterexample.is_some() && self.grid.is_none() {
                bounds.grid = DEFAULT_GRID / 2;
                found = search_route(site, crossing, route, bounds, textbook);
            }
            let track = &site.track_of(route).name;
            let name = format!("{track}, {}, grid {}", route.direction, bounds.grid);
            report::print(out, site, &name, &found)?;
            holds &= report::is_proof(&found);
        }
        Ok(holds)
    }
}

/// Returns whether every property holds for the doors of every train.
fn verify_doors(out: &mut impl Write, site: &Site) -> Result<bool> {
    let budget = Budget::of(site);
    let mut holds = true;
    for train in site.trains.iter().filter(|train| train.doors.is_some()) {
        let chain_name = format!("movement to door lock ({})", train.name);
        let chain = budget.chains.iter().find(|chain| chain.name == chain_name);
        let delay = chain
            .context("the bus has no bound on its delay; see `railcan budget`")?
            .worst();
        writeln!(
            out,
            "\nDoors: news of a movement up to {delay:.2} late, one fault, on a grid of {DOOR_GRID}"
        )?;
        let found = search_doors(site, site.door_config(train), delay);
        report::print(out, site, &format!("train {}", train.name), &found)?;
        holds &= report::is_proof(&found);
    }
    Ok(holds)
}
