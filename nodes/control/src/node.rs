//! One node: a controller, its end of the link, and the heartbeat.
//!
//! Pass on frames with [`Node::receive`], then read the clock, then pass on inputs with [`Node::input`].
//! Call [`Node::step`] if any was news, or if the last step's deadline has come.

use railcan_protocol::link::{self, Link};
use railcan_protocol::message::{Health, Policy};
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_protocol::wire::Frame;

use crate::pins::{Inputs, Pin, Pins, output};
use crate::sensor::End;
use crate::{crossing, doors, klv, sensor};

/// Which controller a node runs, and its settings.
#[derive(Clone, Copy, Debug)]
pub enum Role<'a> {
    /// Speed supervision.
    Klv(klv::Config<'a>),
    /// The door interlock.
    Doors(doors::Config),
    /// The level crossing.
    Crossing(crossing::Config<'a>),
    /// Sensors on the track or on a train.
    Sensor(sensor::Config<'a>),
}

/// Everything that a node needs from the site file.
#[derive(Clone, Copy, Debug)]
pub struct Config<'a> {
    /// Its place on the link.
    pub link: link::Config<'a>,
    /// Its controller.
    pub role: Role<'a>,
    /// The heartbeat relay drops this long after the last toggle.
    pub watchdog: Duration,
    /// A step that is later than this is an overrun.
    pub latency: Duration,
}

/// Something that happened at a node, other than a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// All levels, read afresh: at the start, and whenever edges may have been missed.
    Levels(Pins),
    /// A pin changed to this level.
    Edge(Pin, bool),
    /// A byte came from a tag reader.
    Reader(End, u8),
    /// The operator declares a track clear.
    Reset(u8),
    /// The operator selects a policy.
    Policy(Policy),
}

#[derive(Clone, Debug)]
#[expect(
    clippy::large_enum_variant,
    reason = "there is no heap, and a node has only one"
)]
enum Controller<'a> {
    Klv(klv::Supervisor<'a>),
    Doors(doors::Interlock),
    Crossing(crossing::Controller<'a>),
    Sensor(sensor::Sensors<'a>),
}

/// A running node.
#[derive(Clone, Debug)]
pub struct Node<'a> {
    id: u8,
    link: Link,
    controller: Controller<'a>,
    inputs: Inputs,
    watchdog: Duration,
    latency: Duration,
    heartbeat: bool,
    toggled: Instant,
    due: Instant,
    stalled: bool,
    health: Health,
}

impl<'a> Node<'a> {
    /// Starts a node in its restrictive state. `seed` must be random, and new at each start.
    pub fn new(config: Config<'a>, seed: u64, now: Instant) -> Self {
        let controller = match config.role {
            Role::Klv(config) => Controller::Klv(klv::Supervisor::new(config, now)),
            Role::Doors(config) => Controller::Doors(doors::Interlock::new(config)),
            Role::Crossing(config) => Controller::Crossing(crossing::Controller::new(config, now)),
            Role::Sensor(config) => Controller::Sensor(sensor::Sensors::new(config, now)),
        };
        Self {
            id: config.link.node,
            link: Link::new(config.link, seed, now),
            controller,
            inputs: Inputs::default(),
            watchdog: config.watchdog,
            latency: config.latency,
            heartbeat: true,
            toggled: now,
            due: now,
            stalled: false,
            health: Health::default(),
        }
    }

    /// Takes an input that happened `at` a time, and is read `now`. Returns whether it is news.
    pub fn input(&mut self, now: Instant, at: Instant, input: Input) -> bool {
        self.notice_stall(now);
        match input {
            Input::Levels(levels) => {
                self.inputs = Inputs {
                    levels,
                    pressed: Pins::LOW,
                }
            }
            Input::Edge(pin, level) => {
                if level && !self.inputs.levels.get(pin) && !self.stalled {
                    self.inputs.pressed = self.inputs.pressed.with(pin, true);
                }
                self.inputs.levels = self.inputs.levels.with(pin, level);
            }
            // Edges carry their own time, and still count after a stall. These do not.
            Input::Reader(..) | Input::Reset(_) if self.stalled => return false,
            Input::Reader(..) | Input::Reset(_) | Input::Policy(_) => {}
        }
        match &mut self.controller {
            Controller::Sensor(sensors) => return sensors.input(at, input),
            Controller::Crossing(crossing) => crossing.input(input),
            Controller::Klv(_) | Controller::Doors(_) => {}
        }
        true
    }

    /// Takes a frame from the bus. Returns whether it is news.
    pub fn receive(&mut self, now: Instant, frame: &Frame) -> bool {
        self.notice_stall(now);
        self.link.receive(now, frame)
    }

    /// Runs the controller, and returns when the next step is due. `drive` gets the outputs first. Then
    /// `send` queues each frame without waiting, and says whether there was room.
    #[must_use]
    pub fn step(
        &mut self,
        now: Instant,
        drive: impl FnOnce(Pins),
        mut send: impl FnMut(Frame) -> bool,
    ) -> Instant {
        self.notice_stall(now);
        let mut clock = Clock::at(now);
        if now - self.due > self.latency {
            self.health.overruns = self.health.overruns.wrapping_add(1);
        }
        let twin = self.link.has_twin(&mut clock);
        if twin {
            self.link.distrust();
        }
        self.link.expire(&mut clock);

        let (link, inputs) = (&mut self.link, self.inputs);
        let outputs = match &mut self.controller {
            Controller::Klv(klv) => klv.step(&mut clock, inputs, link, self.id),
            Controller::Doors(doors) => doors.step(&mut clock, inputs, link, self.id),
            Controller::Crossing(crossing) => crossing.step(&mut clock, inputs, link, self.id),
            Controller::Sensor(sensors) => sensors.step(&mut clock, inputs, link, self.id),
        };
        self.inputs.pressed = Pins::LOW;
        if clock.reached(self.toggled + self.watchdog / 3) {
            (self.heartbeat, self.toggled) = (!self.heartbeat, now);
            clock.reached(now + self.watchdog / 3);
        }
        drive(outputs.with(output::HEARTBEAT, self.heartbeat));

        let Health {
            overruns,
            stalls,
            dropped,
            ..
        } = self.health;
        self.link.publish(
            self.id,
            Health {
                overruns,
                stalls,
                dropped,
                ..self.link.health()
            },
        );
        self.link.transmit(&mut clock, twin, |frame| {
            let queued = send(frame);
            self.health.dropped = self.health.dropped.wrapping_add((!queued).into());
            queued
        });

        (self.due, self.stalled) = (clock.next(), false);
        self.due
    }

    /// The node's end of the link, to see whom it trusts and what it rejected.
    pub fn link(&self) -> &Link {
        &self.link
    }

    /// Once the relay has dropped, the plant is in its safe state, and the controller must start from there.
    fn notice_stall(&mut self, now: Instant) {
        if self.stalled || now - self.toggled < self.watchdog {
            return;
        }
        self.stalled = true;
        self.health.stalls = self.health.stalls.wrapping_add(1);
        self.inputs.pressed = Pins::LOW;
        self.link.distrust();
        match &mut self.controller {
            Controller::Crossing(crossing) => crossing.fall(now),
            Controller::Doors(doors) => doors.fall(),
            // The brake comes on with the silence that distrust brings.
            Controller::Klv(_) | Controller::Sensor(_) => {}
        }
    }
}
