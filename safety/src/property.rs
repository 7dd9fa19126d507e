//! What must always hold, and how nearly it failed to.

use std::collections::BTreeMap;

use railcan_protocol::units::Duration;
use railcan_protocol::words;

words! {
    /// What must always hold. No fault excuses a breach.
    Property {
        /// The gate is down while a train is on the road.
        GateDown = "gate-down",
        /// A signal shows go only while the gate is down.
        GoOnlyDown = "go-only-down",
        /// A signal shows go only while its conditions hold.
        GoOnlyAllowed = "go-only-allowed",
        /// The road is warned for the minimum time before a train reaches it.
        WarningTime = "warning-time",
        /// The gate is up when no train needs it down.
        GateUp = "gate-up",
        /// A train that is too fast is braked within the deadline.
        BrakeInTime = "brake-in-time",
        /// No train enters a restriction at or above its brake threshold.
        RestrictionEntry = "restriction-entry",
        /// No train passes a signal at halt that it could have stopped at.
        SignalObeyed = "signal-obeyed",
        /// A train never moves with its doors open.
        NotMovingAndOpen = "not-moving-and-open",
        /// The door bell rings only while the close button is held.
        BellWithButton = "bell-with-button",
        /// Closing assistance starts when the bell has rung for 3 s.
        AssistAfterBell = "assist-after-bell",
        /// Trains keep moving once faults have ended.
        ServiceResumes = "service-resumes",
        /// A block signal shows go only while no train is in its block or its overlap.
        GoOnlyClear = "go-only-clear",
        /// The signals of a single line show go for only one direction at a time.
        OneDirection = "one-direction",
        /// No two trains are in one block.
        OneInBlock = "one-in-block",
        /// No train runs into another, or into a buffer stop.
        NoCollision = "no-collision",
    }
}

/// A broken property.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The property.
    pub property: Property,
    /// The number of the train that it concerns.
    pub train: Option<u32>,
    /// What broke it, in words.
    pub detail: String,
}

/// For each timed property that has been put to the test, the least time that was to spare.
///
/// A negative margin says by how much the property was missed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Margins(BTreeMap<Property, Duration>);

impl Margins {
    /// A property's least margin, if it has been put to the test.
    pub fn get(&self, property: Property) -> Option<Duration> {
        self.0.get(&property).copied()
    }

    /// Each property that has been put to the test, with its least margin.
    pub fn iter(&self) -> impl Iterator<Item = (Property, Duration)> {
        self.0.iter().map(|(&property, &time)| (property, time))
    }

    /// Takes in the margins of another run, and keeps the lesser of each pair.
    pub fn merge(&mut self, other: &Self) {
        for (property, time) in other.iter() {
            self.note(property, time);
        }
    }

    /// Forgets the margins of the properties that `keep` rejects.
    pub fn retain(&mut self, keep: impl Fn(Property) -> bool) {
        self.0.retain(|&property, _| keep(property));
    }

    pub(crate) fn note(&mut self, property: Property, time: Duration) {
        let least = self.0.entry(property).or_insert(time);
        *least = time.min(*least);
    }
}
