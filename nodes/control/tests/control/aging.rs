//! The exhaustive search ages a controller instead of moving its clock. That must come to the same.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use railcan_control::aging::{Aging, NEVER};
use railcan_control::crossing::{Callers, CrossingController, RoadRequest, Vanishing};
use railcan_control::doors::Interlock;
use railcan_control::input::Input;
use railcan_control::pins::{PinReadings, Pins, input};
use railcan_control::track::{Detection, Direction, Place};
use railcan_protocol::field::Words;
use railcan_protocol::link::Heard;
use railcan_protocol::message::{Odometer, Odometry, Policy, RoadState, TrackState};
use railcan_protocol::units::{Clock, Duration};

use crate::lineside::Lineside;
use crate::railway::{Railway, TRACK, circuits, crossing, high, ms};

const REQUESTS: [RoadRequest; 4] = [
    RoadRequest::None,
    RoadRequest::None,
    RoadRequest::Waiting,
    RoadRequest::Coming,
];

const VANISHING: [Vanishing; 3] = [
    Vanishing::NeedsReset,
    Vanishing::Believed,
    Vanishing::FreesAfterTransit,
];

/// What a crossing sees for some seconds.
#[derive(Clone, Debug)]
struct CrossingSpell {
    picture: &'static str,
    policy: Policy,
    cars: bool,
    request: RoadRequest,
    jammed: bool,
    seconds: i64,
}

/// What the doors see for some tenths of a second.
#[derive(Clone, Debug)]
struct DoorSpell {
    buttons: Pins,
    closed: bool,
    tenths: i64,
}

prop_compose! {
    fn crossing_spell()(
        picture in prop::sample::select(&["....", "....", "#...", "#...", "...#", "##..", ".#.#"]),
        policy in prop::sample::select(Policy::ALL),
        cars in any::<bool>(),
        request in prop::sample::select(&REQUESTS),
        jammed in prop::bool::weighted(0.25),
        seconds in 1..40i64,
    ) -> CrossingSpell {
        CrossingSpell { picture, policy, cars, request, jammed, seconds }
    }
}

prop_compose! {
    fn door_spell()(
        open in any::<bool>(),
        close in any::<bool>(),
        closed in any::<bool>(),
        tenths in 1..40i64,
    ) -> DoorSpell {
        let buttons = Pins::LOW.with(input::OPEN_BUTTON, open).with(input::CLOSE_BUTTON, close);
        DoorSpell { buttons, closed, tenths }
    }
}

fn compare_crossings(vanishing: Vanishing, spells: &[CrossingSpell]) {
    let railway = Railway::with(Detection::TrackCircuits).with_track(|track| {
        track.layout.vanishing = vanishing;
        track.layout.hold = Duration::secs(2);
    });
    let mut timed = CrossingController::new(railway.crossing, ms(0));
    let mut aged = timed.clone();
    let mut now = ms(0);
    let mut switch = input::GATE_DOWN;
    for spell in spells {
        for _ in 0..spell.seconds {
            let pins = PinReadings {
                levels: high(&[switch]),
                pressed: high(&[input::reset_key(TRACK)]),
            };
            let step = |controller: &mut CrossingController<'_>, at| {
                controller.input(Input::Policy(spell.policy));
                let callers = Callers {
                    cars_waiting: spell.cars,
                    request: spell.request,
                };
                let readings = |_| circuits(spell.picture);
                controller
                    .decide(&mut Clock::at(at), pins, callers, readings)
                    .promise
            };
            now = now + Duration::secs(1);
            aged.age(Duration::secs(1));
            let promise = step(&mut timed, now);
            assert_eq!(step(&mut aged, ms(0)), promise);
            assert!(aged.tracks().eq(timed.tracks()));
            if !spell.jammed {
                let lowered =
                    matches!(promise.report.road, RoadState::Lowering | RoadState::Closed);
                switch = if lowered {
                    input::GATE_DOWN
                } else {
                    input::GATE_UP
                };
            }
        }
    }
}

fn compare_doors(spells: &[DoorSpell]) {
    let mut timed = Interlock::new(Railway::standard().doors);
    let mut aged = timed;
    let mut now = ms(0);
    let standing = Odometer {
        state: Odometry::Standstill,
        ..Odometer::default()
    };
    let wheel = Some(Heard {
        latest: standing,
        previous: standing,
        starts: 0,
    });
    for spell in spells {
        let levels = spell.buttons.with(input::DOORWAY_CLEAR, true);
        let pins = PinReadings {
            levels: levels.with(input::DOORS_CLOSED, spell.closed),
            pressed: spell.buttons,
        };
        for _ in 0..spell.tenths {
            now = now + Duration::millis(100);
            aged.age(Duration::millis(100));
            let report = timed.decide(&mut Clock::at(now), pins, wheel);
            assert_eq!(aged.decide(&mut Clock::at(ms(0)), pins, wheel), report);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        cases: 64,
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn an_aged_crossing_does_what_a_timed_one_does(
        vanishing in prop::sample::select(&VANISHING),
        spells in prop::collection::vec(crossing_spell(), 8),
    ) {
        compare_crossings(vanishing, &spells);
    }

    #[test]
    fn aged_doors_do_what_timed_ones_do(spells in prop::collection::vec(door_spell(), 8)) {
        compare_doors(&spells);
    }
}

#[test]
fn a_waiting_crossing_stops_changing_although_a_limit_is_never_reached() {
    let mut config = crossing(Detection::TrackCircuits);
    config.road.max_closed = NEVER;
    let mut controller = CrossingController::new(config, ms(0));
    let mut wait_a_minute = || {
        let pins = PinReadings {
            levels: high(&[input::GATE_DOWN]),
            pressed: Pins::LOW,
        };
        controller.age(Duration::secs(60));
        controller.decide(&mut Clock::at(ms(0)), pins, Callers::default(), |_| {
            circuits("#...")
        });
        controller.clone()
    };
    wait_a_minute();
    wait_a_minute();
    assert_eq!(wait_a_minute(), wait_a_minute());
}

#[test]
fn an_aged_crossing_knows_a_long_turn_of_the_key_from_a_stuck_one() {
    for (millis, walked) in [(6_000, true), (16_000, false)] {
        let mut lineside = Lineside::counted();
        lineside
            .pass(&[Place::HighOuter], Direction::Down)
            .run(20_000);
        assert_eq!(
            lineside.hold_key(millis).track() == TrackState::Clear,
            walked
        );
    }
}
