//! The receiving side: the senders that a node depends on, and their streams.

use heapless::Vec;

use super::config::{FramedConfig, PEERS, STREAMS, Timing};
use super::directory::Directory;
use super::peer::Peer;
use super::reception::{Heard, Reception};
use crate::message::{Message, Reject};
use crate::units::{Clock, Instant};
use crate::wire::{Address, Body, Framing};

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
    framing: Framing,
    timing: Timing,
    peers: Vec<Peer, PEERS>,
    streams: Vec<InboundStream, STREAMS>,
    /// How many of the first streams are configured. The rest are followed.
    configured: usize,
    /// What was last asked to be followed.
    wanted: Vec<(Address, u8), STREAMS>,
    directory: Directory,
}

impl Inbox {
    /// A stream beyond the capacity is never heard, which is the safe side.
    pub fn new(config: &FramedConfig<'_>) -> Self {
        let mut inbox = Self {
            framing: config.framing,
            timing: config.timing,
            peers: Vec::new(),
            streams: Vec::new(),
            configured: 0,
            wanted: Vec::new(),
            directory: Directory::of(config.framing, core::iter::empty()),
        };
        for &(address, node) in config.needs {
            inbox.add(address, Peer::new(node), Reception::Silent);
        }
        inbox.configured = inbox.streams.len();
        inbox.renew_directory();
        inbox
    }

    /// Makes `wanted` the streams that are needed beside the configured ones. Returns whether that
    /// changed which streams are needed.
    pub fn follow_only(&mut self, wanted: &[(Address, u8)]) -> bool {
        let wanted = wanted.get(..STREAMS).unwrap_or(wanted);
        if self.wanted == wanted {
            return false;
        }
        self.wanted = wanted.iter().copied().collect();
        let before = self.clone();
        self.peers.clear();
        self.streams.clear();
        for (address, node) in before.needed().take(self.configured) {
            self.carry_over(&before, address, node);
        }
        for &(address, node) in wanted {
            if self.streams.iter().all(|stream| stream.address != address) {
                self.carry_over(&before, address, node);
            }
        }
        self.renew_directory();
        let is_old = |(address, node)| before.reception_of(address, node).is_some();
        self.streams.len() != before.streams.len() || !self.needed().all(is_old)
    }

    /// Each stream that is needed now, with its sender's id.
    pub fn needed(&self) -> impl Iterator<Item = (Address, u8)> {
        let streams = self.streams.iter();
        streams.map(|stream| (stream.address, self.peers[stream.sender].node()))
    }

    /// The ids of the senders that are depended on now.
    pub fn senders(&self) -> impl Iterator<Item = u8> {
        self.peers.iter().map(Peer::node)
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
            verify(self.framing, sender, address, body)?;
            let reception = &mut stream.reception;
            return reception.accept(now, address.kind, body, sender, &self.timing);
        }
        let Some(sender) = self.position_of(address.slot) else {
            return Ok(false);
        };
        let sender = &mut self.peers[sender];
        verify(self.framing, sender, address, body)?;
        Ok(sender.take_answer(now, body, &self.timing))
    }

    /// Takes a node's hello. If its boot number is new, nothing from before counts. Returns whether
    /// it is.
    pub fn introduce(&mut self, node: u8, boot: u16) -> bool {
        let Some(sender) = self.position_of(node) else {
            return false;
        };
        if self.peers[sender].boot() == Some(boot) {
            return false;
        }
        self.distrust(sender);
        self.peers[sender].introduce(boot);
        true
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

    /// Adds a stream, and its sender unless that is among the peers already.
    fn add(&mut self, address: Address, sender: Peer, reception: Reception) {
        let node = sender.node();
        if !self.depends_on(node) {
            self.peers.push(sender).ok();
        }
        if let Some(sender) = self.position_of(node) {
            let stream = InboundStream {
                address,
                sender,
                reception,
            };
            self.streams.push(stream).ok();
        }
    }

    /// Adds a stream, with whatever was known `before` of it and its sender.
    fn carry_over(&mut self, before: &Self, address: Address, node: u8) {
        let sender = match before.position_of(node) {
            Some(position) => before.peers[position].clone(),
            None => Peer::new(node),
        };
        let reception = before.reception_of(address, node);
        self.add(address, sender, reception.unwrap_or(Reception::Silent));
    }

    /// What has come of a stream, if it is needed from this sender.
    fn reception_of(&self, address: Address, node: u8) -> Option<Reception> {
        let stream = &self.streams[self.directory.find(address)?];
        (self.peers[stream.sender].node() == node).then_some(stream.reception)
    }

    fn renew_directory(&mut self) {
        let addresses = self.streams.iter().map(|stream| stream.address);
        self.directory = Directory::of(self.framing, addresses);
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
fn verify(framing: Framing, sender: &Peer, address: Address, body: Body) -> Result<(), Reject> {
    let boot = sender.boot().ok_or(Reject::Untrusted)?;
    if framing.verifies(address, boot, body) {
        Ok(())
    } else {
        Err(Reject::Crc)
    }
}
