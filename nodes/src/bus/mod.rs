//! The buses that a node can be on: SocketCAN, and the socketcand protocol over TCP.

mod can;
mod client;
pub mod server;
pub mod socketcand;

use std::task::Context;

use railcan_protocol::wire::Frame;
use railcan_site::Endpoint;
use railcan_site::file::Bitrate;

/// Says why a bus cannot be used now, with the command that mends it.
pub fn check(endpoint: &Endpoint, bitrate: Bitrate) -> Result<(), String> {
    match endpoint {
        Endpoint::Interface(name) => match can::open(name, None) {
            Ok(_) => Ok(()),
            Err(error) => Err(can::remedy(name, bitrate, &error)),
        },
        Endpoint::Server { .. } => Ok(()),
    }
}

/// A bus. No call on it waits, and it outlasts its interface or server going away.
pub struct Bus(Backend);

enum Backend {
    Can(can::Interface),
    Server(client::BusClient),
}

impl Bus {
    /// Joins a bus, within a tokio runtime. If `only` is given, the kernel passes no other
    /// identifiers.
    pub fn open(
        endpoint: &Endpoint,
        bitrate: Bitrate,
        only: Option<Vec<u16>>,
    ) -> Result<Self, String> {
        Ok(Self(match endpoint {
            Endpoint::Interface(name) => Backend::Can(can::Interface::new(name, bitrate, only)),
            Endpoint::Server { address, channel } => {
                Backend::Server(client::BusClient::new(address, channel)?)
            }
        }))
    }

    /// Hands `take` the frames that have come, and has the task woken when there are more.
    pub fn poll(&mut self, cx: &mut Context<'_>, take: impl FnMut(Frame)) {
        match &mut self.0 {
            Backend::Can(interface) => interface.poll(cx, take),
            Backend::Server(client) => client.poll(cx, take),
        }
    }

    /// Queues a frame, and says whether there was room.
    pub fn send(&mut self, frame: Frame) -> bool {
        match &mut self.0 {
            Backend::Can(interface) => interface.send(frame),
            Backend::Server(client) => client.send(frame),
        }
    }
}
