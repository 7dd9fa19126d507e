//! One log, from its lines to its frames.

use std::io::{self, ErrorKind, Read};

use railcan_protocol::wire::Framing;

use super::entry::{Entry, LogPlace};
use super::interfaces::intern;
use super::relative::{Relative, StampReader};
use super::remarks::Remarks;
use super::splitter::{Piece, Splitter};
use super::syntax::{self, LineContent, WrittenFrame};
use crate::errors;
use crate::frame::{CLASSIC_BYTES, FrameForm};

/// What the reading of one file needs from, and adds to, the reading of all.
pub(super) struct ReadContext<'a> {
    pub file_name: &'a str,
    /// The site's identifiers.
    pub ours: Option<Framing>,
    pub interfaces: &'a mut Vec<String>,
    pub remarks: &'a mut Remarks,
}

impl ReadContext<'_> {
    fn note(&mut self, remark: &str) {
        self.remarks.note(format!("{}: {remark}", self.file_name));
    }
}

pub(super) struct LogFile<'a> {
    /// Its position among the files given.
    position: usize,
    lines: Splitter<'a>,
    stamps: StampReader,
    after_error_frame: bool,
}

impl<'a> LogFile<'a> {
    pub fn new(position: usize, text: Box<dyn Read + 'a>, relative: Option<Relative>) -> Self {
        Self {
            position,
            lines: Splitter::new(text),
            stamps: StampReader::new(relative),
            after_error_frame: false,
        }
    }

    /// The next frame. `waiting` is called before each read that may block.
    pub fn next(
        &mut self,
        context: &mut ReadContext<'_>,
        waiting: &mut impl FnMut(),
    ) -> io::Result<Option<Entry>> {
        let others_before = context.remarks.others;
        let mut dropped = 0u32;
        while let Some(piece) = self.next_line(context, waiting)? {
            let place = LogPlace {
                file: self.position,
                line: piece.number,
            };
            if piece.is_run_of_zeros() {
                context.note("part of it is zero bytes, as after a power cut");
            }
            let text = self.lines.plain_text(&piece);
            // `candump -e` explains an error frame in indented lines, which may repeat it.
            let explains_error = self.after_error_frame && text.starts_with(b"\t");
            if explains_error || text.trim_ascii().is_empty() {
                continue;
            }
            let written = match syntax::parse(text) {
                LineContent::Frame(written) => written,
                LineContent::Dropped(count) => {
                    dropped = dropped.saturating_add(count);
                    continue;
                }
                LineContent::Other => {
                    context.remarks.count_other(place, text);
                    continue;
                }
            };
            let frame = written.frame;
            if !piece.ending.is_proper() && may_have_more_data(&written) {
                // The site's frames are all of full length, so a shorter one was surely cut.
                if context.ours.is_some_and(|wire| frame.is_in_range_of(wire)) {
                    context.remarks.count_other(place, text);
                    continue;
                }
                context.remarks.note(format!(
                    "{}:{}: the line has no end, so its frame may be cut short",
                    context.file_name, place.line
                ));
            }
            let interface = intern(context.interfaces, written.interface);
            let mut time = None;
            if let Some(stamp) = written.stamp {
                time = self.stamps.read(stamp, self.lines.unread());
                if time.is_none() {
                    context.note(
                        "its first timestamps could be times or gaps; say which with \
                         --relative times (candump -tz) or --relative gaps (candump -td)",
                    );
                }
            }
            self.after_error_frame = frame.form == FrameForm::Error;
            return Ok(Some(Entry {
                place,
                time,
                interface,
                frame,
                dropped: dropped.saturating_add(errors::dropped(&frame)),
                after_damage: context.remarks.others > others_before,
            }));
        }
        Ok(None)
    }

    /// Damage to packed data ends the file with a note, since what came before it is still good.
    fn next_line(
        &mut self,
        context: &mut ReadContext<'_>,
        waiting: &mut impl FnMut(),
    ) -> io::Result<Option<Piece>> {
        loop {
            match self.lines.next(waiting) {
                Err(error) if is_damage(&error) => {
                    context.note(&format!(
                        "the packed data is cut short or damaged after line {}",
                        self.lines.complete_lines()
                    ));
                    self.lines.abandon_input();
                }
                result => return result,
            }
        }
    }
}

fn is_damage(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::UnexpectedEof | ErrorKind::InvalidInput | ErrorKind::InvalidData
    )
}

/// Whether the line would also be a frame with more bytes at its end.
fn may_have_more_data(written: &WrittenFrame<'_>) -> bool {
    let frame = &written.frame;
    !written.states_length && (frame.form == FrameForm::Fd || frame.data().len() < CLASSIC_BYTES)
}
