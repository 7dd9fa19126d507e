//! A train's doors: buttons, obstructions and movement at any times, a late odometer, and at most one fault.

use railcan_control::aging::Aging;
use railcan_control::doors::{DoorConfig, Interlock};
use railcan_control::pins::{Pin, PinReadings, Pins, input};
use railcan_protocol::link::Heard;
use railcan_protocol::message::{Doors, Odometer, Odometry};
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_site::{Direction, Site};

use super::{SearchReport, System, Tick, branch, search, ticks};
use railcan_safety::Fault;
use railcan_safety::event::Event;
use railcan_safety::{Allowances, Monitor};

/// The grid of time.
pub const DOOR_GRID: Duration = Duration::millis(100);
const TRAIN: u32 = 1;

#[derive(Clone, Hash)]
struct State {
    interlock: Interlock,
    inputs: (Pins, Pins),
    outputs: Doors,
    moving: bool,
    /// Whether the odometer says that the train moves, and for how many ticks it has missed that it does.
    heard: (bool, u16),
    /// The fault in effect, and whether one has been.
    fault: (Option<Fault>, bool),
}

struct Carriage {
    /// The most ticks from a movement to the news of it.
    delay: u16,
}

/// Searches the interlock with these settings, when news of a movement takes up to `delay`.
pub fn search_doors(site: &Site, config: DoorConfig, delay: Duration) -> SearchReport {
    let mut monitor = Monitor::new(site, Allowances::of(site, false));
    monitor.see(
        Instant::ZERO,
        &Event::Enters {
            train: TRAIN,
            track: 0,
            direction: Direction::Up,
            length_m: 0.0,
            unit: None,
        },
    );
    let inputs = (
        Pins::LOW
            .with(input::DOORS_CLOSED, true)
            .with(input::DOORWAY_CLEAR, true),
        Pins::LOW,
    );
    let start = State {
        interlock: Interlock::new(config),
        inputs,
        outputs: Doors::default(),
        moving: false,
        heard: (false, 0),
        fault: (None, false),
    };
    search(
        &Carriage {
            delay: ticks(delay, DOOR_GRID, true),
        },
        start,
        monitor,
        DOOR_GRID,
    )
}

/// Flips an input, and returns its new level.
fn flip(state: &mut State, pin: Pin) -> bool {
    let (levels, pressed) = state.inputs;
    state.inputs = (
        levels.with(pin, !levels.get(pin)),
        pressed.with(pin, !levels.get(pin)),
    );
    !levels.get(pin)
}

impl System for Carriage {
    type State = State;

    fn tick(&self, state: &State, next: &mut dyn FnMut(Tick<State>)) {
        let ticks = &mut vec![Tick {
            state: state.clone(),
            events: Vec::new(),
        }];
        let mut maybe = |change: &dyn Fn(&mut State) -> Option<Option<Event>>| {
            branch(
                ticks,
                |_| true,
                |tick| {
                    change(&mut tick.state)
                        .map(|event| tick.events.extend(event))
                        .is_some()
                },
            );
        };
        // The doors follow their output in their own time, and the train may start while it has traction.
        maybe(&|state| {
            (state.outputs.open == state.inputs.0.get(input::DOORS_CLOSED)).then(|| {
                match flip(state, input::DOORS_CLOSED) {
                    true => Some(Event::DoorsClosed { train: TRAIN }),
                    false => Some(Event::DoorsOpen { train: TRAIN }),
                }
            })
        });
        maybe(&|state| {
            state.moving = !state.moving;
            let event = if state.moving {
                Event::Moving { train: TRAIN }
            } else {
                Event::Stopped { train: TRAIN }
            };
            (state.outputs.traction || !state.moving).then_some(Some(event))
        });
        maybe(&|state| {
            Some(Some(Event::CloseButton {
                train: TRAIN,
                on: flip(state, input::CLOSE_BUTTON),
            }))
        });
        for pin in [input::OPEN_BUTTON, input::DOORWAY_CLEAR] {
            maybe(&|state| Some(None).inspect(|_| _ = flip(state, pin)));
        }
        for fault in [Fault::BusOff, Fault::Hang] {
            maybe(
                &|state| match std::mem::replace(&mut state.fault, (Some(fault), true)) {
                    (None, false) => Some(Some(Event::Fault {
                        fault,
                        target: None,
                    })),
                    (Some(active), _) if active == fault => state.fault.0.take().map(|_| {
                        Some(Event::Healed {
                            fault,
                            target: None,
                        })
                    }),
                    _ => None,
                },
            );
        }
        for Tick { state, .. } in ticks.iter_mut() {
            state.heard.1 = if state.moving && !state.heard.0 {
                state.heard.1 + 1
            } else {
                0
            };
        }
        branch(
            ticks,
            |state| state.heard.1 <= self.delay,
            |Tick { state, .. }| {
                std::mem::replace(&mut state.heard, (state.moving, 0)).0 != state.moving
            },
        );

        for Tick {
            mut state,
            mut events,
        } in ticks.drain(..)
        {
            state.interlock.age(DOOR_GRID);
            let wheel = Odometer {
                state: if state.heard.0 {
                    Odometry::Moving
                } else {
                    Odometry::Standstill
                },
                ..Odometer::default()
            };
            let heard = state.fault.0.is_none().then_some(Heard {
                latest: wheel,
                previous: wheel,
                starts: 0,
            });
            let inputs = PinReadings {
                levels: state.inputs.0,
                pressed: std::mem::take(&mut state.inputs.1),
            };
            let mut outputs = state
                .interlock
                .decide(&mut Clock::at(Instant::ZERO), inputs, heard);
            if state.fault.0 == Some(Fault::Hang) {
                state.interlock.relay_dropped();
                outputs = Doors::default();
            }
            let before = std::mem::replace(&mut state.outputs, outputs);
            events.extend(
                (before.assist != outputs.assist).then_some(Event::CloseAssist {
                    train: TRAIN,
                    on: outputs.assist,
                }),
            );
            events.extend((before.bell != outputs.bell).then_some(Event::Bell {
                train: TRAIN,
                on: outputs.bell,
            }));
            next(Tick { state, events });
        }
    }
}
