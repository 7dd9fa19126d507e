//! The way from a cause to its effect, as a sum of worst cases.

use railcan_protocol::units::Duration;

/// One named part of a chain's time.
#[derive(Clone, Debug)]
pub struct Term {
    /// What takes the time.
    pub name: String,
    /// Its worst case.
    pub time: Duration,
}

impl Term {
    pub(super) fn new(name: impl Into<String>, time: Duration) -> Self {
        let name = name.into();
        Self { name, time }
    }
}

pub(super) fn total(terms: &[Term]) -> Duration {
    let times = terms.iter().map(|term| term.time);
    times.fold(Duration::ZERO, |sum, time| sum + time)
}

/// The way from a cause to its effect.
#[derive(Clone, Debug)]
pub struct Chain {
    /// From what to what.
    pub name: String,
    /// The worst case of each step on the way.
    pub terms: Vec<Term>,
    /// The time allowed.
    pub deadline: Duration,
    /// What to change if that is missed.
    pub remedy: &'static str,
}

impl Chain {
    /// The worst case.
    pub fn worst(&self) -> Duration {
        total(&self.terms)
    }

    /// The time to spare; negative if the deadline is missed.
    pub fn slack(&self) -> Duration {
        self.deadline - self.worst()
    }
}
