//! The trains under which a line's failures are tried.

use railcan_protocol::field::Words;
use railcan_protocol::units::Instant;
use railcan_protocol::words;
use railcan_site::{RouteSpec, Site, TrackSpec};

use crate::hazards::recording::USUAL_SEED;
use crate::hazards::scope::SweepDepth;
use crate::scenario::{Action, DrivingStyle, TimedAction, TrainPlan};

/// Each train runs this often. Failures come in its first run, and the second shows that service
/// has resumed.
const ROUNDS: usize = 2;

words! {
    /// A kind of traffic.
    TrafficKind {
        /// with careful driving
        Careful = "careful",
        /// with reckless driving
        Reckless = "reckless",
        /// with careful driving
        Unsupervised = "unsupervised",
    }
}

/// Trains that follow each other on one route.
#[derive(Clone, Debug)]
pub(super) struct Traffic<'a> {
    pub site: &'a Site,
    pub kind: TrafficKind,
    /// The route on which they set off.
    pub route: &'a RouteSpec,
    /// For each train, its position in the site's list if it is supervised.
    pub units: Vec<Option<usize>>,
    /// It decides by how much reckless drivers speed.
    pub seed: u64,
}

/// All the traffic that suits a line. Each of the site's trains leads once on each route.
pub(super) fn all(site: &Site, depth: SweepDepth) -> Vec<Traffic<'_>> {
    let reckless_seeds = match depth {
        SweepDepth::Quick | SweepDepth::Usual => 1,
        SweepDepth::Deep | SweepDepth::Full => 4,
    };
    let mut list = Vec::new();
    let mut next_seed = USUAL_SEED;
    for route in site.routes.iter().filter(|route| is_way_in(site, route)) {
        let room = room_on(site, site.track_of(route));
        let mut add = |kind, mut units: Vec<Option<usize>>, seed| {
            units.truncate(room);
            list.push(Traffic {
                site,
                kind,
                route,
                units,
                seed,
            });
        };
        let count = site.trains.len();
        for leader in (0..count).filter(|_| takes_units(site, route)) {
            let follower = (count > 1).then_some((leader + 1) % count);
            add(
                TrafficKind::Careful,
                vec![Some(leader), follower],
                USUAL_SEED,
            );
            for _ in 0..reckless_seeds {
                add(
                    TrafficKind::Reckless,
                    vec![Some(leader), follower],
                    next_seed,
                );
                next_seed += 1;
            }
        }
        add(TrafficKind::Unsupervised, vec![None, None], USUAL_SEED);
    }
    list
}

/// Where some tracks have tags, the supervised trains keep to those.
fn takes_units(site: &Site, route: &RouteSpec) -> bool {
    let mut beacons = site.beacons.iter();
    site.beacons.is_empty() || beacons.any(|beacon| beacon.tag.track == route.track)
}

fn is_way_in(site: &Site, route: &RouteSpec) -> bool {
    let track = site.track_of(route);
    if track.is_closed {
        track.ways.directions().first() == Some(&route.direction)
    } else {
        !track.has_buffer(route.direction.entry())
    }
}

/// How many trains can be given to a track. At an open end they wait outside until there is room.
fn room_on(site: &Site, track: &TrackSpec) -> usize {
    if !track.is_closed || track.lap().is_some() {
        return usize::MAX;
    }
    let blocks = site.blocks().iter().filter(|block| block.track == track.id);
    let single_lines = blocks.filter_map(|block| block.single_line);
    let platforms = single_lines.flat_map(|line| [line.ends.low.room, line.ends.high.room]);
    platforms.flatten().min().map_or(1, usize::from)
}

impl Traffic<'_> {
    pub fn is_reckless(&self) -> bool {
        self.kind == TrafficKind::Reckless
    }

    /// The traffic in words.
    pub fn words(&self) -> String {
        let name = |unit: &Option<usize>| match *unit {
            Some(unit) => format!("{:?}", self.site.trains[unit].name),
            None => "a train with no supervision".to_owned(),
        };
        let names: Vec<String> = self.units.iter().map(name).collect();
        format!(
            "{}, {}, setting off {} {:?}",
            names.join(" and then "),
            self.kind.meaning(),
            self.route.direction.name(),
            self.site.track_of(self.route).name
        )
    }

    /// Its runs, which all wait for room from `at` on.
    pub fn runs(&self, at: Instant) -> Vec<TimedAction> {
        let mut runs = Vec::new();
        for round in 0..ROUNDS {
            for &unit in &self.units {
                // On a closed track each plan with no unit puts on one more train.
                if round > 0 && unit.is_none() && self.site.track_of(self.route).is_closed {
                    continue;
                }
                let action = Action::Train(self.plan(unit));
                runs.push(TimedAction { at, action });
            }
        }
        runs
    }

    fn plan(&self, unit: Option<usize>) -> TrainPlan {
        // Nothing could stop a reckless driver with no supervision.
        let style = match unit {
            Some(_) if self.is_reckless() => DrivingStyle::Reckless,
            Some(_) | None => DrivingStyle::Careful,
        };
        TrainPlan {
            track: self.route.track,
            direction: self.route.direction,
            unit,
            style,
            ..TrainPlan::default()
        }
    }
}
