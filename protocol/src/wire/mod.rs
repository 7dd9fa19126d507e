//! Identifiers, bytes and the CRC. Nothing here can panic, whatever the frame.
//!
//! [`Wire`] is format 1, and [`Framing`] is either format.

mod framing;
mod notice;

pub use framing::{Format, Framing};
pub use notice::{MapEdition, MapNotice};

use crc::{CRC_16_DNP, Crc, Table};
use embedded_can::{Id, StandardId};
use serde::{Deserialize, Serialize};

use crate::field::Words;
use crate::message::Kind;

/// The version of wire format 1.
pub const VERSION: u8 = 1;
/// Identifiers of each kind in format 1, and so the most nodes that such a site can have.
pub const SLOTS: u8 = 32;
/// Identifiers that a site reserves from its base.
pub const SPAN: u16 = 512;

static CRC: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_DNP);

/// What an identifier names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    /// The kind of message.
    pub kind: Kind,
    /// The sender's id; for a detector four times its track plus its place; for a track its number.
    pub slot: u8,
}

impl Address {
    /// The address of one kind of message in one slot.
    pub const fn new(kind: Kind, slot: u8) -> Self {
        Self { kind, slot }
    }

    /// Its distance from the site's base identifier in format 1. See also [`Framing::index`].
    pub const fn offset(self) -> u16 {
        self.kind as u16 * SLOTS as u16 + (self.slot % SLOTS) as u16
    }
}

/// A frame's eight bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Body {
    /// The message.
    pub payload: u32,
    /// The sender's clock in milliseconds, from a random start.
    pub counter: u16,
    /// See [`Wire::crc`].
    pub crc: u16,
}

impl Body {
    /// The body in `data`, if that is eight bytes long.
    pub fn parse(data: &[u8]) -> Option<Self> {
        let (body, length) = bincode::serde::borrow_decode_from_slice(data, encoding()).ok()?;
        (length == data.len()).then_some(body)
    }

    /// The body's bytes.
    pub fn emit(self) -> [u8; 8] {
        let mut data = [0; 8];
        // Three fixed-width integers always fit; a zeroed frame would fail its CRC.
        bincode::serde::encode_into_slice(self, &mut data, encoding()).map_or([0; 8], |_| data)
    }
}

fn encoding() -> impl bincode::config::Config {
    bincode::config::standard()
        .with_little_endian()
        .with_fixed_int_encoding()
}

/// What all nodes of a site must share to understand each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wire {
    /// The site's lowest identifier.
    pub base: u16,
    /// The site file's 24-bit digest.
    pub digest: u32,
}

impl Wire {
    /// The identifier of `address`.
    pub fn id(self, address: Address) -> StandardId {
        StandardId::new(self.base.saturating_add(address.offset())).unwrap_or(StandardId::MAX)
    }

    /// The address of a frame, unless it is extended, remote or outside the site's identifiers.
    pub fn address(self, frame: &impl embedded_can::Frame) -> Option<Address> {
        match frame.id() {
            Id::Standard(id) if frame.is_data_frame() => self.address_of(id.as_raw()),
            _ => None,
        }
    }

    /// The address of a standard identifier, unless it is outside the site's.
    pub fn address_of(self, id: u16) -> Option<Address> {
        let offset = id.checked_sub(self.base)?;
        let kind = *Kind::ALL.get(usize::from(offset / u16::from(SLOTS)))?;
        Some(Address::new(kind, (offset % u16::from(SLOTS)) as u8))
    }

    /// CRC-16/DNP over digest, boot number, identifier, payload and counter, each little-endian.
    ///
    /// A hello is read before digest and boot number are known, so it takes both as zero. A
    /// challenge is answered whoever sent it, so it takes the boot number as zero.
    pub fn crc(self, address: Address, boot: u16, payload: u32, counter: u16) -> u16 {
        let (digest, boot) = covered_by(address.kind, self.digest, boot);
        checksum(digest, boot, self.id(address).as_raw(), payload, counter)
    }

    /// Whether `body` was sealed for this site, address and boot number.
    pub fn verifies(self, address: Address, boot: u16, body: Body) -> bool {
        self.crc(address, boot, body.payload, body.counter) == body.crc
    }

    /// Makes a frame.
    pub fn seal(self, address: Address, boot: u16, payload: u32, counter: u16) -> Frame {
        Framing::from(self).seal(address, boot, payload, counter)
    }
}

/// The digest and boot number as the CRC of one kind of message takes them.
fn covered_by(kind: Kind, digest: u32, boot: u16) -> (u32, u16) {
    match kind {
        Kind::Hello => (0, 0),
        Kind::Challenge => (digest, 0),
        _ => (digest, boot),
    }
}

fn checksum(digest: u32, boot: u16, name: u16, payload: u32, counter: u16) -> u16 {
    // The table takes 16 bytes in one step, and leading zeros do not change this CRC.
    let mut bytes = [0; 16];
    bytes[2..6].copy_from_slice(&digest.to_le_bytes());
    bytes[6..8].copy_from_slice(&boot.to_le_bytes());
    bytes[8..10].copy_from_slice(&name.to_le_bytes());
    bytes[10..14].copy_from_slice(&payload.to_le_bytes());
    bytes[14..].copy_from_slice(&counter.to_le_bytes());
    CRC.checksum(&bytes)
}

/// Any classic CAN frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    id: Id,
    remote: bool,
    length: u8,
    data: [u8; 8],
}

impl Frame {
    fn carrying(id: Id, body: Body) -> Self {
        Self {
            id,
            remote: false,
            length: 8,
            data: body.emit(),
        }
    }

    /// The identifier's number, whatever its width.
    pub fn raw_id(&self) -> u32 {
        match self.id {
            Id::Standard(id) => id.as_raw().into(),
            Id::Extended(id) => id.as_raw(),
        }
    }
}

impl embedded_can::Frame for Frame {
    fn new(id: impl Into<Id>, bytes: &[u8]) -> Option<Self> {
        let mut data = [0; 8];
        data.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(Self {
            id: id.into(),
            remote: false,
            length: bytes.len() as u8,
            data,
        })
    }

    fn new_remote(id: impl Into<Id>, dlc: usize) -> Option<Self> {
        (dlc <= 8).then(|| Self {
            id: id.into(),
            remote: true,
            length: dlc as u8,
            data: [0; 8],
        })
    }

    fn is_extended(&self) -> bool {
        matches!(self.id, Id::Extended(_))
    }

    fn is_remote_frame(&self) -> bool {
        self.remote
    }

    fn id(&self) -> Id {
        self.id
    }

    fn dlc(&self) -> usize {
        self.length.into()
    }

    fn data(&self) -> &[u8] {
        self.data
            .get(..if self.remote { 0 } else { self.dlc() })
            .unwrap_or_default()
    }
}
