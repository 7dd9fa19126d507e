//! A train's body, and how it moves. Places are on its route, so they grow as it goes forward.

use std::ops::{Range, RangeInclusive};

use railcan_control::klv::Zone;
use railcan_safety::event::hundredths;
use railcan_site::{Direction, RouteSpec, Site};

use super::controls::{Effort, Intent};
use crate::plant::measures::{
    GRAVITY_PER_PERCENT, KMH_PER_M_S, TICK_SECONDS, distance, metres_per_second, pace, usual_length,
};
use crate::scenario::TrainPlan;

/// A driver who may only go slower than this stops.
const CREEP: f64 = 0.15;
/// A train that is slower than this counts as standing.
const STANDING_SPEED: f64 = 0.1;
/// The service brake gives this share of the emergency brake's deceleration.
const SERVICE_SHARE: f64 = 0.9;
/// Drivers reckon with at least this deceleration, however steep the fall.
const LEAST_DECELERATION: f64 = 0.02;
/// How long a driver takes to apply the service brake.
const REACTION_SECONDS: f64 = 0.5;

/// The acceleration of a train that the site file does not describe.
const USUAL_ACCELERATION: f64 = 0.6;
/// Its deceleration on the level.
const USUAL_DECELERATION: f64 = 1.0;
/// What it has on top of that for each percent of gradient, so that it can stop on any track.
const DECELERATION_PER_PERCENT: f64 = 0.1;

/// It keeps a train of a whole number of wagons from getting one more.
const ROUNDING: f64 = 1e-9;
const MOST_WAGONS: f64 = 400.0;
/// The places of a wagon's axles, as shares of its length. The longest wagon has the overhang
/// that the site allows.
const WAGON_AXLES: [f64; 4] = [0.1, 0.25, 0.75, 0.9];

/// What a driver sees of the train ahead.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TrainAhead {
    pub tail: f64,
    pub at_rest: bool,
}

/// The physical train.
#[derive(Clone, Debug)]
pub struct TrainBody {
    /// The way that it faces.
    pub direction: Direction,
    /// The place of its head on its route, in metres.
    pub head: f64,
    /// Its speed in m/s, negative backwards.
    pub speed: f64,
    /// Its length in metres.
    pub length: f64,
    /// The place of its head at the start of the tick.
    pub(crate) head_before: f64,
    /// How far behind the head each axle is.
    pub(crate) axles: Vec<f64>,
    pub(super) acceleration: f64,
    /// That of the emergency brake, on the level.
    pub(super) deceleration: f64,
    /// What gravity adds to its acceleration.
    pub(super) gravity: f64,
    /// The share of full-size creeping speeds and clearances that holds on its track.
    pub(super) pace: f64,
    /// Its rear leads.
    pub(super) is_turned: bool,
}

impl TrainBody {
    /// The body of a planned train, at rest.
    pub(crate) fn new(site: &Site, route: &RouteSpec, plan: &TrainPlan, head: f64) -> Self {
        let track = site.track_of(route);
        let mut length = plan.length.unwrap_or(usual_length(track));
        let mut acceleration = USUAL_ACCELERATION;
        let mut deceleration =
            USUAL_DECELERATION + route.gradient.abs().value() * DECELERATION_PER_PERCENT;
        if let Some(unit) = plan.unit {
            let unit = &site.trains[unit];
            length = unit.length;
            acceleration = unit.performance.acceleration.value();
            deceleration = unit.performance.deceleration.value();
        }
        Self {
            direction: route.direction,
            head,
            speed: 0.0,
            length: length.value(),
            head_before: head,
            axles: axles(length.value(), track.overhang.value() / WAGON_AXLES[0]),
            acceleration,
            deceleration,
            gravity: -route.gradient.value() * GRAVITY_PER_PERCENT,
            pace: pace(track),
            is_turned: false,
        }
    }

    /// Turns a place on the route into one on the track, or back.
    pub fn on_track(&self, at: f64) -> f64 {
        match self.direction {
            Direction::Up => at,
            Direction::Down => -at,
        }
    }

    pub(crate) fn tail(&self) -> f64 {
        self.head - self.length
    }

    pub(crate) fn last_axle(&self) -> f64 {
        self.head - self.axles.last().unwrap_or(&0.0)
    }

    /// How many axles are in a stretch of the track.
    pub(crate) fn axles_within(&self, stretch: &Range<f64>) -> i32 {
        let places = self
            .axles
            .iter()
            .map(|behind| self.on_track(self.head - behind));
        places.filter(|place| stretch.contains(place)).count() as i32
    }

    /// The places on the track that some part of the train has been at in this tick.
    pub(crate) fn swept_on_track(&self) -> RangeInclusive<f64> {
        let rearmost = self.head_before.min(self.head) - self.length;
        self.stretch_of_track(rearmost, self.head_before.max(self.head))
    }

    /// The places on the track of the part of the train between two distances behind its head.
    pub(crate) fn on_track_between(&self, nearer: f64, further: f64) -> RangeInclusive<f64> {
        self.stretch_of_track(self.head - further, self.head - nearer)
    }

    fn stretch_of_track(&self, from: f64, to: f64) -> RangeInclusive<f64> {
        match self.direction {
            Direction::Up => from..=to,
            Direction::Down => -to..=-from,
        }
    }

    /// How far behind the head the second axle is.
    pub(super) fn second_axle(&self) -> f64 {
        self.axles.get(1).copied().unwrap_or_default()
    }

    /// How far behind the head the last axle but one is.
    pub(super) fn last_axle_but_one(&self) -> f64 {
        self.axles.iter().nth_back(1).copied().unwrap_or_default()
    }

    /// Makes the other end of a standing train its head, on the opposite route.
    pub(super) fn turn(&mut self) {
        self.direction = self.direction.opposite();
        self.head = -self.tail();
        self.head_before = self.head;
        self.gravity = -self.gravity;
        self.is_turned = !self.is_turned;
        self.axles.reverse();
        for axle in &mut self.axles {
            *axle = self.length - *axle;
        }
    }

    /// The route's restrictions from this many metres behind the tail on. On a loop that is for
    /// one lap, and a little more.
    pub(super) fn zones_ahead<'a>(
        &self,
        route: &'a RouteSpec,
        behind: f64,
    ) -> impl Iterator<Item = Zone> + use<'a> {
        let not_left = route
            .list(&route.zones)
            .beyond(distance(self.tail() - behind));
        not_left.take(route.zones.len() * 2)
    }

    pub(crate) fn seen_from_behind(&self) -> TrainAhead {
        TrainAhead {
            tail: self.tail(),
            at_rest: self.is_at_rest(),
        }
    }

    /// Whether it does not move at all.
    pub fn is_at_rest(&self) -> bool {
        self.speed == 0.0
    }

    /// Whether it is too slow to count as moving.
    pub(super) fn is_standing(&self) -> bool {
        self.speed.abs() < STANDING_SPEED * self.pace
    }

    /// The lowest speed at which its driver goes on.
    pub(super) fn creep(&self) -> f64 {
        CREEP * self.pace
    }

    /// Its speed as the events give it.
    pub(super) fn speed_kmh(&self) -> f64 {
        hundredths(self.speed.abs() * KMH_PER_M_S)
    }

    /// The lowest of a route's limits under any part of the train.
    pub(super) fn limit_on(&self, route: &RouteSpec) -> f64 {
        let mut limit = route.speed;
        for zone in self.zones_ahead(route, 1.0) {
            if zone.from.value() <= self.head && self.tail() < zone.to.value() {
                limit = limit.min(zone.speed);
            }
        }
        metres_per_second(limit)
    }

    /// What its service brake achieves going forward.
    pub(super) fn service_deceleration(&self) -> f64 {
        (self.deceleration * SERVICE_SHARE - self.gravity.max(0.0)).max(LEAST_DECELERATION)
    }

    /// How far a driver needs to stop it with the full service brake.
    pub(super) fn service_stopping_distance(&self) -> f64 {
        self.speed * (REACTION_SECONDS + self.speed / (2.0 * self.service_deceleration()))
    }

    /// Moves it by one tick.
    pub(super) fn advance(&mut self, effort: Effort) {
        let speed = self.next_speed(effort);
        self.head_before = self.head;
        self.head += (self.speed + speed) / 2.0 * TICK_SECONDS;
        self.speed = speed;
    }

    fn next_speed(&self, effort: Effort) -> f64 {
        let rolled = self.speed + self.gravity * TICK_SECONDS;
        if effort.emergency_brake_bites {
            return approach(rolled, 0.0, self.deceleration);
        }
        let Intent::Speed(wanted) = effort.intent else {
            return rolled;
        };
        let service = self.deceleration * SERVICE_SHARE;
        let rolls_the_wrong_way = wanted * rolled < 0.0;
        if rolls_the_wrong_way && !self.is_at_rest() {
            approach(rolled, 0.0, service)
        } else if !rolls_the_wrong_way && wanted.abs() <= rolled.abs() {
            approach(rolled, wanted, service)
        } else if effort.traction_permitted {
            // A climb takes nothing away, because the site file gives the most that a train has.
            let help = (self.gravity * wanted.signum()).max(0.0);
            approach(self.speed, wanted, self.acceleration + help)
        } else if wanted * rolled > 0.0 {
            rolled
        } else {
            0.0
        }
    }

    /// Takes off the rear half of the wagons, if there are at least two.
    pub(super) fn uncouple_rear_half(&mut self) -> Option<Self> {
        let wagons = self.axles.len() / WAGON_AXLES.len();
        let kept_wagons = wagons / 2;
        if kept_wagons == 0 {
            return None;
        }
        let kept_length = self.length * kept_wagons as f64 / wagons as f64;
        let rear_axles = self.axles.split_off(kept_wagons * WAGON_AXLES.len());
        let rear = Self {
            head: self.head - kept_length,
            head_before: self.head_before - kept_length,
            length: self.length - kept_length,
            axles: rear_axles
                .iter()
                .map(|behind| behind - kept_length)
                .collect(),
            ..*self
        };
        self.length = kept_length;
        Some(rear)
    }
}

/// The speed after one tick of changing towards `wanted`, at no more than `rate`.
fn approach(speed: f64, wanted: f64, rate: f64) -> f64 {
    let most = rate * TICK_SECONDS;
    speed + (wanted - speed).clamp(-most, most)
}

/// How far behind the head the axles are, in a train of equal wagons.
fn axles(length: f64, longest_wagon: f64) -> Vec<f64> {
    let wagons = (length / longest_wagon - ROUNDING)
        .ceil()
        .clamp(1.0, MOST_WAGONS);
    let mut axles = Vec::new();
    for wagon in 0..wagons as u32 {
        for share in WAGON_AXLES {
            axles.push((f64::from(wagon) + share) * length / wagons);
        }
    }
    axles
}
