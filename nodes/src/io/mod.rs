//! A node's own wires: GPIO lines and tag readers on a board, or a socket to the simulated plant.

pub mod gpio;
pub mod plant;
mod serial;

use std::io;
use std::task::Context;

use railcan_control::node::Input;
use railcan_control::pins::Pins;
use railcan_control::sensor::End;
use railcan_protocol::units::Instant;

use railcan_site::Node;

/// Where inputs come from and outputs go. No call on it waits.
pub(crate) enum Wires {
    Board(Board),
    Plant(Plant),
}

pub(crate) struct Board(gpio::Gpio, Vec<serial::Port>);
pub(crate) struct Plant(plant::Socket);

impl Wires {
    /// Opens the plant's socket if its address is given, and otherwise what the site file names.
    pub fn open(node: &Node, plant: Option<&str>) -> Result<Self, String> {
        if let Some(address) = plant {
            return Ok(Self::Plant(Plant(plant::Socket::new(address, node.id)?)));
        }
        if node.inputs.iter().all(|terminal| terminal.line.is_none()) {
            tracing::warn!(
                "no pins in the site file and no --plant: every input reads low, and no output is driven"
            );
        }
        let ends = [End::Head, End::Tail].into_iter().zip(&node.readers);
        let readers =
            ends.filter_map(|(end, path)| Some(serial::Port::new(path.as_ref()?, node.baud, end)));
        Ok(Self::Board(Board(
            gpio::Gpio::open(node)?,
            readers.collect(),
        )))
    }

    /// Hands `take` each input with its time, and has the task woken when there are more.
    pub fn poll(
        &mut self,
        cx: &mut Context<'_>,
        now: Instant,
        mut take: impl FnMut(Instant, Input),
    ) -> io::Result<()> {
        match self {
            Self::Plant(Plant(socket)) => socket.poll(cx, now, &mut take),
            Self::Board(Board(gpio, readers)) => {
                gpio.poll(cx, now, &mut take)?;
                readers
                    .iter_mut()
                    .for_each(|reader| reader.poll(cx, now, &mut take));
            }
        }
        Ok(())
    }

    pub fn drive(&mut self, outputs: Pins) -> io::Result<()> {
        match self {
            Self::Plant(Plant(socket)) => socket.drive(outputs),
            Self::Board(Board(gpio, _)) => gpio.drive(outputs)?,
        }
        Ok(())
    }
}
