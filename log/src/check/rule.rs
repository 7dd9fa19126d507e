//! What block signals must do, as far as frames can show it.

use railcan_protocol::field::Words;
use railcan_protocol::words;

words! {
    /// A rule for block signals.
    BlockRule {
        /// A block signal shows go only while its block and its overlap are clear.
        GoOnlyClear = "go-only-clear",
        /// Signals of opposite directions never show go together.
        OneDirection = "one-direction",
        /// A single line is locked for a new direction only while it is clear.
        LockOnlyClear = "lock-only-clear",
    }
}

impl BlockRule {
    pub(super) fn describe_breach(self, detail: &str) -> String {
        format!("{self} is broken: {detail}. It says: {}", self.meaning())
    }
}

/// How one rule has fared in a log.
#[derive(Clone, Copy, Debug, Default)]
pub struct RuleRecord {
    /// The log has put it to the test.
    pub is_tested: bool,
    /// How often it was broken.
    pub breaches: u64,
}
