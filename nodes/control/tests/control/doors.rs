//! The door interlock on its own.

use railcan_control::doors::{self, Interlock};
use railcan_control::pins::{Inputs, Pin, Pins, input};
use railcan_protocol::link::Heard;
use railcan_protocol::message::{self, Odometry};
use railcan_protocol::units::{Clock, Duration};

use crate::{high, ms};

struct Doors {
    interlock: Interlock,
    levels: Pins,
    wheel: Option<[Odometry; 2]>,
    now: i64,
}

impl Doors {
    fn shut() -> Self {
        let interlock = Interlock::new(doors::Config {
            sensor: 0,
            open_delay: Duration::secs(1),
        });
        let levels = high(&[input::DOORS_CLOSED, input::DOORWAY_CLEAR]);
        let mut doors = Self {
            interlock,
            levels,
            wheel: Some([Odometry::Standstill; 2]),
            now: 0,
        };
        assert_eq!(
            [doors.after(0), doors.after(199), doors.after(1)],
            ["", "", "traction"]
        );
        doors
    }

    fn open() -> Self {
        let mut doors = Self::shut();
        assert_eq!(
            [
                doors.set(input::OPEN_BUTTON, true),
                doors.set(input::OPEN_BUTTON, false)
            ],
            [""; 2]
        );
        assert_eq!(
            [
                doors.after(999),
                doors.after(1),
                doors.set(input::DOORS_CLOSED, false)
            ],
            ["", "open", "open"]
        );
        doors
    }

    fn step(&mut self, pressed: Pins) -> String {
        let heard = self.wheel.map(|states| {
            states.map(|state| message::Odometer {
                state,
                ..Default::default()
            })
        });
        let heard = heard.map(|[previous, latest]| Heard {
            latest,
            previous,
            starts: 0,
        });
        let doors = self.interlock.decide(
            &mut Clock::at(ms(self.now)),
            Inputs {
                levels: self.levels,
                pressed,
            },
            heard,
        );
        let outputs = [
            (doors.traction, "traction"),
            (doors.open, "open"),
            (doors.bell, "bell"),
            (doors.assist, "assist"),
        ];
        outputs
            .into_iter()
            .filter_map(|(on, name)| on.then_some(name))
            .collect::<Vec<_>>()
            .join(" ")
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
        let mut doors = Doors {
            wheel,
            ..Doors::shut()
        };
        assert_eq!(
            [doors.set(input::OPEN_BUTTON, true), doors.after(5_000)],
            [outputs; 2]
        );
        assert_eq!(
            Doors {
                wheel,
                ..Doors::open()
            }
            .after(0),
            ""
        );
    }
}

#[test]
fn doors_close_after_three_seconds_of_bell_and_traction_needs_their_switch() {
    let mut doors = Doors::open();
    assert_eq!(
        [
            doors.set(input::CLOSE_BUTTON, true),
            doors.after(2_999),
            doors.set(input::CLOSE_BUTTON, false)
        ],
        ["open bell", "open bell", "open"]
    );
    assert_eq!(
        [
            doors.set(input::CLOSE_BUTTON, true),
            doors.after(3_000),
            doors.set(input::CLOSE_BUTTON, false)
        ],
        ["open bell", "bell assist", "assist"]
    );
    assert_eq!(
        [
            doors.after(9_000),
            doors.set(input::DOORS_CLOSED, true),
            doors.after(200)
        ],
        ["assist", "", "traction"]
    );
    assert_eq!(doors.set(input::DOORS_CLOSED, false), "");
}

#[test]
fn an_obstruction_reopens_closing_doors_and_no_others() {
    let mut doors = Doors::open();
    assert_eq!(
        [
            doors.set(input::CLOSE_BUTTON, true),
            doors.set(input::DOORWAY_CLEAR, false)
        ],
        ["open bell"; 2]
    );
    assert_eq!(
        [
            doors.after(3_000),
            doors.set(input::DOORWAY_CLEAR, true),
            doors.after(9_000)
        ],
        ["open"; 3]
    );
    assert_eq!(Doors::shut().set(input::DOORWAY_CLEAR, false), "traction");
}

#[test]
fn a_stall_locks_the_doors_and_ends_the_bell() {
    let mut doors = Doors::open();
    doors.set(input::CLOSE_BUTTON, true);
    doors.interlock.fall();
    assert_eq!(doors.after(5_000), "");
}

#[test]
fn the_model_never_moves_with_open_doors_or_opens_them_under_way() {
    let mut model = doors::model::Model::default();
    model.accelerate();
    model.open();
    assert_eq!((model.is_moving(), model.is_open()), (true, false));
    model.brake();
    model.open();
    model.accelerate();
    assert_eq!((model.is_moving(), model.is_open()), (false, true));
}
