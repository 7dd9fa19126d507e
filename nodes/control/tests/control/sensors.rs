//! Readers, track sensors and the odometer, each on its own.

use railcan_control::sensor::detector::{self, Detection, Detector};
use railcan_control::sensor::odometer::{self, Odometer};
use railcan_control::sensor::reader::Reader;
use railcan_protocol::message::{self, Odometry};
use railcan_protocol::units::{Acceleration, Clock, Distance, Duration, Speed};

use crate::ms;

#[test]
fn readers_of_both_forms_are_understood_and_garble_is_no_tag() {
    let tags = |bytes: &str| {
        let mut reader = Reader::default();
        bytes
            .bytes()
            .filter_map(|byte| reader.push(byte))
            .collect::<Vec<_>>()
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
    for bad in bad.into_iter().chain([
        "READY\r\n",
        "\r\n",
        "1x2\n",
        "00x2\n",
        &("1".repeat(33) + "\n"),
    ]) {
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
        for (head, now) in [!"aX".contains(state), !"bX".contains(state)]
            .into_iter()
            .enumerate()
        {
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
            (
                report.up,
                report.down,
                report.active,
                report.strays,
                report.faults - 1
            ),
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
        [
            seen(Detection::TrackCircuits, "a.."),
            seen(Detection::TrackCircuits, "a...")
        ],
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
        message::Detector {
            active: true,
            faults: 2,
            ..Default::default()
        }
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
        let mut wheel = Self {
            odometer: Odometer::new(config, ms(0)),
            count: 0,
            now: 0,
        };
        assert_eq!(
            [wheel.after(999).state, wheel.after(1).state],
            [Odometry::Moving, Odometry::Standstill]
        );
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
                if second {
                    phase >= 2
                } else {
                    phase == 1 || phase == 2
                },
            );
        }
        self.after(0)
    }

    fn up_to_36_kmh(&mut self) -> message::Odometer {
        [
            200, 100, 70, 50, 40, 33, 28, 25, 22, 20, 18, 16, 15, 14, 13, 12, 11, 10,
        ]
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
        message::Odometer {
            pulses: 0xFFFB,
            speed: Speed::mm_per_s(500),
            state: Odometry::Moving
        }
    );
    assert_eq!(wheel.after(500).speed, Speed::mm_per_s(250));
    assert_eq!(
        wheel.after(500),
        message::Odometer {
            pulses: 0xFFFB,
            speed: Speed::ZERO,
            state: Odometry::Standstill
        }
    );
    assert_eq!(
        wheel.up_to_36_kmh(),
        message::Odometer {
            pulses: wheel.count as u16,
            speed: Speed::kmh(36),
            state: Odometry::Moving
        }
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
        |wheel| {
            wheel
                .odometer
                .edge(ms(wheel.now), true, wheel.count.rem_euclid(4) >= 2)
        },
        |wheel| wheel.odometer.restart(ms(wheel.now), [false; 2]),
        |wheel| (0..8).for_each(|n| _ = wheel.turn(n % 2 * 2 - 1, 0)),
    ];
    for fault in faults {
        let mut wheel = Wheel::standing();
        wheel.up_to_36_kmh();
        fault(&mut wheel);
        assert_eq!(
            [wheel.after(0).state, wheel.after(60_000).state],
            [Odometry::Doubtful; 2]
        );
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

#[test]
fn a_circuit_that_is_found_clear_says_so_only_after_its_hold() {
    let (detection, hold) = (Detection::TrackCircuits, Duration::millis(25));
    let config = detector::Config {
        slot: 0,
        detection,
        down: false,
        debounce: Duration::ZERO,
        hold,
    };
    let mut detector = Detector::new(config, ms(0));
    detector.restart(ms(0), [true; 2]);
    assert_eq!(
        [24, 25].map(|at| detector.read(&mut Clock::at(ms(at))).active),
        [true, false]
    );
}

#[test]
fn a_change_of_speed_may_be_twice_the_jump_and_a_metre_a_second() {
    // From 0.2 m/s, half a second allows 4 m/s more: 21 pulses.
    for (pulses, state) in [(21, Odometry::Moving), (22, Odometry::Doubtful)] {
        let mut wheel = Wheel::standing();
        wheel.turn(3, 500);
        wheel.turn(pulses - 1, 0);
        assert_eq!(wheel.turn(1, 500).state, state);
    }
}

#[test]
fn pulses_may_end_abruptly_only_at_a_speed_from_which_the_train_could_stop_within_two() {
    for (gap, state) in [(70, Odometry::Standstill), (69, Odometry::Doubtful)] {
        let mut wheel = Wheel::standing();
        wheel.turn(5, 100);
        assert_eq!(wheel.turn(10, gap).state, Odometry::Moving);
        assert_eq!(wheel.after(1_000).state, state);
    }
}
