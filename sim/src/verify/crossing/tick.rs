//! All that can happen on a route in one tick.

use std::rc::Rc;

use railcan_control::input::Input;
use railcan_protocol::message::Policy;
use railcan_safety::Fault;
use railcan_safety::event::Event;
use railcan_site::Place;

use super::setting::SearchedRoute;
use super::state::{ControllerUnderTest, Progress, RouteState, SensorNews, Trouble};
use crate::verify::system::{Branch, Branches, System};

/// The faults that may come, each of the crossing's own node.
const FAULTS: [Fault; 3] = [Fault::BusOff, Fault::Crash, Fault::Hang];

impl<'a> System for SearchedRoute<'a> {
    type State = RouteState<'a>;

    fn tick(&self, state: &RouteState<'a>) -> Branches<RouteState<'a>> {
        let mut state = state.clone();
        state.count_down();
        let mut branches = Branches::from(state);
        branches.by_deadline(|state| state.gate.arrives_within != Some(0), gate_arrives);
        for position in 0..self.bounds.trains {
            self.train_may_move(&mut branches, position);
        }
        for place in Place::ALL {
            if self.layout().has_sensor[place] {
                self.news_may_come(&mut branches, place);
            }
        }
        self.trouble_may_change(&mut branches);
        branches.always(|branch| self.control(branch));
        branches
    }
}

impl<'a> SearchedRoute<'a> {
    fn train_may_move(&self, branches: &mut Branches<RouteState<'a>>, position: usize) {
        branches.maybe(|branch| self.advance(branch, position));
        // A train goes on to the next place in the same tick where it needs less than a tick.
        for ticks in [self.approach_ticks, self.island_ticks] {
            if ticks == 0 {
                branches.maybe(|branch| {
                    let progress = branch.state.trains[position].progress;
                    matches!(progress, Progress::Approach | Progress::Island)
                        && self.advance(branch, position)
                });
            }
        }
    }

    fn news_may_come(&self, branches: &mut Branches<RouteState<'a>>, place: Place) {
        branches.always(|Branch { state, .. }| {
            if state.sensors[place].heard == self.sensor(state, place) {
                state.sensors[place].stale_ticks = 0;
            } else {
                state.sensors[place].stale_ticks += 1;
            }
        });
        branches.by_deadline(
            |state| state.sensors[place].stale_ticks <= self.news_ticks,
            |Branch { state, .. }| {
                let is_news = state.sensors[place].stale_ticks > 0;
                let heard = self.sensor(state, place);
                state.sensors[place] = SensorNews {
                    heard,
                    stale_ticks: 0,
                };
                is_news
            },
        );
    }

    fn trouble_may_change(&self, branches: &mut Branches<RouteState<'a>>) {
        for branch in std::mem::take(&mut branches.0) {
            for trouble in self.troubles_after(&branch.state) {
                let mut changed = branch.clone();
                change_trouble(&mut changed, trouble);
                branches.0.push(changed);
            }
            branches.0.push(branch);
        }
    }

    fn troubles_after(&self, state: &RouteState<'a>) -> Vec<Trouble> {
        if let ControllerUnderTest::Textbook(_) = state.controller {
            return Vec::new();
        }
        match state.trouble {
            Trouble::ToCome => {
                let mut troubles = Vec::from(FAULTS.map(Trouble::Fault));
                // With no relay these are unsafe, so there is nothing to prove. The report says so.
                if !self.has_relay {
                    troubles.retain(|trouble| {
                        !matches!(trouble, Trouble::Fault(Fault::Crash | Fault::Hang))
                    });
                }
                if self.has_signal() {
                    troubles.push(Trouble::AllHalt);
                }
                troubles
            }
            Trouble::Fault(_) | Trouble::AllHalt => vec![Trouble::Over],
            Trouble::Over => Vec::new(),
        }
    }
}

fn gate_arrives(branch: &mut Branch<RouteState<'_>>) -> bool {
    let gate = &mut branch.state.gate;
    if gate.arrives_within.is_none() {
        return false;
    }
    gate.arrives_within = None;
    branch.events.push(if gate.lowered {
        Event::Down {}
    } else {
        Event::Up {}
    });
    true
}

fn change_trouble(branch: &mut Branch<RouteState<'_>>, trouble: Trouble) {
    let target = None;
    match branch.state.trouble {
        Trouble::Fault(fault) => branch.events.push(Event::Healed { fault, target }),
        Trouble::AllHalt => select_policy(branch, Policy::TrainsFirst),
        Trouble::ToCome | Trouble::Over => {}
    }
    branch.state.trouble = trouble;
    match trouble {
        Trouble::Fault(fault) => branch.events.push(Event::Fault {
            fault,
            target: None,
        }),
        Trouble::AllHalt => select_policy(branch, Policy::AllHalt),
        Trouble::ToCome | Trouble::Over => {}
    }
}

fn select_policy(branch: &mut Branch<RouteState<'_>>, policy: Policy) {
    if let ControllerUnderTest::Production(controller) = &mut branch.state.controller {
        Rc::make_mut(controller).input(Input::Policy(policy));
    }
    branch.events.push(Event::Policy { policy });
}
