//! A frame on its way, and where it has come from.

use railcan_protocol::wire::Frame;
use railcan_site::budget::frame_bits;

/// A board that runs a node. The node is named by its position in the site's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BoardId {
    /// The node's own board.
    Own(usize),
    /// A second board that uses the node's name. It is wired to nothing but the bus.
    Twin(usize),
}

impl BoardId {
    pub fn node(self) -> usize {
        match self {
            Self::Own(node) | Self::Twin(node) => node,
        }
    }

    /// Its position in a list of every node's own board, followed by every twin.
    pub fn position(self, nodes: usize) -> usize {
        match self {
            Self::Own(node) => node,
            Self::Twin(node) => nodes + node,
        }
    }

    /// The board at this position in such a list.
    pub fn at(position: usize, nodes: usize) -> Self {
        match position.checked_sub(nodes) {
            None => Self::Own(position),
            Some(node) => Self::Twin(node),
        }
    }
}

/// What put a frame on its first bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// A board sent it under its node's name.
    Board(BoardId),
    /// This node's board floods the bus.
    Babbler(usize),
    /// Equipment that is not railcan's sent it.
    Foreign,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Packet {
    pub frame: Frame,
    pub origin: Origin,
    /// It has come through the gateway.
    pub forwarded: bool,
    /// Its length on a cable.
    pub bits: u32,
}

impl Packet {
    pub(super) fn new(frame: Frame, origin: Origin) -> Self {
        Self {
            frame,
            origin,
            forwarded: false,
            bits: frame_bits(&frame),
        }
    }

    /// The node that it seems to come from.
    pub fn sender(&self) -> Option<usize> {
        match self.origin {
            Origin::Board(board) => Some(board.node()),
            Origin::Babbler(_) | Origin::Foreign => None,
        }
    }

    /// The board that sent it, which does not hear it.
    pub fn board(&self) -> Option<BoardId> {
        match self.origin {
            Origin::Board(board) => Some(board),
            Origin::Babbler(node) => Some(BoardId::Own(node)),
            Origin::Foreign => None,
        }
    }
}

/// A frame that has just ended on a bus.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delivery {
    pub bus: usize,
    pub packet: Packet,
}
