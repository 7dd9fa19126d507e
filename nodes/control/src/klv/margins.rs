//! The margins above a limit. The model's +5 and +10 km/h suit line speeds, but would let a train
//! at walking pace go more than twice as fast.

use railcan_protocol::units::Speed;

/// The brake's margin is at most this part of its limit.
const LIMIT_PER_MARGIN: i64 = 3;

/// A site's margins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SpeedMargins {
    /// The alarm's margin above a high limit.
    pub alarm: Speed,
    /// The brake's margin above a high limit.
    pub brake: Speed,
    /// The least margin for the brake, which leaves a careful driver room.
    pub least: Speed,
}

impl SpeedMargins {
    /// The brake's margin above a limit.
    pub fn brake_above(self, limit: Speed) -> Speed {
        (limit / LIMIT_PER_MARGIN).max(self.least).min(self.brake)
    }

    /// The alarm's margin above a limit. It shrinks in step with the brake's.
    pub fn alarm_above(self, limit: Speed) -> Speed {
        let brake = self.brake_above(limit).as_metres_per_hour();
        self.alarm * brake / self.brake.as_metres_per_hour().max(1)
    }
}
