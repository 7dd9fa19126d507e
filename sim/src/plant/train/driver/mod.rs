//! A train's driver, who knows the line and sees the signal, the cab's lamps and the train ahead.
//!
//! | Part | Decides |
//! |---|---|
//! | `manner` | The speed that the line alone allows this driver |
//! | `envtrain` | Whether to stop for the signal, or in a queue |
//! | `programme` | The scenario's moves, which come before the run to the end of the track |
//! | `line`, `signals` | All of this for a train on a line, which meets many signals |
//! | `care` | How early to brake |
//! | `delay` | Nothing: it counts the time that the train loses |

mod care;
mod delay;
mod line;
mod manner;
mod programme;
mod signals;

use fastrand::Rng;
use railcan_protocol::message::Reason;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Aspect, QueueMode};
use railcan_site::{RouteSpec, Site};

use self::care::{Care, speed_on_sight};
use self::delay::DelayMeter;
pub(crate) use self::line::LineDriver;
use self::manner::Pacing;
use self::programme::{Programme, SpeedLimits};
use super::body::{TrainAhead, TrainBody};
use super::controls::{Intent, Lever};
use crate::plant::envtrain::{EnvTrain, Notice, Sight};
use crate::plant::measures::scale;
use crate::scenario::{Move, TrainPlan};

/// The room that a driver leaves behind another full-size train.
const SPACING: f64 = 20.0;
/// A driver who is authorised past a halt goes at this share of walking pace.
const AUTHORISED_SHARE: f64 = 0.9;
/// A train that backs to this near the start of its route has left the track.
const BACKED_OUT_WITHIN: f64 = 0.01;
/// A driver who backs stops this far short of a signal.
const BACKING_ROOM: f64 = 1.0;
/// The speed allowed when nothing is in the way.
const UNLIMITED: f64 = f64::MAX;

/// What the driver sees of the line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LineAhead {
    pub aspect: Aspect,
    /// That of the signal for the other direction.
    pub aspect_behind: Aspect,
    /// The road is closed, and has had its whole warning.
    pub road_is_protected: bool,
    pub train: Option<TrainAhead>,
}

/// What the cab tells the driver.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CabIndications {
    pub walking_pace: bool,
    pub emergency_brake: bool,
    pub brake_reason: Option<Reason>,
    pub has_position: bool,
    pub asks_for_road: bool,
    /// The override has been pressed since the train was last fully supervised.
    pub has_overridden: bool,
}

/// What the crew needs to know of any driver.
pub(crate) trait Driving {
    fn current_move(&self) -> Option<Move>;
    fn finish_move(&mut self);
    fn wants_to_move(&self) -> bool;
    fn is_reckless(&self) -> bool;
    fn is_setting_back(&self) -> bool;
    /// Whether the operator has said to pass a signal.
    fn is_authorised(&self) -> bool;
    /// Whether the head is beyond a crossing's signal, and the driver goes on from there unasked.
    fn overrides_beyond_signal(&self, body: &TrainBody) -> bool;
}

pub(crate) struct Driver<'a> {
    route: &'a RouteSpec,
    pacing: Pacing<'a>,
    care: Care<'a>,
    queueing: EnvTrain,
    programme: Programme,
    delay: DelayMeter,
    spacing: f64,
    road_edge: f64,
    /// The place on this route of the signal for the other direction.
    signal_behind: Option<f64>,
    /// No train may follow while this one still has moves to make.
    alone: bool,
    /// Where a train that carries nodes stops and is switched off.
    terminus: Option<f64>,
    /// The operator has said to pass the signal. That lapses beyond the road.
    authorised: bool,
}

impl<'a> Driver<'a> {
    pub fn new(site: &Site, route: &'a RouteSpec, plan: &TrainPlan) -> Self {
        let track = site.track_of(route);
        let unit = plan.unit.map(|unit| &site.trains[unit]);
        let spacing = SPACING * scale(track);
        let care = match unit {
            Some(unit) => Care::supervised(site, route, unit),
            None => Care::unsupervised(route, spacing),
        };
        let terminus = unit.map(|unit| {
            let last_sensor = track.approach(route.direction.opposite());
            let clear_of_sensors = (last_sensor + unit.length).value() + spacing * 2.0;
            (route.end.value() - spacing).max(clear_of_sensors)
        });
        Self {
            route,
            pacing: Pacing::new(site, route, plan),
            care,
            queueing: EnvTrain::new(-track.approach(route.direction).value(), spacing),
            programme: Programme::new(&plan.moves),
            delay: DelayMeter::default(),
            spacing,
            road_edge: site.road_edge().value(),
            signal_behind: track.signals[route.direction.opposite()]
                .map(|at| route.along(at).value()),
            alone: plan.alone,
            terminus,
            authorised: false,
        }
    }

    /// The speed at which the train can come in, if there is room behind the train ahead.
    pub fn entry_speed(&self, body: &TrainBody, tail_ahead: Option<f64>) -> Option<f64> {
        let free = self.pacing.running_speed(body, &self.care);
        if let Some(tail) = tail_ahead
            && self.speed_behind(body, tail) < free.min(body.speed).max(body.creep())
        {
            return None;
        }
        match self.route.signal {
            Some(signal) => Some(free.min(self.care.speed_for(body, signal.value(), 0.0))),
            None => Some(free),
        }
    }

    /// The train comes in, having `waited` for room.
    pub fn set_off(&mut self, body: &TrainBody, waited: Duration, random: &mut Rng) {
        self.delay = DelayMeter::new(self.pacing.running_speed(body, &self.care), waited);
        self.pacing.vary(random);
    }

    /// The time that the train has lost to signals and other trains.
    pub fn delay_seconds(&self) -> f64 {
        self.delay.lost_seconds()
    }

    /// Whether the driver stands at the signal, and has not been told to pass it.
    pub fn awaits_authority(&self) -> bool {
        self.mode() == QueueMode::SigStop && !self.authorised
    }

    pub fn needs_track_behind(&self) -> bool {
        self.alone && self.current_move().is_some()
    }

    pub fn authorise(&mut self) {
        self.authorised = true;
    }

    /// The operator takes back the authority to pass the signal, unless it is too late to stop.
    pub fn withdraw_authority(&mut self, body: &TrainBody) {
        if body.head + body.service_stopping_distance() < self.signal_place() {
            self.authorised = false;
        }
    }

    pub(super) fn mode(&self) -> QueueMode {
        self.queueing.mode()
    }

    pub(super) fn abandon_moves(&mut self) {
        self.programme.abandon();
    }

    /// Whether the train has come to the end of its run.
    pub(super) fn has_arrived(&self, body: &TrainBody) -> bool {
        let backed_out = self.programme.was_setting_back()
            && body.speed <= 0.0
            && body.head <= self.route.start.value() + BACKED_OUT_WITHIN;
        let at_end = match self.terminus {
            Some(terminus) => body.is_at_rest() && body.head > terminus - self.spacing,
            None => body.tail() > self.route.end.value(),
        };
        self.current_move().is_none() && (at_end || backed_out)
    }

    /// Drives for one tick.
    pub(super) fn drive(
        &mut self,
        now: Instant,
        body: &TrainBody,
        line: LineAhead,
        cab: CabIndications,
    ) -> Intent {
        if cab.emergency_brake && !body.is_standing() {
            self.pacing.brake_has_intervened();
        }
        if body.head >= self.road_edge {
            self.authorised = false;
        }
        // A train that backs gives up its place in the queue, and approaches the signal anew.
        if body.speed < 0.0 && self.is_setting_back() {
            self.queueing.start_over();
        }
        let free = self.free_speed(body, cab);
        let to_stop_at_signal = self.care.speed_for(body, self.signal_place(), 0.0);
        if body.speed >= 0.0 || !self.is_setting_back() {
            self.step_queueing(now, body, line, to_stop_at_signal);
        }
        let mut allowed = self.speed_for_mode(line.aspect, to_stop_at_signal);
        if let Some(ahead) = line.train {
            allowed = allowed.min(self.speed_behind(body, ahead.tail));
        }

        match self.current_move() {
            None => self.delay.count(body, free, cab.emergency_brake),
            Some(Move::GoTo(_)) => self.delay.shunt(),
            Some(_) => {}
        }
        let limits = SpeedLimits {
            free,
            forward: allowed,
            back: self.speed_back(body, line),
        };
        match self.programme.follow(now, body, limits) {
            Intent::Speed(_) if cab.emergency_brake => Intent::STOP,
            intent => intent,
        }
    }

    /// What a visitor's lever asks for, short of running into a train or off the end of the track.
    pub(super) fn follow_lever(&self, body: &TrainBody, lever: Lever, line: LineAhead) -> Intent {
        let mut speed = match lever {
            Lever::Power => UNLIMITED,
            Lever::Hold => body.speed,
            Lever::Brake => 0.0,
        };
        if let Some(ahead) = line.train {
            speed = speed.min(self.speed_behind(body, ahead.tail));
        }
        if let Some(terminus) = self.terminus {
            speed = speed.min(speed_on_sight(body, terminus));
        }
        Intent::Speed(speed)
    }

    /// The place of the signal or, with none, that of the road.
    fn signal_place(&self) -> f64 {
        self.route.signal.map_or(-self.road_edge, |at| at.value())
    }

    fn has_passed_signal(&self, body: &TrainBody) -> bool {
        body.head > self.signal_place()
    }

    /// The speed that the driver would choose with no signal and no other train.
    fn free_speed(&self, body: &TrainBody, cab: CabIndications) -> f64 {
        let speed = if cab.walking_pace {
            self.pacing.walking_speed(body, &self.care)
        } else {
            self.pacing.running_speed(body, &self.care)
        };
        match self.terminus {
            Some(terminus) => speed.min(speed_on_sight(body, terminus)),
            None => speed,
        }
    }

    /// A driver who backs stops at the other direction's signal, unless the road is seen closed.
    fn speed_back(&self, body: &TrainBody, line: LineAhead) -> f64 {
        let may_pass = line.aspect_behind == Aspect::Go || line.road_is_protected;
        match self.signal_behind {
            Some(signal) if body.tail() > signal && !may_pass && !self.is_reckless() => {
                let room = (body.tail() - signal - BACKING_ROOM * body.pace).max(0.0);
                (body.service_deceleration() * room / 2.0).sqrt()
            }
            Some(_) | None => UNLIMITED,
        }
    }

    fn speed_behind(&self, body: &TrainBody, tail: f64) -> f64 {
        speed_on_sight(body, tail - self.spacing)
    }

    fn step_queueing(
        &mut self,
        now: Instant,
        body: &TrainBody,
        line: LineAhead,
        to_stop_at_signal: f64,
    ) {
        self.queueing.hear(match line.train {
            Some(ahead) => EnvTrain::notice(ahead.at_rest, ahead.tail),
            None => Notice::Start,
        });
        let sight = Sight {
            head: body.head,
            standing: body.is_at_rest(),
            go: line.aspect == Aspect::Go
                || self.route.signal.is_none()
                || self.authorised
                || self.has_passed_signal(body),
            at_braking_point: to_stop_at_signal <= body.speed,
            can_stop: body.service_stopping_distance() < self.signal_place() - body.head,
        };
        self.queueing.step(now, sight);
    }

    /// The speed that the EnvTrain mode allows.
    fn speed_for_mode(&self, aspect: Aspect, to_stop_at_signal: f64) -> f64 {
        if self.is_reckless() {
            return UNLIMITED;
        }
        match self.mode() {
            QueueMode::AppStop | QueueMode::TrainStop | QueueMode::SigStop => 0.0,
            QueueMode::GateGo if self.authorised && aspect == Aspect::Halt => {
                self.pacing.walking_pace() * AUTHORISED_SHARE
            }
            QueueMode::GateGo => UNLIMITED,
            QueueMode::Init | QueueMode::AppGo | QueueMode::SigGo | QueueMode::SigBreak => {
                match self.route.signal {
                    Some(_) => to_stop_at_signal,
                    None => UNLIMITED,
                }
            }
        }
    }
}

impl Driving for Driver<'_> {
    fn current_move(&self) -> Option<Move> {
        self.programme.current()
    }

    fn finish_move(&mut self) {
        self.programme.finish_move();
    }

    fn wants_to_move(&self) -> bool {
        self.programme.wants_to_move()
    }

    fn is_reckless(&self) -> bool {
        self.pacing.is_reckless()
    }

    fn is_setting_back(&self) -> bool {
        matches!(self.current_move(), Some(Move::GoTo(_))) && self.programme.was_setting_back()
    }

    fn is_authorised(&self) -> bool {
        self.authorised
    }

    fn overrides_beyond_signal(&self, body: &TrainBody) -> bool {
        self.has_passed_signal(body) && !self.is_reckless()
    }
}
