//! Right site files, however they were saved, and their digests.

use railcan_protocol::units::{Distance, Duration};
use railcan_site::BrakeKind;

use crate::files::{DEMO, EVERY_KEY, PARK, read};

fn digest(text: impl AsRef<[u8]>) -> u32 {
    read(text).unwrap().wire.digest
}

fn changes_the_digest(from: &str, to: &str) -> bool {
    assert!(PARK.contains(from), "{from}");
    digest(PARK.replace(from, to)) != digest(PARK)
}

#[track_caller]
fn assert_is_the_demo(text: impl AsRef<[u8]>) {
    assert_eq!(digest(text), digest(DEMO));
}

fn utf16(text: &str, byte_order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(byte_order).collect()
}

fn as_saved_on_windows() -> String {
    format!("\u{FEFF}{}", DEMO.replace('\n', "\r\n"))
}

#[test]
fn format_1_is_read_and_its_digest_never_changes() {
    assert_eq!(digest(EVERY_KEY), 0xC2_5BAE);
}

#[test]
fn the_digest_covers_what_nodes_must_agree_on() {
    assert!(changes_the_digest("Park railway", "Zoo"));
    assert!(changes_the_digest("id = 4", "id = 5"));
    assert!(changes_the_digest("-110 m", "-111 m"));
    assert!(changes_the_digest("0B00000003", "0B000000F3"));
    assert!(changes_the_digest("40 mm", "41 mm"));
    assert!(changes_the_digest("\"8 km/h", "\"7 km/h"));
}

#[test]
fn the_digest_leaves_out_what_concerns_one_node_only() {
    assert!(!changes_the_digest("can0", "can1"));
    assert!(!changes_the_digest("ttyUSB0", "ttyS0"));
    assert!(!changes_the_digest("\"8 s\"", "\"9 s\""));
}

#[test]
fn the_digest_leaves_out_how_things_are_named_and_written() {
    assert!(!changes_the_digest("# A park", "# Our"));
    assert!(!changes_the_digest("\"loco\"", "\"Thomas\""));
    assert!(!changes_the_digest("\"-110 m\"", "\"-0.11 km\""));
}

#[test]
fn a_byte_order_mark_and_any_line_end_are_read() {
    assert_is_the_demo(as_saved_on_windows());
    assert_is_the_demo(DEMO.replace('\n', "\r"));
}

#[test]
fn utf16_is_read_in_either_byte_order_and_without_its_mark() {
    assert_is_the_demo(utf16(&as_saved_on_windows(), u16::to_le_bytes));
    assert_is_the_demo(utf16(&as_saved_on_windows(), u16::to_be_bytes));
    assert_is_the_demo(utf16(DEMO, u16::to_le_bytes));
}

#[test]
fn blank_lines_and_trailing_spaces_are_read() {
    assert_is_the_demo(DEMO.replace('\n', " \n\n"));
}

#[test]
fn keys_and_words_are_read_in_capitals() {
    assert_is_the_demo(DEMO.to_uppercase().replace("DEMO TRAMWAY", "Demo tramway"));
}

#[test]
fn a_quoted_version_and_a_unit_without_its_space_are_read() {
    assert_is_the_demo(DEMO.replace("version = 2", "version = \"2\""));
    assert_is_the_demo(DEMO.replace(" km/h", "km/h"));
}

#[test]
fn a_word_processors_minus_signs_and_spaces_are_read() {
    assert_is_the_demo(DEMO.replace("\"-", "\"−"));
    assert_is_the_demo(DEMO.replace(" m\"", "\u{A0}m\""));
    assert_is_the_demo(DEMO.replace("version = 2", "version\u{A0}= 2"));
}

#[test]
fn build_up_follows_the_kind_of_brake_and_the_length() {
    let build_up = |kind: BrakeKind| kind.build_up(Distance::metres(400));
    assert_eq!(build_up(BrakeKind::ElectroPneumatic), Duration::secs(2));
    assert_eq!(build_up(BrakeKind::Air), Duration::millis(5_200));
    assert_eq!(build_up(BrakeKind::Freight), Duration::secs(14));
}
