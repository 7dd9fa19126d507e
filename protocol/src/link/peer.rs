//! The receiving side: trust in a sender, and the age of each of its frames.

use super::Timing;
use crate::message::{Message, Reject};
use crate::units::{Duration, Instant, Ratio};
use crate::wire::{Address, Body};

/// The most that two nodes' clocks may differ in rate.
pub const DRIFT: Ratio = Ratio::ppm(2_000);
const TICK: Duration = Duration::millis(1);

/// A sender's last two good states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Heard<M> {
    /// The newest. Restrictive news acts on this alone.
    pub latest: M,
    /// The one before.
    pub previous: M,
    /// A running count of the sender's starts.
    pub starts: u16,
}

impl<M: Copy + PartialEq> Heard<M> {
    /// Whether both states permit something.
    pub fn both(&self, permits: impl Fn(M) -> bool) -> bool {
        permits(self.latest) && permits(self.previous)
    }

    /// Whether the newest state has been confirmed by a second frame.
    pub fn settled(&self) -> bool {
        self.latest == self.previous
    }
}

/// The sender's counter read `counter` no earlier than `at` on the receiver's clock.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    at: Instant,
    counter: u16,
    trusted_until: Instant,
}

impl Anchor {
    /// The earliest time at which a frame with this counter can have been sent.
    fn earliest(&self, counter: u16) -> Instant {
        let since = TICK * i64::from(counter.wrapping_sub(self.counter) as i16);
        self.at + since - since.abs() * DRIFT - TICK
    }

    /// Whether the clock behind this anchor can have run on to a `later` one, however often it has wrapped.
    fn leads_to(&self, later: &Self, timing: &Timing) -> bool {
        let since = later.at - self.at;
        let off = later
            .counter
            .wrapping_sub(self.counter)
            .wrapping_sub(since.as_millis() as u16) as i16;
        (TICK * i64::from(off)).abs() <= timing.timeout + since * DRIFT
    }
}

/// A node that this one depends on.
#[derive(Clone, Debug)]
pub(super) struct Peer {
    pub node: u8,
    pub boot: Option<u16>,
    pub ask_at: Instant,
    asked: Instant,
    nonce: Option<u32>,
    anchor: Option<Anchor>,
    /// The last answer and its boot number, kept when trust ends.
    last: Option<(Option<u16>, Anchor)>,
    starts: u16,
    retry: Duration,
}

impl Peer {
    pub fn new(node: u8) -> Self {
        let never = Instant::LONG_AGO;
        Self {
            node,
            boot: None,
            ask_at: never,
            asked: never,
            nonce: None,
            anchor: None,
            last: None,
            starts: 0,
            retry: Duration::ZERO,
        }
    }

    pub fn trusted(&self) -> bool {
        self.anchor.is_some()
    }

    pub fn expiry(&self) -> Instant {
        self.anchor
            .map_or(Instant::NEVER, |anchor| anchor.trusted_until)
    }

    pub fn void(&mut self) {
        self.anchor = None;
        self.nonce = None;
        self.ask_at = self.asked + self.retry;
    }

    /// Notes that the challenge `nonce` is being sent.
    pub fn ask(&mut self, now: Instant, nonce: u32, timing: &Timing) -> u32 {
        (self.asked, self.nonce, self.retry) = (now, Some(nonce), timing.timeout);
        self.ask_at = now + self.retry;
        nonce
    }

    /// Takes an answer. Returns whether that began trust.
    pub fn answered(&mut self, now: Instant, body: Body, timing: &Timing) -> bool {
        // All of a sender's listeners see all of its answers, so another's answer is no fault.
        if self.nonce != Some(body.payload) || now - self.asked >= timing.timeout {
            return false;
        }
        // A challenge held up on its way proves less than the last anchor did.
        let known = self
            .anchor
            .map(|anchor| anchor.earliest(body.counter))
            .filter(|&at| at <= now);
        let at = known.map_or(self.asked, |at| at.max(self.asked));
        self.nonce = None;
        self.ask_at = self.asked + timing.challenge;
        let anchor = Anchor {
            at,
            counter: body.counter,
            trusted_until: self.asked + timing.trust(),
        };
        // A start may draw the same boot number again. Its counter is drawn too, and so jumps.
        let last = self.last.replace((self.boot, anchor));
        if !last.is_some_and(|(boot, last)| boot == self.boot && last.leads_to(&anchor, timing)) {
            self.starts = self.starts.wrapping_add(1);
        }
        self.anchor.replace(anchor).is_none()
    }
}

/// One stream that this node depends on.
#[derive(Clone, Debug)]
pub(super) struct Slot {
    pub address: Address,
    pub peer: usize,
    pub expiry: Instant,
    latest: Option<Body>,
    previous: Option<u32>,
}

impl Slot {
    pub fn new(address: Address, peer: usize) -> Self {
        Self {
            address,
            peer,
            expiry: Instant::NEVER,
            latest: None,
            previous: None,
        }
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.address, self.peer);
    }

    /// Takes a frame whose CRC is right. Returns whether the last two states differ from before.
    pub fn accept(
        &mut self,
        now: Instant,
        body: Body,
        peer: &Peer,
        timing: &Timing,
    ) -> Result<bool, Reject> {
        // A frame that comes after the time-out, but before the step that notices it, must not hide it.
        let live = now < self.expiry.min(peer.expiry());
        let sent = peer
            .anchor
            .filter(|_| live)
            .ok_or(Reject::Untrusted)?
            .earliest(body.counter);
        match self
            .latest
            .map(|latest| body.counter.wrapping_sub(latest.counter) as i16)
        {
            Some(0) => return Err(Reject::Repeated),
            _ if now - sent >= timing.timeout => return Err(Reject::Late),
            _ if sent > now => return Err(Reject::Early),
            Some(..0) => return Err(Reject::OutOfOrder),
            _ if !self.address.kind.admits(body.payload) => return Err(Reject::Malformed),
            _ => {}
        }
        let before = self.latest.replace(body).map(|latest| latest.payload);
        let news = before != Some(body.payload) || self.previous != before;
        self.previous = before;
        self.expiry = sent + timing.timeout;
        Ok(news)
    }

    pub fn heard<M: Message>(&self, &Peer { starts, .. }: &Peer) -> Option<Heard<M>> {
        Some(Heard {
            latest: M::unpack(self.latest?.payload)?,
            previous: M::unpack(self.previous?)?,
            starts,
        })
    }
}
