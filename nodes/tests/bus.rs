//! Frames on the wire and in socketcand's words.
#![cfg(test)]

use embedded_can::{ExtendedId, Frame as _, Id, StandardId};
use proptest::prelude::*;
use railcan_nodes::bus::socketcand::{Message, parse, write_frame, write_send};
use railcan_protocol::wire::Frame;
use railcan_site::budget::{frame_bits, priority, worst_bits};

fn frame(id: u32, extended: bool, data: &[u8]) -> Frame {
    let id: Id = if extended {
        ExtendedId::new(id).unwrap().into()
    } else {
        StandardId::new(id as u16).unwrap().into()
    };
    Frame::new(id, data).unwrap()
}

#[test]
fn frame_lengths_match_the_table() {
    let rows = include_str!("../../site/tests/data/frame-bits.txt")
        .lines()
        .skip(1)
        .map(|row| row.split(' ').collect::<Vec<_>>());
    let checked = rows.inspect(|row| {
        let data: Vec<u8> = (1..row[2].len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&row[2][at..at + 2], 16).unwrap())
            .collect();
        let found = [
            frame_bits(&frame(row[0].parse().unwrap(), row[1] == "29", &data)),
            worst_bits(row[1] == "29", data.len() as u8),
        ];
        assert_eq!(found.map(|bits| bits.to_string()), row[3..], "{row:?}");
    });
    assert_eq!(checked.count(), 200);
}

#[test]
fn a_standard_frame_wins_over_an_extended_one_with_the_same_top_bits() {
    let order = [
        priority(0x120, true),
        priority(0x120, false),
        priority(0x120 << 18, true),
        priority(0x121, false),
    ];
    assert!(order.is_sorted_by(|one, other| one < other));
}

#[test]
fn socketcand_messages_are_exact() {
    let (mut out, time) = (Vec::new(), std::time::Duration::from_micros(1_000_005));
    write_send(&mut out, &frame(0x123, false, &[1, 255]));
    write_frame(&mut out, &frame(0x123, false, &[1, 255]), time);
    write_frame(&mut out, &frame(0x120, true, &[]), time);
    assert_eq!(
        out,
        b"< send 123 2 01 FF >< frame 123 1.000005 01FF >< frame 00000120 1.000005  >"
    );
    assert_eq!(
        parse(b"\n< send 123 2 1 ff >"),
        Some(Message::Send(frame(0x123, false, &[1, 255])))
    );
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
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_frame_survives_both_directions(id in 0..0x800u32, extended: bool, data in prop::collection::vec(any::<u8>(), 0..=8)) {
        let (sent, mut there, mut back) = (frame(id, extended, &data), Vec::new(), Vec::new());
        write_send(&mut there, &sent);
        write_frame(&mut back, &sent, std::time::Duration::ZERO);
        prop_assert_eq!([parse(&there), parse(&back)], [Some(Message::Send(sent)), Some(Message::Frame(sent))]);
        prop_assert!(frame_bits(&sent) <= worst_bits(extended, data.len() as u8));
    }
}
