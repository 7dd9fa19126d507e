//! `railcan decode`: frames as named messages, each with a verdict.

mod changes;
mod message_text;
mod period;
mod printer;
mod style;

use std::io::{self, IsTerminal};

use anyhow::{Error, Result, ensure};
use indicatif::ProgressDrawTarget;
use railcan_log::frame::FrameForm;
use railcan_log::listen::{Listener, Notice, Ours, Verdict};
use railcan_log::read::Entry;
use railcan_site::{Endpoint, Site};

use self::changes::ChangeFilter;
use self::period::{TimeLimit, WantedPeriod};
use self::printer::Printer;
use self::style::OutputStyle;
use super::contents::Content;
use crate::shared::input::{self, LogFlags, OpenLogs};
use crate::shared::site_flag::SiteFlag;

#[derive(Debug, clap::Args)]
pub struct DecodeFlags {
    #[command(flatten)]
    input: LogFlags,
    #[command(flatten)]
    site: SiteFlag,
    /// Listen to this bus instead: an interface, or socketcand://HOST:PORT/CHANNEL
    #[arg(long, conflicts_with = "logs")]
    bus: Option<Endpoint>,
    /// Print a JSON object for each frame
    #[arg(long)]
    json: bool,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Show a frame only if it says something new, or is not sound
    #[arg(long)]
    changes: bool,
    /// Show only this node's frames; may be repeated
    #[arg(long, value_name = "NAME")]
    node: Vec<String>,
    /// Show only this kind of message, such as brake; may be repeated
    #[arg(long, value_name = "KIND")]
    message: Vec<Content>,
    /// Start at this time, in seconds as the log has them, or with + in seconds after its first
    /// frame
    #[arg(long, value_name = "SECONDS", value_parser = TimeLimit::parse)]
    from: Option<TimeLimit>,
    /// End at this time, likewise
    #[arg(long, value_name = "SECONDS", value_parser = TimeLimit::parse)]
    to: Option<TimeLimit>,
}

impl DecodeFlags {
    pub fn run(self) -> Result<()> {
        let site = self.site.load()?;
        let nodes = self.wanted_nodes(&site)?;
        let OpenLogs { mut logs, bar } = self.input.open(&site, self.bus.as_ref())?;
        // A bar would get among the lines on a terminal, and a pipe or a bus has no length to show.
        if io::stdout().is_terminal() || bar.length() == Some(0) {
            bar.set_draw_target(ProgressDrawTarget::hidden());
        }
        let mut period = WantedPeriod::new(self.from, self.to)?;
        let mut printer = Printer::new(&site, self.style());
        let mut listener = Listener::new(&site);
        let mut changes = ChangeFilter::default();
        let mut has_frames = false;
        let mut has_other_site = false;

        // Lines go out whenever the reader is about to wait, so a live bus shows without delay.
        while let Some(entry) = logs.next(&mut || printer.flush())? {
            printer.take_error()?;
            let hearing = listener.hear(&entry);
            has_frames = true;
            has_other_site |= hearing.verdict == Verdict::OtherSite;
            if entry.dropped > 0 && entry.frame.form != FrameForm::Error {
                let place = logs.name(entry.place);
                let lost = entry.dropped;
                bar.suspend(|| {
                    eprintln!("{place}: the capture lost {lost} frames before this one")
                });
            }
            ensure!(
                entry.time.is_some() || !period.is_limited(),
                "{}: this frame has no time, so --from and --to cannot apply",
                logs.name(entry.place)
            );
            if let Some(time) = entry.time {
                period.note_frame(time);
                if !period.contains(time) {
                    continue;
                }
            }
            if !self.wants_message(&site, &nodes, &entry, hearing.ours) {
                continue;
            }
            if !self.changes || changes.admit(&entry, &hearing) {
                printer.print(&logs, &entry, &hearing);
            }
        }
        bar.finish_and_clear();
        printer.flush();
        printer.take_error()?;

        for remark in input::remarks(&logs) {
            eprintln!("{remark}");
        }
        if has_other_site {
            eprintln!(
                "some frames are from nodes with another site file; if that is theirs, give it \
                 with --site"
            );
        }
        ensure!(
            has_frames,
            "there are no frames in {}",
            logs.files.join(", ")
        );
        Ok(())
    }

    /// The positions in the site's list of the nodes that `--node` names.
    fn wanted_nodes(&self, site: &Site) -> Result<Vec<usize>> {
        self.node
            .iter()
            .map(|name| site.node_named(name).map_err(Error::msg))
            .collect()
    }

    fn wants_message(
        &self,
        site: &Site,
        nodes: &[usize],
        entry: &Entry,
        ours: Option<Ours>,
    ) -> bool {
        if nodes.is_empty() && self.message.is_empty() {
            return true;
        }
        let (node, content) = match (ours, Notice::in_frame(site, &entry.frame)) {
            (Some(ours), _) => (ours.node, Content::of(site, ours.node, ours.address)),
            (None, Some(notice)) => (notice.node, Content::MapNotice),
            (None, None) => return false,
        };
        (nodes.is_empty() || nodes.contains(&node))
            && (self.message.is_empty() || self.message.contains(&content))
    }

    fn style(&self) -> OutputStyle {
        if self.json {
            OutputStyle::Json
        } else if self.csv {
            OutputStyle::Csv
        } else {
            OutputStyle::Text
        }
    }
}
