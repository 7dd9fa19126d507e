//! Each track, sensor and pin has a number of its own, which leads back to it.

use std::collections::BTreeSet;

use railcan_control::pins::{Pin, input, output};
use railcan_control::track::{Channel, ConditionId, SensorId, TrackId};

#[test]
fn tracks_count_from_zero_on_the_wire_and_from_one_for_people() {
    let third = TrackId::from_slot(2).unwrap();
    assert_eq!((third.index(), third.slot(), third.number()), (2, 2, 3));
    assert_eq!(TrackId::from_slot(7), TrackId::all().last());
    assert_eq!(TrackId::from_slot(8), None);
}

#[test]
fn a_sensor_is_found_by_its_slot_and_by_either_of_its_pins() {
    assert_eq!(SensorId::all().count(), SensorId::COUNT);
    for sensor in SensorId::all() {
        assert_eq!(SensorId::from_slot(sensor.slot()), Some(sensor));
        for channel in Channel::BOTH {
            let pin = input::clear(sensor, channel);
            assert_eq!(input::sensor_of(pin), Some(sensor));
        }
    }
    assert_eq!(input::sensor_of(input::reset_key(TrackId::FIRST)), None);
}

fn all_lie_beyond(last_fixed: Pin, pins: Vec<Pin>) -> bool {
    let numbers: BTreeSet<u8> = pins.iter().map(|pin| pin.0).collect();
    numbers.len() == pins.len() && numbers.iter().all(|&number| number > last_fixed.0)
}

#[test]
fn each_condition_has_an_input_of_its_own() {
    let pins = ConditionId::all().map(input::condition).collect();
    assert!(all_lie_beyond(input::SECOND_WHEEL_B, pins));
}

#[test]
fn each_track_has_an_output_of_its_own_for_being_free() {
    let pins = TrackId::all()
        .map(output::free)
        .chain([output::ROAD_CLOSED]);
    assert!(all_lie_beyond(output::CLOSE_ASSIST, pins.collect()));
}
