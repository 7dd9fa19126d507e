//! A violation, with its cause.

use std::fmt::{self, Display};

use railcan_protocol::field::Words;
use railcan_protocol::units::Instant;
use railcan_safety::{Cause, Fault, Violation};

/// A fault, as the events name it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NamedFault {
    /// Its kind.
    pub fault: Fault,
    /// The name of the node, sensor, tag or train that it is at.
    pub target: Option<String>,
}

impl Display for NamedFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.target {
            Some(target) => write!(f, "{} at {target}", self.fault),
            None => write!(f, "{}", self.fault),
        }
    }
}

/// A violation, with its cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Incident {
    /// When it was found.
    pub at: Instant,
    /// What broke.
    pub violation: Violation,
    /// Why.
    pub cause: Cause,
    /// What to add to the site, if that is known.
    pub remedy: Option<String>,
    /// The faults that have been in effect while its train was on the line.
    pub faults: Vec<NamedFault>,
}

impl Display for Incident {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Violation {
            property, detail, ..
        } = &self.violation;
        write!(
            f,
            "{property} is broken at {:.3}: {detail}.",
            self.at - Instant::ZERO
        )?;
        if self.cause != Cause::Unexplained {
            write!(f, " {}", self.cause.meaning())?;
        }
        if !self.faults.is_empty() {
            let faults: Vec<String> = self.faults.iter().map(NamedFault::to_string).collect();
            write!(f, " Faults: {}.", faults.join(", "))?;
        }
        match &self.remedy {
            Some(remedy) => write!(f, " To prevent it, {remedy}."),
            None => Ok(()),
        }
    }
}
