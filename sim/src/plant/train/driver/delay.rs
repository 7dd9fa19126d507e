//! The time that a train loses to signals and other trains.

use railcan_protocol::units::Duration;

use crate::plant::measures::TICK_SECONDS;
use crate::plant::train::body::TrainBody;

/// After a shunting move, the train that nothing holds up starts from this speed.
const SHUNTING_SPEED: f64 = 1.0;

/// Follows, place by place, a train that nothing holds up, and counts the time lost against it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DelayMeter {
    unhindered_speed: f64,
    lost_seconds: f64,
}

impl DelayMeter {
    pub fn new(unhindered_speed: f64, waited: Duration) -> Self {
        Self {
            unhindered_speed,
            lost_seconds: waited.value(),
        }
    }

    pub fn lost_seconds(&self) -> f64 {
        self.lost_seconds
    }

    /// The train makes a move of its own, which is no delay.
    pub fn shunt(&mut self) {
        self.unhindered_speed = SHUNTING_SPEED;
    }

    /// Counts one tick in which the line alone allows the speed `free`.
    pub fn count(&mut self, body: &TrainBody, free: f64, emergency_brake: bool) {
        let run = body.speed.max(0.0) * TICK_SECONDS;
        let before = self.unhindered_speed;
        let reachable = (before * before + 2.0 * body.acceleration * run).sqrt();
        // An emergency stop is the train's own doing, so it is no delay either.
        let speed = if emergency_brake {
            body.speed
        } else {
            reachable.min(free).max(body.speed)
        };
        self.unhindered_speed = speed.max(0.0);
        if self.unhindered_speed > 0.0 {
            self.lost_seconds += TICK_SECONDS - run / self.unhindered_speed;
        }
    }
}
