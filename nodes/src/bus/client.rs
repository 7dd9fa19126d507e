//! A bus reached through a socketcand server.

use std::task::Context;

use railcan_protocol::wire::Frame;

use super::socketcand::{self, Message};
use crate::tcp::{Connection, Event};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Greeting,
    Opening,
    Switching,
    Raw,
}

pub(super) struct Client {
    connection: Connection,
    open: String,
    phase: Phase,
    message: Vec<u8>,
    warned: bool,
}

impl Client {
    pub fn new(address: &str, channel: &str) -> Result<Self, String> {
        let connection = Connection::new(
            format!("the bus at {address} (`railcan bus` serves one)"),
            address,
            b'>',
        )?;
        let open = format!("< open {channel} >");
        Ok(Self {
            connection,
            open,
            phase: Phase::Greeting,
            message: Vec::new(),
            warned: false,
        })
    }

    pub fn poll(&mut self, cx: &mut Context<'_>, mut take: impl FnMut(Frame)) {
        let before = self.phase;
        self.connection.poll(cx, |event| {
            let Event::Message(bytes) = event else {
                return self.phase = Phase::Greeting;
            };
            match (socketcand::parse(bytes), self.phase) {
                (Some(Message::Frame(frame)), _) => take(frame),
                (Some(Message::Hi), _) => self.phase = Phase::Opening,
                (Some(Message::Ok), Phase::Opening) => self.phase = Phase::Switching,
                (Some(Message::Ok), Phase::Switching) => self.phase = Phase::Raw,
                _ if std::mem::replace(&mut self.warned, true) => {}
                _ => tracing::warn!("the bus's server said: {}", bytes.escape_ascii()),
            }
        });
        match self.phase {
            phase if phase == before => {}
            Phase::Opening => _ = self.connection.send(self.open.as_bytes()),
            Phase::Switching => _ = self.connection.send(b"< rawmode >"),
            Phase::Greeting | Phase::Raw => {}
        }
    }

    pub fn send(&mut self, frame: Frame) -> bool {
        self.message.clear();
        socketcand::write_send(&mut self.message, &frame);
        self.phase == Phase::Raw && self.connection.send(&self.message)
    }
}
