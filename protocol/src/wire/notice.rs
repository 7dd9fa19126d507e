//! The map notice of wire format 2, in which a node says which edition of the trains' map it knows.

use embedded_can::Id;

use super::framing::crc_name;
use super::{Body, Format, Frame, Framing, checksum};
use crate::field::Words;
use crate::message::Kind;

/// The one position for a kind that no [`Kind`] has.
const POSITION: u8 = 15;
const _: () = assert!(Kind::ALL.len() == POSITION as usize);
/// A notice is overheard by nodes that know nothing of its sender's run.
const NO_BOOT: u16 = 0;

/// One edition of the trains' map: a line's beacons and speed restrictions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct MapEdition {
    /// The number that the user raises at each change. This is bits 20 to 31.
    pub number: u16,
    /// The map's digest. This is bits 0 to 19.
    pub digest: u32,
}

impl MapEdition {
    /// The highest number that a notice can carry.
    pub const HIGHEST_NUMBER: u16 = 0xFFF;
    /// The width of the digest.
    pub const DIGEST_BITS: u32 = 20;

    /// Its payload. A number that is too large saturates, and the digest loses its upper bits.
    pub fn pack(self) -> u32 {
        let number = u32::from(self.number.min(Self::HIGHEST_NUMBER));
        (number << Self::DIGEST_BITS) | (self.digest % (1 << Self::DIGEST_BITS))
    }

    /// The edition in `payload`.
    pub fn unpack(payload: u32) -> Self {
        Self {
            number: (payload >> Self::DIGEST_BITS) as u16,
            digest: payload % (1 << Self::DIGEST_BITS),
        }
    }
}

/// What one frame says of the map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MapNotice {
    /// Its sender's id.
    pub sender: u8,
    /// The edition that it announces.
    pub edition: MapEdition,
    /// The sender's clock, which tells a second notice from a copy of the first.
    pub counter: u16,
}

impl Framing {
    /// The identifier of a node's map notices. Format 1 has none.
    pub fn notice_id(self, sender: u8) -> Option<Id> {
        match self.format {
            Format::One => None,
            Format::Two => Some(self.extended_id(POSITION, sender)),
        }
    }

    /// The node whose map notices have this identifier.
    pub fn notice_sender(self, id: Id) -> Option<u8> {
        let (Format::Two, Id::Extended(id)) = (self.format, id) else {
            return None;
        };
        let (position, sender) = self.split(id)?;
        (position == POSITION).then_some(sender)
    }

    /// The position of any of the site's identifiers in a table of [`Self::index_bound`] entries.
    /// Those of map notices follow those of all addresses.
    pub fn index_of(self, id: Id) -> Option<usize> {
        if let Some(address) = self.address_of(id) {
            return Some(self.index(address));
        }
        let sender = self.notice_sender(id)?;
        Some(usize::from(POSITION) * self.slots() + usize::from(sender))
    }

    /// Makes a notice's frame. Format 1 has none.
    pub fn seal_notice(self, notice: MapNotice) -> Option<Frame> {
        let payload = notice.edition.pack();
        let body = Body {
            payload,
            counter: notice.counter,
            crc: self.notice_crc(notice.sender, payload, notice.counter),
        };
        Some(Frame::carrying(self.notice_id(notice.sender)?, body))
    }

    /// The notice in a frame, if it is one that was sealed for this site.
    pub fn notice(self, frame: &impl embedded_can::Frame) -> Option<MapNotice> {
        let sender = self.notice_sender(frame.id())?;
        let body = Body::parse(frame.data())?;
        let crc = self.notice_crc(sender, body.payload, body.counter);
        (frame.is_data_frame() && crc == body.crc).then_some(MapNotice {
            sender,
            edition: MapEdition::unpack(body.payload),
            counter: body.counter,
        })
    }

    fn notice_crc(self, sender: u8, payload: u32, counter: u16) -> u16 {
        checksum(
            self.digest,
            NO_BOOT,
            crc_name(POSITION, sender),
            payload,
            counter,
        )
    }
}
