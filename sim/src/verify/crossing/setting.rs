//! What stays the same throughout the search of a route.

use railcan_control::crossing::{CrossingConfig, Layout};
use railcan_protocol::units::{Distance, Duration};
use railcan_site::{CrossingSpec, Direction, RouteSpec, Site};

use crate::verify::grid::{latest, soonest};

/// What to search.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// The grid of time.
    pub grid: Duration,
    /// How many trains come, at any times.
    pub trains: usize,
    /// Whether news may be as late as the link's time-out, and one fault may come, for any length
    /// of time.
    pub adverse: bool,
}

/// One route, with its times in ticks.
pub(super) struct SearchedRoute<'a> {
    /// The crossing's settings, with this route's track as its only one.
    pub config: CrossingConfig<'a>,
    pub bounds: Bounds,
    /// Whether a heartbeat relay cuts the outputs of the crossing's node when that dies or hangs.
    pub has_relay: bool,
    /// The track's number in the events.
    pub track: u8,
    pub direction: Direction,
    /// The least ticks from the first sensor to the signal or the island.
    pub approach_ticks: u16,
    /// The least ticks from there to the road.
    pub island_ticks: u16,
    /// The most ticks for the gate to rise.
    pub raise_ticks: u16,
    /// The most ticks for the gate to fall.
    pub lower_ticks: u16,
    /// The most ticks for a sensor's news to come.
    pub news_ticks: u16,
    /// The most ticks for a train to stop.
    pub stopping_ticks: u16,
}

impl<'a> SearchedRoute<'a> {
    pub fn new(
        site: &Site,
        crossing: &CrossingSpec,
        route: &RouteSpec,
        config: CrossingConfig<'a>,
        bounds: Bounds,
    ) -> Self {
        let grid = bounds.grid;
        let track = site.track_of(route);
        let ticks_to_road =
            |from: Distance| soonest((from - site.road_edge()) / site.top_speed(track), grid);
        let island_ticks = ticks_to_road(match route.signal {
            Some(signal) => -signal,
            None => track.island(route.direction),
        });
        let mut news_ticks = 0;
        if bounds.adverse {
            news_ticks = latest(site.timing.timeout + track.debounce, grid);
        }
        Self {
            config,
            bounds,
            has_relay: !site.nodes[crossing.node].omits.relay,
            track: route.track.number(),
            direction: route.direction,
            approach_ticks: ticks_to_road(track.approach(route.direction)) - island_ticks,
            island_ticks,
            raise_ticks: if config.road.gate {
                latest(config.road.raise_time, grid)
            } else {
                1
            },
            lower_ticks: latest(config.road.lower_time, grid),
            news_ticks,
            stopping_ticks: soonest(crossing.stopping_time, grid),
        }
    }

    pub fn layout(&self) -> Layout {
        self.config.tracks[0].layout
    }

    pub fn has_signal(&self) -> bool {
        self.config.tracks[0].signals[self.direction].is_some()
    }
}
