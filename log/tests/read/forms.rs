//! The forms in which candump prints a frame.

use railcan_log::errors::{drop_note, explain};
use railcan_log::frame::{FrameForm, LoggedFrame};

use crate::reading::read;

/// Reads a frame from its log form and its screen form, which must agree.
#[track_caller]
fn read_both_forms(log_form: &str, screen_form: &str) -> LoggedFrame {
    let log = read(format!("{log_form}\n{screen_form}\n"));
    assert_eq!(log.entries.len(), 2);
    assert_eq!(log.remarks.others, 0);
    assert_eq!(log.entries[0].frame, log.entries[1].frame);
    log.entries[0].frame
}

#[test]
fn every_form_of_a_frame_reads_the_same() {
    for line in [
        "(1700000000.250000) can0 2A5#0B27FE",
        "(1700000000.250000999)       can0 2a5#0b27fe T",
        " (1700000000.25)  can0  TX - -  2A5   [3]  0B 27 FE                  '. 1'",
        " (2023-11-14 22:13:20.250000)  can0       2A5   {3}  0B 27 FE",
        " (1700000000.250000)  can0  2A5   [3]  FE`27`0B                  `.'.`",
        " (1700000000.250000)  can0  2A5   [3]  00001011 00100111 11111110",
        " \x1b[1m\x1b[34m(1700000000.250000)  can0\x1b[0m  2A5   [3]  0B 27 FE\x1b[0m",
        "(1700000000.250000) <0x2a5> [3] 0b 27 fe ",
    ] {
        let log = read(format!("{line}\n"));
        assert_eq!(log.remarks.others, 0, "{line}");
        assert_eq!(log.entries.len(), 1, "{line}");
        let entry = log.entries[0];
        assert_eq!(entry.time, Some(1_700_000_000_250_000), "{line}");
        assert_eq!(entry.frame.id, 0x2A5, "{line}");
        assert!(!entry.frame.extended, "{line}");
        assert_eq!(entry.frame.form, FrameForm::Data, "{line}");
        assert_eq!(entry.frame.data(), [0x0B, 0x27, 0xFE], "{line}");
    }
}

#[test]
fn an_identifier_of_eight_digits_is_extended() {
    let frame = read_both_forms("(1.0) c 00000120#01", "  c  00000120   [1]  01");
    assert_eq!(frame.form, FrameForm::Data);
    assert!(frame.extended);
    assert_eq!(frame.data().len(), 1);
}

#[test]
fn a_remote_request_has_no_data() {
    let frame = read_both_forms("(1.0) c 120#R4 R", "  c  120   [4]  remote request");
    assert_eq!(frame.form, FrameForm::Remote);
    assert!(!frame.extended);
    assert!(frame.data().is_empty());
}

#[test]
fn a_can_fd_frame_may_have_more_than_eight_bytes() {
    let frame = read_both_forms(
        "(1.0) c 120##1010203040506070809",
        "  c  120  [09]  01 02 03 04 05 06 07 08 09",
    );
    assert_eq!(frame.form, FrameForm::Fd);
    assert!(!frame.extended);
    assert_eq!(frame.data().len(), 9);
}

#[test]
fn a_classic_frame_with_a_length_code_above_eight_has_eight_bytes() {
    let frame = read_both_forms(
        "(1.0) c 120#0102030405060708_C",
        "  c  120   {C}  01 02 03 04 05 06 07 08",
    );
    assert_eq!(frame.form, FrameForm::Data);
    assert!(!frame.extended);
    assert_eq!(frame.data().len(), 8);
}

#[test]
fn an_error_frame_is_read_without_the_lines_that_explain_it() {
    let frame = read_both_forms(
        "(1.0) c 20000040#0000000000000000",
        "  c  20000040   [8]  00 00 00 00 00 00 00 00   ERRORFRAME\n\tbus-off",
    );
    assert_eq!(frame.form, FrameForm::Error);
    assert!(!frame.extended);
    assert_eq!(frame.data().len(), 8);
}

#[test]
fn an_error_frame_is_explained_class_by_class() {
    let log = read("(1.0) c 200002A8#0000801900008000\n");
    assert_eq!(
        explain(&log.entries[0].frame),
        "an error while sending in the acknowledgement; \
         no node acknowledged: none is there, or the bit rates differ; \
         a bus error; \
         error counters: 128 sending, 0 receiving"
    );
}

#[test]
fn lost_frames_are_counted_from_candumps_note_and_from_the_recorders() {
    let note = u64::from_be_bytes(drop_note(70_000));
    let log = read(format!(
        "(1.0) c 200002A8#0000801900008000\n\
         DROPCOUNT: dropped 3 CAN frames on 'c' socket\n\
         (2.0) c 123#\n\
         (3.0) c 20000004#{note:016X}\n"
    ));
    assert_eq!(log.each(|entry| entry.dropped), [0, 3, 70_000]);
}
