//! The road: its gate, its lights, its signals and its cars.

use railcan_control::pins::{Pins, input, output};
use railcan_protocol::units::Instant;
use railcan_site::{CrossingSpec, Site};

use super::ActiveFaults;
use super::agenda::{Agenda, DT, changed};
use railcan_safety::Fault;
use railcan_safety::event::{Aspect, Event};

/// The gate takes this share of the time that the site allows, to fall and to rise.
const TRAVEL: (f64, f64) = (0.8, 0.75);
/// Seconds between cars as a queue drives off.
const CAR_GAP: f64 = 2.0;

/// The cars that have come to the road.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CarWaits {
    /// How many they are.
    pub count: u32,
    /// How long they have waited in all.
    pub seconds: f64,
}

/// The state of the road.
#[derive(Clone, Debug)]
pub struct SimRoad {
    /// The gate's position, from 0 for up to 1 for down.
    gate: f64,
    /// The crossing node's outputs, behind its relay.
    pub(super) outputs: Pins,
    /// How many cars wait.
    queue: u32,
    /// How many cars have come, and how many seconds they have waited in all.
    pub(crate) cars: CarWaits,
    down: bool,
    up: bool,
    waiting: bool,
    driving_off: f64,
}

impl SimRoad {
    /// Before its controller starts, the road is closed.
    pub(super) fn new() -> Self {
        Self {
            gate: 1.0,
            outputs: Pins::LOW,
            queue: 0,
            cars: CarWaits::default(),
            down: false,
            up: false,
            waiting: false,
            driving_off: 0.0,
        }
    }

    /// Whether the road is closed: the gate down or, with no gate, the red lights lit.
    pub fn is_closed(&self) -> bool {
        self.down
    }

    /// Whether the road's lights are out.
    pub fn is_open(&self) -> bool {
        self.outputs.get(output::ROAD_CLEAR)
    }

    /// The gate's position, from 0 for up to 1 for down.
    pub fn gate_position(&self) -> f64 {
        self.gate
    }

    /// How many cars wait.
    pub fn cars_waiting(&self) -> u32 {
        self.queue
    }

    /// Whether these outputs make the red lights flash.
    pub(crate) fn red(outputs: Pins) -> bool {
        !outputs.get(output::ROAD_CLEAR) && !outputs.get(output::AMBER)
    }

    fn lowering(crossing: &CrossingSpec, outputs: Pins) -> bool {
        if crossing.road.gate {
            !outputs.get(output::GATE_UP)
        } else {
            Self::red(outputs)
        }
    }

    pub(super) fn drive(
        &mut self,
        site: &Site,
        crossing: &CrossingSpec,
        at: Instant,
        outputs: Pins,
        agenda: &mut Agenda,
    ) {
        let before = std::mem::replace(&mut self.outputs, outputs);
        let edge = |level: &dyn Fn(Pins) -> bool| {
            (level(before) != level(outputs)).then(|| level(outputs))
        };
        let clear = edge(&|pins| pins.get(output::ROAD_CLEAR));
        let road = [
            clear.filter(|clear| !clear).map(|_| Event::Warning {}),
            edge(&Self::red).filter(|&red| red).map(|_| Event::Red {}),
            edge(&|pins| Self::lowering(crossing, pins)).map(|lower| {
                if lower {
                    Event::Lower {}
                } else {
                    Event::Raise {}
                }
            }),
            clear.filter(|&clear| clear).map(|_| Event::RoadOpen {}),
        ];
        for route in &site.routes {
            if let Some(go) = edge(&|pins| pins.get(output::go(route.signal_id()))) {
                let direction = route.direction;
                let aspect = Aspect::of(go);
                agenda.event(
                    at,
                    Event::Signal {
                        track: route.track.number(),
                        direction,
                        aspect,
                    },
                );
            }
        }
        road.into_iter()
            .flatten()
            .for_each(|event| agenda.event(at, event));
        // `raise` ends `down` in the record even if the gate is jammed, so the next `lower` needs a new one.
        self.down &= Self::lowering(crossing, outputs);
    }

    pub(super) fn add_car(&mut self) {
        self.cars.count += 1;
        self.queue += u32::from(self.queue > 0 || !self.is_open());
    }

    pub(super) fn tick(
        &mut self,
        crossing: &CrossingSpec,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        let (now, lowering, road) = (
            agenda.now,
            Self::lowering(crossing, self.outputs),
            crossing.road,
        );
        let (down, up) = (self.gate >= 1.0, self.gate <= 0.0);
        if road.gate {
            agenda.set(now, crossing.node, input::GATE_DOWN, down);
            agenda.set(now, crossing.node, input::GATE_UP, up);
        } else {
            agenda.set(now, crossing.node, input::LIGHTS_PROVED, down);
        }
        if changed(&mut self.down, down && lowering) {
            agenda.event(
                now,
                if down {
                    Event::Down {}
                } else {
                    Event::GateLost {}
                },
            );
        }
        if changed(&mut self.up, up && !lowering) && self.up {
            agenda.event(now, Event::Up {});
        }
        self.gate = match (road.gate, lowering) {
            (false, _) => f64::from(lowering && !faults.has(Fault::Dark, 0)),
            _ if faults.has(Fault::Jam, 0) => self.gate,
            (_, true) if faults.has(Fault::Lift, 0) => (self.gate - DT).max(self.gate.min(0.6)),
            (_, true) => (self.gate + DT / (road.lower_time.value() * TRAVEL.0)).min(1.0),
            (_, false) => (self.gate - DT / (road.raise_time.value() * TRAVEL.1)).max(0.0),
        };

        self.cars.seconds += f64::from(self.queue) * DT;
        self.driving_off = if self.is_open() && self.queue > 0 {
            self.driving_off + DT
        } else {
            0.0
        };
        if self.driving_off >= CAR_GAP {
            (self.queue, self.driving_off) = (self.queue - 1, 0.0);
        }
        if changed(&mut self.waiting, self.queue > 0) {
            agenda.event(
                now,
                Event::Cars {
                    waiting: self.waiting,
                },
            );
            crossing
                .cars
                .into_iter()
                .for_each(|node| _ = agenda.set(now, node, input::CARS, self.waiting));
        }
    }
}
