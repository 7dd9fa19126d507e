//! What came of a run.

use std::collections::BTreeMap;

use railcan_protocol::units::Duration;
use railcan_safety::Margins;
use railcan_safety::event::Record;

use super::tally::Tally;
use crate::plant::CarWaits;

/// What came of one run, or of many.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    /// The time simulated.
    pub time: Duration,
    /// The first violations and unmet expectations, in words.
    pub failures: Vec<String>,
    /// The events up to the first violation.
    pub timeline: Vec<Record>,
    /// Seconds from the first light to each train on the road.
    pub warning: Tally,
    /// Seconds that the road was closed each time.
    pub closed: Tally,
    /// Seconds that each train lost to signals and other trains.
    pub delay: Tally,
    /// How many cars came, and how many seconds they waited in all.
    pub cars: CarWaits,
    /// How many trains were outside the assumptions of the gate properties.
    pub excused: u64,
    /// The least time to spare for each timed property.
    pub margins: Margins,
    /// How often each fault was injected and each state reached.
    pub reached: BTreeMap<Milestone, u64>,
}

/// A fault that was injected, or a state that was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Milestone {
    /// What kind of thing it is, in the plural.
    pub group: &'static str,
    /// Its word in the events.
    pub name: &'static str,
}

impl Outcome {
    /// Adds another run's figures. Failures stay with their own run.
    pub fn merge(&mut self, other: &Self) {
        self.time += other.time;
        self.excused += other.excused;
        self.warning.merge(other.warning);
        self.closed.merge(other.closed);
        self.delay.merge(other.delay);
        self.cars.count += other.cars.count;
        self.cars.seconds += other.cars.seconds;
        self.margins.merge(&other.margins);
        for (&milestone, count) in &other.reached {
            *self.reached.entry(milestone).or_default() += count;
        }
    }
}
