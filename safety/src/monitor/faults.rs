//! The faults in force. No safety property depends on them: they only say when service is due.

use crate::event::Event;
use crate::fault::Fault;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct InForce {
    fault: Fault,
    target: Option<String>,
}

/// What the monitor knows of faults.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct FaultWatch {
    in_force: Vec<InForce>,
}

impl FaultWatch {
    pub fn see(&mut self, event: &Event) {
        match *event {
            Event::Fault { fault, ref target } => {
                let target = target.clone();
                self.in_force.push(InForce { fault, target });
            }
            Event::Healed { fault, ref target } => {
                let ends = |other: &InForce| other.fault == fault && other.target == *target;
                self.in_force.retain(|other| !ends(other));
            }
            _ => {}
        }
    }

    /// Whether any fault is in force.
    pub fn any(&self) -> bool {
        !self.in_force.is_empty()
    }
}
