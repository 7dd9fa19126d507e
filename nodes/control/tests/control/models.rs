//! The KLV and Metro models and the braking curves, each on its own.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use railcan_control::doors::DoorModel;
use railcan_control::klv::model::{ANNOUNCEMENTS, Beacon, KlvModel};
use railcan_control::klv::{
    Curve, Performance, SpeedMargins, Thresholds, ThresholdsByAspect, thresholds,
};
use railcan_protocol::units::{Acceleration, Distance, Duration, Ratio, Speed};

use crate::railway::{m, routes, supervisor};

/// The curve of a train that brakes at 0.7 m/s² after 2 s.
fn curve(acceleration_mm_per_s2: i64, gradient_percent: i64, reaction_ms: i64) -> Curve {
    let train = Performance {
        acceleration: Acceleration::mm_per_s2(acceleration_mm_per_s2),
        deceleration: Acceleration::mm_per_s2(700),
        build_up: Duration::secs(2),
    };
    Curve::new(
        train,
        Ratio::percent(gradient_percent),
        Duration::millis(reaction_ms),
    )
}

fn announce(kmh: i64) -> Beacon {
    Beacon::Announce(Speed::kmh(kmh))
}

#[test]
fn from_140_to_60_the_alarm_is_at_1154_m_and_the_brake_at_960_m() {
    for (lead, metres) in [(Duration::secs(5), 1_154), (Duration::ZERO, 960)] {
        let needed = curve(0, 0, 0).distance(Speed::kmh(140), Speed::kmh(60), lead);
        assert_eq!(needed.value().round(), metres as f64);
        let allowed = curve(0, 0, 0).speed(m(metres), Speed::kmh(60), lead);
        assert_eq!(allowed.value().round(), 140.0);
    }
}

#[test]
fn a_fall_lengthens_the_curve() {
    let downhill = curve(500, -1, 1_000);
    assert_eq!(downhill.deceleration.as_mm_per_s2(), 602);
    assert_eq!(downhill.delay, Duration::secs(3));
    assert_eq!(downhill.gain.as_mm_per_s(), 1_793);
    assert_eq!(downhill.overshoot.as_mm_per_s(), 793);
}

#[test]
fn a_climb_earns_nothing() {
    assert_eq!(curve(500, 3, 1_000), curve(500, 0, 1_000));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_train_on_the_curve_has_the_distance_that_it_needs(
        metres in 0..5_000i64,
        target_kmh in 0..200i64,
        acceleration in 0..1_500i64,
        gradient in -4..4i64,
    ) {
        let curve = curve(acceleration, gradient, 700);
        let target = Speed::kmh(target_kmh);
        let speed = curve.speed(m(metres), target, Duration::ZERO);
        let needs = |speed| curve.distance(speed, target, Duration::ZERO);
        if speed > Speed::ZERO && speed + curve.gain > target {
            prop_assert!(needs(speed) <= m(metres) + Distance::mm(300));
        }
        prop_assert!(needs(speed + Speed::kmh(1)) >= m(metres));
    }
}

fn at_mm(place: i64) -> ThresholdsByAspect {
    let config = supervisor();
    thresholds(&config, &routes()[0].route(), Distance::mm(place))
}

/// Checks the alarm's and the brake's threshold in km/h.
#[track_caller]
fn assert_thresholds(found: Thresholds, alarm: f64, brake: f64) {
    assert_eq!(found.alarm.value(), alarm);
    assert_eq!(found.brake.value(), brake);
}

#[test]
fn before_a_restriction_the_brake_allows_for_the_speed_gained_until_traction_is_cut() {
    // The margin is a third of 20 km/h, and in 0.7 s the train gains 2.52 km/h.
    assert_thresholds(at_mm(-700_001).halt, 23.333, 24.146);
    assert_thresholds(at_mm(-700_000).halt, 23.333, 26.666);
}

#[test]
fn the_thresholds_rise_exactly_when_the_tail_leaves_a_restriction() {
    assert_thresholds(at_mm(-580_001).go, 23.333, 26.666);
    assert_thresholds(at_mm(-580_000).go, 55.0, 60.0);
}

#[test]
fn a_halt_allows_no_speed_from_the_signal_to_the_far_edge_of_the_road() {
    assert_thresholds(at_mm(-30_001).halt, 0.0, 0.0);
    assert_thresholds(at_mm(3_999).halt, 0.0, 0.0);
    assert_thresholds(at_mm(4_000).halt, 55.0, 60.0);
}

#[test]
fn a_go_allows_the_line_speed_over_the_road() {
    assert_thresholds(at_mm(3_999).go, 55.0, 60.0);
}

#[test]
fn places_on_a_route_grow_in_its_direction() {
    let routes = routes().map(|route| route.route());
    assert_eq!(routes[0].along(m(7)), m(7));
    assert_eq!(routes[1].along(m(7)), m(-7));
}

#[test]
fn the_klv_model_sounds_its_alarm_five_kmh_over_the_limit() {
    let mut model = KlvModel::default();
    model.check_speed(Speed::kmh(144));
    assert!(!model.lamps().alarm);
    model.check_speed(Speed::kmh(145));
    assert!(model.lamps().alarm);
    assert!(!model.lamps().brake);
}

#[test]
fn the_klv_models_brake_holds_until_it_is_released_at_rest() {
    let mut model = KlvModel::default();
    for (kmh, braked) in [(150, true), (145, true), (1, true), (0, false), (1, false)] {
        model.check_speed(Speed::kmh(kmh));
        model.release(Speed::kmh(kmh));
        assert_eq!(model.lamps().brake, braked, "at {kmh} km/h");
        assert!(!model.lamps().alarm, "at {kmh} km/h");
    }
}

#[test]
fn an_announcement_too_many_is_a_ground_fault_and_is_not_lost() {
    let mut model = KlvModel::default();
    for _ in 0..ANNOUNCEMENTS {
        model.head(announce(80));
    }
    assert!(!model.lamps().ground_fault);
    model.head(announce(20));
    model.head(announce(90));
    assert!(model.lamps().ground_fault);
    assert_eq!(model.announced().last(), Some(&Speed::kmh(20)));
}

#[test]
fn a_start_with_no_announcement_is_a_ground_fault_and_restricts() {
    let mut model = KlvModel::default();
    model.head(Beacon::Start);
    assert!(model.lamps().ground_fault);
    assert_eq!(model.max_speed(), Speed::kmh(30));
}

#[test]
fn only_a_cancel_that_cancels_an_announcement_clears_a_ground_fault() {
    let mut model = KlvModel::default();
    for beacon in [Beacon::Start, Beacon::Cancel, announce(80), announce(60)] {
        model.head(beacon);
    }
    model.no_beacon();
    assert!(model.lamps().ground_fault);
    assert_eq!(model.announced(), [Speed::kmh(60)]);
    model.head(Beacon::Cancel);
    assert!(!model.lamps().ground_fault);
    assert_eq!(model.announced(), []);
}

#[test]
fn a_cancel_with_nothing_announced_leaves_a_ground_fault() {
    let mut model = KlvModel::default();
    model.head(Beacon::Start);
    model.head(Beacon::Cancel);
    assert!(model.lamps().ground_fault);
}

#[test]
fn the_door_model_does_not_open_under_way() {
    let mut model = DoorModel::default();
    model.accelerate();
    model.open();
    assert!(model.is_moving());
    assert!(!model.is_open());
}

#[test]
fn the_door_model_does_not_move_with_open_doors() {
    let mut model = DoorModel::default();
    model.accelerate();
    model.brake();
    model.open();
    model.accelerate();
    assert!(!model.is_moving());
    assert!(model.is_open());
}

/// The alarm's and the brake's margin above a limit, all in km/h.
fn margins_above(limit: i64) -> (f64, f64) {
    let margins = supervisor().margins;
    let limit = Speed::kmh(limit);
    (
        margins.alarm_above(limit).value(),
        margins.brake_above(limit).value(),
    )
}

#[test]
fn a_high_limit_has_the_sites_whole_margins() {
    assert_eq!(margins_above(30), (5.0, 10.0));
    assert_eq!(margins_above(140), (5.0, 10.0));
}

#[test]
fn a_low_limit_has_a_third_of_itself_as_its_margin() {
    assert_eq!(margins_above(18), (3.0, 6.0));
}

#[test]
fn walking_pace_keeps_the_least_margin() {
    assert_eq!(margins_above(6), (1.5, 3.0));
}

#[test]
fn the_least_margin_does_not_widen_a_smaller_one() {
    let none = SpeedMargins {
        least: Speed::kmh(3),
        ..SpeedMargins::default()
    };
    assert_eq!(none.brake_above(Speed::kmh(6)), Speed::ZERO);
    assert_eq!(none.alarm_above(Speed::kmh(6)), Speed::ZERO);
}
