//! What can be said of a frame.

use railcan_protocol::units::Duration;
use railcan_protocol::wire::{Address, Body};
use railcan_protocol::words;

words! {
    /// What a frame is worth.
    Verdict {
        /// One of the site's, and sound.
        Ok = "ok",
        /// Its sender's hello has not come yet, so its CRC cannot be checked.
        Unverified = "unverified",
        /// Its CRC is wrong.
        Crc = "crc",
        /// It is from a node with another site file.
        OtherSite = "other-site",
        /// It is sound, but from an earlier start of its sender, or from a twin.
        OtherBoot = "other-boot",
        /// It is not 8 bytes long, or a field has an undefined value.
        Malformed = "malformed",
        /// The same frame again.
        Repeated = "repeated",
        /// Older than a frame that came before it.
        OutOfOrder = "out-of-order",
        /// Older than the time-out.
        Late = "late",
        /// The same frame on another interface, as a gateway sends it.
        Copy = "copy",
        /// Not one of the site's frames.
        Foreign = "foreign",
        /// A controller's report of an error.
        Error = "error",
    }
}

/// One of the site's frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ours {
    /// What its identifier names.
    pub address: Address,
    /// The position of its sender in the site's list.
    pub node: usize,
    /// Its bytes, if there are eight.
    pub body: Option<Body>,
    /// How much later it came than its counter leads one to expect.
    pub lag: Duration,
    /// Its counter shows that the sender has started again under a boot number that it had before.
    pub restarted: bool,
}

/// What the listener makes of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hearing {
    /// What the frame is worth.
    pub verdict: Verdict,
    /// What more is known of it, if it has one of the site's addresses. A map notice has none.
    pub ours: Option<Ours>,
}
