//! What the crossing needs to know from the site file.

use railcan_protocol::link::NodeSet;
use railcan_protocol::message::Policy;
use railcan_protocol::units::{Distance, Duration};

use super::conditions::ConditionSet;
use crate::track::{Detection, PerDirection, PerPlace, Place, Section, SensorId, TrackId};

/// The crossing's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CrossingConfig<'a> {
    /// Its tracks.
    pub tracks: &'a [TrackConfig],
    /// Where each of them is found on the wire.
    pub slots: &'a [TrackSlots],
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
    /// How long the gate is held for a train that may fail to stop at a halt.
    pub approach_locking: Duration,
    /// How long a train that no longer hears the crossing may go on using its go.
    pub go_lasts: Duration,
    /// The least time from the first light to a train on the road.
    pub warning: Duration,
    /// The id of each KLV node, whose train may ask for the road.
    pub supervisors: NodeSet,
    /// The longest that a train at walking pace takes to learn that it must stop, and to stop.
    pub walking_stop: Duration,
}

/// Where one track is found on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TrackSlots {
    /// The slots of its sensors.
    pub sensors: PerPlace<u8>,
    /// The slot of its own report.
    pub report: u8,
    /// Where a train's request is meant for this road. With none, every request is.
    pub vicinity: Option<RoadVicinity>,
}

impl TrackSlots {
    /// Those of a track on a site of one crossing.
    pub fn of_only_crossing(track: TrackId) -> Self {
        Self {
            sensors: PerPlace::from_fn(|place| SensorId { track, place }.slot()),
            report: track.slot(),
            vicinity: None,
        }
    }
}

/// The places on a line from which a train asks for one road.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RoadVicinity {
    /// The track, as trains number it.
    pub track: TrackId,
    /// The road's place on it.
    pub at: Distance,
    /// How far from there a train's head may be when it asks.
    pub reach: Distance,
    /// The track's length, if it is a loop.
    pub lap: Option<Distance>,
}

/// One track's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TrackConfig {
    /// Its sensors.
    pub layout: Layout,
    /// For each signal that it has, how long the road must be warned before that shows go.
    pub signals: PerDirection<Option<Duration>>,
    /// The inputs that each signal needs.
    pub conditions: PerDirection<ConditionSet>,
    /// Whether its trains go before cars under [`Policy::FastTrainsThenCars`].
    pub fast: bool,
    /// Whether a train holds the gate until it has left the far approach, in case it comes back.
    pub hold_until_clear: bool,
    /// Whether a train holds the gate even before a signal at halt, in case it does not stop.
    pub close_at_halt: bool,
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
    /// How long a point sensor or circuit must be clear to say so.
    pub hold: Duration,
    /// What to make of a train that vanishes from a track circuit.
    pub vanishing: Vanishing,
    /// Trains cannot leave its line, so some stand on that whenever the power comes on.
    pub is_closed: bool,
}

/// What to make of a track circuit that clears although its train was not seen to go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Vanishing {
    /// The train may have lost contact with the rails, so the road stays closed (rule 4).
    NeedsReset,
    /// Each circuit has a second input that agrees, so the train has gone.
    Believed,
    /// The site has chosen to open the road after `transit`, which is unsafe for a slow train.
    FreesAfterTransit,
}

impl Layout {
    /// Whether a section has a counter at each end.
    pub(super) fn counts(&self, section: Section) -> bool {
        self.has_sensor[section.low_end()] && self.has_sensor[section.high_end()]
    }

    /// The least count that can be a train. Every vehicle has two axles, so one alone is a
    /// miscount.
    pub(super) fn least_train(&self) -> u16 {
        match self.detection {
            Detection::AxleCounters => 2,
            Detection::PointSensors | Detection::TrackCircuits => 1,
        }
    }

    /// Whether trains run both ways over sensors that see no direction. Only a model's may.
    pub fn has_two_way_beams(&self) -> bool {
        self.detection == Detection::PointSensors && self.has_traffic.up && self.has_traffic.down
    }

    /// Whether trains enter the island at this place.
    pub(super) fn leads_onto_island(&self, place: Place) -> bool {
        let side = place.side();
        place == side.inner() && self.has_traffic[side.inbound()]
    }
}

/// The road side's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RoadConfig {
    /// Whether there is a gate. With none, the lights' proving input stands for the down switch.
    pub gate: bool,
    /// Whether no input proves the road closed, so that it is taken to be by its times. Only a
    /// model may be so.
    pub is_timed: bool,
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
