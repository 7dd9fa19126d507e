//! The incident report as text.

use std::io::{self, Write};

use railcan_log::check::{Item, Summary, TimedStep};
use railcan_log::read::Logs;
use railcan_site::Site;

use super::judgement::{JUDGED, LoadShares, LogVerdict, frame_counts, has_sound_frames, standing};
use crate::shared::{input, time};

pub fn print_item(
    out: &mut impl Write,
    site: &Site,
    logs: &Logs<'_>,
    item: &Item,
) -> io::Result<()> {
    let seconds = time::to_seconds(item.at.time.as_micros());
    let mark = if item.cause.is_fault() { '!' } else { ' ' };
    let node = item.node.map_or("", |node| &site.nodes[node].name);
    write!(
        out,
        "{seconds:>10.3} {mark} {:<12} {node:<10} {}",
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
    if has_sound_frames(summary) && summary.untimed == 0 {
        print_properties(out, site, summary)?;
        print_nodes(out, site, summary)?;
    }
    let verdict = LogVerdict::of(summary);
    write!(out, "\nVerdict: ")?;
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
    for (name, TimedStep { longest, window }) in &summary.windows {
        writeln!(out, "  {name:<22}at most {longest:.2} of {window}")?;
    }
    Ok(())
}

fn print_nodes(out: &mut impl Write, site: &Site, summary: &Summary) -> io::Result<()> {
    writeln!(
        out,
        "\n{:<16}{:>6}{:>12}{:>10}{:>11}{:>9}  frames",
        "node", "gaps", "longest s", "restarts", "jitter ms", "rejects"
    )?;
    for (node, figures) in site.nodes.iter().zip(&summary.nodes) {
        writeln!(
            out,
            "{:<16}{:>6}{:>12.2}{:>10}{:>11}{:>9}  {}",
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

fn list_frames(frames: &[u64]) -> String {
    let counts: Vec<String> = frame_counts(frames)
        .map(|(name, count)| format!("{count} {name}"))
        .collect();
    counts.join(", ")
}
