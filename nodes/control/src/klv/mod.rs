//! Speed supervision on the train: the KLV model, and the guards beside it. The lowest limit of all holds.

pub mod curve;
mod limits;
pub mod model;
mod motion;
mod position;
pub mod route;

use railcan_protocol::link::Link;
use railcan_protocol::message::{
    Brake, Cab, Crossing, Doors, HeadTag, Mode, Position, Reason, TailTag,
};
use railcan_protocol::units::{Clock, Distance, Duration, Instant, Ratio, Speed, Timer};

use crate::pins::{Inputs, Pins, input, output};
use curve::{Curve, Performance};
use limits::Envelope;
use model::{Limits, Model};
use motion::{Motion, Wheel};
use position::Locator;
use route::{Route, Tag};

/// How long an override lets a train with a doubtful odometer move, so that its pulses can prove themselves.
const TRIAL: Duration = Duration::secs(10);

/// The supervisor's settings.
#[derive(Clone, Copy, Debug)]
pub struct Config<'a> {
    /// The id of the train's sensor node.
    pub sensor: u8,
    /// The id of its door node, if it has doors.
    pub doors: Option<u8>,
    /// The id of the crossing node, if the site has signals.
    pub crossing: Option<u8>,
    /// The line.
    pub routes: &'a [Route],
    /// Its tags.
    pub tags: &'a [Tag],
    /// The far edge of the road, where a signal's protection ends.
    pub road_edge: Distance,
    /// The train's maximum speed, and the site's margins.
    pub limits: Limits,
    /// The limit with no known position, on override and in reverse.
    pub walking_pace: Speed,
    /// The alarm curve lies this far ahead of the brake curve.
    pub alarm_lead: Duration,
    /// The train's length.
    pub length: Distance,
    /// Its traction and brake.
    pub performance: Performance,
    /// The longest time from a change of speed to the brake command.
    pub reaction: Duration,
    /// The distance run for each edge of the wheel sensor.
    pub pulse: Distance,
    /// The odometer's error bound.
    pub odometer_error: Ratio,
    /// How far from its place a tag may be read.
    pub beacon_accuracy: Distance,
    /// Whether tail events come from a reader, and not from the odometer.
    pub tail_reader: bool,
    /// How far the train may move against the reverser.
    pub roll_away: Distance,
    /// How long all lamps are lit at the start.
    pub lamp_test: Duration,
}

impl Config<'_> {
    /// The longest time and distance in which the brake stops the train, from any speed on any route.
    fn stopping(&self) -> (Duration, Distance) {
        let steepest = self
            .routes
            .iter()
            .map(|route| route.gradient)
            .min()
            .unwrap_or_default();
        let curve = Curve::new(self.performance, steepest, self.reaction);
        let fastest = self.limits.max_speed + self.limits.brake_margin;
        (
            curve.stopping_time(fastest),
            curve.distance(fastest, Speed::ZERO, Duration::ZERO),
        )
    }
}

/// The speeds of alarm and brake for a train that knows that its head is `at` a place, for display.
pub fn thresholds(config: &Config<'_>, route: &Route, at: Distance, halt: bool) -> [Speed; 2] {
    let stop = route.signal.filter(|_| halt && at < config.road_edge);
    let envelope = Envelope::on(
        config,
        config.limits.max_speed,
        route,
        position::Span { min: at, max: at },
        stop,
    );
    [envelope.alarm, envelope.brake]
}

/// Why a train may pass its signal although the crossing gives no go now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Permit {
    /// The signal still showed go when the train had surely passed it.
    Go,
    /// The driver took responsibility.
    Override,
}

/// The speed supervisor.
#[derive(Clone, Debug)]
pub struct Supervisor<'a> {
    config: Config<'a>,
    model: Model,
    wheel: Wheel,
    locator: Locator<'a>,
    /// The running counts of the head's and the tail's reads.
    reads: [Option<u8>; 2],
    /// A permit, and the run that it is for.
    permit: Option<(Permit, u8)>,
    latched: Reason,
    braked: Timer,
    started: Instant,
    /// When the trial of a doubtful odometer began, and the distance run by then.
    trial: Option<(Instant, Distance)>,
}

impl<'a> Supervisor<'a> {
    /// Starts braked, with no position.
    pub fn new(config: Config<'a>, now: Instant) -> Self {
        Self {
            config,
            model: Model::new(config.limits),
            wheel: Wheel::default(),
            locator: Locator::default(),
            reads: [None; 2],
            permit: None,
            latched: Reason::StartUp,
            braked: Timer::default(),
            started: now,
            trial: None,
        }
    }

    pub(crate) fn step(
        &mut self,
        clock: &mut Clock,
        inputs: Inputs,
        link: &mut Link,
        id: u8,
    ) -> Pins {
        let motion = self
            .wheel
            .read(&self.config, link.heard(self.config.sensor));
        let odometer_fault = self.odometer_fault(clock, inputs, motion);
        let beacon_fault = motion.and_then(|motion| self.follow_beacons(link, motion));
        let motion = motion.unwrap_or(self.wheel.unheard());
        let (mode, envelope) = self.envelope(inputs, link, motion);

        self.model.check_speed(motion.speed);
        let releasing = inputs.pressed.get(input::RELEASE)
            && clock.reached(self.started + self.config.lamp_test);
        if releasing && motion.standstill {
            self.model.release(Speed::ZERO);
            self.latched = Reason::None;
        }

        let doors = self.config.doors.map(|doors| link.heard::<Doors>(doors));
        let doors_open = doors
            .flatten()
            .is_some_and(|heard| !heard.both(|doors| doors.traction));
        let rolling = self.wheel.rolls_away(&self.config, inputs.levels);
        let demands = [
            odometer_fault,
            (doors == Some(None)).then_some(Reason::DoorsSilent),
            (doors_open && !motion.standstill).then_some(Reason::DoorsOpen),
            rolling.then_some(Reason::RollAway),
            beacon_fault,
            (self.locator.astray && mode != Mode::Override).then_some(Reason::PositionLost),
            (motion.speed >= envelope.brake).then_some(envelope.reason),
            self.model.lamps().brake.then_some(Reason::Overspeed),
        ];
        // A release that cannot work shows the driver why not.
        if self.latched == Reason::None || (releasing && odometer_fault.is_some()) {
            self.latched = demands.into_iter().flatten().next().unwrap_or(Reason::None);
        }
        self.braked.run(self.latched != Reason::None, clock.now());

        // Open doors hold a standing train without latching the brake.
        let reason = if self.latched == Reason::None && doors_open {
            Reason::DoorsOpen
        } else {
            self.latched
        };
        let too_fast = motion.speed >= envelope.alarm && motion.speed > Speed::ZERO;
        let brake = Brake {
            reason,
            alarm: (too_fast || self.model.lamps().alarm) && reason == Reason::None,
            ground_fault: self.model.lamps().ground_fault,
            mode,
            limit: envelope.limit,
            target: envelope.target.map_or(envelope.limit, |(speed, _)| speed),
        };
        link.publish(id, brake);
        let distance = envelope
            .target
            .map_or(Distance::ZERO, |(_, distance)| distance);
        link.publish(
            id,
            Cab {
                permitted: envelope.permitted,
                distance,
            },
        );
        link.publish(id, self.position(motion));

        let test = !clock.reached(self.started + self.config.lamp_test);
        Pins::LOW
            .with(output::BRAKE_OFF, reason == Reason::None)
            .with(output::TRACTION, reason == Reason::None)
            .with(output::ALARM_LAMP, test || brake.alarm)
            .with(output::BRAKE_LAMP, test || self.latched != Reason::None)
            .with(output::GROUND_FAULT_LAMP, test || brake.ground_fault)
            .with(output::WALKING_LAMP, test || mode != Mode::Full)
    }

    /// A doubtful odometer cannot show the standstill that a release needs. So once the brake has been on
    /// for long enough to stop the train from any speed, the override releases it for a trial: until the
    /// train could be at walking pace, and longer only if pulses come.
    fn odometer_fault(
        &mut self,
        clock: &mut Clock,
        inputs: Inputs,
        motion: Option<Motion>,
    ) -> Option<Reason> {
        let Some(motion) = motion else {
            return Some(Reason::OdometerSilent);
        };
        let config = &self.config;
        if motion.doubtful
            && inputs.pressed.get(input::OVERRIDE)
            && self.braked.ran_for(config.stopping().0, clock)
        {
            self.model.release(Speed::ZERO);
            (self.latched, self.trial) = (Reason::None, Some((clock.now(), motion.travel)));
        }
        self.trial = self.trial.filter(|&(since, from)| {
            let pulsing = (motion.travel - from).abs() > config.pulse * 2;
            let time = if pulsing {
                TRIAL
            } else {
                config.walking_pace / config.performance.acceleration
            };
            motion.doubtful && !clock.reached(since + time)
        });
        (motion.doubtful && self.trial.is_none()).then_some(Reason::OdometerFault)
    }

    /// Passes new tags and the distance run to the locator. With no sound odometer there is no position.
    fn follow_beacons(&mut self, link: &Link, motion: Motion) -> Option<Reason> {
        let Self {
            config,
            model,
            locator,
            wheel,
            reads: [head_reads, tail_reads],
            ..
        } = self;
        if motion.doubtful || motion.restarted {
            locator.lose(config, model, motion.confirmed);
            self.reads = [None; 2];
            return None;
        }
        // The first state heard is from before this node was listening, and is not a read.
        let is_new =
            |last: &mut Option<u8>, reads| last.replace(reads).is_some_and(|last| last != reads);
        let head = link
            .heard::<HeadTag>(config.sensor)
            .filter(|heard| heard.settled());
        let tail = link
            .heard::<TailTag>(config.sensor)
            .filter(|heard| heard.settled());
        let mut fault = None;
        if let Some(read) = head
            .map(|heard| heard.latest)
            .filter(|read| is_new(head_reads, read.reads))
        {
            match config.tags.get(usize::from(read.tag)) {
                Some(&tag) => {
                    fault =
                        locator.head_read(config, model, tag, wheel.travel_at(config, read.pulses))
                }
                None => model.raise_ground_fault(),
            }
        }
        if let Some(read) = tail
            .map(|heard| heard.latest)
            .filter(|read| is_new(tail_reads, read.reads))
        {
            match config.tags.get(usize::from(read.tag)) {
                Some(&tag) => locator.tail_read(model, tag),
                None => model.raise_ground_fault(),
            }
        }
        let reported = motion.confirmed - motion.speed * config.reaction;
        locator
            .advance(config, model, motion.confirmed, reported)
            .or(fault)
    }

    fn envelope(&mut self, inputs: Inputs, link: &Link, motion: Motion) -> (Mode, Envelope) {
        let config = &self.config;
        let limit = self.model.max_speed().min(config.limits.max_speed);
        let walking = limit.min(config.walking_pace);
        let (run, overriding) = (
            self.locator.runs,
            motion.standstill && inputs.pressed.get(input::OVERRIDE),
        );
        let Some(fix) = &self.locator.fix else {
            if self.trial.is_some() || (overriding && self.locator.astray) {
                self.permit = Some((Permit::Override, run));
            }
            let mode = if self.permit == Some((Permit::Override, run)) {
                Mode::Override
            } else {
                Mode::Unlocated
            };
            return (mode, Envelope::ceiling(config, walking));
        };
        let route = fix.route;
        let mut head = fix.span(config, motion.travel);
        head.min = head.min.min(fix.span(config, motion.confirmed).min);

        let signal = route.signal.filter(|_| head.min < config.road_edge);
        let crossing = config
            .crossing
            .and_then(|crossing| link.heard::<Crossing>(crossing));
        let bit = Crossing::signal(route.track, route.down);
        let go = crossing.is_some_and(|heard| heard.both(|crossing| crossing.go & bit != 0));
        let reversing = inputs.levels.get(input::REVERSE);
        let permit = signal.and_then(|signal| match self.permit.filter(|&(_, of)| of == run) {
            _ if go => (head.min > signal).then_some(Permit::Go),
            _ if overriding => Some(Permit::Override),
            Some((Permit::Go, _)) if head.min <= signal => None,
            held => held.map(|(permit, _)| permit),
        });
        self.permit = permit.map(|permit| (permit, run));

        let mode = match permit {
            _ if reversing => Mode::Reverse,
            Some(Permit::Override) => Mode::Override,
            _ if fix.blind() => Mode::Unlocated,
            _ => Mode::Full,
        };
        let stop = signal.filter(|_| !go && permit.is_none() && !reversing);
        (
            mode,
            Envelope::on(
                config,
                if mode == Mode::Full { limit } else { walking },
                route,
                head,
                stop,
            ),
        )
    }

    fn position(&self, motion: Motion) -> Position {
        self.locator
            .fix
            .as_ref()
            .map_or(Position::default(), |fix| {
                let span = fix.span(&self.config, motion.travel);
                let Route { track, down, .. } = *fix.route;
                Position {
                    at: fix.route.along((span.min + span.max) / 2),
                    track,
                    down,
                    known: true,
                }
            })
    }
}
