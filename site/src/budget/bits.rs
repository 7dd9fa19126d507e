//! How long a frame is on the wire.

use crc::{CRC_15_CAN, Crc};
use embedded_can::Frame as _;
use railcan_protocol::wire::Frame;

/// The bits after the CRC are not stuffed: delimiters, acknowledgement, end of frame and the gap.
const TAIL: u32 = 13;
/// An extended identifier has this many bits after the eleven that a standard one has.
const EXTENSION_BITS: u32 = 18;
const EXTENSION_MASK: u32 = (1 << EXTENSION_BITS) - 1;

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_15_CAN);

/// The most bits that a frame with this many data bytes can take, with the gap after it.
pub fn worst_bits(extended: bool, bytes: u8) -> u32 {
    (if extended { 80 } else { 55 }) + 10 * u32::from(bytes)
}

/// The part of a frame that is stuffed, with its first bit highest.
#[derive(Clone, Copy, Debug, Default)]
struct BitString {
    bits: u128,
    length: u32,
}

impl BitString {
    fn push(&mut self, value: impl Into<u128>, width: u32) {
        self.bits = self.bits << width | value.into();
        self.length += width;
    }

    /// Leading zeros do not change this CRC, so whole bytes will do.
    fn crc(&self) -> u16 {
        let bytes = self.bits.to_be_bytes();
        let used = self.length.div_ceil(8) as usize;
        CRC.checksum(&bytes[bytes.len() - used..])
    }
}

/// The bits that this frame takes, with stuffing and the gap after it.
pub fn frame_bits(frame: &Frame) -> u32 {
    let id = frame.raw_id();
    let mut stuffed = BitString::default();
    // The start bit is dominant, and so are the two bits before the length code.
    stuffed.push(false, 1);
    if frame.is_extended() {
        stuffed.push(id >> EXTENSION_BITS, 11);
        // Two recessive bits mark the frame as extended.
        stuffed.push(0b11u8, 2);
        stuffed.push(id & EXTENSION_MASK, EXTENSION_BITS);
    } else {
        stuffed.push(id, 11);
    }
    stuffed.push(frame.is_remote_frame(), 1);
    stuffed.push(0u8, 2);
    stuffed.push(frame.dlc() as u8, 4);
    for &byte in frame.data() {
        stuffed.push(byte, 8);
    }
    stuffed.push(stuffed.crc(), 15);
    stuffed.length + stuff_bits(stuffed) + TAIL
}

/// After five equal bits comes one of the other kind, which counts towards the next five.
fn stuff_bits(BitString { bits, length }: BitString) -> u32 {
    // Bit n of `same` says that bits n and n + 1 are equal.
    let mut same = !(bits ^ bits >> 1) & ((1 << (length - 1)) - 1);
    let mut stuffed = 0;
    // This is the bit, if any, that continues the run which the last stuff bit began.
    let mut bonus = 0;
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
    // After the first eleven bits, an extended frame sends a recessive bit and so loses a tie.
    let extended_flag = 1 << EXTENSION_BITS;
    let first_eleven = |bits: u32| bits << (EXTENSION_BITS + 1);
    if extended {
        first_eleven(id >> EXTENSION_BITS) | extended_flag | id & EXTENSION_MASK
    } else {
        first_eleven(id)
    }
}
