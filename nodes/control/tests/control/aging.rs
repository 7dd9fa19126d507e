//! The exhaustive search ages a controller instead of moving its clock. That must come to the same.

use proptest::prelude::*;
use railcan_control::crossing::aging::NEVER;
use railcan_control::crossing::{self, Controller, road};
use railcan_control::doors::{self, Interlock};
use railcan_control::node::Input;
use railcan_control::pins::{Inputs, Pins, input};
use railcan_protocol::field::Words;
use railcan_protocol::link::Heard;
use railcan_protocol::message::{Odometer, Odometry, Policy, RoadState};
use railcan_protocol::units::{Clock, Duration};

use crate::occupancy::circuits;
use crate::system::crossing;
use crate::{high, ms};

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), cases: 32, failure_persistence: None, ..Default::default() })]

    #[test]
    fn an_aged_crossing_does_what_a_timed_one_does(
        spans in prop::collection::vec((prop::sample::select(&["....", "....", "#...", "#...", "...#", "##..", ".#.#"]), 0..4usize, any::<[bool; 2]>(), 1..40), 8),
    ) {
        let (mut timed, mut now, mut down) = (Controller::new(crossing(), ms(0)), 0, true);
        let mut aged = timed.clone();
        for (picture, policy, [cars, jammed], seconds) in spans {
            for _ in 0..seconds {
                let levels = high(&[if down { input::GATE_DOWN } else { input::GATE_UP }]);
                let inputs = Inputs { levels, pressed: high(&[input::reset_key(0)]) };
                let step = |controller: &mut Controller<'_>, at| {
                    controller.input(Input::Policy(Policy::ALL[policy]));
                    (controller.decide(&mut Clock::at(at), inputs, cars, |_| circuits(picture)).0, controller.tracks().next())
                };
                now += 1_000;
                aged.age(Duration::secs(1));
                let expected = step(&mut timed, ms(now));
                prop_assert_eq!(step(&mut aged, ms(0)), expected);
                down = if jammed && cars { down } else { expected.0.road <= RoadState::Closed };
            }
        }
    }

    #[test]
    fn aged_doors_do_what_timed_ones_do(spans in prop::collection::vec((any::<[bool; 3]>(), 1..40), 8)) {
        let mut timed = Interlock::new(doors::Config { sensor: 0, open_delay: Duration::secs(1) });
        let (mut aged, mut now) = (timed, 0);
        let wheel = Odometer { state: Odometry::Standstill, ..Odometer::default() };
        let wheel = Some(Heard { latest: wheel, previous: wheel, starts: 0 });
        for ([open, close, closed], tenths) in spans {
            let levels = high(&[input::DOORWAY_CLEAR]).with(input::OPEN_BUTTON, open).with(input::CLOSE_BUTTON, close);
            let inputs = Inputs { levels: levels.with(input::DOORS_CLOSED, closed), pressed: levels };
            for _ in 0..tenths {
                now += 100;
                aged.age(Duration::millis(100));
                prop_assert_eq!(aged.decide(&mut Clock::at(ms(0)), inputs, wheel), timed.decide(&mut Clock::at(ms(now)), inputs, wheel));
            }
        }
    }
}

#[test]
fn a_waiting_crossing_stops_changing_although_a_limit_is_never_reached() {
    let road = road::Config {
        max_closed: NEVER,
        ..crossing().road
    };
    let mut controller = Controller::new(crossing::Config { road, ..crossing() }, ms(0));
    let mut wait = || {
        let inputs = Inputs {
            levels: high(&[input::GATE_DOWN]),
            pressed: Pins::LOW,
        };
        controller.age(Duration::secs(60));
        controller.decide(&mut Clock::at(ms(0)), inputs, false, |_| circuits("#..."));
        controller.clone()
    };
    let [.., before, after] = [(); 4].map(|()| wait());
    assert_eq!(before, after);
}
