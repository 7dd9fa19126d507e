//! The floor: the same two hops as the nodes, with blocking sockets and no logic.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use anyhow::{Context, Result, ensure};
use embedded_can::{Frame as _, StandardId};
use railcan_control::pins::{Pins, output};
use railcan_nodes::bus::socketcand::{self, Utterance};
use railcan_protocol::wire::Frame;
use railcan_site::Endpoint;
use socketcan::{CanFilter, CanFrame, CanSocket, Socket, SocketOptions};

use crate::Verdict;

const FRAME: u16 = 0x0F0;

/// A bus on which every call blocks.
pub enum Port {
    Can(CanSocket),
    Server(BufReader<TcpStream>, Vec<u8>),
}

impl Port {
    pub fn open(endpoint: &Endpoint) -> Result<Self> {
        let (address, channel) = match endpoint {
            Endpoint::Server { address, channel } => (address, channel),
            Endpoint::Interface(name) => {
                let socket = CanSocket::open(name)?;
                socket.set_filters(&[CanFilter::new(FRAME.into(), 0x7FF)])?;
                return Ok(Self::Can(socket));
            }
        };
        let (mut stream, mut reply) = (BufReader::new(TcpStream::connect(address)?), Vec::new());
        stream.get_ref().set_nodelay(true)?;
        for request in [String::new(), format!("< open {channel} >")] {
            stream.get_mut().write_all(request.as_bytes())?;
            stream.read_until(b'>', &mut reply)?;
        }
        Ok(Self::Server(stream, reply))
    }

    /// Asks a server for frames, which a port that only sends does not want.
    fn listen(&mut self) -> Result<()> {
        match self {
            Self::Server(stream, _) => Ok(stream.get_mut().write_all(b"< rawmode >")?),
            Self::Can(_) => Ok(()),
        }
    }

    pub fn send(&mut self, id: u16, data: [u8; 8]) -> Result<()> {
        let id = StandardId::new(id).context("not an identifier")?;
        match self {
            Self::Can(socket) => {
                socket.write_frame(&CanFrame::new(id, &data).context("not a frame")?)?
            }
            Self::Server(stream, message) => {
                message.clear();
                socketcand::write_send(message, &Frame::new(id, &data).context("not a frame")?);
                stream.get_mut().write_all(message)?;
            }
        }
        Ok(())
    }

    /// The first byte of the relay's next frame.
    fn receive(&mut self) -> Result<u8> {
        loop {
            let first = match self {
                Self::Can(socket) => socket.read_frame()?.data().first().copied(),
                Self::Server(stream, message) => {
                    message.clear();
                    ensure!(stream.read_until(b'>', message)? > 0, "the bus has gone");
                    match socketcand::parse(message) {
                        Some(Utterance::Frame(frame)) if frame.raw_id() == u32::from(FRAME) => {
                            frame.data().first().copied()
                        }
                        _ => None,
                    }
                }
            };
            if let Some(byte) = first {
                return Ok(byte);
            }
        }
    }
}

#[derive(Debug, clap::Args)]
pub struct Flags {
    /// 1 turns a pin into a frame, and 0 turns the frame into a pin
    hop: u8,
    bus: Endpoint,
    plant: String,
}

impl Flags {
    pub fn run(self) -> Verdict {
        let (mut port, mut plant) = (Port::open(&self.bus)?, TcpStream::connect(&self.plant)?);
        plant.set_nodelay(true)?;
        plant.write_all(format!("node {}\n", self.hop).as_bytes())?;
        if self.hop == 1 {
            for line in BufReader::new(plant).lines() {
                port.send(FRAME, [line?.contains("high").into(); 8])?;
            }
            return Ok(true);
        }
        port.listen()?;
        let lines =
            [false, true].map(|up| format!("out {:x}\n", Pins::LOW.with(output::GATE_UP, up).0));
        loop {
            plant.write_all(lines[usize::from(port.receive()? != 0)].as_bytes())?;
        }
    }
}
