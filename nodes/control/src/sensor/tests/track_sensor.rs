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
fn started(detection: Detection, clear: PerChannel<bool>) -> TrackSensor {
    let config = TrackSensorConfig {
        id: SensorId {
            track: TrackId::FIRST,
            place: Place::LowOuter,
        },
        detection,
        direction: Direction::Up,
        debounce: Duration::millis(1),
        hold: Duration::millis(25),
    };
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
    let mut sensor = started(detection, BOTH_CLEAR);
    let mut before = BOTH_CLEAR;
    let mut now = 90;
    for state in heads.chars() {
        now += 10;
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
fn a_train_over_a_dead_head_gives_stray_pulses() {
    assert_eq!(
        after(AxleCounters, "a.a.a."),
        Detector { strays: 2, ..QUIET }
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
