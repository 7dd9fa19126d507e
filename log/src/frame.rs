//! One line of a log, in any form that candump prints.

use railcan_protocol::words;

const ERROR_FLAG: u32 = 0x2000_0000;

words! {
    /// The kinds of CAN frame.
    FrameForm {
        /// A classic data frame.
        Data = "data",
        /// A remote request.
        Remote = "remote",
        /// A CAN FD frame.
        Fd = "fd",
        /// A controller's report of an error.
        Error = "error",
    }
}

/// Any CAN frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    /// Its identifier; for an error frame, its classes of error with the error flag.
    pub id: u32,
    /// Whether the identifier has 29 bits.
    pub extended: bool,
    /// Its kind.
    pub form: FrameForm,
    length: u8,
    bytes: [u8; 64],
}

impl Frame {
    /// Its data.
    pub fn data(&self) -> &[u8] {
        &self.bytes[..self.length.into()]
    }

    fn new(digits: &[u8], extended: bool) -> Option<Self> {
        let id = digits
            .iter()
            .try_fold(0u32, |id, &digit| Some(id << 4 | u32::from(hex(digit)?)))?;
        let form = if id & ERROR_FLAG == 0 {
            FrameForm::Data
        } else {
            FrameForm::Error
        };
        let fits =
            (1..=8).contains(&digits.len()) && id < if extended { ERROR_FLAG << 1 } else { 0x800 };
        fits.then_some(Self {
            id,
            extended: extended && form == FrameForm::Data,
            form,
            length: 0,
            bytes: [0; 64],
        })
    }

    fn push(&mut self, byte: u8) -> Option<()> {
        *self
            .bytes
            .get_mut(usize::from(self.length))
            .filter(|_| self.length < 8 || self.form == FrameForm::Fd)? = byte;
        self.length += 1;
        Some(())
    }
}

/// A line's timestamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    /// Its value in microseconds.
    pub micros: i64,
    /// It is written as both `-tz` and `-td` write theirs, so it may be a time or a gap.
    pub relative: bool,
}

/// What a line holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line<'a> {
    /// A frame, with its timestamp and interface, and whether the line says how long the frame is.
    Frame(Option<Stamp>, &'a [u8], Frame, bool),
    /// The capture lost this many frames here.
    Dropped(u32),
    /// Something else.
    Other,
}

/// By table, since a branch between letters and figures cannot be predicted.
fn hex(digit: u8) -> Option<u8> {
    const VALUES: [u8; 256] = {
        let (mut values, mut value) = ([u8::MAX; _], 0);
        while value < 16 {
            values[b"0123456789abcdef"[value] as usize] = value as u8;
            values[b"0123456789ABCDEF"[value] as usize] = value as u8;
            value += 1;
        }
        values
    };
    Some(VALUES[usize::from(digit)]).filter(|&value| value < 16)
}

fn byte(digits: &[u8]) -> Option<u8> {
    match *digits {
        [high, low] => Some(hex(high)? << 4 | hex(low)?),
        [_, _, _, _, _, _, _, _] => digits.iter().try_fold(0, |byte, &bit| {
            Some(byte << 1 | hex(bit).filter(|&bit| bit < 2)?)
        }),
        _ => None,
    }
}

fn number(digits: &[u8]) -> Option<i64> {
    let digit = |digit: u8| digit.is_ascii_digit().then(|| i64::from(digit - b'0'));
    (1..=12).contains(&digits.len()).then(|| {
        digits
            .iter()
            .try_fold(0, |sum, &next| Some(sum * 10 + digit(next)?))
    })?
}

fn split(text: &[u8], at: u8) -> Option<(&[u8], &[u8])> {
    text.iter()
        .position(|&byte| byte == at)
        .map(|place| (&text[..place], &text[place + 1..]))
}

/// Takes the first word off `text`.
fn word<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let rest = text.trim_ascii_start();
    let (word, rest) = rest.split_at(memchr::memchr2(b' ', b'\t', rest).unwrap_or(rest.len()));
    *text = rest;
    word
}

/// Reads a line that has no line end and no colour codes.
#[inline(always)]
pub fn parse(text: &[u8]) -> Line<'_> {
    let text = text.trim_ascii();
    if let Some(mut rest) = text.strip_prefix(b"DROPCOUNT: dropped") {
        return number(word(&mut rest)).map_or(Line::Other, |count| {
            Line::Dropped(count.try_into().unwrap_or(u32::MAX))
        });
    }
    frame_line(text).unwrap_or(Line::Other)
}

#[inline(always)]
fn frame_line(text: &[u8]) -> Option<Line<'_>> {
    let (stamp, mut rest) = match text.strip_prefix(b"(") {
        Some(rest) => {
            let end = memchr::memchr(b')', rest)?;
            (Some(stamp(rest[..end].trim_ascii())?), &rest[end + 1..])
        }
        None => (None, text),
    };
    let first = word(&mut rest);
    if let Some(id) = first
        .strip_prefix(b"<0x")
        .and_then(|id| id.strip_suffix(b">"))
    {
        // A very old candump: no interface, and the width of the identifier only in its digits.
        return Some(Line::Frame(
            stamp,
            b"",
            screen(Frame::new(id, id.len() > 3)?, rest)?,
            true,
        ));
    }
    let mut id = word(&mut rest);
    if let Some((id, data)) = split(id, b'#') {
        let direction = matches!(rest.trim_ascii(), [] | [b'R' | b'T' | b'r' | b't']);
        return (direction && matches!(id.len(), 3 | 8)).then_some(Line::Frame(
            stamp,
            first,
            compact(id, data)?,
            false,
        ));
    }
    if id.eq_ignore_ascii_case(b"RX") || id.eq_ignore_ascii_case(b"TX") {
        id = [(); 3].map(|()| word(&mut rest))[2];
    }
    matches!(id.len(), 3 | 8).then_some(Line::Frame(
        stamp,
        first,
        screen(Frame::new(id, id.len() == 8)?, rest)?,
        true,
    ))
}

/// The log form, after the `#`.
#[inline(always)]
fn compact(id: &[u8], data: &[u8]) -> Option<Frame> {
    let mut frame = Frame::new(id, id.len() == 8)?;
    let data = match data {
        [b'R' | b'r'] | [b'R' | b'r', b'0'..=b'8'] | [b'R' | b'r', b'8', b'_', _] => {
            return Some(Frame {
                form: FrameForm::Remote,
                ..frame
            });
        }
        [b'#', flags, data @ ..] => {
            frame.form = hex(*flags).map(|_| FrameForm::Fd)?;
            data
        }
        [data @ .., b'_', code] if data.len() == 16 && hex(*code)? > 8 => data,
        data => data,
    };
    let (pairs, []) = data.as_chunks() else {
        return None;
    };
    let room = if frame.form == FrameForm::Fd {
        &mut frame.bytes[..]
    } else {
        &mut frame.bytes[..8]
    };
    for (byte, &[high, low]) in room.get_mut(..pairs.len())?.iter_mut().zip(pairs) {
        *byte = hex(high)? << 4 | hex(low)?;
    }
    Some(Frame {
        length: pairs.len() as u8,
        ..frame
    })
}

/// The screen form, from the length on. Only as many bytes are read as that says, whatever follows.
fn screen(mut frame: Frame, mut rest: &[u8]) -> Option<Frame> {
    let length = match word(&mut rest) {
        [b'[', digit, b']'] => number(&[*digit])?,
        [b'{', code, b'}'] => hex(*code)?.min(8).into(),
        [b'[', digits @ .., b']'] if digits.len() == 2 => {
            frame.form = FrameForm::Fd;
            number(digits)?
        }
        _ => return None,
    };
    if rest.trim_ascii().eq_ignore_ascii_case(b"remote request") {
        return Some(Frame {
            form: FrameForm::Remote,
            ..frame
        });
    }
    while i64::from(frame.length) < length {
        // `-S` prints the bytes last first, joined by backticks.
        word(&mut rest)
            .rsplit(|&mark| mark == b'`')
            .try_for_each(|digits| frame.push(byte(digits)?))?;
    }
    let rest = rest.trim_ascii();
    let ends = matches!(rest, [] | [b'\'' | b'`', ..]) || rest.eq_ignore_ascii_case(b"ERRORFRAME");
    (ends && i64::from(frame.length) == length).then_some(frame)
}

/// Seconds with any number of decimals, or a date and time, whose zone is not known and is taken as UTC.
fn stamp(text: &[u8]) -> Option<Stamp> {
    let (whole, fraction) = split(text, b'.').unwrap_or((text, b"0"));
    let micros = match number(fraction)? {
        micros if fraction.len() == 6 => micros,
        other => other * 1_000_000 / 10i64.pow(fraction.len() as u32),
    };
    let seconds = match number(whole) {
        Some(seconds) => seconds,
        None => {
            let (date, time) = split(whole, b' ')?;
            let three = |text: &[u8], mark| {
                let (first, (second, third)) = split(text, mark)
                    .and_then(|(first, rest)| Some((first, split(rest, mark)?)))?;
                Some([number(first)?, number(second)?, number(third)?])
                    .filter(|parts| parts.iter().all(|&part| part < 10_000))
            };
            let ([year, month, day], [hour, minute, second]) =
                (three(date, b'-')?, three(time, b':')?);
            // With March as the first month, the leap day is the year's last.
            let (year, month) = if month > 2 {
                (year, month - 3)
            } else {
                (year - 1, month + 9)
            };
            let days =
                year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day
                    - 719_469;
            ((days * 24 + hour) * 60 + minute) * 60 + second
        }
    };
    Some(Stamp {
        micros: seconds * 1_000_000 + micros,
        relative: matches!(whole, [b'0', _, _]),
    })
}
