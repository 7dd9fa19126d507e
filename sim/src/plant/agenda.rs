//! What the plant has worked out for the current tick, waiting for its time to come.

use std::collections::VecDeque;

use railcan_control::input::Input;
use railcan_control::pins::{Pin, Pins};
use railcan_protocol::units::{Duration, Instant};

use crate::scenario::Injection;
use railcan_safety::event::Event;

pub use railcan_safety::TICK;
/// The tick in seconds.
pub(super) const DT: f64 = 0.02;

/// Something that the plant does to the rest of the system.
#[derive(Clone, Debug, PartialEq)]
pub enum Happening {
    /// An input at the node in this position of the site's list.
    Input(usize, Input),
    /// A node is switched on or off, with its train.
    Power(usize, bool),
    /// A fault begins or ends. Those at nodes and on the bus are for whoever runs the nodes.
    Fault(Injection, bool),
    /// Something to record.
    Event(Event),
}

pub(super) struct Agenda {
    /// The start of the current tick.
    pub now: Instant,
    items: VecDeque<(Instant, Happening)>,
    /// Each node's input levels once the agenda has been worked off.
    planned: Vec<Pins>,
}

impl Agenda {
    pub fn new(nodes: usize) -> Self {
        Self {
            now: Instant::ZERO,
            items: VecDeque::new(),
            planned: vec![Pins::LOW; nodes],
        }
    }

    /// The time at this share of the tick.
    pub fn within(&self, share: f64) -> Instant {
        self.now + Duration::micros((share.clamp(0.0, 1.0) * DT * 1e6) as i64)
    }

    pub fn push(&mut self, at: Instant, happening: Happening) {
        let place = self
            .items
            .iter()
            .rposition(|&(other, _)| other <= at)
            .map_or(0, |before| before + 1);
        self.items.insert(place, (at, happening));
    }

    pub fn event(&mut self, at: Instant, event: Event) {
        self.push(at, Happening::Event(event));
    }

    /// Sets an input. Returns whether that is an edge.
    pub fn set(&mut self, at: Instant, node: usize, pin: Pin, level: bool) -> bool {
        let edge = self.planned[node].get(pin) != level;
        if edge {
            self.planned[node] = self.planned[node].with(pin, level);
            self.push(at, Happening::Input(node, Input::Edge(pin, level)));
        }
        edge
    }

    pub fn next(&self) -> Instant {
        self.items.front().map_or(Instant::NEVER, |&(at, _)| at)
    }

    pub fn pop(&mut self) -> Option<(Instant, Happening)> {
        self.items.pop_front()
    }
}

/// Stores a new value, and says whether it differs from the old one.
pub(super) fn changed<T: PartialEq>(old: &mut T, new: T) -> bool {
    std::mem::replace(old, new) != *old
}
