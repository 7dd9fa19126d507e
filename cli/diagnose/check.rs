//! `railcan check`: the incident report.

use std::io::{self, Write};

use railcan_log::check::{Checker, Item, Load, Summary, TimedStep};
use railcan_log::listen::Verdict;
use railcan_log::read::Logs;
use railcan_protocol::field::Words;
use railcan_safety::Property;
use railcan_site::Site;
use serde_json::{Value, json};

use crate::shared::input::{self, Input};
use crate::shared::site_flag::SiteFlag;

/// The properties that frames can show.
const JUDGED: [Property; 7] = [
    Property::GateDown,
    Property::GoOnlyDown,
    Property::WarningTime,
    Property::BrakeInTime,
    Property::NotMovingAndOpen,
    Property::BellWithButton,
    Property::AssistAfterBell,
];

#[derive(Debug, clap::Args)]
pub struct Flags {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    site: SiteFlag,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Leave the railway's ordinary work out of the timeline
    #[arg(long)]
    brief: bool,
}

impl Flags {
    pub fn run(self) -> crate::Verdict {
        let site = self.site.load()?;
        let ((mut logs, bar), mut checker) = (self.input.open(&site, None)?, Checker::new(&site));
        let (out, mut told) = (&mut io::BufWriter::new(io::stdout().lock()), false);
        write!(
            out,
            "{}",
            if self.json {
                "{\"version\":1,\"timeline\":["
            } else {
                ""
            }
        )?;
        let mut tell = |logs: &Logs<'_>, item: Item| match self.json {
            _ if self.brief && item.cause == railcan_log::check::Cause::Service => Ok(()),
            true => write!(
                out,
                "{}\n{}",
                if std::mem::replace(&mut told, true) {
                    ","
                } else {
                    ""
                },
                item_json(&site, logs, &item)
            ),
            false => {
                let (node, mark) = (
                    item.node.map_or("", |node| &site.nodes[node].name),
                    if item.cause.is_fault() { '!' } else { ' ' },
                );
                let count = if item.count > 1 {
                    format!(" ({} times)", item.count)
                } else {
                    String::new()
                };
                writeln!(
                    out,
                    "{:>10.3} {mark} {:<12} {node:<10} {}{count} [{}]",
                    item.at.time.as_micros() as f64 / 1e6,
                    item.cause,
                    item.text,
                    logs.name(item.at.place)
                )
            }
        };
        while let Some(entry) = logs.next(&mut || {})? {
            checker.hear(&entry);
            std::iter::from_fn(|| checker.pop()).try_for_each(|item| tell(&logs, item))?;
        }
        bar.finish_and_clear();
        let (rest, summary) = checker.finish();
        rest.into_iter().try_for_each(|item| tell(&logs, item))?;
        match self.json {
            true => writeln!(
                out,
                "\n],{}",
                &summary_json(&site, &logs, &summary).to_string()[1..]
            )?,
            false => print(out, &site, &logs, &summary)?,
        }
        out.flush()?;
        match summary.cannot_tell() {
            Some(why) if summary.faults == 0 || summary.frames[Verdict::Ok as usize] == 0 => {
                anyhow::bail!("cannot tell: {why}")
            }
            _ => Ok(summary.faults == 0),
        }
    }
}

fn item_json(site: &Site, logs: &Logs<'_>, item: &Item) -> Value {
    json!({
        "time": item.at.time.as_micros() as f64 / 1e6, "file": logs.files[item.at.place.file], "line": item.at.place.line,
        "cause": item.cause.name(), "fault": item.cause.is_fault(), "node": item.node.map(|node| &site.nodes[node].name),
        "text": item.text, "count": item.count,
    })
}

fn verdict(summary: &Summary) -> &'static str {
    match (summary.faults, summary.cannot_tell()) {
        (1.., _) if summary.frames[Verdict::Ok as usize] > 0 => "faults",
        (_, Some(_)) => "cannot tell",
        _ => "no fault",
    }
}

/// A property holds only as far as the log has put it to the test.
fn standing(site: &Site, summary: &Summary, property: Property) -> &'static str {
    let heard = |node: usize| summary.nodes[node].frames[Verdict::Ok as usize] > 0;
    let tested = match property {
        Property::GateDown | Property::WarningTime => summary.passages > summary.unjudged_passages,
        Property::GoOnlyDown => site
            .crossing
            .as_ref()
            .is_some_and(|crossing| heard(crossing.node)),
        Property::BrakeInTime => site.trains.iter().any(|train| heard(train.klv)),
        _ => site
            .trains
            .iter()
            .filter_map(|train| train.doors)
            .any(heard),
    };
    match summary.broken.get(&property) {
        Some(_) => "broken",
        None if summary.cannot_tell().is_some() || !tested => "cannot tell",
        None => "not broken",
    }
}

/// The mean and the peak share of the bit rate.
fn shares(site: &Site, summary: &Summary, load: &Load) -> [f64; 2] {
    [
        load.bits as f64 / summary.time.value().max(1.0),
        load.peak as f64,
    ]
    .map(|bits| (bits / site.buses[load.bus].bitrate.0 as f64).min(1.0))
}

fn counts(frames: &[u64]) -> impl Iterator<Item = (&'static str, u64)> {
    Verdict::NAMES
        .iter()
        .copied()
        .zip(frames.iter().copied())
        .filter(|&(_, count)| count > 0)
}

fn print(out: &mut impl Write, site: &Site, logs: &Logs<'_>, summary: &Summary) -> io::Result<()> {
    let listed = |frames| {
        counts(frames)
            .map(|(name, count)| format!("{count} {name}"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    writeln!(
        out,
        "\n{}: {:.1} of log. Frames: {}",
        site.name,
        summary.time,
        listed(&summary.frames)
    )?;
    input::remarks(logs)
        .iter()
        .try_for_each(|remark| writeln!(out, "{remark}"))?;
    for (name, load) in logs.interfaces.iter().zip(&summary.loads) {
        let [mean, peak] = shares(site, summary, load).map(|share| share * 100.0);
        writeln!(
            out,
            "Load of {name}, at most: {mean:.1} % on average, {peak:.1} % in its busiest second"
        )?;
    }
    if summary.frames[Verdict::Ok as usize] > 0 && summary.untimed == 0 {
        writeln!(
            out,
            "\n{} passage(s), of which {} in a closure whose start is not in the log",
            summary.passages, summary.unjudged_passages
        )?;
        for property in JUDGED {
            let margin = summary
                .margins
                .get(property)
                .map_or(String::new(), |time| format!(", worst margin {time:.2}"));
            writeln!(
                out,
                "  {property:<22}{}{margin}",
                standing(site, summary, property)
            )?;
        }
        for (
            name,
            TimedStep {
                longest: took,
                window,
            },
        ) in &summary.windows
        {
            writeln!(out, "  {name:<22}at most {took:.2} of {window}")?;
        }
        writeln!(
            out,
            "\n{:<16}{:>6}{:>12}{:>10}{:>11}{:>9}  frames",
            "node", "gaps", "longest s", "restarts", "jitter ms", "rejects"
        )?;
        for (node, figures) in site.nodes.iter().zip(&summary.nodes) {
            let (longest, jitter) = (figures.longest_gap.value(), figures.jitter.as_millis());
            write!(
                out,
                "{:<16}{:>6}{longest:>12.2}{:>10}{jitter:>11}{:>9}",
                node.name, figures.gaps, figures.restarts, figures.rejects
            )?;
            writeln!(out, "  {}", listed(&figures.frames))?;
        }
    }
    match (verdict(summary), summary.cannot_tell()) {
        ("faults", _) => writeln!(
            out,
            "\nVerdict: {} fault(s), marked ! above.",
            summary.faults
        ),
        (word, why) => {
            writeln!(
                out,
                "\nVerdict: {word}{}.",
                why.map_or(String::new(), |why| format!(": {why}"))
            )
        }
    }
}

fn summary_json(site: &Site, logs: &Logs<'_>, summary: &Summary) -> Value {
    let frames = |frames| counts(frames).collect::<Value>();
    let property = |&property: &Property| {
        (
            property.name(),
            json!({"standing": standing(site, summary, property), "margin_s": summary.margins.get(property).map(|time| time.value())}),
        )
    };
    let windows = summary.windows.iter().map(
        |(
            &name,
            TimedStep {
                longest: took,
                window,
            },
        )| {
            (
                name,
                json!({"longest_s": took.value(), "window_s": window.value()}),
            )
        },
    );
    let nodes = site.nodes.iter().zip(&summary.nodes).map(|(node, figures)| {
        json!({
            "name": node.name, "frames": frames(&figures.frames), "gaps": figures.gaps, "longest_gap_s": figures.longest_gap.value(),
            "restarts": figures.restarts, "jitter_s": figures.jitter.value(), "rejects": figures.rejects,
        })
    });
    let loads = logs
        .interfaces
        .iter()
        .zip(&summary.loads)
        .map(|(name, load)| {
            let [mean, peak] = shares(site, summary, load);
            json!({"interface": name, "mean": mean, "peak": peak})
        });
    json!({
        "verdict": verdict(summary), "cannot_tell": summary.cannot_tell(), "faults": summary.faults, "seconds": summary.time.value(),
        "frames": frames(&summary.frames), "other_lines": logs.remarks.others, "remarks": input::remarks(logs),
        "passages": summary.passages, "unjudged_passages": summary.unjudged_passages,
        "properties": JUDGED.iter().map(property).collect::<Value>(), "windows": windows.collect::<Value>(),
        "nodes": nodes.collect::<Value>(), "loads": loads.collect::<Value>(),
    })
}
