//! A train that is to come, and what it is to do.

use railcan_protocol::units::{Distance, Duration, Speed};
use railcan_protocol::words;
use railcan_site::{Direction, TrackId};

words! {
    /// How a train is driven.
    DrivingStyle {
        /// Within limits and signals, with room to spare.
        Careful = "careful",
        /// Carefully, except for speeding up in a restriction until the brake has come on once.
        Overspeed = "overspeed",
        /// With no regard for limits or signals, though not into another train.
        Reckless = "reckless",
    }
}

/// A train to come.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TrainPlan {
    /// Its track.
    pub track: TrackId,
    /// The way that it runs.
    pub direction: Direction,
    /// Its position in the site's list of trains, if it carries nodes.
    pub unit: Option<usize>,
    /// Its length, if it carries none.
    pub length: Option<Distance>,
    /// The speed that its driver aims for; by default the line speed.
    pub speed: Option<Speed>,
    /// Where its head starts, standing; by default it comes in at the end of the track.
    pub start: Option<Distance>,
    /// How it is driven.
    pub style: DrivingStyle,
    /// It has its track to itself, so that it can back or start anywhere.
    pub alone: bool,
    /// What it does before it drives on to the end of the track.
    pub moves: Vec<Move>,
}

/// One step of a train's own programme.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Move {
    /// Run, forward or back, until the head stands at this place on the track.
    GoTo(Distance),
    /// Stand.
    Wait(Duration),
    /// Stand with the doors open for this long, then close them.
    Doors(Duration),
    /// Let go of the brakes with the reverser in neutral.
    Coast(Duration),
    /// Uncouple the rear half, which follows after this long.
    Divide(Duration),
    /// Stand with its nodes switched off.
    SwitchOff(Duration),
    /// On a line: stand, and then drive from the other end.
    ChangeEnds(Duration),
    /// On a line: run this far on from wherever the train then is. It is negative for backing.
    RunOn(Distance),
}
