//! The safety properties, as one monitor over events.
//!
//! | Part | Follows | Judges |
//! |---|---|---|
//! | `road` | The gate and the warning | |
//! | `faults` | The faults in force | |
//! | `signals` | Which signals show go | `go-only-down`, `go-only-allowed` |
//! | `passage` | Where one train is | `gate-down`, `warning-time` |
//! | `doors` | One train's doors | `not-moving-and-open`, `bell-with-button`, `assist-after-bell` |
//! | `train` | One train | `brake-in-time`, `restriction-entry`, `signal-obeyed` |
//! | `service` | Recovery from faults | `gate-up`, `service-resumes` |
//! | `blocks` | A line's block signals, as a monitor of its own | `go-only-clear`, `one-direction`, `one-in-block`, `no-collision` |
//!
//! No fault excuses a breach of a safety property. In each part's table of transitions, an empty
//! cell leaves the state as it is.

mod blocks;
mod doors;
mod faults;
mod findings;
mod passage;
mod road;
mod service;
mod signals;
mod train;

use std::collections::BTreeMap;

use railcan_protocol::units::{Duration, Instant};
use railcan_site::{Site, SpeedMargins};

pub use self::blocks::BlockMonitor;
use self::faults::FaultWatch;
use self::findings::Findings;
use self::road::{Gate, RoadWatch};
use self::service::{ServiceWatch, Trains};
use self::signals::SignalWatch;
use self::train::{Surroundings, TrainWatch};
use crate::allowances::Allowances;
use crate::event::Event;
use crate::property::{Margins, Violation};

/// Judges a run. Give it every event in order with [`see`](Self::see), and tell it of time that
/// passes without one with [`wait`](Self::wait).
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Monitor {
    allow: Allowances,
    speed_margins: SpeedMargins,
    road: RoadWatch,
    signals: SignalWatch,
    faults: FaultWatch,
    service: ServiceWatch,
    trains: BTreeMap<u32, TrainWatch>,
    margins: Margins,
}

impl Monitor {
    /// A monitor for a site whose gate starts out neither up nor down.
    pub fn new(site: &Site, allow: Allowances) -> Self {
        Self {
            allow,
            speed_margins: site.margins(),
            signals: SignalWatch::new(site),
            ..Self::default()
        }
    }

    /// Whether the gate is up or, with no gate, the road is open.
    pub fn gate_is_up(&self) -> bool {
        self.road.gate == Gate::Up
    }

    /// Takes out the margins that have been measured so far.
    pub fn take_margins(&mut self) -> Margins {
        std::mem::take(&mut self.margins)
    }

    /// Takes the next event, and returns what is broken by it or by the time up to it.
    pub fn see(&mut self, now: Instant, event: &Event) -> Vec<Violation> {
        let mut violations = self.wait(now);
        self.service.see(now, event, &self.faults);
        self.faults.see(event);
        self.road.see(now, event, &self.allow);
        self.signals.see(event);

        let mut found = Findings::new(&mut self.margins);
        self.signals
            .compare(now, self.road.gate, &self.allow, &mut found);
        let around = Surroundings {
            now,
            allow: &self.allow,
            speed_margins: self.speed_margins,
            road: &self.road,
        };
        for train in self.trains.values_mut() {
            train.see_surroundings(event, &around, &mut found);
        }
        if let Some(train) = event
            .train()
            .and_then(|number| self.trains.get_mut(&number))
        {
            train.see(event, &around, &mut found);
        }
        violations.extend(found.into_violations());

        self.keep_roll(now, event);
        violations
    }

    /// Returns the deadlines that have passed by `now`.
    pub fn wait(&mut self, now: Instant) -> Vec<Violation> {
        let trains = self.where_trains_are();
        let allow = &self.allow;
        let mut found = Findings::new(&mut self.margins);
        self.signals.wait(now, allow, &mut found);
        for train in self.trains.values_mut() {
            train.wait(now, allow, &mut found);
        }
        let faults = &self.faults;
        self.service
            .judge_opening(now, self.road.gate, trains, faults, allow, &mut found);
        self.service.judge_progress(now, faults, allow, &mut found);
        found.into_violations()
    }

    /// For a search whose clock stays at zero: moves all that is remembered into the past, each
    /// time only as far as can matter. Margins longer than the least warning then look alike.
    pub fn age(&mut self, by: Duration) {
        self.road.age(by, &self.allow);
        self.signals.age(by, &self.allow);
        self.service.age(by, &self.allow);
        for train in self.trains.values_mut() {
            train.age(by, &self.allow);
        }
    }

    /// Starts to watch a train that enters, and forgets one that has gone.
    fn keep_roll(&mut self, now: Instant, event: &Event) {
        match *event {
            Event::Enters {
                train, ref unit, ..
            } => {
                self.trains
                    .insert(train, TrainWatch::new(now, train, unit.is_some()));
            }
            Event::Gone { train, .. } => {
                // Its request ends with it, and the crossing holds the road for a while after any.
                let gone = self.trains.remove(&train);
                if gone.is_some_and(|watch| watch.asks_for_road()) {
                    self.service.disturb();
                }
            }
            _ => {}
        }
    }

    fn where_trains_are(&self) -> Trains {
        if self.trains.is_empty() {
            Trains::None
        } else if self.trains.values().any(TrainWatch::needs_gate) {
            Trains::NeedGate
        } else {
            Trains::AllAway
        }
    }
}
