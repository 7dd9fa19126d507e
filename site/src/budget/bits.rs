//! How long a frame is on the wire.

use crc::{CRC_15_CAN, Crc, Table};
use embedded_can::Frame as _;
use railcan_protocol::wire::Frame;

/// The bits after the CRC are not stuffed: delimiters, acknowledgement, end of frame and the gap.
const TAIL: u32 = 13;
/// An extended identifier has this many bits after the eleven that a standard one has.
const EXTENSION_BITS: u32 = 18;
const EXTENSION_MASK: u32 = (1 << EXTENSION_BITS) - 1;

const ALTERNATING: u128 = 0b0101_0101;

static CRC: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_15_CAN);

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
        CRC.checksum(&self.bits.to_be_bytes())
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

/// The bits of one level that have just been sent. A sender puts in one of the other after five.
#[derive(Clone, Copy)]
struct Run {
    level: bool,
    length: u8,
}

impl Run {
    /// How many different runs there are, of lengths 0 to 4.
    const COUNT: usize = 10;

    const fn number(self) -> u8 {
        self.length * 2 + self.level as u8
    }

    const fn with_number(number: u8) -> Self {
        Self {
            level: number % 2 == 1,
            length: number / 2,
        }
    }
}

/// What stuffing makes of one byte.
#[derive(Clone, Copy)]
struct StuffedByte {
    stuff_bits: u8,
    /// The number of the run that it ends in.
    run: u8,
}

/// Each byte after each run. The simulator asks for the length of every frame, so this is a table.
static STUFFING: [[StuffedByte; 256]; Run::COUNT] = {
    let mut table = [[StuffedByte {
        stuff_bits: 0,
        run: 0,
    }; 256]; Run::COUNT];
    let mut entry = 0;
    while entry < 256 * Run::COUNT {
        let run = Run::with_number((entry / 256) as u8);
        table[entry / 256][entry % 256] = stuff_byte(run, entry as u8);
        entry += 1;
    }
    table
};

const fn stuff_byte(mut run: Run, byte: u8) -> StuffedByte {
    let mut stuff_bits = 0;
    let mut position = u8::BITS;
    while position > 0 {
        position -= 1;
        let level = byte >> position & 1 == 1;
        let length = if level == run.level {
            run.length + 1
        } else {
            1
        };
        run = Run { level, length };
        if length == 5 {
            stuff_bits += 1;
            run = Run {
                level: !level,
                length: 1,
            };
        }
    }
    StuffedByte {
        stuff_bits,
        run: run.number(),
    }
}

/// How many bits a sender puts into a string that begins with a start bit.
fn stuff_bits(BitString { bits, length }: BitString) -> u32 {
    // Alternating bits fill up the first byte. They end in a one, and so add nothing to any run.
    let filled = bits | ALTERNATING << length;
    let bytes = filled.to_be_bytes();
    let mut run = 0;
    let mut stuff_bits = 0;
    for &byte in &bytes[bytes.len() - length.div_ceil(8) as usize..] {
        let stuffed = STUFFING[usize::from(run)][usize::from(byte)];
        stuff_bits += u32::from(stuffed.stuff_bits);
        run = stuffed.run;
    }
    stuff_bits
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
