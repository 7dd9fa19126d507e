//! The site file as written. `docs/site-file.md` says what each key means.

use std::collections::BTreeMap;
use std::path::PathBuf;

use railcan_control::sensor::FineDistance;
use railcan_control::track::Detection;
use railcan_protocol::message::Policy;
use railcan_protocol::units::{Acceleration, Distance, Duration, Ratio, Speed};
use serde::Deserialize;

use super::wiring::LineTable;
use crate::file::{Bitrate, Scale, Setting, Spanned, Text, Word, WrittenPulse};
use crate::spec::beacon::BeaconKind;
use crate::spec::node::NodeKind;
use crate::spec::reader::ReaderType;
use crate::spec::track::Ways;
use crate::spec::train::BrakeKind;

pub type Name = Spanned<String>;
pub type Needed<T> = Spanned<Text<T>>;
type Tables<T> = Vec<Spanned<T>>;

macro_rules! tables {
    ($($(#[$attribute:meta])* $name:ident { $($(#[$key:meta])* $field:ident: $type:ty,)+ })+) => {$(
        #[derive(Clone, Debug, Deserialize)]
        #[serde(deny_unknown_fields, expecting = "a table")]
        $(#[$attribute])*
        pub struct $name {
            $($(#[$key])* pub $field: $type,)+
        }
    )+};
}

tables! {
    SiteTable {
        name: Name,
        model: Option<Spanned<ModelTable>>,
        link: Option<Spanned<LinkTable>>,
        #[serde(default)] bus: Tables<BusTable>,
        node: Tables<NodeTable>,
        crossing: Option<Spanned<CrossingTable>>,
        #[serde(default, rename = "[[crossing]]")]
        crossings: Tables<CrossingTable>,
        #[serde(default)]
        block: Tables<BlockTable>,
        map: Option<Spanned<MapTable>>,
        #[serde(default)] track: Tables<TrackTable>,
        supervision: Option<Spanned<SupervisionTable>>,
        #[serde(default)] train: Tables<TrainTable>,
        deadlines: Option<Spanned<DeadlinesTable>>,
    }

    ModelTable {
        scale: Scale,
    }

    #[derive(Default)]
    LinkTable {
        base: Option<Spanned<i64>>,
        period: Setting<Duration>,
        gap: Setting<Duration>,
        timeout: Setting<Duration>,
        challenge: Setting<Duration>,
        watchdog: Setting<Duration>,
        latency: Setting<Duration>,
        gateway_delay: Setting<Duration>,
    }

    BusTable {
        name: Name,
        interface: Option<Name>,
        socketcand: Option<Name>,
        bitrate: Setting<Bitrate>,
        length: Setting<Distance>,
        error_interval: Setting<Duration>,
        queue: Option<u16>,
        #[serde(default)] foreign: Tables<ForeignTable>,
    }

    ForeignTable {
        id: Spanned<u32>,
        #[serde(default)] extended: bool,
        bytes: Option<Spanned<i64>>,
        period: Needed<Duration>,
    }

    NodeTable {
        name: Name,
        kind: Word<NodeKind>,
        id: Spanned<i64>,
        bus: Option<Name>,
        train: Option<Name>,
        reader: Option<PathBuf>,
        tail_reader: Option<PathBuf>,
        baud: Option<u32>,
        reader_type: Option<Word<ReaderType>>,
        reader_reach: Setting<Distance>,
        reader_repeat: Setting<Duration>,
        #[serde(default)] inputs: BTreeMap<Name, LineTable>,
        #[serde(default)] outputs: BTreeMap<Name, LineTable>,
    }

    #[derive(Default)]
    CrossingTable {
        gate: Option<bool>,
        road_width: Setting<Distance>,
        warning: Setting<Duration>,
        amber: Setting<Duration>,
        lower_delay: Setting<Duration>,
        lower_time: Setting<Duration>,
        down_before: Setting<Duration>,
        raise_delay: Setting<Duration>,
        raise_time: Setting<Duration>,
        min_open: Setting<Duration>,
        max_wait: Setting<Duration>,
        max_closed: Setting<Duration>,
        approach_locking: Setting<Duration>,
        go_lasts: Setting<Duration>,
        #[serde(default)] policy: Word<Policy>,
        cars: Option<Name>,
        name: Option<Name>,
        node: Option<Name>,
        at: Setting<Distance>,
        #[serde(default)]
        sensors: Vec<Name>,
        #[serde(default)]
        signals: Tables<CrossingSignalTable>,
    }

    CrossingSignalTable {
        at: Needed<Distance>,
        track: Option<Name>,
        #[serde(default)]
        conditions: Vec<Name>,
    }

    BlockTable {
        track: Option<Name>,
        node: Option<Name>,
        sensors: Vec<Name>,
        signals: Tables<BlockSignalTable>,
        aspects: Option<Spanned<i64>>,
        overlap: Setting<Distance>,
        platforms: Option<Spanned<i64>>,
        go_lasts: Setting<Duration>,
        patience: Setting<Duration>,
    }

    BlockSignalTable {
        name: Name,
        at: Needed<Distance>,
        direction: Option<Word<Ways>>,
        node: Option<Name>,
        #[serde(default)]
        conditions: Vec<Name>,
    }

    MapTable {
        edition: Spanned<i64>,
    }

    RestrictionTable {
        from: Needed<Distance>,
        to: Needed<Distance>,
        speed: Needed<Speed>,
        direction: Option<Word<Ways>>,
    }

    TrackTable {
        name: Name,
        #[serde(default)] direction: Word<Ways>,
        speed: Needed<Speed>,
        from: Setting<Distance>,
        to: Setting<Distance>,
        #[serde(default, rename = "loop")]
        is_loop: bool,
        #[serde(default)]
        buffer_stops: Vec<Needed<Distance>>,
        #[serde(default)]
        restrictions: Tables<RestrictionTable>,
        gradient: Setting<Ratio>,
        #[serde(default)] rises_and_falls: bool,
        #[serde(default)] fast: bool,
        hold_until_clear: Option<bool>,
        #[serde(default)] close_at_halt: bool,
        #[serde(default)] second_input: bool,
        #[serde(default)] free_after_transit: bool,
        overhang: Setting<Distance>,
        detection: Option<Word<Detection>>,
        debounce: Setting<Duration>,
        hold: Setting<Duration>,
        stuck_after: Setting<Duration>,
        #[serde(default)] sensors: Tables<SensorTable>,
        #[serde(default)] circuits: Tables<CircuitTable>,
        #[serde(default)] signals: Vec<Needed<Distance>>,
        #[serde(default)] conditions: Tables<ConditionTable>,
        #[serde(default)] beacons: Tables<BeaconTable>,
    }

    ConditionTable {
        name: Name,
        direction: Option<Word<Ways>>,
    }

    SensorTable {
        name: Name,
        at: Needed<Distance>,
        node: Name,
    }

    CircuitTable {
        name: Name,
        from: Needed<Distance>,
        to: Needed<Distance>,
        node: Name,
    }

    BeaconTable {
        tag: Name,
        at: Needed<Distance>,
        kind: Word<BeaconKind>,
        speed: Setting<Speed>,
        direction: Option<Word<Ways>>,
    }

    #[derive(Default)]
    SupervisionTable {
        alarm_margin: Setting<Speed>,
        brake_margin: Setting<Speed>,
        fallback_speed: Setting<Speed>,
        walking_pace: Setting<Speed>,
        alarm_lead: Setting<Duration>,
        beacon_accuracy: Setting<Distance>,
        roll_away: Setting<Distance>,
        lamp_test: Setting<Duration>,
        wheel_test: Option<bool>,
    }

    TrainTable {
        name: Name,
        length: Needed<Distance>,
        max_speed: Setting<Speed>,
        acceleration: Needed<Acceleration>,
        deceleration: Needed<Acceleration>,
        #[serde(default)] brake: Word<BrakeKind>,
        build_up: Setting<Duration>,
        pulse: Needed<WrittenPulse>,
        second_pulse: Setting<FineDistance>,
        odometer_error: Setting<Ratio>,
        jump: Setting<Acceleration>,
        #[serde(default)] tail_reader: bool,
    }

    #[derive(Default)]
    DeadlinesTable {
        approach: Setting<Duration>,
        gate_lost: Setting<Duration>,
        overspeed: Setting<Duration>,
        movement: Setting<Duration>,
        silence: Setting<Duration>,
    }
}

/// An optional table's contents, or `empty` if the file leaves it out.
pub fn contents<'a, T>(table: &'a Option<Spanned<T>>, empty: &'a T) -> &'a T {
    table.as_ref().map_or(empty, Spanned::get_ref)
}
