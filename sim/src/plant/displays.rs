//! What the operator's and the crews' displays read from the bus.

use embedded_can::Frame as _;
use railcan_protocol::message::{
    BlockSignals, Brake, Crossing, Kind, Message, PositionStatus, TrackStatus,
};
use railcan_protocol::wire::{Address, Body, Frame};
use railcan_site::{NodeKind, Site};

use crate::senders::SenderTable;

/// A report that differs from the last one of its sender.
#[derive(Clone, Copy, Debug)]
pub(super) enum DisplayUpdate {
    Track { slot: u8, report: TrackStatus },
    Crossing { node: usize, report: Crossing },
    Block { node: usize, report: BlockSignals },
    Brake { node: usize, report: Brake },
    Position { node: usize, report: PositionStatus },
}

/// Checks each frame's CRC and nothing else of the safe link, because no control depends on it.
pub(super) struct DisplayDecoder {
    /// The number of each node's current start, by its id. The CRC covers it.
    boots: [Option<u16>; 1 << u8::BITS],
    /// The last payload under each of the site's identifiers, if its CRC was right.
    shown: Vec<Option<u32>>,
    senders: SenderTable,
}

impl DisplayDecoder {
    pub fn new(site: &Site) -> Self {
        Self {
            boots: [None; _],
            shown: vec![None; site.wire.index_bound()],
            senders: SenderTable::of(site),
        }
    }

    /// Takes a frame, and returns what it changes on a display.
    pub fn receive(&mut self, site: &Site, frame: &Frame) -> Option<DisplayUpdate> {
        let address = site.wire.address(frame)?;
        match address.kind {
            Kind::Hello => {
                let hello = Body::parse(frame.data())?;
                self.boots[usize::from(address.slot)] = Some(hello.counter);
                None
            }
            Kind::Track | Kind::Crossing | Kind::Brake | Kind::Position => {
                self.receive_report(site, address, Body::parse(frame.data())?)
            }
            _ => None,
        }
    }

    fn receive_report(
        &mut self,
        site: &Site,
        address: Address,
        body: Body,
    ) -> Option<DisplayUpdate> {
        let shown = &mut self.shown[site.wire.index(address)];
        if *shown == Some(body.payload) {
            return None;
        }
        let node = self.senders.sender(address)?;
        let boot = self.boots[usize::from(site.nodes[node].id)]?;
        if !site.wire.verifies(address, boot, body) {
            *shown = None;
            return None;
        }
        *shown = Some(body.payload);
        match address.kind {
            Kind::Track => Some(DisplayUpdate::Track {
                slot: address.slot,
                report: TrackStatus::unpack(body.payload)?,
            }),
            Kind::Crossing if site.nodes[node].kind == NodeKind::Block => {
                Some(DisplayUpdate::Block {
                    node,
                    report: BlockSignals::unpack(body.payload)?,
                })
            }
            Kind::Crossing => Some(DisplayUpdate::Crossing {
                node,
                report: Crossing::unpack(body.payload)?,
            }),
            Kind::Brake => Some(DisplayUpdate::Brake {
                node,
                report: Brake::unpack(body.payload)?,
            }),
            Kind::Position => Some(DisplayUpdate::Position {
                node,
                report: PositionStatus::unpack(body.payload)?,
            }),
            _ => None,
        }
    }
}
