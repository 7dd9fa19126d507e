//! Speed restrictions, and the curves that lead to them.

use railcan_control::klv::model::Beacon;
use railcan_control::klv::{Mark, Zone};
use railcan_control::pins::Pins;
use railcan_control::track::End;
use railcan_protocol::message::{Mode, Reason};
use railcan_protocol::units::{Distance, Speed};

use crate::railway::{Board, Railway, m};
use crate::system::System;

/// A place is known to the tag's accuracy and one pulse.
const UNCERTAINTY: Distance = Distance::mm(1_100);

/// Just inside the restriction.
fn restricted() -> System {
    let mut system = System::located();
    system.run_to_the_restriction();
    system
}

fn zone(from: i64, kmh: i64) -> Zone {
    Zone {
        from: m(from),
        to: m(from + 5),
        speed: Speed::kmh(kmh),
    }
}

/// Checks what the cab of a train at -880 m shows as its target, with these zones ahead.
#[track_caller]
fn assert_target(zones: [Zone; 2], kmh: i64, metres: i64) {
    let mut system = System::located_with(|_, route| route.zones = zones.into());
    assert_eq!(system.stand().brake().target.as_kmh(), kmh);
    assert_eq!(system.cab().distance, m(metres) - UNCERTAINTY);
}

#[test]
fn the_cab_shows_the_limit_the_target_and_the_speed_to_keep_under() {
    let mut system = System::located();
    assert_eq!(system.stand().mode(), Mode::Full);
    assert_eq!(system.limit_kmh(), 50);
    assert_eq!(system.brake().target.as_kmh(), 20);
    assert_eq!(system.cab().distance, m(180) - UNCERTAINTY);
    // From this speed, 8.7 s and 2 m/s² reach 20 km/h there.
    assert_eq!(system.cab().permitted.as_kmh(), 47);
}

#[test]
fn the_alarm_sounds_on_the_way_to_a_restriction() {
    let mut system = System::located();
    assert_eq!(system.stand().drive(66, 10).lamps(), "");
    assert_eq!(system.drive(14, 10).lamps(), "alarm");
}

#[test]
fn the_curve_brakes_a_train_before_it_reaches_a_restriction() {
    let mut system = System::located();
    assert_eq!(
        system.drive(80, 10).tag(3).drive(44, 10).reason(),
        Reason::None
    );
    assert_eq!(system.drive(10, 10).reason(), Reason::RestrictionAhead);
    assert_eq!(system.limit_kmh(), 50);
}

#[test]
fn the_target_is_the_one_with_the_lowest_curve() {
    assert_target([zone(-860, 45), zone(-850, 20)], 20, 30);
}

#[test]
fn of_equal_targets_the_nearest_is_shown() {
    assert_target([zone(-870, 20), zone(-860, 20)], 20, 10);
}

#[test]
fn with_no_restriction_ahead_the_target_is_the_signal() {
    assert_target([zone(-700, 50), zone(-600, 50)], 0, 850);
}

#[test]
fn the_line_speed_is_no_target() {
    let system = System::located_with(|_, route| {
        route.zones = [zone(-700, 50)].into();
        route.signal = None;
    });
    assert_eq!(system.cab().distance, Distance::ZERO);
}

#[test]
fn a_restriction_applies_as_soon_as_the_head_may_be_in_it() {
    let mut system = System::located();
    system.drive(80, 10).tag(3);
    assert_eq!(system.drive(96, 20).run(200).limit_kmh(), 50);
    assert_eq!(system.drive(1, 20).run(200).limit_kmh(), 20);
}

#[test]
fn a_restriction_applies_until_the_tail_has_surely_left_it() {
    let mut system = restricted();
    system.drive(100, 20).tag(5);
    assert_eq!(system.drive(21, 20).run(300).limit_kmh(), 20);
    assert_eq!(system.drive(1, 20).run(300).limit_kmh(), 50);
    assert_eq!(system.lamps(), "");
}

#[test]
fn with_a_tail_reader_only_its_read_ends_a_restriction() {
    let mut railway = Railway::standard();
    railway.klv.tail_reader = true;
    let mut system = System::searching_on(railway);
    system.tag(1).drive(20, 10).tag(2);
    system
        .run_to_the_restriction()
        .drive(20, 20)
        .tag_at(End::Tail, 4);
    assert_eq!(
        system
            .drive(80, 20)
            .tag(5)
            .drive(22, 20)
            .run(300)
            .limit_kmh(),
        20
    );
    assert_eq!(system.tag_at(End::Tail, 5).limit_kmh(), 50);
    assert_eq!(system.lamps(), "");
}

#[test]
fn the_model_alone_holds_a_restriction_until_the_tail_has_passed() {
    let mut system = System::located_with(|_, route| route.zones.clear());
    system.run_to_the_restriction().drive(100, 20).tag(5);
    assert_eq!(system.pulse(210, 20).run(300).limit_kmh(), 20);
    assert_eq!(system.pulse(1, 20).run(300).limit_kmh(), 50);
}

#[test]
fn the_odometer_alone_never_ends_a_restriction() {
    let mut system = restricted();
    assert_eq!(system.drive(140, 20).limit_kmh(), 20);
    assert_eq!(system.mode(), Mode::Full);
}

#[test]
fn a_missed_end_counts_when_it_is_read_backwards() {
    let mut system = restricted();
    system.drive(110, 20).stand().select_reverse();
    system.drive(-10, 20).tag(5).stand().select_forward();
    assert_eq!(system.drive(30, 20).limit_kmh(), 50);
    assert_eq!(system.mode(), Mode::Full);
}

#[test]
fn a_lost_position_ends_the_restrictions_and_keeps_the_ground_fault() {
    let mut system = restricted();
    system.tag(9).stand().restart(Board::Wheel, Pins::LOW);
    assert_eq!(system.mode(), Mode::Unlocated);
    assert_eq!(system.limit_kmh(), 36);
    assert!(system.brake().ground_fault);
}

#[test]
fn a_sixth_restriction_leaves_no_announcement_or_end_behind_for_the_next() {
    let mut system = System::located_with(|_, route| {
        let six = [25, 25, 25, 25, 25, 10].map(Speed::kmh);
        let starts = six
            .into_iter()
            .flat_map(|speed| [Beacon::Announce(speed), Beacon::Start]);
        let beacons = (-899..).zip(starts.chain([Beacon::End]));
        let marks = beacons.map(|(at, beacon)| Mark {
            at: m(at),
            beacon: Some(beacon),
        });
        route.marks = marks.chain(route.marks[1..].iter().copied()).collect();
    });
    assert_eq!(system.limit_kmh(), 25);
    assert!(system.brake().ground_fault);
    assert_eq!(system.drive(30, 20).limit_kmh(), 50);
    assert!(!system.brake().ground_fault);
    assert_eq!(
        system
            .drive(50, 20)
            .tag(3)
            .drive(100, 20)
            .tag(4)
            .limit_kmh(),
        20
    );
}
