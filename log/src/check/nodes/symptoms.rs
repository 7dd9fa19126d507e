//! The cause that a spoilt frame or a health report points to.

use railcan_protocol::message::{Health, Kind, Reject};
use railcan_protocol::units::Duration;
use railcan_protocol::wire::Body;

use crate::check::item::Cause;
use crate::listen::{Ours, Verdict};

/// Corruption changes no more bits of a payload than this.
const MOST_CORRUPTED_BITS: u32 = 6;

/// The faults after which a frame is missing from its place.
pub(super) const SEEM_LOST: [Cause; 3] = [Cause::Corrupted, Cause::Reordered, Cause::Delayed];

/// A frame that is not sound, with what was known before it.
pub(super) struct SpoiltFrame {
    pub verdict: Verdict,
    pub ours: Ours,
    /// The last sound frame under the same identifier.
    pub last_sound: Option<Body>,
    /// How long ago its sender was last heard.
    pub sender_quiet_for: Option<Duration>,
    /// A sound hello has come from its sender.
    pub sender_has_greeted: bool,
}

impl SpoiltFrame {
    pub fn cause(&self, timeout: Duration) -> Option<Cause> {
        let lag = self.ours.lag;
        // A queue that flushes holds frames that were never seen. These are from before the last
        // that was.
        let older_than_last_heard = self
            .sender_quiet_for
            .is_some_and(|quiet| lag - timeout > quiet);
        match self.verdict {
            Verdict::Repeated if lag < timeout => Some(Cause::Repeated),
            Verdict::OutOfOrder if lag < timeout * 2 => Some(Cause::Reordered),
            Verdict::Repeated | Verdict::OutOfOrder => Some(Cause::Replayed),
            Verdict::Late if older_than_last_heard => Some(Cause::Replayed),
            Verdict::Late => Some(Cause::Delayed),
            Verdict::OtherBoot => Some(Cause::Twin),
            Verdict::OtherSite => Some(Cause::OtherSite),
            Verdict::Crc => self.cause_of_wrong_crc(),
            Verdict::Malformed => Some(Cause::Forged),
            Verdict::Ok
            | Verdict::Unverified
            | Verdict::Copy
            | Verdict::Foreign
            | Verdict::Error => None,
        }
    }

    /// Corruption changes a few bits of what the sender says, while a forger says something else.
    fn cause_of_wrong_crc(&self) -> Option<Cause> {
        if let Some(body) = self.ours.body
            && let Some(last) = self.last_sound
        {
            if (body.payload ^ last.payload).count_ones() <= MOST_CORRUPTED_BITS {
                return Some(Cause::Corrupted);
            }
            // Payloads that change from frame to frame anyway do not tell.
            let kind = self.ours.address.kind;
            if !matches!(kind, Kind::Answer | Kind::Challenge | Kind::Odometer) {
                return Some(Cause::Forged);
            }
        }
        // If the sender is known, its other frames will tell.
        if self.sender_has_greeted {
            None
        } else {
            Some(Cause::Corrupted)
        }
    }
}

/// The cause that one frame of this cause may seem to have, by chance.
pub(super) fn lookalike(cause: Cause) -> Option<Cause> {
    match cause {
        Cause::Forged => Some(Cause::Corrupted),
        Cause::Corrupted => Some(Cause::Forged),
        _ => None,
    }
}

/// The gravest trouble that a node has counted between two reports. `after_flood` says that it had
/// a good reason to drop frames.
pub(super) fn reported_trouble(before: Health, health: Health, after_flood: bool) -> Option<Cause> {
    if health.rejected != before.rejected && health.last == Reject::Twin {
        Some(Cause::Twin)
    } else if health.stalls != before.stalls {
        Some(Cause::Hang)
    } else if health.dropped != before.dropped && !after_flood {
        Some(Cause::CannotSend)
    } else if health.overruns != before.overruns {
        Some(Cause::Overrun)
    } else {
        None
    }
}
