//! Whether a train at one end of a single line wants to enter it.

use railcan_protocol::units::{Clock, Duration, Timer};

use crate::aging::horizon;

/// What the sections say of one end in one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct EndNews {
    /// All its sections are proved clear.
    pub is_clear: bool,
    /// It is an open end, and the next section of the line holds a train that runs towards it.
    pub expects_leaver: bool,
    /// The line proper is proved clear.
    pub is_line_clear: bool,
}

/// What is at one end of the line.
///
/// | State | Its sections are proved clear | They are not |
/// |---|---|---|
/// | `Empty` | stays | `Leaving` if it expects a leaver, and otherwise `Asking` |
/// | `Leaving` | `Empty` | `Asking` once the line has been clear for `leaving_time` |
/// | `Asking` | `Empty` | stays |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum EndUse {
    Empty,
    /// A train has come off the line, and is on its way out over an open end.
    Leaving {
        off_line: Timer,
    },
    /// A train is there that may want the line.
    Asking,
}

impl EndUse {
    /// A train that takes longer than `leaving_time` to leave has stopped, and may come back.
    pub fn next(self, clock: &mut Clock, news: EndNews, leaving_time: Duration) -> Self {
        match self {
            _ if news.is_clear => Self::Empty,
            Self::Empty if news.expects_leaver => Self::Leaving {
                off_line: Timer::default(),
            },
            Self::Empty | Self::Asking => Self::Asking,
            Self::Leaving { mut off_line } => {
                off_line.run(news.is_line_clear, clock.now());
                if off_line.ran_for(leaving_time, clock) {
                    Self::Asking
                } else {
                    Self::Leaving { off_line }
                }
            }
        }
    }

    pub fn age(&mut self, by: Duration, leaving_time: Duration) {
        if let Self::Leaving { off_line } = self {
            off_line.age(by, horizon([leaving_time]));
        }
    }
}

/// What has come of the plunger at one end.
///
/// | State | Pressed | The lock is its direction | A train enters here, or the lock is lost |
/// |---|---|---|---|
/// | `Idle` | `Waiting` | stays | stays |
/// | `Waiting` | stays | `Served` | stays |
/// | `Served` | stays | stays | `Idle` |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Plunger {
    #[default]
    Idle,
    Waiting,
    /// Its train has the lock, and has not yet used it.
    Served,
}

impl Plunger {
    pub fn pressed(self) -> Self {
        match self {
            Self::Idle | Self::Waiting => Self::Waiting,
            Self::Served => self,
        }
    }

    pub fn next(self, has_lock: bool, has_train_entered: bool) -> Self {
        match self {
            Self::Waiting if has_lock => Self::Served,
            Self::Served if !has_lock || has_train_entered => Self::Idle,
            Self::Idle | Self::Waiting | Self::Served => self,
        }
    }
}
