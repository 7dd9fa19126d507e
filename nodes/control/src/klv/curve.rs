//! Braking curves: how fast a train may be at a distance from a target, and still slow in time.

use railcan_protocol::units::{Acceleration, Distance, Duration, Ratio, Speed};

pub(super) const GRAVITY: Acceleration = Acceleration::mm_per_s2(9_810);

/// What a train can do on level track.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Performance {
    /// The most that it accelerates.
    pub acceleration: Acceleration,
    /// The least that its emergency brake achieves.
    pub deceleration: Acceleration,
    /// The time from the brake command until the brake bites.
    pub build_up: Duration,
}

/// A train's emergency braking on one route.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Curve {
    /// The deceleration once the brake bites.
    pub deceleration: Acceleration,
    /// The time from passing the curve until the brake bites.
    pub delay: Duration,
    /// The speed gained in that time if traction stayed on throughout.
    pub gain: Speed,
    /// The speed gained when traction is cut with the brake command, as it is.
    pub overshoot: Speed,
}

impl Curve {
    /// The curve on a `gradient` (negative downhill; a climb earns nothing), for a supervisor that
    /// learns of a change of speed and acts on it within `reaction`.
    pub fn new(train: Performance, gradient: Ratio, reaction: Duration) -> Self {
        let downhill = GRAVITY * (-gradient).max(Ratio::ZERO);
        let delay = reaction + train.build_up;
        Self {
            deceleration: train.deceleration - downhill,
            delay,
            gain: (train.acceleration + downhill) * delay,
            overshoot: train.acceleration * reaction + downhill * delay,
        }
    }

    /// The distance needed to slow from `speed` to `target`, starting `lead` early.
    pub fn distance(&self, speed: Speed, target: Speed, lead: Duration) -> Distance {
        let peak = speed + self.gain;
        let to_shed = (square(peak) - square(target)).max(0);
        let braking = Distance::mm(to_shed / self.deceleration.as_mm_per_s2().max(1) / 2);
        peak * (self.delay + lead) + braking
    }

    /// The speed at which the distance needed is `distance`. It is never negative.
    pub fn speed(&self, distance: Distance, target: Speed, lead: Duration) -> Speed {
        // d = u·T + (u² − t²) / 2a, solved for the peak speed u.
        let shed = self.deceleration * (self.delay + lead);
        let room = distance
            .as_mm()
            .max(0)
            .saturating_mul(self.deceleration.as_mm_per_s2())
            .saturating_mul(2);
        let root = square(shed)
            .saturating_add(square(target))
            .saturating_add(room)
            .max(0)
            .isqrt();
        (Speed::mm_per_s(root) - shed - self.gain).max(Speed::ZERO)
    }

    /// The longest that a train at `speed` takes to stop.
    pub fn stopping_time(&self, speed: Speed) -> Duration {
        self.delay + (speed + self.gain) / self.deceleration
    }
}

/// The worst that a train's emergency stop can be, anywhere on its site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WorstStop {
    /// Its braking on the steepest fall.
    pub curve: Curve,
    /// The highest speed that supervision lets it reach.
    pub highest_speed: Speed,
}

fn square(speed: Speed) -> i64 {
    speed.as_mm_per_s().saturating_pow(2)
}
