//! How early a careful driver brakes.
//!
//! The driver has none of the supervisor's curves, or a run would compare them with themselves.
//! Being careful means keeping well inside them.

use railcan_protocol::units::Distance;
use railcan_site::{RouteSpec, Site, TrainSpec};

use crate::plant::measures::{GRAVITY_PER_PERCENT, distance};
use crate::plant::train::body::TrainBody;

/// A comfortable stop uses this share of the service brake.
const COMFORT_SHARE: f64 = 0.6;
/// The room that a driver leaves, in units of the worst error of position. The supervisor assumes
/// one error, and the train may truly be off by another.
const ERRORS_OF_ROOM: f64 = 2.2;
/// A driver with no odometer misjudges a place by the spacing between trains, divided by this.
const SPACINGS_PER_ERROR: f64 = 8.0;
/// The longest that a driver keeps to a restriction's speed after the tail is surely out of it.
const LONGEST_LINGER_SECONDS: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
struct Anticipation {
    /// How long before the last moment the driver starts to brake.
    lead_seconds: f64,
    /// The speed that the supervisor fears the train could gain before its brake bites.
    speed_gain: f64,
}

impl Anticipation {
    /// Where no supervisor has a say.
    const ON_SIGHT: Self = Self {
        lead_seconds: 1.0,
        speed_gain: 0.0,
    };

    /// The speed from which the train slows to `target` at a place in comfort.
    fn speed_for(self, body: &TrainBody, at: f64, target: f64) -> f64 {
        let brake = body.service_deceleration() * COMFORT_SHARE;
        let distance = (at - body.head).max(0.0);
        let shed = brake * self.lead_seconds;
        let squared = shed * shed + target * target + 2.0 * brake * distance;
        let speed = squared.sqrt() - shed - self.speed_gain;
        if speed < body.creep() {
            target
        } else {
            speed.max(target)
        }
    }
}

/// The speed from which a train stops at a place that its supervisor knows nothing of.
pub(super) fn speed_on_sight(body: &TrainBody, at: f64) -> f64 {
    Anticipation::ON_SIGHT.speed_for(body, at, 0.0)
}

/// How much room a careful driver leaves around signals and restrictions.
pub(super) struct Care<'a> {
    route: &'a RouteSpec,
    anticipation: Anticipation,
    /// How far off the train's idea of its place can be at a beacon.
    error_at_beacon: f64,
    /// What each metre since a beacon adds to that.
    error_per_metre: f64,
}

impl<'a> Care<'a> {
    pub fn unsupervised(route: &'a RouteSpec, spacing: f64) -> Self {
        Self {
            route,
            anticipation: Anticipation::ON_SIGHT,
            error_at_beacon: spacing / SPACINGS_PER_ERROR,
            error_per_metre: 0.0,
        }
    }

    pub fn supervised(site: &Site, route: &'a RouteSpec, unit: &TrainSpec) -> Self {
        let delay = (site.reaction() + unit.performance.build_up).value();
        let alarm_lead = site.supervision.alarm_lead.value();
        let fall = route.gradient.value().min(0.0) * GRAVITY_PER_PERCENT;
        Self {
            route,
            anticipation: Anticipation {
                lead_seconds: delay + alarm_lead + Anticipation::ON_SIGHT.lead_seconds,
                speed_gain: (unit.performance.acceleration.value() - fall) * delay,
            },
            error_at_beacon: (site.supervision.beacon_accuracy + unit.odometer.pulse.rounded_up())
                .value(),
            error_per_metre: unit.odometer_error.value() / 100.0,
        }
    }

    /// The share of a limit at which even the worst odometer reads under it.
    pub fn share_of_limit(&self) -> f64 {
        1.0 - 2.0 * self.error_per_metre
    }

    /// The speed from which the train slows to `target` well before a place.
    pub fn speed_for(&self, body: &TrainBody, at: f64, target: f64) -> f64 {
        let short_of_it = at - self.room(body, at, 0.0);
        self.anticipation.speed_for(body, short_of_it, target)
    }

    /// Whether the supervisor may still think that the tail is before a place.
    pub fn may_be_before(&self, body: &TrainBody, at: f64) -> bool {
        let linger = body.speed * self.anticipation.lead_seconds.min(LONGEST_LINGER_SECONDS);
        body.tail() < at || body.tail() < at + self.room(body, at, body.length) + linger
    }

    /// How far behind the tail a place can be, and still be one that it [`Self::may_be_before`].
    pub fn longest_linger(&self, body: &TrainBody) -> f64 {
        let longest_run = (self.route.end - self.route.start).value() + body.length;
        let most_room =
            ERRORS_OF_ROOM * (self.error_at_beacon + self.error_per_metre * longest_run);
        most_room + body.speed.abs() * LONGEST_LINGER_SECONDS
    }

    /// The room to leave around a place, when the head is to run `further` beyond it.
    ///
    /// It covers what the odometer may lose in the longest run with no beacon on the way there,
    /// because a beacon near the place does not help until it has been read.
    fn room(&self, body: &TrainBody, at: f64, further: f64) -> f64 {
        let list = self.route.list(&self.route.marks);
        let last_read = list.first_beyond(distance(body.head.min(at)) - Distance::mm(1)) - 1;
        let first = if self.route.lap().is_some() {
            last_read
        } else {
            last_read.max(0)
        };
        let marks = (first..)
            .map_while(|number| list.get(number))
            .map(|mark| mark.at.value());
        let mut beacons = marks.take_while(|&beacon| beacon < at).peekable();
        let mut longest_run = further;
        while let Some(from) = beacons.next() {
            let to = beacons.peek().copied().unwrap_or(at + further);
            if to >= body.head.min(at) {
                longest_run = longest_run.max(to - from);
            }
        }
        ERRORS_OF_ROOM * (self.error_at_beacon + self.error_per_metre * longest_run)
    }
}
