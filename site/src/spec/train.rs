//! A train that carries nodes, and the site's rules for supervising it.

use railcan_control::klv::Performance;
use railcan_control::klv::model::Limits;
use railcan_control::sensor::OdometerConfig;
use railcan_protocol::units::{Distance, Duration, Ratio, Speed};
use railcan_protocol::words;

words! {
    /// A kind of brake, which with the train's length gives its build-up time.
    BrakeKind {
        /// 2 s.
        ElectroPneumatic = "electro-pneumatic",
        /// 2 s, and 0.00002 s for the square of each metre.
        Air = "air",
        /// 12 s, and 1 s for each 200 m.
        Freight = "freight",
    }
}

impl BrakeKind {
    /// The time from the command until the brake of a train this long bites.
    pub fn build_up(self, length: Distance) -> Duration {
        let metres = length.as_metres();
        match self {
            Self::ElectroPneumatic => Duration::secs(2),
            Self::Air => Duration::secs(2) + Duration::micros(20) * metres * metres,
            Self::Freight => Duration::secs(12) + Duration::millis(5) * metres,
        }
    }
}

/// A site's rules for speed supervision.
#[derive(Clone, Copy, Debug, Default)]
pub struct Supervision {
    /// The margins and the fallback speed. Each train has its own maximum.
    pub limits: Limits,
    /// The limit with no known position, on override and in reverse.
    pub walking_pace: Speed,
    /// The alarm curve lies this far ahead of the brake curve.
    pub alarm_lead: Duration,
    /// How far from its place a tag may be read.
    pub beacon_accuracy: Distance,
    /// How far a train may move against its reverser.
    pub roll_away: Distance,
    /// How long all lamps are lit at the start.
    pub lamp_test: Duration,
    /// Whether the first move after a train is switched on tests its wheel.
    pub wheel_test: bool,
}

/// A train that carries nodes.
#[derive(Clone, Debug)]
pub struct TrainSpec {
    /// Its name.
    pub name: String,
    /// Its length.
    pub length: Distance,
    /// Its own limit.
    pub max_speed: Speed,
    /// Its traction and brake.
    pub performance: Performance,
    /// Its odometer.
    pub odometer: OdometerConfig,
    /// Its pulse to the nearest millimetre. It is used for the site's digest and nothing else.
    pub(crate) pulse_in_digest: Distance,
    /// That odometer's error bound.
    pub odometer_error: Ratio,
    /// Whether it has a tag reader at its tail.
    pub tail_reader: bool,
    /// The position of its sensor node in the site's list.
    pub sensor: usize,
    /// That of its KLV node.
    pub klv: usize,
    /// That of its door node.
    pub doors: Option<usize>,
}
