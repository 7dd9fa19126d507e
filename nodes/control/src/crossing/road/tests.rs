//! The road side on its own.

use railcan_protocol::message::{Alarm, RoadState};
use railcan_protocol::units::{Clock, Duration, Instant};

use super::Road;
use crate::crossing::config::RoadConfig;
use crate::pins::output::{AMBER, BELL, GATE_UP, RED_A, RED_B, ROAD_CLEAR};
use crate::pins::{Pin, Pins, input};

const UP: &[Pin] = &[input::GATE_UP];
const DOWN: &[Pin] = &[input::GATE_DOWN];
const BOTH: &[Pin] = &[input::GATE_UP, input::GATE_DOWN];
const NEITHER: &[Pin] = &[];
const LIT: &[Pin] = &[input::LIGHTS_PROVED];
const DARK: &[Pin] = &[];

const GATED: RoadConfig = RoadConfig {
    gate: true,
    is_timed: false,
    amber: Duration::secs(3),
    lower_delay: Duration::secs(10),
    lower_time: Duration::secs(10),
    raise_delay: Duration::secs(2),
    raise_time: Duration::secs(20),
    max_closed: Duration::secs(180),
};

fn high(pins: &[Pin]) -> Pins {
    pins.iter()
        .fold(Pins::LOW, |levels, &pin| levels.with(pin, true))
}

/// A road that is stepped every 100 ms.
struct RoadRig {
    road: Road,
    clock: Clock,
}

impl RoadRig {
    fn start(config: RoadConfig) -> Self {
        Self {
            road: Road::new(config, Instant::ZERO),
            clock: Clock::at(Instant::ZERO),
        }
    }

    /// Open at 5 s.
    fn open() -> Self {
        Self::start(GATED).free(5_000, UP)
    }

    /// The gate has just been let go.
    fn lowering() -> Self {
        Self::open().held(10_100, UP)
    }

    fn lights_only() -> Self {
        Self::start(RoadConfig {
            gate: false,
            ..GATED
        })
    }

    fn held(self, millis: i64, inputs: &[Pin]) -> Self {
        self.run(millis, true, inputs)
    }

    fn free(self, millis: i64, inputs: &[Pin]) -> Self {
        self.run(millis, false, inputs)
    }

    fn run(mut self, millis: i64, held: bool, inputs: &[Pin]) -> Self {
        for _ in 0..millis / 100 {
            self.clock = Clock::at(self.clock.now() + Duration::millis(100));
            self.road.step(&mut self.clock, held, high(inputs));
        }
        self
    }

    #[track_caller]
    fn shows(&self, state: RoadState, alarm: Alarm) {
        assert_eq!(self.road.state(), state);
        assert_eq!(self.road.alarm(), alarm);
    }

    #[track_caller]
    fn drives(mut self, outputs: &[Pin]) {
        assert_eq!(self.road.outputs(&mut self.clock), high(outputs));
    }
}

#[test]
fn an_open_road_is_dark_with_its_gate_up() {
    RoadRig::open().shows(RoadState::Open, Alarm::None);
    RoadRig::open().drives(&[GATE_UP, ROAD_CLEAR]);
}

#[test]
fn the_warning_begins_with_amber_and_the_bell() {
    let rig = RoadRig::open().held(3_000, UP);
    rig.shows(RoadState::Amber, Alarm::None);
    rig.drives(&[GATE_UP, AMBER, BELL]);
}

#[test]
fn after_amber_two_red_lamps_flash_in_turn() {
    RoadRig::open()
        .held(3_100, UP)
        .shows(RoadState::Red, Alarm::None);
    RoadRig::open()
        .held(3_100, UP)
        .drives(&[GATE_UP, RED_A, BELL]);
    RoadRig::open()
        .held(3_500, UP)
        .drives(&[GATE_UP, RED_B, BELL]);
}

#[test]
fn the_gate_is_let_go_only_after_the_lower_delay() {
    RoadRig::open()
        .held(10_000, UP)
        .drives(&[GATE_UP, RED_A, BELL]);
    RoadRig::lowering().shows(RoadState::Lowering, Alarm::None);
    RoadRig::lowering().drives(&[RED_A, BELL]);
}

#[test]
fn the_road_is_closed_once_the_down_switch_has_settled() {
    RoadRig::lowering()
        .held(200, DOWN)
        .shows(RoadState::Lowering, Alarm::None);
    RoadRig::lowering()
        .held(300, DOWN)
        .shows(RoadState::Closed, Alarm::None);
}

#[test]
fn both_switches_together_prove_neither_position() {
    RoadRig::lowering()
        .held(300, BOTH)
        .shows(RoadState::Lowering, Alarm::SwitchesDisagree);
    RoadRig::start(GATED)
        .free(5_000, BOTH)
        .shows(RoadState::Raising, Alarm::SwitchesDisagree);
}

#[test]
fn a_gate_that_leaves_its_down_switch_has_been_lifted() {
    let closed = RoadRig::lowering().held(300, DOWN);
    closed
        .held(100, NEITHER)
        .shows(RoadState::Lowering, Alarm::GateLifted);
}

#[test]
fn a_warning_that_is_no_longer_needed_ends_after_the_raise_delay() {
    let warned = RoadRig::open().held(1_000, UP);
    warned.free(2_100, UP).shows(RoadState::Open, Alarm::None);
}

#[test]
fn a_gate_that_stays_up_is_stuck() {
    RoadRig::lowering()
        .held(10_000, UP)
        .shows(RoadState::Lowering, Alarm::GateStuck);
}

#[test]
fn a_gate_that_stays_down_is_stuck() {
    let closed = RoadRig::start(GATED).held(20_000, DOWN);
    closed
        .free(22_100, DOWN)
        .shows(RoadState::Raising, Alarm::GateStuck);
}

#[test]
fn a_hold_that_lapses_and_returns_does_not_start_the_warning_afresh() {
    let lapsed = RoadRig::open().held(9_000, UP).free(1_000, UP);
    lapsed.held(100, UP).shows(RoadState::Lowering, Alarm::None);
}

#[test]
fn a_gate_that_sags_off_its_up_switch_starts_the_lights() {
    RoadRig::open()
        .free(100, NEITHER)
        .shows(RoadState::Raising, Alarm::None);
}

#[test]
fn a_gate_that_stays_between_its_switches_is_late() {
    RoadRig::open()
        .free(20_100, NEITHER)
        .shows(RoadState::Raising, Alarm::GateLate);
}

#[test]
fn a_welded_down_switch_proves_nothing_when_the_gate_leaves_the_top() {
    let welded = RoadRig::open().held(10_100, BOTH);
    welded
        .held(5_000, DOWN)
        .shows(RoadState::Lowering, Alarm::SwitchesDisagree);
}

#[test]
fn a_down_switch_that_has_opened_is_trusted_again() {
    let freed = RoadRig::open().held(10_100, BOTH).held(100, NEITHER);
    freed.held(300, DOWN).shows(RoadState::Closed, Alarm::None);
}

#[test]
fn with_no_gate_the_proved_lights_close_the_road() {
    let open = RoadRig::lights_only().free(5_000, DARK);
    open.held(11_000, LIT).shows(RoadState::Closed, Alarm::None);
}

#[test]
fn lights_that_are_proved_while_off_prove_nothing() {
    let welded = RoadRig::lights_only().free(5_000, LIT);
    welded
        .held(11_000, LIT)
        .shows(RoadState::Lowering, Alarm::LightsFailed);
}

#[test]
fn a_proving_input_that_has_dropped_is_trusted_again() {
    let freed = RoadRig::lights_only().free(5_000, LIT).free(100, DARK);
    freed
        .held(11_000, LIT)
        .shows(RoadState::Closed, Alarm::None);
}

#[test]
fn lights_that_stay_dark_have_failed() {
    let dark = RoadRig::lights_only().free(5_000, DARK).held(11_000, DARK);
    dark.shows(RoadState::Lowering, Alarm::None);
    dark.held(100, DARK)
        .shows(RoadState::Lowering, Alarm::LightsFailed);
}

#[test]
fn amber_asks_for_the_step_that_ends_it() {
    // With both switches closed, no switch is settling and asking for an earlier step.
    let rig = RoadRig::open().held(100, BOTH);
    assert_eq!(rig.road.state(), RoadState::Amber);
    assert_eq!(rig.clock.next().as_millis(), 8_100);
}

#[test]
fn red_asks_for_the_step_that_ends_it() {
    let rig = RoadRig::open().held(4_000, UP);
    assert_eq!(rig.clock.next().as_millis(), 15_100);
}

const TIMED: RoadConfig = RoadConfig {
    is_timed: true,
    ..GATED
};

#[test]
fn a_gate_with_no_switches_is_taken_to_be_down_only_after_its_time() {
    let lowering = || {
        RoadRig::start(TIMED)
            .free(30_000, NEITHER)
            .held(10_100, NEITHER)
    };
    lowering()
        .held(10_100, DOWN)
        .shows(RoadState::Lowering, Alarm::None);
    lowering()
        .held(10_200, NEITHER)
        .shows(RoadState::Closed, Alarm::None);
}

#[test]
fn a_gate_with_no_switches_keeps_its_lights_on_for_its_time_to_rise() {
    let raising = || {
        RoadRig::start(TIMED)
            .held(11_000, NEITHER)
            .free(2_100, NEITHER)
    };
    raising()
        .free(20_100, UP)
        .shows(RoadState::Raising, Alarm::None);
    raising()
        .free(20_200, NEITHER)
        .shows(RoadState::Open, Alarm::None);
}

#[test]
fn lights_with_no_proving_input_are_taken_to_work() {
    let open = RoadRig::start(RoadConfig {
        gate: false,
        ..TIMED
    })
    .free(5_000, DARK);
    open.shows(RoadState::Open, Alarm::None);
    open.held(12_000, DARK)
        .shows(RoadState::Closed, Alarm::None);
}
