//! The safe link: which frames a node sends when, and which received frames it may believe.
//!
//! Call [`Link::receive`] for each frame. Then, in each control step: [`Link::expire`], read with
//! [`Link::heard`], write with [`Link::publish`], and finish with [`Link::transmit`].
//!
//! A state is heard only if its sender is trusted (`peer.rs` has the states of trust), and two of
//! its frames have passed every check (`reception.rs`).

mod anchor;
mod config;
mod directory;
mod inbox;
mod node_set;
mod outbox;
mod pace;
mod peer;
mod reception;
mod schedule;

pub use anchor::DRIFT;
pub use config::{Config, FramedConfig, Timing};
pub use node_set::NodeSet;
pub use pace::Pace;
pub use reception::Heard;

use crate::field::Words;
use crate::message::{Health, Kind, Message, Reject};
use crate::units::{Clock, Instant};
use crate::wire::{Address, Body, Frame, Framing, MapEdition};
use inbox::Inbox;
use outbox::{Outbox, Question, hello_payload};

/// A twin is taken to be gone once this many of its hellos have failed to come.
const HELLOS_TO_FORGET_A_TWIN: i64 = 3;
/// The largest number that [`Health::missing`] can carry.
const MOST_MISSING: usize = 15;
/// Hellos and challenges are sealed without a boot number, so any number verifies them.
const ANY_BOOT: u16 = 0;

/// One node's end of the link.
#[derive(Clone, Debug)]
pub struct Link {
    framing: Framing,
    timing: Timing,
    node: u8,
    listeners: NodeSet,
    random: fastrand::Rng,
    inbox: Inbox,
    outbox: Outbox,
    /// The boot number in each listener's last hello, by its id.
    greeted: [Option<u16>; 1 << u8::BITS],
    interest_changes: u32,
    twin_heard: Instant,
    rejected: [u32; Reject::ALL.len()],
    last_reject: Reject,
}

impl Link {
    /// Starts a link of wire format 1 that trusts nobody. `seed` must be random, and new at each start.
    pub fn new(config: Config<'_>, seed: u64, now: Instant) -> Self {
        Self::framed(config.into(), seed, now)
    }

    /// Starts a link of either wire format, as [`Self::new`] does.
    pub fn framed(config: FramedConfig<'_>, seed: u64, now: Instant) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let boot = random.u16(..);
        let counter_start = random.u16(..);
        Self {
            framing: config.framing,
            timing: config.timing,
            node: config.node,
            listeners: config.listeners,
            random,
            inbox: Inbox::new(&config),
            outbox: Outbox::new(&config, boot, counter_start, now),
            greeted: [None; _],
            interest_changes: 0,
            twin_heard: Instant::LONG_AGO,
            rejected: [0; _],
            last_reject: Reject::default(),
        }
    }

    /// Takes a frame from the bus. Returns whether it is news, which calls for a step at once.
    pub fn receive(&mut self, now: Instant, frame: &impl embedded_can::Frame) -> bool {
        let Some(address) = self.framing.address(frame) else {
            return false;
        };
        if !self.concerns(address) {
            return false;
        }
        match self.judge(now, address, frame.data()) {
            Ok(is_news) => is_news,
            Err(Reject::Twin) => {
                self.count(Reject::Twin);
                self.twin_heard = now;
                true
            }
            Err(reject) => {
                self.count(reject);
                false
            }
        }
    }

    /// Whether frames with this address matter to this node. A bus may filter out all others.
    pub fn concerns(&self, address: Address) -> bool {
        let sender = address.slot;
        match address.kind {
            Kind::Hello => {
                sender == self.node || self.is_listener(sender) || self.inbox.depends_on(sender)
            }
            Kind::Challenge => self.is_listener(sender),
            Kind::Answer => self.inbox.depends_on(sender),
            _ => self.inbox.needs(address) || self.outbox.sends(address),
        }
    }

    /// Every address that [`Self::concerns`] this node now, each once.
    pub fn interests(&self) -> impl Iterator<Item = Address> {
        let introduced = self.listeners.iter().chain(self.inbox.senders());
        let introduced: NodeSet = introduced.chain([self.node]).collect();
        let hellos = introduced
            .iter()
            .map(|node| Address::new(Kind::Hello, node));
        let challenges = self
            .listeners
            .iter()
            .map(|node| Address::new(Kind::Challenge, node));
        let answers = self
            .inbox
            .senders()
            .map(|node| Address::new(Kind::Answer, node));
        let needed = self.inbox.needed().map(|(address, _)| address);
        let sent = self
            .outbox
            .addresses()
            .filter(|&address| !self.inbox.needs(address));
        hellos
            .chain(challenges)
            .chain(answers)
            .chain(needed)
            .chain(sent)
    }

    /// Makes `wanted` the streams that are needed beside the configured ones, each with its
    /// sender's id. It costs one comparison if `wanted` is as it was.
    ///
    /// A sender that stays keeps its trust, and a stream that stays keeps its frames. A new sender
    /// is a stranger. One that is dropped is forgotten, with its boot number and its count of
    /// [`Heard::starts`], and is not counted as missing.
    pub fn follow_only(&mut self, wanted: &[(Address, u8)]) {
        if self.inbox.follow_only(wanted) {
            self.interest_changes = self.interest_changes.wrapping_add(1);
        }
    }

    /// A running count of changes to the streams needed. When it moves, a bus must renew its
    /// filters.
    pub fn interest_changes(&self) -> u32 {
        self.interest_changes
    }

    /// Whether this node depends on that one now.
    pub fn depends_on(&self, node: u8) -> bool {
        self.inbox.depends_on(node)
    }

    /// The senders that this node depends on now.
    pub fn senders(&self) -> NodeSet {
        self.inbox.senders().collect()
    }

    /// Stops trusting each sender whose state or answer has grown too old.
    pub fn expire(&mut self, clock: &mut Clock) {
        let expired = self.inbox.expire(clock);
        for _ in 0..expired {
            self.count(Reject::Missing);
        }
    }

    /// Stops trusting everyone, so that nothing already queued will be believed.
    pub fn distrust(&mut self) {
        self.inbox.distrust_all();
    }

    /// A sender's fresh state, once two good frames of it have come.
    pub fn heard<M: Message>(&self, slot: u8) -> Option<Heard<M>> {
        self.inbox.heard(Address::new(M::KIND, slot))
    }

    /// Sets one of this node's states.
    pub fn publish<M: Message>(&mut self, slot: u8, message: M) {
        let address = Address::new(M::KIND, slot);
        self.outbox.publish(address, message.pack());
    }

    /// Sets the edition that this node's map notices give, once each challenge interval. Wire
    /// format 1 has no such notices.
    pub fn announce(&mut self, edition: MapEdition) {
        self.outbox.announce(edition);
    }

    /// The site's identifiers, digest and format.
    pub fn framing(&self) -> Framing {
        self.framing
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
        let next_challenge = |clock: &mut Clock| {
            let peer = self.inbox.next_to_challenge(clock)?;
            let nonce = self.random.u32(..);
            peer.challenge(clock.now(), nonce);
            let node = peer.node();
            Some(Question { node, nonce })
        };
        self.outbox
            .transmit(clock, silent, next_challenge, &mut send);
    }

    /// Whether something else has lately sent under this node's name.
    pub fn has_twin(&self, clock: &mut Clock) -> bool {
        !clock.reached(self.twin_heard + self.timing.challenge * HELLOS_TO_FORGET_A_TWIN)
    }

    /// The senders that this node depends on and does not trust.
    pub fn untrusted(&self) -> NodeSet {
        self.inbox.untrusted().collect()
    }

    /// A bit for each of those senders. Only the ids of wire format 1 fit.
    pub fn missing(&self) -> u32 {
        let mut bits = 0;
        for node in self.inbox.untrusted() {
            bits |= 1u32.wrapping_shl(node.into());
        }
        bits
    }

    /// How many frames of one kind were rejected since the start.
    pub fn rejected(&self, kind: Reject) -> u32 {
        self.rejected[kind as usize]
    }

    /// The link's part of the node's health.
    pub fn health(&self) -> Health {
        let rejected = self.rejected.iter().copied().fold(0, u32::wrapping_add);
        Health {
            rejected: rejected as u8,
            last: self.last_reject,
            missing: self.inbox.untrusted().count().min(MOST_MISSING) as u8,
            ..Health::default()
        }
    }

    /// Returns whether a frame is news, or why it is not believed.
    fn judge(&mut self, now: Instant, address: Address, data: &[u8]) -> Result<bool, Reject> {
        let body = Body::parse(data).ok_or(Reject::Malformed)?;
        match address.kind {
            Kind::Hello => self.take_hello(address, body),
            Kind::Challenge => self.take_challenge(address, body),
            // A node never hears its own frames, so this is a replay of them.
            _ if self.outbox.sends(address) => {
                self.verify(address, self.outbox.boot(), body)?;
                Err(Reject::Twin)
            }
            _ => self.inbox.receive(now, address, body),
        }
    }

    fn take_hello(&mut self, address: Address, hello: Body) -> Result<bool, Reject> {
        self.verify(address, ANY_BOOT, hello)?;
        let sender = address.slot;
        let boot = hello.counter;
        if hello.payload != hello_payload(self.framing) {
            return Err(Reject::OtherSite);
        }
        if sender == self.node {
            return Err(Reject::Twin);
        }
        let listener_started = self.is_listener(sender) && self.greet(sender, boot);
        let sender_started = self.inbox.introduce(sender, boot);
        Ok(listener_started || sender_started)
    }

    /// Says hello early to a listener whose boot number is new. Returns whether it is.
    fn greet(&mut self, listener: u8, boot: u16) -> bool {
        let greeted = &mut self.greeted[usize::from(listener)];
        if *greeted == Some(boot) {
            return false;
        }
        *greeted = Some(boot);
        self.outbox.greet();
        true
    }

    fn take_challenge(&mut self, address: Address, challenge: Body) -> Result<bool, Reject> {
        self.verify(address, ANY_BOOT, challenge)?;
        if challenge.counter != u16::from(self.node) {
            return Ok(false);
        }
        Ok(self.outbox.answer(Question {
            node: address.slot,
            nonce: challenge.payload,
        }))
    }

    fn verify(&self, address: Address, boot: u16, body: Body) -> Result<(), Reject> {
        if self.framing.verifies(address, boot, body) {
            Ok(())
        } else {
            Err(Reject::Crc)
        }
    }

    fn count(&mut self, reject: Reject) {
        self.rejected[reject as usize] = self.rejected(reject).wrapping_add(1);
        self.last_reject = reject;
    }

    fn is_listener(&self, node: u8) -> bool {
        self.listeners.contains(node)
    }
}
