//! What a report does not prove, as every report in text says it.

use std::io::{self, Write};

pub const HEADING: &str = "Caveats";

/// Prints the list and a blank line after it, unless the list is empty.
pub fn print(out: &mut impl Write, caveats: &[String]) -> io::Result<()> {
    if caveats.is_empty() {
        return Ok(());
    }
    writeln!(out, "{HEADING}:")?;
    for caveat in caveats {
        writeln!(out, "  - {caveat}")?;
    }
    writeln!(out)
}
