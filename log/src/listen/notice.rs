//! A line's map notices, which have identifiers of the site's but no address.

use railcan_protocol::wire::{Body, MapEdition, MapNotice};
use railcan_site::Site;

use crate::frame::LoggedFrame;

/// A frame under the identifier of one node's map notices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Notice {
    /// The position of its sender in the site's list.
    pub node: usize,
    /// Its bytes, if there are eight.
    pub body: Option<Body>,
}

impl Notice {
    /// The frame as a notice, if it has such an identifier. Its CRC may still be wrong.
    pub fn in_frame(site: &Site, frame: &LoggedFrame) -> Option<Self> {
        let sender = site.wire.notice_sender(frame.data_id()?)?;
        Some(Self {
            node: site.node_with_id(sender)?,
            body: Body::parse(frame.data()),
        })
    }

    /// The edition that it announces.
    pub fn edition(self) -> Option<MapEdition> {
        Some(MapEdition::unpack(self.body?.payload))
    }

    /// Whether it was sealed for a site with this digest.
    pub(super) fn verifies(self, site: &Site, digest: u32) -> bool {
        let Some(body) = self.body else {
            return false;
        };
        let mut framing = site.wire;
        framing.digest = digest;
        let sealed = framing.seal_notice(MapNotice {
            sender: site.nodes[self.node].id,
            edition: MapEdition::unpack(body.payload),
            counter: body.counter,
        });
        sealed.is_some_and(|frame| Body::parse(embedded_can::Frame::data(&frame)) == Some(body))
    }
}
