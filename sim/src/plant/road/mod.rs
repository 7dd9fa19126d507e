//! The road: its gate, its lights and its cars, and the signals that the same node drives.

mod cars;
mod command;
mod gate;

use railcan_control::pins::{Pins, input, output};
use railcan_protocol::field::Words;
use railcan_protocol::message::{Crossing, Policy};
use railcan_protocol::units::Instant;
use railcan_safety::event::{Aspect, Event};
use railcan_site::{CrossingSpec, SignalId, Site};

use self::cars::CarQueue;
pub use self::cars::CarWaits;
pub(crate) use self::command::RoadCommand;
use self::gate::SimGate;
use super::agenda::Agenda;
use super::faults::ActiveFaults;

/// The road as it physically is.
#[derive(Clone, Debug)]
pub struct SimRoad {
    /// The crossing node's outputs, behind its relay.
    outputs: Pins,
    gate: SimGate,
    cars: CarQueue,
    /// What the sensor for waiting cars shows.
    cars_sensed: bool,
    /// When the road's warning last began.
    warned_since: Instant,
    /// The crossing node's last report on the bus.
    report: Option<Crossing>,
}

impl SimRoad {
    /// Before its controller starts, the road is closed (rule 1).
    /// Its gate's and its lights' faults have this `fault_target`.
    pub(super) fn new(fault_target: usize) -> Self {
        Self {
            outputs: Pins::LOW,
            gate: SimGate::new(fault_target),
            cars: CarQueue::default(),
            cars_sensed: false,
            warned_since: Instant::ZERO,
            report: None,
        }
    }

    /// Whether the gate is down or, with no gate, the red lights are lit.
    pub fn is_closed(&self) -> bool {
        self.gate.is_down()
    }

    /// Whether somebody who has watched the road can tell that a train may cross it.
    pub(super) fn is_protected(&self, crossing: &CrossingSpec, now: Instant) -> bool {
        let since = if crossing.road.gate {
            self.warned_since
        } else {
            self.gate.down_since()
        };
        self.is_closed() && now - since >= crossing.warning
    }

    /// Whether the road's lights are out.
    pub fn is_open(&self) -> bool {
        self.outputs.get(output::ROAD_CLEAR)
    }

    /// The gate's position, from 0 for up to 1 for down.
    pub fn gate_position(&self) -> f64 {
        self.gate.position()
    }

    /// How many cars wait.
    pub fn cars_waiting(&self) -> u32 {
        self.cars.length()
    }

    pub(crate) fn car_waits(&self) -> CarWaits {
        self.cars.waits()
    }

    pub(super) fn aspect(&self, signal: SignalId) -> Aspect {
        Aspect::of(self.outputs.get(output::go(signal)))
    }

    /// The policy that the crossing last reported.
    pub(super) fn policy(&self) -> Policy {
        self.report.unwrap_or_default().policy
    }

    pub(super) fn show_report(&mut self, at: Instant, report: Crossing, agenda: &mut Agenda) {
        let before = self.report.replace(report);
        let Crossing { alarm, policy, .. } = report;
        if before.unwrap_or_default().alarm != alarm {
            agenda.record_at(at, Event::Alarm { alarm });
        }
        if before.is_none_or(|before| before.policy != policy) {
            agenda.record_at(at, Event::Policy { policy });
        }
    }

    pub(super) fn turn_selector(crossing: &CrossingSpec, chosen: Policy, agenda: &mut Agenda) {
        for &policy in Policy::ALL {
            agenda.set(crossing.node, input::select(policy), policy == chosen);
        }
    }

    pub(super) fn add_car(&mut self) {
        self.cars.arrive(self.is_open());
    }

    /// The crossing node's outputs change.
    pub(super) fn drive(
        &mut self,
        site: &Site,
        crossing: &CrossingSpec,
        at: Instant,
        outputs: Pins,
        agenda: &mut Agenda,
    ) {
        for route in &site.routes {
            let pin = output::go(route.signal_id());
            if outputs.get(pin) != self.outputs.get(pin) {
                let event = Event::Signal {
                    track: route.track.number(),
                    direction: route.direction,
                    aspect: Aspect::of(outputs.get(pin)),
                };
                agenda.record_at(at, event);
            }
        }

        let before = RoadCommand::of(&crossing.road, self.outputs);
        let command = RoadCommand::of(&crossing.road, outputs);
        self.outputs = outputs;
        if command.warn && !before.warn {
            self.warned_since = at;
            agenda.record_at(at, Event::Warning {});
        }
        if command.red && !before.red {
            agenda.record_at(at, Event::Red {});
        }
        if command.lower && !before.lower {
            agenda.record_at(at, Event::Lower {});
        }
        if !command.lower && before.lower {
            agenda.record_at(at, Event::Raise {});
            self.gate.told_to_rise();
        }
        if !command.warn && before.warn {
            agenda.record_at(at, Event::RoadOpen {});
        }
    }

    pub(super) fn tick(
        &mut self,
        crossing: &CrossingSpec,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        let command = RoadCommand::of(&crossing.road, self.outputs);
        self.gate.tick(crossing, command, faults, agenda);

        self.cars.tick(self.is_open());
        let waiting = self.cars.length() > 0;
        if waiting != self.cars_sensed {
            self.cars_sensed = waiting;
            agenda.record(Event::Cars { waiting });
            if let Some(node) = crossing.cars {
                agenda.set(node, input::CARS, waiting);
            }
        }
    }
}
