//! What stands in for the limit switches, or the lights' proving input, of a model that has none.
//!
//! It proves nothing: a gate that has jammed is taken to be down all the same.

use railcan_protocol::units::{Clock, Duration, Instant};

use super::proof::{GateCommand, Switches};
use crate::crossing::config::RoadConfig;

/// Where the gate is taken to be. One that turns round on its way is given its whole time.
///
/// | State | Told to be down | Told to be up | Its time is up |
/// |---|---|---|---|
/// | `Unknown` | `Falling` | `Rising` | |
/// | `Falling` | stays | `Rising` | `Down` |
/// | `Down` | stays | `Rising` | |
/// | `Rising` | `Falling` | stays | `Up` |
/// | `Up` | `Falling` | stays | |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum TimedGate {
    Unknown,
    Falling { since: Instant },
    Down,
    Rising { since: Instant },
    Up,
}

impl TimedGate {
    pub fn next(self, config: &RoadConfig, clock: &mut Clock, command: GateCommand) -> Self {
        let commanded = self.after_command(command, clock.now());
        // Lights take no time to come on or go out.
        let mut has_travelled = |since: Instant, time| !config.gate || clock.reached(since + time);
        match commanded {
            Self::Falling { since } if has_travelled(since, config.lower_time) => Self::Down,
            Self::Rising { since } if has_travelled(since, config.raise_time) => Self::Up,
            Self::Unknown | Self::Falling { .. } | Self::Down | Self::Rising { .. } | Self::Up => {
                commanded
            }
        }
    }

    fn after_command(self, command: GateCommand, now: Instant) -> Self {
        use TimedGate::{Down, Falling, Rising, Unknown, Up};
        match (self, command.is_down()) {
            (Unknown | Rising { .. } | Up, true) => Falling { since: now },
            (Unknown | Falling { .. } | Down, false) => Rising { since: now },
            (Falling { .. } | Down, true) | (Rising { .. } | Up, false) => self,
        }
    }

    /// What switches would say of a gate that is where it is taken to be.
    pub fn switches(self, config: &RoadConfig) -> Switches {
        Switches {
            down: self == Self::Down,
            up: self == Self::Up || !config.gate,
        }
    }

    pub fn age(&mut self, config: &RoadConfig, by: Duration) {
        match self {
            Self::Falling { since } => *since = since.aged(by, config.lower_time),
            Self::Rising { since } => *since = since.aged(by, config.raise_time),
            Self::Unknown | Self::Down | Self::Up => {}
        }
    }
}
