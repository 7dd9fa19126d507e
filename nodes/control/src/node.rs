//! One node: a controller, its end of the link, and the heartbeat.
//!
//! Pass on frames with [`Node::receive`], then read the clock, then pass on inputs with
//! [`Node::input`]. Call [`Node::step`] if any was news, or if the last step's deadline has come.

use embedded_can::Id;
use railcan_protocol::link::{self, Link};
use railcan_protocol::message::Health;
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_protocol::wire::{Address, Frame, MapEdition};

use crate::barrier_motor::BarrierMotor;
use crate::block::{BlockConfig, BlockController};
use crate::crossing::{CrossingConfig, CrossingController, RequestListener};
use crate::doors::{DoorConfig, Interlock};
use crate::input::Input;
use crate::klv::{KlvConfig, Supervisor};
use crate::map_watch::{MapConfig, MapConflict, MapDuty, MapWatch};
use crate::pins::{Pin, PinReadings, Pins, output};
use crate::sensor::{SensorHub, SensorHubConfig};
use crate::wheel_watch::WheelWatch;

/// The heartbeat toggles this often within the relay's drop-out time, so one late step is no stall.
const TOGGLES_PER_WATCHDOG: i64 = 3;

/// Which controller a node runs, and its settings.
#[derive(Clone, Copy, Debug)]
pub enum Role<'a> {
    /// Speed supervision.
    Klv(KlvConfig<'a>),
    /// The door interlock.
    Doors(DoorConfig),
    /// The level crossing.
    Crossing(CrossingConfig<'a>),
    /// Block signals.
    Block(BlockConfig<'a>),
    /// Sensors on the track or on a train.
    Sensor(SensorHubConfig<'a>),
}

impl Role<'_> {
    fn map_duty(&self) -> MapDuty {
        match self {
            Self::Klv(klv) => MapDuty::Judge { sensor: klv.sensor },
            Self::Crossing(_) | Self::Block(_) => MapDuty::Relay,
            Self::Doors(_) | Self::Sensor(_) => MapDuty::Announce,
        }
    }
}

/// Everything that a node needs from the site file.
#[derive(Clone, Copy, Debug)]
pub struct NodeConfig<'a> {
    /// Its place on the link.
    pub link: link::FramedConfig<'a>,
    /// Its controller.
    pub role: Role<'a>,
    /// Its part in the map notices of a line, if it has one.
    pub map: Option<MapConfig>,
    /// Whether it is a crossing whose barrier a motor drives both ways.
    pub has_motor: bool,
    /// The heartbeat relay drops this long after the last toggle.
    pub watchdog: Duration,
    /// A step that is later than this is an overrun.
    pub latency: Duration,
}

#[derive(Clone, Debug)]
#[expect(
    clippy::large_enum_variant,
    reason = "there is no heap, and a node has only one"
)]
enum Controller<'a> {
    Klv(Supervisor<'a>),
    Doors(Interlock, WheelWatch),
    Crossing(CrossingController<'a>, RequestListener<'a>),
    Block(BlockController<'a>),
    Sensor(SensorHub<'a>),
}

/// The output that holds the relay through which all other outputs pass (rule 2).
#[derive(Clone, Copy, Debug)]
struct Heartbeat {
    watchdog: Duration,
    level: bool,
    toggled: Instant,
}

impl Heartbeat {
    fn next_toggle(&self) -> Instant {
        self.toggled + self.watchdog / TOGGLES_PER_WATCHDOG
    }

    fn step(&mut self, clock: &mut Clock) {
        if clock.reached(self.next_toggle()) {
            self.level = !self.level;
            self.toggled = clock.now();
            clock.wake_at(self.next_toggle());
        }
    }

    fn relay_has_dropped(&self, now: Instant) -> bool {
        now - self.toggled >= self.watchdog
    }
}

/// A running node.
#[derive(Clone, Debug)]
pub struct Node<'a> {
    id: u8,
    link: Link,
    controller: Controller<'a>,
    motor: Option<BarrierMotor>,
    map: Option<MapWatch>,
    pins: PinReadings,
    heartbeat: Heartbeat,
    latency: Duration,
    step_due: Instant,
    /// The relay has dropped, and no step has run since.
    stalled: bool,
    overruns: u8,
    stalls: u8,
    dropped_frames: u8,
}

impl<'a> Node<'a> {
    /// Starts a node in its restrictive state. `seed` must be random, and new at each start.
    pub fn new(config: NodeConfig<'a>, seed: u64, now: Instant) -> Self {
        let controller = match config.role {
            Role::Klv(config) => Controller::Klv(Supervisor::new(config, now)),
            Role::Doors(config) => {
                Controller::Doors(Interlock::new(config), WheelWatch::new(config.worst_stop))
            }
            Role::Crossing(crossing) => {
                let link = config.link;
                let requests = RequestListener::new(
                    link.framing,
                    link.timing.challenge,
                    crossing.supervisors,
                    crossing.slots,
                );
                Controller::Crossing(CrossingController::new(crossing, now), requests)
            }
            Role::Block(config) => Controller::Block(BlockController::new(config, now)),
            Role::Sensor(config) => Controller::Sensor(SensorHub::new(config, now)),
        };
        let motor = match config.role {
            Role::Crossing(crossing) if config.has_motor => {
                Some(BarrierMotor::new(crossing.road, now))
            }
            _ => None,
        };
        Self {
            motor,
            id: config.link.node,
            link: Link::framed(config.link, seed, now),
            controller,
            map: config
                .map
                .map(|map| MapWatch::new(map, config.role.map_duty())),
            pins: PinReadings::default(),
            heartbeat: Heartbeat {
                watchdog: config.watchdog,
                level: true,
                toggled: now,
            },
            latency: config.latency,
            step_due: now,
            stalled: false,
            overruns: 0,
            stalls: 0,
            dropped_frames: 0,
        }
    }

    /// Takes an input that happened `at` a time, and is read `now`. Returns whether it is news.
    pub fn input(&mut self, now: Instant, at: Instant, input: Input) -> bool {
        self.notice_stall(now);
        match input {
            Input::Levels(levels) => {
                self.pins.levels = levels;
                self.pins.pressed = Pins::LOW;
            }
            // An edge carries its own time, so it still counts after a stall.
            Input::Edge(pin, level) => self.note_edge(pin, level),
            // Nobody knows how long these have queued during the stall (rule 7).
            Input::Reader(..)
            | Input::Reset(_)
            | Input::Walked(_)
            | Input::ResetSection(_)
            | Input::WalkedSection(_)
                if self.stalled =>
            {
                return false;
            }
            Input::Reader(..)
            | Input::Reset(_)
            | Input::Walked(_)
            | Input::ResetSection(_)
            | Input::WalkedSection(_)
            | Input::Policy(_) => {}
        }
        match &mut self.controller {
            Controller::Sensor(sensors) => sensors.input(at, input),
            Controller::Crossing(crossing, _) => {
                crossing.input(input);
                true
            }
            Controller::Block(block) => {
                block.input(input);
                true
            }
            Controller::Klv(_) | Controller::Doors(..) => true,
        }
    }

    /// Takes a frame from the bus. Returns whether it is news.
    pub fn receive(&mut self, now: Instant, frame: &Frame) -> bool {
        self.notice_stall(now);
        let mut is_news = self.link.receive(now, frame);
        if let Controller::Crossing(_, requests) = &mut self.controller {
            is_news |= requests.receive(now, frame);
        }
        is_news |= self.overhear_map(frame);
        is_news
    }

    /// Whether frames with this address matter to this node. A bus may filter out all others.
    pub fn concerns(&self, address: Address) -> bool {
        match &self.controller {
            Controller::Crossing(_, requests) if requests.concerns(address) => true,
            _ => self.link.concerns(address),
        }
    }

    /// Gives `pass` each identifier that matters to this node now, map notices included. A bus may
    /// filter out all others, until [`Link::interest_changes`] moves.
    pub fn list_filter(&self, mut pass: impl FnMut(Id)) {
        let framing = self.link.framing();
        if let Controller::Klv(_) = self.controller {
            // Its filter changes as the train runs, so it must not cost a search of all addresses.
            for address in self.link.interests() {
                pass(framing.id(address));
            }
        } else {
            for address in framing
                .addresses()
                .filter(|&address| self.concerns(address))
            {
                pass(framing.id(address));
            }
        }
        if let Some(map) = &self.map {
            let sources = map.sources(self.link.senders());
            for id in sources.iter().filter_map(|node| framing.notice_id(node)) {
                pass(id);
            }
        }
    }

    /// Whether this is a lineside controller that passes on the map's editions.
    pub fn relays_map(&self) -> bool {
        self.map.as_ref().is_some_and(MapWatch::relays)
    }

    /// Replaces such a controller's own edition of the map. Any other node keeps its own.
    pub fn set_map(&mut self, edition: MapEdition) {
        if let Some(map) = &mut self.map {
            map.set_own(edition);
        }
    }

    /// Whether this is a KLV node that has found its map to be outdated. That lasts until it
    /// restarts.
    pub fn map_is_outdated(&self) -> bool {
        self.map_conflict().is_some()
    }

    /// What has shown that.
    pub fn map_conflict(&self) -> Option<MapConflict> {
        self.map.as_ref()?.conflict()
    }

    /// Runs the controller, and returns when the next step is due.
    ///
    /// `drive` gets the outputs first. Then `send` queues each frame without waiting (rule 5), and
    /// says whether there was room.
    #[must_use]
    pub fn step(
        &mut self,
        now: Instant,
        drive: impl FnOnce(Pins),
        mut send: impl FnMut(Frame) -> bool,
    ) -> Instant {
        self.notice_stall(now);
        let mut clock = Clock::at(now);
        if now - self.step_due > self.latency {
            self.overruns = self.overruns.wrapping_add(1);
        }

        // Two boards with one name could each permit what the other forbids, so both restrict.
        let has_twin = self.link.has_twin(&mut clock);
        if has_twin {
            self.meet_twin(now);
        }
        self.link.expire(&mut clock);

        let mut outputs = self.step_controller(&mut clock);
        if let Some(motor) = &mut self.motor {
            outputs = motor.step(&mut clock, self.pins.levels, outputs);
        }
        self.pins.pressed = Pins::LOW;
        self.heartbeat.step(&mut clock);
        drive(outputs.with(output::HEARTBEAT, self.heartbeat.level));

        self.link.publish(self.id, self.health());
        if let Some(map) = &self.map {
            self.link.announce(map.announced());
        }
        self.link.transmit(&mut clock, has_twin, |frame| {
            let queued = send(frame);
            if !queued {
                self.dropped_frames = self.dropped_frames.wrapping_add(1);
            }
            queued
        });

        self.stalled = false;
        self.step_due = clock.next();
        self.step_due
    }

    /// The node's end of the link, to see whom it trusts and what it rejected.
    pub fn link(&self) -> &Link {
        &self.link
    }

    fn step_controller(&mut self, clock: &mut Clock) -> Pins {
        let map_is_outdated = self.map_is_outdated();
        let link = &mut self.link;
        match &mut self.controller {
            Controller::Klv(klv) => klv.step(clock, self.pins, link, self.id, map_is_outdated),
            Controller::Block(block) => block.step(clock, self.pins, link, self.id),
            Controller::Doors(doors, wheel) => doors.step(clock, self.pins, wheel, link, self.id),
            Controller::Crossing(crossing, requests) => {
                let request = requests.step(clock);
                let mut pins = self.pins;
                if let Some(motor) = &self.motor {
                    pins.levels = motor.vouch_for(pins.levels);
                }
                crossing.step(clock, pins, link, self.id, request)
            }
            Controller::Sensor(sensors) => sensors.step(clock, self.pins, link, self.id),
        }
    }

    fn meet_twin(&mut self, now: Instant) {
        self.link.distrust();
        if let Controller::Sensor(sensors) = &mut self.controller {
            sensors.meet_twin(now);
        }
    }

    /// Returns whether a frame has shown the map to be outdated.
    fn overhear_map(&mut self, frame: &Frame) -> bool {
        if let Some(map) = &mut self.map
            && let Some(notice) = self.link.framing().notice(frame)
            && map.sources(self.link.senders()).contains(notice.sender)
        {
            return map.hear(notice);
        }
        false
    }

    fn note_edge(&mut self, pin: Pin, level: bool) {
        let rose = level && !self.pins.levels.get(pin);
        // A button pressed during a stall was meant for a state that has gone (rule 7).
        if rose && !self.stalled {
            self.pins.pressed = self.pins.pressed.with(pin, true);
        }
        self.pins.levels = self.pins.levels.with(pin, level);
    }

    fn health(&self) -> Health {
        Health {
            overruns: self.overruns,
            stalls: self.stalls,
            dropped: self.dropped_frames,
            ..self.link.health()
        }
    }

    /// Once the relay has dropped, the plant is in its safe state, and the controller must start
    /// from there (rule 7).
    fn notice_stall(&mut self, now: Instant) {
        if self.stalled || !self.heartbeat.relay_has_dropped(now) {
            return;
        }
        self.stalled = true;
        self.stalls = self.stalls.wrapping_add(1);
        self.pins.pressed = Pins::LOW;
        self.link.distrust();
        match &mut self.controller {
            Controller::Crossing(crossing, _) => crossing.relay_dropped(now),
            Controller::Block(block) => block.relay_dropped(now),
            Controller::Doors(doors, _) => doors.relay_dropped(),
            Controller::Klv(klv) => klv.relay_dropped(),
            // Sensors drive nothing.
            Controller::Sensor(_) => {}
        }
    }
}
