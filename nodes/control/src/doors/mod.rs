//! The door interlock: the Metro model, and the guards that tie it to a real train.

pub mod model;

use railcan_protocol::link::{Heard, Link};
use railcan_protocol::message::{Doors, Odometer, Odometry};
use railcan_protocol::units::{Clock, Duration, Timer};

use crate::pins::{Inputs, Pins, input, output};
use model::Model;

/// The door-closed switch must stay closed this long before it permits traction.
const SWITCH_SETTLE: Duration = Duration::millis(200);

/// The interlock's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    /// The id of the train's sensor node.
    pub sensor: u8,
    /// The time from cutting traction to opening, in which a train that had just started would show it.
    pub open_delay: Duration,
}

/// The door interlock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interlock {
    config: Config,
    model: Model,
    opening: Timer,
    proved: Timer,
    /// The bell has rung for its whole time.
    warned: bool,
    assist: bool,
}

impl Interlock {
    /// Starts with the doors locked and no traction.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            model: Model::default(),
            opening: Timer::default(),
            proved: Timer::default(),
            warned: false,
            assist: false,
        }
    }

    /// The heartbeat relay has dropped, and with it the doors, the bell and the assistance.
    pub fn fall(&mut self) {
        *self = Self::new(self.config);
    }

    /// For the exhaustive search, as in [`crate::crossing::aging`].
    pub fn age(&mut self, by: Duration) {
        self.model.bell_on = self
            .model
            .bell_on
            .map(|since| since.aged(by, model::BELL_TIME));
        self.opening.age(by, self.config.open_delay);
        self.proved.age(by, SWITCH_SETTLE);
    }

    pub(crate) fn step(
        &mut self,
        clock: &mut Clock,
        inputs: Inputs,
        link: &mut Link,
        id: u8,
    ) -> Pins {
        let doors = self.decide(clock, inputs, link.heard(self.config.sensor));
        link.publish(id, doors);
        Pins::LOW
            .with(output::DOORS_OPEN, doors.open)
            .with(output::BELL, doors.bell)
            .with(output::CLOSE_ASSIST, doors.assist)
            .with(output::TRACTION, doors.traction)
    }

    /// One control step. `odometer` is `None` while the train's sensor node is not heard.
    pub fn decide(
        &mut self,
        clock: &mut Clock,
        inputs: Inputs,
        odometer: Option<Heard<Odometer>>,
    ) -> Doors {
        let standstill =
            odometer.is_some_and(|heard| heard.both(|wheel| wheel.state == Odometry::Standstill));
        let closed = inputs.levels.get(input::DOORS_CLOSED);
        let obstructed = !inputs.levels.get(input::DOORWAY_CLEAR);
        let button = inputs.levels.get(input::CLOSE_BUTTON);

        if standstill {
            self.model.brake();
        } else {
            // The model would refuse to move with open doors. A real train cannot be refused.
            self.model.close();
            self.model.accelerate();
        }

        if inputs.pressed.get(input::CLOSE_BUTTON) {
            self.model.close_pressed(clock.now());
        }
        let bell_done = self.model.assist_at().is_some_and(|at| clock.reached(at));
        self.assist = !closed && (self.assist || (bell_done && !self.warned));
        self.warned = bell_done;
        if !button {
            self.model.close_released(clock.now());
        }
        if bell_done && closed {
            self.model.close();
        }

        let closing = !closed && (self.assist || !self.model.is_open());
        if closing && obstructed && standstill {
            // The next attempt needs a new press, and the whole warning again.
            self.model.close_released(clock.now());
            self.model.open();
            self.assist = false;
        }

        let asked = self.opening.running() || inputs.pressed.get(input::OPEN_BUTTON);
        if self.opening.held(
            asked && standstill && !self.model.bell(),
            self.config.open_delay,
            clock,
        ) {
            self.opening = Timer::default();
            self.model.open();
            self.assist = false;
        }

        let shut = self
            .proved
            .held(closed && !self.model.is_open(), SWITCH_SETTLE, clock);
        Doors {
            traction: shut && !self.opening.running() && odometer.is_some(),
            closed,
            open: self.model.is_open() && !self.assist,
            bell: self.model.bell(),
            assist: self.assist,
            button,
            obstructed,
        }
    }
}
