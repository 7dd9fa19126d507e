//! The road side on its own.

use railcan_control::crossing::road::{self, Road};
use railcan_control::pins::{Pin, Pins, input, output};
use railcan_protocol::message::{Alarm, RoadState};
use railcan_protocol::units::{Clock, Duration};

use crate::{high, ms};

/// Steps a road every 100 ms for each span: its length in ms, the demand, and the inputs that are high.
fn road_after(gate: bool, spans: &[(i64, bool, &[Pin])]) -> (RoadState, Alarm, Pins) {
    let (road, mut clock) = run(gate, spans);
    (road.state(), road.alarm(), road.outputs(&mut clock))
}

fn run(gate: bool, spans: &[(i64, bool, &[Pin])]) -> (Road, Clock) {
    let [
        amber,
        lower_delay,
        lower_time,
        raise_delay,
        raise_time,
        max_closed,
    ] = [3, 10, 10, 2, 20, 180].map(Duration::secs);
    let mut clock = Clock::at(ms(0));
    let (mut road, mut now) = (
        Road::new(
            road::Config {
                gate,
                amber,
                lower_delay,
                lower_time,
                raise_delay,
                raise_time,
                max_closed,
            },
            ms(0),
        ),
        0,
    );
    for &(time, demand, pins) in spans {
        for _ in 0..time / 100 {
            now += 100;
            clock = Clock::at(ms(now));
            road.step(&mut clock, demand, high(pins));
        }
    }
    (road, clock)
}

const UP: &[Pin] = &[input::GATE_UP];
const DOWN: &[Pin] = &[input::GATE_DOWN];
const BOTH: &[Pin] = &[input::GATE_UP, input::GATE_DOWN];
const OPEN: (i64, bool, &[Pin]) = (5_000, false, UP);

#[test]
fn the_road_is_warned_in_amber_and_then_in_flashing_red() {
    use output::{AMBER, BELL, GATE_UP, RED_A, RED_B, ROAD_CLEAR};
    for (time, state, pins) in [
        (0, RoadState::Open, &[GATE_UP, ROAD_CLEAR][..]),
        (3_000, RoadState::Amber, &[GATE_UP, AMBER, BELL]),
        (3_100, RoadState::Red, &[GATE_UP, RED_A, BELL]),
        (3_500, RoadState::Red, &[GATE_UP, RED_B, BELL]),
        (10_000, RoadState::Red, &[GATE_UP, RED_A, BELL]),
        (10_100, RoadState::Lowering, &[RED_A, BELL]),
    ] {
        assert_eq!(
            road_after(true, &[OPEN, (time, true, UP)]),
            (state, Alarm::None, high(pins)),
            "after {time} ms"
        );
    }
}

#[test]
fn the_gate_is_proved_by_its_switches() {
    let closing = (10_100, true, UP);
    for (spans, state, alarm) in [
        (
            &[OPEN, closing, (200, true, DOWN)][..],
            RoadState::Lowering,
            Alarm::None,
        ),
        (
            &[OPEN, closing, (300, true, DOWN)],
            RoadState::Closed,
            Alarm::None,
        ),
        (
            &[OPEN, closing, (300, true, BOTH)],
            RoadState::Lowering,
            Alarm::SwitchesDisagree,
        ),
        (
            &[OPEN, closing, (300, true, DOWN), (100, true, &[])],
            RoadState::Lowering,
            Alarm::GateLifted,
        ),
        (
            &[OPEN, (1_000, true, UP), (2_100, false, UP)],
            RoadState::Open,
            Alarm::None,
        ),
        (
            &[OPEN, closing, (10_000, true, UP)],
            RoadState::Lowering,
            Alarm::GateStuck,
        ),
        (
            &[(20_000, true, DOWN), (22_100, false, DOWN)],
            RoadState::Raising,
            Alarm::GateStuck,
        ),
        // A demand that lapses and returns does not start the warning afresh.
        (
            &[OPEN, (9_000, true, UP), (1_000, false, UP), (100, true, UP)],
            RoadState::Lowering,
            Alarm::None,
        ),
        (&[OPEN, (100, false, &[])], RoadState::Raising, Alarm::None),
        (
            &[OPEN, (20_100, false, &[])],
            RoadState::Raising,
            Alarm::GateLate,
        ),
        (
            &[(5_000, false, BOTH)],
            RoadState::Raising,
            Alarm::SwitchesDisagree,
        ),
        // A down switch that has welded would otherwise prove the gate down as soon as it left the top.
        (
            &[OPEN, (10_100, true, BOTH), (5_000, true, DOWN)],
            RoadState::Lowering,
            Alarm::SwitchesDisagree,
        ),
        (
            &[
                OPEN,
                (10_100, true, BOTH),
                (100, true, &[]),
                (300, true, DOWN),
            ],
            RoadState::Closed,
            Alarm::None,
        ),
    ] {
        let found = road_after(true, spans);
        assert_eq!((found.0, found.1), (state, alarm), "{spans:?}");
    }
}

#[test]
fn lights_that_are_proved_while_off_prove_nothing() {
    let (lit, dark): (&[Pin], &[Pin]) = (&[input::LIGHTS_PROVED], &[]);
    let after = |spans: &[_]| (road_after(false, spans).0, road_after(false, spans).1);
    assert_eq!(
        after(&[(5_000, false, dark), (11_000, true, lit)]),
        (RoadState::Closed, Alarm::None)
    );
    assert_eq!(
        after(&[(5_000, false, lit), (11_000, true, lit)]),
        (RoadState::Lowering, Alarm::LightsFailed)
    );
    assert_eq!(
        after(&[(5_000, false, lit), (100, false, dark), (11_000, true, lit)]),
        (RoadState::Closed, Alarm::None)
    );
}

#[test]
fn lights_that_stay_dark_have_failed() {
    let alarm = |time| road_after(false, &[(5_000, false, &[]), (time, true, &[])]).1;
    assert_eq!(
        [alarm(11_000), alarm(11_100)],
        [Alarm::None, Alarm::LightsFailed]
    );
}

#[test]
fn amber_and_red_each_ask_for_the_step_that_ends_them() {
    assert_eq!(run(true, &[OPEN, (4_000, true, UP)]).1.next(), ms(15_100));
    let mut road = run(true, &[OPEN]).0;
    let mut clock = Clock::at(ms(6_000));
    // With both switches closed, no switch is settling.
    road.step(&mut clock, true, high(BOTH));
    assert_eq!((road.state(), clock.next()), (RoadState::Amber, ms(9_000)));
}
