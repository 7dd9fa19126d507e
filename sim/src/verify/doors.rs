//! A train's doors: buttons, obstructions and movement at any times, a late odometer, and at most
//! one fault.

use railcan_control::aging::Aging;
use railcan_control::doors::{DoorConfig, Interlock};
use railcan_control::pins::{Pin, PinReadings, Pins, input};
use railcan_protocol::link::Heard;
use railcan_protocol::message::{Doors, Odometer, Odometry};
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_safety::event::Event;
use railcan_safety::{Allowances, Fault, Monitor};
use railcan_site::{Direction, Site};

use super::grid::latest;
use super::search::{SearchReport, search};
use super::system::{Branch, Branches, System};

/// The grid of time.
pub const DOOR_GRID: Duration = Duration::millis(100);
const TRAIN: u32 = 1;
const MOVED_PULSES: u16 = 100;

/// The one fault of a search.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum DoorTrouble {
    ToCome,
    InEffect(Fault),
    Over,
}

#[derive(Clone, Hash)]
struct CarriageState {
    interlock: Interlock,
    levels: Pins,
    /// The pins that have gone high in this tick.
    pressed: Pins,
    outputs: Doors,
    moving: bool,
    /// Whether the odometer says that the train moves.
    heard_moving: bool,
    /// For how many ticks the odometer has missed that it does.
    unheard_ticks: u16,
    trouble: DoorTrouble,
}

struct Carriage {
    /// The most ticks from a movement to the news of it.
    news_ticks: u16,
}

/// Searches the interlock with these settings, when news of a movement takes up to `delay`.
pub fn search_doors(site: &Site, config: DoorConfig, delay: Duration) -> SearchReport {
    let mut monitor = Monitor::new(site, Allowances::of(site, false));
    let enters = Event::Enters {
        train: TRAIN,
        track: 0,
        direction: Direction::Up,
        length_m: 0.0,
        unit: None,
    };
    monitor.see(Instant::ZERO, &enters);
    let start = CarriageState {
        interlock: Interlock::new(config),
        levels: Pins::LOW
            .with(input::DOORS_CLOSED, true)
            .with(input::DOORWAY_CLEAR, true),
        pressed: Pins::LOW,
        outputs: Doors::default(),
        moving: false,
        heard_moving: false,
        unheard_ticks: 0,
        trouble: DoorTrouble::ToCome,
    };
    let carriage = Carriage {
        news_ticks: latest(delay, DOOR_GRID),
    };
    search(&carriage, start, monitor, DOOR_GRID)
}

impl System for Carriage {
    type State = CarriageState;

    fn tick(&self, state: &CarriageState) -> Branches<CarriageState> {
        let mut branches = Branches::from(state.clone());
        branches.maybe(Branch::move_doors);
        branches.maybe(Branch::start_or_stop);
        for pin in [
            input::CLOSE_BUTTON,
            input::OPEN_BUTTON,
            input::DOORWAY_CLEAR,
        ] {
            branches.maybe(|branch| {
                branch.flip(pin);
                true
            });
        }
        for fault in [Fault::BusOff, Fault::Hang] {
            branches.maybe(|branch| branch.begin_or_end(fault));
        }
        branches.always(Branch::age_odometer);
        branches.by_deadline(
            |state| state.unheard_ticks <= self.news_ticks,
            Branch::hear_odometer,
        );
        branches.always(Branch::step_interlock);
        branches
    }
}

/// What can happen in a tick. A step that returns `false` cannot happen in this state.
impl Branch<CarriageState> {
    fn flip(&mut self, pin: Pin) {
        let on = !self.state.levels.get(pin);
        self.state.levels = self.state.levels.with(pin, on);
        self.state.pressed = self.state.pressed.with(pin, on);
        match pin {
            input::CLOSE_BUTTON => self.events.push(Event::CloseButton { train: TRAIN, on }),
            input::DOORS_CLOSED if on => self.events.push(Event::DoorsClosed { train: TRAIN }),
            input::DOORS_CLOSED => self.events.push(Event::DoorsOpen { train: TRAIN }),
            _ => {}
        }
    }

    /// The doors follow their output in their own time.
    fn move_doors(&mut self) -> bool {
        let are_open = !self.state.levels.get(input::DOORS_CLOSED);
        if are_open == self.state.outputs.open {
            return false;
        }
        self.flip(input::DOORS_CLOSED);
        true
    }

    /// The train may stop at any time, and start while it has traction.
    fn start_or_stop(&mut self) -> bool {
        if self.state.moving {
            self.events.push(Event::Stopped { train: TRAIN });
        } else if self.state.outputs.traction {
            self.events.push(Event::Moving { train: TRAIN });
        } else {
            return false;
        }
        self.state.moving = !self.state.moving;
        true
    }

    fn begin_or_end(&mut self, fault: Fault) -> bool {
        let target = None;
        match self.state.trouble {
            DoorTrouble::ToCome => {
                self.state.trouble = DoorTrouble::InEffect(fault);
                self.events.push(Event::Fault { fault, target });
                true
            }
            DoorTrouble::InEffect(active) if active == fault => {
                self.state.trouble = DoorTrouble::Over;
                self.events.push(Event::Healed { fault, target });
                true
            }
            DoorTrouble::InEffect(_) | DoorTrouble::Over => false,
        }
    }

    /// News of a stop may take for ever, because that is the safe side.
    fn age_odometer(&mut self) {
        let state = &mut self.state;
        if state.moving && !state.heard_moving {
            state.unheard_ticks += 1;
        } else {
            state.unheard_ticks = 0;
        }
    }

    fn hear_odometer(&mut self) -> bool {
        let state = &mut self.state;
        let is_news = state.heard_moving != state.moving;
        state.heard_moving = state.moving;
        state.unheard_ticks = 0;
        is_news
    }

    fn step_interlock(&mut self) {
        let state = &mut self.state;
        let wheel = Odometer {
            state: if state.heard_moving {
                Odometry::Moving
            } else {
                Odometry::Standstill
            },
            // A movement in the search is more than a rocking of the body.
            pulses: if state.heard_moving { MOVED_PULSES } else { 0 },
            ..Odometer::default()
        };
        let heard = match state.trouble {
            DoorTrouble::InEffect(_) => None,
            DoorTrouble::ToCome | DoorTrouble::Over => Some(Heard {
                latest: wheel,
                previous: wheel,
                starts: 0,
            }),
        };
        let pins = PinReadings {
            levels: state.levels,
            pressed: state.pressed,
        };
        state.pressed = Pins::LOW;
        state.interlock.age(DOOR_GRID);
        let mut outputs = state
            .interlock
            .decide(&mut Clock::at(Instant::ZERO), pins, heard);
        if state.trouble == DoorTrouble::InEffect(Fault::Hang) {
            state.interlock.relay_dropped();
            outputs = Doors::default();
        }

        let train = TRAIN;
        if outputs.assist != state.outputs.assist {
            self.events.push(Event::CloseAssist {
                train,
                on: outputs.assist,
            });
        }
        if outputs.bell != state.outputs.bell {
            self.events.push(Event::Bell {
                train,
                on: outputs.bell,
            });
        }
        state.outputs = outputs;
    }
}
