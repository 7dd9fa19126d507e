//! A node's own wires: GPIO lines and tag readers on a board, or a socket to the simulated plant.

pub mod plant;
mod serial;

use std::task::Context;

use railcan_control::node::Input;
use railcan_control::pins::Pins;
use railcan_control::sensor::End;
use railcan_protocol::units::Instant;

use crate::site::Node;

/// Where inputs come from and outputs go. No call on it waits.
pub(crate) struct Wires {
    plant: Option<plant::Socket>,
    readers: Vec<serial::Port>,
}

impl Wires {
    /// Opens the plant's socket if its address is given, and otherwise what the site file names.
    pub fn open(node: &Node, plant: Option<&str>) -> Result<Self, String> {
        let mut wires = Self { plant: None, readers: Vec::new() };
        if let Some(address) = plant {
            wires.plant = Some(plant::Socket::new(address, node.id)?);
            return Ok(wires);
        }
        for (end, path) in [End::Head, End::Tail].into_iter().zip(&node.readers) {
            wires.readers.extend(path.as_ref().map(|path| serial::Port::new(path, node.baud, end)));
        }
        tracing::warn!(
            "no pins in the site file and no --plant: every input reads low, and no output is driven"
        );
        Ok(wires)
    }

    /// Hands `take` each input with its time, and has the task woken when there are more.
    pub fn poll(&mut self, cx: &mut Context<'_>, now: Instant, mut take: impl FnMut(Instant, Input)) {
        self.plant.iter_mut().for_each(|plant| plant.poll(cx, now, &mut take));
        self.readers.iter_mut().for_each(|reader| reader.poll(cx, now, &mut take));
    }

    pub fn drive(&mut self, outputs: Pins) {
        self.plant.iter_mut().for_each(|plant| plant.drive(outputs));
    }
}
