//! The verdict on a simulated run. It says that every property holds only if every one did.

use std::io::{self, Write};

use railcan_protocol::field::Words;
use railcan_safety::event::Excuse;
use railcan_sim::judge::{Milestone, Outcome};
use railcan_sim::scenario::Scenario;
use railcan_site::Site;

/// Prints what the site lacks, whether or not the run came upon it.
pub fn print_weaknesses(out: &mut impl Write, site: &Site) -> io::Result<()> {
    let weaknesses = site.weaknesses();
    if weaknesses.is_empty() {
        return Ok(());
    }
    writeln!(out, "This site is not safe against every single failure:")?;
    for weakness in weaknesses {
        writeln!(out, "  - {weakness}")?;
    }
    writeln!(out)
}

/// Prints every train that met with something unsafe, or passed a halt, by the cause.
pub fn print_unsafe(out: &mut impl Write, total: &Outcome) -> io::Result<()> {
    for &excuse in Excuse::ALL.iter().filter(|&&excuse| excuse != Excuse::None) {
        let milestone = Milestone {
            group: Milestone::HALTS_PASSED,
            name: excuse.name(),
        };
        if let Some(count) = total.reached.get(&milestone) {
            writeln!(out, "{count} train(s) passed a halt. {}", excuse.meaning())?;
        }
    }
    print_causes(
        out,
        total,
        false,
        "were unsafe for a cause that can be prevented",
    )?;
    print_causes(
        out,
        total,
        true,
        "were unsafe for a cause that no controller can prevent",
    )?;
    for incident in &total.incidents {
        if incident.cause.is_unpreventable() || total.failures.is_empty() {
            writeln!(out, "  {incident}")?;
        }
    }
    Ok(())
}

fn print_causes(
    out: &mut impl Write,
    total: &Outcome,
    unpreventable: bool,
    heading: &str,
) -> io::Result<()> {
    let all = total.unsafe_trains.iter();
    let causes = all.filter(|(cause, _)| cause.is_unpreventable() == unpreventable);
    let trains: u64 = causes.clone().map(|(_, count)| count).sum();
    if trains > 0 {
        writeln!(out, "{trains} train(s) {heading}:")?;
    }
    for (cause, count) in causes {
        writeln!(out, "{count:>8} {cause}: {}", cause.meaning())?;
    }
    Ok(())
}

/// Prints the last line of a run that has not failed.
pub fn print_success(out: &mut impl Write, scenario: &Scenario, total: &Outcome) -> io::Result<()> {
    let properties = if !scenario.breaks.is_empty() {
        "The properties that this scenario is meant to break were broken"
    } else if total.unsafe_trains.is_empty() {
        "Every property holds"
    } else {
        "Nothing unsafe happened that a controller could have prevented"
    };
    if scenario.expect.is_empty() {
        writeln!(out, "{properties}.")
    } else {
        writeln!(out, "{properties}, and every expectation is met.")
    }
}
