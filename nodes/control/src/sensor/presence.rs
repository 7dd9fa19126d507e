//! The two kinds of sensor with one head: point sensors and track circuits.

use railcan_protocol::message::Detector;
use railcan_protocol::units::{Clock, Duration};

use super::heads::{HeadLevels, Heads};
use crate::track::Direction;

/// A treadle or beam. It counts a train when it becomes active.
#[derive(Clone, Copy, Debug)]
pub(super) struct PointSensor {
    /// The way that its trains run, which it cannot see.
    pub direction: Direction,
    /// It stays active this long after its head has cleared, which bridges the gaps in a train.
    pub hold: Duration,
}

impl PointSensor {
    /// Its head has changed. While it is held active, that is still the same train.
    pub fn follow(&self, report: &mut Detector) {
        if report.active {
            return;
        }
        match self.direction {
            Direction::Up => report.up = report.up.wrapping_add(1),
            Direction::Down => report.down = report.down.wrapping_add(1),
        }
    }

    pub fn is_active(&self, was_active: bool, levels: HeadLevels, clock: &mut Clock) -> bool {
        is_active_or_held(self.hold, was_active, levels, clock)
    }
}

/// A track circuit. It counts nothing.
#[derive(Clone, Copy, Debug)]
pub(super) struct TrackCircuit {
    /// It stays occupied this long after it has cleared, which bridges a short loss of contact.
    pub hold: Duration,
}

impl TrackCircuit {
    pub fn is_active(&self, was_active: bool, levels: HeadLevels, clock: &mut Clock) -> bool {
        is_active_or_held(self.hold, was_active, levels, clock)
    }
}

fn is_active_or_held(
    hold: Duration,
    was_active: bool,
    levels: HeadLevels,
    clock: &mut Clock,
) -> bool {
    let held = was_active && !clock.reached(levels.since + hold);
    held || levels.heads != Heads::Clear
}
