//! What the report says of a fault, beyond its name.

use railcan_log::check::Cause;
use railcan_protocol::units::{Distance, Duration};
use railcan_safety::{Fault, Property};
use railcan_sim::scenario::{Action, DrivingStyle, Injection, Move, Scenario, TrainPlan};
use railcan_site::SensorId;

use crate::runs::{
    APPROACH, KLV, LEAVE, TRAM, at, demo, inject, scenario, site, tram, tram_log, tram_log_with,
};
use crate::simulated_log::{CheckedLog, SimulatedLog};

/// A train comes just as a fault begins, and the fault outlasts its passage.
fn passage_with(fault: Fault, target: usize) -> Scenario {
    let train = at(30, Action::Train(TrainPlan::default()));
    scenario([train, inject(fault, target, 30..180)])
}

fn check_passage_with(site_name: &str, fault: Fault) -> CheckedLog {
    let site = site(site_name);
    SimulatedLog::of(&site, &passage_with(fault, Injection::WHOLE_SITE)).check(&site)
}

fn tram_log_with_bad_sensor(fault: Fault, sensor: usize) -> SimulatedLog {
    tram_log_with([inject(fault, sensor, 30..180)])
}

#[test]
fn failed_lights_are_found() {
    let report = check_passage_with("long-approach", Fault::Dark);
    assert!(report.troubles().contains(&Cause::Gate), "{report:?}");
    assert!(!report.summary.broken.contains_key(&Property::GateDown));
}

#[test]
fn a_train_on_an_open_crossing_is_a_violation() {
    let report = check_passage_with("park", Fault::Jam);
    assert!(report.troubles().contains(&Cause::Violation), "{report:?}");
    assert!(report.summary.broken.contains_key(&Property::GateDown));
}

#[test]
fn a_brake_comes_with_its_reason_and_its_line() {
    let log = SimulatedLog::of(&demo(), &tram(DrivingStyle::Overspeed));
    let mut brakes = log.check(&demo()).items;
    brakes.retain(|item| item.cause == Cause::Intervention);
    assert_eq!(brakes.len(), 1, "{brakes:?}");
    let brake = &brakes[0];
    assert!(brake.text.contains("limit 30 km/h, overspeed"), "{brake:?}");
    let row = &log.rows[brake.at.place.line as usize - 1];
    assert!(row.text.starts_with("can0 1C3#"));
}

#[test]
fn frames_that_waited_out_a_flood_of_any_length_make_no_later_frame_a_replay() {
    for end in [31, 38, 70, 100] {
        let log = tram_log_with([inject(Fault::Babble, KLV, 30..end)]);
        assert_eq!(
            log.check(&demo()).troubles(),
            [Cause::Flood],
            "until {end} s"
        );
    }
}

#[test]
fn a_stuck_sensor_is_named_even_if_the_log_ends_first() {
    for end in [45.0, 150.0] {
        let log = tram_log_with_bad_sensor(Fault::Stick, LEAVE).until(end);
        let report = log.check(&demo());
        report.assert_says("sensor leave has been active");
        assert_eq!(report.summary.faults, 1, "{report:?}");
    }
}

#[test]
fn a_log_that_ends_with_axles_counted_in_gives_each_sensors_count() {
    let log = tram_log_with_bad_sensor(Fault::Blind, LEAVE).until(150.0);
    let report = log.check(&demo());
    report.assert_says("the log ends with 8 counted in");
    report.assert_says("entry 8, leave 0.");
}

#[test]
fn a_missed_axle_is_one_fault_with_the_reset_and_the_counts() {
    let report = tram_log_with_bad_sensor(Fault::Miscount, LEAVE).check(&demo());
    report.assert_says("is reset with 1 still counted in");
    report.assert_says("entry 8, leave 7.");
    assert_eq!(report.summary.faults, 1, "{report:?}");
}

#[test]
fn a_reset_that_waits_for_a_sweep_is_told_once() {
    let site = site("park");
    let sensor_node = site.tracks[0].all_sensors().next().unwrap().node;
    let mut scenario = scenario([inject(Fault::Crash, sensor_node, 40..45)]);
    scenario.duration = Some(Duration::secs(120));
    let report = SimulatedLog::of(&site, &scenario).check(&site);
    assert_eq!(report.mentions("waits for a train to sweep it"), 1);
}

#[test]
fn a_low_condition_is_told_with_the_inputs_to_look_at_and_is_no_fault() {
    let site = site("../../tests/data/lever-frame");
    let mut scenario = scenario([inject(Fault::LowInput, 0, 20..30)]);
    scenario.duration = Some(Duration::secs(40));
    let report = SimulatedLog::of(&site, &scenario).check(&site);
    report.assert_says("is low: lever_1, lever_2, points_normal");
    report.assert_says("the conditions of track line all hold");
    assert_eq!(report.summary.faults, 0, "{report:?}");
}

#[test]
fn counts_that_disagree_come_with_both_sensors() {
    let report = tram_log_with_bad_sensor(Fault::Miscount, APPROACH).check(&demo());
    report.assert_says("sensor approach on node trackside and sensor entry");
}

#[test]
fn a_train_that_has_long_stood_on_the_track_is_no_fault_and_no_pass() {
    let standing = TrainPlan {
        moves: vec![
            Move::GoTo(Distance::metres(-100)),
            Move::Wait(Duration::secs(600)),
        ],
        ..TrainPlan::default()
    };
    let log = SimulatedLog::of(&demo(), &scenario([at(30, Action::Train(standing))]));
    let report = log.until(300.0).check(&demo());
    assert_eq!(report.summary.faults, 0, "{report:?}");
    report.assert_cannot_tell("long stood");
}

#[test]
fn of_two_counts_that_differ_the_one_that_missed_is_blamed() {
    let site = site("park");
    for id in SensorId::all().filter(|id| id.track == site.tracks[0].id) {
        let Some(sensor) = site.sensor(id) else {
            continue;
        };
        let mut scenario = passage_with(Fault::Miscount, id.slot().into());
        scenario.duration = Some(Duration::secs(320));
        let faults = SimulatedLog::of(&site, &scenario).check(&site).faults();
        assert_eq!(faults[0].cause, Cause::Sensor);
        assert_eq!(faults[0].node, Some(sensor.node));
    }
}

#[test]
fn a_missed_beacon_comes_with_the_last_that_was_read() {
    let faults = tram_log_with([inject(Fault::DeadBeacon, 3, 1..100)])
        .check(&demo())
        .faults();
    let words = "The last tag read was 0A00000003, at -440 m";
    assert!(faults[0].text.ends_with(words), "{faults:?}");
}

#[test]
fn a_train_is_shown_to_start_with_no_position_and_to_find_it() {
    let report = tram_log().until(100.0).check(&demo());
    assert_eq!(report.mentions("has no position, so"), 1);
    assert_eq!(report.mentions("has found its position"), 1);
}

#[test]
fn a_train_whose_reader_was_dead_from_the_start_is_shown_to_have_no_position() {
    let log = tram_log_with([inject(Fault::DeadReader, TRAM, 1..200)]);
    let report = log.until(100.0).check(&demo());
    assert_eq!(report.mentions("has no position, so"), 1);
    assert_eq!(report.mentions("has found its position"), 0);
}
