//! A bus reached through a socketcand server.

use std::task::Context;

use railcan_protocol::wire::Frame;

use super::socketcand::{self, Utterance};
use crate::tcp::{Connection, ConnectionEvent};

/// How far the opening of a connection has come. A new connection starts it again.
///
/// ```text
/// Greeting --hi--> Opening --ok--> Switching --ok--> Raw
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
enum Handshake {
    Greeting,
    Opening,
    Switching,
    Raw,
}

pub(super) struct BusClient {
    connection: Connection,
    open: String,
    handshake: Handshake,
    message: Vec<u8>,
    warned: bool,
}

impl BusClient {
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
            handshake: Handshake::Greeting,
            message: Vec::new(),
            warned: false,
        })
    }

    pub fn poll(&mut self, cx: &mut Context<'_>, mut take: impl FnMut(Frame)) {
        let before = self.handshake;
        self.connection.poll(cx, |event| {
            let ConnectionEvent::Message(bytes) = event else {
                self.handshake = Handshake::Greeting;
                return;
            };
            match (socketcand::parse(bytes), self.handshake) {
                (Some(Utterance::Frame(frame)), _) => take(frame),
                (Some(Utterance::Hi), _) => self.handshake = Handshake::Opening,
                (Some(Utterance::Ok), Handshake::Opening) => self.handshake = Handshake::Switching,
                (Some(Utterance::Ok), Handshake::Switching) => self.handshake = Handshake::Raw,
                _ if self.warned => {}
                _ => {
                    self.warned = true;
                    tracing::warn!("the bus's server said: {}", bytes.escape_ascii());
                }
            }
        });
        if self.handshake == before {
            return;
        }
        let request = match self.handshake {
            Handshake::Opening => self.open.as_str(),
            Handshake::Switching => "< rawmode >",
            Handshake::Greeting | Handshake::Raw => return,
        };
        self.connection.send(request.as_bytes());
    }

    pub fn send(&mut self, frame: Frame) -> bool {
        self.message.clear();
        socketcand::write_send(&mut self.message, &frame);
        self.handshake == Handshake::Raw && self.connection.send(&self.message)
    }
}
