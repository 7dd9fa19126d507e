//! What the plant has worked out for the current tick, waiting for its time to come.

use railcan_control::input::Input;
use railcan_control::pins::{Pin, Pins};
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Event, Record};

use super::measures::TICK_SECONDS;
use crate::scenario::Injection;
use crate::time_queue::{TimeQueue, Timed};

/// Something that the plant does to the rest of the system.
///
/// A node is named by its position in the site's list.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Happening {
    /// An input reaches a node.
    Input { node: usize, input: Input },
    /// A node is switched on or off, at the start or with its train.
    Power { node: usize, on: bool },
    /// A fault begins. Whoever runs the nodes brings about those at nodes and on the bus.
    FaultBegins(Injection),
    /// A fault ends.
    FaultEnds(Injection),
    /// There is something to record.
    Event(Record),
}

pub(super) struct Agenda {
    now: Instant,
    queue: TimeQueue<Happening>,
    /// The number of the line's crossing that is being worked out.
    crossing: Option<u8>,
    /// Each node's input levels once the whole queue has been taken.
    planned: Vec<Pins>,
    /// Each node's input levels as of the last edge that has been taken.
    delivered: Vec<Pins>,
}

impl Agenda {
    pub fn new(nodes: usize) -> Self {
        Self {
            now: Instant::ZERO,
            queue: TimeQueue::new(),
            crossing: None,
            planned: vec![Pins::LOW; nodes],
            delivered: vec![Pins::LOW; nodes],
        }
    }

    pub fn begin_tick(&mut self, now: Instant) {
        self.now = now;
    }

    /// The start of the current tick.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// The time at this share of the tick.
    pub fn within_tick(&self, share: f64) -> Instant {
        self.now + Duration::micros((share.clamp(0.0, 1.0) * TICK_SECONDS * 1e6) as i64)
    }

    pub fn end_of_tick(&self) -> Instant {
        self.within_tick(1.0)
    }

    pub fn push(&mut self, at: Instant, happening: Happening) {
        self.queue.push(at, happening);
    }

    /// Records an event at the start of the tick.
    pub fn record(&mut self, event: Event) {
        self.record_at(self.now, event);
    }

    pub fn record_at(&mut self, at: Instant, event: Event) {
        let crossing = self.crossing;
        self.push(
            at,
            Happening::Event(Record {
                at,
                event,
                crossing,
            }),
        );
    }

    /// Does some work whose events are all at the crossing in this position of a line's list.
    pub fn at_crossing<T>(&mut self, position: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        self.crossing = u8::try_from(position + 1).ok();
        let result = work(self);
        self.crossing = None;
        result
    }

    /// Sets a node's input at the start of the tick.
    pub fn set(&mut self, node: usize, pin: Pin, level: bool) {
        self.set_at(self.now, node, pin, level);
    }

    /// Sets a node's input. The node is told only of a change.
    pub fn set_at(&mut self, at: Instant, node: usize, pin: Pin, level: bool) {
        if self.planned_level(node, pin) != level {
            self.planned[node] = self.planned[node].with(pin, level);
            let input = Input::Edge(pin, level);
            self.push(at, Happening::Input { node, input });
        }
    }

    pub fn planned_level(&self, node: usize, pin: Pin) -> bool {
        self.planned[node].get(pin)
    }

    pub fn delivered_levels(&self, node: usize) -> Pins {
        self.delivered[node]
    }

    pub fn next_due(&self) -> Instant {
        self.queue.next_due()
    }

    pub fn pop_due(&mut self, now: Instant) -> Option<Timed<Happening>> {
        let due = self.queue.pop_due(now)?;
        if let Happening::Input { node, input } = due.item
            && let Input::Edge(pin, level) = input
        {
            self.delivered[node] = self.delivered[node].with(pin, level);
        }
        Some(due)
    }
}
