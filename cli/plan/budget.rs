//! `railcan budget`: worst-case latencies against deadlines.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use railcan_protocol::units::Duration;
use railcan_site::Site;
use railcan_site::budget::{Budget, BusModel, Chain, FrameStream, Term, priority};
use railcan_site::file::Source;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::Verdict;
use crate::shared::site_flag::SiteFlag;

#[derive(Debug, clap::Args)]
pub struct Flags {
    #[command(flatten)]
    site: SiteFlag,
    /// Analyse this bare message set instead, for priority queues and no errors
    #[arg(long, value_name = "FILE", conflicts_with = "site")]
    messages: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Flags {
    pub fn run(self) -> Verdict {
        let out = &mut io::stdout().lock();
        if let Some(path) = &self.messages {
            return message_set(out, path, self.json);
        }
        let site = self.site.load()?;
        let budget = Budget::of(&site);
        match self.json {
            true => writeln!(out, "{:#}", to_json(&site, &budget))?,
            false => print(out, &site, &budget)?,
        }
        Ok(budget.misses().is_empty())
    }
}

fn print(out: &mut impl Write, site: &Site, budget: &Budget) -> io::Result<()> {
    let ms = |time: Duration| format!("{:.1} ms", time.value() * 1e3);
    for (bus, found) in site.buses.iter().zip(&budget.buses) {
        let length = found
            .length
            .map_or(String::new(), |length| format!(", {length}"));
        writeln!(out, "bus {} at {}{length}", bus.name, bus.bitrate)?;
        writeln!(
            out,
            "    load {:.0} % at rest, {:.0} % at worst",
            found.resting_load * 100.0,
            found.peak_load * 100.0
        )?;
        if let Some(response) = found.response {
            writeln!(
                out,
                "    a frame takes up to {}, with an error each {}",
                ms(response),
                bus.error_interval
            )?;
            writeln!(
                out,
                "    up to {} frames in a queue of {}",
                found.queue, bus.queue
            )?;
        }
    }
    for chain in &budget.chains {
        writeln!(out, "\n{}", chain.name)?;
        chain
            .terms
            .iter()
            .try_for_each(|Term { name, time }| writeln!(out, "    {name:<40}{:>12}", ms(*time)))?;
        let [worst, deadline, slack] = [chain.worst(), chain.deadline, chain.slack()].map(ms);
        writeln!(
            out,
            "    {:<40}{worst:>12}   deadline {deadline}, slack {slack}",
            "worst case"
        )?;
    }
    let misses = budget.misses();
    writeln!(
        out,
        "{}",
        if misses.is_empty() {
            "\nEvery deadline is met."
        } else {
            ""
        }
    )?;
    misses
        .iter()
        .try_for_each(|miss| writeln!(out, "MISSED: {miss}"))
}

fn to_json(site: &Site, budget: &Budget) -> Value {
    let chain = |chain: &Chain| {
        let terms: Value = chain
            .terms
            .iter()
            .map(|Term { name, time }| json!({"name": name, "us": time.as_micros()}))
            .collect();
        let [worst, deadline, slack] =
            [chain.worst(), chain.deadline, chain.slack()].map(Duration::as_micros);
        json!({"name": chain.name, "terms": terms, "worst_us": worst, "deadline_us": deadline, "slack_us": slack})
    };
    let buses = site.buses.iter().zip(&budget.buses).map(|(bus, found)| {
        json!({
            "name": bus.name, "bitrate": bus.bitrate.0, "length_m": found.length.map(|length| length.value()),
            "resting_load": found.resting_load, "peak_load": found.peak_load,
            "response_us": found.response.map(Duration::as_micros), "queue": found.queue,
        })
    });
    let chains: Value = budget.chains.iter().map(chain).collect();
    json!({"version": 1, "site": site.name, "buses": buses.collect::<Value>(), "chains": chains, "misses": budget.misses()})
}

/// Keys that are not known here are printed back as they came.
#[derive(Deserialize, Serialize)]
struct Set {
    #[serde(flatten)]
    rest: Map<String, Value>,
    bitrate: u32,
    messages: Vec<Entry>,
}

#[derive(Deserialize, Serialize)]
struct Entry {
    id: u32,
    extended: bool,
    bytes: u8,
    period_us: u32,
    jitter_us: u32,
    response_us: Option<f64>,
    #[serde(flatten)]
    rest: Map<String, Value>,
}

fn message_set(out: &mut impl Write, path: &Path, as_json: bool) -> Verdict {
    let source = Source::read(path)?;
    let mut set: Set = serde_json::from_str(&source.text).with_context(|| source.name.clone())?;
    let streams = streams(&set).with_context(|| source.name.clone())?;
    let channel = BusModel {
        bitrate: set.bitrate.into(),
        error_interval: None,
    };
    for (index, entry) in set.messages.iter_mut().enumerate() {
        entry.response_us = channel.response(
            &streams[index],
            &[&streams[..index], &streams[index + 1..]].concat(),
        );
    }
    if as_json {
        writeln!(out, "{}", serde_json::to_string_pretty(&set)?)?;
    } else {
        writeln!(out, "{:>10}{:>14}{:>14}", "id", "period us", "response us")?;
        for Entry {
            id,
            period_us,
            response_us,
            ..
        } in &set.messages
        {
            writeln!(
                out,
                "{id:>#10X}{period_us:>14}{:>14}",
                response_us.map_or("unbounded".into(), |time| format!("{time:.1}"))
            )?;
        }
    }
    // A bare set has no deadlines, so only an overload is a miss.
    let bounded = set.messages.iter().all(|entry| entry.response_us.is_some());
    if !bounded {
        eprintln!(
            "the bus is loaded to {:.1} %; raise the bit rate or lengthen periods",
            channel.load(&streams) * 100.0
        );
    }
    Ok(bounded)
}

fn streams(set: &Set) -> Result<Vec<FrameStream>> {
    ensure!(
        (1_000..=1_000_000).contains(&set.bitrate),
        "the bitrate is in bit/s, from 1000 to 1000000"
    );
    ensure!(set.messages.len() <= 512, "a set has at most 512 messages");
    let mut streams: Vec<FrameStream> = Vec::new();
    for (
        number,
        &Entry {
            id,
            extended,
            bytes,
            period_us,
            jitter_us,
            ..
        },
    ) in (1..).zip(&set.messages)
    {
        ensure!(
            id < 1 << if extended { 29 } else { 11 },
            "message {number}: id {id} does not fit its width"
        );
        ensure!(
            bytes <= 8 && period_us > 0,
            "message {number}: bytes are 0 to 8, and the period is above 0"
        );
        let (priority, [period, jitter]) = (
            priority(id, extended),
            [period_us, jitter_us].map(|us| Duration::micros(us.into())),
        );
        ensure!(
            streams.iter().all(|other| other.priority != priority),
            "message {number}: id {id} is used twice"
        );
        streams.push(FrameStream {
            priority,
            extended,
            bytes,
            period,
            jitter,
            burst: None,
        });
    }
    Ok(streams)
}
