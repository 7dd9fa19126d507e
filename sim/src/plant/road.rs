//! The road: its gate, its lights, its signals and its cars.

use railcan_control::pins::{Pins, input, output};
use railcan_protocol::units::Instant;
use railcan_site::{Crossing, Direction, Site};

use super::Faults;
use super::agenda::{Agenda, DT, changed};
use crate::scenario::Fault;
use railcan_safety::event::{Aspect, Event};

/// The gate takes this share of the time that the site allows, to fall and to rise.
const TRAVEL: (f64, f64) = (0.8, 0.75);
/// Seconds between cars as a queue drives off.
const CAR_GAP: f64 = 2.0;

/// The state of the road.
#[derive(Clone, Debug)]
pub struct Road {
    /// The gate's position, from 0 for up to 1 for down.
    pub gate: f64,
    /// The crossing node's outputs, behind its relay.
    pub outputs: Pins,
    /// How many cars wait.
    pub queue: u32,
    /// How many cars have come, and how many seconds they have waited in all.
    pub cars: (u32, f64),
    down: bool,
    up: bool,
    waiting: bool,
    driving_off: f64,
}

impl Road {
    /// Before its controller starts, the road is closed.
    pub(super) fn new() -> Self {
        Self {
            gate: 1.0,
            outputs: Pins::LOW,
            queue: 0,
            cars: (0, 0.0),
            down: false,
            up: false,
            waiting: false,
            driving_off: 0.0,
        }
    }

    /// Whether the road is closed: the gate down or, with no gate, the red lights lit.
    pub fn closed(&self) -> bool {
        self.down
    }

    /// Whether the road's lights are out.
    pub fn open(&self) -> bool {
        self.outputs.get(output::ROAD_CLEAR)
    }

    /// Whether these outputs make the red lights flash.
    pub fn red(outputs: Pins) -> bool {
        !outputs.get(output::ROAD_CLEAR) && !outputs.get(output::AMBER)
    }

    fn lowering(crossing: &Crossing, outputs: Pins) -> bool {
        if crossing.road.gate {
            !outputs.get(output::GATE_UP)
        } else {
            Self::red(outputs)
        }
    }

    pub(super) fn drive(
        &mut self,
        site: &Site,
        crossing: &Crossing,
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
            if let Some(go) = edge(&|pins| pins.get(output::go(route.track, route.down))) {
                let direction = Direction::of(route.down);
                let aspect = Aspect::of(go);
                agenda.event(
                    at,
                    Event::Signal {
                        track: route.track + 1,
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
        self.cars.0 += 1;
        self.queue += u32::from(self.queue > 0 || !self.open());
    }

    pub(super) fn tick(&mut self, crossing: &Crossing, faults: &Faults, agenda: &mut Agenda) {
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

        self.cars.1 += f64::from(self.queue) * DT;
        self.driving_off = if self.open() && self.queue > 0 {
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
