//! The two kinds of sensor that see no direction: point sensors and track circuits.

use railcan_protocol::message::Detector;
use railcan_protocol::units::{Clock, Duration};

use super::heads::{HeadLevels, Heads};
use crate::track::Direction;

/// A track circuit's two inputs may differ for this long, since their ends are not quite the same.
pub(super) const LONGEST_DISAGREEMENT: Duration = Duration::secs(3);

/// A treadle or beam. It counts a train when it becomes active.
#[derive(Clone, Copy, Debug, Hash)]
pub(super) struct PointSensor {
    /// The way that its trains run, which it cannot see. On a two-way track it counts all as up.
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

/// A track circuit. It counts nothing. With a second input, it is occupied if either says so.
#[derive(Clone, Copy, Debug, Hash)]
pub(super) struct TrackCircuit {
    /// It stays occupied this long after it has cleared, which bridges a short loss of contact.
    hold: Duration,
    pub has_second_input: bool,
    agreement: InputAgreement,
}

/// How a circuit's two inputs have agreed since it was last clear.
///
/// | State | Clear | Both occupied | One occupied | One occupied for too long |
/// |---|---|---|---|---|
/// | `Idle` | stays | `Agreed` | `OneOnly` | `Reported`, with a fault |
/// | `OneOnly` | `Idle`, with a fault | `Agreed` | stays | `Reported`, with a fault |
/// | `Agreed` | `Idle` | stays | stays | `Reported`, with a fault |
/// | `Reported` | `Idle` | stays | stays | stays |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum InputAgreement {
    Idle,
    OneOnly,
    Agreed,
    Reported,
}

impl TrackCircuit {
    pub fn new(hold: Duration, has_second_input: bool) -> Self {
        Self {
            hold,
            has_second_input,
            agreement: InputAgreement::Idle,
        }
    }

    /// Counts a fault if the two inputs disagree, so that one's failure is noticed (rule 10).
    pub fn compare_inputs(&mut self, levels: HeadLevels, clock: &mut Clock, report: &mut Detector) {
        use InputAgreement::{Agreed, Idle, OneOnly, Reported};
        if !self.has_second_input {
            return;
        }
        let before = self.agreement;
        self.agreement = match (before, levels.heads) {
            (_, Heads::Clear) => Idle,
            (Reported, _) => Reported,
            (Idle | OneOnly | Agreed, Heads::Both) => Agreed,
            _ if clock.reached(levels.since + LONGEST_DISAGREEMENT) => Reported,
            (Idle | OneOnly, Heads::OnlyA | Heads::OnlyB) => OneOnly,
            (Agreed, Heads::OnlyA | Heads::OnlyB) => Agreed,
        };
        let missed_a_train = before == OneOnly && self.agreement == Idle;
        if missed_a_train || (before != Reported && self.agreement == Reported) {
            report.faults = report.faults.wrapping_add(1);
        }
    }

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
