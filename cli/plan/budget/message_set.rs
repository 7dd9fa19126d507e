//! Response times for a bare set of messages, as textbooks and other tools describe a bus.

use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use railcan_protocol::units::Duration;
use railcan_site::budget::{BusModel, FrameStream, priority};
use railcan_site::file::Source;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

const BITRATES: RangeInclusive<u32> = 1_000..=1_000_000;
const MOST_MESSAGES: usize = 512;
const MOST_BYTES: u8 = 8;
const STANDARD_ID_BITS: u32 = 11;
const EXTENDED_ID_BITS: u32 = 29;

/// The file. Keys that are not known here are printed back as they came.
#[derive(Deserialize, Serialize)]
#[serde(expecting = "struct Set")]
struct MessageSet {
    #[serde(flatten)]
    other_keys: Map<String, Value>,
    bitrate: u32,
    messages: Vec<BareMessage>,
}

#[derive(Deserialize, Serialize)]
#[serde(expecting = "struct Entry")]
struct BareMessage {
    id: u32,
    extended: bool,
    bytes: u8,
    period_us: u32,
    jitter_us: u32,
    /// The result of the analysis; none if there is no bound.
    response_us: Option<f64>,
    #[serde(flatten)]
    other_keys: Map<String, Value>,
}

/// A set whose response times have been filled in.
pub struct AnalysedSet {
    set: MessageSet,
    /// The share of the bit rate that it takes.
    pub load: f64,
}

impl AnalysedSet {
    pub fn read(path: &Path) -> Result<Self> {
        let source = Source::read(path)?;
        let mut set: MessageSet =
            serde_json::from_str(&source.text).with_context(|| source.name.clone())?;
        let streams = set.streams().with_context(|| source.name.clone())?;
        let bus = BusModel {
            bitrate: set.bitrate.into(),
            error_interval: None,
        };
        for (index, message) in set.messages.iter_mut().enumerate() {
            let mut others = streams.clone();
            let own = others.remove(index);
            message.response_us = bus.response(&own, &others);
        }
        let load = bus.load(&streams);
        Ok(Self { set, load })
    }

    pub fn is_bounded(&self) -> bool {
        let mut messages = self.set.messages.iter();
        messages.all(|message| message.response_us.is_some())
    }

    pub fn to_json(&self) -> serde_json::Result<String> {
        serde_json::to_string_pretty(&self.set)
    }

    pub fn print(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{:>10}{:>14}{:>14}", "id", "period us", "response us")?;
        for message in &self.set.messages {
            let response = match message.response_us {
                Some(time) => format!("{time:.1}"),
                None => "unbounded".into(),
            };
            writeln!(
                out,
                "{:>#10X}{:>14}{response:>14}",
                message.id, message.period_us
            )?;
        }
        Ok(())
    }
}

impl MessageSet {
    /// Checks the set, and puts it in the terms of the analysis.
    fn streams(&self) -> Result<Vec<FrameStream>> {
        ensure!(
            BITRATES.contains(&self.bitrate),
            "the bitrate is in bit/s, from {} to {}",
            BITRATES.start(),
            BITRATES.end()
        );
        ensure!(
            self.messages.len() <= MOST_MESSAGES,
            "a set has at most {MOST_MESSAGES} messages"
        );
        let mut streams = Vec::new();
        for (number, message) in (1..).zip(&self.messages) {
            let stream = message.stream(&streams);
            streams.push(stream.with_context(|| format!("message {number}"))?);
        }
        Ok(streams)
    }
}

impl BareMessage {
    fn stream(&self, earlier: &[FrameStream]) -> Result<FrameStream> {
        let id = self.id;
        let id_bits = if self.extended {
            EXTENDED_ID_BITS
        } else {
            STANDARD_ID_BITS
        };
        ensure!(id < (1 << id_bits), "id {id} does not fit its width");
        ensure!(
            self.bytes <= MOST_BYTES && self.period_us > 0,
            "bytes are 0 to {MOST_BYTES}, and the period is above 0"
        );
        let priority = priority(id, self.extended);
        ensure!(
            earlier.iter().all(|other| other.priority != priority),
            "id {id} is used twice"
        );
        Ok(FrameStream {
            priority,
            extended: self.extended,
            bytes: self.bytes,
            period: Duration::micros(self.period_us.into()),
            jitter: Duration::micros(self.jitter_us.into()),
            burst: None,
        })
    }
}
