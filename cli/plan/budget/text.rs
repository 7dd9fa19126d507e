//! A site's budget as text.

use std::io::{self, Write};

use railcan_protocol::units::Duration;
use railcan_site::budget::{Budget, BusBudget, Chain};
use railcan_site::{BusSpec, Site};

use crate::shared::caveats;

pub fn print(out: &mut impl Write, site: &Site, budget: &Budget) -> io::Result<()> {
    for (bus, found) in site.buses.iter().zip(&budget.buses) {
        print_bus(out, bus, found)?;
    }
    for chain in &budget.chains {
        print_chain(out, chain)?;
    }
    writeln!(out)?;
    caveats::print(out, &site.caveats())?;
    let misses = budget.misses();
    if misses.is_empty() {
        writeln!(out, "Every deadline is met.")?;
    }
    for miss in &misses {
        writeln!(out, "MISSED: {miss}")?;
    }
    Ok(())
}

fn print_bus(out: &mut impl Write, bus: &BusSpec, found: &BusBudget) -> io::Result<()> {
    write!(out, "bus {} at {}", bus.name, bus.bitrate)?;
    if let Some(length) = found.length {
        write!(out, ", {length}")?;
    }
    writeln!(
        out,
        "\n    load {:.0} % at rest, {:.0} % at worst",
        found.resting_load * 100.0,
        found.peak_load * 100.0
    )?;
    if let Some(response) = found.response {
        writeln!(
            out,
            "    a frame takes up to {}, with an error each {}",
            milliseconds(response),
            bus.error_interval
        )?;
        writeln!(
            out,
            "    up to {} frames in a queue of {}",
            found.queue, bus.queue
        )?;
    }
    Ok(())
}

fn print_chain(out: &mut impl Write, chain: &Chain) -> io::Result<()> {
    writeln!(out, "\n{}", chain.name)?;
    for term in &chain.terms {
        writeln!(out, "    {:<40}{:>12}", term.name, milliseconds(term.time))?;
    }
    writeln!(
        out,
        "    {:<40}{:>12}   deadline {}, slack {}",
        "worst case",
        milliseconds(chain.worst()),
        milliseconds(chain.deadline),
        milliseconds(chain.slack())
    )
}

fn milliseconds(time: Duration) -> String {
    format!("{:.1} ms", time.value() * 1e3)
}
