//! What stays the same throughout the search of a track.

use railcan_control::crossing::TrackConfig;
use railcan_protocol::units::Duration;
use railcan_site::{CrossingSpec, Detection, Direction, PerDirection, Site, TrackSpec};

use super::failure::Failure;
use super::freedoms::Freedoms;
use super::line::Line;
use super::plan::TrackSearch;
use super::train::Axles;

pub(super) struct SearchedTrack<'a> {
    pub site: &'a Site,
    pub crossing: &'a CrossingSpec,
    pub spec: &'a TrackSpec,
    pub config: TrackConfig,
    pub line: Line,
    pub freedoms: Freedoms,
    pub failures: &'a [Failure],
    /// Whether the road can be closed and warned while a train runs to it from the first sensor.
    pub has_time_to_close: PerDirection<bool>,
}

impl<'a> SearchedTrack<'a> {
    pub fn new(
        site: &'a Site,
        crossing: &'a CrossingSpec,
        spec: &'a TrackSpec,
        search: &'a TrackSearch,
    ) -> Self {
        let mut config = site.crossing_config(crossing).tracks[spec.id.index()];
        // News comes at once here. The search of a route tries news that is late.
        config.layout.skew = Duration::ZERO;
        // A signal can only add to the hold on the gate. So where the road closes for every train,
        // and every train may pass a halt, a track that is safe with no signals is safe with them.
        if spec.close_at_halt && search.freedoms.passing_halts {
            config.signals = PerDirection::default();
        }
        Self {
            site,
            crossing,
            spec,
            config,
            line: Line::of(&config),
            freedoms: search.freedoms,
            failures: &search.failures,
            has_time_to_close: PerDirection::from_fn(|way| {
                has_time_to_close(site, crossing, spec, way)
            }),
        }
    }

    /// A circuit sees only a train's two ends, so one kind stands for all there.
    pub fn kinds_of_train(&self) -> &'static [Axles] {
        match self.spec.detection {
            Detection::TrackCircuits => &[Axles::Four],
            Detection::AxleCounters | Detection::PointSensors => &[Axles::Two, Axles::Four],
        }
    }

    pub fn has_signals(&self) -> bool {
        self.config.signals.values().any(Option::is_some)
    }

    pub fn has_signal(&self, direction: Direction) -> bool {
        self.config.signals[direction].is_some()
    }
}

/// Whether the road can be closed and warned while a train runs to it from the first sensor.
pub(in crate::verify) fn has_time_to_close(
    site: &Site,
    crossing: &CrossingSpec,
    track: &TrackSpec,
    direction: Direction,
) -> bool {
    let run = (track.approach(direction) - crossing.road_edge()) / site.top_speed(track);
    run >= crossing.closing_time()
}
