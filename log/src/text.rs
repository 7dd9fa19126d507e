//! Streams of text as people save them.

use std::io::{self, BufRead, BufReader};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// The same stream as UTF-8 with no byte-order mark.
pub fn utf8<'a>(mut input: Box<dyn BufRead + 'a>) -> io::Result<Box<dyn BufRead + 'a>> {
    let encoding = match input.fill_buf()? {
        [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        start => {
            let mark = if start.starts_with(&[0xEF, 0xBB, 0xBF]) {
                3
            } else {
                0
            };
            input.consume(mark);
            return Ok(input);
        }
    };
    Ok(Box::new(BufReader::new(
        DecodeReaderBytesBuilder::new()
            .encoding(Some(encoding))
            .strip_bom(true)
            .build(input),
    )))
}
