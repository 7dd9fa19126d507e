//! The level crossing.

use railcan_control::crossing::{RoadConfig, TrackConfig, TrackSlots};
use railcan_protocol::message::Policy;
use railcan_protocol::units::{Distance, Duration};

/// The level crossing.
#[derive(Clone, Debug)]
pub struct CrossingSpec {
    /// The position of its node in the site's list.
    pub node: usize,
    /// That of the node that senses waiting cars.
    pub cars: Option<usize>,
    /// The road's width along the track.
    pub road_width: Distance,
    /// The least time from the first light to a train on the road.
    pub warning: Duration,
    /// The least time from the gate being down to a train with no signal on the road.
    pub down_before: Duration,
    /// The timing of lights and gate.
    pub road: RoadConfig,
    /// The policy at the start.
    pub policy: Policy,
    /// The road stays open this long before a train at a signal is served.
    pub min_open: Duration,
    /// After this wait, whoever the policy does not favour gets a turn.
    pub max_wait: Duration,
    /// How long the gate is held for a train that may fail to stop at a halt.
    pub approach_locking: Duration,
    /// How long a train that no longer hears the crossing may go on using its go.
    pub go_lasts: Duration,
    /// The longest that a train runs on after its signal went back to halt.
    pub stopping_time: Duration,
    /// Where each of its tracks is found on the wire.
    pub slots: Vec<TrackSlots>,
    /// The longest that a train at walking pace takes to learn that it must stop, and to stop.
    pub(crate) walking_stop: Duration,
    pub(crate) tracks: Vec<TrackConfig>,
}

impl CrossingSpec {
    /// How long before a train with no signal reaches the road the warning must start.
    pub fn closing_time(&self) -> Duration {
        let gate_time = self.road.lower_delay + self.road.lower_time + self.down_before;
        self.warning.max(gate_time)
    }

    /// How far from its centre line the road ends.
    pub fn road_edge(&self) -> Distance {
        self.road_width / 2
    }
}
