//! The faults that can be injected.

use railcan_protocol::units::Duration;
use railcan_safety::Fault;

/// One fault at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Injection {
    /// Its kind.
    pub fault: Fault,
    /// Where it is; see [`Subject`].
    pub target: usize,
    /// The share of frames hit, or by which a clock or wheel is off.
    pub amount: f64,
    /// How long it lasts; for good if `None`.
    pub lasts: Option<Duration>,
}

impl Injection {
    /// A fault of its usual strength.
    pub fn new(fault: Fault, target: usize, lasts: Option<Duration>) -> Self {
        Self {
            fault,
            target,
            amount: if fault == Fault::Drift { 0.001 } else { 0.5 },
            lasts,
        }
    }
}
