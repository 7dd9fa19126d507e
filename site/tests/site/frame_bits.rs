//! How long frames are on the wire, and which of two goes first.

use embedded_can::{ExtendedId, Frame as _, Id, StandardId};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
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

/// The bytes of a column that has one mark before its hex digits.
fn bytes(column: &str) -> Vec<u8> {
    let starts = (1..column.len()).step_by(2);
    starts
        .map(|at| u8::from_str_radix(&column[at..at + 2], 16).unwrap())
        .collect()
}

#[test]
fn frame_lengths_match_the_table() {
    let rows: Vec<_> = include_str!("../data/frame-bits.txt")
        .lines()
        .skip(1)
        .collect();
    assert_eq!(rows.len(), 200);
    for row in rows {
        let [id, id_bits, data, exact, worst] = row.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{row} does not have five columns");
        };
        let extended = id_bits == "29";
        let data = bytes(data);
        let sent = frame(id.parse().unwrap(), extended, &data);
        assert_eq!(frame_bits(&sent).to_string(), exact, "{row}");
        assert_eq!(
            worst_bits(extended, data.len() as u8).to_string(),
            worst,
            "{row}"
        );
    }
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

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn no_frame_is_longer_than_the_worst_case(
        id in 0..0x800u32,
        extended: bool,
        data in prop::collection::vec(any::<u8>(), 0..=8),
    ) {
        let worst = worst_bits(extended, data.len() as u8);
        prop_assert!(frame_bits(&frame(id, extended, &data)) <= worst);
    }
}
