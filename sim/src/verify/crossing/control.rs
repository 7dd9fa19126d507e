//! One step of the controller in the search, and what its outputs do to the road.

use std::rc::Rc;

use railcan_control::aging::Aging;
use railcan_control::crossing::{Callers, CrossingController, Readings};
use railcan_control::input::Input;
use railcan_control::pins::{PinReadings, Pins, input, output};
use railcan_protocol::link::Heard;
use railcan_protocol::units::{Clock, Instant};
use railcan_safety::Fault;
use railcan_safety::event::{Aspect, Event};
use railcan_site::{SignalId, TrackId};

use super::setting::SearchedRoute;
use super::state::{ControllerUnderTest, Progress, RouteState, SearchedGate, Trouble};
use super::textbook::{TextbookController, TrainCount};
use crate::plant::RoadCommand;
use crate::verify::grid::latest;
use crate::verify::system::Branch;

/// What a controller asks for.
#[derive(Clone, Copy)]
struct Commands {
    lower: bool,
    warn: bool,
    go: bool,
}

impl<'a> SearchedRoute<'a> {
    /// Steps the controller, and passes its outputs to the road.
    pub fn control(&self, branch: &mut Branch<RouteState<'a>>) {
        let commands = match &branch.state.controller {
            ControllerUnderTest::Production(shared) => {
                let mut controller = CrossingController::clone(shared);
                let commands = self.step_production(&mut controller, &branch.state);
                branch.state.controller = ControllerUnderTest::Production(Rc::new(controller));
                commands
            }
            &ControllerUnderTest::Textbook(mut controller) => {
                let commands = self.step_textbook(&mut controller, branch);
                branch.state.controller = ControllerUnderTest::Textbook(controller);
                commands
            }
        };
        self.show_signal(branch, commands.go);
        show_warning(branch, commands.warn);
        self.move_gate(branch, commands.lower);
    }

    fn step_production(
        &self,
        controller: &mut CrossingController<'a>,
        state: &RouteState<'a>,
    ) -> Commands {
        controller.age(self.bounds.grid);
        match state.trouble {
            Trouble::Fault(Fault::Crash) => {
                *controller = CrossingController::new(self.config, Instant::ZERO)
            }
            Trouble::Fault(Fault::Hang) => controller.relay_dropped(Instant::ZERO),
            _ => {}
        }
        let has_fault = matches!(state.trouble, Trouble::Fault(_));

        // The operator resets a track in doubt once it is clear, and walks it if that is not
        // enough.
        let is_up_to_date = state.sensors.values().all(|news| news.stale_ticks == 0);
        let is_quiet = state.trains_on_line() == 0 && !has_fault && is_up_to_date;
        let resets = is_quiet && controller.tracks().any(|track| track.state.in_doubt());
        if resets && controller.awaits_sweep() {
            controller.input(Input::Walked(TrackId::FIRST));
        }
        let pins = PinReadings {
            levels: Pins::LOW
                .with(input::GATE_DOWN, state.gate.is_down())
                .with(input::LIGHTS_PROVED, state.gate.is_down())
                .with(input::GATE_UP, state.gate.is_up()),
            pressed: Pins::LOW.with(input::reset_key(TrackId::FIRST), resets),
        };
        let readings = Readings::from_fn(|place| {
            let latest = state.sensors[place].heard;
            let is_heard = self.layout().has_sensor[place] && !has_fault;
            is_heard.then_some(Heard {
                latest,
                previous: latest,
                starts: 0,
            })
        });
        let decision = controller.decide(
            &mut Clock::at(Instant::ZERO),
            pins,
            Callers::default(),
            |_| readings,
        );

        let outputs = match state.trouble {
            Trouble::Fault(Fault::Crash | Fault::Hang) => Pins::LOW,
            _ => decision.outputs,
        };
        let road = RoadCommand::of(&self.config.road, outputs);
        let signal = SignalId {
            track: TrackId::FIRST,
            direction: self.direction,
        };
        Commands {
            lower: road.lower,
            warn: road.warn,
            go: outputs.get(output::go(signal)),
        }
    }

    fn step_textbook(
        &self,
        controller: &mut TextbookController,
        branch: &Branch<RouteState<'a>>,
    ) -> Commands {
        let events = branch.events.iter();
        let trains = TrainCount {
            all: branch.state.trains_on_line(),
            new: events
                .filter(|event| matches!(event, Event::Approach { .. }))
                .count(),
        };
        controller.step(
            trains,
            latest(self.config.road.lower_delay, self.bounds.grid),
        );
        let gate = branch.state.gate;
        let gate_obeys = gate.lowered || gate.is_up() || controller.variant.reverses;
        Commands {
            lower: controller.wants_gate_down && gate_obeys,
            warn: controller.wants_gate_down || trains.all > 0 || !gate.is_up(),
            go: false,
        }
    }

    fn show_signal(&self, branch: &mut Branch<RouteState<'a>>, go: bool) {
        if branch.state.go == go {
            return;
        }
        branch.state.go = go;
        branch.events.push(Event::Signal {
            track: self.track,
            direction: self.direction,
            aspect: Aspect::of(go),
        });
        for train in &mut branch.state.trains {
            // The site's checks leave room to stop for a train whose approach is not yet known.
            let may_be_close = train.progress == Progress::Approach
                && self.approach_ticks - train.ticks_to_next >= self.news_ticks;
            train.overrun_ticks = if !go && may_be_close {
                self.stopping_ticks
            } else {
                0
            };
        }
    }

    fn move_gate(&self, branch: &mut Branch<RouteState<'a>>, lower: bool) {
        if branch.state.gate.lowered == lower {
            return;
        }
        let ticks = if lower {
            self.lower_ticks
        } else {
            self.raise_ticks
        };
        branch.state.gate = SearchedGate {
            lowered: lower,
            arrives_within: Some(ticks),
        };
        branch.events.push(if lower {
            Event::Lower {}
        } else {
            Event::Raise {}
        });
    }
}

fn show_warning(branch: &mut Branch<RouteState<'_>>, warn: bool) {
    if branch.state.warning != warn {
        branch.state.warning = warn;
        branch.events.push(if warn {
            Event::Warning {}
        } else {
            Event::RoadOpen {}
        });
    }
}
