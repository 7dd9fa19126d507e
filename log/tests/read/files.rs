//! The ways in which people save a log.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use railcan_log::read::Logs;

use crate::reading::{LOG, read};

#[track_caller]
fn assert_reads_as_the_plain_log(saved: impl AsRef<[u8]>) {
    let log = read(saved);
    assert_eq!(log.entries, read(LOG).entries);
    assert!(log.remarks.notes.is_empty(), "{:?}", log.remarks);
}

fn as_saved_on_windows() -> String {
    format!("\u{FEFF}{}", LOG.replace('\n', "\r\n"))
}

/// The log packed in two members, which meet within a line.
fn packed() -> Vec<u8> {
    let mut packed = Vec::new();
    for part in [&LOG[..20], &LOG[20..]] {
        let mut member = GzEncoder::new(&mut packed, Compression::fast());
        member.write_all(part.as_bytes()).unwrap();
        member.finish().unwrap();
    }
    packed
}

#[test]
fn a_byte_order_mark_and_windows_line_ends_change_nothing() {
    assert_reads_as_the_plain_log(as_saved_on_windows());
}

#[test]
fn carriage_returns_alone_end_lines() {
    assert_reads_as_the_plain_log(LOG.replace('\n', "\r"));
}

#[test]
fn utf_16_is_read_with_a_mark() {
    let text = as_saved_on_windows();
    let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_reads_as_the_plain_log(bytes);
}

#[test]
fn utf_16_is_read_without_a_mark() {
    let bytes: Vec<_> = LOG.encode_utf16().flat_map(u16::to_be_bytes).collect();
    assert_reads_as_the_plain_log(bytes);
}

#[test]
fn gzip_is_unpacked_across_its_members() {
    assert_reads_as_the_plain_log(packed());
}

#[test]
fn packed_data_that_is_cut_short_is_noted() {
    let packed = packed();
    let log = read(&packed[..packed.len() - 12]);
    assert!(log.remarks.notes[0].contains("cut short"));
}

#[test]
fn other_tools_files_are_refused_with_the_command_that_converts_them() {
    let asc = "date Mon Jan 1 10:00:00 2024\nbase hex  timestamps absolute\n";
    for (name, start) in [
        ("a b.asc", asc),
        ("a b.trc", ";$FILEVERSION=2.1\n"),
        ("a b.blf", "LOGG\0"),
    ] {
        let added = Logs::default().add(name, start.as_bytes(), None);
        let message = added.unwrap_err().to_string();
        let command = format!("python3 -m can.logconvert '{name}' converted.log");
        assert!(message.ends_with(&command), "{message}");
    }
}
