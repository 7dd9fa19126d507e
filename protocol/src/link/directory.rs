//! Finding a stream by its address, at much the same cost however many streams there are.

use super::config::STREAMS;
use crate::wire::{Address, Framing};

/// A prime, so that one node's streams spread out. Most buckets stay empty, so a search is short.
const BUCKETS: usize = 127;
/// Keeps neighbouring slots apart, so that they form no long runs of full buckets.
const SPREAD: usize = 49;
const _: () = assert!(BUCKETS > 3 * STREAMS);

#[derive(Clone, Copy, Debug)]
struct Entry {
    /// The address's index among the site's.
    index: u16,
    position: u8,
}

/// Each stream's position in its list, by address. It is a hash table with linear probing.
#[derive(Clone, Debug)]
pub(super) struct Directory {
    framing: Framing,
    buckets: [Option<Entry>; BUCKETS],
}

impl Directory {
    pub fn of(framing: Framing, addresses: impl Iterator<Item = Address>) -> Self {
        let mut directory = Self {
            framing,
            buckets: [None; _],
        };
        for (address, position) in addresses.zip(0..STREAMS as u8) {
            let index = framing.index(address) as u16;
            directory.buckets[directory.bucket_for(index)] = Some(Entry { index, position });
        }
        directory
    }

    pub fn find(&self, address: Address) -> Option<usize> {
        let index = self.framing.index(address) as u16;
        let entry = self.buckets[self.bucket_for(index)]?;
        Some(entry.position.into())
    }

    /// The bucket that holds `index`, or else the empty one where it belongs.
    fn bucket_for(&self, index: u16) -> usize {
        let mut bucket = usize::from(index) * SPREAD % BUCKETS;
        while let Some(entry) = self.buckets[bucket]
            && entry.index != index
        {
            bucket = (bucket + 1) % BUCKETS;
        }
        bucket
    }
}
