//! Wire format 2 and its map notice, pinned. A change to any literal here breaks released nodes and
//! stored logs.
#![cfg(test)]

use std::collections::HashSet;

use embedded_can::{ExtendedId, Frame as _, StandardId};
use railcan_protocol::link::{FramedConfig, Link, NodeSet, Timing};
use railcan_protocol::message::Kind;
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_protocol::wire::{Address, Body, Format, Frame, Framing, MapEdition, MapNotice};

const TWO: Framing = Framing {
    base: 0x100,
    digest: 0xAB_CDEF,
    format: Format::Two,
};
const ONE: Framing = Framing {
    format: Format::One,
    ..TWO
};
const NOTICE: MapNotice = MapNotice {
    sender: 200,
    edition: MapEdition {
        number: 0x123,
        digest: 0x4_5678,
    },
    counter: 0x9ABC,
};

/// The extended frame that `candump -L` writes like this.
fn frame(text: &str) -> Frame {
    let (id, data) = text.split_once('#').unwrap();
    let id = ExtendedId::new(u32::from_str_radix(id, 16).unwrap()).unwrap();
    Frame::new(id, &u64::from_str_radix(data, 16).unwrap().to_be_bytes()).unwrap()
}

fn body(frame: Frame) -> Body {
    Body::parse(frame.data()).unwrap()
}

#[test]
fn a_frame_of_each_kind_has_these_bytes() {
    for (kind, slot, text) in [
        (Kind::Detector, 255, "040000FF#EFCDAB8967454840"),
        (Kind::Crossing, 238, "048000EE#EFCDAB8967456125"),
        (Kind::Odometer, 221, "050000DD#EFCDAB8967451A8A"),
        (Kind::HeadTag, 204, "058000CC#EFCDAB89674533EF"),
        (Kind::TailTag, 187, "060000BB#EFCDAB8967459599"),
        (Kind::Doors, 170, "068000AA#EFCDAB896745BCFC"),
        (Kind::Brake, 153, "07000099#EFCDAB896745C753"),
        (Kind::Cars, 136, "07800088#EFCDAB896745EE36"),
        (Kind::Answer, 119, "08000077#EFCDAB8967458BBE"),
        (Kind::Challenge, 102, "08800066#EFCDAB8967456454"),
        (Kind::Hello, 85, "09000055#EFCDAB896745B7BC"),
        (Kind::Cab, 68, "09800044#EFCDAB896745F011"),
        (Kind::Track, 51, "0A000033#EFCDAB8967455667"),
        (Kind::Position, 34, "0A800022#EFCDAB8967457F02"),
        (Kind::Health, 17, "0B000011#EFCDAB89674504AD"),
    ] {
        let address = Address::new(kind, slot);
        assert_eq!(TWO.seal(address, 0x1234, 0x89AB_CDEF, 0x4567), frame(text));
        assert_eq!(TWO.address(&frame(text)), Some(address));
        assert!(TWO.verifies(address, 0x1234, body(frame(text))));
    }
}

#[test]
fn a_hello_says_version_two() {
    let second = Duration::secs(1);
    let config = FramedConfig {
        framing: TWO,
        timing: Timing {
            period: second,
            gap: second,
            timeout: second,
            challenge: second,
        },
        node: 200,
        sends: &[],
        needs: &[],
        listeners: NodeSet::EMPTY,
    };
    let mut sent = Vec::new();
    Link::framed(config, 1, Instant::ZERO).transmit(
        &mut Clock::at(Instant::ZERO),
        false,
        |frame| {
            sent.push((frame.raw_id(), body(frame).payload));
            true
        },
    );
    assert_eq!(sent, [(0x0900_00C8, 0x02AB_CDEF)]);
}

#[test]
fn a_map_notice_has_these_bytes() {
    let pinned = frame("0B8000C8#78563412BC9A1642");
    assert_eq!(TWO.seal_notice(NOTICE), Some(pinned));
    assert_eq!(TWO.notice(&pinned), Some(NOTICE));
    assert_eq!(TWO.address(&pinned), None);
    assert_eq!(TWO.index_of(pinned.id()), Some(15 * 256 + 200));
}

#[test]
fn a_map_notice_holds_only_for_its_site_sender_and_format() {
    let sealed = TWO.seal_notice(NOTICE).unwrap();
    let renamed = Frame::new(TWO.notice_id(201).unwrap(), sealed.data()).unwrap();
    assert_eq!(TWO.notice(&renamed), None);
    assert_eq!(Framing { digest: 1, ..TWO }.notice(&sealed), None);
    assert_eq!(ONE.notice(&sealed), None);
    assert_eq!(ONE.seal_notice(NOTICE), None);
}

#[test]
fn an_edition_that_is_too_large_spills_into_no_other_field() {
    let pack = |number, digest| MapEdition { number, digest }.pack();
    assert_eq!(pack(0x1000, 0), 0xFFF0_0000);
    assert_eq!(pack(0, u32::MAX), 0x000F_FFFF);
}

#[test]
fn addresses_have_dense_indexes_in_order_of_priority() {
    for (framing, slots) in [(ONE, 32), (TWO, 256)] {
        let addresses: Vec<_> = framing.addresses().collect();
        assert_eq!(addresses.len(), 15 * slots);
        assert_eq!(framing.index_bound(), 16 * slots);
        assert!(addresses.is_sorted_by_key(|&address| framing.raw_id(address)));
        for (index, address) in addresses.into_iter().enumerate() {
            assert_eq!(framing.index(address), index);
            assert_eq!(framing.index_of(framing.id(address)), Some(index));
        }
    }
}

#[test]
fn no_other_frame_is_ours() {
    for raw in [
        0x03FC_0000,
        0x0400_0100,
        0x0402_0000,
        0x0404_0000,
        0x0C00_0000,
        0x1FFF_FFFF,
    ] {
        assert_eq!(
            TWO.index_of(ExtendedId::new(raw).unwrap().into()),
            None,
            "{raw:X}"
        );
    }
    assert_eq!(TWO.index_of(StandardId::new(0x100).unwrap().into()), None);
    let id = TWO.id(Address::new(Kind::Detector, 0));
    assert_eq!(ONE.index_of(id), None);
    assert_eq!(TWO.address(&Frame::new_remote(id, 8).unwrap()), None);
}

#[test]
fn no_body_of_format_one_verifies_under_any_address() {
    // With both at zero, hellos and challenges differ from other kinds only by their identifiers.
    let (digest, boot) = (0, 0);
    let crcs = |framing: Framing| -> HashSet<u16> {
        let framing = Framing { digest, ..framing };
        framing
            .addresses()
            .map(|address| framing.crc(address, boot, 7, 9))
            .collect()
    };
    assert_eq!(crcs(TWO).len(), 15 * 256);
    for base in [0, 0x100, 0x200, 0x400, 0x600] {
        assert!(crcs(TWO).is_disjoint(&crcs(Framing { base, ..ONE })));
    }
}

/// The CRC is linear: an error goes unseen exactly when its bits' syndromes cancel.
#[test]
fn the_crc_has_hamming_distance_six_over_kind_slot_and_data() {
    let crc = |kind, slot, payload, counter| TWO.crc(Address::new(kind, slot), 0, payload, counter);
    let zero = Kind::Detector;
    let single_bit_kinds = [Kind::Crossing, Kind::Odometer, Kind::TailTag, Kind::Answer];
    let mut changed = single_bit_kinds.map(|kind| crc(kind, 0, 0, 0)).to_vec();
    changed.extend((0..8).map(|bit| crc(zero, 1 << bit, 0, 0)));
    changed.extend((0..32).map(|bit| crc(zero, 0, 1 << bit, 0)));
    changed.extend((0..16).map(|bit| crc(zero, 0, 0, 1 << bit)));
    let syndromes = changed.iter().map(|changed| changed ^ crc(zero, 0, 0, 0));

    // `sums[n]` holds the syndrome of every error of n bits among those taken so far.
    let mut sums = vec![HashSet::new(); 7];
    sums[0].insert(0);
    for syndrome in syndromes.chain((0..16).map(|bit| 1 << bit)) {
        for n in (1..sums.len()).rev() {
            let more: Vec<u16> = sums[n - 1].iter().map(|sum| sum ^ syndrome).collect();
            sums[n].extend(more);
        }
    }
    assert_eq!((1..sums.len()).find(|&n| sums[n].contains(&0)), Some(6));
}
