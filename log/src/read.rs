//! Logs as they come: packed or not, in any encoding, cut short, and several at once. Memory is constant.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

pub use crate::stamps::Relative;

use crate::frame::{self, Frame, FrameForm, Line};
use crate::stamps::Stamps;

/// A longer line is cut into pieces of this length, which are no frames.
const BUFFER: usize = 64 * 1_024;
/// How many of the lines that are not frames are named, and how many interfaces are told apart.
const NAMED: usize = 5;
const INTERFACES: usize = 255;

/// Why a log cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{file}: {message}")]
pub struct Error {
    file: String,
    message: String,
}

/// Where something stands in the logs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    /// The file's position among those given.
    pub file: usize,
    /// The line, counted from 1.
    pub line: u64,
}

/// A frame in a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// Where it stands.
    pub place: Place,
    /// Its time in microseconds, if that can be told.
    pub time: Option<i64>,
    /// Its interface's position in [`Logs::interfaces`].
    pub interface: u8,
    /// The frame.
    pub frame: Frame,
    /// The capture says that it lost this many frames just before.
    pub dropped: u32,
    /// A line that is no frame stands just before it, and may once have been one.
    pub after_damage: bool,
}

/// The start of a line that is not a frame.
#[derive(Clone, Debug)]
pub struct Excerpt {
    /// Where it stands.
    pub place: Place,
    /// Its first characters.
    pub text: String,
}

/// What was in the logs besides frames.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// How many lines were not frames.
    pub others: u64,
    /// The first few of those.
    pub examples: Vec<Excerpt>,
    /// What a reader should know of a file as a whole.
    pub notes: Vec<String>,
}

impl Remarks {
    fn other(&mut self, place: Place, text: &[u8]) {
        self.others += 1;
        if self.examples.len() < NAMED {
            let shown = String::from_utf8_lossy(text)
                .chars()
                .take(60)
                .map(|c| if c.is_control() { '?' } else { c })
                .collect();
            self.examples.push(Excerpt { place, text: shown });
        }
    }

    fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

/// A line: its bytes in the buffer, its place, and the byte that ended it.
type Piece = (std::ops::Range<usize>, Place, Option<u8>);

struct Source<'a> {
    input: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// The unread part of the buffer.
    unread: std::ops::Range<usize>,
    ended: bool,
    place: Place,
    last_end: u8,
    stamps: Stamps,
    after_error: bool,
    head: Option<Entry>,
    /// The position of the file that the same recorder wrote before it.
    follows: Option<usize>,
    exhausted: bool,
}

/// One or more logs, read as one in order of time.
#[derive(Default)]
pub struct Logs<'a> {
    sources: Vec<Source<'a>>,
    /// The files' names.
    pub files: Vec<String>,
    /// The interfaces' names.
    pub interfaces: Vec<String>,
    /// What was in them besides frames.
    pub remarks: Remarks,
    /// The site's identifiers. A last line with one of these and too few bytes was cut short.
    pub ours: std::ops::Range<u32>,
}

impl<'a> Logs<'a> {
    /// Adds a log. `relative` says what its relative timestamps are, if the user knows.
    pub fn add(
        &mut self,
        name: &str,
        input: impl Read + 'a,
        relative: Option<Relative>,
    ) -> Result<(), Error> {
        let fail = |message| Error {
            file: name.into(),
            message,
        };
        let input = open(Box::new(BufReader::new(input)), name).map_err(fail)?;
        let (place, stamps) = (
            Place {
                file: self.files.len(),
                line: 1,
            },
            Stamps::new(relative),
        );
        self.sources.push(Source {
            input,
            buffer: vec![0; BUFFER],
            unread: 0..0,
            ended: false,
            place,
            last_end: 0,
            stamps,
            after_error: false,
            head: None,
            follows: None,
            exhausted: false,
        });
        self.files.push(name.into());
        let numbered: Vec<_> = self.files.iter().map(|name| recorded(name)).collect();
        for (source, own) in self.sources.iter_mut().zip(&numbered) {
            let earlier = |&other: &usize| {
                numbered[other]
                    .zip(*own)
                    .is_some_and(|(other, own)| other.0 == own.0 && other.1 < own.1)
            };
            source.follows = (0..numbered.len())
                .filter(earlier)
                .max_by_key(|&other| numbered[other]);
        }
        Ok(())
    }

    /// The next frame. `waiting` is called before each read that may block.
    pub fn next(&mut self, waiting: &mut impl FnMut()) -> Result<Option<Entry>, Error> {
        if self.sources.len() == 1 {
            return self.advance(0, waiting);
        }
        while let Some(index) = self.sources.iter().position(|source| self.is_due(source)) {
            let head = self.advance(index, waiting)?;
            (self.sources[index].head, self.sources[index].exhausted) = (head, head.is_none());
        }
        let heads = self
            .sources
            .iter_mut()
            .map(|source| &mut source.head)
            .filter(|head| head.is_some());
        Ok(heads
            .min_by_key(|head| head.and_then(|entry| entry.time))
            .and_then(Option::take))
    }

    /// A board's clock may step between two of its files, so those go by their numbers.
    fn is_due(&self, source: &Source<'_>) -> bool {
        source.head.is_none()
            && !source.exhausted
            && source
                .follows
                .is_none_or(|before| self.sources[before].exhausted)
    }

    /// A place as people name it.
    pub fn name(&self, place: Place) -> String {
        format!("{}:{}", self.files[place.file], place.line)
    }

    fn advance(
        &mut self,
        index: usize,
        waiting: &mut impl FnMut(),
    ) -> Result<Option<Entry>, Error> {
        let (source, file, mut dropped) = (&mut self.sources[index], &self.files[index], 0u32);
        let others = self.remarks.others;
        loop {
            let (range, place, end) = match source.line(waiting) {
                Ok(Some(line)) => line,
                Ok(None) => return Ok(None),
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::UnexpectedEof | ErrorKind::InvalidInput | ErrorKind::InvalidData
                    ) =>
                {
                    self.remarks.note(format!(
                        "{file}: the packed data is cut short or damaged after line {}",
                        source.place.line - 1
                    ));
                    source.ended = true;
                    continue;
                }
                Err(error) => {
                    return Err(Error {
                        file: file.clone(),
                        message: format!("cannot read it: {error}"),
                    });
                }
            };
            if end == Some(0) && range.is_empty() {
                self.remarks.note(format!(
                    "{file}: part of it is zero bytes, as after a power cut"
                ));
            }
            let length = strip_colours(&mut source.buffer[range.clone()]);
            let text = &source.buffer[range.start..range.start + length];
            // `-e` explains an error frame in indented lines, which may repeat it.
            if text.trim_ascii().is_empty() || (source.after_error && text[0] == b'\t') {
                continue;
            }
            match frame::parse(text) {
                Line::Frame(stamp, interface, frame, sized) => {
                    let unfinished = !sized
                        && end.is_none_or(|end| end == 0)
                        && (frame.form == FrameForm::Fd || frame.data().len() < 8);
                    if unfinished && !frame.extended && self.ours.contains(&frame.id) {
                        self.remarks.other(place, text);
                        continue;
                    } else if unfinished {
                        self.remarks.note(format!(
                            "{file}:{}: the line has no end, so its frame may be cut short",
                            place.line
                        ));
                    }
                    let interface = intern(&mut self.interfaces, interface);
                    source.after_error = frame.form == FrameForm::Error;
                    let time = stamp.and_then(|stamp| source.time(stamp));
                    if stamp.is_some() && time.is_none() {
                        let advice = "say which with --relative times (candump -tz) or --relative gaps (candump -td)";
                        self.remarks.note(format!(
                            "{file}: its first timestamps could be times or gaps; {advice}"
                        ));
                    }
                    let dropped = dropped.saturating_add(crate::errors::dropped(&frame));
                    let after_damage = self.remarks.others > others;
                    return Ok(Some(Entry {
                        place,
                        time,
                        interface,
                        frame,
                        dropped,
                        after_damage,
                    }));
                }
                Line::Dropped(count) => dropped = dropped.saturating_add(count),
                Line::Other => self.remarks.other(place, text),
            }
        }
    }
}

impl Source<'_> {
    fn line(&mut self, waiting: &mut impl FnMut()) -> io::Result<Option<Piece>> {
        loop {
            let (start, unread) = (self.unread.start, &self.buffer[self.unread.clone()]);
            let found = memchr::memchr3(b'\n', b'\r', 0, unread);
            if let Some(length) = found.or((unread.len() == BUFFER
                || (self.ended && !unread.is_empty()))
            .then_some(unread.len()))
            {
                let (place, end) = (self.place, found.map(|at| unread[at]));
                let run = if end == Some(0) && length == 0 {
                    unread.iter().take_while(|&&byte| byte == 0).count()
                } else {
                    1
                };
                let second_half = length == 0 && end == Some(b'\n') && self.last_end == b'\r';
                self.place.line += u64::from(matches!(end, Some(b'\n' | b'\r')) && !second_half);
                self.unread.start += length + found.map_or(0, |_| run);
                self.last_end = end.unwrap_or(0);
                return Ok(Some((start..start + length, place, end)));
            } else if self.ended {
                return Ok(None);
            }
            self.buffer.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
            waiting();
            match self.input.read(&mut self.buffer[self.unread.end..]) {
                Ok(count) => (self.unread.end, self.ended) = (self.unread.end + count, count == 0),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// If it is not yet known what relative stamps are, the lines that have already been read in may tell.
    fn time(&mut self, stamp: frame::Stamp) -> Option<i64> {
        if stamp.relative && self.stamps.meaning.is_none() {
            let (mut ahead, mut rest) = (self.stamps, self.buffer[self.unread.clone()].to_vec());
            let length = strip_colours(&mut rest);
            let later = rest[..length]
                .split(|byte| b"\r\n".contains(byte))
                .filter_map(|text| match frame::parse(text) {
                    Line::Frame(stamp, ..) => stamp,
                    _ => None,
                });
            [stamp]
                .into_iter()
                .chain(later)
                .take(1_000)
                .for_each(|stamp| _ = ahead.time(stamp));
            self.stamps.meaning = ahead.verdict();
        }
        self.stamps.time(stamp)
    }
}

/// The folder and number of a file that `railcan record` has written.
fn recorded(name: &str) -> Option<(&str, u64)> {
    let (folder, number) = name
        .trim_end_matches(".gz")
        .strip_suffix(".log")?
        .rsplit_once("railcan-")?;
    Some((folder, number.parse().ok()?))
}

fn intern(names: &mut Vec<String>, name: &[u8]) -> u8 {
    let known = names
        .iter()
        .position(|known| known.as_bytes() == name)
        .or_else(|| {
            let plain: String = name
                .iter()
                .take(32)
                .map(|&byte| {
                    if byte.is_ascii_graphic() {
                        byte.into()
                    } else {
                        '?'
                    }
                })
                .collect();
            let known = names.iter().position(|known| *known == plain);
            names.extend((known.is_none() && names.len() < INTERFACES).then_some(plain));
            known
        });
    known.unwrap_or(names.len() - 1) as u8
}

/// Removes a terminal's escape sequences in place, and returns the length that is left.
fn strip_colours(text: &mut [u8]) -> usize {
    let Some(first) = memchr::memchr(0x1B, text) else {
        return text.len();
    };
    let (mut kept, mut inside) = (first, false);
    for at in first..text.len() {
        let byte = text[at];
        text[kept] = byte;
        kept += usize::from(!inside && byte != 0x1B);
        inside = byte == 0x1B || (inside && !byte.is_ascii_alphabetic());
    }
    kept
}

/// Unpacks and decodes a log, and refuses other tools' formats.
fn open<'a>(mut input: Box<dyn BufRead + 'a>, name: &str) -> Result<Box<dyn Read + 'a>, String> {
    let unreadable = |error| format!("cannot read it: {error}");
    if input
        .fill_buf()
        .map_err(unreadable)?
        .starts_with(&[0x1F, 0x8B])
    {
        input = Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(input)));
    }
    let mut input = crate::text::utf8(input).map_err(unreadable)?;
    let start = input.fill_buf().map_err(unreadable)?;
    let has = |words: &[u8]| {
        start
            .split(|&byte| byte == b'\n')
            .take(5)
            .any(|line| line.starts_with(words))
    };
    let convert = |what, ending: &str| {
        let named = if name.ends_with(ending) {
            name.to_owned()
        } else {
            format!("FILE{ending}")
        };
        let quoted = named.replace('\'', "'\\''");
        format!(
            "this is a {what}, not a candump log; python-can converts it: python3 -m can.logconvert '{quoted}' converted.log"
        )
    };
    Err(match start {
        [b'L', b'O', b'G', b'G', ..] => convert("Vector BLF file", ".blf"),
        [b'M', b'D', b'F', b' ', ..] => convert("Vector MDF file", ".mf4"),
        _ if has(b"base hex") || has(b"base dec") => convert("Vector ASC file", ".asc"),
        _ if has(b";$FILEVERSION") || has(b";####") => convert("PEAK trace", ".trc"),
        [b'P', b'K', 3, 4, ..]
        | [0xFD, b'7', b'z', ..]
        | [0x28, 0xB5, 0x2F, 0xFD, ..]
        | [b'B', b'Z', b'h', ..] => "it is packed, and not with gzip; unpack it first".into(),
        _ => return Ok(input),
    })
}
