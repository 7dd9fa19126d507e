//! Moving with no position, where the lineside alone would not close the road in time: on a line
//! with signals, or backwards along a one-way track.
//!
//! Such a train may stand just before a signal. So it moves only on the driver's
//! override, and only for a distance that cannot take it from a signal to the road. To go further
//! it asks every crossing to close its road.

use railcan_protocol::units::{Clock, Distance, Duration, Instant};

use super::config::KlvConfig;
use super::lineside::RoadAnswer;
use super::motion::Motion;

/// How far one override takes a train while the road is held closed.
const COVERED_REACH: Distance = Distance::metres(100);
/// How far a long press takes a train at least.
const LEAST_UNCOVERED_REACH: Distance = Distance::metres(10);
/// A train that has stood for this long stops asking for the road.
pub(super) const LONGEST_STAND: Duration = Duration::secs(90);

/// The stretch that a train may move in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Leg {
    /// The distance run when it began.
    from: Distance,
    reach: Distance,
}

impl Leg {
    fn new(motion: Motion, reach: Distance) -> Self {
        Self {
            from: motion.travel,
            reach,
        }
    }

    fn left(self, motion: Motion) -> Distance {
        self.reach - (motion.travel - self.from).abs()
    }

    fn is_used_up(self, motion: Motion) -> bool {
        self.left(motion) <= Distance::ZERO || motion.restarted
    }

    /// A driver who stops for the cab's warning need not run into the brake to be given more. A
    /// press early in the leg may be a repeat of the one that began it, and must not close the
    /// road.
    fn is_given_up(self, scene: MoveScene) -> bool {
        scene.overriding && self.left(scene.motion) < self.reach / 2
    }
}

/// What a train with no position may do. The brake is on in `Barred`, `Spent` and `Asking`.
///
/// | From | When | To |
/// |---|---|---|
/// | `Barred` | Override, going forward with a sound odometer and some reach | `Searching` |
/// | `Barred`, `Spent` | Any other override | `Asking` |
/// | `Asking` | The crossing holds the road closed | `Covered` |
/// | `Asking` | A long press, if the crossing is silent or has a fault | `Uncovered` |
/// | `Covered` | The crossing no longer says that it does | `Asking` |
/// | `Searching`, `Covered`, `Uncovered` | Override, with over half of the leg run | `Asking` |
/// | `Searching`, `Covered`, `Uncovered` | The leg is used up | `Spent` |
/// | `Searching` | The reverser is at reverse, or the odometer is doubtful | `Spent` |
/// | `Uncovered` | The odometer is doubtful, and not on trial | `Spent` |
/// | `Asking`, `Covered`, `Uncovered` | The train has stood for long | `Spent` |
/// | Any | The train has a position | `Barred` |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BlindMove {
    /// The driver has not pressed override since the position was lost.
    Barred {
        reach: Distance,
    },
    /// The train looks for a tag, and cannot reach the road from a signal.
    Searching(Leg),
    Spent,
    Asking {
        since: Instant,
    },
    Covered {
        leg: Leg,
        last_moved: Instant,
    },
    /// The crossing does not answer, and the driver has taken all responsibility for the road.
    Uncovered {
        leg: Leg,
        last_moved: Instant,
    },
}

/// What a train with no go goes by in one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct MoveScene {
    pub motion: Motion,
    /// The driver has pressed override, with the train standing.
    pub overriding: bool,
    /// The driver has given it a long press.
    pub insisting: bool,
    /// The driver has pressed release or override.
    pub any_button: bool,
    pub reversing: bool,
    pub on_trial: bool,
    /// The cab asks for the override for want of a position or of pulses, and not for a signal.
    pub is_stranded: bool,
}

impl BlindMove {
    pub fn next(
        self,
        config: &KlvConfig<'_>,
        clock: &mut Clock,
        scene: MoveScene,
        roads: RoadAnswer,
    ) -> Self {
        let now = clock.now();
        let motion = scene.motion;
        let can_search = !scene.reversing && !motion.doubtful;
        let still_since = |before| {
            if motion.standstill || motion.doubtful {
                before
            } else {
                now
            }
        };
        match self {
            Self::Barred { reach } if scene.overriding && can_search && reach > Distance::ZERO => {
                Self::Searching(Leg::new(motion, reach))
            }
            Self::Barred { .. } | Self::Spent if scene.overriding => Self::Asking { since: now },
            Self::Barred { .. } | Self::Spent => self,

            Self::Searching(leg) | Self::Covered { leg, .. } | Self::Uncovered { leg, .. }
                if leg.is_given_up(scene) =>
            {
                Self::Asking { since: now }
            }

            Self::Searching(leg) if leg.is_used_up(motion) || !can_search => Self::Spent,
            Self::Searching(_) => self,

            Self::Asking { .. } if roads.is_held => Self::Covered {
                leg: Leg::new(motion, COVERED_REACH),
                last_moved: now,
            },
            Self::Asking { .. } if scene.insisting && !roads.can_come => Self::Uncovered {
                leg: Leg::new(motion, config.blind_reach.max(LEAST_UNCOVERED_REACH)),
                last_moved: now,
            },
            Self::Asking { since } if clock.reached(since + LONGEST_STAND) => Self::Spent,
            Self::Asking { .. } => self,

            Self::Covered { .. } if !roads.is_held => Self::Asking { since: now },
            Self::Uncovered { .. } if motion.doubtful && !scene.on_trial => Self::Spent,
            Self::Covered { leg, last_moved } | Self::Uncovered { leg, last_moved }
                if leg.is_used_up(motion) || clock.reached(last_moved + LONGEST_STAND) =>
            {
                Self::Spent
            }
            Self::Covered { leg, last_moved } => Self::Covered {
                leg,
                last_moved: still_since(last_moved),
            },
            Self::Uncovered { leg, last_moved } => Self::Uncovered {
                leg,
                last_moved: still_since(last_moved),
            },
        }
    }

    pub fn may_move(self) -> bool {
        self.leg().is_some()
    }

    /// How much further the train may go before the brake comes on, if it may move.
    pub fn distance_left(self, motion: Motion) -> Option<Distance> {
        self.leg().map(|leg| leg.left(motion))
    }

    fn leg(self) -> Option<Leg> {
        match self {
            Self::Searching(leg) | Self::Covered { leg, .. } | Self::Uncovered { leg, .. } => {
                Some(leg)
            }
            Self::Barred { .. } | Self::Spent | Self::Asking { .. } => None,
        }
    }

    pub fn needs_road(self) -> bool {
        matches!(
            self,
            Self::Asking { .. } | Self::Covered { .. } | Self::Uncovered { .. }
        )
    }

    pub fn is_on_override(self) -> bool {
        self.may_move() || self.needs_road()
    }
}
