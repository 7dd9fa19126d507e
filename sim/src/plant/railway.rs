//! The whole plant, and the order in which its parts move in one tick.

use std::collections::VecDeque;

use fastrand::Rng;
use railcan_control::pins::Pins;
use railcan_protocol::units::Instant;
use railcan_protocol::wire::Frame;
use railcan_safety::{Fault, TICK};
use railcan_site::Site;

use super::agenda::{Agenda, Happening};
use super::displays::DisplayDecoder;
use super::faults::ActiveFaults;
use super::line::SimLine;
use super::one_crossing::OneCrossing;
use super::picture::TrainPicture;
use super::relay::HeartbeatRelay;
use super::road::{CarWaits, SimRoad};
use super::traffic::RandomTraffic;
use super::train::Hands;
use super::yard::Yard;
use crate::scenario::{Action, Scenario, TimedAction};
use crate::time_queue::Timed;

/// The trackside nodes start at random within this time, so that their periods are out of step.
const POWER_UP_MICROS: i64 = 100_000;

/// The tracks and roads, and all that is on them.
#[expect(clippy::large_enum_variant, reason = "a run has only one")]
enum Layout<'a> {
    OneCrossing(OneCrossing<'a>),
    Line(SimLine<'a>),
}

/// The railway.
///
/// It has no clock. Whoever runs the nodes takes what is due with `pop_due`, and gives it the
/// nodes' outputs with `drive` and the bus's frames with `hear`.
pub struct Plant<'a> {
    site: &'a Site,
    script: VecDeque<TimedAction>,
    traffic: RandomTraffic<'a>,
    faults: ActiveFaults,
    layout: Layout<'a>,
    /// Each node's relay.
    relays: Vec<HeartbeatRelay>,
    displays: DisplayDecoder,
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
        for (node, spec) in site.nodes.iter().enumerate() {
            if spec.train.is_none() {
                let at = Instant::micros(random.i64(1..POWER_UP_MICROS));
                agenda.push(at, Happening::Power { node, on: true });
            }
        }
        let traffic = RandomTraffic::new(site, scenario.traffic, random.fork());
        let layout = if site.line.is_some() {
            Layout::Line(SimLine::new(site, scenario, random, &mut agenda))
        } else {
            Layout::OneCrossing(OneCrossing::new(
                site,
                scenario.operator,
                random,
                &mut agenda,
            ))
        };
        Self {
            site,
            script: scenario.actions.iter().cloned().collect(),
            traffic,
            faults: ActiveFaults::new(),
            layout,
            relays: site
                .nodes
                .iter()
                .map(|node| HeartbeatRelay::new(node, site.watchdog))
                .collect(),
            displays: DisplayDecoder::new(site),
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
        self.yard_mut().hands = hands;
    }

    /// The visitor's controls, until that train's run ends.
    pub fn hands(&self) -> Option<Hands> {
        match &self.layout {
            Layout::OneCrossing(site) => site.yard.hands,
            Layout::Line(line) => line.yard.hands,
        }
    }

    /// The trains on the line.
    pub fn trains(&self) -> Vec<TrainPicture> {
        match &self.layout {
            Layout::OneCrossing(site) => site
                .trains()
                .map(|train| {
                    TrainPicture::of(train.number, train.route, &train.body, train.cab.as_ref())
                })
                .collect(),
            Layout::Line(line) => line
                .trains()
                .map(|train| {
                    TrainPicture::of(train.number, train.route, &train.body, train.cab.as_ref())
                })
                .collect(),
        }
    }

    /// How many trains wait to come in.
    pub fn waiting(&self) -> usize {
        match &self.layout {
            Layout::OneCrossing(site) => site.waiting(),
            Layout::Line(line) => line.waiting(),
        }
    }

    /// The road of each crossing. A site with no crossing that is no line has one that stays closed.
    pub fn roads(&self) -> Vec<&SimRoad> {
        match &self.layout {
            Layout::OneCrossing(site) => vec![&site.road],
            Layout::Line(line) => line.roads().collect(),
        }
    }

    /// The cars that have come to all roads.
    pub(crate) fn car_waits(&self) -> CarWaits {
        let mut total = CarWaits::default();
        for waits in self.roads().into_iter().map(SimRoad::car_waits) {
            total.count += waits.count;
            total.seconds += waits.seconds;
        }
        total
    }

    /// The faults in effect.
    pub fn faults(&self) -> &ActiveFaults {
        &self.faults
    }

    /// Whether every train has gone or is parked, and nothing more is to come or to heal.
    pub fn idle(&self) -> bool {
        self.script.is_empty()
            && !self.traffic.has_trains_to_come()
            && !self.faults.any_will_end()
            && self.waiting() == 0
            && match &self.layout {
                Layout::OneCrossing(site) => site.trains().next().is_none(),
                Layout::Line(line) => line.is_at_rest(),
            }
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
        let Some(update) = self.displays.receive(self.site, frame) else {
            return;
        };
        match &mut self.layout {
            Layout::OneCrossing(site) => site.show(at, update, &mut self.agenda),
            Layout::Line(line) => line.show(at, update, &mut self.agenda),
        }
    }

    fn yard_mut(&mut self) -> &mut Yard {
        match &mut self.layout {
            Layout::OneCrossing(site) => &mut site.yard,
            Layout::Line(line) => &mut line.yard,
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
        match &mut self.layout {
            Layout::OneCrossing(site) => site.drive(node, at, outputs, &mut self.agenda),
            Layout::Line(line) => line.drive(node, at, outputs, &mut self.agenda),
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
        self.set_conditions();
        match &mut self.layout {
            Layout::OneCrossing(site) => {
                site.tick(&mut self.traffic, &self.faults, &mut self.agenda)
            }
            Layout::Line(line) => line.tick(&mut self.traffic, &self.faults, &mut self.agenda),
        }
    }

    /// Every lever is pulled and all points lie right, unless a fault says otherwise.
    fn set_conditions(&mut self) {
        for (position, condition) in self.site.conditions.iter().enumerate() {
            let holds = !self.faults.has(Fault::LowInput, position);
            self.agenda.set(condition.node, condition.pin(), holds);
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
        match (action, &mut self.layout) {
            (Action::Inject(injection), _) => self.faults.begin(self.site, injection, agenda),
            (Action::Heal { fault, target }, _) => self.faults.heal(fault, target, agenda.now()),
            (action, Layout::OneCrossing(site)) => site.perform(action, agenda),
            (action, Layout::Line(line)) => line.perform(action, agenda),
        }
    }
}
