//! How a train finds its place, keeps it and loses it.

use railcan_control::input::Input;
use railcan_control::klv::{Mark, Tag};
use railcan_control::pins::Pins;
use railcan_control::sensor::FineDistance;
use railcan_control::track::{Direction, End, TrackId};
use railcan_protocol::message::{HeadTag, Mode, Odometer, Odometry, Position, Reason, UNKNOWN_TAG};
use railcan_protocol::units::{Distance, Speed};

use crate::railway::{Board, Railway, TRACK, leak, m};
use crate::system::System;

/// The position after two tags with so many pulses between them.
fn position_after(first: u8, pulses: i64, second: u8) -> Position {
    let mut system = System::searching();
    assert!(!system.drive(5, 10).run(300).tag(first).position().known);
    system.pulse(pulses, 10).tag(second).position()
}

fn known(metres: i64, direction: Direction) -> Position {
    Position {
        at: m(metres),
        track: TRACK.slot(),
        down: direction.down_flag(),
        known: true,
    }
}

/// Tag 1, and tag 2 so far beyond it.
fn two_tags(track: TrackId, mm: i64) -> &'static [Tag] {
    let first = Railway::standard().klv.tags[0];
    leak([
        first,
        Tag {
            number: 2,
            track,
            at: first.at + Distance::mm(mm),
        },
    ])
}

#[test]
fn two_tags_tell_which_way_the_train_faces() {
    assert_eq!(position_after(1, 200, 2), known(-880, Direction::Up));
    assert_eq!(position_after(2, 200, 1), known(-900, Direction::Down));
}

#[test]
fn a_train_that_backs_over_two_tags_faces_the_other_way() {
    assert_eq!(position_after(2, -200, 1), known(-900, Direction::Up));
}

#[test]
fn two_tags_tell_nothing_unless_the_distance_run_leads_from_one_to_the_other() {
    assert_eq!(position_after(1, 225, 2), known(-880, Direction::Up));
    assert!(!position_after(1, 226, 2).known);
}

#[test]
fn two_tags_that_may_be_read_in_either_order_tell_no_direction() {
    for (mm, known) in [(2_100, false), (2_101, true)] {
        let mut railway = Railway::standard();
        railway.klv.tags = two_tags(TRACK, mm);
        let mut system = System::start(railway);
        system.run(2_100).tag(1).drive(2, 50).tag(2);
        assert_eq!(system.position().known, known);
    }
}

#[test]
fn a_tag_is_read_again_only_beyond_twice_its_accuracy() {
    let mut system = System::located();
    let mut reads_after = |pulses| {
        let head: HeadTag = system.pulse(pulses, 20).tag(2).state(Board::Wheel);
        head.reads
    };
    assert_eq!(reads_after(0), 2);
    assert_eq!(reads_after(20), 2);
    assert_eq!(reads_after(1), 3);
}

#[test]
fn a_still_wheel_is_doubted_only_if_its_two_tags_lie_apart() {
    let state_after = |tags| {
        let mut railway = Railway::standard();
        railway.wheel.tags = tags;
        let wheel: Odometer = System::start(railway)
            .run(2_000)
            .tag(1)
            .tag(2)
            .state(Board::Wheel);
        wheel.state
    };
    assert_eq!(state_after(two_tags(TRACK, 2_200)), Odometry::Standstill);
    assert_eq!(state_after(two_tags(TRACK, 2_201)), Odometry::Doubtful);
    let other_track = TrackId::from_index(1).unwrap();
    assert_eq!(state_after(two_tags(other_track, 0)), Odometry::Doubtful);
}

#[test]
fn a_beacon_is_overdue_once_it_is_surely_passed() {
    let mut system = System::located_exactly();
    assert_eq!(system.pulse(821, 20).stand().lamps(), "");
    assert_eq!(system.pulse(1, 20).stand().lamps(), "ground-fault");
}

#[test]
fn the_odometers_error_delays_the_verdict_on_a_beacon() {
    let mut system = System::located();
    assert_eq!(system.drive(83, 20).stand().lamps(), "");
    assert_eq!(system.drive(1, 20).stand().lamps(), "ground-fault");
}

#[test]
fn a_second_overdue_beacon_brakes() {
    let mut system = System::located();
    assert_eq!(system.drive(179, 20).reason(), Reason::None);
    assert_eq!(system.drive(12, 20).reason(), Reason::BeaconsMissed);
}

#[test]
fn after_two_missed_beacons_the_train_is_unlocated_until_it_reads_one() {
    let mut system = System::located();
    assert_eq!(system.drive(191, 20).release().mode(), Mode::Unlocated);
    assert_eq!(system.limit_kmh(), 20);
    assert_eq!(system.drive(89, 20).tag(5).mode(), Mode::Full);
    assert_eq!(system.limit_kmh(), 20);
    assert_eq!(system.drive(30, 20).limit_kmh(), 50);
    assert_eq!(system.reason(), Reason::None);
}

#[test]
fn a_tag_that_may_hide_behind_the_next_is_not_missed() {
    for (mm, missed) in [(2_000, false), (2_001, true)] {
        let hidden = Mark {
            at: m(-100) - Distance::mm(mm),
            beacon: None,
        };
        let mut system = System::located_with(|_, route| route.marks.insert(5, hidden));
        assert_eq!(system.run_to_the_last_beacon().brake().ground_fault, missed);
    }
}

#[test]
fn a_tag_within_the_odometers_error_is_in_its_place() {
    for metres in [77, 83] {
        let mut system = System::located();
        assert_eq!(system.drive(metres, 20).tag(3).lamps(), "");
    }
}

#[test]
fn a_tag_out_of_place_brakes() {
    let mut system = System::located();
    assert_eq!(
        system.drive(76, 20).tag(3).reason(),
        Reason::BeaconMisplaced
    );
    assert!(system.brake().ground_fault);
}

#[test]
fn a_position_lost_before_a_signal_needs_the_override() {
    let mut system = System::located();
    assert_eq!(
        system.drive(76, 20).tag(3).release().reason(),
        Reason::PositionLost
    );
    assert_eq!(system.press_override().release().reason(), Reason::None);
}

#[test]
fn an_unknown_tag_is_a_ground_fault() {
    for end in [End::Head, End::Tail] {
        assert_eq!(System::located().tag_at(end, 9).lamps(), "ground-fault");
    }
}

#[test]
fn the_position_outlasts_a_silence_of_the_odometer() {
    let mut system = System::located();
    system
        .cut_off(Board::Wheel)
        .drive(10, 10)
        .reconnect(Board::Wheel)
        .run(1_000);
    assert_eq!(system.release().reason(), Reason::None);
    assert_eq!(system.position().at, m(-870));
}

#[test]
fn a_silence_loses_the_position_if_the_count_could_wrap_before_the_train_stops() {
    let mut system = System::located_with(|config, route| {
        config.limits.max_speed = Speed::kmh(500);
        route.speed = Speed::kmh(500);
    });
    system.cut_off(Board::Wheel).run(1_000);
    system.reconnect(Board::Wheel).run(1_000);
    assert_eq!(system.mode(), Mode::Unlocated);
}

#[test]
fn a_silent_odometer_leaves_the_train_where_it_was() {
    let mut system = System::located();
    system
        .run_to_the_restriction()
        .drive(100, 20)
        .tag(5)
        .drive(30, 20)
        .stand();
    assert_eq!(system.cut_off(Board::Wheel).run(600).position().at, m(-570));
    assert_eq!(system.limit_kmh(), 50);
}

#[test]
fn an_odometer_that_restarts_loses_the_position() {
    let mut system = System::located();
    system.drive(1, 50).drive(1, 200).stand();
    assert_eq!(
        system.restart(Board::Wheel, Pins::LOW).release().reason(),
        Reason::PositionLost
    );
    assert_eq!(system.mode(), Mode::Unlocated);
}

#[test]
fn a_doubtful_odometer_loses_the_position() {
    let mut system = System::located();
    system
        .drive(5, 10)
        .input(Board::Wheel, Input::Levels(Pins::LOW))
        .run(200);
    assert_eq!(system.reason(), Reason::OdometerFault);
    assert!(!system.position().known);
}

#[test]
fn after_the_last_beacon_any_tag_may_come() {
    let mut system = System::located_with(|_, route| route.signal = None);
    assert_eq!(
        system.run_to_the_last_beacon().drive(50, 20).tag(1).lamps(),
        ""
    );
}

#[test]
fn the_position_holds_to_the_end_of_the_track() {
    let mut system = System::located_with(|_, route| route.signal = None);
    system.run_to_the_last_beacon();
    assert_eq!(system.pulse(2_001, 20).run(300).mode(), Mode::Full);
    assert_eq!(system.pulse(1, 20).run(300).mode(), Mode::Unlocated);
    assert_eq!(system.reason(), Reason::None);
}

/// The position in the site's list of the tag that a reader means by these bytes.
fn tag_found(written: [u128; 2], bytes: &str) -> u16 {
    let mut railway = Railway::standard();
    let first = railway.klv.tags[0];
    let tags = leak(written.map(|number| Tag { number, ..first }));
    railway.klv.tags = tags;
    railway.wheel.tags = tags;
    let mut system = System::searching_on(railway);
    for byte in bytes.bytes() {
        system.input(Board::Wheel, Input::Reader(End::Head, byte));
    }
    system.run(300).state::<HeadTag>(Board::Wheel).tag
}

#[test]
fn a_tag_may_be_written_with_the_checksum_of_its_frame() {
    let frame = "\x020C00A1B2011E\x03";
    assert_eq!(tag_found([7, 0x0C_00A1_B201], frame), 1);
    assert_eq!(tag_found([7, 0x0C00_A1B2_011E], frame), 1);
    assert_eq!(tag_found([7, 0x0C00_A1B2_011F], frame), UNKNOWN_TAG);
}

#[test]
fn a_true_tag_of_twelve_digits_is_not_taken_for_a_shorter_one() {
    let both = [0x0C00_A1B2_011E, 0x0C_00A1_B201];
    assert_eq!(tag_found(both, "0C00A1B2011E\n"), 0);
    assert_eq!(tag_found(both, "0C00A1B201\n"), 1);
}

#[test]
fn a_pulse_with_a_fraction_adds_up_with_no_drift() {
    let mut railway = Railway::standard();
    let pulse = FineDistance::micrometres(2_450);
    railway.klv.pulse = pulse;
    railway.wheel.odometer.as_mut().unwrap().pulse = pulse;
    let mut system = System::searching_on(railway);
    system.pulse(100, 5).tag(1).pulse(8_163, 3).tag(2);
    // Each frame brings one pulse, so that rounding each step would lose 18 %.
    let position = system.pulse(2_000, 110).run(300).position();
    assert_eq!(position.at, m(-880) + Distance::mm(4_900));
}
