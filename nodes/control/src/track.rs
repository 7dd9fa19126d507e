//! The words for a track's parts. Distances grow in the up direction, and the road is at zero.
//!
//! ```text
//!  Side               Low               |               High
//!  Place    LowOuter       LowInner    road   HighInner       HighOuter
//!  up -->      |--------------|---------#---------|--------------|      <-- down
//!  Section       LowApproach          Island        HighApproach
//! ```

use core::ops::{Index, IndexMut};

use railcan_protocol::message::Crossing;
use railcan_protocol::units::Distance;
use railcan_protocol::words;

words! {
    /// The way that one train runs.
    Direction {
        /// Towards higher places.
        Up = "up",
        /// Towards lower places.
        Down = "down",
    }
}

impl Direction {
    /// Up, and then down.
    pub const BOTH: [Self; 2] = [Self::Up, Self::Down];

    /// The other direction.
    pub const fn opposite(self) -> Self {
        match self {
            Self::Up => Self::Down,
            Self::Down => Self::Up,
        }
    }

    /// The side from which a train in this direction comes to the road.
    pub const fn entry(self) -> Side {
        match self {
            Self::Up => Side::Low,
            Self::Down => Side::High,
        }
    }

    /// The side on which it leaves.
    pub const fn exit(self) -> Side {
        self.opposite().entry()
    }

    /// Turns a distance along the track into one that grows in this direction, or back.
    pub fn along(self, at: Distance) -> Distance {
        match self {
            Self::Up => at,
            Self::Down => -at,
        }
    }

    /// The direction that a message's `down` flag stands for.
    pub const fn from_down_flag(down: bool) -> Self {
        if down { Self::Down } else { Self::Up }
    }

    /// This direction as a message's `down` flag.
    pub const fn down_flag(self) -> bool {
        matches!(self, Self::Down)
    }
}

/// A side of the road.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// Where distances are negative, and up trains come from.
    Low,
    /// Where distances are positive, and down trains come from.
    High,
}

impl Side {
    /// The low side, and then the high one.
    pub const BOTH: [Self; 2] = [Self::Low, Self::High];

    /// The side across the road.
    pub const fn opposite(self) -> Self {
        self.inbound().exit()
    }

    /// The direction of a train on this side that is coming to the road.
    pub const fn inbound(self) -> Direction {
        match self {
            Self::Low => Direction::Up,
            Self::High => Direction::Down,
        }
    }

    /// Where this side's approach begins.
    pub const fn outer(self) -> Place {
        match self {
            Self::Low => Place::LowOuter,
            Self::High => Place::HighOuter,
        }
    }

    /// Where this side's approach meets the island.
    pub const fn inner(self) -> Place {
        match self {
            Self::Low => Place::LowInner,
            Self::High => Place::HighInner,
        }
    }

    /// This side's approach.
    pub const fn approach(self) -> Section {
        match self {
            Self::Low => Section::LowApproach,
            Self::High => Section::HighApproach,
        }
    }
}

/// Where on its track a sensor stands. For a track circuit, see [`Section::circuit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Place {
    /// The far end of the low side's approach.
    LowOuter,
    /// The low end of the island.
    LowInner,
    /// The high end of the island.
    HighInner,
    /// The far end of the high side's approach.
    HighOuter,
}

impl Place {
    /// Every place, in the order in which an up train meets them.
    pub const ALL: [Self; 4] = [
        Self::LowOuter,
        Self::LowInner,
        Self::HighInner,
        Self::HighOuter,
    ];

    /// Its number on the wire.
    pub const fn number(self) -> u8 {
        self as u8
    }

    /// The place with this number on the wire.
    pub fn from_number(number: u8) -> Option<Self> {
        Self::ALL.get(usize::from(number)).copied()
    }

    /// The side of the road that it is on.
    pub const fn side(self) -> Side {
        match self {
            Self::LowOuter | Self::LowInner => Side::Low,
            Self::HighInner | Self::HighOuter => Side::High,
        }
    }

    /// The one or two sections that end at this place.
    pub const fn sections(self) -> &'static [Section] {
        match self {
            Self::LowOuter => &[Section::LowApproach],
            Self::LowInner => &[Section::LowApproach, Section::Island],
            Self::HighInner => &[Section::Island, Section::HighApproach],
            Self::HighOuter => &[Section::HighApproach],
        }
    }
}

/// A stretch of track between two places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Section {
    /// The approach on the low side.
    LowApproach,
    /// The section that the road crosses.
    Island,
    /// The approach on the high side.
    HighApproach,
}

impl Section {
    /// Every section, in the order in which an up train meets them.
    pub const ALL: [Self; 3] = [Self::LowApproach, Self::Island, Self::HighApproach];

    /// The place at its low end.
    pub const fn low_end(self) -> Place {
        match self {
            Self::LowApproach => Place::LowOuter,
            Self::Island => Place::LowInner,
            Self::HighApproach => Place::HighInner,
        }
    }

    /// The place at its high end.
    pub const fn high_end(self) -> Place {
        match self {
            Self::LowApproach => Place::LowInner,
            Self::Island => Place::HighInner,
            Self::HighApproach => Place::HighOuter,
        }
    }

    /// The place under which this section's track circuit reports.
    pub const fn circuit(self) -> Place {
        match self {
            Self::LowApproach => Place::LowOuter,
            Self::Island => Place::LowInner,
            Self::HighApproach => Place::HighOuter,
        }
    }
}

/// One of a site's tracks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TrackId(u8);

impl TrackId {
    /// The most tracks that a site has.
    pub const COUNT: usize = 8;
    /// A site's first track.
    pub const FIRST: Self = Self(0);

    /// Every track that a site can have, in order.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    /// The track at this position in the site's list.
    pub fn from_index(index: usize) -> Option<Self> {
        (index < Self::COUNT).then_some(Self(index as u8))
    }

    /// The track in this slot on the wire.
    pub fn from_slot(slot: u8) -> Option<Self> {
        Self::from_index(slot.into())
    }

    /// Its position in the site's list, from 0.
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// Its slot on the wire, from 0.
    pub const fn slot(self) -> u8 {
        self.0
    }

    /// Its number for people and in events, from 1.
    pub const fn number(self) -> u8 {
        self.0 + 1
    }
}

/// One of a site's track sensors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SensorId {
    /// Its track.
    pub track: TrackId,
    /// Its place on that track.
    pub place: Place,
}

impl SensorId {
    /// The most track sensors that a site has.
    pub const COUNT: usize = TrackId::COUNT * Place::ALL.len();
    const PER_TRACK: u8 = Place::ALL.len() as u8;

    /// Every sensor that a site can have, in the order of their slots.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        TrackId::all().flat_map(|track| Place::ALL.map(|place| Self { track, place }))
    }

    /// Its slot on the wire.
    pub const fn slot(self) -> u8 {
        self.track.slot() * Self::PER_TRACK + self.place.number()
    }

    /// The sensor in this slot on the wire.
    pub fn from_slot(slot: u8) -> Option<Self> {
        Some(Self {
            track: TrackId::from_slot(slot / Self::PER_TRACK)?,
            place: Place::from_number(slot % Self::PER_TRACK)?,
        })
    }
}

/// One of a site's signals, named by the trains that meet it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SignalId {
    /// Their track.
    pub track: TrackId,
    /// Their direction.
    pub direction: Direction,
}

impl SignalId {
    /// Its bit in [`Crossing::go`].
    pub fn bit(self) -> u16 {
        Crossing::signal(self.track.slot(), self.direction.down_flag())
    }

    /// Whether it shows go in this report of the crossing.
    pub fn shows_go(self, report: Crossing) -> bool {
        report.go & self.bit() != 0
    }
}

/// One of the two overlapping channels of an axle counter or a wheel sensor.
///
/// A wheel that runs up the track, or turns forward, reaches A first. Other sensors have only A,
/// except that B is a track circuit's second input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Channel {
    /// The channel that leads.
    A,
    /// The channel that follows.
    B,
}

impl Channel {
    /// A, and then B.
    pub const BOTH: [Self; 2] = [Self::A, Self::B];
}

/// An end of a train.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    /// The front.
    Head,
    /// The rear.
    Tail,
}

impl End {
    /// The other end.
    pub const fn opposite(self) -> Self {
        match self {
            Self::Head => Self::Tail,
            Self::Tail => Self::Head,
        }
    }
}

words! {
    /// How a track's trains are detected.
    Detection {
        /// Two overlapping heads at each place count axles, with direction.
        AxleCounters = "axle-counters",
        /// Each section reports whether anything is on it.
        TrackCircuits = "track-circuits",
        /// A treadle or beam at each place counts trains, on a one-way track.
        PointSensors = "point-sensors",
    }
}

/// Defines a struct that holds one value for each variant of `$key`, and is indexed by it.
macro_rules! one_for_each {
    ($name:ident, $key:ident { $($variant:ident => $field:ident),+ }) => {
        #[doc = concat!("One value for each [`", stringify!($key), "`].")]
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct $name<T> {
            $(
                #[doc = concat!("The value for `", stringify!($variant), "`.")]
                pub $field: T,
            )+
        }

        impl<T> $name<T> {
            /// Makes each value from its key.
            pub fn from_fn(mut value_for: impl FnMut($key) -> T) -> Self {
                Self { $($field: value_for($key::$variant)),+ }
            }

            /// The values, in the order of their keys.
            pub fn values(&self) -> impl DoubleEndedIterator<Item = &T> + Clone {
                [$(&self.$field),+].into_iter()
            }
        }

        impl<T> Index<$key> for $name<T> {
            type Output = T;

            fn index(&self, key: $key) -> &T {
                match key {
                    $($key::$variant => &self.$field),+
                }
            }
        }

        impl<T> IndexMut<$key> for $name<T> {
            fn index_mut(&mut self, key: $key) -> &mut T {
                match key {
                    $($key::$variant => &mut self.$field),+
                }
            }
        }
    };
}

one_for_each!(PerDirection, Direction { Up => up, Down => down });
one_for_each!(PerSide, Side { Low => low, High => high });
one_for_each!(PerChannel, Channel { A => a, B => b });
one_for_each!(PerEnd, End { Head => head, Tail => tail });
one_for_each!(PerPlace, Place {
    LowOuter => low_outer,
    LowInner => low_inner,
    HighInner => high_inner,
    HighOuter => high_outer
});
one_for_each!(PerSection, Section {
    LowApproach => low_approach,
    Island => island,
    HighApproach => high_approach
});

/// One of the inputs that signals may need, by its position in the site's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ConditionId(u8);

impl ConditionId {
    /// The most that a site has.
    pub const COUNT: u8 = 32;

    /// All that a site can have, in order.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT).map(Self)
    }

    /// Its position, from 0.
    pub const fn slot(self) -> u8 {
        self.0
    }
}
