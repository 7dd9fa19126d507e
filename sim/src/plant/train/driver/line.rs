//! The driver of a train on a line, who meets signal after signal and may change ends.
//!
//! | The driver keeps to | If careful | If reckless |
//! |---|---|---|
//! | Limits | Always | Never |
//! | Crossings' signals | Always | Only on override, with a position |
//! | Block signals | Always | Only on override, and not in the first search for a tag |
//! | The buffer stop | Always | Only at walking pace |
//! | Other trains | Always | Only at walking pace, and outside the block signals |

use fastrand::Rng;
use railcan_control::klv::RouteSignal;
use railcan_protocol::message::Reason;
use railcan_protocol::units::{Distance, Duration, Instant};
use railcan_site::{RouteSpec, Site};

use super::care::{Care, speed_on_sight};
use super::delay::DelayMeter;
use super::manner::Pacing;
use super::programme::{Programme, SpeedLimits};
use super::signals::SignalMemory;
use super::{AUTHORISED_SHARE, BACKING_ROOM, CabIndications, Driving, SPACING, UNLIMITED};
use crate::plant::measures::{distance, scale};
use crate::plant::train::body::TrainBody;
use crate::plant::train::controls::{Intent, Lever};
use crate::plant::train::line::{LineSight, Neighbour};
use crate::scenario::{Move, TrainPlan};

/// A driver gives up backing after being kept from it for this long.
const BACKING_PATIENCE: Duration = Duration::secs(40);
/// A reckless driver who stands beyond a crossing's signal waits this long for its go. None comes
/// for a train that has backed onto the island, or has changed ends there.
const GO_PATIENCE: Duration = Duration::secs(60);
/// How long a train stands at a buffer stop before it changes ends.
const TERMINUS_STOP: Duration = Duration::secs(10);
/// A train that is braked for a signal within this many metres waits at it.
const AT_SIGNAL: f64 = 30.0;

pub(crate) struct LineDriver<'a> {
    site: &'a Site,
    route: &'a RouteSpec,
    /// The plan without its moves, for taking up the opposite route.
    plan: TrainPlan,
    pacing: Pacing<'a>,
    care: Care<'a>,
    programme: Programme,
    delay: DelayMeter,
    signals: SignalMemory,
    spacing: f64,
    /// Where a train that carries nodes stops at an open end, and is switched off.
    exit: Option<f64>,
    last_moved: Instant,
    has_given_up_on_go: bool,
    /// The signal at which the train stands, with no go and no authority.
    waiting_at: Option<RouteSignal>,
}

impl<'a> LineDriver<'a> {
    pub fn new(site: &'a Site, route: &'a RouteSpec, plan: &TrainPlan, now: Instant) -> Self {
        let spacing = SPACING * scale(site.track_of(route));
        let unit = plan.unit.map(|unit| &site.trains[unit]);
        let leads_on = route.lap().is_none() && route.route().buffer_ahead().is_none();
        let exit = unit.filter(|_| leads_on).map(|unit| {
            let sensors = site.track_of(route).all_sensors();
            let ends = sensors.flat_map(|sensor| [sensor.from, sensor.to]);
            let last_sensor = ends.map(|at| route.along(at)).max().unwrap_or(route.start);
            let clear_of_sensors = (last_sensor + unit.length).value() + spacing * 2.0;
            (route.end.value() - spacing).max(clear_of_sensors)
        });
        Self {
            site,
            route,
            plan: TrainPlan {
                moves: Vec::new(),
                ..plan.clone()
            },
            pacing: Pacing::new(site, route, plan),
            care: match unit {
                Some(unit) => Care::supervised(site, route, unit),
                None => Care::unsupervised(route, spacing),
            },
            programme: Programme::new(&plan.moves),
            delay: DelayMeter::default(),
            signals: SignalMemory::default(),
            spacing,
            exit,
            last_moved: now,
            has_given_up_on_go: false,
            waiting_at: None,
        }
    }

    /// The speed at which a train can run in from beyond the track, if there is room for that.
    pub fn entry_speed(&self, body: &TrainBody, ahead: Option<Neighbour>) -> Option<f64> {
        let free = self.pacing.running_speed(body, &self.care);
        if ahead.is_some_and(|ahead| {
            self.speed_towards(body, ahead) < free.min(body.speed).max(body.creep())
        }) {
            return None;
        }
        let mut signals = self.route.route().signals_in_force(distance(body.head));
        let to_stop = signals
            .next()
            .map(|first| self.care.speed_for(body, first.at.value(), 0.0));
        Some(free.min(to_stop.unwrap_or(UNLIMITED)))
    }

    /// A run begins, the train having `waited` for room. What the driver knows of signals stays.
    pub fn set_off(
        &mut self,
        plan: &TrainPlan,
        body: &TrainBody,
        waited: Duration,
        random: &mut Rng,
    ) {
        self.plan.style = plan.style;
        self.plan.speed = plan.speed;
        self.pacing = Pacing::new(self.site, self.route, &self.plan);
        self.pacing.vary(random);
        self.programme = Programme::new(&plan.moves);
        self.delay = DelayMeter::new(self.pacing.running_speed(body, &self.care), waited);
    }

    /// The driver has gone to the other end. `keeps_moves` says that this was one of the moves.
    pub fn take_up(
        &mut self,
        opposite: &'a RouteSpec,
        keeps_moves: bool,
        now: Instant,
        random: &mut Rng,
    ) {
        let mut turned = Self::new(self.site, opposite, &self.plan, now);
        turned.pacing.vary(random);
        turned.delay = self.delay;
        if keeps_moves {
            self.programme.finish_move();
            std::mem::swap(&mut turned.programme, &mut self.programme);
        }
        *self = turned;
    }

    pub fn delay_seconds(&self) -> f64 {
        self.delay.lost_seconds()
    }

    pub fn waiting_at(&self) -> Option<RouteSignal> {
        self.waiting_at
    }

    /// The signal that the operator has said to pass, until the train has left it behind.
    pub fn authorised_for(&self) -> Option<RouteSignal> {
        self.signals.authorised()
    }

    pub fn authorise(&mut self) {
        if let Some(signal) = self.waiting_at.take() {
            self.signals.authorise(signal);
        }
    }

    /// The operator takes back the authority, unless it is too late to stop.
    pub fn withdraw_authority(&mut self, body: &TrainBody) {
        let stops_at = body.head + body.service_stopping_distance();
        if self
            .authorised_for()
            .is_some_and(|signal| stops_at < signal.at.value())
        {
            self.signals.withdraw_authority();
        }
    }

    pub fn has_stood_for(&self, time: Duration, now: Instant) -> bool {
        now - self.last_moved >= time
    }

    pub fn abandon_moves(&mut self) {
        self.programme.abandon();
    }

    /// Whether the train has left the track over an open end.
    pub fn has_left(&self, body: &TrainBody) -> bool {
        let route = self.route.route();
        if route.lap().is_some() || route.buffer_ahead().is_some() || self.current_move().is_some()
        {
            return false;
        }
        match self.exit {
            Some(exit) => body.is_at_rest() && body.head > exit - self.spacing,
            None => body.tail() > route.end.value(),
        }
    }

    /// Whether the train has made its stop at a buffer stop.
    pub fn is_at_terminus(&self, body: &TrainBody, now: Instant) -> bool {
        self.has_stood_for(TERMINUS_STOP, now)
            && self.current_move().is_none()
            && self.speed_for_buffer(body) < body.creep()
    }

    /// Drives for one tick.
    pub fn drive(
        &mut self,
        now: Instant,
        body: &TrainBody,
        sight: LineSight<'_>,
        cab: CabIndications,
    ) -> Intent {
        if !body.is_at_rest() {
            self.last_moved = now;
        }
        self.has_given_up_on_go = self.has_stood_for(GO_PATIENCE, now);
        if cab.emergency_brake && !body.is_standing() {
            self.pacing.brake_has_intervened();
        }
        self.settle_move(now, body);
        let free = self.free_speed(body, cab);
        let for_signals = self.speed_for_signals(body, sight, cab);
        let limits = SpeedLimits {
            free,
            forward: for_signals.min(self.speed_for_train_ahead(body, sight, cab)),
            back: self.speed_back(body, sight, cab),
        };
        match self.current_move() {
            None => self.delay.count(body, free, cab.emergency_brake),
            Some(Move::GoTo(_)) => self.delay.shunt(),
            Some(_) => {}
        }
        match self.programme.follow(now, body, limits) {
            Intent::Speed(_) if cab.emergency_brake => Intent::STOP,
            intent => intent,
        }
    }

    /// What a visitor's lever asks for, short of running into a train or off the end of the track.
    pub fn follow_lever(&self, body: &TrainBody, lever: Lever, sight: LineSight<'_>) -> Intent {
        let wanted = match lever {
            Lever::Power => UNLIMITED,
            Lever::Hold => body.speed,
            Lever::Brake => 0.0,
        };
        let for_train = sight
            .ahead
            .map_or(UNLIMITED, |ahead| self.speed_towards(body, ahead));
        let for_exit = self
            .exit
            .map_or(UNLIMITED, |exit| speed_on_sight(body, exit));
        Intent::Speed(wanted.min(for_train).min(for_exit))
    }

    /// Gives a move its place as it begins, and ends one that cannot be made.
    fn settle_move(&mut self, now: Instant, body: &TrainBody) {
        let route = self.route.route();
        let head = distance(body.head);
        self.programme.place_current(|step| match step {
            Move::GoTo(place) => Some(route.along(route.place_near(place, head))),
            Move::RunOn(run) => Some(route.along(head + run)),
            _ => None,
        });
        if !matches!(self.current_move(), Some(Move::GoTo(_))) || !body.is_at_rest() {
            return;
        }
        let is_at_end = self.speed_for_buffer(body).min(self.speed_for_exit(body)) < body.creep();
        let is_over = if self.is_setting_back() {
            self.programme.has_stood_for(BACKING_PATIENCE, now)
                && self.has_stood_for(BACKING_PATIENCE, now)
        } else {
            is_at_end && self.programme.has_stood_for(Duration::ZERO, now)
        };
        if is_over {
            self.programme.finish_move();
        }
    }

    /// The speed that the driver would choose with no signal and no other train.
    fn free_speed(&self, body: &TrainBody, cab: CabIndications) -> f64 {
        let speed = if cab.walking_pace {
            self.pacing.walking_speed(body, &self.care)
        } else {
            self.pacing.running_speed(body, &self.care)
        };
        if self.is_setting_back() {
            return speed;
        }
        let minds_buffer = !self.is_reckless() || cab.walking_pace;
        let for_buffer = if minds_buffer {
            self.speed_for_buffer(body)
        } else {
            UNLIMITED
        };
        speed.min(for_buffer).min(self.speed_for_exit(body))
    }

    fn speed_for_buffer(&self, body: &TrainBody) -> f64 {
        let buffer = self.route.route().buffer_ahead();
        buffer.map_or(UNLIMITED, |at| self.care.speed_for(body, at.value(), 0.0))
    }

    fn speed_for_exit(&self, body: &TrainBody) -> f64 {
        self.exit
            .map_or(UNLIMITED, |exit| speed_on_sight(body, exit))
    }

    fn speed_for_signals(
        &mut self,
        body: &TrainBody,
        sight: LineSight<'_>,
        cab: CabIndications,
    ) -> f64 {
        let is_held_by_cab = body.is_at_rest() && cab.brake_reason == Some(Reason::SignalPassed);
        let halt = self
            .signals
            .review(self.route, body, sight.aspects, is_held_by_cab);
        let to_stop = halt.map_or(UNLIMITED, |signal| {
            self.care.speed_for(body, signal.at.value(), 0.0)
        });
        // A supervisor that is unsure of its place may hold the train further back than the driver.
        let is_held_back = |signal: RouteSignal| {
            cab.brake_reason == Some(Reason::SignalAhead)
                && signal.at.value() - body.head < AT_SIGNAL
        };
        self.waiting_at = halt.filter(|&signal| {
            let has_come_up = body.is_at_rest() && (to_stop < body.creep() || is_held_back(signal));
            has_come_up || self.waiting_at == Some(signal)
        });

        let answers_for_all = cab.has_overridden && cab.has_position;
        let answers_for_blocks =
            cab.asks_for_road || (cab.has_overridden && self.signals.has_stood_past_halt());
        let minds_halt = !self.is_reckless()
            || answers_for_all
            || (answers_for_blocks && halt.is_some_and(|signal| signal.protects_block()));
        if minds_halt && self.authorised_for().is_some() {
            to_stop.min(self.pacing.walking_pace() * AUTHORISED_SHARE)
        } else if minds_halt {
            to_stop
        } else if answers_for_blocks {
            self.speed_for_block_signal(body, sight)
        } else {
            UNLIMITED
        }
    }

    /// For a driver who minds no crossing's signal, the speed for the next block signal at halt.
    fn speed_for_block_signal(&self, body: &TrainBody, sight: LineSight<'_>) -> f64 {
        let halt = self
            .signals
            .block_halt_ahead(self.route, body, sight.aspects);
        halt.map_or(UNLIMITED, |signal| {
            self.care.speed_for(body, signal.at.value(), 0.0)
        })
    }

    fn speed_for_train_ahead(
        &self,
        body: &TrainBody,
        sight: LineSight<'_>,
        cab: CabIndications,
    ) -> f64 {
        match sight.ahead {
            Some(ahead) if !self.is_reckless() || cab.walking_pace || !ahead.is_behind_signals => {
                self.speed_towards(body, ahead)
            }
            Some(_) | None => UNLIMITED,
        }
    }

    fn speed_towards(&self, body: &TrainBody, other: Neighbour) -> f64 {
        speed_on_sight(body, body.head + self.room_to(other))
    }

    /// Two trains that may come towards each other each take half of the gap.
    fn room_to(&self, other: Neighbour) -> f64 {
        let room = other.gap - self.spacing;
        if other.may_come_nearer {
            room / 2.0
        } else {
            room
        }
    }

    /// A driver who backs stops short of a train, a buffer stop, and the block behind.
    fn speed_back(&self, body: &TrainBody, sight: LineSight<'_>, cab: CabIndications) -> f64 {
        if !matches!(self.current_move(), Some(Move::GoTo(_))) {
            return UNLIMITED;
        }
        let route = self.route.route();
        let mut stops: Vec<Distance> = route.buffer_behind().into_iter().collect();
        if !self.is_reckless() || !cab.has_position {
            let behind = route.list(route.signals).up_to(distance(body.tail()));
            let mut within_a_lap = behind.take(route.signals.len());
            stops.extend(
                within_a_lap
                    .find(RouteSignal::protects_block)
                    .map(|signal| signal.until),
            );
        }
        let rooms = stops
            .iter()
            .map(|stop| body.tail() - stop.value() - BACKING_ROOM * body.pace);
        let to_train = sight.behind.map(|behind| self.room_to(behind));
        let room = rooms.chain(to_train).fold(UNLIMITED, f64::min).max(0.0);
        let speed = (body.service_deceleration() * room / 2.0).sqrt();
        if speed < body.creep() { 0.0 } else { speed }
    }
}

impl Driving for LineDriver<'_> {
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
        self.authorised_for().is_some()
    }

    fn overrides_beyond_signal(&self, _: &TrainBody) -> bool {
        self.signals.is_past_road_signal() && (!self.is_reckless() || self.has_given_up_on_go)
    }
}
