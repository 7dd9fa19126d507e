//! The property `go-only-down`: a signal shows go only while the gate is down.

use std::collections::BTreeSet;

use railcan_protocol::units::{Duration, Instant};
use railcan_site::Direction;

use super::findings::Findings;
use super::road::Gate;
use crate::allowances::Allowances;
use crate::event::{Aspect, Event};
use crate::property::Property;

/// One track in one direction, as events name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Way {
    /// The track's number, from 1.
    track: u8,
    direction: Direction,
}

/// Whether the gate backs up what the signals show.
///
/// | State | Go, and the gate is not down | All at halt, or the gate is down | Time is up |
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

/// The signals.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct SignalWatch {
    at_go: BTreeSet<Way>,
    backing: Backing,
}

impl SignalWatch {
    pub fn see(&mut self, event: &Event) {
        if let Event::Signal {
            track,
            direction,
            aspect,
        } = *event
        {
            let way = Way { track, direction };
            match aspect {
                Aspect::Go => self.at_go.insert(way),
                Aspect::Halt => self.at_go.remove(&way),
            };
        }
    }

    /// Compares the signals with the gate.
    pub fn compare(&mut self, now: Instant, gate: Gate, allow: &Allowances, found: &mut Findings) {
        let backed = self.at_go.is_empty() || gate.is_down();
        match self.backing {
            Backing::Backed if !backed => self.backing = Backing::Unbacked { since: now },
            Backing::Unbacked { since } if backed => {
                found.spare(Property::GoOnlyDown, allow.output - (now - since));
                self.backing = Backing::Backed;
            }
            Backing::Backed | Backing::Unbacked { .. } => {}
        }
    }

    pub fn wait(&mut self, now: Instant, allow: &Allowances, found: &mut Findings) {
        if let Backing::Unbacked { since } = self.backing
            && now - since > allow.output
        {
            let detail = "a signal shows go and the gate is not down";
            found.broken(Property::GoOnlyDown, detail.into());
            self.backing = Backing::Backed;
        }
    }

    pub fn age(&mut self, by: Duration, allow: &Allowances) {
        if let Backing::Unbacked { since } = &mut self.backing {
            *since = since.aged(by, allow.output + by);
        }
    }
}
