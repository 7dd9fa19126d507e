//! What one node's outputs should be at each moment.

use railcan_control::barrier_motor::BarrierMotor;
use railcan_control::pins::{Pins, output};
use railcan_protocol::units::{Clock, Duration, Instant};

/// As often as a node toggles.
const TOGGLES_PER_WATCHDOG: i64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heartbeat {
    Toggling,
    /// It toggles until it has this level, and then keeps that.
    Stuck {
        level: bool,
    },
}

/// The outputs of a node that a check works.
#[derive(Clone, Copy, Debug)]
pub struct Drive {
    pub outputs: Pins,
    pub heartbeat: Heartbeat,
    /// It turns `gate_up` into the motor's two outputs. With none, the motor is off.
    pub motor: Option<BarrierMotor>,
    between_toggles: Duration,
    level: bool,
    toggled: Instant,
}

impl Drive {
    /// Starts the heartbeat, with all else low.
    pub fn new(watchdog: Duration, now: Instant) -> Self {
        Self {
            outputs: Pins::LOW,
            heartbeat: Heartbeat::Toggling,
            motor: None,
            between_toggles: watchdog / TOGGLES_PER_WATCHDOG,
            level: true,
            toggled: now,
        }
    }

    pub fn last_toggle(&self) -> Instant {
        self.toggled
    }

    pub fn step(&mut self, clock: &mut Clock, inputs: Pins) -> Pins {
        if self.heartbeat != (Heartbeat::Stuck { level: self.level }) {
            if clock.reached(self.toggled + self.between_toggles) {
                self.level = !self.level;
                self.toggled = clock.now();
            }
            clock.wake_at(self.toggled + self.between_toggles);
        }
        let outputs = match &mut self.motor {
            Some(motor) => motor.step(clock, inputs, self.outputs),
            None => self.outputs,
        };
        outputs.with(output::HEARTBEAT, self.level)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::install::commission::trace::made_up::at;

    #[test]
    fn a_heartbeat_toggles_until_it_has_the_level_at_which_it_sticks() {
        let mut drive = Drive::new(Duration::millis(300), at(0));
        let level_at = |drive: &mut Drive, millis| {
            let outputs = drive.step(&mut Clock::at(at(millis)), Pins::LOW);
            outputs.get(output::HEARTBEAT)
        };
        let levels = [0, 99, 100, 200].map(|millis| level_at(&mut drive, millis));
        assert_eq!(levels, [true, true, false, true]);

        drive.heartbeat = Heartbeat::Stuck { level: false };
        let levels = [250, 300, 400, 500].map(|millis| level_at(&mut drive, millis));
        assert_eq!(levels, [true, false, false, false]);
        assert_eq!(drive.last_toggle(), at(300));
    }
}
