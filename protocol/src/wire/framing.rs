//! A site's identifiers and CRC, in whichever wire format it uses.

use embedded_can::{ExtendedId, Id};

use super::{Address, Body, Frame, SLOTS, VERSION, Wire, checksum, covered_by};
use crate::field::Words;
use crate::message::Kind;

/// The positions that a site's identifiers have for kinds. One more than there are kinds.
const POSITIONS: usize = 16;
/// The bits of a 29-bit identifier that follow its 11-bit prefix.
const EXTENSION_BITS: u32 = 18;
/// Set in what the CRC takes for the identifier of format 2, and in no 11-bit identifier.
const FORMAT_TWO_MARK: u16 = 1 << 15;

/// A version of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Format {
    /// 11-bit identifiers, with 32 slots of each kind.
    One,
    /// 29-bit identifiers, with 256 slots of each kind.
    Two,
}

impl Format {
    /// The version that a hello gives.
    pub const fn version(self) -> u8 {
        match self {
            Self::One => VERSION,
            Self::Two => 2,
        }
    }
}

/// What all nodes of a site must share to understand each other: a [`Wire`] and its format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Framing {
    /// The site's lowest identifier, or in format 2 its lowest 11-bit prefix.
    pub base: u16,
    /// The site file's 24-bit digest.
    pub digest: u32,
    /// The site's wire format.
    pub format: Format,
}

impl From<Wire> for Framing {
    fn from(wire: Wire) -> Self {
        Self {
            base: wire.base,
            digest: wire.digest,
            format: Format::One,
        }
    }
}

impl Framing {
    /// Identifiers of each kind, and so the most nodes that the site can have.
    pub const fn slots(self) -> usize {
        match self.format {
            Format::One => SLOTS as usize,
            Format::Two => 1 << u8::BITS,
        }
    }

    /// The position of `address` in a table of the site's identifiers, in order of priority.
    pub const fn index(self, address: Address) -> usize {
        match self.format {
            Format::One => address.offset() as usize,
            Format::Two => address.kind as usize * self.slots() + address.slot as usize,
        }
    }

    /// The length of such a table: every [`Self::index`] is less.
    pub const fn index_bound(self) -> usize {
        POSITIONS * self.slots()
    }

    /// Every address, in order of [`Self::index`], from zero and with no gaps.
    pub fn addresses(self) -> impl Iterator<Item = Address> + Clone {
        Kind::ALL.iter().flat_map(move |&kind| {
            let slots = (0..=u8::MAX).take(self.slots());
            slots.map(move |slot| Address::new(kind, slot))
        })
    }

    /// The identifier of `address`.
    pub fn id(self, address: Address) -> Id {
        match self.format {
            Format::One => self.format_one().id(address).into(),
            Format::Two => self.extended_id(address.kind as u8, address.slot),
        }
    }

    /// The number of that identifier, whatever its width.
    pub fn raw_id(self, address: Address) -> u32 {
        match self.id(address) {
            Id::Standard(id) => id.as_raw().into(),
            Id::Extended(id) => id.as_raw(),
        }
    }

    /// The address of a frame, unless it is remote or its identifier is not one of the site's.
    pub fn address(self, frame: &impl embedded_can::Frame) -> Option<Address> {
        if frame.is_data_frame() {
            self.address_of(frame.id())
        } else {
            None
        }
    }

    /// The address of an identifier, unless it is not one of the site's.
    pub fn address_of(self, id: Id) -> Option<Address> {
        match (self.format, id) {
            (Format::One, Id::Standard(id)) => self.format_one().address_of(id.as_raw()),
            (Format::Two, Id::Extended(id)) => {
                let (position, slot) = self.split(id)?;
                Some(Address::new(*Kind::ALL.get(usize::from(position))?, slot))
            }
            (Format::One, Id::Extended(_)) | (Format::Two, Id::Standard(_)) => None,
        }
    }

    /// The CRC of [`Wire::crc`]. In place of the identifier, format 2 takes 0x8000 + 256 × kind +
    /// slot.
    pub fn crc(self, address: Address, boot: u16, payload: u32, counter: u16) -> u16 {
        match self.format {
            Format::One => self.format_one().crc(address, boot, payload, counter),
            Format::Two => {
                let (digest, boot) = covered_by(address.kind, self.digest, boot);
                let name = crc_name(address.kind as u8, address.slot);
                checksum(digest, boot, name, payload, counter)
            }
        }
    }

    /// Whether `body` was sealed for this site, format, address and boot number.
    pub fn verifies(self, address: Address, boot: u16, body: Body) -> bool {
        self.crc(address, boot, body.payload, body.counter) == body.crc
    }

    /// Makes a frame.
    pub fn seal(self, address: Address, boot: u16, payload: u32, counter: u16) -> Frame {
        let body = Body {
            payload,
            counter,
            crc: self.crc(address, boot, payload, counter),
        };
        Frame::carrying(self.id(address), body)
    }

    /// The identifier in format 2 of a kind's position and a slot.
    pub(super) fn extended_id(self, position: u8, slot: u8) -> Id {
        let prefix = u32::from(self.base) + u32::from(SLOTS) * u32::from(position);
        let raw = prefix.saturating_mul(1 << EXTENSION_BITS) | u32::from(slot);
        ExtendedId::new(raw).unwrap_or(ExtendedId::MAX).into()
    }

    /// The kind's position and the slot in an identifier of format 2, if all its other bits are
    /// zero.
    pub(super) fn split(self, id: ExtendedId) -> Option<(u8, u8)> {
        let offset = id.standard_id().as_raw().checked_sub(self.base)?;
        if offset % u16::from(SLOTS) != 0 {
            return None;
        }
        let position = u8::try_from(offset / u16::from(SLOTS)).ok()?;
        let slot = u8::try_from(id.as_raw() % (1 << EXTENSION_BITS)).ok()?;
        Some((position, slot))
    }

    fn format_one(self) -> Wire {
        Wire {
            base: self.base,
            digest: self.digest,
        }
    }
}

/// What the CRC of format 2 takes for an identifier. It differs from every identifier of format 1
/// within 16 adjacent bits, and the CRC finds every such difference.
pub(super) fn crc_name(position: u8, slot: u8) -> u16 {
    FORMAT_TWO_MARK | u16::from_be_bytes([position, slot])
}
