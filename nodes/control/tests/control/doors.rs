//! The door interlock on its own. Each step gives the names of the outputs that are on.

use railcan_control::doors::Interlock;
use railcan_control::pins::{Pin, PinReadings, Pins, input};
use railcan_protocol::link::Heard;
use railcan_protocol::message::Odometry::{Doubtful, Moving, Standstill};
use railcan_protocol::message::{Odometer, Odometry};
use railcan_protocol::units::Clock;

use crate::railway::{Railway, high, ms};

struct DoorRig {
    interlock: Interlock,
    levels: Pins,
    wheel: Option<Heard<Odometer>>,
    now: i64,
}

fn heard(previous: Odometry, latest: Odometry) -> Option<Heard<Odometer>> {
    let frame = |state| Odometer {
        state,
        ..Odometer::default()
    };
    Some(Heard {
        latest: frame(latest),
        previous: frame(previous),
        starts: 0,
    })
}

fn short_of_a_standstill() -> [Option<Heard<Odometer>>; 3] {
    [
        heard(Moving, Standstill),
        heard(Standstill, Moving),
        heard(Doubtful, Doubtful),
    ]
}

impl DoorRig {
    fn started() -> Self {
        Self {
            interlock: Interlock::new(Railway::standard().doors),
            levels: high(&[input::DOORS_CLOSED, input::DOORWAY_CLEAR]),
            wheel: heard(Standstill, Standstill),
            now: 0,
        }
    }

    fn shut() -> Self {
        let mut doors = Self::started();
        doors.after(0);
        doors.after(200);
        doors
    }

    fn open() -> Self {
        let mut doors = Self::shut();
        doors.set(input::OPEN_BUTTON, true);
        doors.set(input::OPEN_BUTTON, false);
        doors.after(1_000);
        assert_eq!(doors.set(input::DOORS_CLOSED, false), "open");
        doors
    }

    fn ringing() -> Self {
        let mut doors = Self::open();
        assert_eq!(doors.set(input::CLOSE_BUTTON, true), "open bell");
        doors
    }

    fn after(&mut self, millis: i64) -> String {
        self.now += millis;
        self.step(Pins::LOW)
    }

    fn set(&mut self, pin: Pin, level: bool) -> String {
        self.levels = self.levels.with(pin, level);
        self.step(Pins::LOW.with(pin, level))
    }

    /// The wheel is moving, and so many pulses from where it stood.
    fn move_to(&mut self, pulses: i16) -> String {
        self.wheel = heard(Moving, Moving);
        self.wheel.as_mut().unwrap().latest.pulses = pulses as u16;
        self.after(100)
    }

    fn step(&mut self, pressed: Pins) -> String {
        let pins = PinReadings {
            levels: self.levels,
            pressed,
        };
        let doors = self
            .interlock
            .decide(&mut Clock::at(ms(self.now)), pins, self.wheel);
        let outputs = [
            (doors.traction, "traction"),
            (doors.open, "open"),
            (doors.bell, "bell"),
            (doors.assist, "assist"),
        ];
        let on = outputs.into_iter().filter(|&(on, _)| on);
        on.map(|(_, name)| name).collect::<Vec<_>>().join(" ")
    }
}

#[test]
fn traction_waits_until_the_closed_switch_has_settled() {
    let mut doors = DoorRig::started();
    assert_eq!(doors.after(0), "");
    assert_eq!(doors.after(199), "");
    assert_eq!(doors.after(1), "traction");
}

#[test]
fn traction_ends_as_soon_as_the_closed_switch_opens() {
    assert_eq!(DoorRig::shut().set(input::DOORS_CLOSED, false), "");
}

#[test]
fn traction_is_cut_for_the_open_delay_before_the_doors_open() {
    let mut doors = DoorRig::shut();
    assert_eq!(doors.set(input::OPEN_BUTTON, true), "");
    assert_eq!(doors.after(999), "");
    assert_eq!(doors.after(1), "open");
}

#[test]
fn doors_open_only_on_a_standstill_that_two_frames_show() {
    for wheel in short_of_a_standstill() {
        let mut doors = DoorRig {
            wheel,
            ..DoorRig::shut()
        };
        assert_eq!(doors.set(input::OPEN_BUTTON, true), "traction");
        assert_eq!(doors.after(5_000), "traction");
    }
}

#[test]
fn a_silent_odometer_permits_neither_opening_nor_traction() {
    let mut doors = DoorRig {
        wheel: None,
        ..DoorRig::shut()
    };
    assert_eq!(doors.set(input::OPEN_BUTTON, true), "");
    assert_eq!(doors.after(5_000), "");
}

#[test]
fn open_doors_are_let_go_when_the_odometer_is_silent_or_doubtful() {
    for wheel in [None, heard(Standstill, Doubtful)] {
        let mut doors = DoorRig {
            wheel,
            ..DoorRig::open()
        };
        assert_eq!(doors.after(0), "");
    }
}

#[test]
fn open_doors_stay_open_while_the_body_rocks_by_three_pulses() {
    let mut doors = DoorRig::open();
    for pulses in [2, 3, 0, -3, 1] {
        assert_eq!(doors.move_to(pulses), "open");
    }
}

#[test]
fn open_doors_are_let_go_when_the_train_does_more_than_rock() {
    for pulses in [4, -4] {
        assert_eq!(DoorRig::open().move_to(pulses), "");
    }
}

#[test]
fn rocking_is_measured_from_the_standstill_and_not_from_the_frame_before() {
    let mut doors = DoorRig::open();
    assert_eq!(doors.move_to(2), "open");
    assert_eq!(doors.move_to(4), "");
}

#[test]
fn doors_that_have_been_told_to_open_stay_so_on_a_rocking_body() {
    let mut doors = DoorRig::shut();
    doors.set(input::OPEN_BUTTON, true);
    assert_eq!(doors.after(1_000), "open");
    assert_eq!(doors.move_to(2), "open");
}

#[test]
fn a_rocking_body_is_not_enough_to_open_shut_doors() {
    let mut doors = DoorRig::shut();
    doors.move_to(2);
    assert_eq!(doors.set(input::OPEN_BUTTON, true), "traction");
    assert_eq!(doors.after(5_000), "traction");
}

#[test]
fn an_obstruction_reopens_closing_doors_on_a_rocking_body() {
    let mut doors = DoorRig::ringing();
    assert_eq!(doors.after(3_000), "bell assist");
    doors.move_to(2);
    assert_eq!(doors.set(input::DOORWAY_CLEAR, false), "open");
}

#[test]
fn an_obstruction_opens_doors_that_have_been_forced_on_a_rocking_body() {
    let mut doors = DoorRig::shut();
    doors.set(input::DOORS_CLOSED, false);
    doors.move_to(2);
    assert_eq!(doors.set(input::DOORWAY_CLEAR, false), "open");
}

#[test]
fn an_obstruction_reopens_nothing_on_a_train_that_has_moved_off_and_back() {
    let mut doors = DoorRig::open();
    doors.move_to(4);
    doors.move_to(0);
    assert_eq!(doors.set(input::DOORWAY_CLEAR, false), "");
}

#[test]
fn a_silence_of_the_odometer_ends_the_allowance_for_rocking() {
    let mut doors = DoorRig {
        wheel: None,
        ..DoorRig::open()
    };
    doors.after(500);
    doors.move_to(0);
    assert_eq!(doors.set(input::DOORWAY_CLEAR, false), "");
}

#[test]
fn letting_the_button_go_within_three_seconds_leaves_the_doors_open() {
    let mut doors = DoorRig::ringing();
    assert_eq!(doors.after(2_999), "open bell");
    assert_eq!(doors.set(input::CLOSE_BUTTON, false), "open");
}

#[test]
fn assistance_starts_after_three_seconds_of_bell() {
    assert_eq!(DoorRig::ringing().after(3_000), "bell assist");
}

#[test]
fn assistance_lasts_until_the_doors_are_closed() {
    let mut doors = DoorRig::ringing();
    doors.after(3_000);
    assert_eq!(doors.set(input::CLOSE_BUTTON, false), "assist");
    assert_eq!(doors.after(9_000), "assist");
    assert_eq!(doors.set(input::DOORS_CLOSED, true), "");
    assert_eq!(doors.after(200), "traction");
}

#[test]
fn an_obstruction_reopens_closing_doors_until_the_next_press() {
    let mut doors = DoorRig::ringing();
    assert_eq!(doors.set(input::DOORWAY_CLEAR, false), "open bell");
    assert_eq!(doors.after(3_000), "open");
    assert_eq!(doors.set(input::DOORWAY_CLEAR, true), "open");
    assert_eq!(doors.after(9_000), "open");
}

#[test]
fn an_obstruction_does_not_open_closed_doors() {
    assert_eq!(DoorRig::shut().set(input::DOORWAY_CLEAR, false), "traction");
}

#[test]
fn a_stall_locks_the_doors_and_ends_the_bell() {
    let mut doors = DoorRig::ringing();
    doors.interlock.relay_dropped();
    assert_eq!(doors.after(5_000), "");
}
