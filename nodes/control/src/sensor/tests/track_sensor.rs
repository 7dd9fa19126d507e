use railcan_protocol::message::Detector;
use railcan_protocol::units::{Clock, Duration, Instant};

use crate::sensor::track_sensor::{TrackSensor, TrackSensorConfig};
use crate::track::Detection::{AxleCounters, PointSensors, TrackCircuits};
use crate::track::{Channel, Detection, Direction, PerChannel, Place, SensorId, TrackId};

const BOTH_CLEAR: PerChannel<bool> = PerChannel { a: true, b: true };
/// An empty sensor. Starting counts as one fault.
const QUIET: Detector = Detector {
    active: false,
    up: 0,
    down: 0,
    strays: 0,
    faults: 1,
};

fn ms(count: i64) -> Instant {
    Instant::ZERO + Duration::millis(count)
}

/// A sensor with a debounce of 1 ms and a hold of 25 ms.
fn config(detection: Detection) -> TrackSensorConfig {
    TrackSensorConfig {
        id: SensorId {
            track: TrackId::FIRST,
            place: Place::LowOuter,
        },
        slot: 0,
        detection,
        direction: Direction::Up,
        debounce: Duration::millis(1),
        hold: Duration::millis(25),
        second_input: false,
    }
}

fn started(detection: Detection, clear: PerChannel<bool>) -> TrackSensor {
    started_with(config(detection), clear)
}

fn started_with(config: TrackSensorConfig, clear: PerChannel<bool>) -> TrackSensor {
    let mut sensor = TrackSensor::new(config, ms(0));
    sensor.restart(ms(0), clear);
    sensor
}

fn report_at(sensor: &mut TrackSensor, millis: i64) -> Detector {
    sensor.update(&mut Clock::at(ms(millis)));
    sensor.report()
}

/// Plays states of the heads 10 ms apart: `.` none active, `a` or `b` that one, and `X` both.
fn after(detection: Detection, heads: &str) -> Detector {
    play(started(detection, BOTH_CLEAR), heads, 10)
}

fn play(mut sensor: TrackSensor, heads: &str, gap: i64) -> Detector {
    let mut before = BOTH_CLEAR;
    let mut now = 90;
    for state in heads.chars() {
        now += gap;
        let clear = PerChannel {
            a: !"aX".contains(state),
            b: !"bX".contains(state),
        };
        for channel in Channel::BOTH {
            if clear[channel] != before[channel] {
                sensor.edge(ms(now), channel, clear[channel]);
            }
        }
        before = clear;
    }
    report_at(&mut sensor, now + 5)
}

#[test]
fn axles_that_reach_head_a_first_are_going_up() {
    assert_eq!(after(AxleCounters, "aXb.aXb."), Detector { up: 2, ..QUIET });
}

#[test]
fn an_axle_that_reaches_head_b_first_is_going_down() {
    assert_eq!(after(AxleCounters, "bXa."), Detector { down: 1, ..QUIET });
}

#[test]
fn an_axle_on_the_heads_is_active_and_not_yet_counted() {
    assert_eq!(
        after(AxleCounters, "aXb"),
        Detector {
            active: true,
            ..QUIET
        }
    );
}

#[test]
fn an_axle_that_backs_off_is_not_counted() {
    assert_eq!(after(AxleCounters, "aXa."), QUIET);
}

#[test]
fn an_axle_that_rocks_on_its_way_over_is_counted_once() {
    assert_eq!(
        after(AxleCounters, "aXaXbXb."),
        Detector {
            up: 1,
            strays: 2,
            ..QUIET
        }
    );
}

#[test]
fn a_head_that_pulses_twice_with_no_count_gives_a_stray_pulse() {
    for heads in ["a.a.", "b.b."] {
        assert_eq!(
            after(AxleCounters, heads),
            Detector {
                strays: 1,
                faults: 2,
                ..QUIET
            }
        );
    }
}

#[test]
fn a_train_over_a_dead_head_is_a_fault_with_every_second_axle() {
    assert_eq!(after(AxleCounters, "a.a").faults, 1);
    assert_eq!(after(AxleCounters, "a.a.a.").faults, 2);
    assert_eq!(after(AxleCounters, "b.b.b.b.").faults, 3);
}

#[test]
fn a_train_over_a_stuck_head_is_a_fault_with_its_second_axle() {
    assert_eq!(after(AxleCounters, "aXaX").faults, 1);
    assert_eq!(after(AxleCounters, "aXaXa").faults, 2);
}

#[test]
fn the_first_wheel_after_a_stuck_head_has_healed_gives_only_one_stray_pulse() {
    let healed = after(AxleCounters, "aXaXa.");
    assert_eq!(after(AxleCounters, "aXaXa.aXb.").strays, healed.strays + 1);
}

#[test]
fn a_wheel_whose_edges_may_have_been_missed_is_not_counted() {
    let mut sensor = started(AxleCounters, BOTH_CLEAR);
    sensor.edge(ms(10), Channel::A, false);
    sensor.edge(ms(20), Channel::B, false);
    report_at(&mut sensor, 25);
    sensor.restart(ms(30), PerChannel { a: false, b: false });
    sensor.edge(ms(40), Channel::A, true);
    sensor.edge(ms(50), Channel::B, true);
    assert_eq!(report_at(&mut sensor, 55).up, 0);
}

#[test]
fn stray_pulses_go_on_after_a_dead_head_has_been_reported() {
    assert_eq!(after(AxleCounters, "a.a.a.").strays, 2);
}

#[test]
fn lone_pulses_are_counted_afresh_when_the_other_head_changes() {
    assert_eq!(after(AxleCounters, "a.b.a.b.").faults, 1);
}

#[test]
fn a_long_train_over_sound_heads_is_no_fault() {
    assert_eq!(
        after(AxleCounters, &"aXb.".repeat(9)),
        Detector { up: 9, ..QUIET }
    );
}

#[test]
fn both_heads_changing_at_once_is_a_fault() {
    assert_eq!(after(AxleCounters, "X."), Detector { faults: 3, ..QUIET });
}

#[test]
fn a_missed_edge_is_a_fault_and_not_a_count() {
    let mut sensor = started(AxleCounters, PerChannel { a: true, b: false });
    assert!(report_at(&mut sensor, 1).active);
    sensor.edge(ms(2), Channel::B, false);
    assert_eq!(
        report_at(&mut sensor, 3),
        Detector {
            active: true,
            faults: 2,
            ..QUIET
        }
    );
}

#[test]
fn a_point_sensor_takes_gaps_shorter_than_its_hold_for_one_train() {
    assert_eq!(
        after(PointSensors, "a..a..a.."),
        Detector {
            active: true,
            up: 1,
            ..QUIET
        }
    );
}

#[test]
fn a_point_sensor_takes_a_longer_gap_for_the_end_of_a_train() {
    assert_eq!(after(PointSensors, "a...a..."), Detector { up: 2, ..QUIET });
}

#[test]
fn a_circuit_stays_occupied_for_its_hold_and_counts_nothing() {
    assert_eq!(
        after(TrackCircuits, "a.."),
        Detector {
            active: true,
            ..QUIET
        }
    );
    assert_eq!(after(TrackCircuits, "a..."), QUIET);
}

#[test]
fn a_circuit_that_is_found_clear_says_so_only_after_its_hold() {
    let mut sensor = started(TrackCircuits, BOTH_CLEAR);
    assert!(report_at(&mut sensor, 24).active);
    assert!(!report_at(&mut sensor, 25).active);
}

const ONLY_B_OCCUPIED: PerChannel<bool> = PerChannel { a: true, b: false };

fn circuit_with_two_inputs(clear: PerChannel<bool>) -> TrackSensor {
    started_with(
        TrackSensorConfig {
            second_input: true,
            ..config(TrackCircuits)
        },
        clear,
    )
}

#[test]
fn a_sensor_with_one_input_takes_no_notice_of_the_other() {
    for detection in [PointSensors, TrackCircuits] {
        assert_eq!(
            report_at(&mut started(detection, ONLY_B_OCCUPIED), 9_000),
            QUIET
        );
    }
}

#[test]
fn a_circuit_with_one_input_has_nothing_to_disagree_with() {
    let mut sensor = started(TrackCircuits, PerChannel { a: false, b: true });
    assert_eq!(report_at(&mut sensor, 9_000).faults, 1);
}

#[test]
fn a_circuit_with_two_inputs_is_occupied_if_either_says_so() {
    for clear in [ONLY_B_OCCUPIED, PerChannel { a: false, b: true }] {
        assert!(report_at(&mut circuit_with_two_inputs(clear), 1_000).active);
    }
}

#[test]
fn two_inputs_that_agree_are_no_fault() {
    for clear in [BOTH_CLEAR, PerChannel::default()] {
        assert_eq!(
            report_at(&mut circuit_with_two_inputs(clear), 9_000).faults,
            1
        );
    }
}

#[test]
fn two_inputs_that_disagree_for_three_seconds_are_one_fault() {
    let mut sensor = circuit_with_two_inputs(ONLY_B_OCCUPIED);
    assert_eq!(report_at(&mut sensor, 2_999).faults, 1);
    assert_eq!(report_at(&mut sensor, 3_000).faults, 2);
    assert_eq!(report_at(&mut sensor, 9_000).faults, 2);
}

/// The faults of a circuit with two inputs, which show these states a second apart.
fn faults_after(heads: &str) -> u8 {
    play(circuit_with_two_inputs(BOTH_CLEAR), heads, 1_000).faults - QUIET.faults
}

#[test]
fn inputs_may_begin_and_end_a_little_apart() {
    assert_eq!(faults_after("aaXbb.Xa.bX."), 0);
}

#[test]
fn a_fast_train_that_only_one_input_sees_is_a_fault() {
    assert_eq!(faults_after("a."), 1);
    assert_eq!(faults_after("b.b."), 2);
}

#[test]
fn an_input_that_fails_under_a_train_is_a_fault() {
    assert_eq!(faults_after("Xaaaa"), 1);
}

#[test]
fn one_train_gives_at_most_one_fault() {
    assert_eq!(faults_after("aaaaXbbbb."), 1);
    assert_eq!(faults_after("aaaa.aaaa."), 2);
}

#[test]
fn reading_the_inputs_afresh_forgets_that_they_disagreed() {
    let mut sensor = circuit_with_two_inputs(ONLY_B_OCCUPIED);
    report_at(&mut sensor, 1_000);
    sensor.restart(ms(1_000), BOTH_CLEAR);
    assert_eq!(report_at(&mut sensor, 2_000).faults, 2);
}
