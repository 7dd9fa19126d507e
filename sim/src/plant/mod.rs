//! The physical railway: trains, sensors, gate and road, and the heartbeat relay behind each node.
//!
//! The plant has no clock. Take what is due with [`Plant::pop`], and give it the nodes' outputs with
//! [`Plant::drive`] and the bus's frames with [`Plant::hear`].

mod agenda;
mod cab;
mod driver;
mod envtrain;
mod line;
mod operator;
mod road;
mod sensors;
mod traffic;
mod train;

use std::collections::VecDeque;

use embedded_can::Frame as _;
use fastrand::Rng;
use railcan_control::input::Input;
use railcan_control::pins::{Pins, input, output};
use railcan_protocol::field::Words;
use railcan_protocol::message::{Brake, Crossing, Kind, Message, Policy, Track};
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::{Body as FrameBody, Frame};
use railcan_protocol::words;
use railcan_site::{Site, TrackId};

pub(crate) use agenda::Happening;
pub use cab::{Buttons, Cab};
use railcan_safety::TICK;
pub use road::{CarWaits, SimRoad};
pub use traffic::random_faults;
pub use train::{SimTrain, TrainBody};

use crate::scenario::{Action, Injection, Operator, Scenario};
use agenda::Agenda;
use line::{Line, Yard};
use railcan_safety::Fault;
use railcan_safety::event::Event;
use traffic::Generator;

words! {
    /// The position of a visitor's driving lever.
    Lever {
        /// Keep the speed.
        Hold = "hold",
        /// Speed up.
        Power = "power",
        /// Slow down.
        Brake = "brake",
    }
}

/// A visitor's hands on the controls of one of the site's trains.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Hands {
    /// The train's position in the site's list.
    pub unit: usize,
    /// The lever.
    pub lever: Lever,
    /// The buttons.
    pub buttons: Buttons,
}

/// The faults in effect, each with its end.
#[derive(Clone, Debug, Default)]
pub struct ActiveFaults {
    active: Vec<(Injection, Instant)>,
    changed: bool,
}

impl ActiveFaults {
    /// The fault of this kind at this place.
    pub fn get(&self, fault: Fault, target: usize) -> Option<&Injection> {
        self.iter()
            .find(|active| (active.fault, active.target) == (fault, target))
    }

    /// Whether there is one.
    pub fn has(&self, fault: Fault, target: usize) -> bool {
        self.get(fault, target).is_some()
    }

    /// All of them.
    pub fn iter(&self) -> impl Iterator<Item = &Injection> {
        self.active.iter().map(|(injection, _)| injection)
    }
}

/// The relay that passes a node's outputs. It picks up at the second toggle, as a charge pump would.
#[derive(Clone, Copy, Debug)]
struct Relay {
    pins: Pins,
    drops_at: Instant,
    holding: bool,
    passed: Pins,
}

/// The railway.
pub struct Plant<'a> {
    site: &'a Site,
    operator: Operator,
    script: VecDeque<(Instant, Action)>,
    generator: Generator,
    faults: ActiveFaults,
    lines: Vec<Line<'a>>,
    yard: Yard,
    road: SimRoad,
    relays: Vec<Relay>,
    /// When the next relay drops, if that is within this tick.
    drop_at: Instant,
    /// Each node's input levels as of the last input taken.
    levels: Vec<Pins>,
    /// The last payload under each of the site's identifiers, and whether it has come twice.
    heard: Vec<(u32, bool)>,
    boots: [Option<u16>; 32],
    crossing: Option<Crossing>,
    agenda: Agenda,
    tick_at: Instant,
}

impl<'a> Plant<'a> {
    /// The railway at time zero: no trains, the road closed, and the trackside nodes about to start.
    pub fn new(site: &'a Site, scenario: &Scenario, seed: u64) -> Self {
        let (mut random, mut agenda) = (Rng::with_seed(seed), Agenda::new(site.nodes.len()));
        if site.crossing.is_some() {
            [Event::Warning {}, Event::Lower {}]
                .into_iter()
                .for_each(|event| agenda.event(Instant::ZERO, event));
        }
        for (index, _) in site
            .nodes
            .iter()
            .enumerate()
            .filter(|(_, node)| node.train.is_none())
        {
            agenda.push(
                Instant::micros(random.i64(1..100_000)),
                Happening::Power(index, true),
            );
        }
        let relay = Relay {
            pins: Pins::LOW,
            drops_at: Instant::LONG_AGO,
            holding: false,
            passed: Pins::LOW,
        };
        Self {
            site,
            operator: scenario.operator,
            script: scenario
                .actions
                .iter()
                .map(|timed| (timed.at, timed.action.clone()))
                .collect(),
            generator: Generator::new(site, scenario.traffic, random.fork()),
            faults: ActiveFaults {
                active: Vec::new(),
                changed: true,
            },
            lines: (0..site.tracks.len())
                .map(|number| Line::new(site, site.tracks[number].id))
                .collect(),
            yard: Yard {
                random,
                numbered: 0,
                free_at: vec![Instant::ZERO; site.trains.len()],
                hands: None,
            },
            road: SimRoad::new(),
            relays: vec![relay; site.nodes.len()],
            drop_at: Instant::NEVER,
            levels: vec![Pins::LOW; site.nodes.len()],
            heard: vec![(u32::MAX, false); railcan_protocol::wire::SPAN.into()],
            boots: [None; _],
            crossing: None,
            agenda,
            tick_at: Instant::ZERO,
        }
    }

    /// When there is next something to take or to work out.
    pub(crate) fn next(&self) -> Instant {
        self.agenda.next().min(self.tick_at).min(self.drop_at)
    }

    /// The next thing that is due by `now`, and its time.
    pub(crate) fn pop(&mut self, now: Instant) -> Option<(Instant, Happening)> {
        while self.next() <= now {
            if self.next() == self.agenda.next() {
                let due = self.agenda.pop();
                if let Some((_, Happening::Input(node, Input::Edge(pin, level)))) = due {
                    self.levels[node] = self.levels[node].with(pin, level);
                }
                return due;
            }
            let at = self.next();
            if at == self.tick_at {
                self.tick();
            }
            (0..self.relays.len()).for_each(|node| self.switch(node, at));
            let holding = self
                .relays
                .iter()
                .filter(|relay| relay.holding)
                .map(|relay| relay.drops_at);
            self.drop_at = holding
                .min()
                .filter(|&at| at < self.tick_at)
                .unwrap_or(Instant::NEVER);
        }
        None
    }

    /// A node's input levels, for a node that has just started.
    pub(crate) fn levels(&self, node: usize) -> Pins {
        self.levels[node]
    }

    /// A node drives its outputs.
    pub(crate) fn drive(&mut self, node: usize, at: Instant, pins: Pins) {
        let relay = &mut self.relays[node];
        if pins.get(output::HEARTBEAT) != relay.pins.get(output::HEARTBEAT) {
            (relay.holding, relay.drops_at) = (at < relay.drops_at, at + self.site.watchdog);
        }
        relay.pins = pins;
        self.switch(node, at);
    }

    fn switch(&mut self, node: usize, at: Instant) {
        let relay = &mut self.relays[node];
        relay.holding &= at < relay.drops_at;
        let outputs = if relay.holding {
            relay.pins.with(output::HEARTBEAT, false)
        } else {
            Pins::LOW
        };
        if !agenda::changed(&mut relay.passed, outputs) {
            return;
        }
        if let Some(crossing) = self
            .site
            .crossing
            .as_ref()
            .filter(|crossing| crossing.node == node)
        {
            self.road
                .drive(self.site, crossing, at, outputs, &mut self.agenda);
        }
        for train in self.lines.iter_mut().flat_map(|line| &mut line.trains) {
            train.cab.iter_mut().for_each(|cab| {
                cab.drive(
                    node,
                    at,
                    outputs,
                    (train.number, &train.body),
                    &mut self.agenda,
                )
            });
        }
    }

    /// A frame is on the bus. The operator and the crews read their displays from it.
    pub(crate) fn hear(&mut self, at: Instant, frame: &Frame) -> Option<()> {
        let address = self.site.wire.address(frame)?;
        if !matches!(
            address.kind,
            Kind::Hello | Kind::Track | Kind::Crossing | Kind::Brake
        ) {
            return None;
        }
        let body = FrameBody::parse(frame.data())?;
        if address.kind == Kind::Hello {
            self.boots[usize::from(address.slot)] = Some(body.counter);
            return None;
        }
        let heard = &mut self.heard[usize::from(address.offset())];
        if *heard == (body.payload, true) {
            return None;
        }
        let sender = self.site.sender(address)?;
        let boot = self.boots[usize::from(self.site.nodes[sender].id)]?;
        *heard = (body.payload, self.site.wire.verifies(address, boot, body));
        heard
            .1
            .then(|| self.display(at, address.kind, (sender, address.slot), body.payload))?
    }

    fn display(
        &mut self,
        at: Instant,
        kind: Kind,
        (sender, slot): (usize, u8),
        payload: u32,
    ) -> Option<()> {
        let mut events = [None, None];
        if kind == Kind::Track {
            let now @ Track { state, .. } = Track::unpack(payload)?;
            let before = self
                .lines
                .get_mut(usize::from(slot))?
                .desk
                .report
                .replace(now);
            events[0] =
                before
                    .is_none_or(|before| before.state != state)
                    .then_some(Event::TrackState {
                        track: slot + 1,
                        state,
                    });
        } else if kind == Kind::Crossing {
            let now @ Crossing { alarm, policy, .. } = Crossing::unpack(payload)?;
            let before = self.crossing.replace(now);
            events[0] =
                (before.unwrap_or_default().alarm != alarm).then_some(Event::Alarm { alarm });
            events[1] = before
                .is_none_or(|before| before.policy != policy)
                .then_some(Event::Policy { policy });
        } else {
            let now @ Brake {
                reason,
                mode,
                limit,
                alarm,
                ground_fault,
                ..
            } = Brake::unpack(payload)?;
            let mut trains = self.lines.iter_mut().flat_map(|line| &mut line.trains);
            let (train, cab) = trains.find_map(|train| {
                Some((
                    train.number,
                    train.cab.as_mut().filter(|cab| cab.unit.klv == sender)?,
                ))
            })?;
            let before = cab.report.replace(now);
            events[0] = before
                .is_none_or(|before| before.reason != reason)
                .then_some(Event::BrakeReason { train, reason });
            let same = before.is_some_and(|before| {
                Brake {
                    reason,
                    target: now.target,
                    ..before
                } == now
            });
            events[1] = (!same).then(|| Event::Cab {
                train,
                mode,
                limit_kmh: limit.value(),
                alarm,
                ground_fault,
            });
        }
        events
            .into_iter()
            .flatten()
            .for_each(|event| self.agenda.event(at, event));
        Some(())
    }

    /// Makes something happen at the next tick.
    pub fn act(&mut self, action: Action) {
        let place = self.script.partition_point(|&(at, _)| at <= self.tick_at);
        self.script.insert(place, (self.tick_at, action));
    }

    /// Hands a train's controls to a visitor, or back to its driver.
    pub fn set_hands(&mut self, hands: Option<Hands>) {
        self.yard.hands = hands;
    }

    /// The visitor's controls, until that train's run ends.
    pub fn hands(&self) -> Option<Hands> {
        self.yard.hands
    }

    /// The trains on the line.
    pub fn trains(&self) -> impl Iterator<Item = &SimTrain<'a>> {
        self.lines.iter().flat_map(|line| &line.trains)
    }

    /// How many trains wait to come in.
    pub fn waiting(&self) -> usize {
        self.lines.iter().map(|line| line.waiting.len()).sum()
    }

    /// The road.
    pub fn road(&self) -> &SimRoad {
        &self.road
    }

    /// The faults in effect.
    pub fn faults(&self) -> &ActiveFaults {
        &self.faults
    }

    /// Whether every train has gone, and nothing more is to come or to heal.
    pub fn idle(&self) -> bool {
        let healing = self
            .faults
            .active
            .iter()
            .any(|&(_, end)| end != Instant::NEVER);
        self.script.is_empty()
            && self.generator.left == 0
            && !healing
            && self.waiting() == 0
            && self.trains().next().is_none()
    }

    fn tick(&mut self) {
        let (site, now) = (self.site, self.tick_at);
        (self.agenda.now, self.tick_at) = (now, now + TICK);
        while let Some(position) = self.faults.active.iter().position(|&(_, end)| end <= now) {
            let (injection, _) = self.faults.active.remove(position);
            self.announce(injection, false);
        }
        while self.script.front().is_some_and(|&(at, _)| at <= now) {
            self.script
                .pop_front()
                .into_iter()
                .for_each(|(_, action)| self.perform(action));
        }
        if let Some(injection) = self.generator.fault(site, now, self.waiting() > 0) {
            self.perform(Action::Inject(injection));
        }
        if let Some(crossing) = &site.crossing {
            self.generator.car().then(|| self.road.add_car());
            self.road.tick(crossing, &self.faults, &mut self.agenda);
        }
        for (number, line) in TrackId::all().zip(&mut self.lines) {
            if line.waiting.is_empty() {
                line.waiting.extend(
                    self.generator
                        .train(site, now, number)
                        .map(|plan| (plan, now)),
                );
            }
            if site.crossing.is_none() || !line.desk.holds_traffic(self.operator) {
                line.admit(&mut self.yard, &mut self.agenda);
            }
            line.tick(
                self.road.outputs,
                &self.faults,
                &mut self.yard,
                &mut self.agenda,
            );
            line.desk.tick(
                site,
                self.operator,
                (number, self.road.is_closed()),
                &mut line.trains,
                &mut self.agenda,
            );
        }
        self.faults.changed = false;
    }

    fn perform(&mut self, action: Action) {
        let now = self.agenda.now;
        match action {
            Action::Train(plan) => self.lines[plan.track.index()]
                .waiting
                .push_back((plan, now)),
            Action::Inject(injection) if self.faults.has(injection.fault, injection.target) => {}
            Action::Inject(injection) => {
                let end = injection
                    .lasts
                    .map_or(Instant::NEVER, |time| now + time.max(Duration::micros(1)));
                self.faults.active.push((injection, end));
                self.announce(injection, true);
            }
            Action::Heal { fault, target } => {
                let found = self
                    .faults
                    .active
                    .iter_mut()
                    .filter(|(active, _)| (active.fault, active.target) == (fault, target));
                found.for_each(|(_, end)| *end = now);
            }
            Action::Reset(track) => self.lines[track.index()]
                .desk
                .turn_key(track, &mut self.agenda),
            Action::Authorise(track) => {
                operator::authorise(&mut self.lines[track.index()].trains, &mut self.agenda)
            }
            Action::Policy(chosen) => {
                for (crossing, &policy) in self.site.crossing.iter().cycle().zip(Policy::ALL) {
                    self.agenda
                        .set(now, crossing.node, input::select(policy), policy == chosen);
                }
            }
            Action::Car => self.road.add_car(),
        }
    }

    fn announce(&mut self, injection: Injection, begins: bool) {
        let (now, fault) = (self.agenda.now, injection.fault);
        let target = fault
            .targets(self.site)
            .into_iter()
            .find(|target| target.index == injection.target)
            .map(|target| target.name);
        self.agenda.event(
            now,
            if begins {
                Event::Fault { fault, target }
            } else {
                Event::Healed { fault, target }
            },
        );
        self.agenda.push(now, Happening::Fault(injection, begins));
        self.faults.changed = true;
    }
}
