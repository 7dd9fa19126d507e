//! Streams of text as people save them.

use std::io::{self, BufRead, BufReader};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

const UTF_8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The same stream as UTF-8 with no byte-order mark.
pub fn utf8<'a>(mut input: Box<dyn BufRead + 'a>) -> io::Result<Box<dyn BufRead + 'a>> {
    // UTF-16 without a mark shows by the zero in every other byte of plain ASCII.
    let encoding = match input.fill_buf()? {
        [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        start => {
            if start.starts_with(UTF_8_MARK) {
                input.consume(UTF_8_MARK.len());
            }
            return Ok(input);
        }
    };
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(Some(encoding))
        .strip_bom(true)
        .build(input);
    Ok(Box::new(BufReader::new(decoder)))
}
