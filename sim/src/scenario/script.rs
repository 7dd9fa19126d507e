//! What happens in one run, and what must come of it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use railcan_protocol::message::Policy;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::words;
use railcan_safety::{Fault, Property};
use railcan_site::TrackId;
use railcan_site::file::FileError;

use super::injection::Injection;
use super::line_key::{KeyAction, LineKey};
use super::train_plan::TrainPlan;

words! {
    /// What the simulated operator does unasked.
    Operator {
        /// Resets a track in doubt once it is clear, and talks trains past its signal meanwhile.
        Always = "always",
        /// Resets each track once, at the start.
        Start = "start",
        /// Nothing.
        Never = "never",
    }
}

/// One run.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    /// When it ends; by default, once every train has gone and the road has had time to open.
    pub duration: Option<Duration>,
    /// What the operator does unasked.
    pub operator: Operator,
    /// What happens when, in order.
    pub actions: Vec<TimedAction>,
    /// Random traffic on top of that.
    pub traffic: Traffic,
    /// The figures in its file that were not kept as they are written.
    pub roundings: Vec<FileError>,
    /// What the events must show.
    pub expect: Vec<Expectation>,
    /// The properties that this scenario is meant to break.
    pub breaks: Vec<Property>,
}

/// An action and its time.
#[derive(Clone, Debug, PartialEq)]
pub struct TimedAction {
    /// When it is due.
    pub at: Instant,
    /// What happens.
    pub action: Action,
}

/// Random traffic.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traffic {
    /// How many trains.
    pub trains: u32,
    /// The mean time between trains on one track; by default long enough for the road to open.
    pub headway: Option<Duration>,
    /// The mean time between cars; none come if `None`.
    pub cars: Option<Duration>,
    /// Every train is one of the site's own, with a reckless driver.
    pub reckless: bool,
    /// Every train is one of the site's own.
    pub supervised: bool,
    /// Random faults come and go for as long as trains keep coming, and some trains stop, reverse
    /// or start anywhere.
    pub faults: bool,
}

impl Scenario {
    /// Only random traffic: this many trains, and a car about every 20 s.
    pub fn random(trains: u32) -> Self {
        Self {
            traffic: Traffic {
                trains,
                cars: Some(Duration::secs(20)),
                ..Traffic::default()
            },
            ..Self::default()
        }
    }
}

/// Something that a scenario, or a visitor to the demo, makes happen.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// A train comes, as soon as there is room for it.
    Train(TrainPlan),
    /// A fault begins.
    Inject(Injection),
    /// Every fault of this kind at this place ends.
    Heal {
        /// The kind.
        fault: Fault,
        /// The place.
        target: usize,
    },
    /// The operator turns this track's reset key.
    Reset(TrackId),
    /// The operator holds this track's reset key, to say that the whole track has been walked.
    Walked(TrackId),
    /// The operator works one of a line's reset keys.
    Key {
        /// The key.
        key: LineKey,
        /// What is done with it.
        action: KeyAction,
    },
    /// The operator selects a policy, at every crossing.
    Policy(Policy),
    /// The operator selects a policy at one crossing of a line.
    PolicyAt {
        /// The crossing's position in the line's list.
        crossing: usize,
        /// The policy.
        policy: Policy,
    },
    /// The operator tells the first driver waiting on this track to pass the signal.
    Authorise(TrackId),
    /// A car comes.
    Car,
}

/// Something that the events must show.
#[derive(Clone, Debug, PartialEq)]
pub struct Expectation {
    /// The line of the scenario file.
    pub line: usize,
    /// The event's name, and values that its fields must have.
    pub fields: BTreeMap<String, serde_json::Value>,
    /// When it must happen.
    pub window: RangeInclusive<Instant>,
    /// How often. With no count it must happen at least once, after the last such expectation was
    /// met.
    pub count: Option<u32>,
}
