use crate::sensor::tag_parser::{TagParser, parse_tag};

const TAG: u128 = 0x0A_1B2C_3D4E;

fn tags(bytes: &str) -> Vec<u128> {
    let mut parser = TagParser::default();
    bytes.bytes().filter_map(|byte| parser.push(byte)).collect()
}

#[test]
fn a_frame_gives_its_tag_without_the_checksum() {
    assert_eq!(tags("\x020A1B2C3D4E4E\x03"), [TAG]);
}

#[test]
fn a_frame_may_be_in_lower_case_and_have_a_line_end() {
    assert_eq!(tags("\x020a1b2c3d4e4e\r\n\x03"), [TAG]);
}

#[test]
fn a_line_gives_its_tag() {
    assert_eq!(tags("0A1B2C3D4E\r\n"), [TAG]);
}

#[test]
fn a_line_may_have_a_prefix_and_separators() {
    assert_eq!(tags("0x0a:1b 2c-3d4e\r"), [TAG]);
}

#[test]
fn a_line_has_at_most_32_digits() {
    assert_eq!(tags(&("F".repeat(32) + "\n")), [u128::MAX]);
    assert_eq!(tags(&("1".repeat(33) + "\n")), []);
}

#[test]
fn the_end_of_a_frame_whose_start_was_missed_is_no_tag() {
    assert_eq!(tags("0A1B2C3D4E4E\x03"), []);
    assert_eq!(tags("3D4E4E\x03\x020A1B2C3D4E4E\x03"), [TAG]);
}

#[test]
fn a_frame_with_a_wrong_checksum_is_no_tag() {
    assert_eq!(tags("\x020A1B2C3D4E4F\x03"), []);
}

#[test]
fn a_short_frame_is_no_tag() {
    assert_eq!(tags("\x021B2C3D4E44\x03"), []);
    assert_eq!(tags("\x020A1B\n\x03"), []);
}

#[test]
fn text_that_is_not_a_number_is_no_tag() {
    for text in [
        "\x020A1B2C3D4E?4E\x03",
        "READY\r\n",
        "\r\n",
        "1x2\n",
        "00x2\n",
    ] {
        assert_eq!(tags(text), [], "{text:?}");
    }
}

#[test]
fn a_broken_frame_does_not_spoil_the_next_line() {
    assert_eq!(tags("\x020A\n12\n\x020A1B2C3D4E4E?\n34\n"), [0x12, 0x34]);
}

#[test]
fn a_tag_in_a_file_is_read_as_a_line_from_the_reader() {
    assert_eq!(parse_tag("0A1B2C3D4E"), Some(TAG));
    assert_eq!(parse_tag("west"), None);
}
