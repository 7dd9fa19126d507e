//! The logs that a command reads: files, a pipe or a live bus.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use anyhow::{Context, Error, Result, ensure};
use indicatif::ProgressBar;
use railcan_log::read::{Excerpt, Logs, Relative};
use railcan_protocol::wire::SPAN;
use railcan_site::Endpoint;
use railcan_site::Site;
use railcan_site::file::Word;

use crate::shared::tap::Tap;

#[derive(Debug, clap::Args)]
pub struct Input {
    /// candump logs in any form, packed with gzip or not; - is standard input. Several are merged by time
    #[arg(value_name = "LOG")]
    pub logs: Vec<PathBuf>,
    /// Whether timestamps such as (000.010000) are times or gaps, where that cannot be told
    #[arg(long, value_name = "times|gaps")]
    relative: Option<Word<Relative>>,
}

impl Input {
    /// Opens the logs, or else `bus`. The bar follows the files as they are read.
    pub fn open(
        &self,
        site: &Site,
        bus: Option<&Endpoint>,
    ) -> Result<(Logs<'static>, ProgressBar)> {
        ensure!(
            self.logs.is_empty() == bus.is_some(),
            "name a log, or - for standard input"
        );
        ensure!(
            self.logs.len() <= 200,
            "at most 200 logs can be read together"
        );
        let (mut logs, bar, relative) = (
            Logs::default(),
            crate::shared::progress::bar(0, "{bytes} of {total_bytes}"),
            self.relative.map(|word| word.0),
        );
        logs.ours = site.wire.base.into()..(site.wire.base + SPAN).into();
        if let Some(bus) = bus {
            railcan_nodes::bus::check(bus, site.buses[0].bitrate).map_err(Error::msg)?;
            logs.add(&bus.to_string(), Tap::new(bus), None)?;
        }
        for path in &self.logs {
            if path.as_os_str() == "-" {
                logs.add("stdin", io::stdin(), relative)?;
                continue;
            }
            let file =
                File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
            bar.inc_length(file.metadata()?.len());
            logs.add(&path.display().to_string(), bar.wrap_read(file), relative)?;
        }
        Ok((logs, bar))
    }
}

/// What was in the logs besides frames, a sentence each.
pub fn remarks(logs: &Logs<'_>) -> Vec<String> {
    let remarks = &logs.remarks;
    let count = (remarks.others > 0)
        .then(|| format!("{} line(s) are not frames, starting with:", remarks.others));
    let examples = remarks
        .examples
        .iter()
        .map(|Excerpt { place, text }| format!("  {}: {text}", logs.name(*place)));
    remarks
        .notes
        .iter()
        .cloned()
        .chain(count)
        .chain(examples)
        .collect()
}

/// Appends microseconds as seconds with six decimals.
pub fn write_time(out: &mut Vec<u8>, micros: i64) {
    let mut digits = itoa::Buffer::new();
    out.extend((micros < 0).then_some(b'-'));
    out.extend_from_slice(digits.format(micros.unsigned_abs() / 1_000_000).as_bytes());
    out.push(b'.');
    out.extend_from_slice(
        &digits
            .format(micros.unsigned_abs() % 1_000_000 + 1_000_000)
            .as_bytes()[1..],
    );
}
