//! What a board's inputs did during one step of a check.

use std::collections::{BTreeMap, BTreeSet};

use railcan_control::pins::{Pin, Pins};
use railcan_protocol::units::Instant;
use railcan_site::End;

/// This is 5 km of a fine wheel sensor, and bounds the memory that a chattering input can take.
const MOST_EVENTS: usize = 2_000_000;

/// One input of a board.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wire {
    /// The position of its node in the site's list.
    pub node: usize,
    pub pin: Pin,
}

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub at: Instant,
    pub wire: Wire,
    pub level: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct TagRead {
    pub at: Instant,
    pub node: usize,
    pub end: End,
    pub number: u128,
}

#[derive(Clone, Debug, Default)]
pub struct Trace {
    first_levels: BTreeMap<usize, Pins>,
    last_levels: BTreeMap<usize, Pins>,
    edges: Vec<Edge>,
    tags: Vec<TagRead>,
    /// Edges may be missing, so no count can be believed.
    has_gap: bool,
}

impl Trace {
    /// Takes all of a node's levels, which come at the start and after lost edges.
    pub fn add_levels(&mut self, node: usize, levels: Pins) {
        if self.last_levels.insert(node, levels).is_some() {
            self.has_gap = true;
        }
        self.first_levels.entry(node).or_insert(levels);
    }

    pub fn add_edge(&mut self, edge: Edge) {
        let levels = self.last_levels.entry(edge.wire.node).or_default();
        *levels = levels.with(edge.wire.pin, edge.level);
        if self.edges.len() < MOST_EVENTS {
            self.edges.push(edge);
        } else {
            self.has_gap = true;
        }
    }

    pub fn add_tag(&mut self, tag: TagRead) {
        if self.tags.len() < MOST_EVENTS {
            self.tags.push(tag);
        }
    }

    /// Returns all so far, and goes on as a new trace.
    pub fn cut(&mut self) -> Self {
        let next = Self {
            first_levels: self.last_levels.clone(),
            last_levels: self.last_levels.clone(),
            ..Self::default()
        };
        std::mem::replace(self, next)
    }

    pub fn has_gap(&self) -> bool {
        self.has_gap
    }

    pub fn tags(&self) -> &[TagRead] {
        &self.tags
    }

    /// A node's latest levels, once it has had any.
    pub fn levels_of(&self, node: usize) -> Option<Pins> {
        self.last_levels.get(&node).copied()
    }

    pub fn began_high(&self, wire: Wire) -> bool {
        let levels = self.first_levels.get(&wire.node);
        levels.is_some_and(|levels| levels.get(wire.pin))
    }

    pub fn is_high(&self, wire: Wire) -> bool {
        let levels = self.levels_of(wire.node);
        levels.is_some_and(|levels| levels.get(wire.pin))
    }

    /// The edges of some wires, in order.
    pub fn edges_of<'a>(&'a self, wires: &'a [Wire]) -> impl DoubleEndedIterator<Item = &'a Edge> {
        self.edges.iter().filter(|edge| wires.contains(&edge.wire))
    }

    pub fn first_edge(&self, wire: Wire) -> Option<Instant> {
        self.edges_of(&[wire]).next().map(|edge| edge.at)
    }

    pub fn last_edge(&self, wire: Wire) -> Option<Instant> {
        self.edges_of(&[wire]).next_back().map(|edge| edge.at)
    }

    /// The wires that changed, in the order in which each first did.
    pub fn moved(&self) -> Vec<Wire> {
        let mut seen = BTreeSet::new();
        let wires = self.edges.iter().map(|edge| edge.wire);
        wires.filter(|&wire| seen.insert(wire)).collect()
    }
}

/// Traces for the tests of the judges.
#[cfg(test)]
pub mod made_up {
    use super::*;

    pub const fn wire(pin: u8) -> Wire {
        Wire {
            node: 0,
            pin: Pin(pin),
        }
    }

    pub fn at(millis: i64) -> Instant {
        Instant::micros(millis * 1_000)
    }

    /// A trace that begins with some wires high, in which each wire named changes at its time.
    pub fn changes(high: &[Wire], changes: &[(i64, Wire)]) -> Trace {
        let mut trace = Trace::default();
        let raise = |levels: Pins, wire: &Wire| levels.with(wire.pin, true);
        trace.add_levels(0, high.iter().fold(Pins::LOW, raise));
        for &(millis, wire) in changes {
            let level = !trace.is_high(wire);
            let at = at(millis);
            trace.add_edge(Edge { at, wire, level });
        }
        trace
    }

    /// The same, with one change each 10 ms.
    pub fn in_turn(high: &[Wire], wires: &[Wire]) -> Trace {
        let times = (1..).map(|turn| turn * 10);
        changes(high, &Vec::from_iter(times.zip(wires.iter().copied())))
    }
}
