//! Lines that are not frames, or not whole ones.

use crate::reading::{LOG, read};

#[test]
fn lines_that_are_not_frames_are_counted_and_the_first_five_are_quoted() {
    let junk = [
        "pi@hut:~ $ candump -L can0",
        "^C",
        "(1.0) c 123#0",
        "(1.0) c 800#",
        "  c  123   [2]  01",
        "  c  123   [1]  01 02",
        "(1,5) c 123#",
    ];
    let long_line = "x".repeat(9_000);
    let log = read(format!("{}\n\n{LOG}{long_line}\n", junk.join("\n")));
    assert_eq!(log.each(|entry| entry.place.line), [9, 10, 11]);
    assert_eq!(log.remarks.others, 8);
    assert_eq!(log.remarks.examples.len(), 5);
    assert_eq!(log.remarks.examples[1].place.line, 2);
    assert_eq!(log.remarks.examples[1].text, "^C");
}

#[test]
fn a_line_cut_by_a_power_loss_is_not_taken_for_a_short_frame() {
    let cut_then_zeros = format!("(3.0) can0 100#0102{}", "\0".repeat(100_000));
    for last_line in ["(3.0) can0 100#0102", &cut_then_zeros, "(3.0) ca"] {
        let log = read(format!("{LOG}{last_line}"));
        assert_eq!(log.entries.len(), 3);
        assert_eq!(log.remarks.others, 1);
    }
}

#[test]
fn zero_bytes_are_noted_and_the_log_goes_on_after_them() {
    let log = read(format!("{LOG}\0\0\0{LOG}"));
    assert_eq!(log.entries.len(), 6);
    assert!(log.remarks.notes[0].contains("zero bytes"));
}

#[test]
fn a_short_foreign_frame_with_no_line_end_is_kept_with_a_note() {
    let log = read(format!("{LOG}(3.0) can0 700#0102"));
    assert_eq!(log.entries.len(), 4);
    assert!(log.remarks.notes[0].contains("may be cut short"));
}
