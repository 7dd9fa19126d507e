//! One control step of the supervisor: movement, position, permission, envelope, and the brake.

use heapless::Vec;
use railcan_protocol::link::Link;
use railcan_protocol::message::{
    Brake, Cab, Doors, HeadTag, Kind, Mode, Position, PositionRequest, PositionStatus, Reason,
    TailTag,
};
use railcan_protocol::units::{Clock, Distance, Duration, Instant, Speed, Timer};
use railcan_protocol::wire::{Address, SLOTS};

use super::backing::BlockBehind;
use super::blind_move::{BlindMove, MoveScene};
use super::brake::{EmergencyBrake, Release};
use super::config::KlvConfig;
use super::envelope::Envelope;
use super::fix::{Fix, Sighting, Span};
use super::lineside::Lineside;
use super::model::KlvModel;
use super::motion::{Motion, RollAwayWatch, TripMeter};
use super::position::{Located, Locator};
use super::road_access::{RoadAccess, RoadInWay, next_or_last_road, road_ahead, roads_behind};
use super::route::Tag;
use super::signalling::SIGNALS_WATCHED;
use super::sounder::Sounder;
use super::trial::OdometerTrial;
use super::wheel_test::{TestScene, WheelTest};
use crate::long_press::LongPress;
use crate::pins::{PinReadings, Pins, input, output};
use crate::track::{End, PerEnd};
use crate::wheel_watch::WheelWatch;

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
    wheel: WheelWatch,
    wheel_test: WheelTest,
    trip: TripMeter,
    roll_away: RollAwayWatch,
    trial: OdometerTrial,
    locator: Locator<'a>,
    block_behind: BlockBehind,
    blind_move: BlindMove,
    road_access: RoadAccess,
    /// Runs while the brake shows a reason that only the override ends.
    stranded: Timer,
    override_press: LongPress,
    /// Each reader's running count of tags, when it was last heard.
    tags_read: PerEnd<Option<u8>>,
    brake: EmergencyBrake,
    sounder: Sounder,
    lamp_test_ends: Instant,
}

impl<'a> Supervisor<'a> {
    /// Starts braked, with no position (rule 1).
    pub fn new(config: KlvConfig<'a>, now: Instant) -> Self {
        Self {
            config,
            model: KlvModel::new(config.limits),
            wheel: WheelWatch::new(config.worst_stop()),
            wheel_test: WheelTest::NotRunning,
            trip: TripMeter::default(),
            roll_away: RollAwayWatch::default(),
            trial: OdometerTrial::None,
            locator: Locator::new(),
            block_behind: BlockBehind::Supervisor,
            blind_move: BlindMove::Barred {
                reach: config.blind_reach,
            },
            road_access: RoadAccess::new(now),
            stranded: Timer::default(),
            override_press: LongPress::Up,
            tags_read: PerEnd::default(),
            brake: EmergencyBrake::new(now),
            sounder: Sounder::Silent,
            lamp_test_ends: now + config.lamp_test,
        }
    }

    /// The heartbeat relay has dropped. The odometer is no longer heard, which applies the brake,
    /// and nobody knows how old a go or a press is (rule 7).
    pub fn relay_dropped(&mut self) {
        if let Some(located) = self.locator.located_mut() {
            located.signalling.forget_gos();
        }
        self.override_press = LongPress::Up;
    }

    pub fn step(
        &mut self,
        clock: &mut Clock,
        pins: PinReadings,
        link: &mut Link,
        id: u8,
        map_outdated: bool,
    ) -> Pins {
        let button = self.read_override(clock, pins);
        let progress = self.follow_train(clock, pins.levels, button, link);
        let motion = progress.motion;
        let scene = MoveScene {
            motion,
            overriding: progress.trial_began || (motion.standstill && button.pressed),
            insisting: button.held && (motion.standstill || progress.trial_began),
            reversing: pins.levels.get(input::REVERSE),
            any_button: button.pressed || pins.pressed.get(input::RELEASE),
            on_trial: self.trial.is_running(),
            is_stranded: self.brake.needs_override(),
        };
        let lineside = Lineside(link);
        self.review_signals(clock, lineside, scene);
        self.review_blind_move(clock, lineside, scene);
        let roads = self.roads_in_way(scene);
        self.road_access
            .review(&self.config, clock, scene, lineside, &roads);
        if self.config.roams {
            self.listen_to_controllers(link, motion, &roads);
        }

        if map_outdated {
            self.model.raise_ground_fault();
        }
        let mode = self.mode(pins.levels, map_outdated);
        let envelope = self.envelope(mode, motion);
        self.model.check_speed(motion.speed);
        let lamp_test = !clock.reached(self.lamp_test_ends);
        let release_pressed = pins.pressed.get(input::RELEASE) && !lamp_test;
        let release = self.take_release(release_pressed, progress);
        let doors = self.doors(link);
        let demand = self.brake_demand(pins.levels, progress, doors, &envelope);
        self.brake = self.brake.next(release, demand, clock.now());

        let mut report = self.report(motion, doors, mode, &envelope);
        if self.config.has_isolation && !pins.levels.get(input::IN_SERVICE) {
            self.brake = EmergencyBrake::new(clock.now());
            report = report.isolated();
        }
        self.sounder = self
            .sounder
            .next(clock.now(), report, motion.speed > Speed::ZERO);
        let cab = Cab {
            permitted: envelope.permitted,
            distance: envelope.target.map_or(Distance::ZERO, |to| to.distance),
        };
        link.publish(id, report);
        link.publish(id, cab);
        let request = PositionRequest {
            position: self.position(motion),
            needs_road: self.blind_move.needs_road() || self.road_access.needs_road,
        };
        let status = PositionStatus {
            request,
            map_outdated,
            at_buffer: self.is_heading_for_buffer(mode),
        };
        link.publish(id, status);
        let sounds = lamp_test || self.sounder.sounds(clock);
        self.outputs(report, lamp_test)
            .with(output::SOUNDER, sounds)
    }

    /// With no such button, a further release of a stranded train stands for it.
    fn read_override(&mut self, clock: &mut Clock, pins: PinReadings) -> OverrideButton {
        let is_stranded = self.brake.needs_override();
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
    fn follow_train(
        &mut self,
        clock: &mut Clock,
        levels: Pins,
        button: OverrideButton,
        link: &Link,
    ) -> Progress {
        let Some(heard) = self.wheel.believe(clock, link.heard(self.config.sensor)) else {
            return Progress {
                motion: self.trip.fall_silent(&self.config),
                trial_began: false,
                odometer_fault: Some(Reason::OdometerSilent),
                beacon_fault: None,
            };
        };
        let measured = self.trip.follow(&self.config, heard);
        let motion = self.test_wheel(clock, link, measured);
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
        let beacon_fault = self.follow_beacons(link, motion);
        // A doubtful odometer shows no standstill, but it holds the brake on.
        if leading_end(levels) != self.locator.leading() && (motion.standstill || disbelieved) {
            self.change_ends(motion);
        }
        Progress {
            motion,
            trial_began,
            odometer_fault: disbelieved.then_some(Reason::OdometerFault),
            beacon_fault,
        }
    }

    /// Returns the measured movement, as doubtful if the wheel has failed its test.
    fn test_wheel(&mut self, clock: &mut Clock, link: &Link, measured: Motion) -> Motion {
        let is_due = if self.config.wheel_test {
            self.wheel.awaits_proof()
        } else {
            self.wheel.awaits_proof_after_a_restart()
        };
        let scene = TestScene {
            is_due,
            is_released: self.brake == EmergencyBrake::Off && self.doors(link) == DoorNews::Shut,
            room: self.blind_move.distance_left(measured),
        };
        self.wheel_test = self.wheel_test.next(&self.config, clock, scene);
        if self.wheel_test == WheelTest::Failed {
            measured.doubted()
        } else {
            measured
        }
    }

    fn change_ends(&mut self, motion: Motion) {
        if self
            .locator
            .change_ends(&self.config, &mut self.model, motion.travel)
        {
            self.trip.turn();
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
            self.locator.tail_read(&mut self.model, tag, motion.travel);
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

    fn review_signals(&mut self, clock: &mut Clock, lineside: Lineside<'_>, scene: MoveScene) {
        self.block_behind = self.block_behind.next(scene);
        let Some(Located { fix, signalling }) = self.locator.located_mut() else {
            return;
        };
        if self.block_behind == BlockBehind::Driver {
            signalling.give_up_block();
        }
        let head = head_of(&self.config, fix, scene.motion);
        signalling.review(&self.config, clock, lineside, fix.route(), head, scene);
    }

    fn review_blind_move(&mut self, clock: &mut Clock, lineside: Lineside<'_>, scene: MoveScene) {
        let config = &self.config;
        if let Some(located) = self.locator.located() {
            let reach = reach_if_lost(config, located, scene);
            self.blind_move = BlindMove::Barred { reach };
        } else if config.is_unguarded(scene.reversing) {
            let roads = lineside.answer_of_all(config.crossings);
            self.blind_move = self.blind_move.next(config, clock, scene, roads);
        } else {
            self.blind_move = BlindMove::Barred {
                reach: Distance::ZERO,
            };
        }
    }

    /// The train hears the controllers of the next signals, and of the roads that it may come to
    /// with no go. Only one that asks with no position hears every crossing.
    fn listen_to_controllers(&self, link: &mut Link, motion: Motion, roads: &[RoadInWay]) {
        let mut wanted: Vec<(Address, u8), { SLOTS as usize }> = Vec::new();
        let mut want = |node: u8| {
            let report = (Address::new(Kind::Crossing, node), node);
            if !wanted.contains(&report) {
                wanted.push(report).ok();
            }
        };
        if let Some(located) = self.locator.located() {
            for node in located.signalling.controllers() {
                want(node);
            }
            // With no signal near, only a crossing can tell the train of a newer map.
            if located.signalling.controllers().next().is_none() {
                let head = head_of(&self.config, &located.fix, motion);
                if let Some(road) = next_or_last_road(located.fix.route(), head) {
                    want(road.controller);
                }
            }
        } else if self.blind_move.needs_road() {
            for &node in self.config.crossings {
                want(node);
            }
        }
        for road in roads {
            want(road.controller);
        }
        link.follow_only(&wanted);
    }

    /// Whether the train has no position, and may not move without one.
    fn is_lost(&self, reversing: bool) -> bool {
        self.locator.fix().is_none()
            && self.config.is_unguarded(reversing)
            && !self.blind_move.may_move()
    }

    /// The roads that a train which knows where it is may come to with no go.
    fn roads_in_way(&self, scene: MoveScene) -> Vec<RoadInWay, SIGNALS_WATCHED> {
        let Some(Located { fix, signalling }) = self.locator.located() else {
            return Vec::new();
        };
        let head = fix.span(&self.config, scene.motion.travel);
        if scene.reversing {
            return roads_behind(fix.route(), head.moved(-self.config.length)).collect();
        }
        let signals = signalling.passing_with_no_go();
        let roads = signals.filter_map(|signal| road_ahead(fix.route(), signal, head));
        roads.collect()
    }

    /// Whether the next place at which the train must stop is a buffer stop.
    fn is_heading_for_buffer(&self, mode: Mode) -> bool {
        self.locator.located().is_some_and(|located| {
            let has_buffer = located.fix.route().buffer_ahead().is_some();
            has_buffer && mode != Mode::Reverse && located.signalling.stop().is_none()
        })
    }

    fn mode(&self, levels: Pins, map_outdated: bool) -> Mode {
        let located = self.locator.located();
        if located.is_some() && levels.get(input::REVERSE) {
            Mode::Reverse
        } else if located.is_some_and(|located| located.signalling.is_on_override())
            || self.blind_move.is_on_override()
            || self.trial.is_running()
        {
            Mode::Override
        } else if map_outdated || self.locator.fix().is_none_or(Fix::is_blind) {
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
        let Some(Located { fix, signalling }) = self.locator.located() else {
            let mut envelope = Envelope::ceiling(config, limit);
            if let Some(room) = self.blind_move.distance_left(motion) {
                envelope.warn_of_brake(config, room);
            }
            return envelope;
        };
        let route = fix.route();
        let head = head_of(config, fix, motion);
        if mode == Mode::Reverse {
            let mut envelope = Envelope::backing_on(config, limit, route, head);
            let behind = self.block_behind.room(route, head.moved(-config.length));
            if let Some(room) = behind.into_iter().chain(self.road_access.stop).min() {
                envelope.stop_within(config, route.gradient_back, room);
            }
            return envelope;
        }
        let mut envelope = Envelope::on(config, limit, route, head, signalling.stop());
        if let Some(room) = self.road_access.stop {
            envelope.stop_within(config, route.gradient, room);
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
        } else if rolled.is_some() || leading_end(levels) != self.locator.leading() {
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
            at: route.on_track(head.middle()),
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

/// The end of the train that the driver has chosen to lead.
fn leading_end(levels: Pins) -> End {
    if levels.get(input::REAR_LEADS) {
        End::Tail
    } else {
        End::Head
    }
}

/// Where the head is. To have passed something permits, so that needs two frames (rule 3).
fn head_of(config: &KlvConfig<'_>, fix: &Fix<'_>, motion: Motion) -> Span {
    let newest = fix.span(config, motion.travel);
    let confirmed = fix.span(config, motion.confirmed);
    Span {
        min: newest.min.min(confirmed.min),
        max: newest.max,
    }
}

/// How far the train could search for a tag, if it lost its position now.
fn reach_if_lost(config: &KlvConfig<'_>, located: &Located<'_>, scene: MoveScene) -> Distance {
    let route = located.fix.route();
    let head = head_of(config, &located.fix, scene.motion);
    if located.signalling.has_overrun_block_signal(head) {
        return Distance::ZERO;
    }
    let has_road_ahead = route.list(route.roads).beyond(head.min).next().is_some();
    let has_signal_ahead = route.signals_in_force(head.min).next().is_some();
    if has_road_ahead || has_signal_ahead || scene.reversing || route.lap().is_some() {
        return config.blind_reach;
    }
    // Nothing is in its way before its route ends.
    let curve = config.curve(route.gradient);
    let braking = curve.distance(scene.motion.speed, Speed::ZERO, Duration::ZERO);
    config.blind_reach.max(route.end - head.max - braking)
}
