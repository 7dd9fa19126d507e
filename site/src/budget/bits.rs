//! How long a frame is on the wire.

use crc::{CRC_15_CAN, Crc};
use embedded_can::Frame as _;
use railcan_protocol::wire::Frame;

/// Bits after the CRC, which are not stuffed: delimiters, acknowledgement, end of frame and the gap.
const TAIL: u32 = 13;

/// The most bits that a frame with this many data bytes can take, with the gap after it.
pub fn worst_bits(extended: bool, bytes: u8) -> u32 {
    (if extended { 80 } else { 55 }) + 10 * u32::from(bytes)
}

/// The bits that this frame takes, with stuffing and the gap after it.
pub fn frame_bits(frame: &Frame) -> u32 {
    let (id, remote) = (
        u128::from(frame.raw_id()),
        u128::from(frame.is_remote_frame()),
    );
    // From the start bit to the length code.
    let (head, mut length) = match frame.is_extended() {
        true => (
            (id >> 18) << 27 | 0b11 << 25 | (id & 0x3_FFFF) << 7 | remote << 6,
            39,
        ),
        false => (id << 7 | remote << 6, 19),
    };
    let mut bits = head | frame.dlc() as u128;
    for &byte in frame.data() {
        (bits, length) = (bits << 8 | u128::from(byte), length + 8);
    }
    // Leading zeros do not change this CRC, so whole bytes will do.
    let crc = const { &Crc::<u16>::new(&CRC_15_CAN) }
        .checksum(&bits.to_be_bytes()[16 - length / 8 - 1..]);
    let length = length as u32 + 15;
    length + stuff_bits(bits << 15 | u128::from(crc), length) + TAIL
}

/// After five equal bits comes one of the other kind, which counts towards the next five.
fn stuff_bits(bits: u128, length: u32) -> u32 {
    // Bit n of `same` says that bits n and n + 1 are equal.
    let mut same = !(bits ^ bits >> 1) & ((1 << (length - 1)) - 1);
    let (mut stuffed, mut bonus) = (0, 0);
    loop {
        let runs = same | bonus;
        let fives = runs & runs >> 1 & runs >> 2 & runs >> 3;
        let Some(end) = fives.checked_ilog2() else {
            return stuffed;
        };
        stuffed += 1;
        // The next bit equals the stuff bit exactly if it differs from the bit before that.
        let next = (1u128 << end) >> 1;
        bonus = next & !same;
        same &= next.saturating_sub(1);
    }
}

/// A frame's place in arbitration: the lower wins.
pub fn priority(id: u32, extended: bool) -> u32 {
    if extended {
        (id >> 18) << 19 | 1 << 18 | id & 0x3_FFFF
    } else {
        id << 19
    }
}
