//! The receiving side: the senders that a node depends on, and their streams.

use heapless::Vec;

use super::config::{Config, STREAMS, Timing};
use super::directory::Directory;
use super::peer::Peer;
use super::reception::{Heard, Reception};
use crate::message::{Message, Reject};
use crate::units::{Clock, Instant};
use crate::wire::{Address, Body, SLOTS, Wire};

/// One stream that this node depends on.
#[derive(Clone, Debug)]
struct InboundStream {
    address: Address,
    /// Its sender's position among the peers.
    sender: usize,
    reception: Reception,
}

#[derive(Clone, Debug)]
pub(super) struct Inbox {
    wire: Wire,
    timing: Timing,
    peers: Vec<Peer, { SLOTS as usize }>,
    streams: Vec<InboundStream, STREAMS>,
    directory: Directory,
}

impl Inbox {
    /// A stream beyond the capacity is never heard, which is the safe side.
    pub fn new(config: &Config<'_>) -> Self {
        let mut peers = Vec::<Peer, _>::new();
        let mut streams = Vec::<InboundStream, _>::new();
        for &(address, node) in config.needs {
            if peers.iter().all(|peer| peer.node() != node) {
                peers.push(Peer::new(node)).ok();
            }
            if let Some(sender) = peers.iter().position(|peer| peer.node() == node) {
                let stream = InboundStream {
                    address,
                    sender,
                    reception: Reception::Silent,
                };
                streams.push(stream).ok();
            }
        }
        Self {
            wire: config.wire,
            timing: config.timing,
            peers,
            directory: Directory::of(streams.iter().map(|stream| stream.address)),
            streams,
        }
    }

    pub fn needs(&self, address: Address) -> bool {
        self.directory.find(address).is_some()
    }

    pub fn depends_on(&self, node: u8) -> bool {
        self.position_of(node).is_some()
    }

    /// The ids of the senders that are not trusted.
    pub fn untrusted(&self) -> impl Iterator<Item = u8> {
        let peers = self.peers.iter();
        peers.filter(|peer| !peer.is_trusted()).map(Peer::node)
    }

    pub fn heard<M: Message>(&self, address: Address) -> Option<Heard<M>> {
        let stream = &self.streams[self.directory.find(address)?];
        stream.reception.heard(&self.peers[stream.sender])
    }

    /// Takes a state or an answer. Returns whether it is news.
    pub fn receive(&mut self, now: Instant, address: Address, body: Body) -> Result<bool, Reject> {
        if let Some(position) = self.directory.find(address) {
            let stream = &mut self.streams[position];
            let sender = &self.peers[stream.sender];
            verify(self.wire, sender, address, body)?;
            let reception = &mut stream.reception;
            return reception.accept(now, address.kind, body, sender, &self.timing);
        }
        let Some(sender) = self.position_of(address.slot) else {
            return Ok(false);
        };
        let sender = &mut self.peers[sender];
        verify(self.wire, sender, address, body)?;
        Ok(sender.take_answer(now, body, &self.timing))
    }

    /// A node has said hello with a new boot number, so nothing from before counts.
    pub fn introduce(&mut self, node: u8, boot: u16) {
        if let Some(sender) = self.position_of(node) {
            self.distrust(sender);
            self.peers[sender].introduce(boot);
        }
    }

    /// Stops trusting each sender whose state or answer has grown too old. Returns how many.
    pub fn expire(&mut self, clock: &mut Clock) -> u32 {
        let mut expired = 0;
        for position in 0..self.streams.len() {
            let stream = &self.streams[position];
            if clock.reached(stream.reception.expiry()) {
                expired += 1;
                self.distrust(stream.sender);
            }
        }
        for sender in 0..self.peers.len() {
            if clock.reached(self.peers[sender].expiry()) {
                expired += 1;
                self.distrust(sender);
            }
        }
        expired
    }

    pub fn distrust_all(&mut self) {
        for sender in 0..self.peers.len() {
            self.distrust(sender);
        }
    }

    /// The sender whose challenge has been due for longest, if any is due.
    pub fn next_to_challenge(&mut self, clock: &mut Clock) -> Option<&mut Peer> {
        let timing = &self.timing;
        let introduced = self.peers.iter_mut().filter(|peer| peer.boot().is_some());
        let first = introduced.min_by_key(|peer| peer.challenge_due(timing))?;
        if clock.reached(first.challenge_due(timing)) {
            Some(first)
        } else {
            None
        }
    }

    fn distrust(&mut self, sender: usize) {
        self.peers[sender].distrust();
        for stream in &mut self.streams {
            if stream.sender == sender {
                stream.reception = Reception::Silent;
            }
        }
    }

    fn position_of(&self, node: u8) -> Option<usize> {
        self.peers.iter().position(|peer| peer.node() == node)
    }
}

/// Checks that this run of `sender` sealed a frame. This guards against corruption and insertion.
fn verify(wire: Wire, sender: &Peer, address: Address, body: Body) -> Result<(), Reject> {
    let boot = sender.boot().ok_or(Reject::Untrusted)?;
    if wire.verifies(address, boot, body) {
        Ok(())
    } else {
        Err(Reject::Crc)
    }
}
