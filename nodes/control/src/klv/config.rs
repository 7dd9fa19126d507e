//! What the supervisor needs to know from the site file.

use railcan_protocol::units::{Acceleration, Distance, Duration, Ratio, Speed};

use super::curve::{Curve, GRAVITY, Performance, WorstStop};
use super::margins::SpeedMargins;
use super::model::Limits;
use super::route::{Route, RouteMap, Tag};
use crate::sensor::FineDistance;
use crate::track::{Direction, TrackId};

/// The supervisor's settings.
#[derive(Clone, Copy, Debug)]
pub struct KlvConfig<'a> {
    /// The id of the train's sensor node.
    pub sensor: u8,
    /// The id of its door node, if it has doors.
    pub doors: Option<u8>,
    /// The ids of the site's crossing nodes.
    pub crossings: &'a [u8],
    /// Whether the train listens only to the controllers that are near it. If not, the link has
    /// them all among its needs.
    pub roams: bool,
    /// The line.
    pub map: &'a dyn RouteMap,
    /// Its tags.
    pub tags: &'a [Tag],
    /// No curve to a restriction further ahead than this can touch the train.
    pub lookahead: Distance,
    /// How far ahead of the train a signal may be, for the override to cover it.
    pub override_reach: Distance,
    /// The train's maximum speed, and the site's margins.
    pub limits: Limits,
    /// The margins above each limit.
    pub margins: SpeedMargins,
    /// How far a train with no position may go, and still stop short of the road from any signal.
    pub blind_reach: Distance,
    /// How far from the road a train with no go asks for it to be closed.
    pub asking_distance: Distance,
    /// Whether the cab has an override button. If not, a release stands for it when nothing else
    /// helps.
    pub has_override: bool,
    /// Whether it has an isolation switch that this node reads.
    pub has_isolation: bool,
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
    pub pulse: FineDistance,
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
    /// Whether the wheel is tested when the train is switched on, and not only after its node has
    /// restarted.
    pub wheel_test: bool,
}

impl KlvConfig<'_> {
    /// The worst that the train's emergency stop can be.
    pub fn worst_stop(&self) -> WorstStop {
        WorstStop {
            curve: self.steepest_curve(),
            highest_speed: self.highest_speed(),
        }
    }

    /// Whether a train with no position could pass a halt, or come to a road that is open.
    pub(super) fn is_unguarded(&self, reversing: bool) -> bool {
        self.routes().any(|route| {
            let has_backing_stop = || route.roads.iter().any(|road| road.backing_stop.is_some());
            !route.signals.is_empty() || (reversing && has_backing_stop())
        })
    }

    /// The longest time in which the brake stops the train, from any speed on any route.
    pub(super) fn longest_stopping_time(&self) -> Duration {
        self.steepest_curve().stopping_time(self.highest_speed())
    }

    /// The longest distance in which it does.
    pub(super) fn longest_stopping_distance(&self) -> Distance {
        let curve = self.steepest_curve();
        curve.distance(self.highest_speed(), Speed::ZERO, Duration::ZERO)
    }

    /// The least time in which a standing train can reach walking pace.
    pub(super) fn time_to_walking_pace(&self) -> Duration {
        self.walking_pace / self.highest_acceleration()
    }

    /// The most that a train gains which may be anywhere, and face either way.
    pub(super) fn highest_acceleration(&self) -> Acceleration {
        let gradients = self.routes().map(|route| route.gradient.abs());
        self.performance.acceleration + GRAVITY * gradients.max().unwrap_or_default()
    }

    pub(super) fn curve(&self, gradient: Ratio) -> Curve {
        Curve::new(self.performance, gradient, self.reaction)
    }

    fn routes(&self) -> impl Iterator<Item = Route<'_>> {
        let ways = TrackId::all().flat_map(|track| Direction::BOTH.map(|way| (track, way)));
        ways.filter_map(|(track, direction)| self.map.find(track, direction))
    }

    fn steepest_curve(&self) -> Curve {
        let gradients = self.routes().map(|route| route.gradient);
        self.curve(gradients.min().unwrap_or_default())
    }

    fn highest_speed(&self) -> Speed {
        self.limits.max_speed + self.limits.brake_margin
    }
}
