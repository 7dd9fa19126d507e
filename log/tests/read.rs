//! Logs in every form, and as they are after a bad day.
#![cfg(test)]

use std::io::Write;

use railcan_log::errors::{drop_note, explain};
use railcan_log::frame::FrameForm;
use railcan_log::read::{Entry, Logs, Relative, Remarks};

fn read_all(files: &[&[u8]], relative: Option<Relative>) -> (Vec<Entry>, Remarks) {
    let mut logs = Logs::default();
    logs.ours = 0x100..0x300;
    files
        .iter()
        .for_each(|&bytes| logs.add("log", bytes, relative).unwrap());
    (
        std::iter::from_fn(|| logs.next(&mut || {}).unwrap()).collect(),
        logs.remarks,
    )
}

fn read(bytes: impl AsRef<[u8]>) -> (Vec<Entry>, Remarks) {
    read_all(&[bytes.as_ref()], None)
}

fn times(entries: &[Entry]) -> Vec<Option<i64>> {
    entries.iter().map(|entry| entry.time).collect()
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
        let (entries, remarks) = read(format!("{line}\n"));
        let found: Vec<_> = entries
            .iter()
            .map(|Entry { time, frame, .. }| {
                (*time, frame.id, frame.extended, frame.form, frame.data())
            })
            .collect();
        assert_eq!(
            (found, remarks.others),
            (
                vec![(
                    Some(1_700_000_000_250_000),
                    0x2A5,
                    false,
                    FrameForm::Data,
                    &[0x0B, 0x27, 0xFE][..]
                )],
                0
            ),
            "{line}"
        );
    }
}

#[test]
fn other_kinds_of_frame_pass_through() {
    for (lines, form, extended, length) in [
        (
            ["(1.0) c 00000120#01", "  c  00000120   [1]  01"],
            FrameForm::Data,
            true,
            1,
        ),
        (
            ["(1.0) c 120#R4 R", "  c  120   [4]  remote request"],
            FrameForm::Remote,
            false,
            0,
        ),
        (
            [
                "(1.0) c 120##1010203040506070809",
                "  c  120  [09]  01 02 03 04 05 06 07 08 09",
            ],
            FrameForm::Fd,
            false,
            9,
        ),
        (
            [
                "(1.0) c 120#0102030405060708_C",
                "  c  120   {C}  01 02 03 04 05 06 07 08",
            ],
            FrameForm::Data,
            false,
            8,
        ),
        (
            [
                "(1.0) c 20000040#0000000000000000",
                "  c  20000040   [8]  00 00 00 00 00 00 00 00   ERRORFRAME\n\tbus-off",
            ],
            FrameForm::Error,
            false,
            8,
        ),
    ] {
        let (entries, remarks) = read(lines.join("\n") + "\n");
        let found: Vec<_> = entries
            .iter()
            .map(|Entry { frame, .. }| (frame.form, frame.extended, frame.data().len()))
            .collect();
        assert_eq!(
            (found, remarks.others),
            (vec![(form, extended, length); 2], 0),
            "{lines:?}"
        );
    }
}

#[test]
fn error_frames_and_holes_are_explained() {
    let note: String = drop_note(70_000)
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect();
    let text = format!(
        "(1.0) c 200002A8#0000801900008000\nDROPCOUNT: dropped 3 CAN frames on 'c' socket\n(2.0) c 123#\n(3.0) c 20000004#{note}\n"
    );
    let (entries, _) = read(text);
    assert_eq!(
        entries
            .iter()
            .map(|entry| entry.dropped)
            .collect::<Vec<_>>(),
        [0, 3, 70_000]
    );
    let words = "an error while sending in the acknowledgement; no node acknowledged: none is there, or the bit rates differ; a bus error; \
                 error counters: 128 sending, 0 receiving";
    assert_eq!(explain(&entries[0].frame), words);
}

const LOG: &str =
    "(1.5) can0 100#0102030405060708\n(2.5) can1 7FF#\n(2.0) can0 101#0102030405060708\n";

#[test]
fn a_log_reads_the_same_however_it_was_saved() {
    let windows = format!("\u{FEFF}{}", LOG.replace('\n', "\r\n"));
    let mut packed = Vec::new();
    for half in [&LOG[..20], &LOG[20..]] {
        let mut member = flate2::write::GzEncoder::new(&mut packed, flate2::Compression::fast());
        member
            .write_all(half.as_bytes())
            .and_then(|()| member.try_finish())
            .unwrap();
    }
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let forms = [
        windows.clone().into(),
        wide(&windows, u16::to_le_bytes),
        wide(LOG, u16::to_be_bytes),
        LOG.replace('\n', "\r").into(),
        packed.clone(),
    ];
    assert_eq!(
        times(&read(LOG).0),
        [1_500_000, 2_500_000, 2_000_000].map(Some)
    );
    assert!(
        forms
            .iter()
            .all(|form| read(form).0 == read(LOG).0 && read(form).1.notes.is_empty())
    );
    assert!(read(&packed[..packed.len() - 12]).1.notes[0].contains("cut short"));
}

#[test]
fn lines_that_are_not_frames_are_counted_and_named() {
    let junk = [
        "pi@hut:~ $ candump -L can0",
        "^C",
        "(1.0) c 123#0",
        "(1.0) c 800#",
        "  c  123   [2]  01",
        "  c  123   [1]  01 02",
        "(1,5) c 123#",
    ];
    let (entries, remarks) = read(format!(
        "{}\n\n{LOG}{}\n",
        junk.join("\n"),
        "x".repeat(9_000)
    ));
    assert_eq!(
        (
            entries.len(),
            entries[0].place.line,
            remarks.others,
            remarks.examples.len()
        ),
        (3, 9, 8, 5)
    );
    assert_eq!(
        (
            remarks.examples[1].place.line,
            remarks.examples[1].text.as_str()
        ),
        (2, "^C")
    );
}

#[test]
fn a_line_cut_by_a_power_loss_is_not_taken_for_a_short_frame() {
    for end in [
        "(3.0) can0 100#0102".to_owned(),
        format!("(3.0) can0 100#0102{}", "\0".repeat(100_000)),
        "(3.0) ca".into(),
    ] {
        let (entries, remarks) = read(format!("{LOG}{end}"));
        assert_eq!((entries.len(), remarks.others), (3, 1));
    }
    let (entries, remarks) = read(format!("{LOG}\0\0\0{LOG}(3.0) can0 700#0102"));
    assert!(
        entries.len() == 7
            && remarks.notes[0].contains("zero bytes")
            && remarks.notes[1].contains("may be cut short"),
        "{remarks:?}"
    );
}

#[test]
fn gaps_are_told_from_times_or_else_asked_about() {
    let log = |stamps: &[u8]| {
        stamps
            .iter()
            .map(|stamp| format!(" (000.0{stamp:02}000)  can0  123   [0]\n"))
            .collect::<String>()
    };
    let ms = |times: &[i64]| times.iter().map(|ms| Some(ms * 1_000)).collect::<Vec<_>>();
    assert_eq!(
        times(&read(log(&[0, 10, 20, 25, 40, 41])).0),
        ms(&[0, 10, 20, 25, 40, 41])
    );
    assert_eq!(
        times(&read(log(&[0, 10, 10, 10, 10, 90])).0),
        ms(&[0, 10, 20, 30, 40, 130])
    );
    let (entries, remarks) = read(log(&[0, 10, 20]));
    assert!(times(&entries) == [None; 3] && remarks.notes[0].contains("--relative"));
    assert_eq!(
        times(&read_all(&[log(&[0, 10, 20]).as_bytes()], Some(Relative::Gaps)).0),
        ms(&[0, 10, 30])
    );
}

#[test]
fn several_logs_are_merged_by_time() {
    let (entries, _) = read_all(
        &[
            b"(5.0) a 001#\n(6.0) a 001#\n",
            b"(1.0) a 001#\n(2.0) a 001#\n",
            b"(1.5) b 001#\n(5.5) b 001#\n",
        ],
        None,
    );
    assert_eq!(
        entries
            .iter()
            .map(|entry| entry.place.file)
            .collect::<Vec<_>>(),
        [1, 2, 1, 0, 2, 0]
    );
}

#[test]
fn other_tools_files_are_refused_with_the_command_that_converts_them() {
    for (name, start) in [
        (
            "a b.asc",
            "date Mon Jan 1 10:00:00 2024\nbase hex  timestamps absolute\n",
        ),
        ("a b.trc", ";$FILEVERSION=2.1\n"),
        ("a b.blf", "LOGG\0"),
    ] {
        let message = Logs::default()
            .add(name, start.as_bytes(), None)
            .unwrap_err()
            .to_string();
        assert!(
            message.ends_with(&format!("python3 -m can.logconvert '{name}' converted.log")),
            "{message}"
        );
    }
}

#[test]
fn one_recorders_files_go_by_their_numbers_whatever_its_clock_did() {
    let mut logs = Logs::default();
    for (name, text) in [
        (
            "a/railcan-00000010.log",
            "(2.0) can0 002#\n(9.0) can0 004#\n",
        ),
        ("a/railcan-00000009.log.gz", ""),
        ("b/railcan-00000011.log", "(7.0) can1 003#\n"),
        ("a/railcan-00000008.log", "(5.0) can0 001#\n"),
    ] {
        logs.add(name, text.as_bytes(), None).unwrap();
    }
    let ids = std::iter::from_fn(|| logs.next(&mut || {}).unwrap()).map(|entry| entry.frame.id);
    assert_eq!(ids.collect::<Vec<_>>(), [1, 2, 3, 4]);
}
