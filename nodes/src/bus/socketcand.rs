//! The messages of socketcand's raw mode.

use std::io::Write;
use std::time::Duration;

use embedded_can::{ExtendedId, Frame as _, Id, StandardId};
use railcan_protocol::wire::Frame;

/// What a client or a server says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Utterance<'a> {
    /// The server's greeting.
    Hi,
    /// The server agrees.
    Ok,
    /// The client picks a bus.
    Open(&'a str),
    /// The client asks for every frame.
    RawMode,
    /// A test of the connection, which the server sends back.
    Echo,
    /// A frame from the client.
    Send(Frame),
    /// A frame from the server.
    Frame(Frame),
}

/// Reads one message, from its `<` to its `>`.
pub fn parse(bytes: &[u8]) -> Option<Utterance<'_>> {
    let text = std::str::from_utf8(bytes)
        .ok()?
        .trim()
        .strip_prefix('<')?
        .strip_suffix('>')?;
    let mut words = text.split_ascii_whitespace();
    let message = match words.next()? {
        "hi" => Utterance::Hi,
        "ok" => Utterance::Ok,
        "rawmode" => Utterance::RawMode,
        "echo" => Utterance::Echo,
        "open" => Utterance::Open(words.next()?),
        "send" => {
            let id = id(words.next()?)?;
            let length = usize::from_str_radix(words.next()?, 16).ok()?;
            let frame = frame(id, words.by_ref().map(str::as_bytes))?;
            if frame.dlc() != length {
                return None;
            }
            Utterance::Send(frame)
        }
        "frame" => {
            let id = id(words.next()?)?;
            let _time = words.next()?;
            Utterance::Frame(frame(
                id,
                words.by_ref().flat_map(|word| word.as_bytes().chunks(2)),
            )?)
        }
        _ => return None,
    };
    words.next().is_none().then_some(message)
}

/// Only its eight digits make an identifier extended, never its value.
fn id(digits: &str) -> Option<Id> {
    let number = u32::from_str_radix(digits, 16).ok()?;
    Some(match digits.len() {
        8 => ExtendedId::new(number)?.into(),
        _ => StandardId::new(number.try_into().ok()?)?.into(),
    })
}

fn frame<'a>(id: Id, bytes: impl Iterator<Item = &'a [u8]>) -> Option<Frame> {
    let mut data = [0; 8];
    let mut length = 0;
    for digits in bytes {
        *data.get_mut(length)? = u8::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()?;
        length += 1;
    }
    Frame::new(id, &data[..length])
}

/// Appends a client's message for `frame`.
pub fn write_send(out: &mut Vec<u8>, frame: &Frame) {
    out.extend(b"< send ");
    write_id(out, frame);
    out.extend([b' ', b'0' + frame.data().len() as u8]);
    for &byte in frame.data() {
        out.push(b' ');
        write_hex(out, &[byte]);
    }
    out.extend(b" >");
}

/// Appends a server's message for `frame`, at a time since 1970.
pub fn write_frame(out: &mut Vec<u8>, frame: &Frame, time: Duration) {
    out.extend(b"< frame ");
    write_id(out, frame);
    write!(out, " {}.{:06} ", time.as_secs(), time.subsec_micros()).ok();
    write_hex(out, frame.data());
    out.extend(b" >");
}

/// Appends an identifier as can-utils writes it: three digits, or eight if it is extended.
fn write_id(out: &mut Vec<u8>, frame: &Frame) {
    write!(
        out,
        "{:01$X}",
        frame.raw_id(),
        if frame.is_extended() { 8 } else { 3 }
    )
    .ok();
}

/// Appends two hex digits for each byte.
pub fn write_hex(out: &mut Vec<u8>, bytes: &[u8]) {
    for byte in bytes {
        out.extend_from_slice(
            &[byte >> 4, byte & 15].map(|digit| b"0123456789ABCDEF"[usize::from(digit)]),
        );
    }
}
