//! The operating rules that a site file implies, and that no equipment on the site enforces.

use railcan_protocol::words;
use railcan_safety::Cause;
use railcan_site::{BeaconKind, Site, TrackSpec, Ways};

words! {
    /// A rule that follows from what the site file says runs on a track.
    OperatingRule {
        /// No train without supervision may move against the direction of a one-way track.
        KeepDirection = "keep-direction",
        /// Only the supervised trains that the site file lists may run on the track.
        SupervisedTrainsOnly = "supervised-trains-only",
    }
}

impl OperatingRule {
    /// The rule, if the site file implies it for this track.
    pub(super) fn on(self, site: &Site, track: &TrackSpec) -> Option<Self> {
        let is_implied = match self {
            Self::KeepDirection => track.ways != Ways::Both,
            Self::SupervisedTrainsOnly => !site.trains.is_empty() && has_signal_tag(site, track),
        };
        is_implied.then_some(self)
    }

    /// The cause that the judge names when breaking this rule does harm.
    pub(super) fn cause(self) -> Cause {
        match self {
            Self::KeepDirection => Cause::WrongWay,
            Self::SupervisedTrainsOnly => Cause::HaltIgnored,
        }
    }
}

fn has_signal_tag(site: &Site, track: &TrackSpec) -> bool {
    let mut beacons = site.beacons.iter();
    beacons.any(|beacon| beacon.kind == BeaconKind::Signal && beacon.tag.track == track.id)
}
