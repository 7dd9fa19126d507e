//! The times of frames, and their order.

use railcan_log::read::{Logs, Relative};

use crate::reading::{LOG, ReadLogs, read, read_together};

/// A log with these relative stamps.
fn stamped(millis: &[u8]) -> String {
    let line = |stamp| format!(" (000.{stamp:03}000)  can0  123   [0]\n");
    millis.iter().map(line).collect()
}

#[track_caller]
fn assert_times(log: &ReadLogs, millis: &[i64]) {
    let expected: Vec<_> = millis.iter().map(|millis| Some(millis * 1_000)).collect();
    assert_eq!(log.each(|entry| entry.time), expected);
}

#[test]
fn one_log_keeps_its_own_order() {
    assert_times(&read(LOG), &[1_500, 2_500, 2_000]);
}

#[test]
fn relative_stamps_that_always_rise_are_times() {
    let log = read(stamped(&[0, 10, 20, 25, 40, 41]));
    assert_times(&log, &[0, 10, 20, 25, 40, 41]);
}

#[test]
fn relative_stamps_that_often_do_not_rise_are_gaps() {
    let log = read(stamped(&[0, 10, 10, 10, 10, 90]));
    assert_times(&log, &[0, 10, 20, 30, 40, 130]);
}

#[test]
fn too_few_relative_stamps_give_no_times_and_the_user_is_asked() {
    let log = read(stamped(&[0, 10, 20]));
    assert_eq!(log.each(|entry| entry.time), [None; 3]);
    assert!(log.remarks.notes[0].contains("--relative"));
}

#[test]
fn the_user_may_say_that_the_stamps_are_gaps() {
    let log = read_together(&[stamped(&[0, 10, 20]).as_bytes()], Some(Relative::Gaps));
    assert_times(&log, &[0, 10, 30]);
}

#[test]
fn several_logs_are_merged_by_time() {
    let files: [&[u8]; 3] = [
        b"(5.0) a 001#\n(6.0) a 001#\n",
        b"(1.0) a 001#\n(2.0) a 001#\n",
        b"(1.5) b 001#\n(5.5) b 001#\n",
    ];
    let merged = read_together(&files, None);
    assert_eq!(merged.each(|entry| entry.place.file), [1, 2, 1, 0, 2, 0]);
}

#[test]
fn one_recorders_files_go_by_their_numbers_whatever_its_clock_did() {
    let mut logs = Logs::default();
    let mut add = |name, text: &'static str| logs.add(name, text.as_bytes(), None).unwrap();
    add(
        "a/railcan-00000010.log",
        "(2.0) can0 002#\n(9.0) can0 004#\n",
    );
    add("a/railcan-00000009.log.gz", "");
    add("b/railcan-00000011.log", "(7.0) can1 003#\n");
    add("a/railcan-00000008.log", "(5.0) can0 001#\n");
    assert_eq!(
        ReadLogs::of(logs).each(|entry| entry.frame.id),
        [1, 2, 3, 4]
    );
}
