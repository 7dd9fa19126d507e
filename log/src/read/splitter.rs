//! Cuts a stream into lines, in a buffer of fixed size.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use super::colours::strip_colours;

/// A longer line is cut into pieces of this length, which are no frames.
const BUFFER_BYTES: usize = 64 * 1_024;

/// What ended a line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    LineFeed,
    CarriageReturn,
    /// A zero byte, such as a file system leaves after a power cut.
    Zero,
    /// The stream ended, or the buffer was full.
    Missing,
}

impl Ending {
    /// Whether the writer is known to have finished the line.
    pub fn is_proper(self) -> bool {
        matches!(self, Self::LineFeed | Self::CarriageReturn)
    }
}

/// A line in the buffer. It is valid until the next is asked for.
pub(super) struct Piece {
    bytes: Range<usize>,
    /// Its number in the file, counted from 1.
    pub number: u64,
    pub ending: Ending,
}

impl Piece {
    pub fn is_run_of_zeros(&self) -> bool {
        self.ending == Ending::Zero && self.bytes.is_empty()
    }
}

pub(super) struct Splitter<'a> {
    input: Box<dyn Read + 'a>,
    input_ended: bool,
    buffer: Vec<u8>,
    /// The part of the buffer that has not been handed out.
    unread: Range<usize>,
    complete_lines: u64,
    last_ending: Ending,
}

impl<'a> Splitter<'a> {
    pub fn new(input: Box<dyn Read + 'a>) -> Self {
        Self {
            input,
            input_ended: false,
            buffer: vec![0; BUFFER_BYTES],
            unread: 0..0,
            complete_lines: 0,
            last_ending: Ending::Missing,
        }
    }

    pub fn complete_lines(&self) -> u64 {
        self.complete_lines
    }

    /// What has been read in beyond the last line.
    pub fn unread(&self) -> &[u8] {
        &self.buffer[self.unread.clone()]
    }

    /// Removes a line's colours, and returns the rest of it.
    pub fn plain_text(&mut self, piece: &Piece) -> &[u8] {
        strip_colours(&mut self.buffer[piece.bytes.clone()])
    }

    /// Reads no more. What is in the buffer is still handed out.
    pub fn abandon_input(&mut self) {
        self.input_ended = true;
    }

    /// The next line. `waiting` is called before each read that may block.
    pub fn next(&mut self, waiting: &mut impl FnMut()) -> io::Result<Option<Piece>> {
        loop {
            let unread = self.unread();
            if let Some(length) = memchr::memchr3(b'\n', b'\r', 0, unread) {
                let ending = match unread[length] {
                    b'\n' => Ending::LineFeed,
                    b'\r' => Ending::CarriageReturn,
                    _ => Ending::Zero,
                };
                return Ok(Some(self.take(length, ending)));
            }
            if unread.len() == BUFFER_BYTES || (self.input_ended && !unread.is_empty()) {
                return Ok(Some(self.take(unread.len(), Ending::Missing)));
            }
            if self.input_ended {
                return Ok(None);
            }
            waiting();
            self.refill()?;
        }
    }

    /// Hands out the next `length` bytes, and steps over what ends them.
    #[inline]
    fn take(&mut self, length: usize, ending: Ending) -> Piece {
        let piece = Piece {
            bytes: self.unread.start..self.unread.start + length,
            number: self.complete_lines + 1,
            ending,
        };
        let ending_length = if piece.is_run_of_zeros() {
            self.unread().iter().take_while(|&&byte| byte == 0).count()
        } else if ending == Ending::Missing {
            0
        } else {
            1
        };
        self.unread.start += length + ending_length;

        // Windows ends a line with two bytes, which must count once.
        let second_half =
            length == 0 && ending == Ending::LineFeed && self.last_ending == Ending::CarriageReturn;
        if ending.is_proper() && !second_half {
            self.complete_lines += 1;
        }
        self.last_ending = ending;
        piece
    }

    fn refill(&mut self) -> io::Result<()> {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        match self.input.read(&mut self.buffer[self.unread.end..]) {
            Ok(0) => self.input_ended = true,
            Ok(count) => self.unread.end += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}
