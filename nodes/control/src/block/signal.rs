//! One automatic signal. It remembers nothing but whether its conditions have settled.

use railcan_protocol::units::{Clock, Duration};

use super::config::BlockSignalConfig;
use super::ids::{SectionId, SectionSet};
use crate::crossing::Consent;
use crate::pins::Pins;

/// One block signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct BlockSignal {
    pub config: BlockSignalConfig,
    consent: Consent,
}

impl BlockSignal {
    pub fn new(config: BlockSignalConfig) -> Self {
        Self {
            config,
            consent: Consent::at_start(config.conditions),
        }
    }

    /// Reads the inputs that it needs.
    pub fn watch_conditions(&mut self, clock: &mut Clock, levels: Pins) {
        self.consent = self.consent.next(clock, self.config.conditions, levels);
    }

    /// Whether it may show go, as far as its sections and conditions say. A signal with no block
    /// proves nothing, so it never may.
    pub fn is_ready(&self, clear: SectionSet) -> bool {
        self.config.block != SectionSet::NONE
            && clear.contains_all(self.config.route())
            && self.consent.allows_go()
    }

    /// Whether a train stands before it, or may.
    pub fn has_train(&self, clear: SectionSet) -> bool {
        self.config
            .berth
            .is_some_and(|berth| !clear.contains(berth))
    }

    /// Whether a low input keeps trains out of this section.
    pub fn lacks_consent_for(&self, section: SectionId) -> bool {
        self.consent == Consent::Lacking && self.config.block.contains(section)
    }

    pub fn age(&mut self, by: Duration) {
        self.consent.age(by);
    }
}
