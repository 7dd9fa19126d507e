//! What happens on the railway, as `--events` writes it. Trains and tracks are numbered from 1.

use railcan_protocol::field::Words;
use railcan_protocol::message::{Alarm, LineLock, Mode, Policy, Reason, TrackState};
use railcan_protocol::units::Instant;
use railcan_protocol::words;
use railcan_site::Direction;
use serde::{Serialize, Serializer};

use crate::cause::Cause;
use crate::fault::Fault;
use crate::property::{Property, Violation};

words! {
    /// EnvTrain's `curMode`.
    QueueMode {
        /// Just created.
        Init = "init",
        /// Running towards the approach sensor.
        AppGo = "appGo",
        /// Standing behind another train, before the approach sensor.
        AppStop = "appStop",
        /// Running towards the signal.
        SigGo = "sigGo",
        /// Standing behind another train, past the approach sensor.
        TrainStop = "trainStop",
        /// Braking for the signal.
        SigBreak = "sigBreak",
        /// Standing at the signal.
        SigStop = "sigStop",
        /// Running past the signal and over the road.
        GateGo = "gateGo",
    }
}

words! {
    /// What a signal shows.
    Aspect {
        /// Stop.
        Halt = "halt",
        /// Proceed.
        Go = "go",
    }
}

impl Aspect {
    /// The aspect of a signal that does or does not show go.
    pub fn of(go: bool) -> Self {
        if go { Self::Go } else { Self::Halt }
    }
}

words! {
    /// Why passing a signal at halt broke no promise.
    Excuse {
        /// There is no excuse.
        None = "none",
        /// The signal went to halt when the train was too close to stop.
        TooClose = "too-close",
        /// The operator told the driver to pass.
        Authorised = "authorised",
        /// The train had no position, and moved at walking pace on its driver's override.
        Unlocated = "unlocated",
    }
}

fn word<W: Words, S: Serializer>(value: &W, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(value.name())
}

/// One kind of event, as files name it.
#[derive(Clone, Copy, Debug)]
pub struct EventKind {
    /// Its name.
    pub name: &'static str,
    /// The names of its fields.
    pub fields: &'static [&'static str],
}

macro_rules! events {
    ($(
        $(#[doc = $doc:literal])+
        $name:ident = $word:literal { $($field:ident: $type:ty $(as $with:literal)?),* }
    )+) => {
        /// Something that happened.
        #[derive(Clone, Debug, PartialEq, Serialize)]
        #[serde(tag = "event")]
        #[expect(missing_docs, reason = "each event's comment covers its fields")]
        pub enum Event {
            $(
                $(#[doc = $doc])+
                #[serde(rename = $word)]
                $name { $($(#[serde(serialize_with = $with)])? $field: $type),* },
            )+
        }

        impl Event {
            /// Every kind of event.
            pub const KINDS: &[EventKind] = &[
                $(EventKind { name: $word, fields: &[$(stringify!($field)),*] }),+
            ];
        }
    };
}

events! {
    /// A train comes onto the line. `unit` is its name in the site file, if it carries nodes.
    Enters = "enters" {
        train: u32,
        track: u8,
        direction: Direction as "word",
        length_m: f64,
        unit: Option<String>
    }
    /// Its head reaches the first sensor.
    Approach = "approach" { train: u32, track: u8 }
    /// It reaches the road.
    Into = "into" { train: u32, track: u8 }
    /// It is off the road again.
    Outto = "outto" { train: u32, track: u8 }
    /// It has passed the leave sensor, or backed out of the approach.
    Leave = "leave" { train: u32, track: u8 }
    /// It is beyond every sensor.
    Clear = "clear" { train: u32, track: u8 }
    /// It backs in among the sensors again from beyond the road, or is left there by a division.
    Returns = "returns" { train: u32, track: u8 }
    /// It leaves the line, having lost this long to signals and other trains.
    Gone = "gone" { train: u32, track: u8, delay_s: f64 }
    /// It has made a lap of a loop, or a trip between two buffer stops, and lost this long.
    Round = "round" { train: u32, track: u8, delay_s: f64 }
    /// Its other end leads from now on.
    ChangesEnds = "changes_ends" { train: u32, direction: Direction as "word" }
    /// Its second axle enters a block section.
    EntersSection = "enters_section" { train: u32, section: String }
    /// Its last axle but one leaves a block section.
    LeavesSection = "leaves_section" { train: u32, section: String }
    /// Its head passes a block signal, or its tail backs past one.
    BlockSignalPassed = "block_signal_passed" {
        train: u32,
        signal: String,
        aspect: Aspect as "word",
        excuse: Excuse as "word",
        speed_kmh: f64
    }
    /// Its head has run further into a signal's block than an overlap is long.
    EntersBlock = "enters_block" { train: u32, signal: String }
    /// It runs into another train.
    Collision = "collision" { train: u32, other: u32 }
    /// It runs into a buffer stop.
    StrikesBuffer = "strikes_buffer" { train: u32, speed_kmh: f64 }
    /// Its EnvTrain mode changes.
    Mode = "mode" { train: u32, mode: QueueMode as "word" }
    /// Its head enters a restriction.
    Restriction = "restriction" { train: u32, track: u8, speed_kmh: f64, limit_kmh: f64 }
    /// Its head passes a signal.
    SignalPassed = "signal_passed" {
        train: u32,
        track: u8,
        aspect: Aspect as "word",
        excuse: Excuse as "word",
        speed_kmh: f64
    }
    /// It reaches the limit plus the brake margin, with its brake off.
    Overspeed = "overspeed" { train: u32, speed_kmh: f64, limit_kmh: f64 }
    /// Its tail leaves a restriction, which ends an overspeed before the brake has come on.
    LimitRises = "limit_rises" { train: u32, limit_kmh: f64 }
    /// Its emergency brake is commanded while it moves.
    Brake = "brake" { train: u32, speed_kmh: f64 }
    /// Its emergency brake is released.
    Release = "release" { train: u32 }
    /// It starts to move.
    Moving = "moving" { train: u32 }
    /// It comes to a stand.
    Stopped = "stopped" { train: u32 }
    /// Its doors start to open.
    DoorsOpen = "doors_open" { train: u32 }
    /// Its doors are shut.
    DoorsClosed = "doors_closed" { train: u32 }
    /// Its close button goes down or up.
    CloseButton = "close_button" { train: u32, on: bool }
    /// Its door bell starts or stops.
    Bell = "bell" { train: u32, on: bool }
    /// Its closing assistance starts or stops.
    CloseAssist = "close_assist" { train: u32, on: bool }
    /// The road's lights and bell start.
    Warning = "warning" {}
    /// The amber light gives way to the red ones.
    Red = "red" {}
    /// The gate is let go. With no gate: the red lights start.
    Lower = "lower" {}
    /// The gate is down. With no gate: the red lights are lit.
    Down = "down" {}
    /// The gate leaves the down position unbidden, or the lights fail.
    GateLost = "gate_lost" {}
    /// The gate is told to rise.
    Raise = "raise" {}
    /// The gate is up.
    Up = "up" {}
    /// The road's lights go out.
    RoadOpen = "road_open" {}
    /// A signal changes.
    Signal = "signal" { track: u8, direction: Direction as "word", aspect: Aspect as "word" }
    /// A block signal changes. With `clear`, it also shows that the next one shows go.
    BlockSignal = "block_signal" { signal: String, aspect: Aspect as "word", clear: bool }
    /// A point sensor takes one train for two, or two for one, as no hold time can always prevent.
    SensorFooled = "sensor_fooled" { track: u8 }
    /// Cars start or stop waiting.
    Cars = "cars" { waiting: bool }
    /// A fault begins, at this node, sensor, tag or train.
    Fault = "fault" { fault: Fault as "word", target: Option<String> }
    /// It ends.
    Healed = "healed" { fault: Fault as "word", target: Option<String> }
    /// The operator turns a track's reset key.
    Reset = "reset" { track: u8 }
    /// The operator turns a block section's reset key, or holds it having walked the section.
    SectionReset = "section_reset" { section: String, walked: bool }
    /// The operator tells a driver to pass a signal at halt.
    Authorised = "authorised" { train: u32 }
    /// On the bus: the crossing's view of a track changes.
    TrackState = "track_state" { track: u8, state: TrackState as "word" }
    /// On the bus: a track's reset is preparatory, and waits for a train to pass through.
    AwaitsSweep = "awaits_sweep" { track: u8 }
    /// On the bus: an input that a track's signal needs goes low, or all of them hold again.
    ConditionLow = "condition_low" { track: u8, on: bool }
    /// On the bus: a block controller's view of a section changes.
    SectionState = "section_state" { section: String, state: TrackState as "word" }
    /// On the bus: the direction lock of a single line changes.
    Lock = "lock" { track: u8, lock: LineLock as "word" }
    /// On the bus: a train has found that its map is outdated.
    MapOutdated = "map_outdated" { train: u32 }
    /// On the bus: the crossing's alarm changes.
    Alarm = "alarm" { alarm: Alarm as "word" }
    /// On the bus: the policy changes.
    Policy = "policy" { policy: Policy as "word" }
    /// On the bus: the reason for a train's brake changes.
    BrakeReason = "brake_reason" { train: u32, reason: Reason as "word" }
    /// On the bus: a train starts or stops asking for the road to be closed.
    RoadRequest = "road_request" { train: u32, on: bool }
    /// On the bus: a train's limit, mode or lamps change.
    Cab = "cab" {
        train: u32,
        mode: Mode as "word",
        limit_kmh: f64,
        alarm: bool,
        ground_fault: bool
    }
    /// The judge finds a property broken.
    Violation = "violation" { property: Property as "word", detail: String }
    /// The judge finds a property broken by something that no controller can prevent.
    Unpreventable = "unpreventable" {
        property: Property as "word",
        cause: Cause as "word",
        detail: String
    }
}

impl Event {
    /// The number of the train that the event is about, if it is about one.
    pub fn train(&self) -> Option<u32> {
        match *self {
            Self::Enters { train, .. }
            | Self::Approach { train, .. }
            | Self::Into { train, .. }
            | Self::Outto { train, .. }
            | Self::Leave { train, .. }
            | Self::Clear { train, .. }
            | Self::Returns { train, .. }
            | Self::RoadRequest { train, .. }
            | Self::Gone { train, .. }
            | Self::Round { train, .. }
            | Self::ChangesEnds { train, .. }
            | Self::EntersSection { train, .. }
            | Self::LeavesSection { train, .. }
            | Self::BlockSignalPassed { train, .. }
            | Self::EntersBlock { train, .. }
            | Self::Collision { train, .. }
            | Self::StrikesBuffer { train, .. }
            | Self::MapOutdated { train, .. }
            | Self::Mode { train, .. }
            | Self::Restriction { train, .. }
            | Self::SignalPassed { train, .. }
            | Self::Overspeed { train, .. }
            | Self::LimitRises { train, .. }
            | Self::Brake { train, .. }
            | Self::Release { train, .. }
            | Self::Moving { train, .. }
            | Self::Stopped { train, .. }
            | Self::DoorsOpen { train, .. }
            | Self::DoorsClosed { train, .. }
            | Self::CloseButton { train, .. }
            | Self::Bell { train, .. }
            | Self::CloseAssist { train, .. }
            | Self::Authorised { train, .. }
            | Self::BrakeReason { train, .. }
            | Self::Cab { train, .. } => Some(train),
            _ => None,
        }
    }

    /// The number of the track that an event at a crossing names, if it names one.
    pub fn track_mut(&mut self) -> Option<&mut u8> {
        match self {
            Self::Approach { track, .. }
            | Self::Into { track, .. }
            | Self::Outto { track, .. }
            | Self::Leave { track, .. }
            | Self::Clear { track, .. }
            | Self::Returns { track, .. }
            | Self::SignalPassed { track, .. }
            | Self::Signal { track, .. }
            | Self::SensorFooled { track }
            | Self::Reset { track }
            | Self::TrackState { track, .. }
            | Self::AwaitsSweep { track }
            | Self::ConditionLow { track, .. } => Some(track),
            _ => None,
        }
    }
}

impl From<Violation> for Event {
    fn from(violation: Violation) -> Self {
        let Violation {
            property, detail, ..
        } = violation;
        Self::Violation { property, detail }
    }
}

/// An event and its time.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Record {
    /// The time since the start.
    #[serde(rename = "t_ms", serialize_with = "millis")]
    pub at: Instant,
    /// What happened.
    #[serde(flatten)]
    pub event: Event,
    /// On a line, the number of the crossing at which it happened, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crossing: Option<u8>,
}

fn millis<S: Serializer>(at: &Instant, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_i64(at.as_millis())
}

impl Record {
    /// An event that is at no crossing of a line.
    pub fn new(at: Instant, event: Event) -> Self {
        Self {
            at,
            event,
            crossing: None,
        }
    }

    /// The position in the line's list of the crossing at which it happened.
    pub fn crossing_position(&self) -> Option<usize> {
        usize::from(self.crossing?).checked_sub(1)
    }

    /// The record as one line of JSON.
    pub fn json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }
}

/// Rounds to a hundredth, which keeps event files short.
pub fn hundredths(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}
