//! One node's wires, held in its place.

use std::io;
use std::task::Context;

use railcan_control::input::Input;
use railcan_control::pins::{Pin, Pins};
use railcan_control::sensor::TagParser;
use railcan_nodes::io::Wires;
use railcan_protocol::units::Clock;
use railcan_site::{NodeSpec, PerEnd};

use super::drive::Drive;
use crate::install::commission::trace::{Edge, TagRead, Trace, Wire};

/// However it is dropped, it leaves every output low.
pub struct HeldNode {
    /// Its position in the site's list.
    pub position: usize,
    /// With none, every output is low, and the heartbeat too.
    pub drive: Option<Drive>,
    wires: Wires,
    /// The node, until its servos have been taken hold of.
    with_idle_servos: Option<NodeSpec>,
    parsers: PerEnd<TagParser>,
}

impl HeldNode {
    pub fn new(position: usize, spec: NodeSpec, wires: Wires) -> Self {
        Self {
            position,
            drive: None,
            wires,
            with_idle_servos: Some(spec),
            parsers: PerEnd::default(),
        }
    }

    /// The first call sends each servo to its low end.
    pub fn take_servos(&mut self) -> anyhow::Result<()> {
        match self.with_idle_servos.take() {
            Some(spec) => self.wires.take_servos(&spec).map_err(anyhow::Error::msg),
            None => Ok(()),
        }
    }

    /// Adds the inputs that have come to the trace, and drives the outputs.
    pub fn serve(
        &mut self,
        cx: &mut Context<'_>,
        clock: &mut Clock,
        trace: &mut Trace,
    ) -> io::Result<()> {
        let node = self.position;
        self.wires.poll(cx, clock.now(), |at, input| match input {
            Input::Levels(levels) => trace.add_levels(node, levels),
            Input::Edge(pin, level) => {
                let wire = Wire { node, pin };
                trace.add_edge(Edge { at, wire, level });
            }
            Input::Reader(end, byte) => {
                if let Some(number) = self.parsers[end].push(byte) {
                    trace.add_tag(TagRead {
                        at,
                        node,
                        end,
                        number,
                    });
                }
            }
            Input::Reset(_)
            | Input::Walked(_)
            | Input::ResetSection(_)
            | Input::WalkedSection(_)
            | Input::Policy(_) => {}
        })?;
        clock.wake_at(self.wires.next_due());
        let outputs = match &mut self.drive {
            Some(drive) => drive.step(clock, trace.levels_of(node).unwrap_or_default()),
            None => Pins::LOW,
        };
        self.wires.drive(outputs)
    }

    pub fn rest(&mut self) -> io::Result<()> {
        self.drive = None;
        self.wires.drive(Pins::LOW)
    }

    pub fn spikes(&self, pin: Pin) -> u32 {
        self.wires.spikes(pin)
    }
}

impl Drop for HeldNode {
    fn drop(&mut self) {
        // If this fails, the heartbeat has still stopped, and its relay drops.
        self.rest().ok();
    }
}
