//! Messages with fields in the bits that their first form leaves spare.
//!
//! A receiver that reads only the first form ignores them. A sender that knows only the first form
//! sends zeros there, and zero never permits anything.

use super::{Brake, Crossing, Kind, Message, Position, Reason, Track};
use crate::field::{Form, Signal};
use crate::units::Duration;

const ROAD_HELD: u32 = 1 << 28;
const GO_LASTS_SHIFT: u32 = 29;
const AWAITS_SWEEP: u32 = 1 << 28;
const CONDITION_LOW: u32 = 1 << 29;
const NEEDS_ROAD: u32 = 1 << 29;
const MAP_OUTDATED: u32 = 1 << 30;
const AT_BUFFER: u32 = 1 << 31;

const CROSSING_SIGNALS: [Signal; 2] = [
    flag_signal(
        "road_held",
        ROAD_HELD,
        "The road is closed for a train that has asked.",
    ),
    Signal {
        name: "go_lasts",
        start: GO_LASTS_SHIFT,
        bits: u32::BITS - GO_LASTS_SHIFT,
        form: Form::Count,
        meaning: "For how many seconds a go outlasts a gap in the link.",
    },
];
const TRACK_SIGNALS: [Signal; 2] = [
    flag_signal(
        "awaits_sweep",
        AWAITS_SWEEP,
        "The reset takes effect when a train has passed through.",
    ),
    flag_signal(
        "condition_low",
        CONDITION_LOW,
        "An input that one of the track's signals needs is low.",
    ),
];
const POSITION_SIGNALS: [Signal; 3] = [
    flag_signal(
        "needs_road",
        NEEDS_ROAD,
        "The train asks for the road to be closed.",
    ),
    flag_signal(
        "map_outdated",
        MAP_OUTDATED,
        "The train has found its map to be outdated.",
    ),
    flag_signal("at_buffer", AT_BUFFER, "The train is at a buffer stop."),
];

impl Kind {
    /// The fields in the bits that [`Self::signals`] leaves spare.
    pub fn added_signals(self) -> &'static [Signal] {
        match self {
            Self::Crossing => &CROSSING_SIGNALS,
            Self::Track => &TRACK_SIGNALS,
            Self::Position => &POSITION_SIGNALS,
            _ => &[],
        }
    }
}

/// A [`Crossing`] report, with what the crossing promises to trains.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct CrossingPromise {
    /// The report.
    pub report: Crossing,
    /// The road is closed and fully warned for a train that has asked. It stays so until a train at
    /// walking pace would have stopped. This is bit 28.
    pub road_held: bool,
    /// How long a train that no longer hears the crossing may go on using its go. This is bits 29
    /// to 31, in whole seconds.
    pub go_lasts: Duration,
}

impl CrossingPromise {
    /// The longest `go_lasts` that a frame can carry.
    pub const LONGEST_GO: Duration = Duration::secs(7);
}

impl Message for CrossingPromise {
    const KIND: Kind = Kind::Crossing;

    fn pack(&self) -> u32 {
        let seconds = self
            .go_lasts
            .clamp(Duration::ZERO, Self::LONGEST_GO)
            .as_secs() as u32;
        self.report.pack() | flag(self.road_held, ROAD_HELD) | seconds << GO_LASTS_SHIFT
    }

    fn unpack(payload: u32) -> Option<Self> {
        Some(Self {
            report: Crossing::unpack(payload)?,
            road_held: payload & ROAD_HELD != 0,
            go_lasts: Duration::secs((payload >> GO_LASTS_SHIFT).into()),
        })
    }
}

/// A [`Track`] report, with what the track waits for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct TrackStatus {
    /// The report.
    pub report: Track,
    /// The track has had its reset, and stays in doubt until a train has passed through. This is
    /// bit 28.
    pub awaits_sweep: bool,
    /// An input that one of its signals needs is low. This is bit 29.
    pub condition_low: bool,
}

impl Message for TrackStatus {
    const KIND: Kind = Kind::Track;

    fn pack(&self) -> u32 {
        self.report.pack()
            | flag(self.awaits_sweep, AWAITS_SWEEP)
            | flag(self.condition_low, CONDITION_LOW)
    }

    fn unpack(payload: u32) -> Option<Self> {
        Some(Self {
            report: Track::unpack(payload)?,
            awaits_sweep: payload & AWAITS_SWEEP != 0,
            condition_low: payload & CONDITION_LOW != 0,
        })
    }
}

/// A train's [`Position`], with what it asks of the crossing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct PositionRequest {
    /// The position.
    pub position: Position,
    /// The train may come to the road with no go, and asks for it to be closed. This is bit 29.
    pub needs_road: bool,
}

impl Message for PositionRequest {
    const KIND: Kind = Kind::Position;

    fn pack(&self) -> u32 {
        self.position.pack() | flag(self.needs_road, NEEDS_ROAD)
    }

    fn unpack(payload: u32) -> Option<Self> {
        Some(Self {
            position: Position::unpack(payload)?,
            needs_road: payload & NEEDS_ROAD != 0,
        })
    }
}

/// A train's [`PositionRequest`], with what holds the train on a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct PositionStatus {
    /// The position, and the request for the road.
    pub request: PositionRequest,
    /// The train has found its map to be outdated. This is bit 30.
    pub map_outdated: bool,
    /// The train is at a buffer stop. This is bit 31.
    pub at_buffer: bool,
}

impl Message for PositionStatus {
    const KIND: Kind = Kind::Position;

    fn pack(&self) -> u32 {
        self.request.pack()
            | flag(self.map_outdated, MAP_OUTDATED)
            | flag(self.at_buffer, AT_BUFFER)
    }

    fn unpack(payload: u32) -> Option<Self> {
        Some(Self {
            request: PositionRequest::unpack(payload)?,
            map_outdated: payload & MAP_OUTDATED != 0,
            at_buffer: payload & AT_BUFFER != 0,
        })
    }
}

/// A [`Brake`] report has no spare bit. Its alarm is otherwise never set while the brake is on, so
/// `start-up` with the alarm says that the train's isolation switch has been turned.
impl Brake {
    /// The same report, from a train that is isolated.
    #[must_use]
    pub fn isolated(self) -> Self {
        Self {
            reason: Reason::StartUp,
            alarm: true,
            ..self
        }
    }

    /// Whether the train is isolated, so that nothing supervises it.
    pub fn is_isolated(&self) -> bool {
        self.reason == Reason::StartUp && self.alarm
    }
}

fn flag(is_set: bool, bit: u32) -> u32 {
    if is_set { bit } else { 0 }
}

const fn flag_signal(name: &'static str, bit: u32, meaning: &'static str) -> Signal {
    Signal {
        name,
        start: bit.trailing_zeros(),
        bits: 1,
        form: Form::Flag,
        meaning,
    }
}
