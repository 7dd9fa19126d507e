//! Finding a stream by its address, at the same cost however many streams there are.

use super::config::STREAMS;
use crate::wire::{Address, SPAN};

/// Each stream's position in its list, by address.
#[derive(Clone, Debug)]
pub(super) struct Directory([Option<u8>; SPAN as usize]);

impl Directory {
    pub fn of(addresses: impl Iterator<Item = Address>) -> Self {
        let mut positions = [None; _];
        for (address, position) in addresses.zip(0..STREAMS as u8) {
            positions[usize::from(address.offset())] = Some(position);
        }
        Self(positions)
    }

    pub fn find(&self, address: Address) -> Option<usize> {
        self.0[usize::from(address.offset())].map(usize::from)
    }
}
