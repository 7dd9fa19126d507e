//! What one check found out about one thing.

use std::fmt::{self, Display};

use super::correction::Correction;

/// From best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Pass,
    Skipped,
    Fail,
}

impl Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::Skipped => "skipped",
            Self::Fail => "FAIL",
        })
    }
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub outcome: Outcome,
    /// What was seen or measured.
    pub words: String,
    /// What to do about it at the railway.
    pub remedies: Vec<String>,
    /// What would make the site file agree with it.
    pub corrections: Vec<Correction>,
}

impl Finding {
    pub fn new(outcome: Outcome, words: impl Into<String>) -> Self {
        Self {
            outcome,
            words: words.into(),
            remedies: Vec::new(),
            corrections: Vec::new(),
        }
    }

    pub fn pass(words: impl Into<String>) -> Self {
        Self::new(Outcome::Pass, words)
    }

    pub fn skipped(reason: impl Into<String>) -> Self {
        Self::new(Outcome::Skipped, reason)
    }

    pub fn fail(words: impl Into<String>) -> Self {
        Self::new(Outcome::Fail, words)
    }

    pub fn remedy(mut self, remedy: impl Into<String>) -> Self {
        self.remedies.push(remedy.into());
        self
    }

    pub fn offer(mut self, corrections: impl IntoIterator<Item = Correction>) -> Self {
        self.corrections.extend(corrections);
        self
    }

    /// Both as one, with the worse outcome.
    pub fn and(mut self, other: Self) -> Self {
        self.outcome = self.outcome.max(other.outcome);
        self.words = format!("{}; {}", self.words, other.words);
        self.remedies.extend(other.remedies);
        self.remedies.dedup();
        self.offer(other.corrections)
    }
}
