//! One line of a log, in any form that candump prints.
//!
//! | Form | Example |
//! |---|---|
//! | Log (`-L`) | `(1700000000.250000) can0 2A5#0B27FE` |
//! | Screen | `(1700000000.250000)  can0  2A5   [3]  0B 27 FE` |
//! | Very old | `(1700000000.250000) <0x2a5> [3] 0b 27 fe` |
//! | Lost frames (`-d`) | `DROPCOUNT: dropped 3 CAN frames on 'can0' socket` |
//!
//! The way of the log form is inlined, so that a frame is not copied from step to step.

mod data;
mod scan;
mod stamp;

pub(super) use self::stamp::Stamp;

use self::data::{log_form, screen_form};
use self::scan::{decimal, hex_digit, split_once, take_word};
use crate::frame::LoggedFrame;

const STANDARD_ID_DIGITS: usize = 3;
const EXTENDED_ID_DIGITS: usize = 8;

/// What a line holds.
pub(super) enum LineContent<'a> {
    Frame(WrittenFrame<'a>),
    /// The capture lost this many frames here.
    Dropped(u32),
    Other,
}

/// A frame as its line gives it.
pub(super) struct WrittenFrame<'a> {
    pub stamp: Option<Stamp>,
    pub interface: &'a [u8],
    pub frame: LoggedFrame,
    /// The line says how long the frame is, so it cannot have lost bytes unnoticed.
    pub states_length: bool,
}

/// Reads a line that has no line end and no colour codes.
#[inline(always)]
pub(super) fn parse(text: &[u8]) -> LineContent<'_> {
    let text = text.trim_ascii();
    if let Some(mut rest) = text.strip_prefix(b"DROPCOUNT: dropped") {
        return match decimal(take_word(&mut rest)) {
            Some(count) => LineContent::Dropped(count.try_into().unwrap_or(u32::MAX)),
            None => LineContent::Other,
        };
    }
    written_frame(text).map_or(LineContent::Other, LineContent::Frame)
}

#[inline(always)]
fn written_frame(mut rest: &[u8]) -> Option<WrittenFrame<'_>> {
    let mut stamp = None;
    if let Some(inside) = rest.strip_prefix(b"(") {
        let end = memchr::memchr(b')', inside)?;
        stamp = Some(Stamp::parse(inside[..end].trim_ascii())?);
        rest = &inside[end + 1..];
    }

    let first_word = take_word(&mut rest);
    let bracketed = first_word.strip_prefix(b"<0x");
    if let Some(id) = bracketed.and_then(|id| id.strip_suffix(b">")) {
        // A very old candump names no interface, and does not pad identifiers.
        return Some(WrittenFrame {
            stamp,
            interface: b"",
            frame: screen_form(unpadded_id(id)?, rest)?,
            states_length: true,
        });
    }

    let mut second_word = take_word(&mut rest);
    if let Some((id, data)) = split_once(second_word, b'#') {
        // Only a letter for "received" or "transmitted" may follow.
        if !matches!(rest.trim_ascii(), [] | [b'R' | b'T' | b'r' | b't']) {
            return None;
        }
        return Some(WrittenFrame {
            stamp,
            interface: first_word,
            frame: log_form(padded_id(id)?, data)?,
            states_length: false,
        });
    }

    if second_word.eq_ignore_ascii_case(b"RX") || second_word.eq_ignore_ascii_case(b"TX") {
        // `candump -x` puts the direction and two flags before the identifier.
        take_word(&mut rest);
        take_word(&mut rest);
        second_word = take_word(&mut rest);
    }
    Some(WrittenFrame {
        stamp,
        interface: first_word,
        frame: screen_form(padded_id(second_word)?, rest)?,
        states_length: true,
    })
}

/// An empty frame whose identifier is written to the full width of its kind.
#[inline(always)]
fn padded_id(digits: &[u8]) -> Option<LoggedFrame> {
    match digits.len() {
        STANDARD_ID_DIGITS | EXTENDED_ID_DIGITS => unpadded_id(digits),
        _ => None,
    }
}

/// An empty frame whose identifier is extended if it has too many digits for a standard one.
#[inline(always)]
fn unpadded_id(digits: &[u8]) -> Option<LoggedFrame> {
    if !(1..=EXTENDED_ID_DIGITS).contains(&digits.len()) {
        return None;
    }
    let mut id = 0;
    for &digit in digits {
        id = id << 4 | u32::from(hex_digit(digit)?);
    }
    LoggedFrame::empty(id, digits.len() > STANDARD_ID_DIGITS)
}
