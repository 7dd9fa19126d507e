//! The places at which a train may stop. Each is the place of its head on its route.

use railcan_protocol::units::Distance;
use railcan_site::{RouteSpec, Site};

/// A train that stands short of its signal is at most this far from it.
const FURTHEST_FROM_SIGNAL: Distance = Distance::metres(60);
/// On a short approach it is this share of the way back from the signal.
const SHARES_OF_APPROACH: i64 = 4;

/// A place, and the words for it.
#[derive(Clone, Copy, Debug)]
pub(super) struct StoppingPlace {
    pub head: Distance,
    pub words: &'static str,
}

/// The landmarks of one route, for a train of one length.
#[derive(Clone, Copy, Debug)]
pub(super) struct Landmarks {
    has_crossing: bool,
    /// No train starts further on than this.
    start: Distance,
    end: Distance,
    pub first_sensor: Distance,
    signal: Option<Distance>,
    island_start: Distance,
    pub island_end: Distance,
    last_sensor: Distance,
    road_edge: Distance,
    length: Distance,
    /// The room by which a train is clear of something.
    room: Distance,
}

impl Landmarks {
    pub fn of(site: &Site, route: &RouteSpec, length: Distance) -> Self {
        let track = site.track_of(route);
        let back = route.direction.opposite();
        let first_sensor = -track.approach(route.direction);
        let tags = site.beacons.iter().map(|beacon| beacon.tag);
        let own_tags = tags.filter(|tag| tag.track == route.track);
        let places = own_tags.map(|tag| route.along(tag.at));
        Self {
            has_crossing: site.crossing.is_some(),
            start: places.fold(first_sensor, Distance::min).max(route.start),
            end: route.end,
            first_sensor,
            signal: route.signal,
            island_start: -track.island(route.direction),
            island_end: track.island(back),
            last_sensor: track.approach(back),
            road_edge: site.road_edge(),
            length,
            room: track.overhang,
        }
    }

    /// Short of the signal or, with none, of the road.
    pub fn short_of_signal(&self) -> Distance {
        if !self.has_crossing {
            return midway(self.start, self.end);
        }
        let signal = self.signal.unwrap_or(-self.road_edge);
        let share = (signal - self.first_sensor) / SHARES_OF_APPROACH;
        signal - share.min(FURTHEST_FROM_SIGNAL)
    }

    /// Past the signal, and if there is room not yet in the island.
    pub fn past_signal(&self) -> Option<Distance> {
        let signal = self.signal?;
        let next = if self.island_start > signal {
            self.island_start
        } else {
            -self.road_edge
        };
        Some(midway(signal, next))
    }

    /// With its middle on the road.
    pub fn astride_road(&self) -> Distance {
        (self.length / 2).min(self.end)
    }

    /// Just short of the road.
    pub fn short_of_road(&self) -> Distance {
        -self.road_edge - self.room
    }

    /// With its tail out of the island.
    pub fn beyond_island(&self) -> Distance {
        (self.island_end + self.length + self.room).min(self.end)
    }

    /// Outside the first sensor.
    pub fn outside(&self) -> Distance {
        self.first_sensor - self.room
    }

    /// Every place that is worth a stop, in the order in which a train comes to them.
    pub fn stopping_places(&self) -> Vec<StoppingPlace> {
        let mut places = Vec::new();
        let mut add = |head: Distance, words| {
            if self.start < head && head <= self.end {
                places.push(StoppingPlace { head, words });
            }
        };
        if !self.has_crossing {
            add(self.short_of_signal(), "halfway along the track");
            return places;
        }
        add(self.first_sensor + self.length / 2, "over the first sensor");
        add(self.first_sensor / 2, "halfway along the approach");
        add(self.short_of_signal(), "late in the approach");
        if let Some(head) = self.past_signal() {
            add(head, "just past the signal");
        }
        add(self.short_of_road(), "just short of the road");
        add(self.road_edge, "with its head on the road");
        let off_road = self.road_edge + self.length + self.room;
        add(off_road, "just beyond the road");
        add(self.beyond_island(), "just beyond the island");
        if self.last_sensor > self.island_end {
            let in_far_approach = midway(self.beyond_island(), self.last_sensor);
            add(in_far_approach, "in the far approach");
            let outside = self.last_sensor + self.length + self.room;
            add(outside, "beyond the last sensor");
        }
        places.sort_by_key(|place| place.head);
        places
    }
}

fn midway(one: Distance, other: Distance) -> Distance {
    (one + other) / 2
}
