//! A node's pins on the Linux GPIO character device.

use std::io;
use std::task::Context;

use gpiocdev::line::Values;
use railcan_control::input::Input;
use railcan_control::pins::{Pin, Pins};
use railcan_protocol::units::Instant;
use railcan_site::NodeSpec;

use super::edge_filter::{EdgeFilter, StampedEdge};
use super::edge_reader::{InputChip, Story};
use super::gpio_setup::{EDGE_BUFFER, HeldLines, PinUse, hold_lines};

/// A node's outputs on one chip.
struct OutputChip {
    lines: HeldLines,
    /// Kept from step to step, so that driving the outputs allocates nothing.
    values: Values,
}

pub(super) struct Gpio {
    inputs: Vec<InputChip>,
    outputs: Vec<OutputChip>,
    /// The edges that have been read and not yet filtered.
    edges: Vec<StampedEdge>,
    /// With a gap the levels must be read afresh. There is one at the start.
    story: Story,
    filter: EdgeFilter,
    driven: Pins,
}

impl Gpio {
    pub fn open(node: &NodeSpec) -> Result<Self, String> {
        let mut outputs = Vec::new();
        for lines in hold_lines(node, PinUse::Outputs)? {
            let values = Values::default();
            outputs.push(OutputChip { lines, values });
        }
        let mut inputs = Vec::new();
        for lines in hold_lines(node, PinUse::Inputs)? {
            inputs.push(InputChip::new(lines).map_err(|error| error.to_string())?);
        }
        let mut filter = EdgeFilter::default();
        for terminal in &node.inputs {
            if let Some(line) = &terminal.line {
                filter.add(terminal.pin, line.shortest_level);
            }
        }
        Ok(Self {
            inputs,
            outputs,
            edges: Vec::with_capacity(EDGE_BUFFER as usize),
            story: Story::HasGap,
            filter,
            driven: Pins::LOW,
        })
    }

    pub fn poll(
        &mut self,
        cx: &mut Context<'_>,
        now: Instant,
        take: &mut impl FnMut(Instant, Input),
    ) -> io::Result<()> {
        for chip in &mut self.inputs {
            if chip.read_edges(cx, &mut self.edges)? == Story::HasGap {
                self.story = Story::HasGap;
            }
        }
        if self.story == Story::HasGap {
            take(now, Input::Levels(self.start_afresh()?));
            return Ok(());
        }
        // Each line has its own interrupt thread, so only the timestamps tell the order.
        self.edges.sort_by_key(|edge| edge.at);
        let mut hand_on = |edge: StampedEdge| {
            take(edge.at.min(now), Input::Edge(edge.pin, edge.level));
        };
        for edge in self.edges.drain(..) {
            self.filter.take(edge, &mut hand_on);
        }
        self.filter.settle(now, &mut hand_on);
        Ok(())
    }

    /// When an edge that waits in the filter will have lasted.
    pub fn next_due(&self) -> Instant {
        self.filter.next_due()
    }

    pub fn spikes(&self, pin: Pin) -> u32 {
        self.filter.spikes(pin)
    }

    pub fn drive(&mut self, outputs: Pins) -> io::Result<()> {
        if outputs == self.driven {
            return Ok(());
        }
        self.driven = outputs;
        // Every chip is tried, so that one that has failed does not keep the others from their
        // safe level.
        let mut result = Ok(());
        for chip in &mut self.outputs {
            for (&offset, &pin) in &chip.lines.pins {
                chip.values.set(offset, outputs.get(pin).into());
            }
            if let Err(error) = chip.lines.request.set_values(&chip.values) {
                result = Err(io::Error::other(error));
            }
        }
        result
    }

    /// Forgets the edges, and returns the levels now.
    fn start_afresh(&mut self) -> io::Result<Pins> {
        let mut levels = Pins::LOW;
        for chip in &self.inputs {
            levels = chip.read_levels(levels)?;
        }
        self.edges.clear();
        self.filter.restart(levels);
        self.story = Story::Whole;
        Ok(levels)
    }
}
