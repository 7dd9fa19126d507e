//! The socket between a node and the simulated plant: one line of text for each event.
//!
//! The node sends `node ID`, and then `out HEX` whenever its outputs change. The plant sends
//! inputs as [`write()`] does. Their times are on the monotonic clock, so both ends must be on one
//! machine.

use std::io::Write;
use std::task::Context;

use railcan_control::block::SectionId;
use railcan_control::input::Input;
use railcan_control::pins::{Pin, Pins};
use railcan_control::track::{End, TrackId};
use railcan_protocol::field::Words;
use railcan_protocol::message::Policy;
use railcan_protocol::units::Instant;

use crate::tcp::{Connection, ConnectionEvent};

/// Where `railcan plant` listens unless told otherwise.
pub const DEFAULT_ADDRESS: &str = "127.0.0.1:29537";

/// Appends the line for an input.
pub fn write(out: &mut Vec<u8>, at: Instant, input: Input) {
    let at = at.as_micros();
    match input {
        Input::Levels(levels) => writeln!(out, "{at} levels {:x}", levels.0),
        Input::Edge(pin, level) => {
            writeln!(out, "{at} {} {}", if level { "high" } else { "low" }, pin.0)
        }
        Input::Reader(End::Head, byte) => writeln!(out, "{at} head {byte}"),
        Input::Reader(End::Tail, byte) => writeln!(out, "{at} tail {byte}"),
        Input::Reset(track) => writeln!(out, "{at} reset {}", track.slot()),
        Input::Walked(track) => writeln!(out, "{at} walked {}", track.slot()),
        Input::ResetSection(section) => writeln!(out, "{at} reset-section {}", section.index()),
        Input::WalkedSection(section) => writeln!(out, "{at} walked-section {}", section.index()),
        Input::Policy(policy) => writeln!(out, "{at} policy {policy}"),
    }
    .ok();
}

/// Reads the line for an input.
pub fn parse(line: &[u8]) -> Option<(Instant, Input)> {
    let mut words = std::str::from_utf8(line).ok()?.split_ascii_whitespace();
    let at = words.next()?.parse().ok()?;
    let name = words.next()?;
    let value = words.next()?;
    let input = match name {
        "levels" => Input::Levels(Pins(u128::from_str_radix(value, 16).ok()?)),
        "high" | "low" => Input::Edge(Pin(value.parse().ok()?), name == "high"),
        "head" => Input::Reader(End::Head, value.parse().ok()?),
        "tail" => Input::Reader(End::Tail, value.parse().ok()?),
        "reset" => Input::Reset(TrackId::from_slot(value.parse().ok()?)?),
        "walked" => Input::Walked(TrackId::from_slot(value.parse().ok()?)?),
        "reset-section" => Input::ResetSection(SectionId::from_index(value.parse().ok()?)?),
        "walked-section" => Input::WalkedSection(SectionId::from_index(value.parse().ok()?)?),
        "policy" => Input::Policy(Policy::named(value)?),
        _ => return None,
    };
    Some((Instant::micros(at), input))
}

pub(crate) struct PlantSocket {
    connection: Connection,
    greeting: String,
    driven: Option<Pins>,
    line: Vec<u8>,
}

impl PlantSocket {
    pub fn new(address: &str, id: u8) -> Result<Self, String> {
        let connection = Connection::new(
            format!("the plant at {address} (`railcan plant` serves one)"),
            address,
            b'\n',
        )?;
        Ok(Self {
            connection,
            greeting: format!("node {id}\n"),
            driven: None,
            line: Vec::new(),
        })
    }

    pub fn poll(
        &mut self,
        cx: &mut Context<'_>,
        now: Instant,
        take: &mut impl FnMut(Instant, Input),
    ) {
        let mut opened = false;
        self.connection.poll(cx, |event| match event {
            ConnectionEvent::Opened => opened = true,
            ConnectionEvent::Message(line) => {
                if let Some((at, input)) = parse(line) {
                    take(at.min(now), input);
                }
            }
            // Losing the plant is like having every wire cut.
            ConnectionEvent::Closed => take(now, Input::Levels(Pins::LOW)),
        });
        if opened {
            self.connection.send(self.greeting.as_bytes());
            self.driven = None;
        }
    }

    pub fn drive(&mut self, outputs: Pins) {
        if self.driven != Some(outputs) {
            self.line.clear();
            writeln!(self.line, "out {:x}", outputs.0).ok();
            let sent = self.connection.send(&self.line);
            self.driven = if sent { Some(outputs) } else { None };
        }
    }
}
