//! The direction lock of a single line.

use railcan_protocol::message::LineLock;
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use super::config::SingleLineConfig;
use crate::aging::horizon;
use crate::track::{Direction, PerDirection};

/// What the lock is told in one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Traffic {
    /// Every section of the line proper is proved clear.
    pub is_line_clear: bool,
    /// The direction is asked for, and its far end can take a train.
    pub can_be_served: PerDirection<bool>,
    /// A train is about to use the lock, if that is in this direction.
    pub is_wanted: PerDirection<bool>,
}

/// Which direction has the line. Only `Locked` lets a signal show go.
///
/// | State | The line is not proved clear | The line is proved clear |
/// |---|---|---|
/// | `Unknown` | stays | `Free` once `until` has come |
/// | `Free` | `Unknown` | `Locked` for a direction that can be served, `first` if both can |
/// | `Locked` | stays | `Releasing` if it is not wanted, or has been contested for `patience` |
/// | `Releasing` | `Locked`, as before | `Free` once `until` has come |
///
/// A start or a dropped relay leads from any state to `Unknown`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Lock {
    /// Something may be on the line, or be about to enter it, in either direction.
    Unknown { until: Instant },
    Free {
        /// Whose turn it is.
        first: Direction,
    },
    Locked {
        direction: Direction,
        /// Runs while the line is clear and the other direction could be served.
        contested: Timer,
    },
    /// A train that has seen a go may be too close to stop.
    Releasing {
        direction: Direction,
        until: Instant,
    },
}

impl Lock {
    /// A signal may have shown go until just now (rule 4).
    pub fn at_start(config: &SingleLineConfig, now: Instant) -> Self {
        Self::Unknown {
            until: now + config.locking_time,
        }
    }

    pub fn next(self, clock: &mut Clock, config: &SingleLineConfig, traffic: Traffic) -> Self {
        if !traffic.is_line_clear {
            return self.with_line_in_use(clock.now());
        }
        match self {
            Self::Unknown { until } if clock.reached(until) => Self::offer(Direction::Up, traffic),
            Self::Releasing { direction, until } if clock.reached(until) => {
                Self::offer(direction.opposite(), traffic)
            }
            Self::Unknown { .. } | Self::Releasing { .. } => self,
            Self::Free { first } => Self::offer(first, traffic),
            Self::Locked {
                direction,
                mut contested,
            } => {
                contested.run(traffic.can_be_served[direction.opposite()], clock.now());
                let is_overdue = contested.ran_for(config.patience, clock);
                if traffic.is_wanted[direction] && !is_overdue {
                    return Self::Locked {
                        direction,
                        contested,
                    };
                }
                let until = clock.now() + config.locking_time;
                clock.wake_at(until);
                Self::Releasing { direction, until }
            }
        }
    }

    /// The direction whose signals may show go.
    pub fn direction(self) -> Option<Direction> {
        match self {
            Self::Locked { direction, .. } => Some(direction),
            Self::Unknown { .. } | Self::Free { .. } | Self::Releasing { .. } => None,
        }
    }

    pub fn report(self) -> LineLock {
        match self {
            Self::Unknown { .. } => LineLock::Unknown,
            Self::Free { .. } => LineLock::Free,
            Self::Locked { direction, .. } => match direction {
                Direction::Up => LineLock::Up,
                Direction::Down => LineLock::Down,
            },
            Self::Releasing { .. } => LineLock::Releasing,
        }
    }

    pub fn age(&mut self, by: Duration, config: &SingleLineConfig) {
        match self {
            Self::Unknown { until } | Self::Releasing { until, .. } => {
                *until = until.aged(by, Duration::ZERO);
            }
            Self::Locked { contested, .. } => contested.age(by, horizon([config.patience])),
            Self::Free { .. } => {}
        }
    }

    fn with_line_in_use(self, now: Instant) -> Self {
        match self {
            Self::Unknown { .. } => self,
            // No signal has shown go for `locking_time`, so there is nothing more to wait for.
            Self::Free { .. } => Self::Unknown { until: now },
            Self::Locked { direction, .. } | Self::Releasing { direction, .. } => {
                Self::locked(direction)
            }
        }
    }

    /// The line is free, and is locked in the same step if a direction can be served.
    fn offer(first: Direction, traffic: Traffic) -> Self {
        let mut in_turn = [first, first.opposite()].into_iter();
        match in_turn.find(|&direction| traffic.can_be_served[direction]) {
            Some(direction) => Self::locked(direction),
            None => Self::Free { first },
        }
    }

    fn locked(direction: Direction) -> Self {
        Self::Locked {
            direction,
            contested: Timer::default(),
        }
    }
}
