//! The logs that a command reads: files, a pipe or a live bus.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use anyhow::{Context, Error, Result, ensure};
use indicatif::ProgressBar;
use railcan_log::read::{Excerpt, Logs, Relative};
use railcan_site::file::Word;
use railcan_site::{Endpoint, Site};

use super::progress;
use super::tap::Tap;

const MOST_LOGS: usize = 200;

#[derive(Debug, clap::Args)]
pub struct LogFlags {
    /// candump logs in any form, packed with gzip or not; - is standard input. Several are merged
    /// by time
    #[arg(value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// Whether timestamps such as (000.010000) are times or gaps, where that cannot be told
    #[arg(long, value_name = "times|gaps")]
    relative: Option<Word<Relative>>,
}

pub struct OpenLogs {
    pub logs: Logs<'static>,
    /// It follows the files as they are read.
    pub bar: ProgressBar,
}

impl LogFlags {
    pub fn names_a_log(&self) -> bool {
        !self.logs.is_empty()
    }

    /// Opens the logs, or else `bus`.
    pub fn open(&self, site: &Site, bus: Option<&Endpoint>) -> Result<OpenLogs> {
        ensure!(
            self.names_a_log() != bus.is_some(),
            "name a log, or - for standard input"
        );
        ensure!(
            self.logs.len() <= MOST_LOGS,
            "at most {MOST_LOGS} logs can be read together"
        );
        let bar = progress::bar(0, "{bytes} of {total_bytes}");
        let relative = self.relative.map(|Word(relative)| relative);
        let mut logs = Logs::default();
        logs.ours = Some(site.wire);
        if let Some(bus) = bus {
            railcan_nodes::bus::check(bus, site.buses[0].bitrate).map_err(Error::msg)?;
            logs.add(&bus.to_string(), Tap::new(bus), None)?;
        }
        for path in &self.logs {
            if path.as_os_str() == "-" {
                logs.add("stdin", io::stdin(), relative)?;
                continue;
            }
            let name = path.display().to_string();
            let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
            bar.inc_length(file.metadata()?.len());
            logs.add(&name, bar.wrap_read(file), relative)?;
        }
        Ok(OpenLogs { logs, bar })
    }
}

/// What was in the logs besides frames, a sentence each.
pub fn remarks(logs: &Logs<'_>) -> Vec<String> {
    let mut sentences = logs.remarks.notes.clone();
    let others = logs.remarks.others;
    if others > 0 {
        sentences.push(format!("{others} line(s) are not frames, starting with:"));
    }
    for Excerpt { place, text } in &logs.remarks.examples {
        sentences.push(format!("  {}: {text}", logs.name(*place)));
    }
    sentences
}
