//! Whether a train that stands on a line explains the axles that a crossing has counted in.

use railcan_protocol::message::Position;
use railcan_protocol::units::Distance;
use railcan_site::{LineCrossing, Site, TrackSpec};

/// A train that was last seen at rest, and knew its place.
#[derive(Clone, Copy)]
pub(super) struct StandingTrain {
    pub head: Position,
    pub length: Distance,
}

impl StandingTrain {
    /// Whether any of it lies among the sensors of one of a crossing's own tracks.
    pub fn is_among_sensors(self, line: &Site, crossing: &LineCrossing, own: &TrackSpec) -> bool {
        let Some(track) = crossing.line_track(own.id).and_then(|id| line.track(id)) else {
            return false;
        };
        let lowest = own.all_sensors().map(|sensor| sensor.from).min();
        let highest = own.all_sensors().map(|sensor| sensor.to).max();
        let (Some(lowest), Some(highest)) = (lowest, highest) else {
            return false;
        };
        let mut low_end = self.head.at - crossing.at;
        if !self.head.down {
            low_end = low_end - self.length;
        }
        // On a loop the train's place and the road's may lie on either side of the origin.
        let lap = track.lap().unwrap_or_default();
        let is_among = |low_end: Distance| low_end <= highest && lowest <= low_end + self.length;
        track.id.slot() == self.head.track
            && [low_end - lap, low_end, low_end + lap]
                .into_iter()
                .any(is_among)
    }
}
