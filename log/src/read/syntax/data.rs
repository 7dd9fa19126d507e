//! What follows a frame's identifier. Each form takes the empty frame, and returns it filled.

use super::scan::{decimal, hex_byte, hex_digit, take_word};
use crate::frame::{CLASSIC_BYTES, FrameForm, LoggedFrame};

/// The log form, after the `#`.
#[inline(always)]
pub(super) fn log_form(mut frame: LoggedFrame, text: &[u8]) -> Option<LoggedFrame> {
    let digits = match text {
        [b'R' | b'r'] | [b'R' | b'r', b'0'..=b'8'] | [b'R' | b'r', b'8', b'_', _] => {
            frame.form = FrameForm::Remote;
            return Some(frame);
        }
        [b'#', flags, digits @ ..] => {
            // The flags must be a digit, but nothing here depends on them.
            hex_digit(*flags)?;
            frame.form = FrameForm::Fd;
            digits
        }
        // A full classic frame may have a length code above 8, which `candump -8` appends.
        [digits @ .., b'_', code]
            if digits.len() == 2 * CLASSIC_BYTES
                && usize::from(hex_digit(*code)?) > CLASSIC_BYTES =>
        {
            digits
        }
        digits => digits,
    };
    let (pairs, []) = digits.as_chunks() else {
        return None;
    };
    for (byte, &[high, low]) in frame.grow(pairs.len())?.iter_mut().zip(pairs) {
        *byte = hex_byte(high, low)?;
    }
    Some(frame)
}

/// The screen form, from the length on. Only as many bytes are read as that says, since the text
/// that `candump -a` appends may look like more.
pub(super) fn screen_form(mut frame: LoggedFrame, mut rest: &[u8]) -> Option<LoggedFrame> {
    let length = match take_word(&mut rest) {
        [b'[', digit, b']'] => decimal(&[*digit])? as usize,
        [b'{', code, b'}'] => usize::from(hex_digit(*code)?).min(CLASSIC_BYTES),
        [b'[', tens, ones, b']'] => {
            frame.form = FrameForm::Fd;
            decimal(&[*tens, *ones])? as usize
        }
        _ => return None,
    };
    if rest.trim_ascii().eq_ignore_ascii_case(b"remote request") {
        frame.form = FrameForm::Remote;
        return Some(frame);
    }
    while frame.data().len() < length {
        // `candump -S` prints the bytes last first, joined by backticks.
        for digits in take_word(&mut rest).rsplit(|&mark| mark == b'`') {
            frame.grow(1)?[0] = screen_byte(digits)?;
        }
    }
    let rest = rest.trim_ascii();
    let ends_well =
        matches!(rest, [] | [b'\'' | b'`', ..]) || rest.eq_ignore_ascii_case(b"ERRORFRAME");
    (ends_well && frame.data().len() == length).then_some(frame)
}

/// A byte in hexadecimal or, from `candump -i`, in binary.
fn screen_byte(digits: &[u8]) -> Option<u8> {
    if let [high, low] = *digits {
        return hex_byte(high, low);
    }
    if digits.len() != u8::BITS as usize {
        return None;
    }
    digits.iter().try_fold(0, |byte, digit| match digit {
        b'0' => Some(byte << 1),
        b'1' => Some(byte << 1 | 1),
        _ => None,
    })
}
