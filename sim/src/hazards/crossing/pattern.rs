//! The kinds of traffic under which failures are tried.

use railcan_protocol::field::Words;
use railcan_protocol::units::{Distance, Duration, Instant};
use railcan_protocol::words;
use railcan_site::{RouteSpec, Site, Ways};

use super::places::Landmarks;
use crate::hazards::scope::SweepDepth;
use crate::hazards::speeds::slow_speed;
use crate::scenario::{Action, DrivingStyle, Move, TimedAction, TrainPlan};

/// The longest wagon that a track allows is this many times its overhang.
const OVERHANGS_PER_WAGON: i64 = 10;
/// A usual train passes a place in this time at line speed.
const PASSING_TIME: Duration = Duration::secs(4);
/// No train is tried that is shorter than this.
const LEAST_LENGTH: Distance = Distance::mm(100);
/// How long a train stands at a station.
pub(super) const STATION_STOP: Duration = Duration::secs(15);
/// A train that waits for the road to open allows it this long on top of the gate's own time.
const OPENING_SLACK: Duration = Duration::secs(10);
/// All-halt lasts this much longer than its train would have needed to pass the signal.
const HALT_TIME: Duration = Duration::secs(45);

words! {
    /// A kind of traffic.
    PatternKind {
        /// a train at line speed
        Through = "through",
        /// a train of the longest wagons at top speed
        LongestWagons = "longest-wagons",
        /// a slow, short train
        SlowAndShort = "slow-and-short",
        /// a train that stops on the road
        StopsOnRoad = "stops-on-road",
        /// a train with another close behind
        CloseFollower = "close-follower",
        /// a train with another one approach behind
        LateFollower = "late-follower",
        /// a train and then one from the far side
        FarSide = "far-side",
        /// a train that waits at a halt
        Waits = "waits",
        /// a train that stands just past its signal
        PastSignal = "past-signal",
        /// with a careful driver
        UnitThrough = "unit-through",
        /// with a careful driver who stops at a station
        UnitStops = "unit-stops",
        /// with a careful driver who waits at a halt
        UnitWaits = "unit-waits",
        /// with a driver who stands just past the signal
        UnitPastSignal = "unit-past-signal",
        /// with a reckless driver
        Reckless = "reckless",
        /// with a reckless driver
        RecklessAtGo = "reckless-at-go",
        /// with a reckless driver who stops once on the way
        RecklessStops = "reckless-stops",
        /// with a reckless driver and time to reach the signal at walking pace
        RecklessLongHalt = "reckless-long-halt",
    }
}

impl PatternKind {
    /// Whether its train is one of the site's own.
    fn has_unit(self) -> bool {
        self >= Self::UnitThrough
    }

    pub fn is_reckless(self) -> bool {
        self >= Self::Reckless
    }

    fn suits(self, site: &Site, route: &RouteSpec) -> bool {
        match self {
            Self::Through | Self::LongestWagons => true,
            Self::UnitThrough | Self::UnitStops | Self::Reckless | Self::RecklessStops => true,
            Self::SlowAndShort | Self::StopsOnRoad | Self::CloseFollower | Self::LateFollower => {
                site.crossing.is_some()
            }
            Self::FarSide => site.crossing.is_some() && site.track_of(route).ways == Ways::Both,
            Self::Waits | Self::PastSignal | Self::UnitWaits | Self::UnitPastSignal => {
                route.signal.is_some()
            }
            Self::RecklessAtGo | Self::RecklessLongHalt => route.signal.is_some(),
        }
    }
}

/// One kind of traffic on one route.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pattern<'a> {
    pub site: &'a Site,
    pub kind: PatternKind,
    pub route: &'a RouteSpec,
    /// The position of its train in the site's list, if that is supervised.
    pub unit: Option<usize>,
}

/// All the traffic that suits a site.
pub(super) fn all_patterns(site: &Site, depth: SweepDepth) -> Vec<Pattern<'_>> {
    let mut patterns = Vec::new();
    for &kind in PatternKind::ALL {
        let routes = site.routes.iter().filter(|route| kind.suits(site, route));
        if kind.has_unit() {
            let routes: Vec<_> = routes.filter(|route| takes_units(site, route)).collect();
            patterns.extend(unit_patterns(site, kind, &routes, depth));
        } else {
            patterns.extend(routes.map(|route| Pattern {
                site,
                kind,
                route,
                unit: None,
            }));
        }
    }
    patterns
}

/// Where some tracks have tags, the supervised trains keep to those.
fn takes_units(site: &Site, route: &RouteSpec) -> bool {
    let mut beacons = site.beacons.iter();
    site.beacons.is_empty() || beacons.any(|beacon| beacon.tag.track == route.track)
}

/// The site's own trains on these routes. Every train on every route takes long, so most kinds of
/// traffic only have each train and each route once, and pair them differently.
fn unit_patterns<'a>(
    site: &'a Site,
    kind: PatternKind,
    routes: &[&'a RouteSpec],
    depth: SweepDepth,
) -> Vec<Pattern<'a>> {
    let has_every_pair = kind == PatternKind::UnitThrough || depth >= SweepDepth::Deep;
    let fewest = routes.len().min(site.trains.len());
    let mut patterns = Vec::new();
    for (position, route) in routes.iter().enumerate() {
        for unit in 0..site.trains.len() {
            if has_every_pair || (position + unit + kind as usize).is_multiple_of(fewest) {
                patterns.push(Pattern {
                    site,
                    kind,
                    route,
                    unit: Some(unit),
                });
            }
        }
    }
    patterns
}

/// How long a train must stand for the road to open, if the crossing is going to open it.
pub(super) fn opening_time(site: &Site) -> Duration {
    let crossing = site.crossing.as_ref();
    let rise = crossing.map(|crossing| crossing.road.raise_delay + crossing.road.raise_time);
    rise.unwrap_or_default() + OPENING_SLACK
}

impl Pattern<'_> {
    /// The traffic in words.
    pub fn words(&self) -> String {
        let mut traffic = self.kind.meaning().to_owned();
        if let Some(unit) = self.unit {
            traffic = format!("{:?} {traffic}", self.site.trains[unit].name);
        }
        let halt = match self.halt_time() {
            Some(_) => " under all-halt",
            None => "",
        };
        format!("{traffic}, {}{halt}", self.route_words())
    }

    /// Its route in words.
    pub fn route_words(&self) -> String {
        let track = &self.site.track_of(self.route).name;
        format!("running {} {track:?}", self.route.direction.name())
    }

    pub fn landmarks(&self) -> Landmarks {
        Landmarks::of(self.site, self.route, self.length())
    }

    /// The length of its trains.
    pub fn length(&self) -> Distance {
        if let Some(unit) = self.unit {
            return self.site.trains[unit].length;
        }
        let wagon = self.site.track_of(self.route).overhang * OVERHANGS_PER_WAGON;
        let length = match self.kind {
            PatternKind::LongestWagons => wagon * 2,
            PatternKind::SlowAndShort => wagon / 2,
            _ => self.route.speed * PASSING_TIME,
        };
        length.max(LEAST_LENGTH)
    }

    /// If all-halt is selected, how long it lasts after the train would have passed its signal.
    pub fn halt_time(&self) -> Option<Duration> {
        let signal = self.route.signal?;
        match self.kind {
            PatternKind::Waits | PatternKind::UnitWaits | PatternKind::Reckless => Some(HALT_TIME),
            PatternKind::RecklessStops => {
                let walk = signal - self.landmarks().short_of_signal();
                Some(HALT_TIME + walk / self.site.walking_pace())
            }
            PatternKind::RecklessLongHalt => {
                Some(HALT_TIME + (signal - self.route.start) / self.site.walking_pace())
            }
            _ => None,
        }
    }

    /// Its trains, of which the first is due at `at`.
    pub fn trains(&self, at: Instant) -> Vec<TimedAction> {
        let due = |at, plan| TimedAction {
            at,
            action: Action::Train(plan),
        };
        let first = self.first_train();
        let mut trains = vec![due(at, first.clone())];
        match self.kind {
            PatternKind::CloseFollower => trains.push(due(at, first)),
            PatternKind::LateFollower => {
                let approach = -self.landmarks().first_sensor;
                trains.push(due(at + approach / self.route.speed, first));
            }
            // This one comes in as soon as the first has left the track.
            PatternKind::FarSide => {
                let direction = first.direction.opposite();
                trains.push(due(at, TrainPlan { direction, ..first }));
            }
            _ => {}
        }
        trains
    }

    fn first_train(&self) -> TrainPlan {
        let mut plan = TrainPlan {
            track: self.route.track,
            direction: self.route.direction,
            unit: self.unit,
            moves: self.moves(),
            ..TrainPlan::default()
        };
        if self.unit.is_none() {
            plan.length = Some(self.length());
        }
        if self.kind.is_reckless() {
            plan.style = DrivingStyle::Reckless;
        }
        if self.kind == PatternKind::LongestWagons {
            plan.speed = Some(self.site.top_speed(self.site.track_of(self.route)));
        }
        if self.kind == PatternKind::SlowAndShort {
            plan.speed = Some(slow_speed(self.route.speed));
            let start = self.landmarks().outside() - self.length();
            plan.start = Some(self.route.along(start.max(self.route.start)));
        }
        plan
    }

    fn moves(&self) -> Vec<Move> {
        let landmarks = self.landmarks();
        let stop = |head, then| vec![Move::GoTo(self.route.along(head)), then];
        let has_doors = self
            .unit
            .is_some_and(|unit| self.site.trains[unit].doors.is_some());
        match self.kind {
            PatternKind::StopsOnRoad => stop(
                landmarks.astride_road(),
                Move::Wait(opening_time(self.site)),
            ),
            PatternKind::PastSignal | PatternKind::UnitPastSignal => {
                let crossing = self.site.crossing.as_ref();
                let held = crossing.map(|spec| spec.approach_locking.max(spec.stopping_time));
                let wait = Move::Wait(held.unwrap_or_default() + opening_time(self.site));
                let place = landmarks.past_signal();
                place.map(|head| stop(head, wait)).unwrap_or_default()
            }
            PatternKind::UnitStops if has_doors => {
                stop(landmarks.short_of_signal(), Move::Doors(STATION_STOP))
            }
            PatternKind::UnitStops | PatternKind::RecklessStops => {
                stop(landmarks.short_of_signal(), Move::Wait(STATION_STOP))
            }
            _ => Vec::new(),
        }
    }
}
