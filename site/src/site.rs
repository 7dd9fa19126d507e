//! A whole site, and the figures that follow from its parts.

use railcan_control::klv::{Curve, Route, RouteMap, SpeedMargins, Tag};
use railcan_control::track::{Direction, SensorId, TrackId};
use railcan_protocol::link::Timing;
use railcan_protocol::message::Kind;
use railcan_protocol::units::{Distance, Duration, Ratio, Speed};
use railcan_protocol::wire::{Address, Framing, MapEdition};

use crate::file::{FileError, Scale};
use crate::names::find;
use crate::spec::beacon::BeaconSpec;
use crate::spec::bus::{BusSpec, Deadlines};
use crate::spec::condition::ConditionSpec;
use crate::spec::crossing::CrossingSpec;
use crate::spec::line::Line;
use crate::spec::node::NodeSpec;
use crate::spec::route::RouteSpec;
use crate::spec::track::{SensorSpec, TrackSpec};
use crate::spec::train::{Supervision, TrainSpec};
use crate::weakness::Weakness;

/// No limit has a smaller margin for the brake, unless the site file gives one.
const LEAST_MARGIN: Speed = Speed::kmh(2);
/// What a careful driver is left of a margin, once the brake's needs are met.
const DRIVERS_ROOM: Speed = Speed::kmh(1);

/// A site.
#[derive(Clone, Debug)]
pub struct Site {
    /// Its name.
    pub name: String,
    /// Its scale, if it declares itself a model.
    pub model: Option<Scale>,
    /// Its identifiers, digest and wire format.
    pub wire: Framing,
    /// The edition of its trains' map, if it is a line.
    pub map: Option<MapEdition>,
    /// The link's timing.
    pub timing: Timing,
    /// The heartbeat relay drops this long after the last toggle.
    pub watchdog: Duration,
    /// The longest that a board may take to start a step that is due, and finish it.
    pub latency: Duration,
    /// The longest that a frame takes from one bus to another.
    pub gateway_delay: Duration,
    /// The times that its chains are allowed.
    pub deadlines: Deadlines,
    /// Its buses; at least one.
    pub buses: Vec<BusSpec>,
    /// Its nodes.
    pub nodes: Vec<NodeSpec>,
    /// Its crossing, if it has one and is no line.
    pub crossing: Option<CrossingSpec>,
    /// Its crossings and block signals, if it is a line.
    pub line: Option<Line>,
    /// Its tracks, in wire order.
    pub tracks: Vec<TrackSpec>,
    /// The inputs that its signals need.
    pub conditions: Vec<ConditionSpec>,
    /// Its beacons, in wire order.
    pub beacons: Vec<BeaconSpec>,
    /// Each track in each of its directions.
    pub routes: Vec<RouteSpec>,
    /// Its rules for speed supervision.
    pub supervision: Supervision,
    /// Its trains that carry nodes.
    pub trains: Vec<TrainSpec>,
    pub(crate) tags: Vec<Tag>,
    /// The ids of its crossing nodes.
    pub(crate) crossing_ids: Vec<u8>,
    /// Where its layout falls short, which only a file of version 1 may.
    pub(crate) shortfalls: Vec<Weakness>,
    /// The figures in its file that were rounded, or may be slips.
    pub(crate) doubtful_figures: Vec<FileError>,
}

impl Site {
    /// The position of the node with this id on the wire.
    pub fn node_with_id(&self, id: u8) -> Option<usize> {
        self.nodes.iter().position(|node| node.id == id)
    }

    /// The position of the node with this name, or a message that lists the names.
    pub fn node_named(&self, name: &str) -> Result<usize, String> {
        find("node", name, self.nodes.iter().map(|node| &node.name))
    }

    /// The position of the node that sends frames with this address.
    pub fn sender(&self, address: Address) -> Option<usize> {
        if matches!(address.kind, Kind::Hello | Kind::Challenge | Kind::Answer) {
            return self.node_with_id(address.slot);
        }
        let mut nodes = self.nodes.iter();
        nodes.position(|node| node.sends.contains(&address))
    }

    /// A track, if the site has it.
    pub fn track(&self, id: TrackId) -> Option<&TrackSpec> {
        self.tracks.get(id.index())
    }

    /// The track with this name, or a message that lists the names.
    pub fn track_named(&self, name: &str) -> Result<&TrackSpec, String> {
        let names = self.tracks.iter().map(|track| &track.name);
        Ok(&self.tracks[find("track", name, names)?])
    }

    /// A track sensor, if the site has it.
    pub fn sensor(&self, id: SensorId) -> Option<&SensorSpec> {
        self.track(id.track)?.sensors[id.place].as_ref()
    }

    /// Every track sensor, in wire order.
    pub fn sensors(&self) -> impl Iterator<Item = &SensorSpec> + Clone {
        self.tracks.iter().flat_map(TrackSpec::all_sensors)
    }

    /// The conditions that a track's signals need.
    pub fn conditions_of(&self, track: TrackId) -> impl Iterator<Item = &ConditionSpec> {
        self.conditions.iter().filter(move |condition| {
            let mut signals = condition.signals.iter();
            signals.any(|signal| signal.track == track)
        })
    }

    /// A track in one direction, if trains run that way.
    pub fn route(&self, track: TrackId, direction: Direction) -> Option<&RouteSpec> {
        let mut routes = self.routes.iter();
        routes.find(|route| route.track == track && route.direction == direction)
    }

    /// The track of one of this site's routes.
    pub fn track_of(&self, route: &RouteSpec) -> &TrackSpec {
        &self.tracks[route.track.index()]
    }

    /// Whether any track has a signal.
    pub fn has_signals(&self) -> bool {
        self.routes.iter().any(|route| !route.signals.is_empty())
    }

    /// How far from its centre line the road ends.
    pub fn road_edge(&self) -> Distance {
        let crossing = self.crossing.as_ref();
        crossing.map_or(Distance::ZERO, CrossingSpec::road_edge)
    }

    /// The highest speed to plan for on a track: its line speed, and what supervision lets a train
    /// add to that.
    pub fn top_speed(&self, track: &TrackSpec) -> Speed {
        if self.trains.is_empty() {
            track.speed
        } else {
            track.speed + self.supervision.limits.brake_margin
        }
    }

    /// The highest speed that supervision lets a train reach on a route.
    pub(crate) fn supervised_speed(&self, train: &TrainSpec, route: &RouteSpec) -> Speed {
        route.speed.min(train.max_speed) + self.supervision.limits.brake_margin
    }

    /// The highest speed at which supervision lets a train pass a tag.
    pub(crate) fn speed_over_tags(&self, train: &TrainSpec) -> Speed {
        let tagged = self.routes.iter().filter(|route| !route.marks.is_empty());
        let speeds = tagged.map(|route| self.supervised_speed(train, route));
        speeds.max().unwrap_or_default()
    }

    /// The lowest limit to which a train is ever held.
    pub(crate) fn lowest_limit(&self, train: &TrainSpec) -> Speed {
        self.walking_pace().min(train.max_speed)
    }

    /// The longest from a change of a train's speed to its brake command, with frames lost up to
    /// the time-out.
    pub fn reaction(&self) -> Duration {
        self.timing.timeout + self.timing.period * 2 + self.latency
    }

    /// A train's braking curve on a gradient.
    pub fn curve(&self, train: &TrainSpec, gradient: Ratio) -> Curve {
        Curve::new(train.performance, gradient, self.reaction())
    }

    /// The margins above each limit.
    pub fn margins(&self) -> SpeedMargins {
        let limits = self.supervision.limits;
        let mut margins = SpeedMargins {
            alarm: limits.alarm_margin,
            brake: limits.brake_margin,
            least: LEAST_MARGIN,
        };
        for train in &self.trains {
            for route in &self.routes {
                for zone in &route.zones {
                    let needed = self.margin_needed(train, route, zone.speed) + DRIVERS_ROOM;
                    if margins.brake_above(zone.speed) < needed {
                        margins.least = margins.least.max(needed);
                    }
                }
            }
        }
        margins
    }

    /// By how much a train that keeps to a limit may seem to break it, before its brake acts.
    pub(crate) fn margin_needed(
        &self,
        train: &TrainSpec,
        route: &RouteSpec,
        limit: Speed,
    ) -> Speed {
        self.curve(train, route.gradient).overshoot + limit * train.odometer_error * 2
    }

    /// Walking pace, which is never above a limit on the line.
    pub fn walking_pace(&self) -> Speed {
        let mut pace = self.supervision.walking_pace;
        for route in &self.routes {
            pace = pace.min(route.speed);
            for zone in &route.zones {
                pace = pace.min(zone.speed);
            }
        }
        pace
    }
}

impl RouteMap for Site {
    fn find(&self, track: TrackId, direction: Direction) -> Option<Route<'_>> {
        self.route(track, direction).map(RouteSpec::route)
    }
}
