//! What one search found, as text.

use std::io::{self, Write};

use railcan_protocol::units::Instant;
use railcan_safety::Property;
use railcan_sim::verify::{STATE_LIMIT, SearchReport};
use railcan_site::Site;

/// A search that was cut short proves nothing.
pub fn is_proof(found: &SearchReport) -> bool {
    found.complete && found.counterexample.is_none()
}

pub fn print(
    out: &mut impl Write,
    site: &Site,
    name: &str,
    found: &SearchReport,
) -> io::Result<()> {
    write!(out, "  {name:<30}{:>9} states", found.states)?;
    for (property, margin) in found.margins.iter() {
        if property != Property::GoOnlyDown {
            write!(out, ", {property} margin {margin}")?;
        }
    }
    writeln!(out)?;
    if let Some(counterexample) = &found.counterexample {
        writeln!(
            out,
            "  The shortest counterexample (if it is by less than the grid, try a finer --grid):"
        )?;
        for record in counterexample {
            if let Some(words) = record.event.words(site) {
                let seconds = (record.at - Instant::ZERO).value();
                writeln!(out, "  {seconds:>8.1}  {words}")?;
            }
        }
    }
    if !found.complete {
        writeln!(
            out,
            "  Not all was searched: there are over {STATE_LIMIT} states. Use a coarser --grid, \
             or fewer --trains."
        )?;
    }
    Ok(())
}
