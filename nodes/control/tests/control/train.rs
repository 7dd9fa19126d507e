//! The train's three nodes together.

use railcan_control::klv;
use railcan_control::klv::model::Beacon;
use railcan_control::klv::route::{Mark, Tag, Zone};
use railcan_control::node::{Input, Role};
use railcan_control::pins::{Pins, input, output};
use railcan_control::sensor::End;
use railcan_control::sensor::detector::Detection;
use railcan_protocol::message::{Cab, HeadTag, Mode, Odometer, Odometry, Position, Reason};
use railcan_protocol::units::{Distance, Ratio, Speed};

use crate::system::*;

#[test]
fn a_train_starts_braked_with_a_lamp_test_and_is_held_to_walking_pace() {
    let mut system = System::new(Detection::AxleCounters, false);
    assert_eq!(
        (
            system.run(1_900).press(KLV, input::RELEASE).brake().reason,
            system.lamps()
        ),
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
        [
            system.press(KLV, input::RELEASE).brake().reason,
            system.release().brake().reason
        ],
        [Reason::Overspeed, Reason::None]
    );
}

#[test]
fn two_tags_tell_which_way_the_train_faces() {
    for (first, pulses, second, down) in [
        (1, 200, 2, Some(false)),
        (2, 200, 1, Some(true)),
        (2, -200, 1, Some(false)),
        (1, 226, 2, None),
        (1, 225, 2, Some(false)),
    ] {
        let mut system = System::ready(Detection::AxleCounters);
        assert!(
            !system
                .drive(5, 10)
                .run(300)
                .tag(End::Head, first)
                .state::<Position>(KLV, 3)
                .known
        );
        let position = system
            .pulse(pulses, 10)
            .tag(End::Head, second)
            .state::<Position>(KLV, 3);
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
        (
            brake.target.as_kmh(),
            cab.distance.as_mm(),
            cab.permitted.as_kmh(),
            system.limit()
        ),
        (20, 178_900, 47, (Mode::Full, 50))
    );
    assert_eq!(system.drive(66, 10).lamps(), [false; 4]);
    assert_eq!(
        (
            system.drive(14, 10).lamps(),
            system.tag(End::Head, 3).drive(44, 10).brake().reason
        ),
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
            [
                system.drive(96, 20).run(200).limit().1,
                system.drive(1, 20).run(200).limit().1
            ],
            [50, 20]
        );
        system
            .drive(3, 20)
            .tag(End::Head, 4)
            .drive(20, 20)
            .tag(End::Tail, 4)
            .drive(80, 20)
            .tag(End::Head, 5);
        assert_eq!(
            [
                system.drive(21, 20).run(300).limit().1,
                system.drive(1, 20).run(300).limit().1
            ],
            [20, if tail_reader { 20 } else { 50 }]
        );
        assert_eq!(
            (system.tag(End::Tail, 5).limit().1, system.lamps()),
            (50, [false; 4])
        );
    }
}

#[test]
fn one_overdue_beacon_is_a_ground_fault_and_two_brake() {
    let mut system = System::located();
    assert_eq!(
        [
            system.drive(83, 20).run(1_300).lamps()[2],
            system.drive(1, 20).run(1_300).lamps()[2]
        ],
        [false, true]
    );
    assert_eq!(
        (
            system.drive(95, 20).brake().reason,
            system.drive(12, 20).brake().reason
        ),
        (Reason::None, Reason::BeaconsMissed)
    );
    assert_eq!(
        (
            system.release().limit(),
            system.drive(89, 20).tag(End::Head, 5).limit()
        ),
        ((Mode::Unlocated, 20), (Mode::Full, 20))
    );
    assert_eq!(
        (system.drive(30, 20).limit().1, system.brake().reason),
        (50, Reason::None)
    );
}

#[test]
fn a_tag_out_of_place_brakes_and_an_unknown_one_is_a_ground_fault() {
    for (metres, reason) in [
        (76, Reason::PositionLost),
        (77, Reason::None),
        (83, Reason::None),
    ] {
        let mut system = System::located();
        let first = system.drive(metres, 20).tag(End::Head, 3).brake().reason;
        assert_eq!(
            (first, system.lamps()[2]),
            if reason == Reason::None {
                (reason, false)
            } else {
                (Reason::BeaconMisplaced, true)
            }
        );
        assert_eq!(system.release().brake().reason, reason);
        assert_eq!(
            system.press(KLV, input::OVERRIDE).release().brake().reason,
            Reason::None
        );
    }
    for end in [End::Head, End::Tail] {
        assert_eq!(
            System::located().tag(end, 9).lamps(),
            [false, false, true, false]
        );
    }
}

#[test]
fn a_signal_is_passed_only_on_a_go_or_an_override() {
    let mut system = System::located();
    assert_eq!(
        (
            system.run_to_the_last_beacon().brake().target,
            system.drive(58, 100).brake().reason
        ),
        (Speed::ZERO, Reason::None)
    );
    assert_eq!(
        [
            system.drive(5, 100).brake().reason,
            system.drive(6, 100).release().brake().reason
        ],
        [Reason::SignalAhead, Reason::SignalPassed]
    );
    assert_eq!(
        (
            system.press(KLV, input::OVERRIDE).release().brake().reason,
            system.limit()
        ),
        (Reason::None, (Mode::Override, 36))
    );
    assert_eq!(
        [
            system.drive(37, 20).run(300).limit().0,
            system.drive(2, 20).run(300).limit().0
        ],
        [Mode::Override, Mode::Full]
    );
    assert_eq!(
        [
            system.drive(95, 20).run(300).limit().0,
            system.drive(2, 20).run(300).limit().0
        ],
        [Mode::Full, Mode::Unlocated]
    );
    assert_eq!(system.brake().reason, Reason::None);

    for (metres, reason) in [(72, Reason::SignalPassed), (73, Reason::None)] {
        let mut system = System::located();
        system
            .axle(0, false)
            .run_to_the_last_beacon()
            .drive(metres, 20)
            .run(300);
        assert_eq!(
            (
                system.brake().reason,
                system.cut(CROSSING, true).run(600).brake().reason
            ),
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
        system
            .run(300)
            .set(KLV, input::FORWARD, forward)
            .set(KLV, input::REVERSE, reverse);
        assert_eq!(
            (
                system.drive(metres, 50).run(300).brake().reason,
                system.limit().0 == Mode::Reverse
            ),
            (reason, reverse)
        );
    }
}

#[test]
fn silence_brakes_and_only_a_restart_loses_the_position() {
    let mut system = System::located();
    assert_eq!(
        system.cut(WHEEL, true).drive(10, 10).brake().reason,
        Reason::OdometerSilent
    );
    assert_eq!(
        (
            system.cut(WHEEL, false).run(1_000).release().brake().reason,
            system.state::<Position>(KLV, 3).at
        ),
        (Reason::None, m(-870))
    );
    assert_eq!(
        system.cut(DOORS, true).run(500).brake().reason,
        Reason::DoorsSilent
    );
    assert_eq!(
        system.cut(WHEEL, true).release().brake().reason,
        Reason::OdometerSilent
    );
    system
        .cut(DOORS, false)
        .cut(WHEEL, false)
        .restart(WHEEL, Pins::LOW);
    assert_eq!(
        (system.release().brake().reason, system.limit().0),
        (Reason::PositionLost, Mode::Unlocated)
    );
}

#[test]
fn open_doors_hold_a_standing_train_and_latch_the_brake_of_a_moving_one() {
    let mut system = System::ready(Detection::AxleCounters);
    assert_eq!(
        (
            system
                .set(DOORS, input::DOORS_CLOSED, false)
                .run(50)
                .brake()
                .reason,
            system.lamps()[1]
        ),
        (Reason::DoorsOpen, false)
    );
    assert_eq!(
        system
            .set(DOORS, input::DOORS_CLOSED, true)
            .run(300)
            .brake()
            .reason,
        Reason::None
    );
    system
        .drive(2, 20)
        .set(DOORS, input::DOORS_CLOSED, false)
        .run(50)
        .set(DOORS, input::DOORS_CLOSED, true);
    assert_eq!(system.run(3_000).brake().reason, Reason::DoorsOpen);
    assert!(
        system.press(DOORS, input::OPEN_BUTTON).run(1_000).boards[DOORS]
            .outputs
            .get(output::DOORS_OPEN)
    );
}

#[test]
fn a_dead_wheel_is_found_by_its_beacons_and_gets_only_a_short_trial() {
    let mut system = System::ready(Detection::AxleCounters);
    assert_eq!(
        [
            system.tag(End::Head, 1).tag(End::Head, 1).brake().reason,
            system.tag(End::Head, 2).brake().reason
        ],
        [Reason::None, Reason::OdometerFault]
    );
    // From 70 km/h and what 1.7 s adds, the brake needs 12.3 s.
    assert_eq!(
        system
            .run(11_900)
            .press(KLV, input::OVERRIDE)
            .release()
            .brake()
            .reason,
        Reason::OdometerFault
    );
    assert_eq!(
        (
            system.press(KLV, input::OVERRIDE).brake().reason,
            system.limit().0
        ),
        (Reason::None, Mode::Override)
    );
    assert_eq!(
        [
            system.run(9_900).brake().reason,
            system.run(100).brake().reason
        ],
        [Reason::None, Reason::OdometerFault]
    );
    assert_eq!(
        system
            .run(13_000)
            .press(KLV, input::OVERRIDE)
            .drive(30, 50)
            .brake()
            .reason,
        Reason::None
    );
}

#[test]
fn a_doubtful_odometer_loses_the_position() {
    let mut system = System::located();
    system
        .drive(5, 10)
        .input(WHEEL, Input::Levels(Pins::LOW))
        .run(200);
    assert_eq!(
        (
            system.brake().reason,
            system.state::<Position>(KLV, 3).known
        ),
        (Reason::OdometerFault, false)
    );
}

#[test]
fn a_train_that_backs_behind_its_signal_needs_a_new_go() {
    let mut system = System::located();
    system
        .axle(0, false)
        .run_to_the_last_beacon()
        .drive(75, 20)
        .run(300)
        .cut(CROSSING, true)
        .run(1_300);
    system
        .set(KLV, input::FORWARD, false)
        .set(KLV, input::REVERSE, true)
        .drive(-30, 20)
        .run(1_300);
    system
        .set(KLV, input::REVERSE, false)
        .set(KLV, input::FORWARD, true);
    assert_eq!(
        (system.brake().reason, system.drive(22, 20).brake().reason),
        (Reason::None, Reason::SignalAhead)
    );
}

#[test]
fn speed_is_taken_at_its_worse_end() {
    let mut system = System::located_with(|config, route| {
        (config.odometer_error, route.zones) = (Ratio::percent(50), [].into());
    });
    assert_eq!(
        [
            system.drive(9, 10).lamps()[0],
            system.drive(9, 9).lamps()[1]
        ],
        [false, true]
    );
}

#[test]
fn a_train_at_rest_before_a_halt_has_no_alarm() {
    let mut system = System::located();
    assert!(system.run_to_the_last_beacon().drive(58, 100).lamps()[0]);
    assert_eq!(system.run(1_300).lamps(), [false; 4]);
}

#[test]
fn the_target_is_the_lowest_curve_and_the_nearest_of_equals() {
    for (zones, target, metres) in [
        ([(-700, 50), (-600, 50)], 0, 850),
        ([(-860, 45), (-850, 20)], 20, 30),
        ([(-870, 20), (-860, 20)], 20, 10),
    ] {
        let zones = zones.map(|(from, kmh)| Zone {
            from: m(from),
            to: m(from + 5),
            speed: Speed::kmh(kmh),
        });
        let mut system = System::located_with(|_, route| route.zones = zones.into());
        assert_eq!(
            (
                system.run(1_300).brake().target.as_kmh(),
                system.state::<Cab>(KLV, 3).distance
            ),
            (target, m(metres) - Distance::mm(1_100))
        );
    }
    let zones = [Zone {
        from: m(-700),
        to: m(-600),
        speed: Speed::kmh(50),
    }];
    let system =
        System::located_with(|_, route| (route.zones, route.signal) = (zones.into(), None));
    assert_eq!(
        system.state::<Cab>(KLV, 3).distance,
        Distance::ZERO,
        "the line speed is no target"
    );
}

#[test]
fn a_trial_outlasts_the_time_to_walking_pace_only_if_three_pulses_come() {
    for (pulses, lasts) in [(2, 5_000), (3, 10_000), (4, 10_000)] {
        let mut system = System::located_with(|config, _| config.walking_pace = Speed::kmh(18));
        system.drive(5, 20).input(
            WHEEL,
            Input::Levels(
                Pins::LOW
                    .with(input::WHEEL_A, true)
                    .with(input::WHEEL_B, true),
            ),
        );
        system
            .run(13_000)
            .press(KLV, input::OVERRIDE)
            .pulse(pulses, 100)
            .run(lasts - pulses * 100 - 100);
        assert_eq!(
            [system.brake().reason, system.run(100).brake().reason],
            [Reason::None, Reason::OdometerFault]
        );
    }
}

#[test]
fn a_go_counts_once_the_signal_is_surely_passed() {
    for (pulses, reason) in [(711, Reason::SignalPassed), (712, Reason::None)] {
        let mut system = System::located_with(|_, _| {});
        system
            .axle(0, false)
            .run_to_the_last_beacon()
            .pulse(pulses, 20)
            .run(300);
        assert_eq!(system.cut(CROSSING, true).run(600).brake().reason, reason);
    }
}

#[test]
fn an_override_and_the_need_for_a_position_end_once_the_road_is_surely_passed() {
    for (pulses, mode, reason) in [
        (1_050, Mode::Override, Reason::PositionLost),
        (1_051, Mode::Full, Reason::None),
    ] {
        let mut system = System::located_with(|_, _| {});
        system
            .run_to_the_last_beacon()
            .run(1_300)
            .press(KLV, input::OVERRIDE)
            .pulse(pulses, 20)
            .run(1_300);
        assert_eq!(system.limit().0, mode);
        system.restart(WHEEL, Pins::LOW).release();
        assert_eq!(
            (system.brake().reason, system.limit().0),
            (reason, Mode::Unlocated)
        );
    }
}

#[test]
fn a_beacon_is_overdue_once_it_is_surely_passed() {
    let mut system = System::located_with(|_, _| {});
    assert_eq!(
        [821, 1].map(|pulses| system.pulse(pulses, 20).run(1_300).lamps()[2]),
        [false, true]
    );
}

/// Just inside the restriction.
fn restricted() -> System {
    let mut system = System::located();
    system
        .drive(80, 10)
        .tag(End::Head, 3)
        .drive(100, 20)
        .tag(End::Head, 4);
    system
}

#[test]
fn the_odometer_alone_never_ends_a_restriction() {
    assert_eq!(restricted().drive(140, 20).limit(), (Mode::Full, 20));
}

#[test]
fn a_lost_position_ends_the_restrictions_and_keeps_the_ground_fault() {
    let mut system = restricted();
    system
        .tag(End::Head, 9)
        .run(1_300)
        .restart(WHEEL, Pins::LOW);
    assert_eq!(
        (system.limit(), system.brake().ground_fault),
        ((Mode::Unlocated, 36), true)
    );
}

#[test]
fn a_silent_odometer_leaves_the_train_where_it_was() {
    let mut system = restricted();
    system
        .drive(100, 20)
        .tag(End::Head, 5)
        .drive(30, 20)
        .run(1_300)
        .cut(WHEEL, true)
        .run(600);
    assert_eq!(
        (system.state::<Position>(KLV, 3).at, system.limit().1),
        (m(-570), 50)
    );
}

#[test]
fn a_sixth_restriction_leaves_no_announcement_or_end_behind_for_the_next() {
    let mut system = System::located_with(|_, route| {
        let six =
            [25, 25, 25, 25, 25, 10].map(|kmh| [Beacon::Announce(Speed::kmh(kmh)), Beacon::Start]);
        let beacons = six.into_iter().flatten().chain([Beacon::End]);
        let marks = (-899..).zip(beacons).map(|(at, beacon)| Mark {
            at: m(at),
            beacon: Some(beacon),
        });
        route.marks = marks.chain(route.marks[1..].iter().copied()).collect();
    });
    assert_eq!((system.limit().1, system.brake().ground_fault), (25, true));
    assert_eq!(
        (system.drive(30, 20).limit().1, system.brake().ground_fault),
        (50, false)
    );
    assert_eq!(
        system
            .drive(50, 20)
            .tag(End::Head, 3)
            .drive(100, 20)
            .tag(End::Head, 4)
            .limit()
            .1,
        20
    );
}

#[test]
fn a_tag_is_read_again_only_beyond_twice_its_accuracy() {
    let mut system = System::located();
    let mut reads = |pulses| {
        system
            .pulse(pulses, 20)
            .tag(End::Head, 2)
            .state::<HeadTag>(WHEEL, 2)
            .reads
    };
    assert_eq!([0, 20, 1].map(&mut reads), [2, 2, 3]);
}

#[test]
fn a_still_wheel_is_doubted_only_if_its_two_tags_lie_apart() {
    for (track, mm, state) in [
        (0, 2_200, Odometry::Standstill),
        (0, 2_201, Odometry::Doubtful),
        (1, 0, Odometry::Doubtful),
    ] {
        let mut roles = roles(Detection::AxleCounters, false);
        let Role::Sensor(config) = &mut roles[WHEEL] else {
            unreachable!()
        };
        let first = config.tags[0];
        config.tags = leak(vec![
            first,
            Tag {
                number: 2,
                track,
                at: first.at + Distance::mm(mm),
            },
        ]);
        let mut system = System::of(Detection::AxleCounters, roles);
        assert_eq!(
            system
                .run(2_000)
                .tag(End::Head, 1)
                .tag(End::Head, 2)
                .state::<Odometer>(WHEEL, 2)
                .state,
            state
        );
    }
}

#[test]
fn two_tags_that_may_be_read_in_either_order_tell_no_direction() {
    for (mm, known) in [(2_100, false), (2_101, true)] {
        let (mut roles, config) = (roles(Detection::AxleCounters, false), supervisor());
        let tags = leak(vec![
            config.tags[0],
            Tag {
                at: m(-900) + Distance::mm(mm),
                ..config.tags[1]
            },
        ]);
        roles[KLV] = Role::Klv(klv::Config { tags, ..config });
        let mut system = System::of(Detection::AxleCounters, roles);
        system
            .run(2_100)
            .tag(End::Head, 1)
            .drive(2, 50)
            .tag(End::Head, 2);
        assert_eq!(system.state::<Position>(KLV, 3).known, known);
    }
}

#[test]
fn a_tag_that_may_hide_behind_the_next_is_not_missed() {
    for (mm, missed) in [(2_000, false), (2_001, true)] {
        let hidden = Mark {
            at: m(-100) - Distance::mm(mm),
            beacon: None,
        };
        let mut system = System::located_with(|_, route| route.marks.insert(5, hidden).unwrap());
        assert_eq!(system.run_to_the_last_beacon().brake().ground_fault, missed);
    }
}

#[test]
fn a_missed_end_counts_when_it_is_read_backwards() {
    let mut system = restricted();
    system
        .drive(110, 20)
        .run(1_300)
        .set(KLV, input::FORWARD, false)
        .set(KLV, input::REVERSE, true);
    system.drive(-10, 20).tag(End::Head, 5).run(1_300);
    system
        .set(KLV, input::REVERSE, false)
        .set(KLV, input::FORWARD, true);
    assert_eq!(system.drive(30, 20).limit(), (Mode::Full, 50));
}

#[test]
fn the_model_alone_holds_a_restriction_until_the_tail_has_passed() {
    let mut system = System::located_with(|_, route| route.zones.clear());
    system
        .drive(80, 10)
        .tag(End::Head, 3)
        .drive(100, 20)
        .tag(End::Head, 4)
        .drive(100, 20)
        .tag(End::Head, 5);
    assert_eq!(
        [210, 1].map(|pulses| system.pulse(pulses, 20).run(300).limit().1),
        [20, 50]
    );
}

#[test]
fn after_the_last_beacon_any_tag_may_come_and_the_position_holds_to_the_end_of_the_track() {
    let mut system = System::located_with(|_, route| route.signal = None);
    system
        .run_to_the_last_beacon()
        .drive(50, 20)
        .tag(End::Head, 1);
    assert_eq!(
        (system.brake().reason, system.lamps()),
        (Reason::None, [false; 4])
    );
    let modes = [1_501, 1].map(|pulses| system.pulse(pulses, 20).run(300).limit().0);
    assert_eq!(modes, [Mode::Full, Mode::Unlocated]);
}
