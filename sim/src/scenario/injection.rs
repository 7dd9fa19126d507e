//! A fault to inject.

use railcan_protocol::units::Duration;
use railcan_safety::Fault;
use railcan_site::Site;

/// The share by which a drifting clock is off, unless a scenario says otherwise.
const USUAL_DRIFT: f64 = 0.001;
/// The share of frames hit, or by which a wheel is off, unless a scenario says otherwise.
const USUAL_SHARE: f64 = 0.5;

/// One fault at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Injection {
    /// Its kind.
    pub fault: Fault,
    /// Where it is, counted as the kind's [`Subject`](railcan_safety::Subject) says.
    pub target: usize,
    /// The share of frames hit, or by which a clock or wheel is off.
    pub amount: f64,
    /// How long it lasts; for good if `None`.
    pub lasts: Option<Duration>,
}

impl Injection {
    /// The target of a fault of the site as a whole.
    pub const WHOLE_SITE: usize = 0;

    /// A fault of its usual strength.
    pub fn new(fault: Fault, target: usize, lasts: Option<Duration>) -> Self {
        let amount = if fault == Fault::Drift {
            USUAL_DRIFT
        } else {
            USUAL_SHARE
        };
        Self {
            fault,
            target,
            amount,
            lasts,
        }
    }

    pub(crate) fn is(&self, fault: Fault, target: usize) -> bool {
        self.fault == fault && self.target == target
    }

    /// Its target's name in the events.
    pub(crate) fn target_name(&self, site: &Site) -> Option<String> {
        let mut targets = self.fault.targets(site).into_iter();
        let target = targets.find(|target| target.index == self.target)?;
        Some(target.name)
    }
}
