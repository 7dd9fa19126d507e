//! One board: the production node that runs on it, its clock, and its kernel's buffers.

use embedded_can::Id;
use railcan_control::input::Input;
use railcan_control::node::{Node, NodeConfig};
use railcan_control::pins::Pins;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;

use super::clock::BoardClock;
use crate::time_queue::Timed;

/// How many frames the socket of a stopped process holds.
const SOCKET_BUFFER: usize = 256;
/// How many edges its GPIO request holds.
const EDGE_BUFFER: usize = 1_024;
/// A node's next step is at least this much later, so that time always moves on.
const SHORTEST_SLEEP: Duration = Duration::micros(1);

/// A node's process, and what waits for it in the kernel.
struct NodeProcess<'a> {
    node: Node<'a>,
    frames: Vec<Frame>,
    /// Each input, with its time by the board's clock.
    inputs: Vec<Timed<Input>>,
}

pub(super) struct Board<'a> {
    process: Option<Box<NodeProcess<'a>>>,
    clock: BoardClock,
    /// Whatever process runs on it is stopped, even one that starts meanwhile.
    hung: bool,
    next_step: Instant,
}

impl<'a> Board<'a> {
    pub fn new() -> Self {
        Self {
            process: None,
            clock: BoardClock::default(),
            hung: false,
            next_step: Instant::NEVER,
        }
    }

    pub fn is_running(&self) -> bool {
        self.process.is_some()
    }

    pub fn next_step(&self) -> Instant {
        self.next_step
    }

    /// Gives `pass` each identifier that its CAN filter passes.
    pub fn list_filter(&self, pass: impl FnMut(Id)) {
        if let Some(process) = &self.process {
            process.node.list_filter(pass);
        }
    }

    /// A count that moves when a step has changed its filter.
    pub fn filter_changes(&self) -> u32 {
        let process = self.process.as_ref();
        process.map_or(0, |process| process.node.link().interest_changes())
    }

    /// Starts a node. `levels` are its inputs now, and `entropy` is what the kernel would give it.
    pub fn start(&mut self, now: Instant, config: NodeConfig<'a>, entropy: u64, levels: Pins) {
        let at = self.clock.read(now);
        self.process = Some(Box::new(NodeProcess {
            node: Node::new(config, entropy, at),
            frames: Vec::new(),
            inputs: vec![Timed {
                at,
                item: Input::Levels(levels),
            }],
        }));
        self.wake(now, levels);
    }

    pub fn stop(&mut self) {
        self.process = None;
        self.next_step = Instant::NEVER;
    }

    pub fn set_hung(&mut self, now: Instant, hung: bool, levels: Pins) {
        self.hung = hung;
        self.wake(now, levels);
    }

    pub fn set_drift(&mut self, now: Instant, drift: f64, levels: Pins) {
        self.clock.set_drift(now, drift);
        self.wake(now, levels);
    }

    /// Takes an input that came at the true time `at`.
    pub fn input(&mut self, now: Instant, at: Instant, input: Input) {
        let Some(process) = &mut self.process else {
            return;
        };
        let at = self.clock.read(at);
        if self.hung {
            if process.inputs.len() < EDGE_BUFFER {
                process.inputs.push(Timed { at, item: input });
            }
        } else if process.node.input(self.clock.read(now), at, input) {
            self.next_step = now;
        }
    }

    pub fn receive(&mut self, now: Instant, frame: &Frame) {
        let Some(process) = &mut self.process else {
            return;
        };
        if self.hung {
            if process.frames.len() < SOCKET_BUFFER {
                process.frames.push(*frame);
            }
        } else if process.node.receive(self.clock.read(now), frame) {
            self.next_step = now;
        }
    }

    /// Gives the node a control step, and returns its outputs.
    pub fn step(&mut self, now: Instant, send: impl FnMut(Frame) -> bool) -> Option<Pins> {
        let process = self.process.as_mut()?;
        let mut outputs = Pins::LOW;
        let deadline = process
            .node
            .step(self.clock.read(now), |pins| outputs = pins, send);
        self.next_step = self.clock.time_of(deadline).max(now + SHORTEST_SLEEP);
        Some(outputs)
    }

    /// Unless the board is hung, gives its node what has queued up, and books a step for now.
    fn wake(&mut self, now: Instant, levels: Pins) {
        self.next_step = Instant::NEVER;
        if self.hung {
            return;
        }
        let Some(process) = &mut self.process else {
            return;
        };
        let time = self.clock.read(now);
        for frame in process.frames.drain(..) {
            process.node.receive(time, &frame);
        }
        // A node that finds its edges overflowed reads all levels afresh.
        if process.inputs.len() == EDGE_BUFFER {
            process.inputs.push(Timed {
                at: time,
                item: Input::Levels(levels),
            });
        }
        for input in process.inputs.drain(..) {
            process.node.input(time, input.at, input.item);
        }
        self.next_step = now;
    }
}
