//! Random trains.

use std::ops::Range;

use fastrand::Rng;
use railcan_protocol::units::{Duration, Instant, Ratio};
use railcan_site::{Direction, Site, TrackSpec};

use super::chance::{factor, one_in};
use super::{antics, line_antics};
use crate::plant::measures::usual_length;
use crate::scenario::{DrivingStyle, Move, Traffic, TrainPlan};

/// The time before a track's first train, in headways.
const FIRST_GAP: Range<f64> = 0.0..0.5;
/// The time between two trains, in headways.
const USUAL_GAP: Range<f64> = 0.5..2.0;
/// The time before a train that follows closely, in headways.
const CLOSE_GAP: Range<f64> = 0.02..0.5;
/// One train in this many has another close behind it.
const FOLLOWED_ONE_IN: u8 = 4;
/// One train in this many carries nodes, where the site allows that.
const SUPERVISED_ONE_IN: u8 = 4;
/// A train's length, in lengths of a typical one.
const LENGTH: Range<f64> = 0.3..2.0;
/// A train's speed as a share of its top speed. It is cut off at 1, so that many run flat out.
const SPEED: Range<f64> = 0.7..1.2;
/// How long a train that opens its doors keeps them open.
const BOARDING_TIME: Duration = Duration::secs(2);
/// What a site with no crossing adds to the headway, in place of the road's open time.
const PAUSE_WITH_NO_ROAD: Duration = Duration::secs(60);

pub(super) struct TrainDraw<'a> {
    site: &'a Site,
    traffic: Traffic,
    to_come: u32,
    /// When each track's next train is due.
    due: Vec<Instant>,
}

impl<'a> TrainDraw<'a> {
    pub fn new(site: &'a Site, traffic: Traffic, start: Instant, random: &mut Rng) -> Self {
        let mut due = Vec::new();
        for track in &site.tracks {
            due.push(start + headway(site, track, traffic) * factor(random, FIRST_GAP));
        }
        Self {
            site,
            traffic,
            to_come: traffic.trains,
            due,
        }
    }

    pub fn has_more(&self) -> bool {
        self.to_come > 0
    }

    pub fn draw(&mut self, now: Instant, track: &TrackSpec, random: &mut Rng) -> Option<TrainPlan> {
        if !self.has_more() || now < self.due[track.id.index()] {
            return None;
        }
        let gaps = if one_in(random, FOLLOWED_ONE_IN) {
            CLOSE_GAP
        } else {
            USUAL_GAP
        };
        let gap = headway(self.site, track, self.traffic) * factor(random, gaps);
        self.due[track.id.index()] = now + gap;
        self.to_come -= 1;
        self.draw_plan(track, random)
    }

    fn draw_plan(&self, track: &TrackSpec, random: &mut Rng) -> Option<TrainPlan> {
        let mut plan = TrainPlan {
            track: track.id,
            unit: self.draw_unit(track, random),
            ..TrainPlan::default()
        };
        let mut top_speed = track.speed;
        if let Some(unit) = plan.unit {
            let spec = &self.site.trains[unit];
            top_speed = top_speed.min(spec.max_speed);
            if spec.doors.is_some() && random.bool() {
                plan.moves.push(Move::Doors(BOARDING_TIME));
            }
            if self.traffic.reckless {
                plan.style = DrivingStyle::Reckless;
            }
        }
        plan.direction = random.choice(ways_in(track))?;
        if plan.unit.is_none() {
            plan.length = Some(usual_length(track) * factor(random, LENGTH));
        }
        plan.speed = Some(top_speed * factor(random, SPEED).min(Ratio::percent(100)));
        if self.traffic.faults && self.site.line.is_some() {
            line_antics::add_antic(self.site, track, &mut plan, random);
        } else if self.traffic.faults {
            antics::add_antic(self.site, track, &mut plan, random);
        }
        Some(plan)
    }

    /// Draws whether the train is one of the site's own, and which. Those need beacons.
    fn draw_unit(&self, track: &TrackSpec, random: &mut Rng) -> Option<usize> {
        let mut beacons = self.site.beacons.iter();
        if self.site.trains.is_empty() || !beacons.any(|beacon| beacon.tag.track == track.id) {
            return None;
        }
        // Where the file lists trains for block signals to keep apart, it is those that run.
        let has_blocks = self
            .site
            .blocks()
            .iter()
            .any(|block| block.track == track.id);
        let is_own = has_blocks || track.is_closed;
        if is_own
            || self.traffic.reckless
            || self.traffic.supervised
            || one_in(random, SUPERVISED_ONE_IN)
        {
            Some(self.next_unit(random))
        } else {
            None
        }
    }

    /// On a line the site's trains take turns, so that one need not wait for itself.
    fn next_unit(&self, random: &mut Rng) -> usize {
        let units = self.site.trains.len();
        if self.site.line.is_some() {
            self.to_come as usize % units
        } else {
            random.usize(..units)
        }
    }
}

/// The mean time between a track's trains. By default the road is closed for about half the time.
fn headway(site: &Site, track: &TrackSpec, traffic: Traffic) -> Duration {
    if let Some(given) = traffic.headway {
        return given;
    }
    if track.is_closed {
        return Duration::ZERO;
    }
    if let Some(crossing) = site.line_crossings().first()
        && let Some(own) = crossing.own_track(track.id)
    {
        return headway(&crossing.site, &crossing.site.tracks[own.index()], traffic);
    }
    let approach = track.approach(track.ways.directions()[0]);
    let run = (approach + usual_length(track) * 2) / track.speed;
    let opening = match &site.crossing {
        Some(crossing) => crossing.road.raise_time + crossing.min_open,
        None => PAUSE_WITH_NO_ROAD,
    };
    (run + opening) * site.tracks.len() as i64 * 3 / 2
}

/// The directions in which a train can set off. None comes on over a buffer stop, if there is
/// another way.
fn ways_in(track: &TrackSpec) -> Vec<Direction> {
    let mut ways = track.ways.directions().to_vec();
    if ways.iter().any(|way| !track.has_buffer(way.entry())) {
        ways.retain(|way| !track.has_buffer(way.entry()));
    }
    ways
}
