//! The buses that a node can be on: SocketCAN, and the socketcand protocol over TCP.

mod can;
mod can_filter;
mod client;
pub mod server;
pub mod socketcand;

use std::task::Context;

use embedded_can::Id;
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
        only: Option<Vec<Id>>,
    ) -> Result<Self, String> {
        Ok(Self(match endpoint {
            Endpoint::Interface(name) => {
                let interface = can::Interface::new(name, bitrate, only);
                Backend::Can(interface.map_err(|error| format!("cannot start a thread: {error}"))?)
            }
            Endpoint::Server { address, channel } => {
                Backend::Server(client::BusClient::new(address, channel)?)
            }
        }))
    }

    /// Replaces the identifiers given to [`Self::open`], if any were. It takes effect shortly.
    pub fn renew_filter(&mut self, only: Vec<Id>) {
        match &mut self.0 {
            Backend::Can(interface) => interface.renew_filter(only),
            // A server passes every frame.
            Backend::Server(_) => {}
        }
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
