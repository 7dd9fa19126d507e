//! The route that a train knows from a track's beacons in one direction.

use std::collections::VecDeque;
use std::ops::Range;

use railcan_control::klv::model::{ANNOUNCEMENTS, Beacon};
use railcan_control::klv::{MARKS, Mark, Route, Zone};
use railcan_control::track::Direction;
use railcan_protocol::units::Distance;

use super::clearances::unseen_length;
use crate::file::Problem;
use crate::require;
use crate::site::Site;
use crate::spec::beacon::{BeaconKind, BeaconSpec};
use crate::spec::track::TrackSpec;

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
) -> Result<Route, Problem> {
    let mut met: Vec<&WrittenBeacon> = beacons
        .iter()
        .filter(|written| written.beacon.ways.includes(direction))
        .collect();
    met.sort_by_key(|written| direction.along(written.beacon.tag.at));

    let mut survey = Survey {
        route: bare_route(track, direction),
        announced: VecDeque::new(),
        in_restriction: false,
    };
    for written in met {
        survey.meet(written)?;
    }
    if let Some(announcement) = survey.announced.front() {
        let message = "nothing follows this TIV_D; put a TIV_E or a TIV_A after it";
        return Err(Problem::new(announcement.span.clone(), message));
    }
    Ok(survey.route)
}

/// Gives each route what its trains need to know of the crossing.
pub fn add_crossing(site: &mut Site) {
    if site.crossing.is_none() {
        return;
    }
    let mut routes = site.routes.clone();
    for route in &mut routes {
        let track = site.track_of(route);
        // The news of a train, and then the crossing's answer, may each take the time-out to come.
        let run_unheard = site.top_speed(track) * (track.debounce + site.timing.timeout * 2);
        route.seen_from = -track.approach(route.direction) + unseen_length(track) + run_unheard;
        route.backing_stop = match site.route(route.track, route.direction.opposite()) {
            Some(opposite) => opposite.signal.map(|signal| -signal),
            None => Some(site.road_edge()),
        };
    }
    site.routes = routes;
}

fn bare_route(track: &TrackSpec, direction: Direction) -> Route {
    let one_end = direction.along(track.from);
    let other_end = direction.along(track.to);
    Route {
        track: track.id,
        direction,
        start: one_end.min(other_end),
        end: one_end.max(other_end),
        speed: track.speed,
        gradient: match direction {
            Direction::Up => track.gradient,
            Direction::Down => -track.gradient,
        },
        signal: track.signals[direction].map(|at| direction.along(at)),
        seen_from: Distance::ZERO,
        backing_stop: None,
        marks: Default::default(),
        zones: Default::default(),
    }
}

/// A route as far as it has been followed.
struct Survey<'a> {
    route: Route,
    announced: VecDeque<&'a WrittenBeacon>,
    /// The route's last zone has not ended yet.
    in_restriction: bool,
}

impl<'a> Survey<'a> {
    fn meet(&mut self, written: &'a WrittenBeacon) -> Result<(), Problem> {
        let span = written.span.clone();
        let at = self.route.along(written.beacon.tag.at);
        require!(
            !self.route.marks.is_full() && self.announced.len() < ANNOUNCEMENTS,
            span,
            "a track has at most {MARKS} beacons each way, \
             and {ANNOUNCEMENTS} announcements at once"
        );
        let beacon = model_beacon(written.beacon);
        self.route.marks.push(Mark { at, beacon }).ok();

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
                    self.route.signal.is_some_and(|signal| at < signal),
                    span,
                    "no signal lies ahead of this beacon; move it, or add one to `signals`"
                );
            }
            BeaconKind::Position => {}
        }
        Ok(())
    }

    /// Each zone has a mark of its own, so there is room for it.
    fn start_restriction(&mut self, at: Distance, announcement: BeaconSpec) {
        let zone = Zone {
            from: at,
            to: self.route.end,
            speed: announcement.speed,
        };
        self.route.zones.push(zone).ok();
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
