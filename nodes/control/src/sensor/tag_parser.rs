//! Tag numbers from a serial RFID reader, which sends one of two forms.
//!
//! - A **frame** is STX, ten hex digits, two of XOR checksum, and ETX, as an RDM6300 sends.
//! - A **line** is up to 32 hex digits and a line end.

const STX: u8 = 2;
const ETX: u8 = 3;
/// The digits in a frame, with its checksum.
const FRAME_DIGITS: u8 = 12;
/// The bits of the tag in a frame.
const FRAMED_BITS: u32 = 40;
const MOST_DIGITS: u8 = 32;

/// The tag that a reader means by sending this text as a line.
pub fn parse_tag(text: &str) -> Option<u128> {
    let mut parser = TagParser::default();
    let mut bytes = text.bytes().chain([b'\n']);
    bytes.find_map(|byte| parser.push(byte))
}

/// All twelve digits of the frame that carries a tag, if a frame can.
pub fn with_checksum(number: u128) -> Option<u128> {
    (number >> FRAMED_BITS == 0).then(|| number << 8 | u128::from(checksum(number)))
}

fn checksum(number: u128) -> u8 {
    let bytes = number.to_le_bytes();
    bytes.into_iter().fold(0, |sum, byte| sum ^ byte)
}

/// The hex digits that have come so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Digits {
    number: u128,
    count: u8,
}

impl Digits {
    /// These digits and one more byte, unless that cannot be part of a number.
    fn and(self, byte: u8) -> Option<Self> {
        let is_separator = matches!(byte, b' ' | b':' | b'-');
        let ends_0x = matches!(byte, b'x' | b'X') && self.count == 1 && self.number == 0;
        if is_separator {
            return Some(self);
        }
        if ends_0x {
            return Some(Self::default());
        }
        let digit = char::from(byte).to_digit(16)?;
        if self.count == MOST_DIGITS {
            return None;
        }
        Some(Self {
            number: self.number << 4 | u128::from(digit),
            count: self.count + 1,
        })
    }

    /// The number without its last byte, if that is the checksum of a whole frame.
    fn checked(self) -> Option<u128> {
        (self.count == FRAME_DIGITS && checksum(self.number) == 0).then_some(self.number >> 8)
    }
}

/// A parser for one reader's bytes.
///
/// | State | STX | ETX | Line end | Part of a number | Anything else |
/// |---|---|---|---|---|---|
/// | `InLine` | `InFrame` | starts over | gives its tag | stays | `Garbled` |
/// | `InFrame` | `InFrame` | gives its tag | stays if whole; else starts over | stays | `Garbled` |
/// | `Garbled` | `InFrame` | starts over | starts over | stays | stays |
#[derive(Clone, Copy, Debug)]
pub enum TagParser {
    /// Within a line, or before anything.
    InLine(Digits),
    /// Within a frame.
    InFrame(Digits),
    /// Within something that is no tag.
    Garbled,
}

impl Default for TagParser {
    fn default() -> Self {
        Self::InLine(Digits::default())
    }
}

impl TagParser {
    /// Takes a byte, and returns the tag that it completes. Anything garbled is no tag.
    pub fn push(&mut self, byte: u8) -> Option<u128> {
        let tag = match (*self, byte) {
            (Self::InFrame(digits), ETX) => digits.checked(),
            (Self::InLine(digits), b'\r' | b'\n') if digits.count > 0 => Some(digits.number),
            _ => None,
        };
        *self = self.next(byte);
        tag
    }

    fn next(self, byte: u8) -> Self {
        match (self, byte) {
            (_, STX) => Self::InFrame(Digits::default()),
            // Some readers put a line end before the ETX.
            (Self::InFrame(digits), b'\r' | b'\n') if digits.count == FRAME_DIGITS => self,
            (_, ETX | b'\r' | b'\n') => Self::default(),
            (Self::InLine(digits), _) => digits.and(byte).map_or(Self::Garbled, Self::InLine),
            (Self::InFrame(digits), _) => digits.and(byte).map_or(Self::Garbled, Self::InFrame),
            (Self::Garbled, _) => Self::Garbled,
        }
    }
}
