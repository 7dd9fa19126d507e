//! A track, and where its sensors and signals stand. On a site of one crossing, the road's centre
//! line is at zero.

use std::ops::RangeInclusive;

use railcan_control::crossing::Vanishing;
use railcan_control::sensor::TrackSensorConfig;
use railcan_control::track::{
    Detection, Direction, PerDirection, PerPlace, PerSide, Side, TrackId,
};
use railcan_protocol::units::{Distance, Duration, Ratio, Speed};
use railcan_protocol::words;

use crate::file::Scale;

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

/// What lies at a track's ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TrackEnds {
    /// Each is a buffer stop, or leads on to track that the site file does not describe.
    Apart {
        /// Which of them are buffer stops.
        has_buffer: PerSide<bool>,
    },
    /// They are one place, and the track is a loop.
    Joined,
}

/// A speed restriction that has no beacons.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RestrictionSpec {
    /// Its lowest place.
    pub from: Distance,
    /// Its highest place. On a loop that may lie beyond the track's end, in the next lap.
    pub to: Distance,
    /// Its limit.
    pub speed: Speed,
    /// The trains that it holds for.
    pub ways: Ways,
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
    /// What lies at those two places.
    pub ends: TrackEnds,
    /// It has no open end, over which a train could come on or leave. A crossing's own part of such
    /// a track is closed too.
    pub is_closed: bool,
    /// How it rises in the up direction.
    pub gradient: Ratio,
    /// It rises in some places and falls in others, by up to that much.
    pub rises_and_falls: bool,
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
    /// The scale of its vehicles, if they are models.
    pub scale: Option<Scale>,
    /// How its trains are detected.
    pub detection: Detection,
    /// A level at one of its sensors must last this long to count. It is zero with no sensors.
    pub debounce: Duration,
    /// One of its sensors must be clear this long to say so. It is zero with no sensors.
    pub hold: Duration,
    /// A sensor that is active for longer is stuck.
    pub stuck_after: Duration,
    /// On a line, its sensors in order of place.
    pub line_sensors: Vec<SensorSpec>,
    /// On a line, its restrictions that have no beacons.
    pub restrictions: Vec<RestrictionSpec>,
    /// On a site of one crossing, its sensors.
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
        self.sensors.values().flatten().chain(&self.line_sensors)
    }

    /// Its length, if it is a loop.
    pub fn lap(&self) -> Option<Distance> {
        (self.ends == TrackEnds::Joined).then(|| self.to - self.from)
    }

    /// Whether it ends in a buffer stop on this side.
    pub fn has_buffer(&self, side: Side) -> bool {
        matches!(self.ends, TrackEnds::Apart { has_buffer } if has_buffer[side])
    }

    /// The worst gradient that a train meets which moves this way; negative downhill.
    pub(crate) fn worst_gradient(&self, direction: Direction) -> Ratio {
        match direction {
            _ if self.rises_and_falls => -self.gradient.abs(),
            Direction::Up => self.gradient,
            Direction::Down => -self.gradient,
        }
    }

    /// The places on it. A loop's highest is its lowest, and is written as that.
    pub(crate) fn places(&self) -> RangeInclusive<Distance> {
        match self.ends {
            TrackEnds::Apart { .. } => self.from..=self.to,
            TrackEnds::Joined => self.from..=self.to - Distance::mm(1),
        }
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

    /// Whether its trains run both ways over sensors that see no direction.
    pub fn has_two_way_beams(&self) -> bool {
        self.detection == Detection::PointSensors && self.ways == Ways::Both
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

    /// The next whole metre above a distance, or for a model the next centimetre.
    pub(crate) fn round_figure(&self, distance: Distance) -> Distance {
        let step = match self.scale {
            Some(_) => Distance::mm(10),
            None => Distance::metres(1),
        };
        step * (distance.as_mm() / step.as_mm() + 1)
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
