//! A barrier that a motor drives both ways, in place of one that is held up and falls.
//!
//! The crossing only says whether the gate should be up. This turns that into the motor's two
//! outputs, which are never high together.

use railcan_protocol::units::{Clock, Duration, Instant};

use crate::crossing::RoadConfig;
use crate::pins::{Pins, input, output};

/// Both outputs are low for this long before the motor turns the other way, so that one contactor
/// has opened before the other closes.
const REVERSING_PAUSE: Duration = Duration::millis(200);
/// A motor that has not reached its switch in so many times its allowance rests for as long.
const ALLOWANCES_OF_A_RUN: i64 = 2;

/// An end of the barrier's travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Way {
    Up,
    Down,
}

impl Way {
    fn is_switch_closed(self, levels: Pins) -> bool {
        match self {
            Self::Up => levels.get(input::GATE_UP),
            Self::Down => levels.get(input::GATE_DOWN),
        }
    }
}

/// What the motor does.
///
/// | From | When | To |
/// |---|---|---|
/// | `Arrived` | The other end is wanted, or its switch opens | `Pausing`, from when it arrived |
/// | `Running` | Its switch closes | `Arrived` |
/// | `Running` | It has run for too long | `Resting` |
/// | `Running` | The other end is wanted | `Pausing` |
/// | `Resting` | It has rested, or the other end is wanted | `Pausing` |
/// | `Pausing` | The pause is over | `Running` |
/// | `RunningByTime` | Its allowance is over | `Arrived` |
/// | `RunningByTime` | The other end is wanted | `Pausing` |
///
/// A run that would begin with both switches closed is `RunningByTime`, since one of them lies. So
/// is a lowering while the down switch is [`DownSwitch::Unmoved`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum MotorState {
    Pausing { until: Instant },
    Running { way: Way, since: Instant },
    RunningByTime { way: Way, since: Instant },
    Arrived { way: Way, at: Instant },
    Resting { way: Way, until: Instant },
}

/// Whether the down switch can be believed.
///
/// ```text
///  Believed --the motor raises, and the switch is still closed--> Unmoved
///  Unmoved --it opens, the up switch closes, or a lowering by time ends--> Believed
/// ```
///
/// Once the up switch has closed too, the crossing itself knows that one of them lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum DownSwitch {
    Believed,
    /// It may be stuck, with the barrier part of the way up.
    Unmoved,
}

/// A barrier's motor.
#[derive(Clone, Copy, Debug)]
pub struct BarrierMotor {
    lower_time: Duration,
    raise_time: Duration,
    state: MotorState,
    down_switch: DownSwitch,
    wanted: Way,
}

impl BarrierMotor {
    /// Starts with a pause, since nobody knows which way the motor last ran.
    pub fn new(road: RoadConfig, now: Instant) -> Self {
        Self {
            lower_time: road.lower_time,
            raise_time: road.raise_time,
            state: pause_from(now),
            down_switch: DownSwitch::Believed,
            wanted: Way::Down,
        }
    }

    /// The inputs as the crossing may believe them. A down switch that has not moved since the
    /// barrier began to rise proves nothing.
    pub fn vouch_for(&self, levels: Pins) -> Pins {
        if self.wanted == Way::Down && self.down_switch == DownSwitch::Unmoved {
            levels.with(input::GATE_DOWN, false)
        } else {
            levels
        }
    }

    /// Takes the crossing's outputs, and returns them with the motor's.
    pub fn step(&mut self, clock: &mut Clock, levels: Pins, outputs: Pins) -> Pins {
        let wanted = if outputs.get(output::GATE_UP) {
            Way::Up
        } else {
            Way::Down
        };
        self.wanted = wanted;
        self.watch_down_switch(levels);
        // The longest chain leads from `Arrived` through `Pausing` to `Running`, which then books
        // its deadline or finds its switch closed.
        for _ in 0..3 {
            self.state = self.next(clock, levels, wanted);
        }
        self.watch_down_switch(levels);
        let turning = match self.state {
            MotorState::Running { way, .. } | MotorState::RunningByTime { way, .. } => Some(way),
            MotorState::Pausing { .. }
            | MotorState::Arrived { .. }
            | MotorState::Resting { .. } => None,
        };
        outputs
            .with(output::MOTOR_RAISE, turning == Some(Way::Up))
            .with(output::MOTOR_LOWER, turning == Some(Way::Down))
    }

    fn watch_down_switch(&mut self, levels: Pins) {
        let is_alone = Way::Down.is_switch_closed(levels) && !Way::Up.is_switch_closed(levels);
        self.down_switch = match self.state {
            _ if !is_alone => DownSwitch::Believed,
            MotorState::Running { way: Way::Up, .. } => DownSwitch::Unmoved,
            MotorState::Arrived { way: Way::Down, .. } => DownSwitch::Believed,
            _ => self.down_switch,
        };
    }

    fn start(&self, way: Way, levels: Pins, now: Instant) -> MotorState {
        let are_both_closed =
            Way::Up.is_switch_closed(levels) && Way::Down.is_switch_closed(levels);
        let may_be_stuck = way == Way::Down && self.down_switch == DownSwitch::Unmoved;
        if are_both_closed || may_be_stuck {
            MotorState::RunningByTime { way, since: now }
        } else {
            MotorState::Running { way, since: now }
        }
    }

    fn next(&self, clock: &mut Clock, levels: Pins, wanted: Way) -> MotorState {
        use MotorState::{Arrived, Pausing, Resting, Running, RunningByTime};
        let now = clock.now();
        let longest_run = self.allowance(wanted) * ALLOWANCES_OF_A_RUN;
        match self.state {
            Pausing { until } if clock.reached(until) => self.start(wanted, levels, now),
            Pausing { .. } => self.state,

            Running { way, .. } | RunningByTime { way, .. } | Resting { way, .. }
                if way != wanted =>
            {
                pause_from(now)
            }

            Running { way, .. } if way.is_switch_closed(levels) => Arrived { way, at: now },
            Running { way, since } if clock.reached(since + longest_run) => Resting {
                way,
                until: now + longest_run,
            },
            Running { .. } => self.state,

            RunningByTime { way, since } if clock.reached(since + self.allowance(way)) => {
                Arrived { way, at: now }
            }
            RunningByTime { .. } => self.state,

            Arrived { way, at } if way != wanted || !way.is_switch_closed(levels) => pause_from(at),
            Arrived { .. } => self.state,

            Resting { until, .. } if clock.reached(until) => pause_from(now),
            Resting { .. } => self.state,
        }
    }

    fn allowance(&self, way: Way) -> Duration {
        match way {
            Way::Up => self.raise_time,
            Way::Down => self.lower_time,
        }
    }
}

/// The motor has been off since `stopped`.
fn pause_from(stopped: Instant) -> MotorState {
    MotorState::Pausing {
        until: stopped + REVERSING_PAUSE,
    }
}

#[cfg(test)]
mod tests;
