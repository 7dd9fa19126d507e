//! The road side: the RT-LOTOS controller's timing, the lights before it, and the gate's proof.

mod proof;
#[cfg(test)]
mod tests;
mod timed;

use railcan_protocol::message::{Alarm, RoadState};
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use super::config::RoadConfig;
use crate::aging::horizon;
use crate::pins::{Pins, output};
use proof::{GateCommand, Proof};
pub use proof::{LIGHTS_TIME, Switches};
use timed::TimedGate;

/// Each of the two red lamps is lit for this long in turn.
const FLASH: Duration = Duration::millis(500);

/// The steps of the road sequence. In all but `Open`, the lights and bell warn the road.
///
/// ```text
///  Open --> Amber --> Red --> Lowering --> Closed --> Raising --> Open
///                                ^          |  ^         |
///                                |         Lifted        |
///                                '-- a second train -----'
/// ```
///
/// The gate is *held* while a track holds it, and *released* once none has for `raise_delay`. It is
/// *due* when it is held and the road has been warned for `lower_delay` (rule 2). The first line
/// that applies is taken.
///
/// | From | When | To |
/// |---|---|---|
/// | `Open`, `Amber`, `Red`, `Raising` | The gate is due | `Lowering` |
/// | `Open`, `Amber`, `Red` | The gate has left its up switch | `Raising`, with the lights on |
/// | `Open` | The gate is held | `Amber` |
/// | `Amber`, `Red` | The gate is released | `Open` |
/// | `Amber` | The time for `amber` is up | `Red` |
/// | `Lowering`, `Closed`, `Lifted` | The gate is released | `Raising` |
/// | `Lowering`, `Lifted` | The gate is proved down | `Closed` |
/// | `Closed` | It is no longer proved down | `Lifted` |
/// | `Raising` | It is released and proved up | `Open` |
/// | Any | The heartbeat relay has dropped | `Lowering` |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Sequence {
    Open,
    Warned { step: WarningStep, since: Instant },
}

/// The steps in which the road is warned. The warning's time runs on from one to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum WarningStep {
    Amber,
    /// The red lights flash, and the gate is still up.
    Red,
    /// The gate is let go, and has not been proved down yet.
    Lowering,
    /// The gate is proved down. Only now may a signal show go.
    Closed,
    /// The gate was proved down, and has left its switch unbidden.
    Lifted,
    /// The gate is told to rise, and is not proved up.
    Raising,
}

impl Sequence {
    fn step(self) -> Option<WarningStep> {
        match self {
            Self::Open => None,
            Self::Warned { step, .. } => Some(step),
        }
    }

    /// The sequence at `step`, in the warning that is running or else in a new one.
    fn at(self, step: WarningStep, now: Instant) -> Self {
        match self {
            Self::Open => Self::Warned { step, since: now },
            Self::Warned { since, .. } => Self::Warned { step, since },
        }
    }

    fn command(self) -> GateCommand {
        use WarningStep::{Amber, Closed, Lifted, Lowering, Raising, Red};
        match self.step() {
            None => GateCommand::UpAndDark,
            Some(Amber | Red | Raising) => GateCommand::UpAndWarning,
            Some(Lowering) => GateCommand::Lower,
            Some(Closed | Lifted) => GateCommand::StayDown,
        }
    }

    fn has_warned_for(self, time: Duration, clock: &mut Clock) -> bool {
        match self {
            Self::Open => false,
            Self::Warned { since, .. } => clock.reached(since + time),
        }
    }
}

/// What the tracks need of the gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum GateNeed {
    /// A track holds it.
    Held,
    /// None does, but `raise_delay` has not passed.
    Pausing,
    /// It may rise.
    Released,
}

/// The road side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Road {
    config: RoadConfig,
    sequence: Sequence,
    /// Runs while no track holds the gate. A new hold stops it, which cancels a pending raise.
    unheld: Timer,
    proof: Proof,
    /// It stands in for the switches, on a road that has none.
    timed: Option<TimedGate>,
    alarm: Alarm,
}

impl Road {
    /// Starts as a dead node leaves the road: lights on and gate falling (rule 1).
    pub fn new(config: RoadConfig, now: Instant) -> Self {
        Self {
            config,
            sequence: Sequence::Open.at(WarningStep::Lowering, now),
            unheld: Timer::default(),
            proof: Proof::new(config),
            timed: config.is_timed.then_some(TimedGate::Unknown),
            alarm: Alarm::None,
        }
    }

    /// The heartbeat relay has dropped, and with it the gate (rule 7).
    pub fn relay_dropped(&mut self, now: Instant) {
        self.sequence = self.sequence.at(WarningStep::Lowering, now);
        self.proof.restart();
    }

    /// One step. `held` says that a track needs the road closed.
    pub fn step(&mut self, clock: &mut Clock, held: bool, levels: Pins) {
        self.unheld.run(!held, clock.now());
        let need = if held {
            GateNeed::Held
        } else if self.unheld.ran_for(self.config.raise_delay, clock) {
            GateNeed::Released
        } else {
            GateNeed::Pausing
        };

        let commanded = self.after_need(clock, need, self.switches(levels));
        if commanded != self.sequence {
            self.sequence = commanded;
            self.proof.restart();
        }

        let command = self.sequence.command();
        if let Some(timed) = &mut self.timed {
            *timed = timed.next(&self.config, clock, command);
        }
        let switches = self.switches(levels);
        self.proof.watch_limit(clock.now(), command, switches);
        self.sequence = self.after_proof(clock, need);

        let command = self.sequence.command();
        self.proof.watch_faults(clock, command, switches);
        let too_long = self.sequence.has_warned_for(self.config.max_closed, clock);
        self.alarm = match self.proof.fault(clock, command, switches) {
            Some(fault) => fault,
            None if too_long => Alarm::ClosedTooLong,
            None => Alarm::None,
        };
        self.book_next_step(clock);
    }

    /// The transitions that the tracks and the time bring about.
    fn after_need(&self, clock: &mut Clock, need: GateNeed, switches: Switches) -> Sequence {
        use WarningStep::{Amber, Closed, Lifted, Lowering, Raising, Red};
        let sequence = self.sequence;
        let now = clock.now();
        let released = need == GateNeed::Released;
        let to = |step| sequence.at(step, now);
        // On an open road the warning starts in this step, so a `lower_delay` of zero is up at
        // once.
        let mut due =
            || need == GateNeed::Held && to(Amber).has_warned_for(self.config.lower_delay, clock);
        match sequence.step() {
            Some(Lowering | Closed | Lifted) if released => to(Raising),
            Some(Lowering | Closed | Lifted) => sequence,
            None | Some(Amber | Red | Raising) if due() => to(Lowering),
            None | Some(Amber | Red) if !switches.up => to(Raising),
            None if need == GateNeed::Held => to(Amber),
            Some(Amber | Red) if released => Sequence::Open,
            Some(Amber) if sequence.has_warned_for(self.config.amber, clock) => to(Red),
            None | Some(Amber | Red | Raising) => sequence,
        }
    }

    /// The transitions that the limit switches bring about.
    fn after_proof(&self, clock: &mut Clock, need: GateNeed) -> Sequence {
        use WarningStep::{Amber, Closed, Lifted, Lowering, Raising, Red};
        let sequence = self.sequence;
        let proved = self.proof.is_proved(clock);
        match sequence.step() {
            Some(Lowering | Closed | Lifted) if proved => sequence.at(Closed, clock.now()),
            Some(Closed) => sequence.at(Lifted, clock.now()),
            Some(Raising) if proved && need == GateNeed::Released => Sequence::Open,
            None | Some(Amber | Red | Lowering | Lifted | Raising) => sequence,
        }
    }

    /// Amber and red must be looked at again when their time is up.
    fn book_next_step(&self, clock: &mut Clock) {
        if let Sequence::Warned { step, since } = self.sequence {
            if step == WarningStep::Amber {
                clock.wake_at(since + self.config.amber);
            } else {
                clock.wake_at(since + self.config.lower_delay);
            }
        }
    }

    pub fn switches(&self, levels: Pins) -> Switches {
        match self.timed {
            Some(timed) => timed.switches(&self.config),
            None => Switches::read(&self.config, levels),
        }
    }

    /// The step that the sequence is at, as frames name it.
    pub fn state(&self) -> RoadState {
        match self.sequence.step() {
            None => RoadState::Open,
            Some(WarningStep::Amber) => RoadState::Amber,
            Some(WarningStep::Red) => RoadState::Red,
            Some(WarningStep::Lowering | WarningStep::Lifted) => RoadState::Lowering,
            Some(WarningStep::Closed) => RoadState::Closed,
            Some(WarningStep::Raising) => RoadState::Raising,
        }
    }

    /// The most serious alarm.
    pub fn alarm(&self) -> Alarm {
        self.alarm
    }

    /// Whether the gate, its switches or the lights have failed.
    pub fn has_fault(&self) -> bool {
        !matches!(self.alarm, Alarm::None | Alarm::ClosedTooLong)
    }

    /// Whether the road is proved closed, and has been warned for `time`.
    pub fn is_protected(&self, time: Duration, clock: &mut Clock) -> bool {
        if self.state() != RoadState::Closed {
            return false;
        }
        if self.config.gate {
            self.sequence.has_warned_for(time, clock)
        } else {
            // With no gate, lights that may be dark are no warning.
            self.proof.has_been_at_limit_for(time, clock)
        }
    }

    /// The levels for gate, lights and bell.
    pub fn outputs(&self, clock: &mut Clock) -> Pins {
        let open = self.state() == RoadState::Open;
        let amber = self.state() == RoadState::Amber;
        let mut outputs = Pins::LOW
            .with(output::GATE_UP, !self.sequence.command().is_down())
            .with(output::ROAD_CLEAR, open)
            .with(output::AMBER, amber)
            .with(output::BELL, !open);
        if !open && !amber {
            let flashes = clock.now().as_micros().div_euclid(FLASH.as_micros());
            clock.wake_at(Instant::ZERO + FLASH * (flashes + 1));
            let lamp = if flashes % 2 == 0 {
                output::RED_A
            } else {
                output::RED_B
            };
            outputs = outputs.with(lamp, true);
        }
        outputs
    }

    /// `longest_warning` is the most that any signal asks of [`Self::is_protected`].
    pub fn age(&mut self, by: Duration, longest_warning: Duration) {
        let config = self.config;
        if let Sequence::Warned { since, .. } = &mut self.sequence {
            let longest = horizon([longest_warning, config.lower_delay, config.max_closed]);
            *since = since.aged(by, longest);
        }
        self.unheld.age(by, config.raise_delay);
        self.proof.age(by, longest_warning);
        if let Some(timed) = &mut self.timed {
            timed.age(&config, by);
        }
    }
}
