//! The gate and its limit switches. With no gate, the red lights and their proof take its place.

use railcan_control::crossing::RoadConfig;
use railcan_control::pins::input;
use railcan_protocol::units::Instant;
use railcan_safety::Fault;
use railcan_safety::event::Event;
use railcan_site::CrossingSpec;

use super::command::RoadCommand;
use crate::plant::agenda::Agenda;
use crate::plant::faults::ActiveFaults;
use crate::plant::measures::TICK_SECONDS;

const UP: f64 = 0.0;
const DOWN: f64 = 1.0;
/// The position to which somebody lifts the gate, at a whole travel a second.
const LIFTED: f64 = 0.6;
/// The gate takes this share of the time that the site allows it to fall.
const FALLING_SHARE: f64 = 0.8;
/// The gate takes this share of the time that the site allows it to rise.
const RISING_SHARE: f64 = 0.75;

/// What the events have last said of the gate.
///
/// | From | To | When | Event |
/// |---|---|---|---|
/// | `Between`, `Up` | `Down` | It is let go, and is at the bottom | `down` |
/// | `Between` | `Up` | It is held up, and is at the top | `up` |
/// | `Down` | `Between` | It leaves the bottom unbidden | `gate_lost` |
/// | `Down` | `Between` | It is told to rise | |
/// | `Up` | `Between` | It is let go | |
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum GateStatus {
    Up,
    Between,
    Down,
}

#[derive(Clone, Debug)]
pub(super) struct SimGate {
    fault_target: usize,
    /// It runs from [`UP`] to [`DOWN`].
    position: f64,
    status: GateStatus,
    /// When it last came down.
    down_since: Instant,
}

impl SimGate {
    /// The gate starts at the bottom, and the first tick records that.
    pub fn new(fault_target: usize) -> Self {
        Self {
            fault_target,
            position: DOWN,
            status: GateStatus::Between,
            down_since: Instant::ZERO,
        }
    }

    pub fn position(&self) -> f64 {
        self.position
    }

    pub fn down_since(&self) -> Instant {
        self.down_since
    }

    pub fn is_down(&self) -> bool {
        self.status == GateStatus::Down
    }

    /// `raise` ends `down` in the events even if the gate is jammed, so the next `lower` must be
    /// followed by a new one.
    pub fn told_to_rise(&mut self) {
        if self.is_down() {
            self.status = GateStatus::Between;
        }
    }

    pub fn tick(
        &mut self,
        crossing: &CrossingSpec,
        command: RoadCommand,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        self.set_switches(crossing, agenda);
        self.record_status(command, agenda);
        self.position = self.next_position(&crossing.road, command, faults);
    }

    fn set_switches(&self, crossing: &CrossingSpec, agenda: &mut Agenda) {
        if crossing.road.is_timed {
            return;
        }
        if crossing.road.gate {
            agenda.set(crossing.node, input::GATE_DOWN, self.position >= DOWN);
            agenda.set(crossing.node, input::GATE_UP, self.position <= UP);
        } else {
            agenda.set(crossing.node, input::LIGHTS_PROVED, self.position >= DOWN);
        }
    }

    fn record_status(&mut self, command: RoadCommand, agenda: &mut Agenda) {
        let status = if command.lower && self.position >= DOWN {
            GateStatus::Down
        } else if !command.lower && self.position <= UP {
            GateStatus::Up
        } else {
            GateStatus::Between
        };
        if status == self.status {
            return;
        }
        match status {
            GateStatus::Down => {
                self.down_since = agenda.now();
                agenda.record(Event::Down {});
            }
            GateStatus::Up => agenda.record(Event::Up {}),
            GateStatus::Between if self.is_down() => agenda.record(Event::GateLost {}),
            GateStatus::Between => {}
        }
        self.status = status;
    }

    fn next_position(&self, road: &RoadConfig, command: RoadCommand, faults: &ActiveFaults) -> f64 {
        if !road.gate {
            let lit = command.lower && !faults.has(Fault::Dark, self.fault_target);
            return if lit { DOWN } else { UP };
        }
        if faults.has(Fault::Jam, self.fault_target) {
            self.position
        } else if !command.lower {
            let step = TICK_SECONDS / (road.raise_time.value() * RISING_SHARE);
            (self.position - step).max(UP)
        } else if faults.has(Fault::Lift, self.fault_target) {
            (self.position - TICK_SECONDS).max(self.position.min(LIFTED))
        } else {
            let step = TICK_SECONDS / (road.lower_time.value() * FALLING_SHARE);
            (self.position + step).min(DOWN)
        }
    }
}
