//! One route over the crossing: trains that may take any time but no less than at top speed, a gate that
//! may take any time within its window, a link that may be late, and at most one fault.

use std::rc::Rc;

use railcan_control::aging::{Aging, NEVER};
use railcan_control::crossing::{CrossingConfig, CrossingController, TrackConfig};
use railcan_control::input::Input;
use railcan_control::klv::Route;
use railcan_control::pins::{PinReadings, Pins, input, output};
use railcan_control::track::Detection;
use railcan_protocol::link::Heard;
use railcan_protocol::message::{Detector, Policy};
use railcan_protocol::units::{Clock, Distance, Duration, Instant};
use railcan_site::{CrossingSpec, Direction, Site};

use super::{SearchReport, System, Tick, branch, search, ticks};
use railcan_safety::Fault;
use railcan_safety::event::{Aspect, Event};
use railcan_safety::{Allowances, Monitor};

/// What to search.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// The grid of time.
    pub grid: Duration,
    /// How many trains come, at any times.
    pub trains: usize,
    /// Whether news may be as late as the link's time-out, and one fault may come, for any length of time.
    pub adverse: bool,
}

/// The RT-LOTOS controller as written, which raises as late as it may, with two possible improvements.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Textbook {
    /// A second train cancels a pending raise.
    pub cancels: bool,
    /// A rising gate turns round.
    pub reverses: bool,
}

#[derive(Clone, Hash)]
enum Logic<'a> {
    Production(Rc<CrossingController<'a>>),
    /// Whether it wants the gate down, and the ticks for which it has had reason to change its mind.
    Textbook(Textbook, bool, u16),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Place {
    Coming,
    Approach,
    Island,
    Road,
    Beyond,
    Exit,
    Gone,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Trouble {
    Possible,
    Fault(Fault),
    AllHalt,
    Over,
}

#[derive(Clone, Hash)]
struct State<'a> {
    logic: Logic<'a>,
    /// Each train's place, and the ticks until it can be at the next.
    trains: [(Place, u16); 3],
    /// Whether the gate is let go, and the ticks in which it must arrive if it has not.
    gate: (bool, Option<u16>),
    warning: bool,
    go: bool,
    /// For each train, the ticks for which it may still be unable to stop at the signal.
    overrun: [u16; 3],
    /// What the controller has heard of each sensor, and for how many ticks that has been out of date.
    heard: [(Detector, u16); 4],
    trouble: Trouble,
}

struct Line<'a> {
    config: CrossingConfig<'a>,
    bounds: Bounds,
    track: u8,
    down: bool,
    /// The least ticks in the approach, and from there to the road.
    runs: (u16, u16),
    /// The most ticks for the gate to rise and to fall, for news to come, and for a train to stop.
    travel: [u16; 2],
    delay: u16,
    stopping: u16,
}

/// Searches one route, with the production controller or else a textbook one.
pub fn search_route(
    site: &Site,
    crossing: &CrossingSpec,
    route: &Route,
    bounds: Bounds,
    textbook: Option<Textbook>,
) -> SearchReport {
    let (track, grid, all) = (
        &site.tracks[route.track.index()],
        bounds.grid,
        site.crossing_config(crossing),
    );
    // What these long times bring about, a doubt or a go withheld, the fault brings about at any time.
    let own = all.tracks[route.track.index()];
    let layout = railcan_control::crossing::Layout {
        stuck_after: NEVER,
        skew: own.layout.skew + grid * 2,
        ..own.layout
    };
    let tracks = [TrackConfig { layout, ..own }];
    let road = railcan_control::crossing::RoadConfig {
        max_closed: NEVER,
        ..all.road
    };
    let least =
        |from: Distance, to: Distance| ticks((from - to) / site.top_speed(track), grid, false);
    let (first, inner) = (
        track.approach(route.direction),
        route
            .signal
            .map_or(track.island(route.direction), |signal| -signal),
    );
    let to_road = least(inner, site.road_edge());
    let line = Line {
        config: CrossingConfig {
            tracks: &tracks,
            road,
            max_wait: NEVER,
            policy: Policy::TrainsFirst,
            ..all
        },
        bounds,
        track: route.track.number(),
        down: route.direction.down_flag(),
        runs: (least(first, site.road_edge()) - to_road, to_road),
        travel: [road.raise_time, road.lower_time].map(|time| ticks(time, grid, true)),
        delay: if bounds.adverse {
            ticks(site.timing.timeout + track.debounce, grid, true)
        } else {
            0
        },
        stopping: ticks(crossing.stopping_time, grid, false),
    };
    let mut allow = Allowances::of(site, textbook.is_none());
    allow.opening = allow.opening.map(|time| time + grid * 4);
    allow.amber = allow
        .amber
        .map(|_| road.lower_delay + road.lower_time + grid * 2);
    let mut monitor = Monitor::new(site, allow);
    monitor.see(Instant::ZERO, &Event::Up {});
    search(&line, line.open_road(textbook), monitor, grid)
}

impl<'a> Line<'a> {
    /// The state once the controller has started, been reset, and opened the road.
    fn open_road(&self, textbook: Option<Textbook>) -> State<'a> {
        let production =
            || Logic::Production(CrossingController::new(self.config, Instant::ZERO).into());
        let state = State {
            logic: textbook.map_or_else(production, |textbook| Logic::Textbook(textbook, false, 0)),
            trains: std::array::from_fn(|n| {
                (
                    if n < self.bounds.trains {
                        Place::Coming
                    } else {
                        Place::Gone
                    },
                    0,
                )
            }),
            gate: (false, None),
            warning: false,
            go: false,
            overrun: [0; 3],
            heard: Default::default(),
            trouble: if self.bounds.adverse {
                Trouble::Possible
            } else {
                Trouble::Over
            },
        };
        let mut tick = Tick {
            state,
            events: Vec::new(),
        };
        for _ in 0..ticks(self.config.road.raise_delay, self.bounds.grid, true) + 8 {
            self.control(&mut tick);
            tick.state.gate.1 = None;
        }
        tick.state
    }

    /// The true state of the sensor at a place. A train is one axle; it is at an inner sensor once past its signal.
    fn sensor(&self, state: &State<'_>, place: usize) -> Detector {
        let layout = self.config.tracks[0].layout;
        let [entry, exit] = if self.down { [3, 0] } else { [0, 3] };
        let first = if layout.has_sensor[railcan_site::Place::ALL[entry]] {
            Place::Island
        } else {
            Place::Approach
        };
        let count = |places: std::ops::RangeInclusive<Place>| {
            state
                .trains
                .iter()
                .filter(|(at, _)| places.contains(at))
                .count() as u16
        };
        if layout.detection == Detection::TrackCircuits {
            let over = if place == entry {
                Place::Approach..=Place::Approach
            } else if place == exit {
                Place::Exit..=Place::Exit
            } else {
                first..=Place::Beyond
            };
            return Detector {
                active: count(over) > 0,
                ..Detector::default()
            };
        }
        let passed = count(
            [Place::Approach, first, Place::Exit, Place::Gone]
                [if self.down { 3 - place } else { place }]..=Place::Gone,
        );
        let passed = passed - (3 - self.bounds.trains as u16);
        if self.down {
            Detector {
                down: passed,
                ..Detector::default()
            }
        } else {
            Detector {
                up: passed,
                ..Detector::default()
            }
        }
    }

    /// Moves a train on by one place, if it can be there by now.
    fn advance(&self, tick: &mut Tick<State<'_>>, index: usize) -> bool {
        let Tick { state, events } = tick;
        let ((place, wait), train, track) = (state.trains[index], index as u32 + 1, self.track);
        let held = place == Place::Approach
            && self.config.tracks[0].signals[Direction::from_down_flag(self.down)].is_some();
        let behind = index > 0 && state.trains[index - 1].0 <= place;
        if wait > 0 || behind || (held && !state.go && state.overrun[index] == 0) {
            return false;
        }
        let direction = Direction::from_down_flag(self.down);
        let far = self.config.tracks[0].layout.has_sensor
            [railcan_site::Place::ALL[if self.down { 0 } else { 3 }]];
        let (next, wait, happened) = match place {
            Place::Coming => {
                let enters = Event::Enters {
                    train,
                    track,
                    direction,
                    length_m: 0.0,
                    unit: None,
                };
                (
                    Place::Approach,
                    self.runs.0,
                    vec![enters, Event::Approach { train, track }],
                )
            }
            Place::Approach => (Place::Island, self.runs.1, vec![]),
            Place::Island => (Place::Road, 0, vec![Event::Into { train, track }]),
            Place::Road => (Place::Beyond, 0, vec![Event::Outto { train, track }]),
            Place::Beyond if far => (Place::Exit, 0, vec![Event::Leave { train, track }]),
            Place::Beyond => (
                Place::Gone,
                0,
                vec![
                    Event::Leave { train, track },
                    Event::Gone {
                        train,
                        track,
                        delay_s: 0.0,
                    },
                ],
            ),
            Place::Exit => (
                Place::Gone,
                0,
                vec![Event::Gone {
                    train,
                    track,
                    delay_s: 0.0,
                }],
            ),
            Place::Gone => return false,
        };
        (state.trains[index], state.overrun[index]) = ((next, wait), 0);
        events.extend(happened);
        true
    }

    fn change_trouble(&self, tick: &mut Tick<State<'a>>, to: Trouble) -> bool {
        let from = std::mem::replace(&mut tick.state.trouble, to);
        let Logic::Production(controller) = &mut tick.state.logic else {
            return false;
        };
        match (from, to) {
            (Trouble::Possible, Trouble::Fault(fault)) => tick.events.push(Event::Fault {
                fault,
                target: None,
            }),
            (Trouble::Possible, Trouble::AllHalt) | (Trouble::AllHalt, Trouble::Over) => {
                let policy = if to == Trouble::AllHalt {
                    Policy::AllHalt
                } else {
                    Policy::TrainsFirst
                };
                Rc::make_mut(controller).input(Input::Policy(policy));
                tick.events.push(Event::Policy { policy });
            }
            (Trouble::Fault(fault), Trouble::Over) => tick.events.push(Event::Healed {
                fault,
                target: None,
            }),
            _ => return false,
        }
        true
    }

    /// Steps the controller, and passes its outputs to the road.
    fn control(&self, Tick { state, events }: &mut Tick<State<'a>>) {
        let (layout, arrived) = (self.config.tracks[0].layout, state.gate.1.is_none());
        let (down, up) = (arrived && state.gate.0, arrived && !state.gate.0);
        let empty = state
            .trains
            .iter()
            .all(|&(at, _)| matches!(at, Place::Coming | Place::Gone));
        let (lower, warning, go) = match &mut state.logic {
            Logic::Production(controller) => {
                let controller = Rc::make_mut(controller);
                controller.age(self.bounds.grid);
                let fault = if let Trouble::Fault(fault) = state.trouble {
                    Some(fault)
                } else {
                    None
                };
                match fault {
                    Some(Fault::Crash) => {
                        *controller = CrossingController::new(self.config, Instant::ZERO)
                    }
                    Some(Fault::Hang) => controller.relay_dropped(Instant::ZERO),
                    _ => {}
                }
                // The operator resets a track in doubt once it is clear.
                let quiet =
                    empty && fault.is_none() && state.heard.iter().all(|&(_, behind)| behind == 0);
                let reset = quiet && controller.tracks().any(|track| track.state.in_doubt());
                let levels = Pins::LOW
                    .with(input::GATE_DOWN, down)
                    .with(input::LIGHTS_PROVED, down)
                    .with(input::GATE_UP, up);
                let inputs = PinReadings {
                    levels,
                    pressed: Pins::LOW.with(input::reset_key(railcan_site::TrackId::FIRST), reset),
                };
                let heard = |place: usize| Heard {
                    latest: state.heard[place].0,
                    previous: state.heard[place].0,
                    starts: 0,
                };
                let readings = [0, 1, 2, 3].map(|place| {
                    (layout.has_sensor[railcan_site::Place::ALL[place]] && fault.is_none())
                        .then(|| heard(place))
                });
                let pins = controller
                    .decide(&mut Clock::at(Instant::ZERO), inputs, false, |_| {
                        railcan_site::PerPlace::from_fn(|place| readings[place as usize])
                    })
                    .outputs;
                let pins = if matches!(fault, Some(Fault::Crash | Fault::Hang)) {
                    Pins::LOW
                } else {
                    pins
                };
                let lower = if self.config.road.gate {
                    !pins.get(output::GATE_UP)
                } else {
                    crate::plant::SimRoad::red(pins)
                };
                (
                    lower,
                    !pins.get(output::ROAD_CLEAR),
                    pins.get(output::go(railcan_site::SignalId {
                        track: railcan_site::TrackId::FIRST,
                        direction: Direction::from_down_flag(self.down),
                    })),
                )
            }
            Logic::Textbook(textbook, lower, waited) => {
                // In the model a train may approach in the very instant after `leave`, or after `raise`.
                let new = events
                    .iter()
                    .filter(|event| matches!(event, Event::Approach { .. }))
                    .count();
                let was_empty = state
                    .trains
                    .iter()
                    .filter(|(at, _)| !matches!(at, Place::Coming | Place::Gone))
                    .count()
                    == new;
                let reason = if *lower {
                    was_empty || (*waited > 0 && !textbook.cancels)
                } else {
                    !empty
                };
                *waited = if reason { *waited + 1 } else { 0 };
                if *waited > ticks(self.config.road.lower_delay, self.bounds.grid, true) {
                    (*lower, *waited) = (!*lower, u16::from(*lower && !empty));
                }
                (
                    *lower && (state.gate.0 || up || textbook.reverses),
                    *lower || !empty || !up,
                    false,
                )
            }
        };

        let (track, direction) = (self.track, Direction::from_down_flag(self.down));
        if std::mem::replace(&mut state.go, go) != go {
            events.push(Event::Signal {
                track,
                direction,
                aspect: Aspect::of(go),
            });
            // The site's checks leave room to stop for a train whose approach is not yet known.
            let close = |(at, wait): (Place, u16)| {
                !go && at == Place::Approach && self.runs.0 - wait >= self.delay
            };
            state.overrun = state
                .trains
                .map(|train| if close(train) { self.stopping } else { 0 });
        }
        if std::mem::replace(&mut state.warning, warning) != warning {
            events.push(if warning {
                Event::Warning {}
            } else {
                Event::RoadOpen {}
            });
        }
        if state.gate.0 != lower {
            state.gate = (
                lower,
                Some(if lower || self.config.road.gate {
                    self.travel[usize::from(lower)]
                } else {
                    1
                }),
            );
            events.push(if lower {
                Event::Lower {}
            } else {
                Event::Raise {}
            });
        }
    }
}

impl<'a> System for Line<'a> {
    type State = State<'a>;

    fn tick(&self, state: &State<'a>, next: &mut dyn FnMut(Tick<State<'a>>)) {
        let mut state = state.clone();
        state
            .trains
            .iter_mut()
            .map(|(_, wait)| wait)
            .chain(&mut state.gate.1)
            .chain(&mut state.overrun)
            .for_each(|left| *left = left.saturating_sub(1));
        let ticks = &mut vec![Tick {
            state,
            events: Vec::new(),
        }];
        branch(
            ticks,
            |state| state.gate.1 != Some(0),
            |Tick { state, events }| {
                events.push(if state.gate.0 {
                    Event::Down {}
                } else {
                    Event::Up {}
                });
                state.gate.1.take().is_some()
            },
        );
        for index in 0..self.bounds.trains {
            // A train goes on to the next place in the same tick where it needs less than a tick for it.
            let skips = |state: &State<'_>| {
                matches!(state.trains[index], (Place::Approach | Place::Island, 0))
            };
            branch(ticks, |_| true, |tick| self.advance(tick, index));
            (0..usize::from(self.runs.0 == 0) + usize::from(self.runs.1 == 0)).for_each(|_| {
                branch(
                    ticks,
                    |_| true,
                    |tick| skips(&tick.state) && self.advance(tick, index),
                )
            });
        }
        for place in (0..4).filter(|&place| {
            self.config.tracks[0].layout.has_sensor[railcan_site::Place::ALL[place]]
        }) {
            for Tick { state, .. } in ticks.iter_mut() {
                state.heard[place].1 = if state.heard[place].0 == self.sensor(state, place) {
                    0
                } else {
                    state.heard[place].1 + 1
                };
            }
            branch(
                ticks,
                |state| state.heard[place].1 <= self.delay,
                |Tick { state, .. }| {
                    let truth = (self.sensor(state, place), 0);
                    std::mem::replace(&mut state.heard[place], truth).1 > 0
                },
            );
        }
        let signalled =
            self.config.tracks[0].signals[Direction::from_down_flag(self.down)].is_some();
        let faults = [Fault::BusOff, Fault::Crash, Fault::Hang].map(Trouble::Fault);
        for tick in std::mem::take(ticks) {
            let changes = match tick.state.trouble {
                Trouble::Possible => faults
                    .into_iter()
                    .chain(signalled.then_some(Trouble::AllHalt))
                    .collect(),
                Trouble::Over => vec![],
                _ => vec![Trouble::Over],
            };
            for to in changes {
                let mut changed = tick.clone();
                ticks.extend(self.change_trouble(&mut changed, to).then_some(changed));
            }
            ticks.push(tick);
        }
        for mut tick in ticks.drain(..) {
            self.control(&mut tick);
            next(tick);
        }
    }
}
