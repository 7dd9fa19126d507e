//! The speed that a driver chooses for the line's limits.

use fastrand::Rng;
use railcan_site::{RouteSpec, Site};

use super::care::Care;
use crate::plant::measures::metres_per_second;
use crate::plant::train::body::TrainBody;
use crate::scenario::{DrivingStyle, TrainPlan};

/// A driver who speeds aims this many brake margins above the limit.
const EXCESS_MARGINS: f64 = 2.0;
/// One reckless driver in this many goes flat out, with this many times that excess.
const FLAT_OUT_ONE_IN: u8 = 4;
const FLAT_OUT_FACTOR: f64 = 10.0;
/// The others have up to this share of it. Most are then not braked, and so arrive at speed.
const MOST_SLY_SHARE: f64 = 0.6;

/// How the driver treats limits. `excess` is how far above one the driver aims.
///
/// | State | Speeds | The emergency brake comes on under way |
/// |---|---|---|
/// | `Careful` | Never | `Careful` |
/// | `Overspeeding` | In a restriction | `Careful` |
/// | `Reckless` | Everywhere, and ignores signals | `Reckless` |
#[derive(Clone, Copy, Debug)]
enum Manner {
    Careful,
    Overspeeding { excess: f64 },
    Reckless { excess: f64 },
}

pub(super) struct Pacing<'a> {
    route: &'a RouteSpec,
    manner: Manner,
    /// The speed that the driver aims for on open line.
    cruise: f64,
    walking_pace: f64,
}

impl<'a> Pacing<'a> {
    pub fn new(site: &Site, route: &'a RouteSpec, plan: &TrainPlan) -> Self {
        let excess = metres_per_second(site.supervision.limits.brake_margin) * EXCESS_MARGINS;
        let top_speed = match plan.unit {
            Some(unit) => route.speed.min(site.trains[unit].max_speed),
            None => route.speed,
        };
        Self {
            route,
            manner: match plan.style {
                DrivingStyle::Careful => Manner::Careful,
                DrivingStyle::Overspeed => Manner::Overspeeding { excess },
                DrivingStyle::Reckless => Manner::Reckless { excess },
            },
            cruise: metres_per_second(plan.speed.unwrap_or(top_speed)),
            walking_pace: metres_per_second(site.walking_pace()),
        }
    }

    /// Draws how reckless a reckless driver is.
    pub fn vary(&mut self, random: &mut Rng) {
        let Manner::Reckless { excess } = &mut self.manner else {
            return;
        };
        if random.u8(..FLAT_OUT_ONE_IN) == 0 {
            *excess *= FLAT_OUT_FACTOR;
        } else {
            *excess *= random.f64() * MOST_SLY_SHARE;
        }
    }

    pub fn brake_has_intervened(&mut self) {
        if let Manner::Overspeeding { .. } = self.manner {
            self.manner = Manner::Careful;
        }
    }

    pub fn is_reckless(&self) -> bool {
        matches!(self.manner, Manner::Reckless { .. })
    }

    pub fn walking_pace(&self) -> f64 {
        self.walking_pace
    }

    /// The speed for the route's own limits.
    pub fn running_speed(&self, body: &TrainBody, care: &Care<'_>) -> f64 {
        let limit = body.limit_on(self.route);
        let in_restriction = limit < metres_per_second(self.route.speed);
        match self.manner {
            Manner::Reckless { excess } => limit.min(self.cruise) + excess,
            Manner::Overspeeding { excess } if in_restriction => limit + excess,
            Manner::Overspeeding { .. } | Manner::Careful => {
                self.careful_speed(body, care, self.cruise)
            }
        }
    }

    /// The speed while the cab's lamp asks for walking pace.
    pub fn walking_speed(&self, body: &TrainBody, care: &Care<'_>) -> f64 {
        let limit = self.walking_pace.min(self.cruise);
        match self.manner {
            Manner::Reckless { excess } => limit + excess,
            Manner::Overspeeding { .. } | Manner::Careful => self.careful_speed(body, care, limit),
        }
    }

    fn careful_speed(&self, body: &TrainBody, care: &Care<'_>, limit: f64) -> f64 {
        let share = care.share_of_limit();
        let mut speed = limit * share;
        for zone in body.zones_ahead(self.route, care.longest_linger(body)) {
            if care.may_be_before(body, zone.to.value()) {
                let target = metres_per_second(zone.speed) * share;
                speed = speed.min(care.speed_for(body, zone.from.value(), target));
            }
        }
        speed
    }
}
