//! The safe link: which frames a node sends when, and which received frames it may believe.
//!
//! Call [`Link::receive`] for each frame. Then, in each control step: [`Link::expire`], read with
//! [`Link::heard`], write with [`Link::publish`], and finish with [`Link::transmit`].

mod outbox;
mod peer;

use heapless::Vec;

pub use outbox::Pace;
pub use peer::{DRIFT, Heard};

use crate::field::Words;
use crate::message::{Health, Hello, Kind, Message, Reject};
use crate::units::{Clock, Duration, Instant};
use crate::wire::{Address, Body, Frame, SLOTS, SPAN, VERSION, Wire};
use outbox::Outbox;
use peer::{Peer, Slot};

/// The most streams that one node sends or depends on: every detector, and a few more.
const STREAMS: usize = 40;

/// How fast the link runs. Every node of a site uses the same values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// A state is sent this often when it does not change.
    pub period: Duration,
    /// The least time between two frames of one stream.
    pub gap: Duration,
    /// No state older than this is believed.
    pub timeout: Duration,
    /// Challenges, hellos and reports are repeated this often.
    pub challenge: Duration,
}

impl Timing {
    /// How long an answer keeps a sender trusted: until the next challenge and two retries have failed.
    pub fn trust(&self) -> Duration {
        self.challenge + self.timeout * 3
    }
}

/// One node's place on the link.
#[derive(Clone, Copy, Debug)]
pub struct Config<'a> {
    /// The site's identifiers and digest.
    pub wire: Wire,
    /// The site's timing.
    pub timing: Timing,
    /// This node's id.
    pub node: u8,
    /// The states that it sends.
    pub sends: &'a [Address],
    /// The states that it depends on, each with its sender's id.
    pub needs: &'a [(Address, u8)],
    /// A bit for each node that depends on it.
    pub listeners: u32,
}

/// Each stream's position in its list, by address, so that a frame costs the same however many there are.
#[derive(Clone, Debug)]
struct Directory([u8; SPAN as usize]);

impl Directory {
    fn of(addresses: impl Iterator<Item = Address>) -> Self {
        let mut positions = [0; _];
        addresses
            .zip(1..=STREAMS as u8)
            .for_each(|(address, n)| positions[usize::from(address.offset())] = n);
        Self(positions)
    }

    fn find(&self, address: Address) -> Option<usize> {
        usize::from(self.0[usize::from(address.offset())]).checked_sub(1)
    }
}

/// One node's end of the link.
#[derive(Clone, Debug)]
pub struct Link {
    wire: Wire,
    timing: Timing,
    node: u8,
    listeners: u32,
    random: fastrand::Rng,
    outbox: Outbox,
    peers: Vec<Peer, { SLOTS as usize }>,
    slots: Vec<Slot, STREAMS>,
    directory: Directory,
    /// The boot number last heard from each listener.
    greeted: [Option<u16>; SLOTS as usize],
    twin_heard: Instant,
    rejected: [u32; Reject::ALL.len()],
    last_reject: Reject,
}

impl Link {
    /// Starts a link that trusts nobody. `seed` must be random, and new at each start.
    pub fn new(config: Config<'_>, seed: u64, now: Instant) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut peers, mut slots) = (Vec::<Peer, _>::new(), Vec::new());
        for &(address, node) in config.needs {
            let known = peers.iter().position(|peer| peer.node == node);
            let peer = known.unwrap_or(peers.len());
            // A stream beyond the capacity is never heard, which is the safe side.
            if known.is_some() || peers.push(Peer::new(node)).is_ok() {
                slots.push(Slot::new(address, peer)).ok();
            }
        }
        Self {
            wire: config.wire,
            timing: config.timing,
            node: config.node,
            listeners: config.listeners,
            outbox: Outbox::new(&config, random.u16(..), random.u16(..), now),
            random,
            peers,
            directory: Directory::of(slots.iter().map(|slot| slot.address)),
            slots,
            greeted: [None; _],
            twin_heard: Instant::LONG_AGO,
            rejected: [0; _],
            last_reject: Reject::default(),
        }
    }

    /// Takes a frame from the bus. Returns whether it is news, which calls for a step at once.
    pub fn receive(&mut self, now: Instant, frame: &impl embedded_can::Frame) -> bool {
        let Some(address) = self
            .wire
            .address(frame)
            .filter(|&address| self.concerns(address))
        else {
            return false;
        };
        let body = Body::parse(frame.data()).ok_or(Reject::Malformed);
        body.and_then(|body| self.judge(now, address, body))
            .unwrap_or_else(|reject| {
                self.count(reject);
                reject == Reject::Twin
            })
    }

    /// Whether frames with this address matter to this node. A bus may filter out all others.
    pub fn concerns(&self, address: Address) -> bool {
        let peer = || self.peer(address.slot).is_some();
        match address.kind {
            Kind::Hello => address.slot == self.node || self.listens(address.slot) || peer(),
            Kind::Challenge => self.listens(address.slot),
            Kind::Answer => peer(),
            _ => self.slot(address).is_some() || self.outbox.sends(address),
        }
    }

    fn judge(&mut self, now: Instant, address: Address, body: Body) -> Result<bool, Reject> {
        if address.kind == Kind::Hello {
            return self.greet(now, address, body);
        }
        if address.kind == Kind::Challenge {
            self.verify(address, Some(0), body)?;
            return Ok(
                body.counter == self.node.into() && self.outbox.answer(address.slot, body.payload)
            );
        }
        if self.outbox.sends(address) {
            // A node never hears its own frames, so this is a replay of them.
            self.verify(address, Some(self.outbox.boot), body)?;
            self.twin_heard = now;
            return Err(Reject::Twin);
        }
        let slot = self.slot(address);
        let index = slot
            .map(|slot| self.slots[slot].peer)
            .or_else(|| self.peer(address.slot));
        let Some(index) = index else { return Ok(false) };
        self.verify(address, self.peers[index].boot, body)?;
        match slot {
            Some(slot) => self.slots[slot].accept(now, body, &self.peers[index], &self.timing),
            None => Ok(self.peers[index].answered(now, body, &self.timing)),
        }
    }

    fn verify(&self, address: Address, boot: Option<u16>, body: Body) -> Result<(), Reject> {
        let boot = boot.ok_or(Reject::Untrusted)?;
        self.wire
            .verifies(address, boot, body)
            .then_some(())
            .ok_or(Reject::Crc)
    }

    fn greet(&mut self, now: Instant, address: Address, body: Body) -> Result<bool, Reject> {
        self.verify(address, Some(0), body)?;
        if body.payload
            != (Hello {
                digest: self.wire.digest,
                version: VERSION,
            })
            .pack()
        {
            return Err(Reject::OtherSite);
        }
        if address.slot == self.node {
            self.twin_heard = now;
            return Err(Reject::Twin);
        }
        let boot = Some(body.counter);
        let changed =
            core::mem::replace(&mut self.greeted[usize::from(address.slot)], boot) != boot;
        if changed && self.listens(address.slot) {
            self.outbox.greet();
        }
        if let Some(index) = self.peer(address.slot).filter(|_| changed) {
            self.void(index);
            self.peers[index].boot = boot;
        }
        Ok(changed)
    }

    /// Stops trusting each sender whose state or answer has grown too old.
    pub fn expire(&mut self, clock: &mut Clock) {
        for index in 0..self.slots.len() {
            if clock.reached(self.slots[index].expiry) {
                self.count(Reject::Missing);
                self.void(self.slots[index].peer);
            }
        }
        for index in 0..self.peers.len() {
            if clock.reached(self.peers[index].expiry()) {
                self.count(Reject::Missing);
                self.void(index);
            }
        }
    }

    /// Stops trusting everyone, so that nothing already queued will be believed.
    pub fn distrust(&mut self) {
        (0..self.peers.len()).for_each(|index| self.void(index));
    }

    fn void(&mut self, peer: usize) {
        self.peers[peer].void();
        self.slots
            .iter_mut()
            .filter(|slot| slot.peer == peer)
            .for_each(Slot::clear);
    }

    /// A sender's fresh state, once two good frames of it have come.
    pub fn heard<M: Message>(&self, slot: u8) -> Option<Heard<M>> {
        let slot = &self.slots[self.slot(Address::new(M::KIND, slot))?];
        slot.heard(&self.peers[slot.peer])
    }

    /// Sets one of this node's states.
    pub fn publish<M: Message>(&mut self, slot: u8, message: M) {
        self.outbox
            .publish(Address::new(M::KIND, slot), message.pack());
    }

    /// One of this node's states, as last set.
    pub fn published<M: Message>(&self, slot: u8) -> Option<M> {
        M::unpack(self.outbox.published(Address::new(M::KIND, slot))?)
    }

    /// Hands the frames that are due to `send`, which says whether there was room for each.
    /// A `silent` node sends only its hello and its health.
    pub fn transmit(
        &mut self,
        clock: &mut Clock,
        silent: bool,
        mut send: impl FnMut(Frame) -> bool,
    ) {
        let Self {
            outbox,
            peers,
            random,
            timing,
            ..
        } = self;
        let challenge = |clock: &mut Clock| {
            let peer = peers
                .iter_mut()
                .filter(|peer| peer.boot.is_some())
                .min_by_key(|peer| peer.ask_at)?;
            clock
                .reached(peer.ask_at)
                .then(|| (peer.node, peer.ask(clock.now(), random.u32(..), timing)))
        };
        outbox.transmit(clock, silent, challenge, &mut send);
    }

    /// Whether something else has lately sent under this node's name.
    pub fn has_twin(&self, clock: &mut Clock) -> bool {
        !clock.reached(self.twin_heard + self.timing.challenge * 3)
    }

    /// A bit for each sender that this node depends on and does not trust.
    pub fn missing(&self) -> u32 {
        let missing = self.peers.iter().filter(|peer| !peer.trusted());
        missing.fold(0, |bits, peer| bits | 1u32.wrapping_shl(peer.node.into()))
    }

    /// How many frames of one kind were rejected since the start.
    pub fn rejected(&self, kind: Reject) -> u32 {
        self.rejected[kind as usize]
    }

    /// The link's part of the node's health.
    pub fn health(&self) -> Health {
        Health {
            rejected: self
                .rejected
                .iter()
                .fold(0, |sum, &count| sum.wrapping_add(count as u8)),
            last: self.last_reject,
            missing: self.missing().count_ones().min(15) as u8,
            ..Health::default()
        }
    }

    fn count(&mut self, reject: Reject) {
        self.rejected[reject as usize] = self.rejected(reject).wrapping_add(1);
        self.last_reject = reject;
    }

    fn listens(&self, node: u8) -> bool {
        self.listeners.wrapping_shr(node.into()) & 1 == 1
    }

    fn peer(&self, node: u8) -> Option<usize> {
        self.peers.iter().position(|peer| peer.node == node)
    }

    fn slot(&self, address: Address) -> Option<usize> {
        self.directory.find(address)
    }
}
