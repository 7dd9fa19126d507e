//! A node's own wires: GPIO lines, servos and tag readers on a board, or a socket to the simulated
//! plant.

mod edge_filter;
mod edge_reader;
mod gpio;
mod gpio_setup;
pub mod plant;
mod pwm;
mod serial;
mod servos;

use std::io;
use std::task::Context;

use railcan_control::input::Input;
use railcan_control::pins::{Pin, Pins};
use railcan_protocol::units::Instant;
use railcan_site::{End, NodeSpec};

use self::gpio::Gpio;
use self::plant::PlantSocket;
use self::serial::ReaderPort;
use self::servos::Servos;
pub use gpio_setup::find_line;
pub use pwm::find_pwm_chip;

/// Where inputs come from and outputs go. It needs a tokio runtime, and no call on it waits once
/// it is open.
pub struct Wires(Backing);

enum Backing {
    Board {
        gpio: Gpio,
        servos: Option<Servos>,
        readers: Vec<ReaderPort>,
    },
    Plant(PlantSocket),
}

impl Wires {
    /// Opens the plant's socket if its address is given, and otherwise what the site file names.
    /// Every output starts low.
    pub fn open(node: &NodeSpec, plant: Option<&str>) -> Result<Self, String> {
        let mut wires = Self::open_lines(node, plant)?;
        wires.take_servos(node)?;
        Ok(wires)
    }

    /// The same, but leaves the servos where they are until [`Self::take_servos`].
    pub fn open_lines(node: &NodeSpec, plant: Option<&str>) -> Result<Self, String> {
        if let Some(address) = plant {
            return Ok(Self(Backing::Plant(PlantSocket::new(address, node.id)?)));
        }
        if !node.has_pins() {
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
        Ok(Self(Backing::Board {
            gpio: Gpio::open(node)?,
            servos: None,
            readers,
        }))
    }

    /// Takes hold of the node's servos, and sends each to its low end.
    pub fn take_servos(&mut self, node: &NodeSpec) -> Result<(), String> {
        if let Backing::Board { servos, .. } = &mut self.0 {
            *servos = Some(Servos::open(node)?);
        }
        Ok(())
    }

    /// Hands `take` each input with its time, and has the task woken when there are more. Call it
    /// again by [`Self::next_due`].
    pub fn poll(
        &mut self,
        cx: &mut Context<'_>,
        now: Instant,
        mut take: impl FnMut(Instant, Input),
    ) -> io::Result<()> {
        match &mut self.0 {
            Backing::Plant(socket) => socket.poll(cx, now, &mut take),
            Backing::Board { gpio, readers, .. } => {
                gpio.poll(cx, now, &mut take)?;
                for reader in readers {
                    reader.poll(cx, now, &mut take);
                }
            }
        }
        Ok(())
    }

    /// When an edge that has come will have lasted long enough to be handed on.
    pub fn next_due(&self) -> Instant {
        match &self.0 {
            Backing::Plant(_) => Instant::NEVER,
            Backing::Board { gpio, .. } => gpio.next_due(),
        }
    }

    /// The running count of the spikes and bounces that were ignored at an input.
    pub fn spikes(&self, pin: Pin) -> u32 {
        match &self.0 {
            Backing::Plant(_) => 0,
            Backing::Board { gpio, .. } => gpio.spikes(pin),
        }
    }

    /// Sets every output.
    pub fn drive(&mut self, outputs: Pins) -> io::Result<()> {
        match &mut self.0 {
            Backing::Plant(socket) => {
                socket.drive(outputs);
                Ok(())
            }
            Backing::Board { gpio, servos, .. } => {
                let lines_driven = gpio.drive(outputs);
                let servos_driven = servos
                    .as_mut()
                    .map_or(Ok(()), |servos| servos.drive(outputs));
                lines_driven.and(servos_driven)
            }
        }
    }
}
