//! The lines of the story.

use railcan_protocol::units::Instant;
use railcan_protocol::words;

use crate::read::LogPlace;

words! {
    /// What a line of the story is about. All from `silent` on are faults.
    Cause {
        /// The railway at work.
        Service = "service",
        /// A train was braked, or its driver overrode.
        Intervention = "intervention",
        /// The capture lost frames, or its clock stepped. The railway did not.
        Capture = "capture",
        /// A node's control step came later than the site allows.
        Overrun = "overrun",
        /// A node is silent, and the log does not show why.
        Silent = "silent",
        /// A node's process ended and started again.
        Restart = "restart",
        /// A node's process stopped and went on.
        Hang = "hang",
        /// A node ran on, and its controller could not send.
        CannotSend = "cannot-send",
        /// A node ran on, and its frames did not get here.
        LinkCut = "link-cut",
        /// Some of a node's frames are missing.
        Lost = "lost",
        /// A node's frames came twice.
        Repeated = "repeated",
        /// A node's frames came out of order.
        Reordered = "reordered",
        /// A node's frames came later than the time-out.
        Delayed = "delayed",
        /// A node's frames came with bits changed.
        Corrupted = "corrupted",
        /// Something else sends with a node's identifiers.
        Forged = "forged",
        /// A node's old frames are being played again.
        Replayed = "replayed",
        /// Two boards run under one name.
        Twin = "twin",
        /// A node has another site file.
        OtherSite = "other-site",
        /// A node's clock runs fast or slow against the log's.
        Drift = "drift",
        /// Other traffic left no room on the bus.
        Flood = "flood",
        /// The whole bus failed, or a controller reported errors.
        Bus = "bus",
        /// A track sensor misbehaved.
        Sensor = "sensor",
        /// The gate or the lights misbehaved.
        Gate = "gate",
        /// A train's wheel pulses made no sense.
        Odometer = "odometer",
        /// A beacon was missed, unknown or out of place.
        Beacon = "beacon",
        /// A train's doors were obstructed or forced.
        Doors = "doors",
        /// A train's map of beacons and restrictions is outdated.
        Map = "map",
        /// A safety property or a timing window was broken.
        Violation = "violation",
    }
}

impl Cause {
    /// Whether this is something wrong with the railway.
    pub fn is_fault(self) -> bool {
        self >= Self::Silent
    }
}

/// A time in the log, and the place of the frame that bears it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    /// The time by the log's clock.
    pub time: Instant,
    /// Where the frame stands.
    pub place: LogPlace,
}

/// One line of the story.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    /// When and where it begins.
    pub at: Moment,
    /// What it is about.
    pub cause: Cause,
    /// The position in the site's list of the node concerned.
    pub node: Option<usize>,
    /// What happened.
    pub text: String,
    /// How often, for a fault that keeps showing.
    pub count: u64,
}

impl Item {
    pub(super) fn once(at: Moment, cause: Cause, node: Option<usize>, text: String) -> Self {
        Self {
            at,
            cause,
            node,
            text,
            count: 1,
        }
    }
}
