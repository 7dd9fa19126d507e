//! A line for each frame. This runs for millions of frames, so it appends bytes to one buffer, and
//! neither allocates nor calls `write!` for an ordinary frame.

use std::io::{self, StdoutLock, Write};

use railcan_log::errors;
use railcan_log::frame::FrameForm;
use railcan_log::listen::{Hearing, Verdict};
use railcan_log::read::{Entry, Logs};
use railcan_nodes::bus::socketcand::write_hex;
use railcan_protocol::field::Words;
use railcan_protocol::message::Kind;
use railcan_protocol::wire::{Body, Framing};
use railcan_site::Site;

use super::message_text::MessageText;
use super::style::OutputStyle;
use crate::diagnose::contents::{self, Content};
use crate::shared::time;

/// The width of the verdict's column in text.
const VERDICT_WIDTH: usize = 10;
const STANDARD_ID_DIGITS: usize = 3;

pub struct Printer<'a> {
    wire: Framing,
    style: OutputStyle,
    /// One for each of the site's identifiers.
    messages: Vec<Option<MessageText<'a>>>,
    /// The names of the logs' interfaces, already quoted.
    interfaces: Vec<String>,
    out: Vec<u8>,
    stdout: StdoutLock<'static>,
    error: Option<io::Error>,
}

impl<'a> Printer<'a> {
    pub fn new(site: &'a Site, style: OutputStyle) -> Self {
        let mut messages = vec![None; site.wire.index_bound()];
        for sent in contents::identifiers(site) {
            if let Some(index) = site.wire.index_of(sent.id) {
                messages[index] = Some(MessageText::new(site, &sent, style));
            }
        }
        Self {
            wire: site.wire,
            style,
            messages,
            interfaces: Vec::new(),
            out: style.header().into(),
            stdout: io::stdout().lock(),
            error: None,
        }
    }

    /// Writes out the lines so far. The reader that calls this cannot take an error, so it is kept
    /// for [`take_error`](Self::take_error).
    pub fn flush(&mut self) {
        if self.error.is_none() {
            let written = self.stdout.write_all(&self.out);
            self.error = written.and_then(|()| self.stdout.flush()).err();
            self.out.clear();
        }
    }

    pub fn take_error(&mut self) -> io::Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }

    pub fn print(&mut self, logs: &Logs<'_>, entry: &Entry, hearing: &Hearing) {
        for name in &logs.interfaces[self.interfaces.len()..] {
            self.interfaces.push(self.style.quote(name));
        }
        match self.style {
            OutputStyle::Text => self.write_text_frame(entry, hearing.verdict),
            OutputStyle::Json => self.write_json_frame(entry, hearing.verdict),
            OutputStyle::Csv => self.write_csv_frame(entry, hearing.verdict),
        }
        self.write_content(entry, hearing);
        if self.style == OutputStyle::Json {
            self.out.push(b'}');
        }
        self.out.push(b'\n');
    }

    fn write_text_frame(&mut self, entry: &Entry, verdict: Verdict) {
        self.write_time(entry);
        let interface = &self.interfaces[usize::from(entry.interface)];
        let out = &mut self.out;
        append(out, [" ", interface, " "]);
        write_id(out, entry);
        out.push(b' ');
        write_hex(out, entry.frame.data());
        append(out, [" ", verdict.name(), " "]);
        let padding = VERDICT_WIDTH.saturating_sub(verdict.name().len());
        out.resize(out.len() + padding, b' ');
    }

    fn write_csv_frame(&mut self, entry: &Entry, verdict: Verdict) {
        self.write_time(entry);
        let interface = &self.interfaces[usize::from(entry.interface)];
        let out = &mut self.out;
        append(out, [",", interface, ",0x"]);
        write_id(out, entry);
        out.push(b',');
        write_hex(out, entry.frame.data());
        append(out, [",", verdict.name(), ","]);
    }

    fn write_json_frame(&mut self, entry: &Entry, verdict: Verdict) {
        append(&mut self.out, [r#"{"time":"#]);
        self.write_time(entry);
        let interface = &self.interfaces[usize::from(entry.interface)];
        let frame = &entry.frame;
        let extended = if frame.extended { "true" } else { "false" };
        let mut digits = itoa::Buffer::new();
        let out = &mut self.out;
        append(out, [r#","interface":"#, interface]);
        append(out, [r#","id":"#, digits.format(frame.id)]);
        append(out, [r#","form":""#, frame.form.name(), "\""]);
        append(out, [r#","extended":"#, extended]);
        append(out, [r#","line":"#, digits.format(entry.place.line)]);
        append(out, [r#","data":""#]);
        write_hex(out, frame.data());
        append(out, [r#"","verdict":""#, verdict.name(), "\""]);
    }

    fn write_time(&mut self, entry: &Entry) {
        match entry.time {
            Some(micros) => time::write_seconds(&mut self.out, micros),
            None => append(&mut self.out, [self.style.no_time()]),
        }
    }

    fn write_content(&mut self, entry: &Entry, hearing: &Hearing) {
        let index = match hearing.ours {
            Some(ours) => Some(self.wire.index(ours.address)),
            None => entry.frame.data_id().and_then(|id| self.wire.index_of(id)),
        };
        match index.and_then(|index| self.messages[index].as_mut()) {
            Some(message) => {
                append(&mut self.out, [&message.names]);
                if let Some(body) = Body::parse(entry.frame.data()) {
                    write_body(&mut self.out, self.style, message, body);
                }
            }
            None => self.write_other(entry),
        }
    }

    /// Writes what is known of an error frame or a foreign one.
    fn write_other(&mut self, entry: &Entry) {
        let form = entry.frame.form;
        let error = if form == FrameForm::Error {
            errors::explain(&entry.frame)
        } else {
            String::new()
        };
        let style = self.style;
        let out = &mut self.out;
        match style {
            OutputStyle::Text if error.is_empty() => append(out, [form.name()]),
            OutputStyle::Text => append(out, [&error]),
            OutputStyle::Json if error.is_empty() => {}
            OutputStyle::Json => append(out, [r#","error":"#, &style.quote(&error)]),
            OutputStyle::Csv => append(out, [",", form.name(), ",,", &style.quote(&error)]),
        }
    }
}

/// Appends what one of the site's frames says.
fn write_body(out: &mut Vec<u8>, style: OutputStyle, message: &mut MessageText<'_>, body: Body) {
    let field = message.content.counter_name();
    let mut digits = itoa::Buffer::new();
    if style == OutputStyle::Json {
        append(out, [",\"", field, "\":", digits.format(body.counter)]);
        append(out, [r#","signals":"#]);
    } else if matches!(
        message.content,
        Content::Plain(Kind::Hello | Kind::Challenge)
    ) {
        // Only in these does the counter field hold something other than the time.
        append(out, [field, "=", digits.format(body.counter), " "]);
    }
    out.extend_from_slice(message.signals(body.payload));
}

fn append<const N: usize>(out: &mut Vec<u8>, parts: [&str; N]) {
    for part in parts {
        out.extend_from_slice(part.as_bytes());
    }
}

/// Appends the identifier as candump does: three hex digits for a standard one, or else eight.
fn write_id(out: &mut Vec<u8>, entry: &Entry) {
    let frame = &entry.frame;
    let start = out.len();
    write_hex(out, &frame.id.to_be_bytes());
    if !frame.extended && frame.form != FrameForm::Error {
        let last_digits = out.len() - STANDARD_ID_DIGITS;
        out.copy_within(last_digits.., start);
        out.truncate(start + STANDARD_ID_DIGITS);
    }
}

impl Drop for Printer<'_> {
    /// Bad input that ends the run must not lose the frames that came before it.
    fn drop(&mut self) {
        self.flush();
    }
}
