//! One control step of the supervisor: movement, position, permission, envelope, and the brake.

use railcan_protocol::link::Link;
use railcan_protocol::message::{
    Brake, Cab, Crossing, Doors, HeadTag, Mode, Position, Reason, TailTag,
};
use railcan_protocol::units::{Clock, Distance, Instant, Speed};

use super::brake::{EmergencyBrake, Release};
use super::config::KlvConfig;
use super::envelope::Envelope;
use super::fix::{Fix, Sighting, Span};
use super::model::KlvModel;
use super::motion::{Motion, RollAwayWatch, TripMeter};
use super::permission::{Permission, SignalEvent};
use super::position::{Locator, Whereabouts};
use super::route::{Route, Tag};
use super::trial::OdometerTrial;
use crate::pins::{PinReadings, Pins, input, output};
use crate::track::{End, PerEnd};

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

/// The speed supervisor.
#[derive(Clone, Debug)]
pub(crate) struct Supervisor<'a> {
    config: KlvConfig<'a>,
    model: KlvModel,
    trip: TripMeter,
    roll_away: RollAwayWatch,
    trial: OdometerTrial,
    locator: Locator<'a>,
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
            locator: Locator::new(Whereabouts::Unknown),
            tags_read: PerEnd::default(),
            brake: EmergencyBrake::new(now),
            lamp_test_ends: now + config.lamp_test,
        }
    }

    pub fn step(&mut self, clock: &mut Clock, pins: PinReadings, link: &mut Link, id: u8) -> Pins {
        let progress = self.follow_train(clock, pins, link);
        let motion = progress.motion;
        let go = self.has_go(link);
        self.review_permission(pins, motion, go);
        let mode = self.mode(pins.levels);
        let envelope = self.envelope(mode, motion, go);

        self.model.check_speed(motion.speed);
        let lamp_test = !clock.reached(self.lamp_test_ends);
        let release_pressed = pins.pressed.get(input::RELEASE) && !lamp_test;
        let release = self.take_release(release_pressed, progress);
        let doors = self.doors(link);
        let demand = self.brake_demand(pins.levels, progress, doors, mode, &envelope);
        self.brake = self.brake.next(release, demand, clock.now());

        let report = self.report(motion, doors, mode, &envelope);
        let cab = Cab {
            permitted: envelope.permitted,
            distance: envelope.target.map_or(Distance::ZERO, |to| to.distance),
        };
        link.publish(id, report);
        link.publish(id, cab);
        link.publish(id, self.position(motion));
        self.outputs(report, lamp_test)
    }

    /// Takes the odometer's state and any new tags.
    fn follow_train(&mut self, clock: &mut Clock, pins: PinReadings, link: &Link) -> Progress {
        let Some(heard) = link.heard(self.config.sensor) else {
            return Progress {
                motion: self.trip.fall_silent(&self.config),
                trial_began: false,
                odometer_fault: Some(Reason::OdometerSilent),
                beacon_fault: None,
            };
        };
        let motion = self.trip.follow(&self.config, heard);
        let trial_began = pins.pressed.get(input::OVERRIDE) && self.may_try_odometer(clock, motion);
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
            self.locator
                .lose(&config, &mut self.model, motion.confirmed);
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

    /// Whether two frames of the crossing show go for this train's route (rule 3).
    fn has_go(&self, link: &Link) -> bool {
        let (Some(fix), Some(crossing)) = (self.locator.fix(), self.config.crossing) else {
            return false;
        };
        let signal = fix.route().signal_id();
        let heard = link.heard::<Crossing>(crossing);
        heard.is_some_and(|heard| heard.both(|report| signal.shows_go(report)))
    }

    fn review_permission(&mut self, pins: PinReadings, motion: Motion, go: bool) {
        let overriding = motion.standstill && pins.pressed.get(input::OVERRIDE);
        let Some(fix) = self.locator.fix() else {
            if self.trial.is_running() || (overriding && self.locator.is_lost()) {
                self.locator.review_permission(SignalEvent::Override);
            }
            return;
        };
        let head = self.head(fix, motion);
        let event = match self.signal(fix.route(), head) {
            None => SignalEvent::NoSignal,
            Some(signal) if go => SignalEvent::Go {
                passed: head.min > signal,
            },
            Some(_) if overriding => SignalEvent::Override,
            Some(signal) => SignalEvent::Halt {
                passed: head.min > signal,
            },
        };
        self.locator.review_permission(event);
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
        } else if self.locator.permission() == Permission::Override {
            Mode::Override
        } else if fix.is_none_or(Fix::is_blind) {
            Mode::Unlocated
        } else {
            Mode::Full
        }
    }

    fn envelope(&self, mode: Mode, motion: Motion, go: bool) -> Envelope {
        let config = &self.config;
        let mut limit = self.model.max_speed().min(config.limits.max_speed);
        if mode != Mode::Full {
            limit = limit.min(config.walking_pace);
        }
        let Some(fix) = self.locator.fix() else {
            return Envelope::ceiling(config, limit);
        };
        let head = self.head(fix, motion);
        let may_pass = go || self.locator.permission() != Permission::None;
        let stop = if may_pass || mode == Mode::Reverse {
            None
        } else {
            self.signal(fix.route(), head)
        };
        Envelope::on(config, limit, fix.route(), head, stop)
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
        mode: Mode,
        envelope: &Envelope,
    ) -> Option<Reason> {
        let motion = progress.motion;
        let allowed = self.config.roll_away;
        let rolled = self.roll_away.watch(motion.travel, levels, allowed);
        if progress.odometer_fault.is_some() {
            progress.odometer_fault
        } else if doors == DoorNews::Silent {
            Some(Reason::DoorsSilent)
        } else if doors == DoorNews::NotProvedShut && !motion.standstill {
            Some(Reason::DoorsOpen)
        } else if rolled.is_some() {
            Some(Reason::RollAway)
        } else if progress.beacon_fault.is_some() {
            progress.beacon_fault
        } else if self.locator.is_lost() && mode != Mode::Override {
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
