//! The site file as written. `docs/site-file.md` says what each key means.

use std::collections::BTreeMap;
use std::path::PathBuf;

use railcan_control::sensor::detector::Detection;
use railcan_protocol::message::Policy;
use railcan_protocol::units::{Acceleration, Distance, Duration, Ratio, Speed};
use serde::Deserialize;

use super::{BeaconKind, Bias, BrakeKind, Direction, NodeKind};
use crate::file::{Bitrate, Setting, Spanned, Text, Word};

pub type Name = Spanned<String>;
type Needed<T> = Spanned<Text<T>>;
type List<T> = Vec<Spanned<T>>;

macro_rules! tables {
    ($($(#[$attribute:meta])* $name:ident { $($(#[$key:meta])* $field:ident: $type:ty,)+ })+) => {$(
        #[derive(Debug, Deserialize)]
        #[serde(deny_unknown_fields)]
        $(#[$attribute])*
        pub struct $name {
            $($(#[$key])* pub $field: $type,)+
        }
    )+};
}

tables! {
    Site {
        name: Name,
        link: Option<Spanned<Link>>,
        #[serde(default)] bus: List<Bus>,
        node: List<Node>,
        crossing: Option<Spanned<Crossing>>,
        #[serde(default)] track: List<Track>,
        supervision: Option<Spanned<Supervision>>,
        #[serde(default)] train: List<Train>,
        deadlines: Option<Spanned<Deadlines>>,
    }

    #[derive(Default)]
    Link {
        base: Option<Spanned<u16>>,
        period: Setting<Duration>,
        gap: Setting<Duration>,
        timeout: Setting<Duration>,
        challenge: Setting<Duration>,
        watchdog: Setting<Duration>,
        latency: Setting<Duration>,
        gateway_delay: Setting<Duration>,
    }

    Bus {
        name: Name,
        interface: Option<Name>,
        socketcand: Option<Name>,
        bitrate: Setting<Bitrate>,
        length: Setting<Distance>,
        error_interval: Setting<Duration>,
        queue: Option<u16>,
        #[serde(default)] foreign: List<Foreign>,
    }

    Foreign {
        id: Spanned<u32>,
        #[serde(default)] extended: bool,
        bytes: Option<Spanned<u8>>,
        period: Needed<Duration>,
    }

    Node {
        name: Name,
        kind: Word<NodeKind>,
        id: Spanned<u8>,
        bus: Option<Name>,
        train: Option<Name>,
        reader: Option<PathBuf>,
        tail_reader: Option<PathBuf>,
        baud: Option<u32>,
        #[serde(default)] inputs: BTreeMap<Name, Line>,
        #[serde(default)] outputs: BTreeMap<Name, Line>,
    }

    Line {
        line: Option<String>,
        chip: Option<String>,
        offset: Option<u32>,
        #[serde(default)] active_low: bool,
        bias: Option<Word<Bias>>,
        debounce: Setting<Duration>,
    }

    #[derive(Default)]
    Crossing {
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
        #[serde(default)] policy: Word<Policy>,
        cars: Option<Name>,
    }

    Track {
        name: Name,
        #[serde(default)] direction: Word<Direction>,
        speed: Needed<Speed>,
        from: Setting<Distance>,
        to: Setting<Distance>,
        gradient: Setting<Ratio>,
        #[serde(default)] fast: bool,
        #[serde(default)] hold_until_clear: bool,
        detection: Option<Word<Detection>>,
        debounce: Setting<Duration>,
        hold: Setting<Duration>,
        stuck_after: Setting<Duration>,
        #[serde(default)] sensors: List<Sensor>,
        #[serde(default)] circuits: List<Circuit>,
        #[serde(default)] signals: Vec<Needed<Distance>>,
        #[serde(default)] beacons: List<Beacon>,
    }

    Sensor {
        name: Name,
        at: Needed<Distance>,
        node: Name,
    }

    Circuit {
        name: Name,
        from: Needed<Distance>,
        to: Needed<Distance>,
        node: Name,
    }

    Beacon {
        tag: Name,
        at: Needed<Distance>,
        kind: Word<BeaconKind>,
        speed: Setting<Speed>,
        direction: Option<Word<Direction>>,
    }

    #[derive(Default)]
    Supervision {
        alarm_margin: Setting<Speed>,
        brake_margin: Setting<Speed>,
        fallback_speed: Setting<Speed>,
        walking_pace: Setting<Speed>,
        alarm_lead: Setting<Duration>,
        beacon_accuracy: Setting<Distance>,
        roll_away: Setting<Distance>,
        lamp_test: Setting<Duration>,
    }

    Train {
        name: Name,
        length: Needed<Distance>,
        max_speed: Setting<Speed>,
        acceleration: Needed<Acceleration>,
        deceleration: Needed<Acceleration>,
        #[serde(default)] brake: Word<BrakeKind>,
        build_up: Setting<Duration>,
        pulse: Needed<Distance>,
        odometer_error: Setting<Ratio>,
        jump: Setting<Acceleration>,
        #[serde(default)] tail_reader: bool,
    }

    #[derive(Default)]
    Deadlines {
        approach: Setting<Duration>,
        gate_lost: Setting<Duration>,
        overspeed: Setting<Duration>,
        movement: Setting<Duration>,
        silence: Setting<Duration>,
    }
}
