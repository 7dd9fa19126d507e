//! What a go needs: the gate down (`go-only-down`), and the signal's conditions
//! (`go-only-allowed`).

use std::collections::BTreeSet;

use railcan_protocol::units::{Duration, Instant};
use railcan_site::{Direction, Site};

use super::findings::Findings;
use super::road::Gate;
use crate::allowances::Allowances;
use crate::event::{Aspect, Event};
use crate::fault::Fault;
use crate::property::Property;

/// One track in one direction, as events name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Way {
    /// The track's number, from 1.
    track: u8,
    direction: Direction,
}

/// One signal's need of one condition.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Need {
    way: Way,
    condition: String,
    is_low: bool,
}

/// Whether something that a go needs backs up what the signals show.
///
/// | State | A go lacks it | No go lacks it | Time is up |
/// |---|---|---|---|
/// | `Backed` | `Unbacked` | | |
/// | `Unbacked` | | `Backed`, with a margin | `Backed`, with a violation |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Backing {
    #[default]
    Backed,
    /// The signal has the time of one output to return to halt.
    Unbacked { since: Instant },
}

impl Backing {
    /// Returns how long the go went unbacked, when that ends.
    fn follow(&mut self, now: Instant, is_backed: bool) -> Option<Duration> {
        match *self {
            Self::Backed if !is_backed => {
                *self = Self::Unbacked { since: now };
                None
            }
            Self::Unbacked { since } if is_backed => {
                *self = Self::Backed;
                Some(now - since)
            }
            Self::Backed | Self::Unbacked { .. } => None,
        }
    }

    fn is_overdue(self, now: Instant, allow: &Allowances) -> bool {
        matches!(self, Self::Unbacked { since } if now - since > allow.output)
    }

    fn age(&mut self, by: Duration, allow: &Allowances) {
        if let Self::Unbacked { since } = self {
            *since = since.aged(by, allow.output + by);
        }
    }
}

/// The signals.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct SignalWatch {
    at_go: BTreeSet<Way>,
    needs: Vec<Need>,
    by_gate: Backing,
    by_conditions: Backing,
}

impl SignalWatch {
    pub fn new(site: &Site) -> Self {
        let mut needs = Vec::new();
        for condition in &site.conditions {
            for signal in &condition.signals {
                needs.push(Need {
                    way: Way {
                        track: signal.track.number(),
                        direction: signal.direction,
                    },
                    condition: condition.name.clone(),
                    is_low: false,
                });
            }
        }
        Self {
            needs,
            ..Self::default()
        }
    }

    pub fn see(&mut self, event: &Event) {
        match *event {
            Event::Signal {
                track,
                direction,
                aspect,
            } => {
                let way = Way { track, direction };
                match aspect {
                    Aspect::Go => self.at_go.insert(way),
                    Aspect::Halt => self.at_go.remove(&way),
                };
            }
            Event::Fault {
                fault: Fault::LowInput,
                target: Some(ref name),
            } => self.set_low(name, true),
            Event::Healed {
                fault: Fault::LowInput,
                target: Some(ref name),
            } => self.set_low(name, false),
            _ => {}
        }
    }

    /// Compares the signals with the gate, and with their conditions.
    pub fn compare(&mut self, now: Instant, gate: Gate, allow: &Allowances, found: &mut Findings) {
        let has_gate = self.at_go.is_empty() || gate.is_down();
        if let Some(time) = self.by_gate.follow(now, has_gate) {
            found.spare(Property::GoOnlyDown, allow.output - time);
        }
        let mut unmet = self.needs.iter().filter(|need| need.is_low);
        let has_conditions = !unmet.any(|need| self.at_go.contains(&need.way));
        if let Some(time) = self.by_conditions.follow(now, has_conditions) {
            found.spare(Property::GoOnlyAllowed, allow.output - time);
        }
    }

    pub fn wait(&mut self, now: Instant, allow: &Allowances, found: &mut Findings) {
        if self.by_gate.is_overdue(now, allow) {
            let detail = "a signal shows go and the gate is not down";
            found.broken(Property::GoOnlyDown, detail.into());
            self.by_gate = Backing::Backed;
        }
        if self.by_conditions.is_overdue(now, allow) {
            let detail = "a signal shows go and one of its conditions is low";
            found.broken(Property::GoOnlyAllowed, detail.into());
            self.by_conditions = Backing::Backed;
        }
    }

    pub fn age(&mut self, by: Duration, allow: &Allowances) {
        self.by_gate.age(by, allow);
        self.by_conditions.age(by, allow);
    }

    fn set_low(&mut self, condition: &str, is_low: bool) {
        for need in &mut self.needs {
            if need.condition == condition {
                need.is_low = is_low;
            }
        }
    }
}
