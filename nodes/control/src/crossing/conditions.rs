//! Inputs that a signal needs before it may show go: a lever, a point-detection switch, or a
//! contact of another interlocking.
//!
//! Like the policy, they can only keep a go from a train. Nothing here lets the gate rise.

use railcan_protocol::units::{Clock, Duration, Instant};

use crate::pins::{Pins, input};
use crate::track::ConditionId;

/// Contacts bounce, so they permit only once they have all been made for this long (rule 3).
const SETTLING_TIME: Duration = Duration::millis(200);

/// Some of the crossing's conditions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ConditionSet(u32);

impl ConditionSet {
    /// What a signal needs that depends on no input.
    pub const NONE: Self = Self(0);

    /// Adds a condition.
    pub fn insert(&mut self, condition: ConditionId) {
        self.0 |= 1 << condition.slot();
    }

    /// Whether this condition is among them.
    pub fn contains(self, condition: ConditionId) -> bool {
        self.0 >> condition.slot() & 1 == 1
    }

    fn all_hold(self, levels: Pins) -> bool {
        let mut members = ConditionId::all().filter(|&condition| self.contains(condition));
        members.all(|condition| levels.get(input::condition(condition)))
    }
}

impl FromIterator<ConditionId> for ConditionSet {
    fn from_iter<I: IntoIterator<Item = ConditionId>>(conditions: I) -> Self {
        let mut set = Self::NONE;
        for condition in conditions {
            set.insert(condition);
        }
        set
    }
}

/// Whether a signal's conditions let it show go. Only `Given` and `NotNeeded` do.
///
/// | State | All are high | `SETTLING_TIME` is up | One is low |
/// |---|---|---|---|
/// | `NotNeeded` | stays | stays | |
/// | `Lacking` | `Settling` | | stays |
/// | `Settling` | stays | `Given` | `Lacking` |
/// | `Given` | stays | | `Lacking` |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Consent {
    /// The signal has no conditions.
    NotNeeded,
    Lacking,
    Settling {
        until: Instant,
    },
    Given,
}

impl Consent {
    /// The state at a start, when no input has been read yet (rule 1).
    pub fn at_start(needed: ConditionSet) -> Self {
        if needed == ConditionSet::NONE {
            Self::NotNeeded
        } else {
            Self::Lacking
        }
    }

    pub fn next(self, clock: &mut Clock, needed: ConditionSet, levels: Pins) -> Self {
        match self {
            Self::NotNeeded => self,
            _ if !needed.all_hold(levels) => Self::Lacking,
            Self::Lacking => {
                let until = clock.now() + SETTLING_TIME;
                clock.wake_at(until);
                Self::Settling { until }
            }
            Self::Settling { until } if clock.reached(until) => Self::Given,
            Self::Settling { .. } | Self::Given => self,
        }
    }

    pub fn allows_go(self) -> bool {
        matches!(self, Self::NotNeeded | Self::Given)
    }

    pub fn age(&mut self, by: Duration) {
        if let Self::Settling { until } = self {
            *until = *until - by;
        }
    }
}
