//! What came of a run.

use std::collections::BTreeMap;

use railcan_protocol::units::Duration;
use railcan_safety::event::Record;
use railcan_safety::{Cause, Margins};

use super::incident::Incident;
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
    /// The first violations with their causes, whether or not they could have been prevented.
    pub incidents: Vec<Incident>,
    /// How many trains met with something unsafe, by its cause.
    pub unsafe_trains: BTreeMap<Cause, u64>,
    /// What was lost to caution.
    pub hindrances: Hindrances,
    /// The least time to spare for each timed property.
    pub margins: Margins,
    /// How often each fault was injected and each state reached.
    pub reached: BTreeMap<Milestone, u64>,
}

/// What a railway with no faults and careful drivers would have none of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Hindrances {
    /// Emergency brakes of moving trains.
    pub brakes: u64,
    /// Turns of a reset key, once the start is over.
    pub resets: u64,
    /// Closures of the road in which no train crossed it.
    pub empty_closures: u64,
}

/// A fault that was injected, or a state that was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Milestone {
    /// What kind of thing it is, in the plural.
    pub group: &'static str,
    /// Its word in the events.
    pub name: &'static str,
}

impl Milestone {
    /// The group that counts signals passed at halt, by their excuse.
    pub const HALTS_PASSED: &str = "halts passed";
}

impl Outcome {
    /// Adds another run's figures. Failures and incidents stay with their own run.
    pub fn merge(&mut self, other: &Self) {
        self.time += other.time;
        self.hindrances.brakes += other.hindrances.brakes;
        self.hindrances.resets += other.hindrances.resets;
        self.hindrances.empty_closures += other.hindrances.empty_closures;
        for (&cause, count) in &other.unsafe_trains {
            *self.unsafe_trains.entry(cause).or_default() += count;
        }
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
