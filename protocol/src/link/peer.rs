//! Trust in one sender. This guards against the threats of masquerade and of a replayed log.

use super::anchor::Anchor;
use super::config::Timing;
use crate::units::Instant;
use crate::wire::Body;

/// How far a sender is believed.
///
/// | State | Hello with a new boot number | Good answer | Time-out, stall or twin |
/// |---|---|---|---|
/// | `Stranger` | `Introduced` | cannot be verified | stays |
/// | `Introduced` | `Introduced`, with that number | `Trusted` | stays |
/// | `Trusted` | `Introduced`, with that number | `Trusted`, for longer | `Introduced` |
#[derive(Clone, Copy, Debug)]
enum Trust {
    /// No hello has come, so its frames cannot be told from corrupt ones.
    Stranger,
    /// Its frames can be verified, but they may be a recording.
    Introduced { boot: u16 },
    /// It has answered a challenge, so it is live and its frames' ages can be told.
    Trusted {
        boot: u16,
        anchor: Anchor,
        until: Instant,
    },
}

/// What became of the last challenge to a sender.
///
/// | State | Next is due | One is sent | Its answer comes in time | Trust ends |
/// |---|---|---|---|---|
/// | `NeverSent` | at once | `Open` | | stays |
/// | `Open` | after `timeout` | `Open` | `Answered` | `Void` |
/// | `Answered` | after `challenge` | `Open` | ignored | `Void` |
/// | `Void` | after `timeout` | `Open` | ignored | stays |
#[derive(Clone, Copy, Debug)]
enum LastChallenge {
    NeverSent,
    Open { sent: Instant, nonce: u32 },
    Answered { sent: Instant },
    Void { sent: Instant },
}

/// What an answer showed of its sender's run.
#[derive(Clone, Copy, Debug)]
struct SignOfLife {
    boot: u16,
    anchor: Anchor,
}

/// A node that this one depends on.
#[derive(Clone, Debug)]
pub(super) struct Peer {
    node: u8,
    trust: Trust,
    challenge: LastChallenge,
    /// It is kept when trust ends, to tell a sender that restarted from one that was cut off.
    last_answer: Option<SignOfLife>,
    starts: u16,
}

impl Peer {
    pub fn new(node: u8) -> Self {
        Self {
            node,
            trust: Trust::Stranger,
            challenge: LastChallenge::NeverSent,
            last_answer: None,
            starts: 0,
        }
    }

    pub fn node(&self) -> u8 {
        self.node
    }

    /// A running count of the starts that its answers have shown.
    pub fn starts(&self) -> u16 {
        self.starts
    }

    /// The boot number with which its frames are sealed.
    pub fn boot(&self) -> Option<u16> {
        match self.trust {
            Trust::Stranger => None,
            Trust::Introduced { boot } | Trust::Trusted { boot, .. } => Some(boot),
        }
    }

    /// What ties its counter to this node's clock, while it is trusted.
    pub fn anchor(&self) -> Option<Anchor> {
        match self.trust {
            Trust::Stranger | Trust::Introduced { .. } => None,
            Trust::Trusted { anchor, .. } => Some(anchor),
        }
    }

    pub fn is_trusted(&self) -> bool {
        self.anchor().is_some()
    }

    /// When trust runs out unless another answer comes.
    pub fn expiry(&self) -> Instant {
        match self.trust {
            Trust::Stranger | Trust::Introduced { .. } => Instant::NEVER,
            Trust::Trusted { until, .. } => until,
        }
    }

    pub fn challenge_due(&self, timing: &Timing) -> Instant {
        match self.challenge {
            LastChallenge::NeverSent => Instant::LONG_AGO,
            LastChallenge::Open { sent, .. } | LastChallenge::Void { sent } => {
                sent + timing.timeout
            }
            LastChallenge::Answered { sent } => sent + timing.challenge,
        }
    }

    /// It has said hello with a new boot number.
    pub fn introduce(&mut self, boot: u16) {
        self.distrust();
        self.trust = Trust::Introduced { boot };
    }

    /// Ends trust. An answer that is already on its way must not begin it again.
    pub fn distrust(&mut self) {
        if let Trust::Trusted { boot, .. } = self.trust {
            self.trust = Trust::Introduced { boot };
        }
        if let LastChallenge::Open { sent, .. } | LastChallenge::Answered { sent } = self.challenge
        {
            self.challenge = LastChallenge::Void { sent };
        }
    }

    /// Notes that the challenge `nonce` is being sent.
    pub fn challenge(&mut self, now: Instant, nonce: u32) {
        self.challenge = LastChallenge::Open { sent: now, nonce };
    }

    /// Takes an answer whose CRC is right. Returns whether that began trust.
    pub fn take_answer(&mut self, now: Instant, answer: Body, timing: &Timing) -> bool {
        let LastChallenge::Open { sent, nonce } = self.challenge else {
            return false;
        };
        let Some(boot) = self.boot() else {
            return false;
        };
        // All of a sender's listeners see all of its answers, so another's answer is no fault.
        if answer.payload != nonce || now - sent >= timing.timeout {
            return false;
        }
        let was_trusted = self.is_trusted();
        let anchor = self.anchor_for(answer.counter, sent, now);
        self.count_start(SignOfLife { boot, anchor }, timing);
        self.challenge = LastChallenge::Answered { sent };
        self.trust = Trust::Trusted {
            boot,
            anchor,
            until: sent + timing.trust(),
        };
        !was_trusted
    }

    /// An answer was made after its challenge was `sent`. If that was held up on its way, the last
    /// anchor proves more, and the better of the two bounds is kept.
    fn anchor_for(&self, counter: u16, sent: Instant, now: Instant) -> Anchor {
        let at = match self.anchor().map(|anchor| anchor.earliest(counter)) {
            Some(known) if known <= now => known.max(sent),
            Some(_) | None => sent,
        };
        Anchor { at, counter }
    }

    /// A start may draw the same boot number again. Its counter is drawn too, and so jumps.
    fn count_start(&mut self, answer: SignOfLife, timing: &Timing) {
        let same_run = self.last_answer.is_some_and(|last| {
            last.boot == answer.boot && last.anchor.leads_to(&answer.anchor, timing)
        });
        if !same_run {
            self.starts = self.starts.wrapping_add(1);
        }
        self.last_answer = Some(answer);
    }
}
