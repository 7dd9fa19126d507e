//! Who sends under each identifier. The table saves searching the site's nodes for every frame.

use railcan_protocol::message::Kind;
use railcan_protocol::wire::{Address, Framing};
use railcan_site::Site;

/// The answers of [`Site::sender`].
#[derive(Clone)]
pub struct SenderTable {
    framing: Framing,
    senders: Vec<Option<usize>>,
}

impl SenderTable {
    /// The table for a site.
    pub fn of(site: &Site) -> Self {
        let framing = site.wire;
        let mut senders = vec![None; framing.index_bound()];
        for (position, node) in site.nodes.iter().enumerate() {
            let of_link = [Kind::Hello, Kind::Challenge, Kind::Answer]
                .map(|kind| Address::new(kind, node.id));
            for &address in of_link.iter().chain(&node.sends) {
                senders[framing.index(address)].get_or_insert(position);
            }
        }
        Self { framing, senders }
    }

    /// The position of the node that sends frames with this address.
    pub fn sender(&self, address: Address) -> Option<usize> {
        self.senders[self.framing.index(address)]
    }
}
