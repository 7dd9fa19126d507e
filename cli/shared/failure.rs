//! The account of a simulated run that failed.

use std::io::{self, Write};

use railcan_protocol::units::Instant;
use railcan_sim::judge::Outcome;
use railcan_site::Site;

/// Prints a failed run's timeline and failures.
pub fn explain(out: &mut impl Write, site: &Site, outcome: &Outcome) -> io::Result<()> {
    for record in &outcome.timeline {
        if let Some(words) = record.words(site) {
            let seconds = (record.at - Instant::ZERO).value();
            writeln!(out, "{seconds:>10.3}  {words}")?;
        }
    }
    for failure in &outcome.failures {
        writeln!(out, "{failure}")?;
    }
    Ok(())
}
