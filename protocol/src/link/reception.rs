//! Believing the frames of one stream. This guards against the threats of repetition, deletion,
//! resequencing and delay.

use super::anchor::ticks_between;
use super::config::Timing;
use super::peer::Peer;
use crate::message::{Kind, Message, Reject};
use crate::units::Instant;
use crate::wire::Body;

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

/// A frame that passed every check.
#[derive(Clone, Copy, Debug)]
pub(super) struct GoodFrame {
    body: Body,
    /// When it will be too old to believe.
    expiry: Instant,
}

/// What has come of one stream. Only `Twice` is heard, since permissive news needs two frames.
///
/// ```text
///  Silent --a good frame--> Once --a good frame--> Twice
///     ^                      |                       |
///     '------- its sender is no longer trusted ------'
/// ```
///
/// A sender is no longer trusted once the newest frame of any of its streams has expired.
#[derive(Clone, Copy, Debug)]
pub(super) enum Reception {
    Silent,
    Once { latest: GoodFrame },
    Twice { latest: GoodFrame, previous: u32 },
}

impl Reception {
    /// When the newest frame will be too old to believe.
    pub fn expiry(&self) -> Instant {
        self.latest().map_or(Instant::NEVER, |frame| frame.expiry)
    }

    /// Takes a frame whose CRC is right. Returns whether the last two states differ from before.
    pub fn accept(
        &mut self,
        now: Instant,
        kind: Kind,
        body: Body,
        sender: &Peer,
        timing: &Timing,
    ) -> Result<bool, Reject> {
        let frame = self.check(now, body, sender, timing)?;
        if !kind.admits(body.payload) {
            return Err(Reject::Malformed);
        }
        let is_news = match *self {
            Self::Silent | Self::Once { .. } => true,
            Self::Twice { latest, previous } => {
                latest.body.payload != body.payload || previous != body.payload
            }
        };
        *self = match *self {
            Self::Silent => Self::Once { latest: frame },
            Self::Once { latest } | Self::Twice { latest, .. } => Self::Twice {
                latest: frame,
                previous: latest.body.payload,
            },
        };
        Ok(is_news)
    }

    pub fn heard<M: Message>(&self, sender: &Peer) -> Option<Heard<M>> {
        let Self::Twice { latest, previous } = *self else {
            return None;
        };
        Some(Heard {
            latest: M::unpack(latest.body.payload)?,
            previous: M::unpack(previous)?,
            starts: sender.starts(),
        })
    }

    fn latest(&self) -> Option<GoodFrame> {
        match *self {
            Self::Silent => None,
            Self::Once { latest } | Self::Twice { latest, .. } => Some(latest),
        }
    }

    /// Checks a frame's sender, age and order.
    fn check(
        &self,
        now: Instant,
        body: Body,
        sender: &Peer,
        timing: &Timing,
    ) -> Result<GoodFrame, Reject> {
        let anchor = sender.anchor().ok_or(Reject::Untrusted)?;
        // A frame that comes after the time-out, but before the step that notices it, must not
        // hide the time-out.
        if now >= self.expiry().min(sender.expiry()) {
            return Err(Reject::Untrusted);
        }
        let sent = anchor.earliest(body.counter);
        let advance = self
            .latest()
            .map(|latest| ticks_between(latest.body.counter, body.counter));
        if advance == Some(0) {
            return Err(Reject::Repeated);
        }
        if now - sent >= timing.timeout {
            return Err(Reject::Late);
        }
        if sent > now {
            return Err(Reject::Early);
        }
        if advance.is_some_and(|ticks| ticks < 0) {
            return Err(Reject::OutOfOrder);
        }
        let expiry = sent + timing.timeout;
        Ok(GoodFrame { body, expiry })
    }
}
