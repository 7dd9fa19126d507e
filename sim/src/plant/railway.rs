//! The whole plant, and the order in which its parts move in one tick.

use std::collections::VecDeque;

use fastrand::Rng;
use railcan_control::pins::{Pins, input};
use railcan_protocol::field::Words;
use railcan_protocol::message::{Crossing, Policy};
use railcan_protocol::units::Instant;
use railcan_protocol::wire::Frame;
use railcan_safety::event::Event;
use railcan_safety::{Fault, TICK};
use railcan_site::Site;

use super::agenda::{Agenda, Happening};
use super::displays::{DisplayDecoder, DisplayUpdate};
use super::faults::ActiveFaults;
use super::relay::HeartbeatRelay;
use super::road::SimRoad;
use super::track::{SimTrack, Yard};
use super::traffic::RandomTraffic;
use super::train::{Hands, SimTrain};
use crate::scenario::{Action, Scenario, TimedAction};
use crate::time_queue::Timed;

/// The trackside nodes start at random within this time, so that their periods are out of step.
const POWER_UP_MICROS: i64 = 100_000;

/// The railway.
///
/// It has no clock. Whoever runs the nodes takes what is due with `pop_due`, and gives it the
/// nodes' outputs with `drive` and the bus's frames with `hear`.
pub struct Plant<'a> {
    site: &'a Site,
    script: VecDeque<TimedAction>,
    traffic: RandomTraffic<'a>,
    faults: ActiveFaults,
    tracks: Vec<SimTrack<'a>>,
    yard: Yard,
    road: SimRoad,
    /// Each node's relay.
    relays: Vec<HeartbeatRelay>,
    displays: DisplayDecoder,
    crossing_report: Option<Crossing>,
    agenda: Agenda,
    next_tick: Instant,
    /// When the next relay drops, if that is before the next tick.
    next_drop: Instant,
}

impl<'a> Plant<'a> {
    /// The railway at time zero: no trains, the road closed, and the trackside nodes starting.
    pub(crate) fn new(site: &'a Site, scenario: &Scenario, seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut agenda = Agenda::new(site.nodes.len());
        if site.crossing.is_some() {
            agenda.record(Event::Warning {});
            agenda.record(Event::Lower {});
        }
        for (node, spec) in site.nodes.iter().enumerate() {
            if spec.train.is_none() {
                let at = Instant::micros(random.i64(1..POWER_UP_MICROS));
                agenda.push(at, Happening::Power { node, on: true });
            }
        }
        let tracks = site.tracks.iter();
        let tracks = tracks.map(|track| SimTrack::new(site, track, scenario.operator));
        Self {
            site,
            script: scenario.actions.iter().cloned().collect(),
            traffic: RandomTraffic::new(site, scenario.traffic, random.fork()),
            faults: ActiveFaults::new(),
            tracks: tracks.collect(),
            yard: Yard::new(site, random),
            road: SimRoad::new(),
            relays: vec![HeartbeatRelay::new(site.watchdog); site.nodes.len()],
            displays: DisplayDecoder::new(site),
            crossing_report: None,
            agenda,
            next_tick: Instant::ZERO,
            next_drop: Instant::NEVER,
        }
    }

    /// Makes something happen at the next tick.
    pub fn act(&mut self, action: Action) {
        let at = self.next_tick;
        let position = self.script.partition_point(|other| other.at <= at);
        self.script.insert(position, TimedAction { at, action });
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
        self.tracks.iter().flat_map(SimTrack::trains)
    }

    /// How many trains wait to come in.
    pub fn waiting(&self) -> usize {
        self.tracks.iter().map(SimTrack::waiting).sum()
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
        self.script.is_empty()
            && !self.traffic.has_trains_to_come()
            && !self.faults.any_will_end()
            && self.waiting() == 0
            && self.trains().next().is_none()
    }

    /// A node's input levels, for a node that has just started or has missed edges.
    pub(crate) fn levels(&self, node: usize) -> Pins {
        self.agenda.delivered_levels(node)
    }

    /// When there is next something to take or to work out.
    pub(crate) fn next_due(&self) -> Instant {
        self.agenda.next_due().min(self.next_work())
    }

    /// Works up to `now`, and takes the next thing that is due by then.
    pub(crate) fn pop_due(&mut self, now: Instant) -> Option<Timed<Happening>> {
        while self.next_work() <= now && self.next_work() < self.agenda.next_due() {
            let at = self.next_work();
            if at == self.next_tick {
                self.tick();
            }
            self.drop_relays(at);
        }
        self.agenda.pop_due(now)
    }

    /// A node drives its outputs.
    pub(crate) fn drive(&mut self, node: usize, at: Instant, pins: Pins) {
        let before = self.relays[node].outputs();
        self.relays[node].drive(at, pins);
        if self.relays[node].outputs() != before {
            self.pass_outputs(node, at);
        }
    }

    /// A frame is on the bus. The operator and the crews read their displays from it.
    pub(crate) fn hear(&mut self, at: Instant, frame: &Frame) {
        match self.displays.receive(self.site, frame) {
            Some(DisplayUpdate::Track { track, report }) => {
                if let Some(track) = self.tracks.get_mut(track.index()) {
                    track.show_report(at, report, &mut self.agenda);
                }
            }
            Some(DisplayUpdate::Crossing(report)) => self.show_crossing_report(at, report),
            Some(DisplayUpdate::Brake { node, report }) => {
                for train in self.tracks.iter_mut().flat_map(SimTrack::trains_mut) {
                    train.show_report(node, at, report, &mut self.agenda);
                }
            }
            Some(DisplayUpdate::RoadRequest { node, on }) => {
                for train in self.tracks.iter_mut().flat_map(SimTrack::trains_mut) {
                    train.show_request(node, at, on, &mut self.agenda);
                }
            }
            None => {}
        }
    }

    fn show_crossing_report(&mut self, at: Instant, report: Crossing) {
        let before = self.crossing_report.replace(report);
        let Crossing { alarm, policy, .. } = report;
        if before.unwrap_or_default().alarm != alarm {
            self.agenda.record_at(at, Event::Alarm { alarm });
        }
        if before.is_none_or(|before| before.policy != policy) {
            self.agenda.record_at(at, Event::Policy { policy });
            self.yard.policy = policy;
        }
    }

    fn next_work(&self) -> Instant {
        self.next_tick.min(self.next_drop)
    }

    /// Drops the relays whose time is up, and notes when the next one is due to.
    fn drop_relays(&mut self, now: Instant) {
        self.next_drop = Instant::NEVER;
        for node in 0..self.relays.len() {
            let relay = &mut self.relays[node];
            let before = relay.outputs();
            relay.wait(now);
            if relay.drops_at() < self.next_tick {
                self.next_drop = self.next_drop.min(relay.drops_at());
            }
            if relay.outputs() != before {
                self.pass_outputs(node, now);
            }
        }
    }

    /// Gives the outputs behind a node's relay to whatever is wired to that node.
    fn pass_outputs(&mut self, node: usize, at: Instant) {
        let outputs = self.relays[node].outputs();
        if let Some(crossing) = &self.site.crossing
            && crossing.node == node
        {
            self.road
                .drive(self.site, crossing, at, outputs, &mut self.agenda);
        }
        for train in self.tracks.iter_mut().flat_map(SimTrack::trains_mut) {
            train.drive(node, at, outputs, &mut self.agenda);
        }
    }

    fn tick(&mut self) {
        let now = self.next_tick;
        self.next_tick = now + TICK;
        self.agenda.begin_tick(now);

        self.faults.expire(self.site, &mut self.agenda);
        self.follow_script(now);
        if let Some(mishap) = self.traffic.draw_mishap(now, self.waiting() > 0) {
            self.perform(mishap);
        }
        if let Some(crossing) = &self.site.crossing {
            if self.traffic.draw_car() {
                self.road.add_car();
            }
            self.road.tick(crossing, &self.faults, &mut self.agenda);
            self.set_conditions(crossing.node);
        }
        for track in &mut self.tracks {
            if track.waiting() == 0
                && let Some(plan) = self.traffic.draw_train(now, track.spec())
            {
                track.expect_train(plan, now);
            }
            track.tick(&self.road, &self.faults, &mut self.yard, &mut self.agenda);
        }
    }

    /// Every lever is pulled and all points lie right, unless a fault says otherwise.
    fn set_conditions(&mut self, node: usize) {
        for (position, condition) in self.site.conditions.iter().enumerate() {
            let holds = !self.faults.has(Fault::LowInput, position);
            self.agenda.set(node, condition.pin(), holds);
        }
    }

    fn follow_script(&mut self, now: Instant) {
        while self.script.front().is_some_and(|first| first.at <= now)
            && let Some(due) = self.script.pop_front()
        {
            self.perform(due.action);
        }
    }

    fn perform(&mut self, action: Action) {
        let agenda = &mut self.agenda;
        match action {
            Action::Train(plan) => self.tracks[plan.track.index()].expect_train(plan, agenda.now()),
            Action::Inject(injection) => self.faults.begin(self.site, injection, agenda),
            Action::Heal { fault, target } => self.faults.heal(fault, target, agenda.now()),
            Action::Reset(track) => self.tracks[track.index()].turn_reset_key(agenda),
            Action::Walked(track) => self.tracks[track.index()].hold_reset_key(agenda),
            Action::Authorise(track) => self.tracks[track.index()].authorise_drivers(agenda),
            Action::Policy(policy) => self.turn_selector(policy),
            Action::Car => self.road.add_car(),
        }
    }

    fn turn_selector(&mut self, chosen: Policy) {
        let Some(crossing) = &self.site.crossing else {
            return;
        };
        for &policy in Policy::ALL {
            self.agenda
                .set(crossing.node, input::select(policy), policy == chosen);
        }
    }
}
