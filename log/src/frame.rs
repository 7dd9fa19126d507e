//! Any CAN frame that a log can hold, whether or not it is one of the site's.

use embedded_can::{ExtendedId, Id, StandardId};
use railcan_protocol::wire::{Format, Framing, SPAN};
use railcan_protocol::words;

/// The most data in a classic frame.
pub(crate) const CLASSIC_BYTES: usize = 8;
/// The most data in a CAN FD frame.
const FD_BYTES: usize = 64;

/// The bit of an identifier that marks an error frame.
const ERROR_FLAG: u32 = 0x2000_0000;
const LAST_STANDARD_ID: u32 = 0x7FF;
const LAST_EXTENDED_ID: u32 = 0x1FFF_FFFF;

words! {
    /// The kinds of CAN frame.
    FrameForm {
        /// A classic data frame.
        Data = "data",
        /// A remote request.
        Remote = "remote",
        /// A CAN FD frame.
        Fd = "fd",
        /// A controller's report of an error.
        Error = "error",
    }
}

/// Any CAN frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LoggedFrame {
    /// Its identifier; for an error frame, its classes of error with the error flag.
    pub id: u32,
    /// Whether the identifier has 29 bits.
    pub extended: bool,
    /// Its kind.
    pub form: FrameForm,
    length: u8,
    bytes: [u8; FD_BYTES],
}

impl LoggedFrame {
    /// Its data.
    pub fn data(&self) -> &[u8] {
        &self.bytes[..self.length.into()]
    }

    /// Its identifier, if it is a classic data frame.
    pub fn data_id(&self) -> Option<Id> {
        match (self.form, self.extended) {
            (FrameForm::Data, true) => Some(ExtendedId::new(self.id)?.into()),
            (FrameForm::Data, false) => Some(StandardId::new(self.id as u16)?.into()),
            (FrameForm::Remote | FrameForm::Fd | FrameForm::Error, _) => None,
        }
    }

    /// Whether its identifier is one of those that a site reserves.
    pub(crate) fn is_in_range_of(&self, wire: Framing) -> bool {
        match wire.format {
            Format::One => {
                let reserved = u32::from(wire.base)..u32::from(wire.base + SPAN);
                !self.extended && reserved.contains(&self.id)
            }
            Format::Two => self.data_id().and_then(|id| wire.index_of(id)).is_some(),
        }
    }

    /// A data frame or an error frame with no data yet, if the identifier fits its width.
    pub(crate) fn empty(id: u32, extended: bool) -> Option<Self> {
        let last_id = if extended {
            ERROR_FLAG | LAST_EXTENDED_ID
        } else {
            LAST_STANDARD_ID
        };
        if id > last_id {
            return None;
        }
        let form = if id & ERROR_FLAG == 0 {
            FrameForm::Data
        } else {
            FrameForm::Error
        };
        Some(Self {
            id,
            extended: extended && form == FrameForm::Data,
            form,
            length: 0,
            bytes: [0; FD_BYTES],
        })
    }

    /// Lengthens the data by `count` bytes and returns those, if a frame of this form has room.
    pub(crate) fn grow(&mut self, count: usize) -> Option<&mut [u8]> {
        let room = if self.form == FrameForm::Fd {
            FD_BYTES
        } else {
            CLASSIC_BYTES
        };
        let start = usize::from(self.length);
        let end = start + count;
        if end > room {
            return None;
        }
        self.length = end as u8;
        Some(&mut self.bytes[start..end])
    }
}
