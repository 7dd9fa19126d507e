//! `railcan decode`: frames as named messages, each with a verdict.

use std::collections::HashMap;
use std::io::{self, IsTerminal, Write};

use anyhow::{Error, Result, ensure};
use railcan_log::errors;
use railcan_log::frame::FrameForm;
use railcan_log::listen::{Hearing, Listener, Ours, Verdict};
use railcan_log::read::{Entry, Logs};
use railcan_nodes::bus::socketcand::write_hex;
use railcan_protocol::field::Words;
use railcan_protocol::message::Kind;
use railcan_protocol::wire::SPAN;
use railcan_site::Endpoint;
use railcan_site::Site;
use railcan_site::file::Word;

use crate::shared::catalogue::{self, write_signals};
use crate::shared::input::{self, Input, write_time};
use crate::shared::site_flag::SiteFlag;

#[derive(Debug, clap::Args)]
pub struct Flags {
    #[command(flatten)]
    input: Input,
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
    message: Vec<Word<Kind>>,
    /// Start at this time, in seconds as the log has them, or with + in seconds after its first frame
    #[arg(long, value_name = "SECONDS", value_parser = Limit::parse)]
    from: Option<Limit>,
    /// End at this time, likewise
    #[arg(long, value_name = "SECONDS", value_parser = Limit::parse)]
    to: Option<Limit>,
}

#[derive(Clone, Copy, Debug)]
struct Limit {
    micros: i64,
    from_start: bool,
}

impl Limit {
    fn parse(text: &str) -> Result<Self> {
        let seconds: f64 = text.parse()?;
        ensure!(
            (0.0..1e12).contains(&seconds),
            "it must be a number of seconds"
        );
        Ok(Self {
            micros: (seconds * 1e6).round() as i64,
            from_start: text.starts_with('+'),
        })
    }

    fn at(self, start: i64) -> i64 {
        self.micros + if self.from_start { start } else { 0 }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Text,
    Json,
    Csv,
}

impl Style {
    /// Text from a file, such that it stays text. A spreadsheet would run a cell that starts like a formula.
    fn quote(self, text: &str) -> String {
        match self {
            Self::Text => text.into(),
            Self::Json => serde_json::Value::from(text).to_string(),
            Self::Csv => format!(
                "\"{}{}\"",
                if text.starts_with(['=', '+', '-', '@']) {
                    "'"
                } else {
                    ""
                },
                text.replace('"', "\"\"")
            ),
        }
    }
}

/// What is printed for one identifier. Most frames repeat the last payload, and so its text.
#[derive(Clone, Default)]
struct Column {
    names: String,
    payload: Option<u32>,
    signals: Vec<u8>,
}

struct Printer {
    style: Style,
    columns: Vec<Column>,
    interfaces: Vec<String>,
    out: Vec<u8>,
}

impl Flags {
    pub fn run(self) -> crate::Verdict {
        let site = self.site.load()?;
        let find = |name: &String| site.node_named(name).map_err(Error::msg);
        let nodes = self.node.iter().map(find).collect::<Result<Vec<_>>>()?;
        let (mut logs, bar) = self.input.open(&site, self.bus.as_ref())?;
        if io::stdout().is_terminal() || bar.length() == Some(0) {
            bar.set_draw_target(indicatif::ProgressDrawTarget::hidden());
        }
        let backwards = |(from, to): (Limit, Limit)| {
            from.from_start == to.from_start && from.micros > to.micros
        };
        ensure!(
            !self.from.zip(self.to).is_some_and(backwards),
            "--from is later than --to; swap them"
        );
        let style = if self.json {
            Style::Json
        } else if self.csv {
            Style::Csv
        } else {
            Style::Text
        };
        let (mut printer, mut listener, mut stdout) = (
            Printer::new(&site, style),
            Listener::new(&site),
            io::stdout().lock(),
        );
        let (mut written, mut start, mut shown, mut frames) =
            (Ok(()), None, HashMap::new(), [0u64; Verdict::ALL.len()]);
        let mut flush = |out: &mut Vec<u8>| {
            let written = stdout.write_all(out).and_then(|()| stdout.flush());
            out.clear();
            written
        };
        while let Some(entry) = logs.next(&mut || {
            written = std::mem::replace(&mut written, Ok(())).and_then(|()| flush(&mut printer.out))
        })? {
            std::mem::replace(&mut written, Ok(()))?;
            let Hearing { verdict, ours } = listener.hear(&entry);
            frames[verdict as usize] += 1;
            if entry.dropped > 0 && entry.frame.form != FrameForm::Error {
                bar.suspend(|| {
                    eprintln!(
                        "{}: the capture lost {} frames before this one",
                        logs.name(entry.place),
                        entry.dropped
                    )
                });
            }
            start = start.or(entry.time);
            let limited = self.from.is_some() || self.to.is_some();
            ensure!(
                !limited || entry.time.is_some(),
                "{}: this frame has no time, so --from and --to cannot apply",
                logs.name(entry.place)
            );
            let (time, start) = (entry.time.unwrap_or_default(), start.unwrap_or_default());
            let wanted = self.from.is_none_or(|from| time >= from.at(start))
                && self.to.is_none_or(|to| time <= to.at(start))
                && (nodes.is_empty() || ours.is_some_and(|ours| nodes.contains(&ours.node)))
                && (self.message.is_empty()
                    || ours.is_some_and(|ours| self.message.contains(&Word(ours.address.kind))));
            if wanted && (!self.changes || is_news(&mut shown, &entry, verdict, ours)) {
                printer.print(&logs, &entry, verdict, ours);
            }
        }
        bar.finish_and_clear();
        written.and_then(|()| flush(&mut printer.out))?;
        input::remarks(&logs)
            .iter()
            .for_each(|remark| eprintln!("{remark}"));
        if frames[Verdict::OtherSite as usize] > 0 {
            eprintln!(
                "some frames are from nodes with another site file; if that is theirs, give it with --site"
            );
        }
        ensure!(
            frames != [0; _],
            "there are no frames in {}",
            logs.files.join(", ")
        );
        Ok(true)
    }
}

/// Whether a frame is unsound, or differs from the last with its identifier in more than counter and nonce.
fn is_news(
    shown: &mut HashMap<(u8, u32, bool), Vec<u8>>,
    entry: &Entry,
    verdict: Verdict,
    ours: Option<Ours>,
) -> bool {
    let data = entry.frame.data();
    let state = match (verdict, ours.map(|ours| ours.address.kind)) {
        (Verdict::Copy, _)
        | (Verdict::Ok | Verdict::Unverified, Some(Kind::Challenge | Kind::Answer)) => {
            return false;
        }
        (Verdict::Foreign, _) | (Verdict::Ok, Some(Kind::Hello)) => data,
        (Verdict::Ok | Verdict::Unverified, _) => &data[..4],
        _ => return true,
    };
    if shown.len() > 50_000 {
        shown.clear();
    }
    shown
        .insert(
            (entry.interface, entry.frame.id, entry.frame.extended),
            state.into(),
        )
        .is_none_or(|last| last != state)
}

impl Printer {
    fn new(site: &Site, style: Style) -> Self {
        let mut columns = vec![Column::default(); SPAN.into()];
        for message in catalogue::messages(site) {
            let (kind, [node, subject]) = (
                message.address.kind,
                [&site.nodes[message.node].name, message.subject].map(|name| style.quote(name)),
            );
            columns[usize::from(message.address.offset())].names = match style {
                Style::Text if node == subject => format!("{node:<10} {kind:<9} "),
                Style::Text => format!("{node:<10} {kind:<9} {subject}: "),
                Style::Json => {
                    format!(",\"node\":{node},\"message\":\"{kind}\",\"subject\":{subject}")
                }
                Style::Csv => format!("{node},{kind},{subject},"),
            };
        }
        let header = if style == Style::Csv {
            "time,interface,id,data,verdict,node,message,subject,signals\n"
        } else {
            ""
        };
        Self {
            style,
            columns,
            interfaces: Vec::new(),
            out: header.into(),
        }
    }

    fn print(&mut self, logs: &Logs<'_>, entry: &Entry, verdict: Verdict, ours: Option<Ours>) {
        let (style, frame, out, mut digits) =
            (self.style, &entry.frame, &mut self.out, itoa::Buffer::new());
        self.interfaces.extend(
            logs.interfaces[self.interfaces.len()..]
                .iter()
                .map(|name| style.quote(name)),
        );
        let (json, interface) = (
            style == Style::Json,
            self.interfaces[usize::from(entry.interface)].as_str(),
        );
        let put = |out: &mut Vec<u8>, parts: &[&str]| {
            parts
                .iter()
                .for_each(|part| out.extend_from_slice(part.as_bytes()))
        };
        put(out, &[if json { "{\"time\":" } else { "" }]);
        match entry.time {
            Some(time) => write_time(out, time),
            None => put(out, &[["-", "null", ""][style as usize]]),
        }
        if json {
            put(
                out,
                &[
                    ",\"interface\":",
                    interface,
                    ",\"id\":",
                    digits.format(frame.id),
                    ",\"form\":\"",
                    frame.form.name(),
                ],
            );
            put(
                out,
                &[
                    "\",\"extended\":",
                    if frame.extended { "true" } else { "false" },
                    ",\"line\":",
                    digits.format(entry.place.line),
                    ",\"data\":\"",
                ],
            );
            write_hex(out, frame.data());
            put(out, &["\",\"verdict\":\"", verdict.name(), "\""]);
        } else {
            let (gap, prefix) = if style == Style::Csv {
                (",", "0x")
            } else {
                (" ", "")
            };
            put(out, &[gap, interface, gap, prefix]);
            let start = out.len();
            write_hex(out, &frame.id.to_be_bytes());
            if !frame.extended && frame.form != FrameForm::Error {
                out.copy_within(start + 5.., start);
                out.truncate(start + 3);
            }
            put(out, &[gap]);
            write_hex(out, frame.data());
            put(
                out,
                &[
                    gap,
                    verdict.name(),
                    gap,
                    &"          "[..if style == Style::Text {
                        10usize.saturating_sub(verdict.name().len())
                    } else {
                        0
                    }],
                ],
            );
        }
        match ours {
            Some(Ours { address, body, .. }) => {
                let column = &mut self.columns[usize::from(address.offset())];
                put(out, &[&column.names]);
                if let Some(body) = body {
                    if column.payload.replace(body.payload) != Some(body.payload) {
                        column.signals.clear();
                        write_signals(&mut column.signals, address.kind, body.payload, json);
                    }
                    let [before, is, after] = if json {
                        [",\"", "\":", ",\"signals\":"]
                    } else {
                        ["", "=", " "]
                    };
                    if json || matches!(address.kind, Kind::Hello | Kind::Challenge) {
                        put(
                            out,
                            &[
                                before,
                                catalogue::counter_name(address.kind),
                                is,
                                digits.format(body.counter),
                                after,
                            ],
                        );
                    }
                    out.extend_from_slice(&column.signals);
                }
            }
            None => {
                let words = if frame.form == FrameForm::Error {
                    errors::explain(frame)
                } else {
                    String::new()
                };
                match style {
                    Style::Json if words.is_empty() => {}
                    Style::Json => put(out, &[",\"error\":", &style.quote(&words)]),
                    Style::Csv => put(out, &[",", frame.form.name(), ",,", &style.quote(&words)]),
                    Style::Text => put(
                        out,
                        &[if words.is_empty() {
                            frame.form.name()
                        } else {
                            &words
                        }],
                    ),
                }
            }
        }
        put(out, &[if json { "}\n" } else { "\n" }]);
    }
}
