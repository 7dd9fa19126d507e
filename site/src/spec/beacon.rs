//! A beacon: a tag on the track, and what it means.

use railcan_control::klv::Tag;
use railcan_protocol::units::Speed;
use railcan_protocol::words;

use super::track::Ways;

words! {
    /// What a beacon means.
    BeaconKind {
        /// It only fixes the position.
        Position = "position",
        /// It announces a restriction.
        Announce = "TIV_D",
        /// It starts the oldest announced restriction.
        Start = "TIV_E",
        /// It cancels all announcements.
        Cancel = "TIV_A",
        /// It ends a run of restrictions.
        End = "FLTV",
        /// It names the signal ahead.
        Signal = "signal",
    }
}

/// A beacon.
#[derive(Clone, Copy, Debug)]
pub struct BeaconSpec {
    /// Its tag's number and place.
    pub tag: Tag,
    /// What it means.
    pub kind: BeaconKind,
    /// The speed that it announces; zero if it announces none.
    pub speed: Speed,
    /// The trains that it is meant for.
    pub ways: Ways,
}
