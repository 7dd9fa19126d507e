//! From a file's bytes to its text.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::MultiGzDecoder;

use crate::text;

const GZIP_START: &[u8] = b"\x1F\x8B";
/// How zip, xz, Zstandard and bzip2 files start.
const OTHER_PACKED_STARTS: [&[u8]; 4] = [b"PK\x03\x04", b"\xFD7z", b"\x28\xB5\x2F\xFD", b"BZh"];
/// Other tools' text formats name themselves within this many lines.
const HEADER_LINES: usize = 5;

/// Unpacks and decodes a log, or says why it cannot be read.
pub(super) fn open<'a>(input: impl Read + 'a, name: &str) -> Result<Box<dyn Read + 'a>, String> {
    let mut input: Box<dyn BufRead + 'a> = Box::new(BufReader::new(input));
    let start = input.fill_buf().map_err(unreadable)?;
    if start.starts_with(GZIP_START) {
        input = Box::new(BufReader::new(MultiGzDecoder::new(input)));
    }
    let mut input = text::utf8(input).map_err(unreadable)?;
    let start = input.fill_buf().map_err(unreadable)?;
    if let Some(format) = OtherFormat::of(start) {
        return Err(format.advice(name));
    }
    if OTHER_PACKED_STARTS
        .iter()
        .any(|mark| start.starts_with(mark))
    {
        return Err("it is packed, and not with gzip; unpack it first".into());
    }
    Ok(input)
}

/// The message for a failed read.
pub(super) fn unreadable(error: io::Error) -> String {
    format!("cannot read it: {error}")
}

/// The format of another tool's logs.
struct OtherFormat {
    title: &'static str,
    extension: &'static str,
}

impl OtherFormat {
    fn of(start: &[u8]) -> Option<Self> {
        let has_line = |words: &[u8]| {
            let mut header = start.split(|&byte| byte == b'\n').take(HEADER_LINES);
            header.any(|line| line.starts_with(words))
        };
        let format = |title, extension| Some(Self { title, extension });
        if start.starts_with(b"LOGG") {
            format("Vector BLF file", ".blf")
        } else if start.starts_with(b"MDF ") {
            format("Vector MDF file", ".mf4")
        } else if has_line(b"base hex") || has_line(b"base dec") {
            format("Vector ASC file", ".asc")
        } else if has_line(b";$FILEVERSION") || has_line(b";####") {
            format("PEAK trace", ".trc")
        } else {
            None
        }
    }

    /// The command that converts the file.
    fn advice(&self, name: &str) -> String {
        let Self { title, extension } = self;
        // python-can goes by the extension, so a file without the right one has to be renamed.
        let quoted_name = if name.ends_with(extension) {
            name.replace('\'', "'\\''")
        } else {
            format!("FILE{extension}")
        };
        format!(
            "this is a {title}, not a candump log; python-can converts it: \
             python3 -m can.logconvert '{quoted_name}' converted.log"
        )
    }
}
