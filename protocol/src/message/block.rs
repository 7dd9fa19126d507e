//! A block controller's signals. They travel as a [`Kind::Crossing`] message from that node.
//!
//! The go bits and `go_lasts` lie where a crossing has them, so a train reads both kinds of
//! controller as a [`CrossingPromise`]. Only the site file tells which kind a node is.

use super::{CrossingPromise, Kind, Message};
use crate::field::{Field, Form, Signal, mask};
use crate::units::Duration;
use crate::words;

words! {
    /// The direction lock of a single line. Its values must stay as few as a road's states.
    LineLock {
        /// The direction is not known, and every signal is at halt.
        Unknown = "unknown",
        /// The line is clear, and neither direction has it.
        Free = "free",
        /// Up trains have the line.
        Up = "up",
        /// Down trains have the line.
        Down = "down",
        /// Every signal is at halt, and a train may still be too close to stop.
        Releasing = "releasing",
        /// The track is not a single line, so it has no lock.
        NotFitted = "not-fitted",
    }
}

const GO: Signal = Signal {
    name: "go",
    start: 0,
    bits: 8,
    form: Form::Count,
    meaning: "A bit for each signal that shows go.",
};
const CLEAR: Signal = Signal {
    name: "clear",
    start: 8,
    bits: 8,
    form: Form::Count,
    meaning: "A bit for each signal that also shows that the next one shows go.",
};
const LOCK: Signal = Signal {
    name: "lock",
    start: 16,
    bits: 3,
    form: LineLock::FORM,
    meaning: "The direction lock of the single line.",
};
const GO_LASTS: Signal = Signal {
    name: "go_lasts",
    start: 29,
    bits: 3,
    form: Form::Count,
    meaning: "For how many seconds a go outlasts a gap in the link.",
};

/// A block controller's signals, and its direction lock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BlockSignals {
    /// A bit for each signal that shows go, by its position in the node's list.
    pub go: u8,
    /// A bit for each signal that also shows that the next one shows go. A signal with two aspects
    /// never does.
    pub clear: u8,
    /// The direction lock.
    pub lock: LineLock,
    /// How long a train that no longer hears the node may go on using its go, in whole seconds up
    /// to [`CrossingPromise::LONGEST_GO`].
    pub go_lasts: Duration,
}

impl BlockSignals {
    /// Its fields, in place of those of [`Kind::Crossing`].
    pub const SIGNALS: &'static [Signal] = &[GO, CLEAR, LOCK, GO_LASTS];
}

impl Message for BlockSignals {
    const KIND: Kind = Kind::Crossing;

    fn pack(&self) -> u32 {
        let go_lasts = self
            .go_lasts
            .clamp(Duration::ZERO, CrossingPromise::LONGEST_GO);
        u32::from(self.go) << GO.start
            | u32::from(self.clear) << CLEAR.start
            | self.lock.to_raw(LOCK.bits) << LOCK.start
            | (go_lasts.as_secs() as u32) << GO_LASTS.start
    }

    fn unpack(payload: u32) -> Option<Self> {
        let raw = |field: Signal| payload >> field.start & mask(field.bits);
        Some(Self {
            go: raw(GO) as u8,
            clear: raw(CLEAR) as u8,
            lock: LineLock::from_raw(raw(LOCK), LOCK.bits)?,
            go_lasts: Duration::secs(raw(GO_LASTS).into()),
        })
    }
}
