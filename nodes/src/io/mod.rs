//! A node's own wires: GPIO lines and tag readers on a board, or a socket to the simulated plant.

mod gpio;
mod gpio_setup;
pub mod plant;
mod serial;

use std::io;
use std::task::Context;

use railcan_control::input::Input;
use railcan_control::pins::Pins;
use railcan_protocol::units::Instant;
use railcan_site::{End, NodeSpec};

use self::gpio::Gpio;
use self::plant::PlantSocket;
use self::serial::ReaderPort;
pub use gpio_setup::find_line;

/// Where inputs come from and outputs go. No call on it waits.
pub(crate) enum Wires {
    Board {
        gpio: Gpio,
        readers: Vec<ReaderPort>,
    },
    Plant(PlantSocket),
}

impl Wires {
    /// Opens the plant's socket if its address is given, and otherwise what the site file names.
    pub fn open(node: &NodeSpec, plant: Option<&str>) -> Result<Self, String> {
        if let Some(address) = plant {
            return Ok(Self::Plant(PlantSocket::new(address, node.id)?));
        }
        if node.inputs.iter().all(|terminal| terminal.line.is_none()) {
            tracing::warn!(
                "no pins in the site file and no --plant: every input reads low, and no output is \
                 driven"
            );
        }
        let mut readers = Vec::new();
        for end in [End::Head, End::Tail] {
            if let Some(path) = &node.readers[end] {
                readers.push(ReaderPort::new(path, node.baud, end));
            }
        }
        let gpio = Gpio::open(node)?;
        Ok(Self::Board { gpio, readers })
    }

    /// Hands `take` each input with its time, and has the task woken when there are more.
    pub fn poll(
        &mut self,
        cx: &mut Context<'_>,
        now: Instant,
        mut take: impl FnMut(Instant, Input),
    ) -> io::Result<()> {
        match self {
            Self::Plant(socket) => socket.poll(cx, now, &mut take),
            Self::Board { gpio, readers } => {
                gpio.poll(cx, now, &mut take)?;
                for reader in readers {
                    reader.poll(cx, now, &mut take);
                }
            }
        }
        Ok(())
    }

    pub fn drive(&mut self, outputs: Pins) -> io::Result<()> {
        match self {
            Self::Plant(socket) => socket.drive(outputs),
            Self::Board { gpio, .. } => gpio.drive(outputs)?,
        }
        Ok(())
    }
}
