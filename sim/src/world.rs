//! The whole system in virtual time: the production nodes, real frames on a timed bus, and the plant.

use std::collections::VecDeque;

use fastrand::Rng;
use railcan_control::input::Input;
use railcan_control::node::Node;
use railcan_control::pins::Pins;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::{Frame, SPAN};
use railcan_site::Site;

use crate::judge::{Judge, Outcome};
use crate::net::{Net, Packet};
use crate::plant::{Happening, Plant};
use crate::scenario::{Injection, Scenario};
use railcan_safety::Fault;
use railcan_safety::event::Record;

/// How many frames a stopped process's socket holds, and how many edges its GPIO request does.
const BUFFERS: (usize, usize) = (256, 1_024);

/// Whoever wants to see a run.
pub trait Observer {
    /// Something happened.
    fn event(&mut self, _record: &Record) {}

    /// A frame ended on the bus in this position of the site's list.
    fn frame(&mut self, _at: Instant, _bus: usize, _frame: &Frame) {}

    /// A node queued a frame.
    fn queued(&mut self, _at: Instant, _frame: &Frame) {}

    /// The node in this position of the site's list got an input.
    fn input(&mut self, _at: Instant, _node: usize, _input: Input) {}

    /// Stands between a node and its outputs. A test can break a controller here.
    fn outputs(&mut self, _at: Instant, _node: usize, outputs: Pins) -> Pins {
        outputs
    }
}

impl Observer for () {}

impl Observer for Vec<Record> {
    fn event(&mut self, record: &Record) {
        self.push(record.clone());
    }
}

/// A board's own clock.
#[derive(Clone, Copy, Default)]
struct BoardClock {
    /// It read `then.1` at the true time `then.0`.
    then: (Instant, Instant),
    drift: f64,
}

impl BoardClock {
    fn read(&self, now: Instant) -> Instant {
        let since = now - self.then.0;
        self.then.1 + since + Duration::micros((since.as_micros() as f64 * self.drift) as i64)
    }

    /// The true time at which it reads `time`, or a moment later.
    fn when(&self, time: Instant) -> Instant {
        let since = time - self.then.1;
        let skewed =
            || Duration::micros((since.as_micros() as f64 / (1.0 + self.drift)) as i64 + 2);
        self.then.0 + if self.drift == 0.0 { since } else { skewed() }
    }
}

#[derive(Default)]
struct Board<'a> {
    node: Option<Box<Node<'a>>>,
    clock: BoardClock,
    powered: bool,
    hung: bool,
    frames: Vec<Frame>,
    inputs: VecDeque<(Instant, Input)>,
}

struct World<'a, O> {
    site: &'a Site,
    plant: Plant<'a>,
    net: Net<'a>,
    judge: Judge<'a>,
    /// Each node's board, and then each node's twin.
    boards: Vec<Board<'a>>,
    /// When each board's next step is due.
    due: Vec<Instant>,
    /// For each of the site's identifiers, a bit for each running board whose filter passes it.
    filters: Vec<u64>,
    random: Rng,
    observer: &'a mut O,
}

/// Runs a scenario. The same site, scenario and seed always give the same frames and events.
pub fn run<O: Observer>(site: &Site, scenario: &Scenario, seed: u64, observer: &mut O) -> Outcome {
    let mut random = Rng::with_seed(seed);
    let mut world = World {
        site,
        plant: Plant::new(site, scenario, random.u64(..)),
        net: Net::new(site, random.fork()),
        judge: Judge::new(site, scenario),
        boards: std::iter::repeat_with(Board::default)
            .take(site.nodes.len() * 2)
            .collect(),
        due: vec![Instant::NEVER; site.nodes.len() * 2],
        filters: vec![0; SPAN.into()],
        random,
        observer,
    };
    let (mut now, mut look_at) = (Instant::ZERO, Instant::ZERO);
    loop {
        world.settle(now);
        if now >= look_at {
            look_at = now + Duration::millis(100);
            if world.judge.look(now, world.plant.idle(), |record| {
                world.observer.event(record)
            }) {
                return world.judge.finish(now, world.plant.road(), true);
            }
        }
        now = world
            .due
            .iter()
            .fold(world.plant.next().min(world.net.next()), |next, &due| {
                next.min(due)
            });
    }
}

impl<O: Observer> World<'_, O> {
    /// Does all that is due at `now`.
    fn settle(&mut self, now: Instant) {
        while let Some((at, happening)) = self.plant.pop(now) {
            match happening {
                Happening::Input(node, input) => self.input(now, at, node, input),
                Happening::Event(event) => self
                    .judge
                    .see(Record { at, event }, |record| self.observer.event(record)),
                Happening::Fault(injection, begins) => self.fault(now, injection, begins),
                Happening::Power(node, on) => {
                    self.boards[node].powered = on;
                    self.start_or_stop(now, node);
                }
            }
        }
        while let Some((bus, packet)) = self.net.pop(now) {
            self.deliver(now, bus, packet);
        }
        for index in 0..self.due.len() {
            if self.due[index] <= now {
                self.step(now, index);
            }
        }
        self.net.arbitrate(now, self.plant.faults());
    }

    fn step(&mut self, now: Instant, index: usize) {
        let Board {
            node: Some(node),
            clock,
            ..
        } = &mut self.boards[index]
        else {
            return;
        };
        let mut outputs = Pins::LOW;
        let next = node.step(
            clock.read(now),
            |pins| outputs = pins,
            |frame| {
                self.observer.queued(now, &frame);
                self.net.send(now, index, frame, self.plant.faults())
            },
        );
        self.due[index] = clock.when(next).max(now + Duration::micros(1));
        // A twin is another board, wired to nothing.
        if index < self.site.nodes.len() {
            self.plant
                .drive(index, now, self.observer.outputs(now, index, outputs));
        }
    }

    fn input(&mut self, now: Instant, at: Instant, index: usize, input: Input) {
        self.observer.input(at, index, input);
        let Board {
            node: Some(node),
            clock,
            hung,
            inputs,
            ..
        } = &mut self.boards[index]
        else {
            return;
        };
        if *hung {
            inputs.extend((inputs.len() < BUFFERS.1).then(|| (clock.read(at), input)));
        } else if node.input(clock.read(now), clock.read(at), input) {
            self.due[index] = now;
        }
    }

    fn deliver(
        &mut self,
        now: Instant,
        bus: usize,
        Packet {
            frame,
            sender,
            station,
            forwarded,
        }: Packet,
    ) {
        let (nodes, faults) = (&self.site.nodes, self.plant.faults());
        let cut = faults.has(Fault::Partition, 0);
        let onboard = |node: usize| nodes[node].train.is_some();
        let mut listeners = self
            .site
            .wire
            .address(&frame)
            .map_or(0, |address| self.filters[usize::from(address.offset())]);
        while listeners != 0 {
            let index = listeners.trailing_zeros() as usize;
            listeners &= listeners - 1;
            let (own, board) = (index % nodes.len(), &mut self.boards[index]);
            let apart = cut && sender.is_some_and(|sender| onboard(sender) != onboard(own));
            if index == station
                || nodes[own].bus != bus
                || apart
                || faults.has(Fault::BusOff, index)
            {
                continue;
            }
            if board.hung {
                board
                    .frames
                    .extend((board.frames.len() < BUFFERS.0).then_some(frame));
            } else if board
                .node
                .as_mut()
                .is_some_and(|node| node.receive(board.clock.read(now), &frame))
            {
                self.due[index] = now;
            }
        }
        if !forwarded {
            // The log is taken at the trackside.
            if !(cut && sender.is_some_and(onboard)) {
                self.observer.frame(now, bus, &frame);
            }
            if station < nodes.len() {
                self.plant.hear(now, &frame);
            }
        }
    }

    fn fault(
        &mut self,
        now: Instant,
        Injection {
            fault,
            target,
            amount,
            ..
        }: Injection,
        begins: bool,
    ) {
        self.net.fault(now, fault, target, begins);
        match fault {
            Fault::Crash | Fault::Replay => self.start_or_stop(now, target),
            Fault::Twin => self.switch(now, target + self.site.nodes.len(), begins),
            Fault::Drift => {
                let clock = &mut self.boards[target].clock;
                *clock = BoardClock {
                    then: (now, clock.read(now)),
                    drift: if begins { amount } else { 0.0 },
                };
                self.wake(now, target);
            }
            Fault::Hang => {
                self.boards[target].hung = begins;
                self.wake(now, target);
            }
            _ => {}
        }
    }

    /// Gives a board that is not hung what has queued up for it, and a step.
    fn wake(&mut self, now: Instant, index: usize) {
        self.due[index] = Instant::NEVER;
        let Board {
            node: Some(node),
            clock,
            hung: false,
            frames,
            inputs,
            ..
        } = &mut self.boards[index]
        else {
            return;
        };
        let (time, overflowed) = (clock.read(now), inputs.len() == BUFFERS.1);
        frames
            .drain(..)
            .for_each(|frame| _ = node.receive(time, &frame));
        inputs.extend(overflowed.then(|| (time, Input::Levels(self.plant.levels(index)))));
        inputs
            .drain(..)
            .for_each(|(at, input)| _ = node.input(time, at, input));
        self.due[index] = now;
    }

    fn start_or_stop(&mut self, now: Instant, index: usize) {
        let off = [Fault::Crash, Fault::Replay]
            .into_iter()
            .any(|fault| self.plant.faults().has(fault, index));
        self.switch(now, index, self.boards[index].powered && !off);
    }

    fn switch(&mut self, now: Instant, index: usize, on: bool) {
        let (own, board) = (index % self.site.nodes.len(), &mut self.boards[index]);
        if on == board.node.is_some() {
            return;
        }
        let time = board.clock.read(now);
        board.node = on.then(|| {
            Box::new(Node::new(
                self.site.config(&self.site.nodes[own]),
                self.random.u64(..),
                time,
            ))
        });
        board.frames.clear();
        board.inputs = [(
            time,
            Input::Levels(if index == own {
                self.plant.levels(own)
            } else {
                Pins::LOW
            }),
        )]
        .into();
        for (id, filter) in (self.site.wire.base..).zip(&mut self.filters) {
            let address = self.site.wire.address_of(id);
            let passes = board
                .node
                .as_ref()
                .zip(address)
                .is_some_and(|(node, address)| node.link().concerns(address));
            *filter = *filter & !(1 << index) | u64::from(passes) << index;
        }
        self.wake(now, index);
    }
}
