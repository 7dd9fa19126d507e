//! What the crossing needs to know from the site file.

use railcan_protocol::message::Policy;
use railcan_protocol::units::Duration;

use crate::track::{Detection, PerDirection, PerPlace, Section};

/// The crossing's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CrossingConfig<'a> {
    /// Its tracks.
    pub tracks: &'a [TrackConfig],
    /// Its road side.
    pub road: RoadConfig,
    /// The id of the node that senses waiting cars.
    pub cars: Option<u8>,
    /// The policy at the start.
    pub policy: Policy,
    /// The road stays open this long before a train at a signal is served.
    pub min_open: Duration,
    /// After this wait, whoever the policy does not favour gets a turn.
    pub max_wait: Duration,
    /// How long a signal that went back to halt holds the gate down.
    pub approach_locking: Duration,
}

/// One track's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TrackConfig {
    /// Its sensors.
    pub layout: Layout,
    /// For each signal that it has, how long the road must be warned before that shows go.
    pub signals: PerDirection<Option<Duration>>,
    /// Whether its trains go before cars under [`Policy::FastTrainsThenCars`].
    pub fast: bool,
    /// Whether a train holds the gate until it has left the far approach, in case it comes back.
    pub hold_until_clear: bool,
}

/// A track's sensors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layout {
    /// Their kind.
    pub detection: Detection,
    /// The places that have one.
    pub has_sensor: PerPlace<bool>,
    /// The directions in which trains run.
    pub has_traffic: PerDirection<bool>,
    /// A sensor that is active for longer is stuck, and a train that takes longer to leave has
    /// stopped.
    pub stuck_after: Duration,
    /// How long a slow train takes over an approach.
    pub transit: Duration,
    /// How much older one sensor's news can be than another's.
    pub skew: Duration,
}

impl Layout {
    /// Whether a section has a counter at each end.
    pub(super) fn counts(&self, section: Section) -> bool {
        self.has_sensor[section.low_end()] && self.has_sensor[section.high_end()]
    }
}

/// The road side's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RoadConfig {
    /// Whether there is a gate. With none, the lights' proving input stands for the down switch.
    pub gate: bool,
    /// How long amber shows.
    pub amber: Duration,
    /// From the start of the warning to `lower`.
    pub lower_delay: Duration,
    /// The longest from `lower` to `down`.
    pub lower_time: Duration,
    /// From the last `leave` to `raise`.
    pub raise_delay: Duration,
    /// The longest from `raise` to `up`.
    pub raise_time: Duration,
    /// A longer closure is an alarm.
    pub max_closed: Duration,
}
