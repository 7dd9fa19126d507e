//! A bad capture or site file is told from a bad railway, and is never a pass.

use railcan_log::check::Cause;
use railcan_safety::Fault;

use crate::runs::{ALL_NODES, TRACKSIDE, demo, inject, site, tram_log, tram_log_with};
use crate::simulated_log::{CheckedLog, SimulatedLog};

/// Checks a log whose one trouble must be the capture's, told in these words.
#[track_caller]
fn blames_the_capture(log: &SimulatedLog, words: &str) -> CheckedLog {
    let report = log.check(&demo());
    assert_eq!(report.troubles(), [Cause::Capture], "{:?}", report.items);
    report.assert_says(words);
    report
}

fn with_clock_step(step: f64) -> SimulatedLog {
    tram_log().with_clock(|time| if time < 40.0 { time } else { time + step })
}

#[test]
fn a_hole_is_no_fault_and_no_pass() {
    let report = blames_the_capture(&tram_log().without(40.0..70.0), "a hole in the capture");
    assert!(report.summary.cannot_tell().is_some());
}

#[test]
fn a_train_that_is_switched_off_in_a_hole_is_no_fault() {
    let whole = tram_log();
    let end = whole.rows.last().unwrap().time;
    let report = blames_the_capture(&whole.without(60.0..end - 4.0), "a hole in the capture");
    assert!(report.summary.cannot_tell().is_some());
}

#[test]
fn a_hole_shorter_than_the_time_out_still_passes() {
    let report = blames_the_capture(&tram_log().without(40.0..40.3), "too short for a time-out");
    assert_eq!(report.summary.cannot_tell(), None);
}

#[test]
fn a_clock_that_steps_forward_still_passes() {
    let report = blames_the_capture(&with_clock_step(3_600.0), "steps forward");
    assert_eq!(report.summary.cannot_tell(), None);
}

#[test]
fn a_clock_that_steps_back_still_passes() {
    let report = blames_the_capture(&with_clock_step(-3_600.0), "steps back");
    assert_eq!(report.summary.cannot_tell(), None);
}

#[test]
fn a_clock_that_runs_fast_is_not_blamed_on_the_nodes() {
    let log = tram_log().with_clock(|time| time * 1.0015);
    let report = blames_the_capture(&log, "the log's clock is off");
    assert_eq!(report.summary.cannot_tell(), None);
}

#[test]
fn a_damaged_line_is_no_lost_frame() {
    let mut log = tram_log();
    let mut brake_rows = log
        .rows
        .iter_mut()
        .filter(|row| row.text.starts_with("can0 1C3"));
    brake_rows.nth(99).unwrap().text = "\0\0".into();
    assert_eq!(log.check(&demo()).faults(), []);
}

#[test]
fn a_dead_bus_is_no_hole() {
    let log = tram_log_with(ALL_NODES.map(|node| inject(Fault::BusOff, node, 40..45)));
    assert_eq!(log.check(&demo()).faults()[0].cause, Cause::Bus);
}

#[test]
fn a_node_that_fails_in_a_hole_is_no_dead_bus() {
    for (fault, cause) in [(Fault::Crash, Cause::Restart), (Fault::Hang, Cause::Hang)] {
        let log = tram_log_with([inject(fault, TRACKSIDE, 30..35)]).without(25.0..45.3);
        assert_eq!(log.check(&demo()).troubles(), [Cause::Capture, cause]);
    }
}

#[test]
fn a_log_with_a_stopped_clock_cannot_tell() {
    let report = tram_log().with_clock(|_| 0.0).check(&demo());
    assert_eq!(report.summary.faults, 0);
    report.assert_cannot_tell("timestamps");
}

#[test]
fn a_log_with_no_hellos_cannot_tell() {
    let mut log = tram_log();
    log.rows.retain(|row| !row.text.starts_with("can0 24"));
    let report = log.check(&demo());
    assert_eq!(report.summary.faults, 0);
    report.assert_cannot_tell("hellos");
}

#[test]
fn a_changed_site_file_is_told_from_corruption() {
    let mut changed = demo();
    changed.wire.digest ^= 1;
    let report = tram_log().check(&changed);
    assert!(!report.items.is_empty());
    for item in &report.items {
        assert_eq!(item.cause, Cause::OtherSite, "{item:?}");
    }
    report.assert_cannot_tell("another site file");
}

#[test]
fn a_site_with_other_nodes_under_the_same_identifiers_is_told_from_corruption() {
    for item in tram_log().check(&site("park")).items {
        assert_eq!(item.cause, Cause::OtherSite, "{item:?}");
    }
}
