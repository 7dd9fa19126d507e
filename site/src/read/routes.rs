//! The route that a train knows from a track's beacons in one direction.

use std::collections::VecDeque;
use std::ops::Range;

use railcan_control::klv::model::{ANNOUNCEMENTS, Beacon};
use railcan_control::klv::{Mark, Protects, RouteEnds, RouteRoad, RouteSignal, Zone};
use railcan_control::track::Direction;
use railcan_protocol::units::Distance;

use super::clearances::unseen_length;
use super::limits::MARKS;
use crate::file::Problem;
use crate::require;
use crate::site::Site;
use crate::spec::beacon::{BeaconKind, BeaconSpec};
use crate::spec::route::RouteSpec;
use crate::spec::track::{TrackEnds, TrackSpec};

/// A beacon, and where the file has it.
pub struct WrittenBeacon {
    pub beacon: BeaconSpec,
    pub span: Range<usize>,
}

/// Follows the beacons as a train meets them, and pairs each TIV_E with its announcement as the
/// model does.
pub fn follow(
    track: &TrackSpec,
    direction: Direction,
    beacons: &[WrittenBeacon],
    is_on_line: bool,
) -> Result<RouteSpec, Problem> {
    let mut met: Vec<&WrittenBeacon> = beacons
        .iter()
        .filter(|written| written.beacon.ways.includes(direction))
        .collect();
    met.sort_by_key(|written| direction.along(written.beacon.tag.at));
    let survey_from = |first: usize| {
        let survey = Survey {
            route: bare_route(track, direction),
            announced: VecDeque::new(),
            in_restriction: false,
            is_on_line,
        };
        survey.run(&met, first)
    };
    let from_origin = survey_from(0);
    if from_origin.is_ok() || track.lap().is_none() {
        return from_origin;
    }
    // A restriction may reach over a loop's origin. The lap then begins with an announcement.
    let announcements = (1..met.len()).filter(|&at| met[at].beacon.kind == BeaconKind::Announce);
    let mut surveys = announcements.map(survey_from);
    surveys.find(Result::is_ok).unwrap_or(from_origin)
}

/// Gives each route of a site of one crossing what its trains need to know of that.
pub fn add_crossing(site: &mut Site) {
    let Some(crossing) = &site.crossing else {
        return;
    };
    let controller = site.nodes[crossing.node].id;
    let edge = crossing.road_edge();
    let mut routes = site.routes.clone();
    for route in &mut routes {
        let track = site.track_of(route);
        if let Some(at) = route.signal {
            // The news of a train, and then the crossing's answer, may each take the time-out.
            let run_unheard = site.top_speed(track) * (track.debounce + site.timing.timeout * 2);
            let seen_from = -track.approach(route.direction) + unseen_length(track) + run_unheard;
            route.add_signal(RouteSignal {
                at,
                until: edge,
                controller,
                bit: route.signal_id().bit(),
                protects: Protects::Road { seen_from },
            });
        }
        let backing_stop = match site.route(route.track, route.direction.opposite()) {
            Some(opposite) => opposite.signal.map(|signal| -signal),
            None => Some(edge),
        };
        route.add_road(RouteRoad {
            from: -edge,
            to: edge,
            controller,
            backing_stop,
        });
    }
    site.routes = routes;
}

/// A route with nothing on it but the place of a crossing's signal.
pub fn bare_route(track: &TrackSpec, direction: Direction) -> RouteSpec {
    let one_end = direction.along(track.from);
    let other_end = direction.along(track.to);
    RouteSpec {
        track: track.id,
        direction,
        start: one_end.min(other_end),
        end: one_end.max(other_end),
        ends: match track.ends {
            TrackEnds::Joined => RouteEnds::Joined,
            TrackEnds::Apart { has_buffer } => RouteEnds::Apart {
                buffer_behind: has_buffer[direction.entry()],
                buffer_ahead: has_buffer[direction.exit()],
            },
        },
        speed: track.speed,
        gradient: track.worst_gradient(direction),
        gradient_back: track.worst_gradient(direction.opposite()),
        signal: track.signals[direction].map(|at| direction.along(at)),
        marks: Vec::new(),
        zones: Vec::new(),
        signals: Vec::new(),
        roads: Vec::new(),
        signalled: None,
        longest_hold: Distance::ZERO,
    }
}

/// A route as far as it has been followed.
struct Survey<'a> {
    route: RouteSpec,
    announced: VecDeque<&'a WrittenBeacon>,
    /// The route's last zone has not ended yet.
    in_restriction: bool,
    /// A line's signals are read later, and its beacons are checked against them then.
    is_on_line: bool,
}

impl<'a> Survey<'a> {
    /// Meets the beacons from the `first` on, and then those before it, a lap later.
    fn run(mut self, beacons: &[&'a WrittenBeacon], first: usize) -> Result<RouteSpec, Problem> {
        let (next_lap, this_lap) = beacons.split_at(first);
        let lap = self.route.lap();
        for written in this_lap {
            self.meet(written, Distance::ZERO)?;
        }
        for written in next_lap {
            self.meet(written, lap.unwrap_or_default())?;
        }
        if let Some(announcement) = self.announced.front() {
            let message = "nothing follows this TIV_D; put a TIV_E or a TIV_A after it";
            return Err(Problem::new(announcement.span.clone(), message));
        }
        let is_start = |written: &&&WrittenBeacon| written.beacon.kind == BeaconKind::Start;
        if lap.is_some()
            && self.in_restriction
            && let Some(start) = beacons.iter().rfind(is_start)
        {
            let message = "this restriction goes round the loop without end; put an FLTV after it";
            return Err(Problem::new(start.span.clone(), message));
        }
        Ok(self.route)
    }

    fn meet(&mut self, written: &'a WrittenBeacon, laps_run: Distance) -> Result<(), Problem> {
        let span = written.span.clone();
        let at = self.route.along(written.beacon.tag.at) + laps_run;
        require!(
            self.is_on_line || self.route.marks.len() < MARKS,
            span,
            "a track has at most {MARKS} beacons each way"
        );
        require!(
            self.announced.len() < ANNOUNCEMENTS,
            span,
            "a track has at most {ANNOUNCEMENTS} announcements at once"
        );
        let beacon = model_beacon(written.beacon);
        self.route.marks.push(Mark { at, beacon });
        match written.beacon.kind {
            BeaconKind::Announce => self.announced.push_back(written),
            BeaconKind::Cancel => self.announced.clear(),
            BeaconKind::Start => {
                let Some(announcement) = self.announced.pop_front() else {
                    let message = "nothing announces this TIV_E; put a TIV_D before it";
                    return Err(Problem::new(span, message));
                };
                self.end_restriction(at);
                self.start_restriction(at, announcement.beacon);
            }
            BeaconKind::End => {
                require!(
                    self.in_restriction,
                    span,
                    "this FLTV ends no restriction; put a TIV_E before it"
                );
                self.end_restriction(at);
            }
            BeaconKind::Signal => {
                require!(
                    self.is_on_line || self.route.signal.is_some_and(|signal| at < signal),
                    span,
                    "no signal lies ahead of this beacon; move it, or add one to `signals`"
                );
            }
            BeaconKind::Position => {}
        }
        Ok(())
    }

    fn start_restriction(&mut self, at: Distance, announcement: BeaconSpec) {
        let zone = Zone {
            from: at,
            to: self.route.end,
            speed: announcement.speed,
        };
        self.route.zones.push(zone);
        self.in_restriction = true;
    }

    fn end_restriction(&mut self, at: Distance) {
        if self.in_restriction
            && let Some(zone) = self.route.zones.last_mut()
        {
            zone.to = at;
        }
        self.in_restriction = false;
    }
}

fn model_beacon(beacon: BeaconSpec) -> Option<Beacon> {
    match beacon.kind {
        BeaconKind::Announce => Some(Beacon::Announce(beacon.speed)),
        BeaconKind::Start => Some(Beacon::Start),
        BeaconKind::Cancel => Some(Beacon::Cancel),
        BeaconKind::End => Some(Beacon::End),
        BeaconKind::Position | BeaconKind::Signal => None,
    }
}
