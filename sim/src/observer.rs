//! How a caller watches a run.

use railcan_control::input::Input;
use railcan_control::pins::Pins;
use railcan_protocol::units::Instant;
use railcan_protocol::wire::Frame;
use railcan_safety::event::Record;

/// Whoever wants to see a run. Nodes and buses are named by their positions in the site's lists.
pub trait Observer {
    /// Something happened.
    fn event(&mut self, _record: &Record) {}

    /// A frame ended on a bus.
    fn frame(&mut self, _at: Instant, _bus: usize, _frame: &Frame) {}

    /// A node queued a frame.
    fn queued(&mut self, _at: Instant, _frame: &Frame) {}

    /// A node got an input.
    fn input(&mut self, _at: Instant, _node: usize, _input: Input) {}

    /// Whether the run may end now, before the judge would end it.
    fn has_seen_enough(&self, _now: Instant) -> bool {
        false
    }

    /// Stands between a node and its outputs. A test can break a controller here.
    fn outputs(&mut self, _at: Instant, _node: usize, outputs: Pins) -> Pins {
        outputs
    }
}

impl Observer for () {}

impl Observer for Vec<Record> {
    fn event(&mut self, record: &Record) {
        self.push(record.clone());
    }
}
