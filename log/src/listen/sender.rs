//! What a listener knows of one node.

use railcan_protocol::link::DRIFT;
use railcan_protocol::message::Kind;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::{Address, Body, Framing};

use super::verdict::Verdict;

/// A counter of milliseconds in 16 bits comes round in this time.
const COUNTER_WRAP: Duration = Duration::millis(1 << u16::BITS);
/// Hellos and challenges are sealed with this boot number, so that anyone can verify them.
const OPEN_BOOT: u16 = 0;
const CHALLENGES_KEPT: usize = 4;

/// A hello under this node's name, from a node with another site file.
#[derive(Clone, Copy)]
pub(super) struct Stranger {
    pub digest: u32,
    pub boot: u16,
}

/// A time at which the node's counter is known to have had a value.
#[derive(Clone, Copy)]
pub(super) struct CounterReading {
    pub at: Instant,
    pub counter: u16,
}

/// A challenge that another node has put to this one.
#[derive(Clone, Copy, Default)]
struct OverheardChallenge {
    nonce: u32,
    at: Instant,
}

/// How the boot number of a hello stands to those that came before it.
#[derive(Clone, Copy)]
pub(super) struct BootMatch {
    pub is_current: bool,
    pub is_previous: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Sender {
    /// The boot number of its last hello.
    boot: Option<u16>,
    previous_boot: Option<u16>,
    /// Nothing has verified since a hole in the log, which may have held a new hello.
    pub boot_in_doubt: bool,
    pub stranger: Option<Stranger>,
    /// When its last sound frame came.
    pub last_heard: Instant,
    /// It is a train's node, whose hello has just ended a long silence, as at each start.
    pub just_woke: bool,
    /// Its last frame that came on time.
    pub on_time: Option<CounterReading>,
    /// The newest comes first.
    challenges: [OverheardChallenge; CHALLENGES_KEPT],
}

impl Sender {
    /// Tests a frame's CRC. If that fails, gives the likeliest reason.
    pub fn verify(&self, wire: Framing, address: Address, body: Body) -> Result<(), Verdict> {
        let verifies_under =
            |boot: Option<u16>| boot.is_some_and(|boot| wire.verifies(address, boot, body));
        let boot = match address.kind {
            Kind::Hello | Kind::Challenge => Some(OPEN_BOOT),
            _ => self.boot,
        };
        if verifies_under(boot) {
            return Ok(());
        }
        let is_strangers = self.stranger.is_some_and(|Stranger { digest, boot }| {
            Framing { digest, ..wire }.verifies(address, boot, body)
        });
        Err(if is_strangers {
            Verdict::OtherSite
        } else if verifies_under(self.previous_boot) {
            Verdict::OtherBoot
        } else if address.kind == Kind::Hello {
            Verdict::Crc
        } else if self.boot.is_none() && self.stranger.is_some() {
            Verdict::OtherSite
        } else if self.boot.is_none() || self.boot_in_doubt {
            Verdict::Unverified
        } else {
            Verdict::Crc
        })
    }

    pub fn match_boot(&self, boot: u16) -> BootMatch {
        BootMatch {
            is_current: self.boot == Some(boot),
            is_previous: self.previous_boot == Some(boot),
        }
    }

    pub fn adopt_boot(&mut self, boot: u16) {
        self.previous_boot = self.boot;
        self.boot = Some(boot);
    }

    pub fn note_challenge(&mut self, nonce: u32, at: Instant) {
        self.challenges.rotate_right(1);
        self.challenges[0] = OverheardChallenge { nonce, at };
    }

    /// Whether it was challenged with this nonce within the last `timeout`.
    pub fn was_just_asked(&self, nonce: u32, now: Instant, timeout: Duration) -> bool {
        self.challenges.iter().any(|challenge| {
            challenge.nonce == nonce && (Duration::ZERO..timeout).contains(&(now - challenge.at))
        })
    }

    /// How much later than expected a frame with this counter comes, beyond what the clocks may
    /// have drifted. With nothing to go by, it is on time.
    pub fn lag(&self, counter: u16, now: Instant, timeout: Duration) -> Duration {
        let Some(known) = self.on_time else {
            return Duration::ZERO;
        };
        let elapsed = now - known.at;
        let drift = elapsed * DRIFT;
        let expected = known.counter.wrapping_add(elapsed.as_millis() as u16);
        let mut lag = Duration::millis((expected.wrapping_sub(counter) as i16).into());
        // A counter that seems far ahead is as likely to be far behind, by a wrap.
        if lag < -timeout - drift {
            lag += COUNTER_WRAP;
        }
        (lag - drift).max(Duration::ZERO)
    }
}
