//! A track, and where its sensors and signals stand. The road's centre line is at zero.

use railcan_control::crossing::Vanishing;
use railcan_control::sensor::TrackSensorConfig;
use railcan_control::track::{Detection, Direction, PerDirection, PerPlace, TrackId};
use railcan_protocol::units::{Distance, Duration, Ratio, Speed};
use railcan_protocol::words;

words! {
    /// The directions that a track or a beacon serves.
    Ways {
        /// Towards higher places.
        Up = "up",
        /// Towards lower places.
        Down = "down",
        /// Either way.
        Both = "both",
    }
}

impl Ways {
    /// The one or two directions, up first.
    pub fn directions(self) -> &'static [Direction] {
        match self {
            Self::Up => &[Direction::Up],
            Self::Down => &[Direction::Down],
            Self::Both => &Direction::BOTH,
        }
    }

    /// Whether `direction` is among them.
    pub fn includes(self, direction: Direction) -> bool {
        self.directions().contains(&direction)
    }
}

/// A track.
#[derive(Clone, Debug)]
pub struct TrackSpec {
    /// Which of the site's tracks it is.
    pub id: TrackId,
    /// Its name.
    pub name: String,
    /// Which way its trains run.
    pub ways: Ways,
    /// Its line speed.
    pub speed: Speed,
    /// Its lowest place.
    pub from: Distance,
    /// Its highest place.
    pub to: Distance,
    /// How it rises in the up direction.
    pub gradient: Ratio,
    /// Whether its trains count as fast for the policy.
    pub fast: bool,
    /// Whether a train holds the gate down until it has left the far approach.
    pub hold_until_clear: bool,
    /// Whether a train holds the gate down even before a signal at halt.
    pub close_at_halt: bool,
    /// What to make of a train that vanishes from one of its track circuits.
    pub vanishing: Vanishing,
    /// How far the ends of its vehicles lie beyond their outermost axles.
    pub overhang: Distance,
    /// How its trains are detected.
    pub detection: Detection,
    /// A level at one of its sensors must last this long to count. It is zero with no sensors.
    pub debounce: Duration,
    /// One of its sensors must be clear this long to say so. It is zero with no sensors.
    pub hold: Duration,
    /// A sensor that is active for longer is stuck.
    pub stuck_after: Duration,
    /// Its sensors.
    pub sensors: PerPlace<Option<SensorSpec>>,
    /// The place of the signal that the trains of each direction meet.
    pub signals: PerDirection<Option<Distance>>,
}

/// An axle counter, point sensor or track circuit.
#[derive(Clone, Debug)]
pub struct SensorSpec {
    /// Its name.
    pub name: String,
    /// The position of its node in the site's list.
    pub node: usize,
    /// Where it starts.
    pub from: Distance,
    /// Where it ends; only a track circuit has length.
    pub to: Distance,
    /// Its settings.
    pub config: TrackSensorConfig,
}

impl SensorSpec {
    /// How far before the road's centre line a train reaches it. It is negative beyond the road.
    pub fn reached_before_road(&self, direction: Direction) -> Distance {
        match direction {
            Direction::Up => -self.from,
            Direction::Down => self.to,
        }
    }
}

impl TrackSpec {
    /// The sensors that it has, in the order in which an up train meets them.
    pub fn all_sensors(&self) -> impl DoubleEndedIterator<Item = &SensorSpec> + Clone {
        self.sensors.values().flatten()
    }

    /// Whether it has a signal for either direction.
    pub fn has_signals(&self) -> bool {
        self.signals.values().any(Option::is_some)
    }

    /// How far before the road's centre line a train is first detected.
    pub fn approach(&self, direction: Direction) -> Distance {
        furthest(self.all_sensors(), direction)
    }

    /// How far before the road's centre line a train enters the island.
    pub fn island(&self, direction: Direction) -> Distance {
        let inner = self.sensors.low_inner.iter();
        furthest(inner.chain(&self.sensors.high_inner), direction)
    }

    /// Whether it has track circuits with no second input.
    pub fn has_lone_circuits(&self) -> bool {
        self.detection == Detection::TrackCircuits && self.vanishing != Vanishing::Believed
    }

    /// How long a slow train takes over an approach. It is taken to run at half the line speed.
    pub fn transit(&self) -> Duration {
        self.approach(Direction::Up)
            .max(self.approach(Direction::Down))
            * 2
            / self.speed
    }

    /// The longest debounce that still lets a wheel be seen at line speed.
    pub(crate) fn longest_debounce(&self) -> Duration {
        match self.detection {
            Detection::AxleCounters => Distance::mm(50) / self.speed,
            Detection::PointSensors => Distance::mm(200) / self.speed,
            Detection::TrackCircuits => Duration::secs(1),
        }
    }
}

fn furthest<'a>(sensors: impl Iterator<Item = &'a SensorSpec>, direction: Direction) -> Distance {
    let distances = sensors.map(|sensor| sensor.reached_before_road(direction));
    distances.max().unwrap_or_default()
}
