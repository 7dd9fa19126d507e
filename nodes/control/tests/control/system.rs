//! Whole nodes joined by a perfect bus, with the test at their pins.

use railcan_control::crossing::occupancy::Layout;
use railcan_control::crossing::{self, TrackConfig, road};
use railcan_control::klv::curve::Performance;
use railcan_control::klv::model::{Beacon, Limits};
use railcan_control::klv::route::{Mark, Route, Tag, Zone};
use railcan_control::node::{Config, Input, Node, Role};
use railcan_control::pins::{Pin, Pins, input, output};
use railcan_control::sensor::detector::{self, Detection};
use railcan_control::sensor::{self, End, odometer};
use railcan_control::{doors, klv};
use railcan_protocol::link::{self, Timing};
use railcan_protocol::message::{
    Brake, Crossing, Kind, Message, Mode, Policy, Reason, RoadState, Track, TrackState,
};
use railcan_protocol::units::{Acceleration, Distance, Duration, Instant, Ratio, Speed};
use railcan_protocol::wire::{Address, Wire};

pub const CROSSING: usize = 0;
pub const TRACKSIDE: usize = 1;
pub const WHEEL: usize = 2;
pub const KLV: usize = 3;
pub const DOORS: usize = 4;

pub const fn m(metres: i64) -> Distance {
    Distance::metres(metres)
}

pub fn leak<T>(items: Vec<T>) -> &'static [T] {
    items.leak()
}

/// One two-way track. Its up route has a signal at -30 m and a restriction from -700 m to -600 m.
pub fn roles(detection: Detection, tail_reader: bool) -> [Role<'static>; 5] {
    let (s, kmh, rate) = (Duration::secs, Speed::kmh, Acceleration::mm_per_s2);
    let places = [true, true, detection != Detection::TrackCircuits, true];
    let layout = Layout {
        detection,
        places,
        stuck_after: s(20),
        ways: [true; 2],
        transit: s(8),
        skew: Duration::millis(500),
    };
    let road = road::Config {
        gate: true,
        amber: s(1),
        lower_delay: s(2),
        lower_time: s(9),
        raise_delay: s(1),
        raise_time: s(9),
        max_closed: s(99),
    };
    let tracks = leak(vec![TrackConfig {
        layout,
        signals: [Some(s(4)), None],
        fast: false,
        hold_until_clear: false,
    }]);
    let crossing = crossing::Config {
        tracks,
        road,
        cars: Some(1),
        policy: Policy::TrainsFirst,
        min_open: s(3),
        max_wait: s(10),
        approach_locking: s(6),
    };
    let detector = |slot| detector::Config {
        slot,
        detection,
        down: false,
        debounce: Duration::ZERO,
        hold: Duration::ZERO,
    };

    let beacons = [
        (-900, None),
        (-880, None),
        (-800, Some(Beacon::Announce(kmh(20)))),
        (-700, Some(Beacon::Start)),
        (-600, Some(Beacon::End)),
        (-100, None),
    ];
    let tags = leak(
        (1..)
            .zip(beacons)
            .map(|(number, (at, _))| Tag {
                number,
                track: 0,
                at: m(at),
            })
            .collect(),
    );
    let (marks, zones) = (
        beacons.map(|(at, beacon)| Mark { at: m(at), beacon }),
        [Zone {
            from: m(-700),
            to: m(-600),
            speed: kmh(20),
        }],
    );
    let up = Route {
        track: 0,
        down: false,
        start: m(-999),
        end: m(99),
        speed: kmh(50),
        gradient: Ratio::ZERO,
        signal: Some(m(-30)),
        marks: marks.into(),
        zones: zones.into(),
    };
    let down = Route {
        down: true,
        start: m(-99),
        end: m(999),
        signal: None,
        marks: [].into(),
        zones: [].into(),
        ..up.clone()
    };
    let klv = klv::Config {
        sensor: 2,
        doors: Some(4),
        crossing: Some(0),
        routes: leak(vec![up, down]),
        tags,
        road_edge: m(4),
        limits: Limits {
            max_speed: kmh(60),
            ..Limits::default()
        },
        walking_pace: kmh(36),
        alarm_lead: s(5),
        length: m(20),
        performance: Performance {
            acceleration: rate(1_000),
            deceleration: rate(2_000),
            build_up: s(1),
        },
        reaction: Duration::millis(700),
        pulse: Distance::mm(100),
        odometer_error: Ratio::percent(2),
        beacon_accuracy: m(1),
        tail_reader,
        roll_away: m(2),
        lamp_test: s(2),
    };
    let odometer = Some(odometer::Config {
        pulse: klv.pulse,
        jump: rate(200_000),
        window: Duration::millis(100),
    });
    let sensors = sensor::Config {
        detectors: &[],
        odometer,
        tags,
        beacon_accuracy: m(1),
    };
    [
        Role::Crossing(crossing),
        Role::Sensor(sensor::Config {
            detectors: leak((0..4).map(detector).collect()),
            odometer: None,
            ..sensors
        }),
        Role::Sensor(sensors),
        Role::Klv(klv),
        Role::Doors(doors::Config {
            sensor: 2,
            open_delay: s(1),
        }),
    ]
}

pub fn crossing() -> crossing::Config<'static> {
    let Role::Crossing(config) = roles(Detection::TrackCircuits, false)[CROSSING] else {
        unreachable!()
    };
    config
}

pub fn supervisor() -> klv::Config<'static> {
    let Role::Klv(config) = roles(Detection::AxleCounters, false)[KLV] else {
        unreachable!()
    };
    config
}

pub struct Board {
    pub config: Config<'static>,
    pub node: Node<'static>,
    pub due: Instant,
    pub outputs: Pins,
    cut: bool,
    hung: bool,
}

pub struct System {
    pub boards: Vec<Board>,
    pub now: Instant,
    pulses: i64,
}

impl System {
    pub fn new(detection: Detection, tail_reader: bool) -> Self {
        Self::of(detection, roles(detection, tail_reader))
    }

    pub fn of(detection: Detection, roles: [Role<'static>; 5]) -> Self {
        let [period, gap, timeout, challenge, watchdog, latency] =
            [100, 20, 500, 1_000, 300, 10].map(Duration::millis);
        let mut streams = vec![
            (Kind::Crossing, 0, 0, 1 << KLV),
            (Kind::Track, 0, 0, 0),
            (Kind::Cars, 1, 1, 1),
            (Kind::Doors, 4, 4, 1 << KLV),
        ];
        streams.extend(
            (0..4)
                .filter(|&slot| slot != 2 || detection != Detection::TrackCircuits)
                .map(|slot| (Kind::Detector, slot, 1, 1)),
        );
        streams.extend([
            (Kind::Odometer, 2, 2, 1 << KLV | 1 << DOORS),
            (Kind::HeadTag, 2, 2, 1 << KLV),
            (Kind::TailTag, 2, 2, 1 << KLV),
        ]);
        streams.extend([Kind::Brake, Kind::Cab, Kind::Position].map(|kind| (kind, 3, 3, 0)));
        streams.extend((0..5).map(|node| (Kind::Health, node, node, 0u32)));
        let board = |(node, role): (u8, _)| {
            let own = streams.iter().filter(|stream| stream.2 == node);
            let link = link::Config {
                wire: Wire {
                    base: 0x100,
                    digest: 1,
                },
                timing: Timing {
                    period,
                    gap,
                    timeout,
                    challenge,
                },
                node,
                sends: leak(
                    own.clone()
                        .map(|&(kind, slot, ..)| Address::new(kind, slot))
                        .collect(),
                ),
                needs: leak(
                    streams
                        .iter()
                        .filter(|s| s.3 >> node & 1 == 1)
                        .map(|&(kind, slot, from, _)| (Address::new(kind, slot), from))
                        .collect(),
                ),
                listeners: own.fold(0, |bits, stream| bits | stream.3),
            };
            let config = Config {
                link,
                role,
                watchdog,
                latency,
            };
            Board {
                config,
                node: Node::new(config, node.into(), Instant::ZERO),
                due: Instant::ZERO,
                outputs: Pins::LOW,
                cut: false,
                hung: false,
            }
        };
        let mut system = Self {
            boards: (0..).zip(roles).map(board).collect(),
            now: Instant::ZERO,
            pulses: 0,
        };
        system.input(TRACKSIDE, Input::Levels(Pins(0xFF)));
        system.input(KLV, Input::Levels(Pins::LOW.with(input::FORWARD, true)));
        system.input(
            DOORS,
            Input::Levels(
                Pins::LOW
                    .with(input::DOORS_CLOSED, true)
                    .with(input::DOORWAY_CLEAR, true),
            ),
        );
        system
    }

    /// With the track reset, the road open for long enough, and the brake released.
    pub fn ready(detection: Detection) -> Self {
        let mut system = Self::new(detection, false);
        system
            .run(2_100)
            .press(CROSSING, input::reset_key(0))
            .press(KLV, input::RELEASE)
            .run(5_000);
        assert_eq!(
            (system.road(), system.track(), system.brake().reason),
            (RoadState::Open, TrackState::Clear, Reason::None)
        );
        system
    }

    /// Located at -880 m, facing up.
    pub fn located() -> Self {
        let mut system = Self::ready(Detection::AxleCounters);
        system.tag(End::Head, 1).drive(20, 10).tag(End::Head, 2);
        system
    }

    /// The same with a true odometer, so that a place is known to 1.1 m; and with other settings.
    pub fn located_with(change: impl FnOnce(&mut klv::Config<'static>, &mut Route)) -> Self {
        let (mut roles, mut config) = (roles(Detection::AxleCounters, false), supervisor());
        let mut routes = config.routes.to_vec();
        config.odometer_error = Ratio::ZERO;
        change(&mut config, &mut routes[0]);
        roles[KLV] = Role::Klv(klv::Config {
            routes: leak(routes),
            ..config
        });
        let mut system = Self::of(Detection::AxleCounters, roles);
        system
            .run(2_100)
            .press(CROSSING, input::reset_key(0))
            .release()
            .run(5_000);
        system.tag(End::Head, 1).drive(20, 20).tag(End::Head, 2);
        system
    }

    pub fn input(&mut self, node: usize, input: Input) -> &mut Self {
        if self.boards[node].node.input(self.now, self.now, input) {
            self.boards[node].due = self.now;
        }
        self
    }

    pub fn set(&mut self, node: usize, pin: Pin, level: bool) -> &mut Self {
        self.input(node, Input::Edge(pin, level))
    }

    pub fn press(&mut self, node: usize, pin: Pin) -> &mut Self {
        self.set(node, pin, true)
            .run(1)
            .set(node, pin, false)
            .run(49)
    }

    /// Steps each node when it is due, and only then. The gate follows its output at once.
    pub fn run(&mut self, ms: i64) -> &mut Self {
        let end = self.now + Duration::millis(ms);
        let first = |boards: &[Board]| {
            (0..5)
                .filter(|&n| !boards[n].hung)
                .min_by_key(|&n| boards[n].due)
        };
        let mut steps = 0..1_000 + ms * 10;
        while let Some(index) = first(&self.boards).filter(|&index| self.boards[index].due <= end) {
            assert!(steps.next().is_some(), "the nodes never come to rest");
            let (board, mut frames) = (&mut self.boards[index], Vec::new());
            self.now = self.now.max(board.due);
            let was_up = board.outputs.get(output::GATE_UP);
            board.due = board.node.step(
                self.now,
                |pins| board.outputs = pins,
                |frame| !board.cut && (frames.push(frame), true).1,
            );
            assert!(board.due > self.now);
            let up = board.outputs.get(output::GATE_UP);
            for (_, other) in self
                .boards
                .iter_mut()
                .enumerate()
                .filter(|(n, other)| *n != index && !other.cut && !other.hung)
            {
                frames
                    .iter()
                    .filter(|frame| other.node.receive(self.now, frame))
                    .for_each(|_| other.due = self.now);
            }
            if up != was_up {
                self.set(CROSSING, input::GATE_UP, up)
                    .set(CROSSING, input::GATE_DOWN, !up);
            }
        }
        self.now = end;
        self
    }

    pub fn restart(&mut self, node: usize, levels: Pins) -> &mut Self {
        self.boards[node].node = Node::new(self.boards[node].config, 99, self.now);
        self.input(node, Input::Levels(levels)).run(2_000)
    }

    pub fn cut(&mut self, node: usize, cut: bool) -> &mut Self {
        self.boards[node].cut = cut;
        self
    }

    pub fn hang(&mut self, node: usize, ms: i64) -> &mut Self {
        self.boards[node].hung = true;
        self.run(ms).boards[node].hung = false;
        self
    }

    /// An axle passes a place, going up or down.
    pub fn axle(&mut self, place: u8, down: bool) -> &mut Self {
        for (second, clear) in [(down, false), (!down, false), (down, true), (!down, true)] {
            self.set(TRACKSIDE, input::clear(place, second), clear)
                .run(1);
        }
        self.run(96)
    }

    pub fn occupy(&mut self, place: u8, occupied: bool) -> &mut Self {
        self.set(TRACKSIDE, input::clear(place, false), !occupied)
            .run(100)
    }

    /// Runs so many metres, backwards if negative, with a pulse each `gap` ms: 10 ms is 36 km/h.
    pub fn drive(&mut self, metres: i64, gap: i64) -> &mut Self {
        self.pulse(metres * 10, gap)
    }

    pub fn pulse(&mut self, count: i64, gap: i64) -> &mut Self {
        for _ in 0..count.abs() {
            let second = self.pulses.max(self.pulses + count.signum()) % 2 == 0;
            self.pulses += count.signum();
            let phase = self.pulses.rem_euclid(4);
            let (pin, level) = if second {
                (input::WHEEL_B, phase >= 2)
            } else {
                (input::WHEEL_A, phase == 1 || phase == 2)
            };
            self.run(gap).set(WHEEL, pin, level);
        }
        self
    }

    pub fn tag(&mut self, end: End, number: u8) -> &mut Self {
        [b'0' + number, b'\n']
            .into_iter()
            .for_each(|byte| _ = self.input(WHEEL, Input::Reader(end, byte)));
        self.run(120)
    }

    pub fn state<M: Message>(&self, node: usize, slot: u8) -> M {
        self.boards[node].node.link().published(slot).unwrap()
    }

    pub fn road(&self) -> RoadState {
        self.state::<Crossing>(CROSSING, 0).road
    }

    pub fn track(&self) -> TrackState {
        self.state::<Track>(CROSSING, 0).state
    }

    pub fn doubt(&self) -> (TrackState, u8) {
        (self.track(), self.state::<Track>(CROSSING, 0).sensor)
    }

    pub fn go(&self) -> bool {
        let go = self.boards[CROSSING].outputs.get(output::go(0, false));
        assert_eq!(self.state::<Crossing>(CROSSING, 0).go, u16::from(go));
        go
    }

    pub fn brake(&self) -> Brake {
        let (brake, outputs) = (self.state::<Brake>(KLV, 3), self.boards[KLV].outputs);
        assert_eq!(
            [output::BRAKE_OFF, output::TRACTION].map(|pin| outputs.get(pin)),
            [brake.reason == Reason::None; 2]
        );
        brake
    }

    pub fn limit(&self) -> (Mode, i64) {
        (self.brake().mode, self.brake().limit.as_kmh())
    }

    pub fn lamps(&self) -> [bool; 4] {
        [
            output::ALARM_LAMP,
            output::BRAKE_LAMP,
            output::GROUND_FAULT_LAMP,
            output::WALKING_LAMP,
        ]
        .map(|pin| self.boards[KLV].outputs.get(pin))
    }

    pub fn release(&mut self) -> &mut Self {
        self.run(1_300).press(KLV, input::RELEASE)
    }

    /// From -880 m to the last beacon at -100 m, within every limit.
    pub fn run_to_the_last_beacon(&mut self) -> &mut Self {
        self.drive(80, 10)
            .tag(End::Head, 3)
            .drive(100, 20)
            .tag(End::Head, 4)
            .drive(100, 20)
            .tag(End::Head, 5);
        self.drive(30, 20).drive(470, 10).tag(End::Head, 6)
    }
}
