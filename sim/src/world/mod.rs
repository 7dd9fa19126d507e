//! The whole system in virtual time: the production nodes, their frames on a timed bus, the plant
//! and the judge. The clock jumps from each thing that is due to the next.

mod board;
mod clock;
mod filters;

use fastrand::Rng;
use railcan_control::node::NodeConfig;
use railcan_control::pins::Pins;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Format;
use railcan_safety::Fault;
use railcan_site::Site;

use self::board::Board;
use self::filters::{FilterTable, Listener};
use crate::judge::{Judge, Outcome};
use crate::net::{BoardId, Delivery, Net, Packet};
pub use crate::observer::Observer;
use crate::plant::{Happening, Plant};
use crate::scenario::{Injection, Scenario};
use crate::time_queue::Timed;
use crate::timetable::Timetable;

/// How often the judge looks at the deadlines, and at whether the run is over.
const LOOK_INTERVAL: Duration = Duration::millis(100);

/// Runs a scenario. The same site, scenario and seed always give the same frames and events.
pub fn run<O: Observer>(site: &Site, scenario: &Scenario, seed: u64, observer: &mut O) -> Outcome {
    let mut world = World::new(site, scenario, seed, observer);
    let mut now = Instant::ZERO;
    let mut next_look = Instant::ZERO;
    loop {
        world.settle(now);
        if now >= next_look {
            next_look = now + LOOK_INTERVAL;
            world.judge.look(now, world.plant.idle(), world.observer);
            if world.judge.is_over(now) || world.observer.has_seen_enough(now) {
                return world.judge.finish(now, world.plant.car_waits());
            }
        }
        now = world.next_due();
    }
}

struct World<'a, O> {
    site: &'a Site,
    plant: Plant<'a>,
    net: Net<'a>,
    judge: Judge<'a>,
    /// Each node's own board, and then each node's twin.
    boards: Vec<Board<'a>>,
    /// Whether the plant has switched each node on.
    powered: Vec<bool>,
    /// Each board's next step. Whatever touches a board books it anew.
    steps: Timetable,
    filters: FilterTable,
    random: Rng,
    observer: &'a mut O,
}

impl<'a, O: Observer> World<'a, O> {
    fn new(site: &'a Site, scenario: &'a Scenario, seed: u64, observer: &'a mut O) -> Self {
        let mut random = Rng::with_seed(seed);
        let count = site.nodes.len() * 2;
        let boards = std::iter::repeat_with(Board::new).take(count);
        Self {
            site,
            plant: Plant::new(site, scenario, random.u64(..)),
            net: Net::new(site, random.fork()),
            judge: Judge::new(site, scenario),
            boards: boards.collect(),
            powered: vec![false; site.nodes.len()],
            steps: Timetable::new(count),
            filters: FilterTable::new(site.wire, count),
            random,
            observer,
        }
    }

    fn next_due(&self) -> Instant {
        let others = self.plant.next_due().min(self.net.next_due());
        others.min(self.steps.next_due())
    }

    /// Does all that is due at `now`.
    fn settle(&mut self, now: Instant) {
        while let Some(due) = self.plant.pop_due(now) {
            self.happen(now, due);
        }
        while let Some(delivery) = self.net.pop_due(now) {
            self.deliver(now, delivery);
        }
        while let Some(position) = self.steps.first_due(now) {
            self.step(now, position);
        }
        self.net.arbitrate(now, self.plant.faults());
    }

    fn happen(&mut self, now: Instant, Timed { at, item }: Timed<Happening>) {
        match item {
            Happening::Input { node, input } => {
                self.observer.input(at, node, input);
                self.boards[node].input(now, at, input);
                self.book_step(node);
            }
            Happening::Event(record) => self.judge.see(record, self.observer),
            Happening::Power { node, on } => {
                self.powered[node] = on;
                self.start_or_stop(now, node);
            }
            Happening::FaultBegins(injection) => {
                self.net.fault_begins(now, injection);
                self.apply_to_board(now, injection, true);
            }
            Happening::FaultEnds(injection) => {
                self.net.fault_ends(injection);
                self.apply_to_board(now, injection, false);
            }
        }
    }

    fn step(&mut self, now: Instant, position: usize) {
        let board = BoardId::at(position, self.site.nodes.len());
        let filter_changes = self.boards[position].filter_changes();
        let outputs = self.boards[position].step(now, |frame| {
            self.observer.queued(now, &frame);
            self.net.send(now, board, frame, self.plant.faults())
        });
        self.book_step(position);
        if self.boards[position].filter_changes() != filter_changes {
            self.renew_filter(board);
        }
        if let Some(outputs) = outputs
            && let BoardId::Own(node) = board
        {
            let outputs = self.observer.outputs(now, node, outputs);
            self.plant.drive(node, now, outputs);
        }
    }

    fn deliver(&mut self, now: Instant, Delivery { bus, packet }: Delivery) {
        for position in self.filters.listeners_on(bus, &packet.frame) {
            let board = BoardId::at(position, self.site.nodes.len());
            if self.can_hear(board, &packet) {
                self.boards[position].receive(now, &packet.frame);
                self.steps.book(position, self.boards[position].next_step());
            }
        }
        if packet.forwarded {
            return;
        }
        if packet.sender().is_some() {
            self.forward(now, bus, packet);
        }
        // The log is taken at the trackside.
        if !self.is_partitioned(&packet, false) {
            self.observer.frame(now, bus, &packet.frame);
        }
        if let Some(BoardId::Own(_)) = packet.board() {
            self.plant.hear(now, &packet.frame);
        }
    }

    /// The gateway passes a node's frame to all other buses, or on a line to those that want it.
    fn forward(&mut self, now: Instant, from: usize, packet: Packet) {
        match self.site.wire.format {
            Format::One => self
                .net
                .forward(now, from, packet, 0..self.site.buses.len()),
            Format::Two => self
                .net
                .forward(now, from, packet, self.filters.buses(&packet.frame)),
        }
    }

    fn book_step(&mut self, position: usize) {
        self.steps.book(position, self.boards[position].next_step());
    }

    fn renew_filter(&mut self, board: BoardId) {
        let listener = Listener {
            bus: self.site.nodes[board.node()].bus,
            position: board.position(self.site.nodes.len()),
        };
        self.filters
            .update(listener, &self.boards[listener.position]);
    }

    fn can_hear(&self, board: BoardId, packet: &Packet) -> bool {
        let node = &self.site.nodes[board.node()];
        let is_bus_off = match board {
            BoardId::Own(node) => self.plant.faults().has(Fault::BusOff, node),
            BoardId::Twin(_) => false,
        };
        packet.board() != Some(board)
            && !is_bus_off
            && !self.is_partitioned(packet, node.train.is_some())
    }

    /// Whether a partition lies between a frame's sender and a listener.
    fn is_partitioned(&self, packet: &Packet, listener_is_on_train: bool) -> bool {
        let is_across = |node: usize| self.site.nodes[node].train.is_some() != listener_is_on_train;
        self.plant.faults().at_site(Fault::Partition) && packet.sender().is_some_and(is_across)
    }

    /// Brings about what a fault does to a board as it begins or ends.
    fn apply_to_board(&mut self, now: Instant, injection: Injection, in_effect: bool) {
        let node = injection.target;
        match injection.fault {
            Fault::Crash | Fault::Replay => self.start_or_stop(now, node),
            Fault::OutdatedMap => {
                let train = &self.site.trains[injection.target];
                for node in [train.sensor, train.klv] {
                    self.switch(now, BoardId::Own(node), false);
                    self.start_or_stop(now, node);
                }
            }
            Fault::Twin => self.switch(now, BoardId::Twin(node), in_effect),
            Fault::Hang => {
                self.boards[node].set_hung(now, in_effect, self.plant.levels(node));
                self.book_step(node);
            }
            Fault::Drift => {
                let drift = if in_effect { injection.amount } else { 0.0 };
                self.boards[node].set_drift(now, drift, self.plant.levels(node));
                self.book_step(node);
            }
            _ => {}
        }
    }

    fn start_or_stop(&mut self, now: Instant, node: usize) {
        let faults = self.plant.faults();
        let is_down = faults.has(Fault::Crash, node) || faults.has(Fault::Replay, node);
        self.switch(now, BoardId::Own(node), self.powered[node] && !is_down);
    }

    fn config_of(&self, node: usize) -> NodeConfig<'a> {
        let spec = &self.site.nodes[node];
        let mut config = self.site.config(spec);
        let faults = self.plant.faults();
        if let Some(map) = &mut config.map
            && spec
                .train
                .is_some_and(|train| faults.has(Fault::OutdatedMap, train))
        {
            map.own.number -= 1;
        }
        config
    }

    fn switch(&mut self, now: Instant, id: BoardId, on: bool) {
        let position = id.position(self.site.nodes.len());
        if on == self.boards[position].is_running() {
            return;
        }
        if on {
            let config = self.config_of(id.node());
            let levels = match id {
                BoardId::Own(node) => self.plant.levels(node),
                BoardId::Twin(_) => Pins::LOW,
            };
            self.boards[position].start(now, config, self.random.u64(..), levels);
        } else {
            self.boards[position].stop();
        }
        self.book_step(position);
        self.renew_filter(id);
    }
}
