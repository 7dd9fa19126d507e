//! `railcan check`: the incident report.

mod json;
mod judgement;
mod text;

use std::io::{self, Write};

use anyhow::{Result, bail};
use railcan_log::check::{Cause, Checker, Item, Summary};
use railcan_log::read::Logs;
use railcan_site::Site;

use self::judgement::LogVerdict;
use crate::shared::conclusion::Conclusion;
use crate::shared::input::{LogFlags, OpenLogs};
use crate::shared::site_flag::SiteFlag;

#[derive(Debug, clap::Args)]
pub struct CheckFlags {
    #[command(flatten)]
    input: LogFlags,
    #[command(flatten)]
    site: SiteFlag,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Leave the railway's ordinary work out of the timeline
    #[arg(long)]
    brief: bool,
}

impl CheckFlags {
    pub fn run(self) -> Result<Conclusion> {
        let site = self.site.load()?;
        let OpenLogs { mut logs, bar } = self.input.open(&site, None)?;
        let mut checker = Checker::new(&site);
        let mut report = IncidentReport {
            out: io::BufWriter::new(io::stdout().lock()),
            flags: &self,
            site: &site,
            has_items: false,
        };

        report.begin()?;
        while let Some(entry) = logs.next(&mut || {})? {
            checker.hear(&entry);
            while let Some(item) = checker.pop() {
                report.add(&logs, &item)?;
            }
        }
        bar.finish_and_clear();
        let (last_items, summary) = checker.finish();
        for item in &last_items {
            report.add(&logs, item)?;
        }
        report.end(&logs, &summary)?;

        match LogVerdict::of(&summary) {
            LogVerdict::CannotTell { why } => bail!("cannot tell: {why}"),
            LogVerdict::Faults | LogVerdict::NoFault => {
                Ok(Conclusion::holds_if(summary.faults == 0))
            }
        }
    }
}

/// The report is written as the log is read, so that a log of any length fits in memory.
struct IncidentReport<'a, W> {
    out: W,
    flags: &'a CheckFlags,
    site: &'a Site,
    has_items: bool,
}

impl<W: Write> IncidentReport<'_, W> {
    fn begin(&mut self) -> io::Result<()> {
        if self.flags.json {
            write!(self.out, r#"{{"version":1,"timeline":["#)?;
        }
        Ok(())
    }

    fn add(&mut self, logs: &Logs<'_>, item: &Item) -> io::Result<()> {
        if self.flags.brief && item.cause == Cause::Service {
            return Ok(());
        }
        if !self.flags.json {
            return text::print_item(&mut self.out, self.site, logs, item);
        }
        let separator = if self.has_items { "," } else { "" };
        self.has_items = true;
        let item = json::item(self.site, logs, item);
        write!(self.out, "{separator}\n{item}")
    }

    fn end(mut self, logs: &Logs<'_>, summary: &Summary) -> io::Result<()> {
        if self.flags.json {
            // Without its opening brace, the summary continues the object that `begin` opened.
            let object = json::summary(self.site, logs, summary).to_string();
            writeln!(self.out, "\n],{}", &object[1..])?;
        } else {
            text::print_summary(&mut self.out, self.site, logs, summary)?;
        }
        self.out.flush()
    }
}
