//! A train as a witness sees it, and whether it can be held to a signal.

use railcan_protocol::units::{Distance, Duration};
use railcan_safety::event::{Aspect, Excuse};
use railcan_site::{RouteSpec, Site};

use super::body::TrainBody;
use super::cab::Cab;
use crate::plant::measures::TICK_SECONDS;

/// A change of aspect may take this many ticks to reach the brake, only because time is in ticks.
const TICKS_OF_LAG: f64 = 2.0;

/// A train after it has moved in a tick.
pub(super) struct TrainScene<'a> {
    pub site: &'a Site,
    pub train: u32,
    pub route: &'a RouteSpec,
    pub body: &'a TrainBody,
    pub cab: Option<&'a Cab<'a>>,
    /// Some fault is in effect, which may keep news from the train.
    pub has_faults: bool,
}

impl TrainScene<'_> {
    pub fn head_passed(&self, at: Distance) -> bool {
        self.body.head_before < at.value() && at.value() <= self.body.head
    }

    /// How far the train runs once its signal goes to halt. A supervised train is stopped by its
    /// emergency brake after the link's longest delay, and any other by its driver.
    fn stopping_distance(&self, unheard: Duration) -> f64 {
        let body = self.body;
        let Some(cab) = self.cab else {
            return body.service_stopping_distance() + body.speed * TICK_SECONDS * TICKS_OF_LAG;
        };
        let reaction =
            unheard + self.site.timing.timeout + self.site.latency + cab.unit.performance.build_up;
        let delay = reaction.value() + TICK_SECONDS * TICKS_OF_LAG;
        let fall = body.gravity.max(0.0);
        let peak = body.speed + (body.acceleration + fall) * delay;
        peak * delay + peak * peak / (2.0 * (body.deceleration - fall))
    }
}

/// What the train's signal shows, and whether the train can be held to it.
///
/// The state is worked out afresh when the aspect changes, and whenever the train is at rest:
///
/// | Aspect | The train | State |
/// |---|---|---|
/// | Go | | `Go` |
/// | Halt | Is at rest, or can stop before the signal | `Halt` |
/// | Halt | Cannot stop before it | `HaltTooLate` |
/// | Halt | Can stop only if it hears the halt at once | `HaltIfHeard` |
///
/// `HaltIfHeard` becomes `HaltTooLate` if a fault comes, since the train may then use its go for
/// as long as the crossing is bound to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SignalShown {
    Go,
    Halt,
    HaltIfHeard,
    HaltTooLate,
}

impl SignalShown {
    /// The state of the signal at a place, which shows `aspect` now. `has_stood` says that the
    /// train is at rest, and can no longer set off on a go that it has had.
    pub fn next(
        self,
        signal: Distance,
        aspect: Aspect,
        go_lasts: Duration,
        has_stood: bool,
        scene: &TrainScene<'_>,
    ) -> Self {
        let room = signal.value() - scene.body.head_before;
        let next = match aspect {
            Aspect::Go => Self::Go,
            Aspect::Halt if has_stood => Self::Halt,
            Aspect::Halt if self != Self::Go => self,
            Aspect::Halt if room < scene.stopping_distance(Duration::ZERO) => Self::HaltTooLate,
            Aspect::Halt if room < scene.stopping_distance(go_lasts) => Self::HaltIfHeard,
            Aspect::Halt => Self::Halt,
        };
        if next == Self::HaltIfHeard && scene.has_faults {
            Self::HaltTooLate
        } else {
            next
        }
    }

    /// Why a train that passes the signal in this state breaks no promise.
    pub fn excuse(self, is_authorised: bool, was_unlocated: bool) -> Excuse {
        match self {
            Self::Go => Excuse::None,
            _ if is_authorised => Excuse::Authorised,
            Self::HaltTooLate => Excuse::TooClose,
            _ if was_unlocated => Excuse::Unlocated,
            Self::Halt | Self::HaltIfHeard => Excuse::None,
        }
    }
}
