//! Which boards hear which identifier. The table saves asking every board about every frame.

use railcan_protocol::wire::Frame;
use railcan_site::Site;

use super::board::Board;

/// A set of boards, by their positions. A site has at most 32 nodes, and so 64 boards.
#[derive(Clone, Copy, Default)]
pub(super) struct Listeners(u64);

impl Iterator for Listeners {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let position = self.0.trailing_zeros();
        self.0 &= !1u64.checked_shl(position)?;
        Some(position as usize)
    }
}

pub(super) struct FilterTable<'a> {
    site: &'a Site,
    /// The listeners to each of the site's identifiers.
    listeners: Vec<Listeners>,
}

impl<'a> FilterTable<'a> {
    pub fn new(site: &'a Site) -> Self {
        Self {
            site,
            listeners: vec![Listeners::default(); site.wire.index_bound()],
        }
    }

    /// Takes the filter of a board that has started or stopped.
    pub fn update(&mut self, position: usize, board: &Board<'_>) {
        let wire = &self.site.wire;
        for (address, listeners) in wire.addresses().zip(&mut self.listeners) {
            if board.listens_to(address) {
                listeners.0 |= 1 << position;
            } else {
                listeners.0 &= !(1 << position);
            }
        }
    }

    pub fn listeners(&self, frame: &Frame) -> Listeners {
        match self.site.wire.address(frame) {
            Some(address) => self.listeners[self.site.wire.index(address)],
            None => Listeners::default(),
        }
    }
}
