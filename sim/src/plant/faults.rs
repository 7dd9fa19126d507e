//! The faults in effect. Each part of the plant looks up those that concern it.

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::Fault;
use railcan_safety::event::Event;
use railcan_site::Site;

use super::agenda::{Agenda, Happening};
use crate::scenario::Injection;

/// Even a fault of no length is in effect for the tick in which it begins.
const SHORTEST_FAULT: Duration = Duration::micros(1);

#[derive(Clone, Copy, Debug)]
struct ActiveFault {
    injection: Injection,
    ends: Instant,
}

/// The faults in effect, in the order in which they began.
#[derive(Clone, Debug)]
pub struct ActiveFaults {
    active: Vec<ActiveFault>,
    last_change: Instant,
}

impl ActiveFaults {
    pub(super) fn new() -> Self {
        Self {
            active: Vec::new(),
            // The first tick counts as a change, so that every sensor sets its level then.
            last_change: Instant::ZERO,
        }
    }

    /// All of them.
    pub fn iter(&self) -> impl Iterator<Item = &Injection> {
        self.active.iter().map(|active| &active.injection)
    }

    /// Whether a fault of this kind is in effect at this target.
    pub fn has(&self, fault: Fault, target: usize) -> bool {
        self.get(fault, target).is_some()
    }

    pub(crate) fn get(&self, fault: Fault, target: usize) -> Option<&Injection> {
        self.iter().find(|injection| injection.is(fault, target))
    }

    /// Whether a fault of the site as a whole is in effect.
    pub(crate) fn at_site(&self, fault: Fault) -> bool {
        self.has(fault, Injection::WHOLE_SITE)
    }

    /// Whether a fault is in effect at the sensor in this slot on the wire.
    pub(super) fn at_sensor(&self, fault: Fault, slot: u8) -> bool {
        self.has(fault, slot.into())
    }

    /// Whether a fault began or ended in the tick that starts at `tick`.
    pub(super) fn changed_in(&self, tick: Instant) -> bool {
        self.last_change == tick
    }

    /// Whether any fault is going to end by itself.
    pub(super) fn any_will_end(&self) -> bool {
        let mut faults = self.active.iter();
        faults.any(|active| active.ends != Instant::NEVER)
    }

    /// Begins a fault, unless one of its kind is already in effect at its target.
    pub(super) fn begin(&mut self, site: &Site, injection: Injection, agenda: &mut Agenda) {
        let fault = injection.fault;
        if self.has(fault, injection.target) {
            return;
        }
        let now = agenda.now();
        let ends = match injection.lasts {
            Some(time) => now + time.max(SHORTEST_FAULT),
            None => Instant::NEVER,
        };
        self.active.push(ActiveFault { injection, ends });
        self.last_change = now;
        let target = injection.target_name(site);
        agenda.record(Event::Fault { fault, target });
        agenda.push(now, Happening::FaultBegins(injection));
    }

    /// Makes a fault end at the next tick.
    pub(super) fn heal(&mut self, fault: Fault, target: usize, now: Instant) {
        for active in &mut self.active {
            if active.injection.is(fault, target) {
                active.ends = now;
            }
        }
    }

    /// Ends the faults whose time is up.
    pub(super) fn expire(&mut self, site: &Site, agenda: &mut Agenda) {
        let now = agenda.now();
        while let Some(position) = self.active.iter().position(|active| active.ends <= now) {
            let injection = self.active.remove(position).injection;
            self.last_change = now;
            agenda.record(Event::Healed {
                fault: injection.fault,
                target: injection.target_name(site),
            });
            agenda.push(now, Happening::FaultEnds(injection));
        }
    }
}
