//! The road side: the RT-LOTOS controller's timing, the lights before it, and supervision of the gate.
//!
//! ```text
//! Open -> Amber -> Red -> Lowering -> Closed -> Raising -> Open
//!                            ^--------------------'  a second train reverses the gate
//! ```

use railcan_protocol::message::{Alarm, RoadState};
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use crate::pins::{Pins, input, output};

/// A limit switch must stay closed this long to prove anything.
pub const SWITCH_SETTLE: Duration = Duration::millis(200);
/// The lights' proving input must follow the lights within this time.
pub const LIGHTS_TIME: Duration = Duration::secs(1);
const FLASH: Duration = Duration::millis(500);

/// The road side's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    /// Whether there is a gate. With none, the lights' proving input stands for the down switch.
    pub gate: bool,
    /// How long amber shows.
    pub amber: Duration,
    /// From the start of the warning to `lower`.
    pub lower_delay: Duration,
    /// The longest from `lower` to `down`.
    pub lower_time: Duration,
    /// From the last `leave` to `raise`.
    pub raise_delay: Duration,
    /// The longest from `raise` to `up`.
    pub raise_time: Duration,
    /// A longer closure is an alarm.
    pub max_closed: Duration,
}

/// The road side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Road {
    config: Config,
    state: RoadState,
    /// Runs while the lights are on.
    pub(super) warning: Timer,
    /// Runs while nothing needs the road closed.
    pub(super) free: Timer,
    /// Runs while the gate is at the limit that it was sent to, and while it is not.
    pub(super) arrived: Timer,
    pub(super) under_way: Timer,
    was_closed: bool,
    /// The down switch was closed with the road open, so it proves nothing until it has opened.
    welded: bool,
    alarm: Alarm,
}

impl Road {
    /// Starts as a dead node left it: lights on and gate falling.
    pub fn new(config: Config, now: Instant) -> Self {
        let idle = Timer::default();
        let mut road = Self {
            config,
            state: RoadState::Open,
            warning: idle,
            free: idle,
            arrived: idle,
            under_way: idle,
            was_closed: false,
            welded: false,
            alarm: Alarm::None,
        };
        road.fall(now);
        road
    }

    /// The heartbeat relay has dropped, and with it the gate.
    pub fn fall(&mut self, now: Instant) {
        self.warning.run(true, now);
        self.enter(RoadState::Lowering);
    }

    /// One step. `demand` says that a train needs the road closed.
    pub fn step(&mut self, clock: &mut Clock, demand: bool, levels: Pins) {
        use RoadState::{Amber, Closed, Lowering, Open, Raising, Red};
        let config = self.config;
        let (down, up) = self.switches(levels);
        // Any new demand restarts this, which is what cancels a pending raise.
        let release = self.free.held(!demand, config.raise_delay, clock);
        self.warning.run(self.state != Open || demand, clock.now());

        let next = match self.state {
            Lowering | Closed if release => Raising,
            Lowering | Closed => self.state,
            _ if demand && self.warning.ran_for(config.lower_delay, clock) => Lowering,
            Open | Amber | Red if !up => Raising,
            Open if demand => Amber,
            Amber | Red if release => Open,
            Amber if self.warning.ran_for(config.amber, clock) => Red,
            state => state,
        };
        if next != self.state {
            self.enter(next);
        }

        let lowered = matches!(self.state, Lowering | Closed);
        let there = if lowered {
            down && !(up && config.gate) && !self.welded
        } else {
            up && !(down && config.gate)
        };
        let proved = self.arrived.held(there, SWITCH_SETTLE, clock);
        self.state = match self.state {
            Lowering | Closed if proved => Closed,
            Closed => Lowering,
            Raising if proved && release => Open,
            state => state,
        };
        self.was_closed |= self.state == Closed;
        self.warning.run(self.state != Open, clock.now());
        self.alarm = self.supervise(clock, lowered, there, (down, up));
        // Amber and red must be looked at again when their time is up.
        self.warning.ran_for(
            if self.state == Amber {
                config.amber
            } else {
                config.lower_delay
            },
            clock,
        );
    }

    fn enter(&mut self, state: RoadState) {
        self.state = state;
        (self.arrived, self.under_way, self.was_closed) =
            (Timer::default(), Timer::default(), false);
    }

    fn supervise(
        &mut self,
        clock: &mut Clock,
        lowered: bool,
        there: bool,
        (down, up): (bool, bool),
    ) -> Alarm {
        let config = self.config;
        let too_long = self.warning.ran_for(config.max_closed, clock);
        let fault = if config.gate {
            let late = self.under_way.held(
                !there,
                if lowered {
                    config.lower_time
                } else {
                    config.raise_time
                },
                clock,
            );
            self.welded = down && (self.welded || up);
            match (there, late) {
                _ if self.welded => Some(Alarm::SwitchesDisagree),
                (false, _) if self.was_closed => Some(Alarm::GateLifted),
                (false, true) if down || up => Some(Alarm::GateStuck),
                (false, true) => Some(Alarm::GateLate),
                _ => None,
            }
        } else {
            let wrong = if lowered {
                !down
            } else {
                down && self.state == RoadState::Open
            };
            let failed = self.under_way.held(wrong, LIGHTS_TIME, clock);
            self.welded = down && (self.welded || failed);
            (failed || self.welded).then_some(Alarm::LightsFailed)
        };
        fault.unwrap_or(if too_long {
            Alarm::ClosedTooLong
        } else {
            Alarm::None
        })
    }

    /// The down and the up switch. Lights alone are up as soon as they are told to be.
    pub fn switches(&self, levels: Pins) -> (bool, bool) {
        if self.config.gate {
            (levels.get(input::GATE_DOWN), levels.get(input::GATE_UP))
        } else {
            (levels.get(input::LIGHTS_PROVED), true)
        }
    }

    /// The step that the sequence is at.
    pub fn state(&self) -> RoadState {
        self.state
    }

    /// The most serious alarm.
    pub fn alarm(&self) -> Alarm {
        self.alarm
    }

    /// Whether the road is proved closed, and has been warned for `time`.
    pub fn protected(&self, time: Duration, clock: &mut Clock) -> bool {
        // With no gate, only lights that are proved count as a warning.
        let warning = if self.config.gate {
            self.warning
        } else {
            self.arrived
        };
        self.state == RoadState::Closed && warning.ran_for(time, clock)
    }

    /// The levels for gate, lights and bell.
    pub fn outputs(&self, clock: &mut Clock) -> Pins {
        let (open, amber) = (
            self.state == RoadState::Open,
            self.state == RoadState::Amber,
        );
        let flashes = clock.now().as_micros().div_euclid(FLASH.as_micros());
        let red = !open && !amber && !clock.reached(Instant::ZERO + FLASH * (flashes + 1));
        Pins::LOW
            .with(
                output::GATE_UP,
                !matches!(self.state, RoadState::Lowering | RoadState::Closed),
            )
            .with(output::ROAD_CLEAR, open)
            .with(output::AMBER, amber)
            .with(output::RED_A, red && flashes % 2 == 0)
            .with(output::RED_B, red && flashes % 2 != 0)
            .with(output::BELL, !open)
    }
}
