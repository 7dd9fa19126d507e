//! A whole line: any number of crossings, and block signals, with places from any origin.

use railcan_control::track::TrackId;
use railcan_protocol::units::Distance;

use super::block::BlockSpec;
use crate::site::Site;

/// What a line has that a site of one crossing has not.
#[derive(Clone, Debug, Default)]
pub struct Line {
    /// Its crossings, in the file's order.
    pub crossings: Vec<LineCrossing>,
    /// Its block controllers.
    pub blocks: Vec<BlockSpec>,
}

/// One of a line's crossings.
#[derive(Clone, Debug)]
pub struct LineCrossing {
    /// Its name.
    pub name: String,
    /// The position of its node in the site's list.
    pub node: usize,
    /// The place of the road's centre line on each of its tracks.
    pub at: Distance,
    /// The line's tracks that it crosses, in the order of its own.
    pub tracks: Vec<TrackId>,
    /// The crossing as a site of its own, with its road at zero and only its own tracks, sensors
    /// and signals. So all that is written for one crossing serves each crossing of a line.
    ///
    /// It has the line's nodes and trains, in the same positions, but no beacons and no streams.
    pub site: Site,
}

impl LineCrossing {
    /// This crossing's own id for one of the line's tracks, if it crosses that.
    pub fn own_track(&self, track: TrackId) -> Option<TrackId> {
        let position = self.tracks.iter().position(|&crossed| crossed == track)?;
        TrackId::from_index(position)
    }

    /// The line's id for one of this crossing's own tracks.
    pub fn line_track(&self, own: TrackId) -> Option<TrackId> {
        self.tracks.get(own.index()).copied()
    }
}
