//! The railway that the tests run on: one two-way track, and one train.
//!
//! ```text
//!  tag     1      2      3       4      5      6    signal  road
//!  up -->  |------|------|-------[=20 km/h=]---|------o------#----|
//!  m     -900   -880   -800    -700   -600   -100    -30     0    99
//! ```

use railcan_control::crossing::{
    CrossingConfig, Layout, Readings, RoadConfig, TrackConfig, TrackSlots, Vanishing,
};
use railcan_control::doors::DoorConfig;
use railcan_control::klv::model::{Beacon, Limits};
use railcan_control::klv::{KlvConfig, Mark, Performance, RouteEnds, SpeedMargins, Tag, Zone};
use railcan_control::pins::{Pin, Pins};
use railcan_control::sensor::{FineDistance, OdometerConfig, SensorHubConfig, TrackSensorConfig};
use railcan_control::track::{
    Detection, Direction, PerDirection, PerPlace, Place, SensorId, TrackId,
};
use railcan_protocol::link::Heard;
use railcan_protocol::message::{Detector, Policy};
use railcan_protocol::units::{Acceleration, Distance, Duration, Instant, Ratio, Speed};

use crate::map::{TestRoute, map_of};

pub const TRACK: TrackId = TrackId::FIRST;

/// The five nodes. Each one's number is its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Board {
    Crossing,
    Trackside,
    Wheel,
    Klv,
    Doors,
}

impl Board {
    pub const ALL: [Self; 5] = [
        Self::Crossing,
        Self::Trackside,
        Self::Wheel,
        Self::Klv,
        Self::Doors,
    ];

    pub const fn id(self) -> u8 {
        self as u8
    }
}

/// Every node's settings.
#[derive(Clone, Copy)]
pub struct Railway {
    pub crossing: CrossingConfig<'static>,
    pub trackside: SensorHubConfig<'static>,
    pub wheel: SensorHubConfig<'static>,
    pub klv: KlvConfig<'static>,
    pub doors: DoorConfig,
    routes: &'static [TestRoute],
}

impl Railway {
    pub fn with(detection: Detection) -> Self {
        let klv = supervisor();
        let wheel = SensorHubConfig {
            track_sensors: &[],
            odometer: Some(OdometerConfig {
                pulse: klv.pulse,
                // The tests start and stop the train at once.
                jump: Acceleration::mm_per_s2(200_000),
                window: Duration::millis(100),
                second: None,
            }),
            tags: klv.tags,
            beacon_accuracy: klv.beacon_accuracy,
        };
        let track_sensors = Place::ALL.map(|place| TrackSensorConfig {
            id: sensor(place),
            slot: sensor(place).slot(),
            detection,
            direction: Direction::Up,
            debounce: Duration::ZERO,
            hold: Duration::ZERO,
            second_input: false,
        });
        Self {
            crossing: crossing(detection),
            trackside: SensorHubConfig {
                track_sensors: leak(track_sensors),
                odometer: None,
                ..wheel
            },
            wheel,
            klv,
            routes: leak(routes()),
            doors: DoorConfig {
                sensor: Board::Wheel.id(),
                open_delay: Duration::secs(1),
                worst_stop: klv.worst_stop(),
            },
        }
    }

    pub fn standard() -> Self {
        Self::with(Detection::AxleCounters)
    }

    /// A line on which the train knows of no signal.
    pub fn unsignalled() -> Self {
        Self::standard().with_train(|_, route| route.signal = None)
    }

    /// The same railway with a change to its track.
    pub fn with_track(mut self, change: impl FnOnce(&mut TrackConfig)) -> Self {
        let mut track = self.crossing.tracks[0];
        change(&mut track);
        self.crossing.tracks = leak([track]);
        self
    }

    /// The same railway with changes to the supervisor's settings and its up route.
    pub fn with_train(
        mut self,
        change: impl FnOnce(&mut KlvConfig<'static>, &mut TestRoute),
    ) -> Self {
        let mut routes = self.routes.to_vec();
        change(&mut self.klv, &mut routes[0]);
        self.klv.map = map_of(&routes);
        self.routes = leak(routes);
        self
    }
}

/// The crossing. Only up trains meet a signal.
pub fn crossing(detection: Detection) -> CrossingConfig<'static> {
    let is_circuits = detection == Detection::TrackCircuits;
    let track = TrackConfig {
        layout: Layout {
            detection,
            has_sensor: PerPlace::from_fn(|place| !(is_circuits && place == Place::HighInner)),
            has_traffic: PerDirection {
                up: true,
                down: true,
            },
            stuck_after: Duration::secs(20),
            transit: Duration::secs(8),
            skew: Duration::millis(500),
            hold: Duration::ZERO,
            vanishing: Vanishing::NeedsReset,
            is_closed: false,
        },
        signals: PerDirection {
            up: Some(Duration::secs(4)),
            down: None,
        },
        conditions: PerDirection::default(),
        fast: false,
        hold_until_clear: true,
        close_at_halt: false,
    };
    CrossingConfig {
        tracks: leak([track]),
        slots: leak(TrackId::all().map(TrackSlots::of_only_crossing)),
        road: RoadConfig {
            is_timed: false,
            gate: true,
            amber: Duration::secs(1),
            lower_delay: Duration::secs(2),
            lower_time: Duration::secs(9),
            raise_delay: Duration::secs(1),
            raise_time: Duration::secs(9),
            max_closed: Duration::secs(99),
        },
        cars: Some(Board::Trackside.id()),
        policy: Policy::TrainsFirst,
        min_open: Duration::secs(3),
        max_wait: Duration::secs(10),
        approach_locking: Duration::secs(6),
        go_lasts: Duration::secs(2),
        warning: Duration::secs(7),
        supervisors: [Board::Klv.id()].into_iter().collect(),
        walking_stop: Duration::secs(3),
    }
}

/// The up route, and the down route.
pub fn routes() -> [TestRoute; 2] {
    let mark = |metres, beacon| Mark {
        at: m(metres),
        beacon,
    };
    let marks = [
        mark(-900, None),
        mark(-880, None),
        mark(-800, Some(Beacon::Announce(Speed::kmh(20)))),
        mark(-700, Some(Beacon::Start)),
        mark(-600, Some(Beacon::End)),
        mark(-100, None),
    ];
    let up = TestRoute {
        direction: Direction::Up,
        start: m(-999),
        end: m(99),
        ends: RouteEnds::OPEN,
        speed: Speed::kmh(50),
        gradient: Ratio::ZERO,
        signal: Some(m(-30)),
        seen_from: m(-200),
        backing_stop: None,
        marks: marks.into(),
        zones: [Zone {
            from: m(-700),
            to: m(-600),
            speed: Speed::kmh(20),
        }]
        .into(),
    };
    let down = TestRoute {
        direction: Direction::Down,
        start: m(-99),
        end: m(999),
        signal: None,
        marks: [].into(),
        zones: [].into(),
        ..up.clone()
    };
    [up, down]
}

pub fn supervisor() -> KlvConfig<'static> {
    let routes = routes();
    let tags = (1..).zip(&routes[0].marks).map(|(number, mark)| Tag {
        number,
        track: TRACK,
        at: mark.at,
    });
    KlvConfig {
        sensor: Board::Wheel.id(),
        doors: Some(Board::Doors.id()),
        crossings: leak([Board::Crossing.id()]),
        roams: false,
        map: map_of(&routes),
        tags: leak(tags),
        lookahead: m(9_999),
        override_reach: m(9_999),
        limits: Limits {
            max_speed: Speed::kmh(60),
            ..Limits::default()
        },
        margins: SpeedMargins {
            alarm: Speed::kmh(5),
            brake: Speed::kmh(10),
            least: Speed::kmh(3),
        },
        // This is enough to find two tags.
        blind_reach: m(40),
        asking_distance: m(30),
        has_override: true,
        has_isolation: false,
        walking_pace: Speed::kmh(36),
        alarm_lead: Duration::secs(5),
        length: m(20),
        performance: Performance {
            acceleration: Acceleration::mm_per_s2(1_000),
            deceleration: Acceleration::mm_per_s2(2_000),
            build_up: Duration::secs(1),
        },
        reaction: Duration::millis(700),
        pulse: FineDistance::mm(100),
        odometer_error: Ratio::percent(2),
        beacon_accuracy: m(1),
        tail_reader: false,
        roll_away: m(2),
        lamp_test: Duration::secs(2),
        wheel_test: false,
    }
}

/// Confirmed states of track circuits, with a mark for each place: `.` clear, `#` occupied, and
/// `?` not heard.
pub fn circuits(picture: &str) -> Readings {
    Readings::from_fn(|place| {
        let mark = picture.as_bytes()[usize::from(place.number())];
        let state = Detector {
            active: mark == b'#',
            ..Detector::default()
        };
        (mark != b'?').then_some(Heard {
            latest: state,
            previous: state,
            starts: 0,
        })
    })
}

pub const fn sensor(place: Place) -> SensorId {
    SensorId {
        track: TRACK,
        place,
    }
}

pub const fn m(metres: i64) -> Distance {
    Distance::metres(metres)
}

pub fn ms(count: i64) -> Instant {
    Instant::ZERO + Duration::millis(count)
}

pub fn high(pins: &[Pin]) -> Pins {
    pins.iter()
        .fold(Pins::LOW, |levels, &pin| levels.with(pin, true))
}

pub fn leak<T>(items: impl IntoIterator<Item = T>) -> &'static [T] {
    Vec::from_iter(items).leak()
}
