//! A node's pins on the Linux GPIO character device.

use std::collections::BTreeMap;
use std::io;
use std::task::{Context, Poll};

use gpiocdev::Request;
use gpiocdev::line::{EdgeKind, Offset, Value, Values};
use railcan_control::input::Input;
use railcan_control::pins::{Pin, Pins};
use railcan_protocol::units::Instant;
use railcan_site::NodeSpec;
use tokio::io::unix::AsyncFd;

use super::gpio_setup::{EDGE_BUFFER, HeldLines, PinUse, hold_lines};
use crate::system::watch;

/// A node's inputs on one chip.
struct InputChip {
    request: AsyncFd<Request>,
    pins: BTreeMap<Offset, Pin>,
    /// The kernel's sequence number of the last edge.
    last_edge: u32,
}

/// A node's outputs on one chip.
struct OutputChip {
    lines: HeldLines,
    /// Kept from step to step, so that driving the outputs allocates nothing.
    values: Values,
}

struct StampedEdge {
    at: Instant,
    pin: Pin,
    level: bool,
}

/// The edges that have been read and not yet handed on.
struct EdgeQueue {
    edges: Vec<StampedEdge>,
    /// The edges do not tell the whole story, so the levels must be read afresh. That is so at the
    /// start, and when the kernel has dropped an edge.
    incomplete: bool,
}

pub(crate) struct Gpio {
    inputs: Vec<InputChip>,
    outputs: Vec<OutputChip>,
    queue: EdgeQueue,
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
            inputs.push(InputChip {
                request: watch(lines.request).map_err(|error| error.to_string())?,
                pins: lines.pins,
                last_edge: 0,
            });
        }
        let queue = EdgeQueue {
            edges: Vec::with_capacity(EDGE_BUFFER as usize),
            incomplete: true,
        };
        Ok(Self {
            inputs,
            outputs,
            queue,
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
            chip.read_edges(cx, now, &mut self.queue)?;
        }
        if self.queue.incomplete {
            self.queue.incomplete = false;
            self.queue.edges.clear();
            take(now, Input::Levels(self.read_levels()?));
            return Ok(());
        }
        // Each line has its own interrupt thread, so only the timestamps tell the order.
        self.queue.edges.sort_by_key(|edge| edge.at);
        for edge in self.queue.edges.drain(..) {
            take(edge.at, Input::Edge(edge.pin, edge.level));
        }
        Ok(())
    }

    fn read_levels(&self) -> io::Result<Pins> {
        let mut levels = Pins::LOW;
        for chip in &self.inputs {
            for (&offset, &pin) in &chip.pins {
                let value = chip.request.get_ref().value(offset);
                levels = levels.with(pin, value.map_err(io::Error::other)? == Value::Active);
            }
        }
        Ok(levels)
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
}

impl InputChip {
    fn read_edges(
        &mut self,
        cx: &mut Context<'_>,
        now: Instant,
        queue: &mut EdgeQueue,
    ) -> io::Result<()> {
        while let Poll::Ready(ready) = self.request.poll_read_ready(cx) {
            ready?.clear_ready();
        }
        let request = self.request.get_ref();
        for _ in 0..EDGE_BUFFER {
            if !request.has_edge_event().map_err(io::Error::other)? {
                return Ok(());
            }
            let edge = request.read_edge_event().map_err(io::Error::other)?;
            if edge.seqno != self.last_edge.wrapping_add(1) {
                queue.incomplete = true;
            }
            self.last_edge = edge.seqno;
            if let Some(&pin) = self.pins.get(&edge.offset) {
                queue.edges.push(StampedEdge {
                    at: Instant::micros((edge.timestamp_ns / 1_000) as i64).min(now),
                    pin,
                    level: edge.kind == EdgeKind::Rising,
                });
            }
        }
        // A chattering line must not keep the step from its turn (rule 5), so the rest of its
        // edges wait for the next one.
        cx.waker().wake_by_ref();
        Ok(())
    }
}
