//! The figures of a simulated run, as text.

use std::io::{self, Write};

use railcan_sim::judge::{Hindrances, Milestone, Outcome, Tally};
use railcan_site::Site;

pub fn print_totals(out: &mut impl Write, site: &Site, total: &Outcome) -> io::Result<()> {
    writeln!(
        out,
        "{}: {} trains in {:.0} of railway time\n",
        site.name, total.delay.count, total.time
    )?;
    print_times(out, total)?;
    let closed = total.closed.sum / total.time.value() * 100.0;
    let roads = site.line_crossings().len();
    if roads > 0 {
        let passages = total.warning.count;
        let mean = closed / roads as f64;
        writeln!(
            out,
            "Trains made {passages} passages over {roads} road(s), each closed for a mean {mean:.1} % of the time."
        )?;
        print_hindrances(out, total, passages)?;
    } else {
        writeln!(out, "The road was closed for {closed:.1} % of the time.")?;
        print_hindrances(out, total, total.delay.count)?;
    }
    writeln!(out)?;
    for (property, margin) in total.margins.iter() {
        writeln!(out, "{property:<22}{margin:>10.3} to spare at worst")?;
    }
    Ok(())
}

/// Prints what caution cost, for each thousand passages.
fn print_hindrances(out: &mut impl Write, total: &Outcome, passages: u64) -> io::Result<()> {
    let Hindrances {
        brakes,
        resets,
        empty_closures,
    } = total.hindrances;
    let rate = |count: u64| count as f64 * 1_000.0 / passages.max(1) as f64;
    writeln!(
        out,
        "Per 1,000 passages: {:.1} emergency brakes, {:.1} resets, and {:.1} closures with no \
         train.",
        rate(brakes),
        rate(resets),
        rate(empty_closures)
    )
}

fn print_times(out: &mut impl Write, total: &Outcome) -> io::Result<()> {
    writeln!(
        out,
        "{:<22}{:>8}{:>10}{:>10}{:>10}",
        "seconds", "count", "least", "mean", "most"
    )?;
    print_tally(out, "warning time", &total.warning)?;
    print_tally(out, "road closed time", &total.closed)?;
    print_tally(out, "train delay", &total.delay)?;
    let cars = total.cars.count;
    if cars > 0 {
        let mean = total.cars.seconds / f64::from(cars);
        writeln!(out, "{:<22}{cars:>8}{mean:>20.1}", "car wait")?;
    }
    Ok(())
}

fn print_tally(out: &mut impl Write, name: &str, tally: &Tally) -> io::Result<()> {
    writeln!(
        out,
        "{name:<22}{:>8}{:>10.1}{:>10.1}{:>10.1}",
        tally.count,
        tally.least,
        tally.mean(),
        tally.most
    )
}

/// Prints how often each milestone was reached, with a line for each group.
pub fn print_milestones(out: &mut impl Write, total: &Outcome) -> io::Result<()> {
    let mut current_group = "";
    for (&Milestone { group, name }, count) in &total.reached {
        if group == current_group {
            write!(out, ", {name} {count}")?;
        } else {
            write!(out, "\n{group}: {name} {count}")?;
            current_group = group;
        }
    }
    writeln!(out)
}
