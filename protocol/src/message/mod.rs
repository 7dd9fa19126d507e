//! Every message. Each is a whole state in 32 bits; events travel as running counts.
//!
//! Bits that no field names are sent as zero and ignored when read, which leaves room to add
//! fields.

mod block;
mod extended;
mod states;

pub use block::{BlockSignals, LineLock};
pub use extended::{CrossingPromise, PositionRequest, PositionStatus, TrackStatus};
pub use states::{Alarm, Mode, Odometry, Policy, Reason, RoadState, TrackState};

use crate::field::{Field, Signal, mask, messages};
use crate::units::{Distance, Speed};
use crate::words;

words! {
    /// The kinds of message, most urgent first. A kind's position here fixes its identifiers.
    Kind {
        /// One track sensor.
        Detector = "detector",
        /// The crossing's signals, road and gate.
        Crossing = "crossing",
        /// A train's wheel.
        Odometer = "odometer",
        /// The last tag under a train's head.
        HeadTag = "head_tag",
        /// The last tag under a train's tail.
        TailTag = "tail_tag",
        /// A train's doors.
        Doors = "doors",
        /// A train's brake, lamps and limits.
        Brake = "brake",
        /// The sensor for waiting cars.
        Cars = "cars",
        /// A sender's proof that it is live.
        Answer = "answer",
        /// A receiver's demand for that proof.
        Challenge = "challenge",
        /// Who a node is.
        Hello = "hello",
        /// What the driver may do next.
        Cab = "cab",
        /// What the crossing makes of one track.
        Track = "track",
        /// Where a train believes it is.
        Position = "position",
        /// A node's running counts of trouble.
        Health = "health",
    }
}

/// A message's codec.
pub trait Message: Copy + PartialEq {
    /// Its kind.
    const KIND: Kind;
    /// Its payload. Quantities too large for their field saturate, and counts wrap.
    fn pack(&self) -> u32;
    /// The message in `payload`, unless a field has an undefined value.
    fn unpack(payload: u32) -> Option<Self>;
}

/// The width of [`Detector::up`] and [`Detector::down`].
pub const AXLE_BITS: u32 = 12;
/// The value of a tag message's `tag` for a number that is not in the site file.
pub const UNKNOWN_TAG: u16 = 0xFFF;

messages! {
    /// One axle counter, point sensor or track circuit.
    Detector {
        /// Running count of axles (point sensor: trains) that passed in the up direction.
        up: u16 = 0..12,
        /// Running count of those that passed in the down direction.
        down: u16 = 12..24,
        /// Something is on the sensor now.
        active: bool = 24..25,
        /// Running count of head pulses that led to no count.
        strays: u8 = 25..28,
        /// Running count of missed edges and impossible steps.
        faults: u8 = 28..32,
    }

    /// The crossing's outputs, and what it knows of the gate.
    Crossing {
        /// A bit for each signal that shows go: twice the track's number, plus one for down trains.
        go: u16 = 0..16,
        /// The step that the road sequence is at.
        road: RoadState = 16..19,
        /// The down limit switch (with no gate: the lights' proving input) is closed.
        down: bool = 19..20,
        /// The up limit switch is closed.
        up: bool = 20..21,
        /// The policy in force.
        policy: Policy = 21..24,
        /// The most serious alarm.
        alarm: Alarm = 24..28,
    }

    /// A train's wheel.
    Odometer {
        /// Running count of pulses, up when moving forward.
        pulses: u16 = 0..16,
        /// Measured speed, without error bound.
        speed: Speed = 16..28,
        /// Whether the train moves, and whether the pulses can be believed.
        state: Odometry = 28..31,
    }

    /// The last tag read at the head.
    HeadTag {
        /// The odometer's pulses when it was read.
        pulses: u16 = 0..16,
        /// Its beacon's number, in order of track and place; 4095 if the site file lacks it.
        tag: u16 = 16..28,
        /// Running count of tags read.
        reads: u8 = 28..32,
    }

    /// The last tag read at the tail.
    TailTag {
        /// The odometer's pulses when it was read.
        pulses: u16 = 0..16,
        /// Its beacon's number, in order of track and place; 4095 if the site file lacks it.
        tag: u16 = 16..28,
        /// Running count of tags read.
        reads: u8 = 28..32,
    }

    /// A train's doors.
    Doors {
        /// The doors permit traction.
        traction: bool = 0..1,
        /// The door-closed switch is closed.
        closed: bool = 1..2,
        /// The doors are told to open.
        open: bool = 2..3,
        /// The bell rings.
        bell: bool = 3..4,
        /// Closing assistance is on.
        assist: bool = 4..5,
        /// The close button is held.
        button: bool = 5..6,
        /// The doorway is obstructed.
        obstructed: bool = 6..7,
    }

    /// A train's brake, lamps and limits.
    Brake {
        /// Why the brake is on.
        reason: Reason = 0..4,
        /// The overspeed lamp.
        alarm: bool = 4..5,
        /// The ground fault lamp.
        ground_fault: bool = 5..6,
        /// What the train is supervised to.
        mode: Mode = 6..8,
        /// The limit where the train is.
        limit: Speed = 8..20,
        /// The speed to be down to at the target; the limit if there is no target.
        target: Speed = 20..32,
    }

    /// The sensor for waiting cars.
    Cars {
        /// A car waits at the crossing.
        waiting: bool = 0..1,
    }

    /// The reply to a challenge.
    Answer {
        /// The challenge's number.
        nonce: u32 = 0..32,
    }

    /// A demand that one sender prove itself live. The counter field holds that sender's id.
    Challenge {
        /// A random number.
        nonce: u32 = 0..32,
    }

    /// Who a node is. The counter field holds its boot number.
    Hello {
        /// The digest of its site file.
        digest: u32 = 0..24,
        /// The version of the wire format.
        version: u8 = 24..32,
    }

    /// What the driver may do next.
    Cab {
        /// The speed to stay under now.
        permitted: Speed = 0..12,
        /// The distance to the target; 0 if there is none.
        distance: Distance = 12..32,
    }

    /// What the crossing makes of one track.
    Track {
        /// What is on it, or why it is in doubt.
        state: TrackState = 0..5,
        /// It keeps the road closed.
        holds_gate: bool = 5..6,
        /// The place (0 to 3) of the sensor that a doubt concerns.
        sensor: u8 = 6..8,
        /// Axles (point sensors: trains) counted in and not out.
        axles: u16 = 8..20,
        /// Running count of resets carried out.
        resets: u8 = 20..24,
        /// Running count of resets refused.
        refusals: u8 = 24..28,
    }

    /// Where a train believes its head is.
    Position {
        /// The place along the track.
        at: Distance = 0..24,
        /// The track's number, from 0.
        track: u8 = 24..27,
        /// The train faces down the track.
        down: bool = 27..28,
        /// The other fields mean something.
        known: bool = 28..29,
    }

    /// A node's running counts of trouble.
    Health {
        /// Control steps that came later than the site allows.
        overruns: u8 = 0..6,
        /// Steps so late that the heartbeat relay dropped.
        stalls: u8 = 6..10,
        /// Frames that the transmit queue refused.
        dropped: u8 = 10..16,
        /// Frames rejected.
        rejected: u8 = 16..24,
        /// The kind of the last rejected frame.
        last: Reject = 24..28,
        /// Peers that it does not trust now; not a running count.
        missing: u8 = 28..32,
    }
}

words! {
    /// Why a receiver did not believe a frame.
    Reject {
        /// The frame is not 8 bytes long, or a field has an undefined value.
        Malformed = "malformed",
        /// The CRC is wrong: corruption, another sender, or another boot of this one.
        Crc = "crc",
        /// A hello from a node with another site file or wire version.
        OtherSite = "other-site",
        /// The sender has not answered a challenge yet.
        Untrusted = "untrusted",
        /// The same frame again.
        Repeated = "repeated",
        /// Older than a frame already accepted.
        OutOfOrder = "out-of-order",
        /// Older than the time-out.
        Late = "late",
        /// Its counter is ahead of the sender's clock.
        Early = "early",
        /// Something else sends under this node's own name.
        Twin = "twin",
        /// A frame that never came: the time-out passed.
        Missing = "missing",
    }
}

impl Crossing {
    /// The bit of [`Crossing::go`] for a track's signal.
    pub fn signal(track: u8, down: bool) -> u16 {
        1u16.wrapping_shl(u32::from(track) * 2 + u32::from(down))
    }
}
