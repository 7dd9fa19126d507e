//! The floor: the same two hops as the nodes, with blocking sockets and no logic.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use anyhow::Result;
use railcan_control::pins::{Pins, output};
use railcan_site::Endpoint;

use super::port::{BlockingPort, RELAY_ID};

/// Which of the two processes one is.
#[derive(Clone, Copy)]
pub enum Hop {
    /// It turns a frame into a pin.
    Crossing,
    /// It turns a pin into a frame.
    Sensor,
}

impl Hop {
    /// Its node's number in the bench's site, which is also how a relay is told its part.
    pub fn number(self) -> u8 {
        match self {
            Self::Crossing => 0,
            Self::Sensor => 1,
        }
    }

    pub fn node_name(self) -> &'static str {
        match self {
            Self::Crossing => "crossing",
            Self::Sensor => "sensor",
        }
    }
}

#[derive(Debug, clap::Args)]
pub struct RelayFlags {
    /// 1 turns a pin into a frame, and 0 turns the frame into a pin
    hop: u8,
    bus: Endpoint,
    plant: String,
}

impl RelayFlags {
    pub fn run(self) -> Result<()> {
        let port = BlockingPort::open(&self.bus)?;
        let mut plant = TcpStream::connect(&self.plant)?;
        plant.set_nodelay(true)?;
        plant.write_all(format!("node {}\n", self.hop).as_bytes())?;
        if self.hop == Hop::Sensor.number() {
            pin_to_frame(plant, port)
        } else {
            frame_to_pin(port, plant)
        }
    }
}

fn pin_to_frame(plant: TcpStream, mut port: BlockingPort) -> Result<()> {
    for line in BufReader::new(plant).lines() {
        let is_high = line?.contains("high");
        port.send(RELAY_ID, [u8::from(is_high); 8])?;
    }
    Ok(())
}

fn frame_to_pin(mut port: BlockingPort, mut plant: TcpStream) -> Result<()> {
    port.listen()?;
    let line_for = |level| format!("out {:x}\n", Pins::LOW.with(output::GATE_UP, level).0);
    let low = line_for(false);
    let high = line_for(true);
    loop {
        let line = if port.receive()? == 0 { &low } else { &high };
        plant.write_all(line.as_bytes())?;
    }
}
