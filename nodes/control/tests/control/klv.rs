//! The KLV's curves and model, each on its own.

use proptest::prelude::*;
use railcan_control::klv::curve::{Curve, Performance};
use railcan_control::klv::model::{ANNOUNCEMENTS, Beacon, Model};
use railcan_protocol::units::{Acceleration, Distance, Duration, Ratio, Speed};

use railcan_control::klv::thresholds;

use crate::system::supervisor;

fn curve(acceleration: i64, gradient: i64, reaction: i64) -> Curve {
    let [acceleration, deceleration] = [acceleration, 700].map(Acceleration::mm_per_s2);
    let train = Performance {
        acceleration,
        deceleration,
        build_up: Duration::secs(2),
    };
    Curve::new(train, Ratio::percent(gradient), Duration::millis(reaction))
}

#[test]
fn from_140_to_60_the_alarm_is_at_1154_m_and_the_brake_at_960_m() {
    let needs = |lead| {
        curve(0, 0, 0)
            .distance(Speed::kmh(140), Speed::kmh(60), Duration::secs(lead))
            .value()
            .round()
    };
    assert_eq!([needs(5), needs(0)], [1_154.0, 960.0]);
    let allows = |metres, lead| {
        curve(0, 0, 0)
            .speed(
                Distance::metres(metres),
                Speed::kmh(60),
                Duration::secs(lead),
            )
            .value()
            .round()
    };
    assert_eq!([allows(1_154, 5), allows(960, 0)], [140.0, 140.0]);
}

#[test]
fn a_fall_lengthens_the_curve_and_a_climb_earns_nothing() {
    let Curve {
        deceleration,
        delay,
        gain,
        overshoot,
    } = curve(500, -1, 1_000);
    assert_eq!(
        (deceleration.as_mm_per_s2(), delay),
        (602, Duration::secs(3))
    );
    assert_eq!([gain, overshoot].map(Speed::as_mm_per_s), [1_793, 793]);
    assert_eq!(curve(500, 3, 1_000), curve(500, 0, 1_000));
}

#[test]
fn an_announcement_too_many_is_a_ground_fault_and_is_not_lost() {
    let mut model = Model::default();
    (0..ANNOUNCEMENTS).for_each(|_| model.head(Beacon::Announce(Speed::kmh(80))));
    assert!(!model.lamps().ground_fault);
    model.head(Beacon::Announce(Speed::kmh(20)));
    model.head(Beacon::Announce(Speed::kmh(90)));
    assert!(model.lamps().ground_fault && model.announced().last() == Some(&Speed::kmh(20)));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_train_on_the_curve_has_the_distance_that_it_needs(metres in 0..5_000i64, target in 0..200i64, acceleration in 0..1_500i64, gradient in -4..4i64) {
        let (curve, distance, target) = (curve(acceleration, gradient, 700), Distance::metres(metres), Speed::kmh(target));
        let speed = curve.speed(distance, target, Duration::ZERO);
        let needs = |speed| curve.distance(speed, target, Duration::ZERO);
        prop_assert!(speed == Speed::ZERO || speed + curve.gain <= target || needs(speed) <= distance + Distance::mm(300));
        prop_assert!(needs(speed + Speed::kmh(1)) >= distance);
    }
}

#[test]
fn the_models_brake_holds_until_it_is_released_at_rest() {
    let mut model = Model::default();
    let mut lamps = |kmh| {
        model.check_speed(Speed::kmh(kmh));
        model.release(Speed::kmh(kmh));
        (model.lamps().alarm, model.lamps().brake)
    };
    let (dark, alarm, brake) = ((false, false), (true, false), (false, true));
    assert_eq!(
        [144, 145, 150, 145, 1, 0, 1].map(&mut lamps),
        [dark, alarm, brake, brake, brake, dark, dark]
    );
}

#[test]
fn a_start_with_no_announcement_is_a_ground_fault_that_only_a_real_cancel_clears() {
    let mut model = Model::default();
    [Beacon::Start, Beacon::Cancel]
        .into_iter()
        .for_each(|beacon| model.head(beacon));
    assert_eq!(
        (model.lamps().ground_fault, model.max_speed()),
        (true, Speed::kmh(30))
    );
    [80, 60]
        .into_iter()
        .for_each(|kmh| model.head(Beacon::Announce(Speed::kmh(kmh))));
    model.no_beacon();
    assert_eq!(
        (model.lamps().ground_fault, model.announced()),
        (true, &[Speed::kmh(60)][..])
    );
    model.head(Beacon::Cancel);
    assert_eq!(
        (model.lamps().ground_fault, model.announced()),
        (false, &[][..])
    );
}

#[test]
fn the_thresholds_change_exactly_at_a_restriction_and_at_the_road() {
    let config = supervisor();
    // In the 0.7 s before traction is cut, the train gains 2.52 km/h.
    for (mm, halt, speeds) in [
        (-700_001, true, [25.0, 27.48]),
        (-700_000, true, [25.0, 30.0]),
        (-580_001, false, [25.0, 30.0]),
        (-580_000, false, [55.0, 60.0]),
        (-30_001, true, [0.0, 0.0]),
        (3_999, true, [0.0, 0.0]),
        (3_999, false, [55.0, 60.0]),
        (4_000, true, [55.0, 60.0]),
    ] {
        let found = thresholds(&config, &config.routes[0], Distance::mm(mm), halt);
        assert_eq!(found.map(Speed::value), speeds, "at {mm} mm");
    }
}

#[test]
fn places_on_a_route_grow_in_its_direction() {
    let along = supervisor()
        .routes
        .iter()
        .map(|route| route.along(Distance::metres(7)).as_metres());
    assert_eq!(along.collect::<Vec<_>>(), [7, -7]);
}
