//! `railcan verify`: every ordering and timing of a site's crossing and doors.

use std::io::{self, Write};

use anyhow::{Context, Result, ensure};
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::Property;
use railcan_sim::verify::{
    Bounds, DOOR_GRID, STATE_LIMIT, SearchReport, Textbook, search_doors, search_route,
};
use railcan_site::Site;
use railcan_site::budget::Budget;
use railcan_site::file::{Parse, Source};

use crate::Verdict;
use crate::shared::options::SiteFlag;

/// The RT-LOTOS model's unit of time.
const UNIT: Duration = Duration::millis(100);

#[derive(Debug, clap::Args)]
pub struct Flags {
    #[command(flatten)]
    site: SiteFlag,
    /// The crossing's grid of time. Times are rounded to it on their unsafe side [default: 2 s, and 1 s if that fails]
    #[arg(long, value_name = "TIME", value_parser = Duration::parse)]
    grid: Option<Duration>,
    /// How many trains
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..=3))]
    trains: u8,
    /// Search the site with the model's own controller, which neither cancels a raise nor reverses the gate
    #[arg(long)]
    textbook: bool,
}

impl Flags {
    pub fn run(self) -> Verdict {
        ensure!(
            self.grid
                .is_none_or(|grid| (UNIT..=Duration::secs(10)).contains(&grid)),
            "--grid is 100 ms to 10 s"
        );
        let (site, out) = (self.site.load()?, &mut io::stdout().lock());
        ensure!(
            !self.textbook || !site.has_signals(),
            "the model's controller works no signals; choose a --site without, such as deploy/sites/model.toml"
        );
        let mut holds = model(out)?;
        let bounds = Bounds {
            grid: self.grid.unwrap_or(Duration::secs(2)),
            trains: self.trains.into(),
            adverse: !self.textbook,
        };
        if let Some(crossing) = &site.crossing {
            let adverse = if bounds.adverse {
                format!(", news up to {} late, one fault", site.timing.timeout)
            } else {
                String::new()
            };
            writeln!(
                out,
                "\n{}: up to {} trains{adverse}",
                site.name, self.trains
            )?;
            for route in &site.routes {
                let search = |grid| {
                    (
                        grid,
                        search_route(
                            &site,
                            crossing,
                            route,
                            Bounds { grid, ..bounds },
                            self.textbook.then(Textbook::default),
                        ),
                    )
                };
                let (grid, findings) = match search(bounds.grid) {
                    (grid, coarse) if coarse.counterexample.is_some() && self.grid.is_none() => {
                        search(grid / 2)
                    }
                    found => found,
                };
                let (track, way) = (&site.track_of(route).name, route.direction);
                let name = format!("{track}, {way}, grid {grid}");
                holds &= report(out, &site, &name, &findings)?;
            }
        }
        let budget = Budget::of(&site);
        for train in site.trains.iter().filter(|train| train.doors.is_some()) {
            let chain = budget
                .chains
                .iter()
                .find(|chain| chain.name == format!("movement to door lock ({})", train.name));
            let delay = chain
                .context("the bus has no bound on its delay; see `railcan budget`")?
                .worst();
            writeln!(
                out,
                "\nDoors: news of a movement up to {delay:.2} late, one fault, on a grid of {}",
                DOOR_GRID
            )?;
            holds &= report(
                out,
                &site,
                &format!("train {}", train.name),
                &search_doors(&site, site.door_config(train), delay),
            )?;
        }
        writeln!(
            out,
            "\n{}",
            if holds {
                "Every property holds in every state."
            } else {
                "FAILED"
            }
        )?;
        Ok(holds)
    }
}

/// Searches the model's own figures, whose answers are known: so each run shows that the search can fail.
fn model(out: &mut impl Write) -> Result<bool> {
    let site = Site::parse(&Source {
        name: "model".into(),
        text: include_str!("../../deploy/sites/model.toml").into(),
    })?;
    let (crossing, route) = site
        .crossing
        .as_ref()
        .zip(site.routes.first())
        .context("the model has no crossing")?;
    let textbook = |cancels, reverses| Some(Textbook { cancels, reverses });
    writeln!(
        out,
        "The RT-LOTOS model's figures, with no delay or fault, on a grid of 20 units of {UNIT}"
    )?;
    let mut known = true;
    for (name, trains, logic, margin) in [
        ("railcan, a lone train", 1, None, 100),
        ("railcan, three trains", 3, None, 100),
        ("cancels, never reverses", 2, textbook(true, false), 0),
        ("reverses, never cancels", 2, textbook(false, true), 0),
        (
            "neither cancels nor reverses",
            2,
            textbook(false, false),
            -100,
        ),
    ] {
        let findings = search_route(
            &site,
            crossing,
            route,
            Bounds {
                grid: UNIT * 20,
                trains,
                adverse: false,
            },
            logic,
        );
        let found = findings
            .margins
            .get(Property::GateDown)
            .context("no train reached the road")?
            .as_micros()
            / UNIT.as_micros();
        let fails = if findings.counterexample.is_some() {
            ": a train meets an open gate"
        } else {
            ""
        };
        writeln!(
            out,
            "  {name:<30}{:>9} states, worst margin {found} units{fails}",
            findings.states
        )?;
        known &= found == margin;
    }
    Ok(known)
}

fn report(
    out: &mut impl Write,
    site: &Site,
    name: &str,
    findings: &SearchReport,
) -> io::Result<bool> {
    write!(out, "  {name:<30}{:>9} states", findings.states)?;
    for (property, time) in findings
        .margins
        .iter()
        .filter(|(property, _)| *property != Property::GoOnlyDown)
    {
        write!(out, ", {property} margin {time}")?;
    }
    writeln!(out)?;
    if let Some(story) = &findings.counterexample {
        writeln!(
            out,
            "  The shortest counterexample (if it is by less than the grid, try a finer --grid):"
        )?;
        for record in story {
            record.event.words(site).map_or(Ok(()), |words| {
                writeln!(
                    out,
                    "  {:>8.1}  {words}",
                    (record.at - Instant::ZERO).value()
                )
            })?;
        }
    }
    if !findings.complete {
        writeln!(
            out,
            "  Not all was searched: there are over {STATE_LIMIT} states. Use a coarser --grid, or fewer --trains."
        )?;
    }
    Ok(findings.complete && findings.counterexample.is_none())
}
