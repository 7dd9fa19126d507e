//! The incident report as text.

use std::collections::BTreeMap;
use std::io::{self, Write};

use railcan_log::check::{Item, Summary, TimedStep};
use railcan_log::read::Logs;
use railcan_site::Site;

use super::judgement::{
    JUDGED, LoadShares, LogVerdict, block_rules, frame_counts, has_sound_frames, rule_standing,
    standing, unrecorded_buses,
};
use crate::shared::{caveats, input, time};

pub fn print_item(
    out: &mut impl Write,
    site: &Site,
    logs: &Logs<'_>,
    item: &Item,
) -> io::Result<()> {
    let seconds = time::to_seconds(item.at.time.as_micros());
    let mark = if item.cause.is_fault() { '!' } else { ' ' };
    let node = item.node.map_or("", |node| &site.nodes[node].name);
    let width = name_width(site, 10);
    write!(
        out,
        "{seconds:>10.3} {mark} {:<12} {node:<width$} {}",
        item.cause, item.text
    )?;
    if item.count > 1 {
        write!(out, " ({} times)", item.count)?;
    }
    writeln!(out, " [{}]", logs.name(item.at.place))
}

pub fn print_summary(
    out: &mut impl Write,
    site: &Site,
    logs: &Logs<'_>,
    summary: &Summary,
) -> io::Result<()> {
    let frames = list_frames(&summary.frames);
    writeln!(
        out,
        "\n{}: {:.1} of log. Frames: {frames}",
        site.name, summary.time
    )?;
    for remark in input::remarks(logs) {
        writeln!(out, "{remark}")?;
    }
    for (name, load) in logs.interfaces.iter().zip(&summary.loads) {
        let shares = LoadShares::of(site, summary, load);
        writeln!(
            out,
            "Load of {name}, at most: {:.1} % on average, {:.1} % in its busiest second",
            shares.mean * 100.0,
            shares.peak * 100.0
        )?;
    }
    let unrecorded = unrecorded_buses(site, summary);
    if !unrecorded.is_empty() {
        writeln!(
            out,
            "Not in this log, and judged only as far as a gateway forwards it: bus {}",
            unrecorded.join(", ")
        )?;
    }
    if has_sound_frames(summary) && summary.untimed == 0 {
        print_properties(out, site, summary)?;
        print_nodes(out, site, summary)?;
    }
    let verdict = LogVerdict::of(summary);
    writeln!(out)?;
    caveats::print(out, &site.caveats())?;
    write!(out, "Verdict: ")?;
    match verdict {
        LogVerdict::Faults => writeln!(out, "{} fault(s), marked ! above.", summary.faults),
        LogVerdict::CannotTell { why } => writeln!(out, "{}: {why}.", verdict.name()),
        LogVerdict::NoFault => writeln!(out, "{}.", verdict.name()),
    }
}

fn print_properties(out: &mut impl Write, site: &Site, summary: &Summary) -> io::Result<()> {
    writeln!(
        out,
        "\n{} passage(s), of which {} in a closure whose start is not in the log",
        summary.passages, summary.unjudged_passages
    )?;
    for property in JUDGED {
        write!(out, "  {property:<22}{}", standing(site, summary, property))?;
        if let Some(margin) = summary.margins.get(property) {
            write!(out, ", worst margin {margin:.2}")?;
        }
        writeln!(out)?;
    }
    for &rule in block_rules(site) {
        writeln!(out, "  {rule:<22}{}", rule_standing(summary, rule))?;
    }
    if site.line.is_none() {
        return print_windows(out, &summary.windows);
    }
    for (crossing, figures) in site.line_crossings().iter().zip(&summary.crossings) {
        writeln!(
            out,
            "\ncrossing {}: {} passage(s), of which {} in a closure whose start is not in the log",
            crossing.name, figures.passages, figures.unjudged_passages
        )?;
        print_windows(out, &figures.windows)?;
    }
    Ok(())
}

fn print_windows(out: &mut impl Write, steps: &BTreeMap<&str, TimedStep>) -> io::Result<()> {
    for (name, TimedStep { longest, window }) in steps {
        writeln!(out, "  {name:<22}at most {longest:.2} of {window}")?;
    }
    Ok(())
}

fn print_nodes(out: &mut impl Write, site: &Site, summary: &Summary) -> io::Result<()> {
    let width = name_width(site, 16);
    writeln!(
        out,
        "\n{:<width$}{:>6}{:>12}{:>10}{:>11}{:>9}  frames",
        "node", "gaps", "longest s", "restarts", "jitter ms", "rejects"
    )?;
    for (node, figures) in site.nodes.iter().zip(&summary.nodes) {
        writeln!(
            out,
            "{:<width$}{:>6}{:>12.2}{:>10}{:>11}{:>9}  {}",
            node.name,
            figures.gaps,
            figures.longest_gap.value(),
            figures.restarts,
            figures.jitter.as_millis(),
            figures.rejects,
            list_frames(&figures.frames)
        )?;
    }
    Ok(())
}

/// The width of a column of nodes' names. A line's have to be longer, to tell its places apart.
fn name_width(site: &Site, usual: usize) -> usize {
    if site.line.is_none() {
        return usual;
    }
    let lengths = site.nodes.iter().map(|node| node.name.chars().count());
    lengths.fold(usual, usize::max)
}

fn list_frames(frames: &[u64]) -> String {
    let counts: Vec<String> = frame_counts(frames)
        .map(|(name, count)| format!("{count} {name}"))
        .collect();
    counts.join(", ")
}
