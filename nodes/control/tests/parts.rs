//! The controllers' parts, each on its own.
#![cfg(test)]

use proptest::prelude::*;
use railcan_control::crossing::road::{self, Road};
use railcan_control::doors::{self, Interlock};
use railcan_control::klv::curve::{Curve, Performance};
use railcan_control::klv::model::{ANNOUNCEMENTS, Beacon, Model};
use railcan_control::pins::{Inputs, Pin, Pins, input, output};
use railcan_control::sensor::detector::{self, Detection, Detector};
use railcan_control::sensor::odometer::{self, Odometer};
use railcan_control::sensor::reader::Reader;
use railcan_protocol::link::Heard;
use railcan_protocol::message::{self, Alarm, Odometry, RoadState};
use railcan_protocol::units::{Acceleration, Clock, Distance, Duration, Instant, Ratio, Speed};

fn ms(count: i64) -> Instant {
    Instant::ZERO + Duration::millis(count)
}

fn high(pins: &[Pin]) -> Pins {
    pins.iter().fold(Pins::LOW, |levels, &pin| levels.with(pin, true))
}

fn curve(acceleration: i64, gradient: i64, reaction: i64) -> Curve {
    let [acceleration, deceleration] = [acceleration, 700].map(Acceleration::mm_per_s2);
    let train = Performance { acceleration, deceleration, build_up: Duration::secs(2) };
    Curve::new(train, Ratio::percent(gradient), Duration::millis(reaction))
}

#[test]
fn from_140_to_60_the_alarm_is_at_1154_m_and_the_brake_at_960_m() {
    let needs =
        |lead| curve(0, 0, 0).distance(Speed::kmh(140), Speed::kmh(60), Duration::secs(lead)).value().round();
    assert_eq!([needs(5), needs(0)], [1_154.0, 960.0]);
    let allows = |metres, lead| {
        curve(0, 0, 0).speed(Distance::metres(metres), Speed::kmh(60), Duration::secs(lead)).value().round()
    };
    assert_eq!([allows(1_154, 5), allows(960, 0)], [140.0, 140.0]);
}

#[test]
fn a_fall_lengthens_the_curve_and_a_climb_earns_nothing() {
    let Curve { deceleration, delay, gain, overshoot } = curve(500, -1, 1_000);
    assert_eq!((deceleration.as_mm_per_s2(), delay), (602, Duration::secs(3)));
    assert_eq!([gain, overshoot].map(Speed::as_mm_per_s), [1_793, 793]);
    assert_eq!(curve(500, 3, 1_000), curve(500, 0, 1_000));
}

#[test]
fn an_announcement_too_many_is_a_ground_fault_and_is_not_lost() {
    let mut model = Model::default();
    (0..ANNOUNCEMENTS).for_each(|_| model.head(Beacon::Announce(Speed::kmh(80))));
    assert!(!model.lamps().ground_fault);
    model.head(Beacon::Announce(Speed::kmh(20)));
    model.head(Beacon::Announce(Speed::kmh(90)));
    assert!(model.lamps().ground_fault && model.announced().last() == Some(&Speed::kmh(20)));
}

#[test]
fn readers_of_both_forms_are_understood_and_garble_is_no_tag() {
    let tags = |bytes: &str| {
        let mut reader = Reader::default();
        bytes.bytes().filter_map(|byte| reader.push(byte)).collect::<Vec<_>>()
    };
    for good in [
        "\x020A1B2C3D4E4E\x03",
        "\x020a1b2c3d4e4e\r\n\x03",
        "0A1B2C3D4E\r\n",
        "0x0a:1b 2c-3d4e\r",
        "3D4E4E\x03\x020A1B2C3D4E4E\x03",
    ] {
        assert_eq!(tags(good), [0x0A_1B2C_3D4E], "{good:?}");
    }
    assert_eq!(tags(&("F".repeat(32) + "\n")), [u128::MAX]);
    let bad = [
        "\x020A1B2C3D4E4F\x03",
        "\x021B2C3D4E44\x03",
        "0A1B2C3D4E4E\x03",
        "\x020A1B\n\x03",
        "\x020A1B2C3D4E?4E\x03",
    ];
    for bad in bad.into_iter().chain(["READY\r\n", "\r\n", "1x2\n", "00x2\n", &("1".repeat(33) + "\n")]) {
        assert_eq!(tags(bad), [], "{bad:?}");
    }
    assert_eq!(tags("\x020A\n12\n\x020A1B2C3D4E4E?\n34\n"), [0x12, 0x34]);
}

/// Plays states of the heads 10 ms apart: `.` none, `a` and `b` one, `X` both.
fn detect(detection: Detection, heads: &str) -> message::Detector {
    let config = detector::Config {
        slot: 0,
        detection,
        down: false,
        debounce: Duration::millis(1),
        hold: Duration::millis(25),
    };
    let (mut detector, mut clear) = (Detector::new(config, ms(0)), [true; 2]);
    detector.restart(ms(0), clear);
    for (step, state) in (10..).zip(heads.chars()) {
        for (head, now) in [!"aX".contains(state), !"bX".contains(state)].into_iter().enumerate() {
            if std::mem::replace(&mut clear[head], now) != now {
                detector.edge(ms(step * 10), head == 1, now);
            }
        }
    }
    detector.read(&mut Clock::at(ms(95 + heads.len() as i64 * 10)))
}

#[test]
fn an_axle_counts_only_when_it_has_gone_the_whole_way() {
    // Up, down, active, strays; and faults beyond the one that starting is.
    for (heads, expected) in [
        ("aXb.aXb.", (2, 0, false, 0, 0)),
        ("bXa.", (0, 1, false, 0, 0)),
        ("aXb", (0, 0, true, 0, 0)),
        ("aXa.", (0, 0, false, 0, 0)),
        ("aXaXbXb.", (1, 0, false, 2, 0)),
        ("a.a.a.", (0, 0, false, 2, 0)),
        ("X.", (0, 0, false, 0, 2)),
    ] {
        let report = detect(Detection::AxleCounters, heads);
        assert_eq!(
            (report.up, report.down, report.active, report.strays, report.faults - 1),
            expected,
            "{heads}"
        );
    }
}

#[test]
fn a_point_sensor_or_circuit_bridges_gaps_shorter_than_its_hold() {
    let seen = |detection, heads| (detect(detection, heads).up, detect(detection, heads).active);
    assert_eq!(seen(Detection::PointSensors, "a..a..a.."), (1, true));
    assert_eq!(seen(Detection::PointSensors, "a...a..."), (2, false));
    assert_eq!(
        [seen(Detection::TrackCircuits, "a.."), seen(Detection::TrackCircuits, "a...")],
        [(0, true), (0, false)]
    );
}

#[test]
fn a_missed_edge_is_a_fault_and_not_a_count() {
    let config = detector::Config {
        slot: 0,
        detection: Detection::AxleCounters,
        down: false,
        debounce: Duration::ZERO,
        hold: Duration::ZERO,
    };
    let mut detector = Detector::new(config, ms(0));
    detector.restart(ms(0), [true, false]);
    assert!(detector.read(&mut Clock::at(ms(1))).active);
    detector.edge(ms(2), true, false);
    assert_eq!(
        detector.read(&mut Clock::at(ms(3))),
        message::Detector { active: true, faults: 2, ..Default::default() }
    );
}

struct Wheel {
    odometer: Odometer,
    count: i64,
    now: i64,
}

impl Wheel {
    fn standing() -> Self {
        let config = odometer::Config {
            pulse: Distance::mm(100),
            jump: Acceleration::mm_per_s2(3_000),
            window: Duration::millis(100),
        };
        let mut wheel = Self { odometer: Odometer::new(config, ms(0)), count: 0, now: 0 };
        assert_eq!([wheel.after(999).state, wheel.after(1).state], [Odometry::Moving, Odometry::Standstill]);
        wheel
    }

    /// Makes `pulses`, backwards if negative, one each `gap` milliseconds.
    fn turn(&mut self, pulses: i64, gap: i64) -> message::Odometer {
        for _ in 0..pulses.abs() {
            let second = self.count.max(self.count + pulses.signum()) % 2 == 0;
            (self.count, self.now) = (self.count + pulses.signum(), self.now + gap);
            let phase = self.count.rem_euclid(4);
            self.odometer.edge(
                ms(self.now),
                second,
                if second { phase >= 2 } else { phase == 1 || phase == 2 },
            );
        }
        self.after(0)
    }

    fn up_to_36_kmh(&mut self) -> message::Odometer {
        [200, 100, 70, 50, 40, 33, 28, 25, 22, 20, 18, 16, 15, 14, 13, 12, 11, 10]
            .map(|gap| self.turn(500 / gap, gap))[17]
    }

    fn after(&mut self, time: i64) -> message::Odometer {
        self.now += time;
        self.odometer.read(&mut Clock::at(ms(self.now)))
    }
}

#[test]
fn the_odometer_measures_speed_and_direction() {
    let mut wheel = Wheel::standing();
    assert_eq!(
        wheel.turn(-5, 200),
        message::Odometer { pulses: 0xFFFB, speed: Speed::mm_per_s(500), state: Odometry::Moving }
    );
    assert_eq!(wheel.after(500).speed, Speed::mm_per_s(250));
    assert_eq!(
        wheel.after(500),
        message::Odometer { pulses: 0xFFFB, speed: Speed::ZERO, state: Odometry::Standstill }
    );
    assert_eq!(
        wheel.up_to_36_kmh(),
        message::Odometer { pulses: wheel.count as u16, speed: Speed::kmh(36), state: Odometry::Moving }
    );
}

#[test]
fn rocking_by_one_pulse_is_standstill_and_two_are_not() {
    let mut wheel = Wheel::standing();
    assert!((0..20).all(|n| wheel.turn(1 - n % 2 * 2, 1_000).state == Odometry::Standstill));
    assert_eq!(wheel.turn(2, 1_000).state, Odometry::Moving);
}

#[test]
fn impossible_pulses_are_doubtful_and_never_standstill() {
    let faults: [fn(&mut Wheel); 5] = [
        |wheel| _ = wheel.after(221),
        |wheel| _ = wheel.turn(20, 8),
        |wheel| wheel.odometer.edge(ms(wheel.now), true, wheel.count.rem_euclid(4) >= 2),
        |wheel| wheel.odometer.restart(ms(wheel.now), [false; 2]),
        |wheel| (0..8).for_each(|n| _ = wheel.turn(n % 2 * 2 - 1, 0)),
    ];
    for fault in faults {
        let mut wheel = Wheel::standing();
        wheel.up_to_36_kmh();
        fault(&mut wheel);
        assert_eq!([wheel.after(0).state, wheel.after(60_000).state], [Odometry::Doubtful; 2]);
    }
    let mut wheel = Wheel::standing();
    wheel.up_to_36_kmh();
    assert_eq!(wheel.after(220).state, Odometry::Moving);
}

#[test]
fn doubt_ends_after_two_seconds_and_eight_sound_pulses() {
    for (pulses, gap) in [(8, 500), (10, 200)] {
        let mut wheel = Wheel::standing();
        wheel.odometer.distrust(ms(wheel.now));
        assert_eq!(
            [wheel.turn(pulses - 1, gap).state, wheel.turn(1, gap).state],
            [Odometry::Doubtful, Odometry::Moving]
        );
    }
}

/// Steps a road every 100 ms for each span: its length in ms, the demand, and the inputs that are high.
fn road_after(gate: bool, spans: &[(i64, bool, &[Pin])]) -> (RoadState, Alarm, Pins) {
    let [amber, lower_delay, lower_time, raise_delay, raise_time, max_closed] =
        [3, 10, 10, 2, 20, 180].map(Duration::secs);
    let (mut road, mut now) = (
        Road::new(
            road::Config { gate, amber, lower_delay, lower_time, raise_delay, raise_time, max_closed },
            ms(0),
        ),
        0,
    );
    for &(time, demand, pins) in spans {
        for _ in 0..time / 100 {
            now += 100;
            road.step(&mut Clock::at(ms(now)), demand, high(pins));
        }
    }
    (road.state(), road.alarm(), road.outputs(&mut Clock::at(ms(now))))
}

const UP: &[Pin] = &[input::GATE_UP];
const DOWN: &[Pin] = &[input::GATE_DOWN];
const BOTH: &[Pin] = &[input::GATE_UP, input::GATE_DOWN];
const OPEN: (i64, bool, &[Pin]) = (5_000, false, UP);

#[test]
fn the_road_is_warned_in_amber_and_then_in_flashing_red() {
    use output::{AMBER, BELL, GATE_UP, RED_A, RED_B, ROAD_CLEAR};
    for (time, state, pins) in [
        (0, RoadState::Open, &[GATE_UP, ROAD_CLEAR][..]),
        (3_000, RoadState::Amber, &[GATE_UP, AMBER, BELL]),
        (3_100, RoadState::Red, &[GATE_UP, RED_A, BELL]),
        (3_500, RoadState::Red, &[GATE_UP, RED_B, BELL]),
        (10_000, RoadState::Red, &[GATE_UP, RED_A, BELL]),
        (10_100, RoadState::Lowering, &[RED_A, BELL]),
    ] {
        assert_eq!(
            road_after(true, &[OPEN, (time, true, UP)]),
            (state, Alarm::None, high(pins)),
            "after {time} ms"
        );
    }
}

#[test]
fn the_gate_is_proved_by_its_switches() {
    let closing = (10_100, true, UP);
    for (spans, state, alarm) in [
        (&[OPEN, closing, (200, true, DOWN)][..], RoadState::Lowering, Alarm::None),
        (&[OPEN, closing, (300, true, DOWN)], RoadState::Closed, Alarm::None),
        (&[OPEN, closing, (300, true, BOTH)], RoadState::Lowering, Alarm::SwitchesDisagree),
        (&[OPEN, closing, (300, true, DOWN), (100, true, &[])], RoadState::Lowering, Alarm::GateLifted),
        (&[OPEN, (1_000, true, UP), (2_100, false, UP)], RoadState::Open, Alarm::None),
        (&[OPEN, (100, false, &[])], RoadState::Raising, Alarm::None),
        (&[OPEN, (20_100, false, &[])], RoadState::Raising, Alarm::GateLate),
        (&[(5_000, false, BOTH)], RoadState::Raising, Alarm::SwitchesDisagree),
        // A down switch that has welded would otherwise prove the gate down as soon as it left the top.
        (&[OPEN, (10_100, true, BOTH), (5_000, true, DOWN)], RoadState::Lowering, Alarm::SwitchesDisagree),
        (&[OPEN, (10_100, true, BOTH), (100, true, &[]), (300, true, DOWN)], RoadState::Closed, Alarm::None),
    ] {
        let found = road_after(true, spans);
        assert_eq!((found.0, found.1), (state, alarm), "{spans:?}");
    }
}

#[test]
fn lights_that_are_proved_while_off_prove_nothing() {
    let (lit, dark): (&[Pin], &[Pin]) = (&[input::LIGHTS_PROVED], &[]);
    let after = |spans: &[_]| (road_after(false, spans).0, road_after(false, spans).1);
    assert_eq!(after(&[(5_000, false, dark), (11_000, true, lit)]), (RoadState::Closed, Alarm::None));
    assert_eq!(
        after(&[(5_000, false, lit), (11_000, true, lit)]),
        (RoadState::Lowering, Alarm::LightsFailed)
    );
    assert_eq!(
        after(&[(5_000, false, lit), (100, false, dark), (11_000, true, lit)]),
        (RoadState::Closed, Alarm::None)
    );
}

struct Doors {
    interlock: Interlock,
    levels: Pins,
    wheel: Option<[Odometry; 2]>,
    now: i64,
}

impl Doors {
    fn shut() -> Self {
        let interlock = Interlock::new(doors::Config { sensor: 0, open_delay: Duration::secs(1) });
        let levels = high(&[input::DOORS_CLOSED, input::DOORWAY_CLEAR]);
        let mut doors = Self { interlock, levels, wheel: Some([Odometry::Standstill; 2]), now: 0 };
        assert_eq!([doors.after(0), doors.after(199), doors.after(1)], ["", "", "traction"]);
        doors
    }

    fn open() -> Self {
        let mut doors = Self::shut();
        assert_eq!([doors.set(input::OPEN_BUTTON, true), doors.set(input::OPEN_BUTTON, false)], [""; 2]);
        assert_eq!(
            [doors.after(999), doors.after(1), doors.set(input::DOORS_CLOSED, false)],
            ["", "open", "open"]
        );
        doors
    }

    fn step(&mut self, pressed: Pins) -> String {
        let heard =
            self.wheel.map(|states| states.map(|state| message::Odometer { state, ..Default::default() }));
        let heard = heard.map(|[previous, latest]| Heard { latest, previous, starts: 0 });
        let doors = self.interlock.decide(
            &mut Clock::at(ms(self.now)),
            Inputs { levels: self.levels, pressed },
            heard,
        );
        let outputs = [
            (doors.traction, "traction"),
            (doors.open, "open"),
            (doors.bell, "bell"),
            (doors.assist, "assist"),
        ];
        outputs.into_iter().filter_map(|(on, name)| on.then_some(name)).collect::<Vec<_>>().join(" ")
    }

    fn after(&mut self, time: i64) -> String {
        self.now += time;
        self.step(Pins::LOW)
    }

    fn set(&mut self, pin: Pin, level: bool) -> String {
        self.levels = self.levels.with(pin, level);
        self.step(Pins::LOW.with(pin, level))
    }
}

#[test]
fn doors_open_only_on_a_standstill_that_two_frames_show() {
    use Odometry::{Doubtful, Moving, Standstill};
    for (wheel, outputs) in [
        (Some([Moving, Standstill]), "traction"),
        (Some([Standstill, Moving]), "traction"),
        (Some([Doubtful; 2]), "traction"),
        (None, ""),
    ] {
        let mut doors = Doors { wheel, ..Doors::shut() };
        assert_eq!([doors.set(input::OPEN_BUTTON, true), doors.after(5_000)], [outputs; 2]);
        assert_eq!(Doors { wheel, ..Doors::open() }.after(0), "");
    }
}

#[test]
fn doors_close_after_three_seconds_of_bell_and_traction_needs_their_switch() {
    let mut doors = Doors::open();
    assert_eq!(
        [doors.set(input::CLOSE_BUTTON, true), doors.after(2_999), doors.set(input::CLOSE_BUTTON, false)],
        ["open bell", "open bell", "open"]
    );
    assert_eq!(
        [doors.set(input::CLOSE_BUTTON, true), doors.after(3_000), doors.set(input::CLOSE_BUTTON, false)],
        ["open bell", "bell assist", "assist"]
    );
    assert_eq!(
        [doors.after(9_000), doors.set(input::DOORS_CLOSED, true), doors.after(200)],
        ["assist", "", "traction"]
    );
    assert_eq!(doors.set(input::DOORS_CLOSED, false), "");
}

#[test]
fn an_obstruction_reopens_closing_doors_and_no_others() {
    let mut doors = Doors::open();
    assert_eq!(
        [doors.set(input::CLOSE_BUTTON, true), doors.set(input::DOORWAY_CLEAR, false)],
        ["open bell"; 2]
    );
    assert_eq!([doors.after(3_000), doors.set(input::DOORWAY_CLEAR, true), doors.after(9_000)], ["open"; 3]);
    assert_eq!(Doors::shut().set(input::DOORWAY_CLEAR, false), "traction");
}

#[test]
fn a_stall_locks_the_doors_and_ends_the_bell() {
    let mut doors = Doors::open();
    doors.set(input::CLOSE_BUTTON, true);
    doors.interlock.fall();
    assert_eq!(doors.after(5_000), "");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_train_on_the_curve_has_the_distance_that_it_needs(metres in 0..5_000i64, target in 0..200i64, acceleration in 0..1_500i64, gradient in -4..4i64) {
        let (curve, distance, target) = (curve(acceleration, gradient, 700), Distance::metres(metres), Speed::kmh(target));
        let speed = curve.speed(distance, target, Duration::ZERO);
        let needs = |speed| curve.distance(speed, target, Duration::ZERO);
        prop_assert!(speed == Speed::ZERO || speed + curve.gain <= target || needs(speed) <= distance + Distance::mm(300));
        prop_assert!(needs(speed + Speed::kmh(1)) >= distance);
    }
}

#[test]
fn every_pin_has_a_number_of_its_own() {
    use railcan_protocol::field::Words;
    let heads = (0..32).flat_map(|slot| [false, true].map(|second| input::clear(slot, second)));
    let selector = message::Policy::ALL.iter().map(|&policy| input::select(policy));
    let inputs: Vec<_> = heads.chain((0..8).map(input::reset_key)).chain(selector).collect();
    assert_eq!(inputs, (0..76).map(Pin).collect::<Vec<_>>());
    let signals: Vec<_> =
        (0..8).flat_map(|track| [false, true].map(|down| output::go(track, down))).collect();
    assert_eq!(signals, (0..16).map(Pin).collect::<Vec<_>>());
    assert_eq!(high(&[Pin(3), Pin(3)]), Pins(8));
}
