//! A bus on which every call blocks.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use anyhow::{Context, Result, ensure};
use embedded_can::{Frame as _, StandardId};
use railcan_nodes::bus::socketcand::{self, Utterance};
use railcan_protocol::wire::Frame;
use railcan_site::Endpoint;
use socketcan::{CanFilter, CanFrame, CanSocket, Socket, SocketOptions};

/// The identifier of the relay's frames, which are the only ones that a port receives.
pub const RELAY_ID: u16 = 0x0F0;
const STANDARD_ID_MASK: u32 = 0x7FF;

pub enum BlockingPort {
    Can(CanSocket),
    Server {
        stream: BufReader<TcpStream>,
        /// Kept from message to message, so that the relay allocates nothing.
        message: Vec<u8>,
    },
}

impl BlockingPort {
    pub fn open(endpoint: &Endpoint) -> Result<Self> {
        match endpoint {
            Endpoint::Interface(name) => {
                let socket = CanSocket::open(name)?;
                socket.set_filters(&[CanFilter::new(RELAY_ID.into(), STANDARD_ID_MASK)])?;
                Ok(Self::Can(socket))
            }
            Endpoint::Server { address, channel } => {
                let mut stream = BufReader::new(TcpStream::connect(address)?);
                stream.get_ref().set_nodelay(true)?;
                // The server greets first, and then answers the request.
                let mut message = Vec::new();
                stream.read_until(b'>', &mut message)?;
                let request = format!("< open {channel} >");
                stream.get_mut().write_all(request.as_bytes())?;
                stream.read_until(b'>', &mut message)?;
                Ok(Self::Server { stream, message })
            }
        }
    }

    /// Asks a server for frames, which a port that only sends does not want.
    pub fn listen(&mut self) -> Result<()> {
        if let Self::Server { stream, .. } = self {
            stream.get_mut().write_all(b"< rawmode >")?;
        }
        Ok(())
    }

    pub fn send(&mut self, id: u16, data: [u8; 8]) -> Result<()> {
        let id = StandardId::new(id).context("not an identifier")?;
        match self {
            Self::Can(socket) => {
                let frame = CanFrame::new(id, &data).context("not a frame")?;
                socket.write_frame(&frame)?;
            }
            Self::Server { stream, message } => {
                let frame = Frame::new(id, &data).context("not a frame")?;
                message.clear();
                socketcand::write_send(message, &frame);
                stream.get_mut().write_all(message)?;
            }
        }
        Ok(())
    }

    /// Waits for the relay's next frame, and returns its first byte.
    pub fn receive(&mut self) -> Result<u8> {
        loop {
            let first_byte = match self {
                Self::Can(socket) => socket.read_frame()?.data().first().copied(),
                Self::Server { stream, message } => {
                    message.clear();
                    let length = stream.read_until(b'>', message)?;
                    ensure!(length > 0, "the bus has gone");
                    first_relayed_byte(message)
                }
            };
            if let Some(byte) = first_byte {
                return Ok(byte);
            }
        }
    }
}

fn first_relayed_byte(message: &[u8]) -> Option<u8> {
    match socketcand::parse(message)? {
        Utterance::Frame(frame) if frame.raw_id() == u32::from(RELAY_ID) => {
            frame.data().first().copied()
        }
        _ => None,
    }
}
