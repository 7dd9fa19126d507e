//! The faults in force, and what they leave behind when they end.

use std::collections::BTreeSet;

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
    /// A fault has kept the gate from falling or the lights from showing, and the gate has not
    /// been down since.
    gate_hindered: bool,
    /// The gate left the down position during a fault, and has been neither down nor raised since.
    gate_lifted: bool,
    /// The tracks whose point sensors have been fooled since their last reset.
    fooled_tracks: BTreeSet<u8>,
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
            Event::Down {} => {
                self.gate_hindered = false;
                self.gate_lifted = false;
            }
            Event::Raise {} => self.gate_lifted = false,
            Event::GateLost {} => self.gate_lifted = self.any(),
            Event::SensorFooled { track } => {
                self.fooled_tracks.insert(track);
            }
            Event::Reset { track } => {
                self.fooled_tracks.remove(&track);
            }
            _ => {}
        }
        let hinders = |one: &InForce| matches!(one.fault, Fault::Jam | Fault::Lift | Fault::Dark);
        if self.in_force.iter().any(hinders) {
            self.gate_hindered = true;
        }
    }

    /// Whether any fault is in force.
    pub fn any(&self) -> bool {
        !self.in_force.is_empty()
    }

    /// Whether this fault is in force at the thing of this name.
    pub fn has(&self, fault: Fault, target: Option<&str>) -> bool {
        let mut in_force = self.in_force.iter();
        in_force.any(|one| one.fault == fault && one.target.as_deref() == target)
    }

    pub fn gate_hindered(&self) -> bool {
        self.gate_hindered
    }

    pub fn gate_lifted(&self) -> bool {
        self.gate_lifted
    }

    pub fn is_fooled(&self, track: u8) -> bool {
        self.fooled_tracks.contains(&track)
    }
}
