//! One control step of the door interlock.

use railcan_protocol::link::{Heard, Link};
use railcan_protocol::message::{Doors, Odometer, Odometry};
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use super::model::DoorModel;
use crate::aging::Aging;
use crate::klv::WorstStop;
use crate::pins::{PinReadings, Pins, input, output};
use crate::pulses::{ROCKING_PULSES, pulses_between};
use crate::wheel_watch::WheelWatch;

/// The door-closed switch must stay closed this long before it permits traction.
const SWITCH_SETTLE: Duration = Duration::millis(200);

/// The interlock's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DoorConfig {
    /// The id of the train's sensor node.
    pub sensor: u8,
    /// The time from cutting traction to opening, in which a train that had just started would
    /// show it.
    pub open_delay: Duration,
    /// How the train stops once its wheel is no longer heard.
    pub worst_stop: WorstStop,
}

/// A request to open the doors.
///
/// ```text
///  None --the open button, at a standstill with the bell silent--> Pending
///  Pending --the standstill is lost, or the bell starts--> None
///  Pending --`open_delay` has passed, and the doors open--> None
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum OpenRequest {
    None,
    /// Traction is cut.
    Pending {
        since: Instant,
    },
}

/// The door interlock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interlock {
    config: DoorConfig,
    model: DoorModel,
    request: OpenRequest,
    /// The odometer's count at the last standstill, until the train has done more than rock.
    stood_at: Option<u16>,
    /// Runs while the switch is closed and the model has the doors closed.
    proved_shut: Timer,
    /// The bell had rung for its whole time by the last step.
    warned: bool,
    /// Closing assistance is on. It starts once for each warning, and ends when the doors are
    /// closed or told to open.
    assisting: bool,
}

impl Interlock {
    /// Starts with the doors locked and no traction (rule 1).
    pub fn new(config: DoorConfig) -> Self {
        Self {
            config,
            model: DoorModel::default(),
            request: OpenRequest::None,
            stood_at: None,
            proved_shut: Timer::default(),
            warned: false,
            assisting: false,
        }
    }

    /// The heartbeat relay has dropped, and with it the doors, the bell and the assistance (rule
    /// 7).
    pub fn relay_dropped(&mut self) {
        *self = Self::new(self.config);
    }

    pub(crate) fn step(
        &mut self,
        clock: &mut Clock,
        pins: PinReadings,
        wheel: &mut WheelWatch,
        link: &mut Link,
        id: u8,
    ) -> Pins {
        let odometer = wheel.believe(clock, link.heard(self.config.sensor));
        let doors = self.decide(clock, pins, odometer);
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
        pins: PinReadings,
        odometer: Option<Heard<Odometer>>,
    ) -> Doors {
        let standstill =
            odometer.is_some_and(|heard| heard.both(|wheel| wheel.state == Odometry::Standstill));
        let closed = pins.levels.get(input::DOORS_CLOSED);
        let obstructed = !pins.levels.get(input::DOORWAY_CLEAR);

        // People may be in an open doorway, and their weight rocks the body. That must not shut the
        // doors on them. It is not enough to open any.
        self.remember_place(odometer, standstill);
        let doorway_is_open = !closed || self.model.is_open();
        let stays_put = standstill || (doorway_is_open && self.stood_at.is_some());

        self.follow_train(stays_put);
        self.warn_and_close(clock, pins);
        let closing = !closed && (self.assisting || !self.model.is_open());
        if closing && obstructed && stays_put {
            // The next attempt needs a new press, and the whole warning again.
            self.model.close_released(clock.now());
            self.open();
        }
        self.open_on_request(clock, pins, standstill);

        let shut = closed && !self.model.is_open();
        self.proved_shut.run(shut, clock.now());
        let proved_shut = self.proved_shut.ran_for(SWITCH_SETTLE, clock);
        Doors {
            traction: proved_shut && self.request == OpenRequest::None && odometer.is_some(),
            closed,
            open: self.model.is_open() && !self.assisting,
            bell: self.model.bell(),
            assist: self.assisting,
            button: pins.levels.get(input::CLOSE_BUTTON),
            obstructed,
        }
    }

    fn remember_place(&mut self, odometer: Option<Heard<Odometer>>, standstill: bool) {
        let Some(heard) = odometer else {
            self.stood_at = None;
            return;
        };
        let wheel = heard.latest;
        let is_near = |from| pulses_between(from, wheel.pulses).abs() <= ROCKING_PULSES;
        if standstill {
            self.stood_at = Some(wheel.pulses);
        } else if wheel.state == Odometry::Doubtful || !self.stood_at.is_some_and(is_near) {
            self.stood_at = None;
        }
    }

    fn follow_train(&mut self, stays_put: bool) {
        if stays_put {
            self.model.brake();
        } else {
            // The model would refuse to move with open doors. A real train cannot be refused.
            self.model.close();
            self.model.accelerate();
        }
    }

    fn warn_and_close(&mut self, clock: &mut Clock, pins: PinReadings) {
        if pins.pressed.get(input::CLOSE_BUTTON) {
            self.model.close_pressed(clock.now());
        }
        let was_warned = self.warned;
        self.warned = self.model.assist_at().is_some_and(|at| clock.reached(at));

        let closed = pins.levels.get(input::DOORS_CLOSED);
        if closed {
            self.assisting = false;
        } else if self.warned && !was_warned {
            self.assisting = true;
        }
        if !pins.levels.get(input::CLOSE_BUTTON) {
            self.model.close_released(clock.now());
        }
        if self.warned && closed {
            self.model.close();
        }
    }

    fn open_on_request(&mut self, clock: &mut Clock, pins: PinReadings, standstill: bool) {
        if !standstill || self.model.bell() {
            self.request = OpenRequest::None;
        } else if self.request == OpenRequest::None && pins.pressed.get(input::OPEN_BUTTON) {
            self.request = OpenRequest::Pending { since: clock.now() };
        }
        if let OpenRequest::Pending { since } = self.request
            && clock.reached(since + self.config.open_delay)
        {
            self.request = OpenRequest::None;
            self.open();
        }
    }

    fn open(&mut self) {
        self.model.open();
        self.assisting = false;
    }
}

impl Aging for Interlock {
    fn age(&mut self, by: Duration) {
        self.model.age(by);
        if let OpenRequest::Pending { since } = &mut self.request {
            *since = since.aged(by, self.config.open_delay);
        }
        self.proved_shut.age(by, SWITCH_SETTLE);
    }
}
