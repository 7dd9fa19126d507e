//! One control step of the supervisor: movement, position, permission, envelope, and the brake.

use railcan_protocol::link::{Heard, Link};
use railcan_protocol::message::{
    Alarm, Brake, Cab, CrossingPromise, Doors, HeadTag, Mode, Position, PositionRequest, Reason,
    TailTag,
};
use railcan_protocol::units::{Clock, Distance, Duration, Instant, Speed, Timer};

use super::blind_move::{BlindMove, MoveScene};
use super::brake::{EmergencyBrake, Release};
use super::config::KlvConfig;
use super::envelope::Envelope;
use super::fix::{Fix, Sighting, Span};
use super::go::HeldGo;
use super::model::KlvModel;
use super::motion::{Motion, RollAwayWatch, TripMeter};
use super::permission::{Permission, SignalEvent};
use super::position::Locator;
use super::road_access::{RoadAccess, room_ahead, room_behind};
use super::route::{Route, Tag};
use super::trial::OdometerTrial;
use crate::long_press::LongPress;
use crate::pins::{PinReadings, Pins, input, output};
use crate::track::{End, PerEnd};

/// A release counts as an override only once the cab has shown the need for this long, so that a
/// button that bounces is not taken for both.
const SHOWING_TIME: Duration = Duration::secs(1);

/// What the train's doors say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum DoorNews {
    /// Two frames permit traction, or the train has no doors.
    Shut,
    NotProvedShut,
    Silent,
}

/// What the odometer and the tags gave in one step.
#[derive(Clone, Copy, Debug)]
struct Progress {
    motion: Motion,
    trial_began: bool,
    odometer_fault: Option<Reason>,
    beacon_fault: Option<Reason>,
}

/// What the driver does with the override button in one step.
#[derive(Clone, Copy, Debug)]
struct OverrideButton {
    pressed: bool,
    /// It has just been let go after a long press.
    held: bool,
}

/// The speed supervisor.
#[derive(Clone, Debug)]
pub(crate) struct Supervisor<'a> {
    config: KlvConfig<'a>,
    model: KlvModel,
    trip: TripMeter,
    roll_away: RollAwayWatch,
    trial: OdometerTrial,
    locator: Locator<'a>,
    go: HeldGo,
    blind_move: BlindMove,
    road_access: RoadAccess,
    /// Runs while the brake shows a reason that only the override ends.
    stranded: Timer,
    override_press: LongPress,
    /// Each reader's running count of tags, when it was last heard.
    tags_read: PerEnd<Option<u8>>,
    brake: EmergencyBrake,
    lamp_test_ends: Instant,
}

impl<'a> Supervisor<'a> {
    /// Starts braked, with no position (rule 1).
    pub fn new(config: KlvConfig<'a>, now: Instant) -> Self {
        Self {
            config,
            model: KlvModel::new(config.limits),
            trip: TripMeter::default(),
            roll_away: RollAwayWatch::default(),
            trial: OdometerTrial::None,
            locator: Locator::new(),
            go: HeldGo::None,
            blind_move: BlindMove::Barred {
                reach: config.blind_reach,
            },
            road_access: RoadAccess::new(now),
            stranded: Timer::default(),
            override_press: LongPress::Up,
            tags_read: PerEnd::default(),
            brake: EmergencyBrake::new(now),
            lamp_test_ends: now + config.lamp_test,
        }
    }

    /// The heartbeat relay has dropped. The odometer is no longer heard, which applies the brake,
    /// and nobody knows how old a go or a press is (rule 7).
    pub fn relay_dropped(&mut self) {
        self.go = HeldGo::None;
        self.override_press = LongPress::Up;
    }

    pub fn step(&mut self, clock: &mut Clock, pins: PinReadings, link: &mut Link, id: u8) -> Pins {
        let button = self.read_override(clock, pins);
        let progress = self.follow_train(clock, button, link);
        let motion = progress.motion;
        let crossing = self
            .config
            .crossing
            .and_then(|node| link.heard::<CrossingPromise>(node));
        // This permits, so it needs two frames (rule 3).
        let road_held = crossing.is_some_and(|heard| heard.both(|crossing| crossing.road_held));
        let scene = MoveScene {
            motion,
            overriding: progress.trial_began || (motion.standstill && button.pressed),
            insisting: button.held && (motion.standstill || progress.trial_began),
            reversing: pins.levels.get(input::REVERSE),
            any_button: button.pressed || pins.pressed.get(input::RELEASE),
            on_trial: self.trial.is_running(),
            crossing_can_answer: crossing.is_some_and(|heard| {
                matches!(
                    heard.latest.report.alarm,
                    Alarm::None | Alarm::ClosedTooLong
                )
            }),
            road_held,
        };
        self.review_go(clock, crossing, motion);
        self.review_permission(scene);
        self.review_blind_move(clock, scene);
        let room = self.room_to_road(scene);
        self.road_access.review(&self.config, clock, scene, room);
        let mode = self.mode(pins.levels);
        let envelope = self.envelope(mode, motion);

        self.model.check_speed(motion.speed);
        let lamp_test = !clock.reached(self.lamp_test_ends);
        let release_pressed = pins.pressed.get(input::RELEASE) && !lamp_test;
        let release = self.take_release(release_pressed, progress);
        let doors = self.doors(link);
        let demand = self.brake_demand(pins.levels, progress, doors, &envelope);
        self.brake = self.brake.next(release, demand, clock.now());

        let report = self.report(motion, doors, mode, &envelope);
        let cab = Cab {
            permitted: envelope.permitted,
            distance: envelope.target.map_or(Distance::ZERO, |to| to.distance),
        };
        link.publish(id, report);
        link.publish(id, cab);
        link.publish(
            id,
            PositionRequest {
                position: self.position(motion),
                needs_road: self.blind_move.needs_road() || self.road_access.needs_road,
            },
        );
        self.outputs(report, lamp_test)
    }

    /// With no such button, a further release of a stranded train stands for it.
    fn read_override(&mut self, clock: &mut Clock, pins: PinReadings) -> OverrideButton {
        let is_stranded = matches!(
            self.brake,
            EmergencyBrake::Latched {
                reason: Reason::PositionLost | Reason::OdometerFault,
                ..
            }
        );
        self.stranded
            .run(is_stranded && !self.config.has_override, clock.now());
        let pin = if self.stranded.ran_for(SHOWING_TIME, clock) {
            input::RELEASE
        } else {
            input::OVERRIDE
        };
        OverrideButton {
            pressed: pins.pressed.get(pin),
            held: self.override_press.follow(clock.now(), pins, pin),
        }
    }

    /// Takes the odometer's state and any new tags.
    fn follow_train(&mut self, clock: &mut Clock, button: OverrideButton, link: &Link) -> Progress {
        let Some(heard) = link.heard(self.config.sensor) else {
            return Progress {
                motion: self.trip.fall_silent(&self.config),
                trial_began: false,
                odometer_fault: Some(Reason::OdometerSilent),
                beacon_fault: None,
            };
        };
        let motion = self.trip.follow(&self.config, heard);
        let trial_began = (button.pressed || button.held) && self.may_try_odometer(clock, motion);
        if trial_began {
            self.model.release(Speed::ZERO);
            self.trial = OdometerTrial::Running {
                since: clock.now(),
                from: motion.travel,
            };
        }
        self.trial = self.trial.next(&self.config, clock, motion);
        let disbelieved = motion.doubtful && !self.trial.is_running();
        Progress {
            motion,
            trial_began,
            odometer_fault: disbelieved.then_some(Reason::OdometerFault),
            beacon_fault: self.follow_beacons(link, motion),
        }
    }

    fn may_try_odometer(&self, clock: &mut Clock, motion: Motion) -> bool {
        let stopping_time = self.config.longest_stopping_time();
        motion.doubtful && self.brake.has_been_on_for(stopping_time, clock)
    }

    /// Passes new tags and the distance run to the locator. Returns a reason to brake, if any.
    fn follow_beacons(&mut self, link: &Link, motion: Motion) -> Option<Reason> {
        let config = self.config;
        // With no sound odometer there is no position.
        if motion.doubtful || motion.restarted {
            self.locator.lose(&mut self.model);
            self.tags_read = PerEnd::default();
            return None;
        }
        let mut read_fault = None;
        if let Some(heard) = link.heard::<HeadTag>(config.sensor)
            && heard.settled()
            && let Some(tag) = self.take_tag(End::Head, heard.latest.reads, heard.latest.tag)
        {
            let travel = self.trip.travel_at(&config, heard.latest.pulses);
            let sighting = Sighting { tag, travel };
            read_fault = self.locator.head_read(&config, &mut self.model, sighting);
        }
        if let Some(heard) = link.heard::<TailTag>(config.sensor)
            && heard.settled()
            && let Some(tag) = self.take_tag(End::Tail, heard.latest.reads, heard.latest.tag)
        {
            self.locator.tail_read(&mut self.model, tag);
        }
        let overdue = self.locator.advance(&config, &mut self.model, motion);
        overdue.or(read_fault)
    }

    /// Takes a reader's running count and last tag, and returns the tag if it has just been read.
    fn take_tag(&mut self, end: End, reads: u8, number: u16) -> Option<Tag> {
        // The first state that is heard is from before this node listened, and is not a read.
        let before = self.tags_read[end].replace(reads)?;
        if reads == before {
            return None;
        }
        let tag = self.config.tags.get(usize::from(number)).copied();
        if tag.is_none() {
            self.model.raise_ground_fault();
        }
        tag
    }

    fn review_go(
        &mut self,
        clock: &mut Clock,
        crossing: Option<Heard<CrossingPromise>>,
        motion: Motion,
    ) {
        self.go = match self.locator.fix() {
            Some(fix) => self
                .go
                .next(clock, crossing, fix.route(), self.head(fix, motion)),
            None => HeldGo::None,
        };
    }

    fn review_permission(&mut self, scene: MoveScene) {
        let Some(fix) = self.locator.fix() else {
            return;
        };

        let head = self.head(fix, scene.motion);
        let event = match self.signal(fix.route(), head) {
            None => SignalEvent::NoSignal,
            Some(signal) if self.go.is_held() => SignalEvent::Go {
                passed: head.min > signal,
            },
            Some(_) if scene.overriding && !scene.reversing => SignalEvent::Override,
            Some(signal) if head.min > signal && scene.motion.standstill => {
                SignalEvent::StandsPastHalt
            }
            Some(signal) => SignalEvent::Halt {
                passed: head.min > signal,
            },
        };
        self.locator.review_permission(event);
    }

    fn review_blind_move(&mut self, clock: &mut Clock, scene: MoveScene) {
        let config = &self.config;
        if let Some(fix) = self.locator.fix() {
            // A train that is beyond the road cannot come to it again before its route ends.
            let head = self.head(fix, scene.motion);
            let mut reach = config.blind_reach;
            if head.min > config.road_edge && !scene.reversing {
                let curve = config.curve(fix.route().gradient);
                let braking = curve.distance(scene.motion.speed, Speed::ZERO, Duration::ZERO);
                reach = reach.max(fix.route().end - head.max - braking);
            }
            self.blind_move = BlindMove::Barred { reach };
        } else if config.is_unguarded(scene.reversing) {
            self.blind_move = self.blind_move.next(config, clock, scene);
        } else {
            self.blind_move = BlindMove::Barred {
                reach: Distance::ZERO,
            };
        }
    }

    /// Whether the train has no position, and may not move without one.
    fn is_lost(&self, reversing: bool) -> bool {
        self.locator.fix().is_none()
            && self.config.is_unguarded(reversing)
            && !self.blind_move.may_move()
    }

    /// The way to the road, if the train knows where it is and may come there with no go.
    fn room_to_road(&self, scene: MoveScene) -> Option<Distance> {
        let fix = self.locator.fix()?;
        let head = fix.span(&self.config, scene.motion.travel);
        if scene.reversing {
            return room_behind(&self.config, fix.route(), head);
        }
        match self.locator.permission() {
            Permission::Override | Permission::StoodPastSignal => room_ahead(&self.config, head),
            Permission::None | Permission::PassedAtGo => None,
        }
    }

    /// Where the head is. To have passed something permits, so that needs two frames (rule 3).
    fn head(&self, fix: &Fix<'_>, motion: Motion) -> Span {
        let newest = fix.span(&self.config, motion.travel);
        let confirmed = fix.span(&self.config, motion.confirmed);
        Span {
            min: newest.min.min(confirmed.min),
            max: newest.max,
        }
    }

    fn signal(&self, route: &Route, head: Span) -> Option<Distance> {
        route.signal_in_force(head.min, self.config.road_edge)
    }

    fn mode(&self, levels: Pins) -> Mode {
        let fix = self.locator.fix();
        if fix.is_some() && levels.get(input::REVERSE) {
            Mode::Reverse
        } else if self.locator.permission() == Permission::Override
            || self.blind_move.is_on_override()
            || self.trial.is_running()
        {
            Mode::Override
        } else if fix.is_none_or(Fix::is_blind) {
            Mode::Unlocated
        } else {
            Mode::Full
        }
    }

    fn envelope(&self, mode: Mode, motion: Motion) -> Envelope {
        let config = &self.config;
        let mut limit = self.model.max_speed().min(config.limits.max_speed);
        if mode != Mode::Full {
            limit = limit.min(config.walking_pace);
        }
        let Some(fix) = self.locator.fix() else {
            let mut envelope = Envelope::ceiling(config, limit);
            if let Some(room) = self.blind_move.distance_left(motion) {
                envelope.warn_of_brake(config, room);
            }
            return envelope;
        };
        let head = self.head(fix, motion);
        let may_pass = self.go.is_held() || self.locator.permission() != Permission::None;
        let stop = if may_pass || mode == Mode::Reverse {
            None
        } else {
            self.signal(fix.route(), head)
        };
        let mut envelope = Envelope::on(config, limit, fix.route(), head, stop);
        if let Some(room) = self.road_access.stop {
            let gradient = fix.route().gradient;
            envelope.stop_within(
                config,
                if mode == Mode::Reverse {
                    -gradient
                } else {
                    gradient
                },
                room,
            );
        }
        envelope
    }

    /// Rules on the release button, and releases the model's own brake with it.
    fn take_release(&mut self, pressed: bool, progress: Progress) -> Release {
        if pressed && progress.motion.standstill {
            self.model.release(Speed::ZERO);
            return Release::Granted;
        }
        if progress.trial_began {
            return Release::Granted;
        }
        match progress.odometer_fault {
            Some(reason) if pressed => Release::Impossible(reason),
            Some(_) | None => Release::None,
        }
    }

    fn doors(&self, link: &Link) -> DoorNews {
        let Some(node) = self.config.doors else {
            return DoorNews::Shut;
        };
        match link.heard::<Doors>(node) {
            Some(heard) if heard.both(|doors| doors.traction) => DoorNews::Shut,
            Some(_) => DoorNews::NotProvedShut,
            None => DoorNews::Silent,
        }
    }

    /// Runs every guard, and returns the reason of the first that demands the brake.
    fn brake_demand(
        &mut self,
        levels: Pins,
        progress: Progress,
        doors: DoorNews,
        envelope: &Envelope,
    ) -> Option<Reason> {
        let motion = progress.motion;
        let allowed = self.config.roll_away;
        let rolled = self.roll_away.watch(motion.travel, levels, allowed);
        if progress.odometer_fault.is_some() {
            progress.odometer_fault
        } else if doors == DoorNews::Silent {
            Some(Reason::DoorsSilent)
        } else if doors == DoorNews::NotProvedShut && !motion.stays_put {
            Some(Reason::DoorsOpen)
        } else if rolled.is_some() {
            Some(Reason::RollAway)
        } else if progress.beacon_fault.is_some() {
            progress.beacon_fault
        } else if self.is_lost(levels.get(input::REVERSE)) {
            Some(Reason::PositionLost)
        } else if motion.speed >= envelope.thresholds.brake {
            Some(envelope.reason)
        } else if self.model.lamps().brake {
            Some(Reason::Overspeed)
        } else {
            None
        }
    }

    fn report(&self, motion: Motion, doors: DoorNews, mode: Mode, envelope: &Envelope) -> Brake {
        let reason = match self.brake {
            EmergencyBrake::Latched { reason, .. } => reason,
            // Open doors hold a standing train without latching the brake.
            EmergencyBrake::Off if doors == DoorNews::NotProvedShut => Reason::DoorsOpen,
            EmergencyBrake::Off => Reason::None,
        };
        let lamps = self.model.lamps();
        let too_fast = motion.speed >= envelope.thresholds.alarm && motion.speed > Speed::ZERO;
        Brake {
            reason,
            alarm: (too_fast || lamps.alarm) && reason == Reason::None,
            ground_fault: lamps.ground_fault,
            mode,
            limit: envelope.limit,
            target: envelope.target.map_or(envelope.limit, |to| to.speed),
        }
    }

    fn position(&self, motion: Motion) -> Position {
        let Some(fix) = self.locator.fix() else {
            return Position::default();
        };
        let route = fix.route();
        let head = fix.span(&self.config, motion.travel);
        Position {
            at: route.along((head.min + head.max) / 2),
            track: route.track.slot(),
            down: route.direction.down_flag(),
            known: true,
        }
    }

    fn outputs(&self, report: Brake, lamp_test: bool) -> Pins {
        let may_move = report.reason == Reason::None;
        let latched = self.brake != EmergencyBrake::Off;
        Pins::LOW
            .with(output::BRAKE_OFF, may_move)
            .with(output::TRACTION, may_move)
            .with(output::ALARM_LAMP, lamp_test || report.alarm)
            .with(output::BRAKE_LAMP, lamp_test || latched)
            .with(output::GROUND_FAULT_LAMP, lamp_test || report.ground_fault)
            .with(output::WALKING_LAMP, lamp_test || report.mode != Mode::Full)
    }
}
