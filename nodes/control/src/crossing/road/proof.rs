//! Proving that the gate, or the lights where there is none, do as they are told.
//!
//! This guards against the hazard of a go with the road open.

use railcan_protocol::message::Alarm;
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use crate::aging::horizon;
use crate::crossing::config::RoadConfig;
use crate::pins::{Pins, input};

/// A limit switch must stay closed this long to prove anything.
const SWITCH_SETTLE: Duration = Duration::millis(200);
/// The lights' proving input must follow the lights within this time.
pub const LIGHTS_TIME: Duration = Duration::secs(1);

/// Which of the gate's limit switches are closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Switches {
    pub down: bool,
    pub up: bool,
}

impl Switches {
    /// With no gate, the lights' proving input stands for the down switch, and there is nothing
    /// that could fail to be up.
    pub(super) fn read(config: &RoadConfig, levels: Pins) -> Self {
        if config.gate {
            Self {
                down: levels.get(input::GATE_DOWN),
                up: levels.get(input::GATE_UP),
            }
        } else {
            Self {
                down: levels.get(input::LIGHTS_PROVED),
                up: true,
            }
        }
    }
}

/// What the gate and the lights are told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum GateCommand {
    UpAndDark,
    UpAndWarning,
    /// Come down.
    Lower,
    /// Stay down, having been proved down.
    StayDown,
}

impl GateCommand {
    pub fn is_down(self) -> bool {
        matches!(self, Self::Lower | Self::StayDown)
    }
}

/// Whether the down switch can be believed.
///
/// ```text
///  Trusted --closed together with the up switch, or with the lights off--> Welded
///  Welded  --opens--> Trusted
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum DownSwitch {
    Trusted,
    /// It would prove the gate down as soon as that left the top, so it proves nothing.
    Welded,
}

/// The watch on the gate or the lights.
///
/// | Alarm | When |
/// |---|---|
/// | `SwitchesDisagree` | The down switch is welded |
/// | `GateLifted` | The gate was proved down, and has left its switch unbidden |
/// | `GateStuck` | Its time to travel is up, and it is still on the wrong switch |
/// | `GateLate` | Its time to travel is up, and it is on neither |
/// | `LightsFailed` | With no gate: the proving input is welded, or has been wrong for 1 s |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Proof {
    config: RoadConfig,
    /// Runs while the gate is at the limit that it was sent to.
    at_limit: Timer,
    /// Runs while the gate is not at that limit, or while the lights' proving input is wrong.
    out_of_step: Timer,
    down_switch: DownSwitch,
}

impl Proof {
    pub fn new(config: RoadConfig) -> Self {
        Self {
            config,
            at_limit: Timer::default(),
            out_of_step: Timer::default(),
            down_switch: DownSwitch::Trusted,
        }
    }

    /// The sequence has moved on, so what was proved before proves nothing now.
    pub fn restart(&mut self) {
        self.at_limit = Timer::default();
        self.out_of_step = Timer::default();
    }

    pub fn watch_limit(&mut self, now: Instant, command: GateCommand, switches: Switches) {
        let contradictory = self.config.gate && switches.down && switches.up;
        let at_limit = if command.is_down() {
            switches.down && self.down_switch == DownSwitch::Trusted
        } else {
            switches.up
        };
        self.at_limit.run(at_limit && !contradictory, now);
    }

    /// Call this after [`Self::watch_limit`].
    pub fn watch_faults(&mut self, clock: &mut Clock, command: GateCommand, switches: Switches) {
        let contradicted = if self.config.gate {
            self.out_of_step.run(!self.at_limit.running(), clock.now());
            switches.up
        } else {
            let wrong = match command {
                GateCommand::Lower | GateCommand::StayDown => !switches.down,
                GateCommand::UpAndDark => switches.down,
                GateCommand::UpAndWarning => false,
            };
            self.out_of_step.run(wrong, clock.now());
            self.out_of_step.ran_for(LIGHTS_TIME, clock)
        };
        if !switches.down {
            self.down_switch = DownSwitch::Trusted;
        } else if contradicted {
            self.down_switch = DownSwitch::Welded;
        }
    }

    /// Whether the gate has settled at the limit that it was sent to.
    pub fn is_proved(&self, clock: &mut Clock) -> bool {
        self.has_been_at_limit_for(SWITCH_SETTLE, clock)
    }

    pub fn has_been_at_limit_for(&self, time: Duration, clock: &mut Clock) -> bool {
        self.at_limit.ran_for(time, clock)
    }

    pub fn fault(
        &self,
        clock: &mut Clock,
        command: GateCommand,
        switches: Switches,
    ) -> Option<Alarm> {
        let welded = self.down_switch == DownSwitch::Welded;
        if !self.config.gate {
            let wrong = self.out_of_step.ran_for(LIGHTS_TIME, clock);
            return (wrong || welded).then_some(Alarm::LightsFailed);
        }
        let travel_time = if command.is_down() {
            self.config.lower_time
        } else {
            self.config.raise_time
        };
        let overdue = self.out_of_step.ran_for(travel_time, clock);
        if welded {
            Some(Alarm::SwitchesDisagree)
        } else if command == GateCommand::StayDown && !self.at_limit.running() {
            Some(Alarm::GateLifted)
        } else if overdue && (switches.down || switches.up) {
            Some(Alarm::GateStuck)
        } else if overdue {
            Some(Alarm::GateLate)
        } else {
            None
        }
    }

    pub fn age(&mut self, by: Duration, longest_warning: Duration) {
        let config = self.config;
        if config.gate {
            self.at_limit.age(by, SWITCH_SETTLE);
        } else {
            let longest = horizon([SWITCH_SETTLE, longest_warning]);
            self.at_limit.age(by, longest);
        }
        let longest = horizon([config.lower_time, config.raise_time, LIGHTS_TIME]);
        self.out_of_step.age(by, longest);
    }
}
