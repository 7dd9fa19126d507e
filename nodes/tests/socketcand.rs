//! Frames in socketcand's words.
#![cfg(test)]

use std::time::Duration;

use embedded_can::{ExtendedId, Frame as _, Id, StandardId};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use railcan_nodes::bus::socketcand::{Utterance, parse, write_frame, write_send};
use railcan_protocol::wire::Frame;

fn frame(id: u16, extended: bool, data: &[u8]) -> Frame {
    let id: Id = if extended {
        ExtendedId::new(id.into()).unwrap().into()
    } else {
        StandardId::new(id).unwrap().into()
    };
    Frame::new(id, data).unwrap()
}

fn from_client(frame: Frame) -> Vec<u8> {
    let mut out = Vec::new();
    write_send(&mut out, &frame);
    out
}

fn from_server(frame: Frame) -> Vec<u8> {
    let mut out = Vec::new();
    write_frame(&mut out, &frame, Duration::from_micros(1_000_005));
    out
}

#[test]
fn a_client_writes_the_length_and_each_byte_apart() {
    assert_eq!(
        from_client(frame(0x123, false, &[1, 255])),
        b"< send 123 2 01 FF >"
    );
}

#[test]
fn a_server_writes_the_time_and_the_bytes_together() {
    assert_eq!(
        from_server(frame(0x123, false, &[1, 255])),
        b"< frame 123 1.000005 01FF >"
    );
}

#[test]
fn an_extended_identifier_has_eight_digits() {
    assert_eq!(
        from_server(frame(0x120, true, &[])),
        b"< frame 00000120 1.000005  >"
    );
}

#[test]
fn bytes_are_read_in_lower_case_and_without_their_zero() {
    let expected = Utterance::Send(frame(0x123, false, &[1, 255]));
    assert_eq!(parse(b"\n< send 123 2 1 ff >"), Some(expected));
}

#[test]
fn a_malformed_message_is_refused() {
    for wrong in [
        "< send 123 3 1 ff >",
        "< send 800 0 >",
        "< send 1 9 1 2 3 4 5 6 7 8 9 >",
        "< send 1 1 100 >",
        "< ok ok >",
        "ok >",
        "<>",
    ] {
        assert_eq!(parse(wrong.as_bytes()), None, "{wrong}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_frame_survives_both_directions(
        id in 0..0x800u16,
        extended: bool,
        data in prop::collection::vec(any::<u8>(), 0..=8),
    ) {
        let sent = frame(id, extended, &data);
        let there = from_client(sent);
        prop_assert_eq!(parse(&there), Some(Utterance::Send(sent)));
        let back = from_server(sent);
        prop_assert_eq!(parse(&back), Some(Utterance::Frame(sent)));
    }
}
