//! Whole nodes joined by a perfect bus, with the test at their pins.
#![cfg(test)]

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
    Brake, Cab, Crossing, Health, Kind, Message, Mode, Policy, Position, Reason, RoadState, Track, TrackState,
};
use railcan_protocol::units::{Acceleration, Distance, Duration, Instant, Ratio, Speed};
use railcan_protocol::wire::{Address, Wire};

const CROSSING: usize = 0;
const TRACKSIDE: usize = 1;
const WHEEL: usize = 2;
const KLV: usize = 3;
const DOORS: usize = 4;

const fn m(metres: i64) -> Distance {
    Distance::metres(metres)
}

fn leak<T>(items: Vec<T>) -> &'static [T] {
    items.leak()
}

/// One two-way track. Its up route has a signal at -30 m and a restriction from -700 m to -600 m.
fn roles(detection: Detection, tail_reader: bool) -> [Role<'static>; 5] {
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
    let tracks =
        leak(vec![TrackConfig { layout, signals: [Some(s(4)), None], fast: false, hold_until_clear: false }]);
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
    let tags =
        leak((1..).zip(beacons).map(|(number, (at, _))| Tag { number, track: 0, at: m(at) }).collect());
    let (marks, zones) = (
        beacons.map(|(at, beacon)| Mark { at: m(at), beacon }),
        [Zone { from: m(-700), to: m(-600), speed: kmh(20) }],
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
        limits: Limits { max_speed: kmh(60), ..Limits::default() },
        walking_pace: kmh(36),
        alarm_lead: s(5),
        length: m(20),
        performance: Performance { acceleration: rate(1_000), deceleration: rate(2_000), build_up: s(1) },
        reaction: Duration::millis(700),
        pulse: Distance::mm(100),
        odometer_error: Ratio::percent(2),
        beacon_accuracy: m(1),
        tail_reader,
        roll_away: m(2),
        lamp_test: s(2),
    };
    let odometer =
        Some(odometer::Config { pulse: klv.pulse, jump: rate(200_000), window: Duration::millis(100) });
    let sensors = sensor::Config { detectors: &[], odometer, tags, beacon_accuracy: m(1) };
    [
        Role::Crossing(crossing),
        Role::Sensor(sensor::Config {
            detectors: leak((0..4).map(detector).collect()),
            odometer: None,
            ..sensors
        }),
        Role::Sensor(sensors),
        Role::Klv(klv),
        Role::Doors(doors::Config { sensor: 2, open_delay: s(1) }),
    ]
}

struct Board {
    config: Config<'static>,
    node: Node<'static>,
    due: Instant,
    outputs: Pins,
    cut: bool,
    hung: bool,
}

struct System {
    boards: Vec<Board>,
    now: Instant,
    pulses: i64,
}

impl System {
    fn new(detection: Detection, tail_reader: bool) -> Self {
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
                wire: Wire { base: 0x100, digest: 1 },
                timing: Timing { period, gap, timeout, challenge },
                node,
                sends: leak(own.clone().map(|&(kind, slot, ..)| Address::new(kind, slot)).collect()),
                needs: leak(
                    streams
                        .iter()
                        .filter(|s| s.3 >> node & 1 == 1)
                        .map(|&(kind, slot, from, _)| (Address::new(kind, slot), from))
                        .collect(),
                ),
                listeners: own.fold(0, |bits, stream| bits | stream.3),
            };
            let config = Config { link, role, watchdog, latency };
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
            boards: (0..).zip(roles(detection, tail_reader)).map(board).collect(),
            now: Instant::ZERO,
            pulses: 0,
        };
        system.input(TRACKSIDE, Input::Levels(Pins(0xFF)));
        system.input(KLV, Input::Levels(Pins::LOW.with(input::FORWARD, true)));
        system.input(
            DOORS,
            Input::Levels(Pins::LOW.with(input::DOORS_CLOSED, true).with(input::DOORWAY_CLEAR, true)),
        );
        system
    }

    /// With the track reset, the road open for long enough, and the brake released.
    fn ready(detection: Detection) -> Self {
        let mut system = Self::new(detection, false);
        system.run(2_100).press(CROSSING, input::reset_key(0)).press(KLV, input::RELEASE).run(5_000);
        assert_eq!(
            (system.road(), system.track(), system.brake().reason),
            (RoadState::Open, TrackState::Clear, Reason::None)
        );
        system
    }

    /// Located at -880 m, facing up.
    fn located() -> Self {
        let mut system = Self::ready(Detection::AxleCounters);
        system.tag(End::Head, 1).drive(20, 10).tag(End::Head, 2);
        system
    }

    fn input(&mut self, node: usize, input: Input) -> &mut Self {
        if self.boards[node].node.input(self.now, self.now, input) {
            self.boards[node].due = self.now;
        }
        self
    }

    fn set(&mut self, node: usize, pin: Pin, level: bool) -> &mut Self {
        self.input(node, Input::Edge(pin, level))
    }

    fn press(&mut self, node: usize, pin: Pin) -> &mut Self {
        self.set(node, pin, true).run(1).set(node, pin, false).run(49)
    }

    /// Steps each node when it is due, and only then. The gate follows its output at once.
    fn run(&mut self, ms: i64) -> &mut Self {
        let end = self.now + Duration::millis(ms);
        let first = |boards: &[Board]| (0..5).filter(|&n| !boards[n].hung).min_by_key(|&n| boards[n].due);
        while let Some(index) = first(&self.boards).filter(|&index| self.boards[index].due <= end) {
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
                self.set(CROSSING, input::GATE_UP, up).set(CROSSING, input::GATE_DOWN, !up);
            }
        }
        self.now = end;
        self
    }

    fn restart(&mut self, node: usize, levels: Pins) -> &mut Self {
        self.boards[node].node = Node::new(self.boards[node].config, 99, self.now);
        self.input(node, Input::Levels(levels)).run(2_000)
    }

    fn cut(&mut self, node: usize, cut: bool) -> &mut Self {
        self.boards[node].cut = cut;
        self
    }

    fn hang(&mut self, node: usize, ms: i64) -> &mut Self {
        self.boards[node].hung = true;
        self.run(ms).boards[node].hung = false;
        self
    }

    /// An axle passes a place, going up or down.
    fn axle(&mut self, place: u8, down: bool) -> &mut Self {
        for (second, clear) in [(down, false), (!down, false), (down, true), (!down, true)] {
            self.set(TRACKSIDE, input::clear(place, second), clear).run(1);
        }
        self.run(96)
    }

    fn occupy(&mut self, place: u8, occupied: bool) -> &mut Self {
        self.set(TRACKSIDE, input::clear(place, false), !occupied).run(100)
    }

    /// Runs so many metres, backwards if negative, with a pulse each `gap` ms: 10 ms is 36 km/h.
    fn drive(&mut self, metres: i64, gap: i64) -> &mut Self {
        for _ in 0..metres.abs() * 10 {
            let second = self.pulses.max(self.pulses + metres.signum()) % 2 == 0;
            self.pulses += metres.signum();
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

    fn tag(&mut self, end: End, number: u8) -> &mut Self {
        [b'0' + number, b'\n'].into_iter().for_each(|byte| _ = self.input(WHEEL, Input::Reader(end, byte)));
        self.run(120)
    }

    fn state<M: Message>(&self, node: usize, slot: u8) -> M {
        self.boards[node].node.link().published(slot).unwrap()
    }

    fn road(&self) -> RoadState {
        self.state::<Crossing>(CROSSING, 0).road
    }

    fn track(&self) -> TrackState {
        self.state::<Track>(CROSSING, 0).state
    }

    fn doubt(&self) -> (TrackState, u8) {
        (self.track(), self.state::<Track>(CROSSING, 0).sensor)
    }

    fn go(&self) -> bool {
        let go = self.boards[CROSSING].outputs.get(output::go(0, false));
        assert_eq!(self.state::<Crossing>(CROSSING, 0).go, u16::from(go));
        go
    }

    fn brake(&self) -> Brake {
        let (brake, outputs) = (self.state::<Brake>(KLV, 3), self.boards[KLV].outputs);
        assert_eq!(
            [output::BRAKE_OFF, output::TRACTION].map(|pin| outputs.get(pin)),
            [brake.reason == Reason::None; 2]
        );
        brake
    }

    fn limit(&self) -> (Mode, i64) {
        (self.brake().mode, self.brake().limit.as_kmh())
    }

    fn lamps(&self) -> [bool; 4] {
        [output::ALARM_LAMP, output::BRAKE_LAMP, output::GROUND_FAULT_LAMP, output::WALKING_LAMP]
            .map(|pin| self.boards[KLV].outputs.get(pin))
    }

    fn release(&mut self) -> &mut Self {
        self.run(1_300).press(KLV, input::RELEASE)
    }

    /// From -880 m to the last beacon at -100 m, within every limit.
    fn run_to_the_last_beacon(&mut self) -> &mut Self {
        self.drive(80, 10)
            .tag(End::Head, 3)
            .drive(100, 20)
            .tag(End::Head, 4)
            .drive(100, 20)
            .tag(End::Head, 5);
        self.drive(30, 20).drive(470, 10).tag(End::Head, 6)
    }
}

#[test]
fn the_heartbeat_toggles_three_times_per_watchdog_and_lateness_is_reported() {
    let mut system = System::ready(Detection::AxleCounters);
    let beats: Vec<_> =
        (0..4).map(|_| system.run(100).boards[DOORS].outputs.get(output::HEARTBEAT)).collect();
    assert!(beats.windows(2).all(|two| two[0] != two[1]));
    let health = |system: &System| system.state::<Health>(DOORS, 4);
    assert_eq!(
        (health(&system).overruns, health(&system).stalls, health(&system).dropped, health(&system).missing),
        (0, 0, 0, 0)
    );
    system.hang(DOORS, 150).run(100);
    assert_eq!((health(&system).overruns, health(&system).stalls), (1, 0));
    system.hang(DOORS, 301).run(1);
    assert_eq!((health(&system).overruns, health(&system).stalls, health(&system).missing), (2, 1, 1));
    assert!(system.cut(DOORS, true).run(200).state::<Health>(DOORS, 4).dropped > 0);
}

#[test]
fn after_a_stall_the_gate_stays_down_and_what_queued_up_is_void() {
    let mut system = System::ready(Detection::AxleCounters);
    system
        .hang(CROSSING, 400)
        .set(CROSSING, input::reset_key(0), true)
        .input(CROSSING, Input::Reset(0))
        .run(1);
    let track = system.state::<Track>(CROSSING, 0);
    assert_eq!((system.road(), track.resets, track.refusals), (RoadState::Lowering, 1, 0));
    assert_eq!(system.run(4_000).road(), RoadState::Open);
    assert_eq!(system.input(CROSSING, Input::Reset(0)).run(1).state::<Track>(CROSSING, 0).resets, 2);
    assert_eq!(
        system.set(CROSSING, input::reset_key(0), true).run(1).state::<Track>(CROSSING, 0).resets,
        2,
        "a held key is no edge"
    );
}

#[test]
fn a_train_is_granted_warned_for_and_followed_through_each_section() {
    let mut system = System::ready(Detection::AxleCounters);
    assert!(system.boards[CROSSING].outputs.get(output::HEALTHY));
    assert_eq!((system.axle(0, false).track(), system.road()), (TrackState::Approaching, RoadState::Amber));
    assert_eq!([system.run(3_890).go(), system.run(20).go()], [false, true]);
    assert_eq!(
        (system.axle(1, false).track(), system.go(), system.state::<Track>(CROSSING, 0).axles),
        (TrackState::Occupied, true, 1)
    );
    assert_eq!((system.axle(2, false).track(), system.go()), (TrackState::Departing, false));
    assert_eq!(
        (system.run(19_000).road(), system.run(1_000).track()),
        (RoadState::Open, TrackState::Approaching)
    );
    assert_eq!(system.axle(3, false).track(), TrackState::Clear);

    for (place, state) in [
        (3, TrackState::Approaching),
        (2, TrackState::Occupied),
        (1, TrackState::Departing),
        (0, TrackState::Clear),
    ] {
        assert_eq!((system.axle(place, true).track(), system.go()), (state, false));
    }
}

#[test]
fn a_track_clears_only_on_the_second_frame() {
    for detection in [Detection::AxleCounters, Detection::TrackCircuits] {
        for (place, state) in [(1, TrackState::Occupied), (3, TrackState::Approaching)] {
            let mut system = System::ready(detection);
            if place == 1 {
                system.occupy(3, true).occupy(1, true).occupy(3, false)
            } else {
                system.occupy(3, true)
            };
            let before = system.track();
            system.set(TRACKSIDE, input::clear(place, false), true).run(15);
            assert_eq!([before, system.track()], [state; 2]);
            assert_eq!(system.run(8_200).track(), TrackState::Clear);
        }
    }
}

#[test]
fn each_doubt_is_named_with_its_sensor() {
    type Fault = fn(&mut System) -> &mut System;
    let cases: [(Fault, _, _); 8] = [
        (|s| s.cut(TRACKSIDE, true).run(500), TrackState::SensorSilent, 0),
        (|s| s.restart(TRACKSIDE, Pins(0xFF)), TrackState::SensorRestart, 0),
        (|s| s.occupy(2, false), TrackState::SensorFault, 2),
        (|s| s.axle(2, false).run(500), TrackState::LeaveWithoutApproach, 2),
        (|s| s.axle(0, false).axle(1, false).axle(1, false).run(500), TrackState::CountsDisagree, 1),
        (
            |s| s.axle(0, false).axle(0, true).run(10_000).axle(1, false).run(500),
            TrackState::LeaveWithoutApproach,
            1,
        ),
        (|s| s.occupy(3, true).run(20_000), TrackState::SensorStuck, 3),
        (|s| s.occupy(1, true).occupy(1, false).occupy(1, true).occupy(1, false), TrackState::StrayPulses, 1),
    ];
    for (fault, state, sensor) in cases {
        let mut system = System::ready(Detection::AxleCounters);
        assert_eq!(fault(&mut system).doubt(), (state, sensor));
        assert!(
            system.run(2_500).road() == RoadState::Closed
                && !system.go()
                && !system.boards[CROSSING].outputs.get(output::HEALTHY)
        );
        let refused = matches!(state, TrackState::SensorSilent | TrackState::SensorStuck);
        let track = system.press(CROSSING, input::reset_key(0)).state::<Track>(CROSSING, 0);
        assert_eq!((track.state, track.refusals), if refused { (state, 1) } else { (TrackState::Clear, 0) });
    }
}

#[test]
fn a_wheel_standing_or_rocking_beside_a_counted_train_is_no_doubt() {
    for place in [0, 1] {
        let mut system = System::ready(Detection::AxleCounters);
        assert!(!system.axle(0, false).occupy(place, true).run(21_000).track().in_doubt());
        assert!(!system.occupy(place, false).occupy(place, true).occupy(place, false).track().in_doubt());
        assert_eq!(system.occupy(2, true).run(21_000).doubt(), (TrackState::SensorStuck, 2));
    }
}

#[test]
fn a_counted_train_cannot_be_reset_away_until_it_has_been_still() {
    let mut system = System::ready(Detection::AxleCounters);
    assert_eq!(
        system.axle(3, true).run(19_000).press(CROSSING, input::reset_key(0)).track(),
        TrackState::Approaching
    );
    assert_eq!(system.run(1_000).press(CROSSING, input::reset_key(0)).track(), TrackState::Clear);
}

#[test]
fn a_stuck_point_sensor_needs_a_reset() {
    let mut system = System::ready(Detection::PointSensors);
    assert_eq!(system.occupy(0, true).run(20_000).occupy(0, false).doubt(), (TrackState::SensorStuck, 0));
}

#[test]
fn track_circuits_tell_leaving_from_coming_by_sequence() {
    let through = |system: &mut System| system.occupy(3, true).occupy(1, true).occupy(3, false).track();
    let mut system = System::ready(Detection::TrackCircuits);
    assert_eq!(
        [through(&mut system), system.occupy(0, true).occupy(1, false).track()],
        [TrackState::Occupied, TrackState::Departing]
    );
    assert_eq!(
        (system.run(19_000).track(), system.run(1_000).doubt()),
        (TrackState::Departing, (TrackState::SensorStuck, 0))
    );
    assert_eq!(system.occupy(1, true).occupy(0, false).occupy(1, false).track(), TrackState::Clear);
    through(&mut system);
    assert_eq!(system.occupy(3, true).occupy(1, false).track(), TrackState::Approaching, "a follower");
    assert_eq!([system.occupy(3, false).run(7_700).track(), system.run(500).track()], [TrackState::Clear; 2]);
    assert_eq!(
        [system.occupy(3, true).occupy(3, false).run(7_700).track(), system.run(500).track()],
        [TrackState::Approaching, TrackState::Clear]
    );
    assert_eq!(system.occupy(1, true).occupy(1, false).doubt(), (TrackState::LeaveWithoutApproach, 1));
}

#[test]
fn a_withdrawn_go_locks_the_gate_for_its_time() {
    let mut system = System::ready(Detection::AxleCounters);
    assert!(system.axle(0, false).run(4_000).go());
    assert_eq!(
        (system.set(CROSSING, input::select(Policy::AllHalt), true).run(1).go(), system.track()),
        (false, TrackState::Locked)
    );
    assert_eq!(
        [system.run(5_990).track(), system.run(20).track()],
        [TrackState::Locked, TrackState::Waiting]
    );
    assert_eq!(system.run(1_300).road(), RoadState::Open);
    system.input(CROSSING, Input::Policy(Policy::TrainsFirst));
    assert_eq!(
        [system.run(2_800).road(), system.run(200).road()],
        [RoadState::Open, RoadState::Amber],
        "the minimum open time"
    );
}

#[test]
fn each_policy_makes_the_other_side_wait_for_a_bounded_time() {
    for (policy, waits) in
        [(Policy::TrainsFirst, false), (Policy::CarsFirst, true), (Policy::FastTrainsThenCars, true)]
    {
        let mut system = System::ready(Detection::AxleCounters);
        system
            .input(CROSSING, Input::Policy(policy))
            .set(TRACKSIDE, input::CARS, true)
            .run(300)
            .axle(0, false);
        assert_eq!(system.track() == TrackState::Waiting, waits);
        assert_eq!(system.run(if waits { 10_000 } else { 0 }).track(), TrackState::Approaching);
        assert_eq!([system.run(19_700).go(), system.run(400).go()], [true, false]);
        assert_eq!(
            [system.run(5_000).road(), system.run(2_500).road()],
            [RoadState::Closed, RoadState::Open]
        );
    }
}

#[test]
fn a_train_starts_braked_with_a_lamp_test_and_is_held_to_walking_pace() {
    let mut system = System::new(Detection::AxleCounters, false);
    assert_eq!(
        (system.run(1_900).press(KLV, input::RELEASE).brake().reason, system.lamps()),
        (Reason::StartUp, [true; 4])
    );
    assert_eq!(
        (system.run(100).lamps(), system.release().lamps()),
        ([false, true, false, true], [false, false, false, true])
    );
    assert_eq!(
        (system.limit(), system.drive(5, 8).lamps()),
        ((Mode::Unlocated, 36), [true, false, false, true])
    );
    assert_eq!(
        (system.drive(5, 7).brake().reason, system.lamps()),
        (Reason::Overspeed, [false, true, false, true])
    );
    assert_eq!(
        [system.press(KLV, input::RELEASE).brake().reason, system.release().brake().reason],
        [Reason::Overspeed, Reason::None]
    );
}

#[test]
fn two_tags_tell_which_way_the_train_faces() {
    for (first, metres, second, down) in [
        (1, 20, 2, Some(false)),
        (2, 20, 1, Some(true)),
        (2, -20, 1, Some(false)),
        (1, 24, 2, None),
        (1, 22, 2, Some(false)),
    ] {
        let mut system = System::ready(Detection::AxleCounters);
        assert!(!system.tag(End::Head, first).state::<Position>(KLV, 3).known);
        let position = system.drive(metres, 10).tag(End::Head, second).state::<Position>(KLV, 3);
        assert_eq!(
            position.known.then_some((position.down, position.at)),
            down.map(|down| (down, m(-920 + 20 * i64::from(second))))
        );
    }
}

#[test]
fn the_cab_shows_the_target_and_the_curve_brakes_before_it() {
    let mut system = System::located();
    let (brake, cab) = (system.run(1_300).brake(), system.state::<Cab>(KLV, 3));
    // 180 m, less the accuracy and a pulse; and the speed from which 8.7 s and 2 m/s2 reach 20 km/h there.
    assert_eq!(
        (brake.target.as_kmh(), cab.distance.as_mm(), cab.permitted.as_kmh(), system.limit()),
        (20, 178_900, 47, (Mode::Full, 50))
    );
    assert_eq!(system.drive(66, 10).lamps(), [false; 4]);
    assert_eq!(
        (system.drive(14, 10).lamps(), system.tag(End::Head, 3).drive(44, 10).brake().reason),
        ([true, false, false, false], Reason::None)
    );
    assert_eq!(
        (system.drive(10, 10).brake().reason, system.limit()),
        (Reason::RestrictionAhead, (Mode::Full, 50))
    );
}

#[test]
fn a_restriction_holds_from_the_head_to_the_tail_at_their_worse_ends() {
    for tail_reader in [false, true] {
        let mut system = System::new(Detection::AxleCounters, tail_reader);
        system
            .run(2_100)
            .release()
            .tag(End::Head, 1)
            .drive(20, 10)
            .tag(End::Head, 2)
            .drive(80, 10)
            .tag(End::Head, 3);
        assert_eq!(
            [system.drive(96, 20).run(200).limit().1, system.drive(1, 20).run(200).limit().1],
            [50, 20]
        );
        system.drive(3, 20).tag(End::Head, 4).drive(20, 20).tag(End::Tail, 4).drive(80, 20).tag(End::Head, 5);
        assert_eq!(
            [system.drive(21, 20).run(300).limit().1, system.drive(1, 20).run(300).limit().1],
            [20, if tail_reader { 20 } else { 50 }]
        );
        assert_eq!((system.tag(End::Tail, 5).limit().1, system.lamps()), (50, [false; 4]));
    }
}

#[test]
fn one_overdue_beacon_is_a_ground_fault_and_two_brake() {
    let mut system = System::located();
    assert_eq!(
        [system.drive(83, 20).run(1_300).lamps()[2], system.drive(1, 20).run(1_300).lamps()[2]],
        [false, true]
    );
    assert_eq!(
        (system.drive(95, 20).brake().reason, system.drive(12, 20).brake().reason),
        (Reason::None, Reason::BeaconsMissed)
    );
    assert_eq!(
        (system.release().limit(), system.drive(89, 20).tag(End::Head, 5).limit()),
        ((Mode::Unlocated, 20), (Mode::Full, 20))
    );
    assert_eq!((system.drive(30, 20).limit().1, system.brake().reason), (50, Reason::None));
}

#[test]
fn a_tag_out_of_place_brakes_and_an_unknown_one_is_a_ground_fault() {
    for (metres, reason) in [(76, Reason::PositionLost), (77, Reason::None), (83, Reason::None)] {
        let mut system = System::located();
        let first = system.drive(metres, 20).tag(End::Head, 3).brake().reason;
        assert_eq!(
            (first, system.lamps()[2]),
            if reason == Reason::None { (reason, false) } else { (Reason::BeaconMisplaced, true) }
        );
        assert_eq!(system.release().brake().reason, reason);
        assert_eq!(system.press(KLV, input::OVERRIDE).release().brake().reason, Reason::None);
    }
    for end in [End::Head, End::Tail] {
        assert_eq!(System::located().tag(end, 9).lamps(), [false, false, true, false]);
    }
}

#[test]
fn a_signal_is_passed_only_on_a_go_or_an_override() {
    let mut system = System::located();
    assert_eq!(
        (system.run_to_the_last_beacon().brake().target, system.drive(58, 100).brake().reason),
        (Speed::ZERO, Reason::None)
    );
    assert_eq!(
        [system.drive(5, 100).brake().reason, system.drive(6, 100).release().brake().reason],
        [Reason::SignalAhead, Reason::SignalPassed]
    );
    assert_eq!(
        (system.press(KLV, input::OVERRIDE).release().brake().reason, system.limit()),
        (Reason::None, (Mode::Override, 36))
    );
    assert_eq!(
        [system.drive(37, 20).run(300).limit().0, system.drive(2, 20).run(300).limit().0],
        [Mode::Override, Mode::Full]
    );
    assert_eq!(
        [system.drive(95, 20).run(300).limit().0, system.drive(2, 20).run(300).limit().0],
        [Mode::Full, Mode::Unlocated]
    );
    assert_eq!(system.brake().reason, Reason::None);

    for (metres, reason) in [(72, Reason::SignalPassed), (73, Reason::None)] {
        let mut system = System::located();
        system.axle(0, false).run_to_the_last_beacon().drive(metres, 20).run(300);
        assert_eq!(
            (system.brake().reason, system.cut(CROSSING, true).run(600).brake().reason),
            (Reason::None, reason)
        );
    }
}

#[test]
fn moving_against_the_reverser_brakes() {
    for (forward, reverse, metres, reason) in [
        (true, false, -3, Reason::RollAway),
        (false, true, 3, Reason::RollAway),
        (false, false, 3, Reason::RollAway),
        (false, true, -9, Reason::None),
        (true, false, -2, Reason::None),
    ] {
        let mut system = System::located();
        system.run(300).set(KLV, input::FORWARD, forward).set(KLV, input::REVERSE, reverse);
        assert_eq!(
            (system.drive(metres, 50).run(300).brake().reason, system.limit().0 == Mode::Reverse),
            (reason, reverse)
        );
    }
}

#[test]
fn silence_brakes_and_only_a_restart_loses_the_position() {
    let mut system = System::located();
    assert_eq!(system.cut(WHEEL, true).drive(10, 10).brake().reason, Reason::OdometerSilent);
    assert_eq!(
        (system.cut(WHEEL, false).run(1_000).release().brake().reason, system.state::<Position>(KLV, 3).at),
        (Reason::None, m(-870))
    );
    assert_eq!(system.cut(DOORS, true).run(500).brake().reason, Reason::DoorsSilent);
    assert_eq!(system.cut(WHEEL, true).release().brake().reason, Reason::OdometerSilent);
    system.cut(DOORS, false).cut(WHEEL, false).restart(WHEEL, Pins::LOW);
    assert_eq!((system.release().brake().reason, system.limit().0), (Reason::PositionLost, Mode::Unlocated));
}

#[test]
fn open_doors_hold_a_standing_train_and_latch_the_brake_of_a_moving_one() {
    let mut system = System::ready(Detection::AxleCounters);
    assert_eq!(
        (system.set(DOORS, input::DOORS_CLOSED, false).run(50).brake().reason, system.lamps()[1]),
        (Reason::DoorsOpen, false)
    );
    assert_eq!(system.set(DOORS, input::DOORS_CLOSED, true).run(300).brake().reason, Reason::None);
    system.drive(2, 20).set(DOORS, input::DOORS_CLOSED, false).run(50).set(DOORS, input::DOORS_CLOSED, true);
    assert_eq!(system.run(3_000).brake().reason, Reason::DoorsOpen);
    assert!(system.press(DOORS, input::OPEN_BUTTON).run(1_000).boards[DOORS].outputs.get(output::DOORS_OPEN));
}

#[test]
fn a_dead_wheel_is_found_by_its_beacons_and_gets_only_a_short_trial() {
    let mut system = System::ready(Detection::AxleCounters);
    assert_eq!(
        [system.tag(End::Head, 1).tag(End::Head, 1).brake().reason, system.tag(End::Head, 2).brake().reason],
        [Reason::None, Reason::OdometerFault]
    );
    // From 70 km/h and what 1.7 s adds, the brake needs 12.3 s.
    assert_eq!(
        system.run(11_900).press(KLV, input::OVERRIDE).release().brake().reason,
        Reason::OdometerFault
    );
    assert_eq!(
        (system.press(KLV, input::OVERRIDE).brake().reason, system.limit().0),
        (Reason::None, Mode::Override)
    );
    assert_eq!(
        [system.run(9_900).brake().reason, system.run(100).brake().reason],
        [Reason::None, Reason::OdometerFault]
    );
    assert_eq!(system.run(13_000).press(KLV, input::OVERRIDE).drive(30, 50).brake().reason, Reason::None);
}

#[test]
fn a_doubtful_odometer_loses_the_position() {
    let mut system = System::located();
    system.drive(5, 10).input(WHEEL, Input::Levels(Pins::LOW)).run(200);
    assert_eq!(
        (system.brake().reason, system.state::<Position>(KLV, 3).known),
        (Reason::OdometerFault, false)
    );
}

#[test]
fn a_train_that_backs_behind_its_signal_needs_a_new_go() {
    let mut system = System::located();
    system.axle(0, false).run_to_the_last_beacon().drive(75, 20).run(300).cut(CROSSING, true).run(1_300);
    system.set(KLV, input::FORWARD, false).set(KLV, input::REVERSE, true).drive(-30, 20).run(1_300);
    system.set(KLV, input::REVERSE, false).set(KLV, input::FORWARD, true);
    assert_eq!(
        (system.brake().reason, system.drive(22, 20).brake().reason),
        (Reason::None, Reason::SignalAhead)
    );
}

#[test]
fn cars_do_not_hold_a_train_back_while_the_road_cannot_open() {
    let mut system = System::ready(Detection::AxleCounters);
    system.set(TRACKSIDE, input::CARS, true).axle(3, true).axle(0, false);
    assert!(system.run(25_000).go());
}
