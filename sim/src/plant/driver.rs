//! A train's driver, who knows the line and sees the signal, the cab's lamps and the train ahead.
//!
//! The driver has none of the supervisor's curves: being careful means keeping well inside them.

use std::collections::VecDeque;

use railcan_control::klv::Route;
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{self as site, Site};

use super::Lever;
use super::agenda::DT;
use super::envtrain::{EnvTrain, Mode, Sight};
use super::sensors::scale;
use super::train::{SimTrain, TrainBody, metres_per_second};
use crate::scenario::{DrivingStyle, Move, TrainPlan};

/// A driver who may only go slower than this, in m/s, stops.
const CREEP: f64 = 0.15;

/// What the driver sees in one tick.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outlook {
    pub go: bool,
    /// The tail of the train ahead, and whether it stands.
    pub ahead: Option<(f64, bool)>,
    /// The cab's lamp asks for walking pace.
    pub walking: bool,
    /// The emergency brake is on.
    pub braked: bool,
}

/// How much room a careful driver leaves.
#[derive(Clone, Copy, Debug, Default)]
struct Care {
    /// Seconds of anticipation.
    lead: f64,
    /// The speed that the train could gain in its reaction time.
    gain: f64,
    /// How far off the train's idea of its place can be at a beacon, and for each metre after one.
    error: (f64, f64),
}

pub(super) struct Driver<'a> {
    route: &'a Route,
    style: DrivingStyle,
    cruise: f64,
    /// How far above the limit a driver who is not careful aims.
    excess: f64,
    walking_pace: f64,
    care: Care,
    spacing: f64,
    /// Where the road ends.
    edge: f64,
    /// Where a train that carries nodes stops and is switched off.
    terminus: Option<f64>,
    pub env: EnvTrain,
    pub moves: VecDeque<Move>,
    /// When the current move began.
    pub since: Option<Instant>,
    /// The operator has said to pass the signal.
    pub authorised: bool,
    /// The speed that the train would have here with nothing in its way, and the seconds lost.
    free_speed: f64,
    pub delay: f64,
}

impl<'a> Driver<'a> {
    pub fn new(
        site: &Site,
        route: &'a Route,
        plan: &TrainPlan,
        unit: Option<&site::TrainSpec>,
        excess: f64,
    ) -> Self {
        let track = &site.tracks[plan.track.index()];
        let spacing = 20.0 * scale(track);
        let care = unit.map_or(
            Care {
                lead: 1.0,
                error: (spacing / 8.0, 0.0),
                ..Care::default()
            },
            |unit| {
                let delay = (site.reaction() + unit.performance.build_up).value();
                Care {
                    lead: delay + site.supervision.alarm_lead.value() + 1.0,
                    gain: (unit.performance.acceleration.value()
                        - route.gradient.value().min(0.0) * 0.0981)
                        * delay,
                    error: (
                        (site.supervision.beacon_accuracy + unit.odometer.pulse).value(),
                        unit.odometer_error.value() / 100.0,
                    ),
                }
            },
        );
        let top = unit.map_or(route.speed, |unit| route.speed.min(unit.max_speed));
        let clear_of_sensors = |unit: &site::TrainSpec| {
            (track.approach(plan.direction.opposite()) + unit.length).value() + spacing * 2.0
        };
        Self {
            route,
            style: plan.style,
            cruise: metres_per_second(plan.speed.unwrap_or(top)),
            excess,
            walking_pace: metres_per_second(site.walking_pace()),
            care,
            spacing,
            edge: site.road_edge().value(),
            terminus: unit.map(|unit| (route.end.value() - spacing).max(clear_of_sensors(unit))),
            env: EnvTrain::new(-track.approach(plan.direction).value(), spacing),
            moves: plan.moves.iter().copied().collect(),
            since: None,
            authorised: false,
            free_speed: 0.0,
            delay: 0.0,
        }
    }

    /// How far a driver needs to stop with the full service brake.
    pub fn stopping_distance(body: &TrainBody) -> f64 {
        body.speed * (0.5 + body.speed / (2.0 * body.service()))
    }

    /// The place of the signal; with none, that of the road.
    pub fn signal(&self) -> f64 {
        self.route
            .signal
            .map_or(-self.edge, |signal| signal.value())
    }

    pub fn reckless(&self) -> bool {
        self.style == DrivingStyle::Reckless
    }

    /// The room to leave around a place, for what the odometer may lose in the longest run with no beacon
    /// on the way there. A beacon near the place does not help until it has been read.
    fn margin(&self, body: &TrainBody, at: f64, further: f64) -> f64 {
        let beacons = self
            .route
            .marks
            .iter()
            .map(|mark| mark.at.value())
            .take_while(|&beacon| beacon < at);
        let runs = beacons.clone().zip(beacons.skip(1).chain([at + further]));
        let longest = runs
            .filter(|&(_, to)| to >= body.head.min(at))
            .map(|(from, to)| to - from);
        2.2 * (self.care.error.0 + self.care.error.1 * longest.fold(further, f64::max))
    }

    /// The speed from which the train slows to `target` at `at` in comfort.
    fn towards(&self, body: &TrainBody, at: f64, target: f64, care: Care) -> f64 {
        let (brake, distance) = (body.service() * 0.6, (at - body.head).max(0.0));
        let shed = brake * care.lead;
        let speed =
            (shed * shed + target * target + 2.0 * brake * distance).sqrt() - shed - care.gain;
        if speed < CREEP {
            target
        } else {
            speed.max(target)
        }
    }

    /// The speed from which the train stops at `at`, where no supervisor has a say.
    fn on_sight(&self, body: &TrainBody, at: f64) -> f64 {
        self.towards(
            body,
            at,
            0.0,
            Care {
                lead: 1.0,
                ..Care::default()
            },
        )
    }

    /// The speed that the line alone allows this driver.
    fn line_speed(&self, body: &TrainBody, walking: bool) -> f64 {
        let limit = if walking {
            self.walking_pace
        } else {
            SimTrain::limit(self.route, body)
        };
        if self.reckless() {
            return limit.min(self.cruise) + self.excess;
        }
        if self.style == DrivingStyle::Overspeed
            && !walking
            && limit < metres_per_second(self.route.speed)
        {
            return limit + self.excess;
        }
        let share = 1.0 - 2.0 * self.care.error.1;
        let zones = self.route.zones.iter().filter(|zone| {
            let to = zone.to.value();
            body.tail() < to
                || body.tail()
                    < to + self.margin(body, to, body.length) + body.speed * self.care.lead.min(2.0)
        });
        zones.fold(
            self.cruise.min(if walking { limit } else { f64::MAX }) * share,
            |speed, zone| {
                let from = zone.from.value();
                speed.min(self.towards(
                    body,
                    from - self.margin(body, from, 0.0),
                    metres_per_second(zone.speed) * share,
                    self.care,
                ))
            },
        )
    }

    /// The speed at which a train can come in behind one whose tail is at `ahead`; none if there is no room.
    pub fn entry_speed(&mut self, body: &TrainBody, ahead: Option<f64>) -> Option<f64> {
        self.free_speed = self.line_speed(body, false);
        let signal = self
            .route
            .signal
            .map_or(f64::MAX, |signal| self.at_signal(body, signal.value()));
        let room = ahead.is_none_or(|tail| {
            self.on_sight(body, tail - self.spacing) >= self.free_speed.min(body.speed).max(CREEP)
        });
        room.then_some(self.free_speed.min(signal))
    }

    fn at_signal(&self, body: &TrainBody, signal: f64) -> f64 {
        self.towards(
            body,
            signal - self.margin(body, signal, 0.0),
            0.0,
            self.care,
        )
    }

    /// Whether the train has come to the end of its run.
    pub fn arrived(&self, body: &TrainBody) -> bool {
        let backed_out = body.speed <= 0.0
            && body.head <= self.route.start.value() + 0.01
            && self.free_speed < 0.0;
        let at_end = match self.terminus {
            Some(terminus) => body.speed == 0.0 && body.head > terminus - self.spacing,
            None => body.tail() > self.route.end.value(),
        };
        self.moves.is_empty() && (at_end || backed_out)
    }

    /// The speed that the driver wants; `None` lets the train roll.
    pub fn drive(&mut self, now: Instant, body: &TrainBody, outlook: Outlook) -> Option<f64> {
        if outlook.braked && !body.standing() && self.style == DrivingStyle::Overspeed {
            self.style = DrivingStyle::Careful;
        }
        let mut free = self.line_speed(body, outlook.walking);
        free = free.min(
            self.terminus
                .map_or(free, |terminus| self.on_sight(body, terminus)),
        );
        let allowed = self.signal_speed(now, body, outlook);
        let allowed = allowed.min(outlook.ahead.map_or(allowed, |(tail, _)| {
            self.on_sight(body, tail - self.spacing)
        }));

        let Some(&step) = self.moves.front() else {
            self.count_delay(body, free, outlook.braked);
            return Some(if outlook.braked {
                0.0
            } else {
                free.min(allowed)
            });
        };
        let lasted =
            |time: Duration, since: Option<Instant>| since.is_some_and(|since| now - since >= time);
        self.since = self.since.or((body.speed == 0.0).then_some(now));
        let (want, done) = match step {
            Move::GoTo(place) => {
                let left = body.on_track(place.value()) - body.head;
                let speed = (body.service() * left.abs()).sqrt().min(left.abs() * 4.0);
                let want = if left > 0.0 {
                    speed.min(free).min(allowed)
                } else {
                    -speed.min(free)
                };
                self.free_speed = left.signum();
                (
                    Some(if outlook.braked { 0.0 } else { want }),
                    left.abs() < 0.002,
                )
            }
            Move::Wait(time) => (Some(0.0), lasted(time, self.since)),
            Move::Coast(time) => (None, lasted(time, self.since)),
            // The cab and the plant end these.
            Move::Doors(_) | Move::Divide(_) => (Some(0.0), false),
        };
        if done {
            self.next_move();
        }
        want
    }

    /// The speed for a visitor's lever, short of running into a train or off the end of the track.
    pub fn by_hand(&mut self, body: &TrainBody, lever: Lever, ahead: Option<(f64, bool)>) -> f64 {
        self.moves.clear();
        let stops = ahead
            .map(|(tail, _)| tail - self.spacing)
            .into_iter()
            .chain(self.terminus);
        let want = match lever {
            Lever::Power => f64::MAX,
            Lever::Hold => body.speed,
            Lever::Brake => 0.0,
        };
        stops.fold(want, |want, stop| want.min(self.on_sight(body, stop)))
    }

    /// Some reckless drivers go flat out. Others stay just under the brake, and so arrive at speed.
    pub fn vary(&mut self, random: &mut fastrand::Rng) {
        if self.reckless() {
            self.excess *= if random.u8(..4) == 0 {
                10.0
            } else {
                random.f64() * 0.6
            };
        }
    }

    pub fn next_move(&mut self) {
        self.moves.pop_front();
        self.since = None;
    }

    /// Steps the EnvTrain model, and returns the speed that its mode allows.
    fn signal_speed(&mut self, now: Instant, body: &TrainBody, outlook: Outlook) -> f64 {
        let signal = self.signal();
        self.authorised &= body.head < self.edge;
        let stop = self.at_signal(body, signal);
        let passed = body.head > signal;
        self.env.hear(
            outlook
                .ahead
                .map_or(EnvTrain::notice(false, 0.0), |(tail, stands)| {
                    EnvTrain::notice(stands, tail)
                }),
        );
        let sight = Sight {
            head: body.head,
            standing: body.speed == 0.0,
            go: outlook.go || self.route.signal.is_none() || self.authorised || passed,
            at_braking_point: stop <= body.speed,
            can_stop: Self::stopping_distance(body) < signal - body.head,
        };
        self.env.step(now, sight);
        match self.env.mode() {
            _ if self.reckless() => f64::MAX,
            _ if self.env.holds() => 0.0,
            Mode::GateGo if self.authorised && !outlook.go => self.walking_pace * 0.9,
            Mode::GateGo => f64::MAX,
            _ if self.route.signal.is_none() => f64::MAX,
            _ => stop,
        }
    }

    /// Follows, place by place, a train that nothing holds up, and counts the time lost against it.
    fn count_delay(&mut self, body: &TrainBody, free: f64, braked: bool) {
        let run = body.speed.max(0.0) * DT;
        let reachable = (self.free_speed * self.free_speed + 2.0 * body.acceleration * run).sqrt();
        self.free_speed = if braked {
            body.speed
        } else {
            reachable.min(free).max(body.speed)
        }
        .max(0.0);
        if self.free_speed > 0.0 {
            self.delay += DT - run / self.free_speed;
        }
    }
}
