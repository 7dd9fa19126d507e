//! What trains and people may do in the search of a track.

use railcan_control::crossing::Ruling;

/// How often trains may turn round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reversals {
    /// Trains may stop anywhere, but only ever run one way.
    Never,
    /// One train turns round once, anywhere.
    Once,
    /// Anywhere, and any number of times.
    Any,
}

/// When the operator may reset the track. The crossing decides whether to accept that.
///
/// A reset with a train on the track is a mistake, and so a failure. Together with a second failure
/// it can look to counters just like a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Resets {
    /// Whenever the track is empty.
    NoMistake,
    /// Also once by mistake, at any moment. No failure comes after that. Of those that can spoil a
    /// count, only a missed axle comes before it, and the track is empty in between.
    OneMistake,
    /// Whenever no train is across a sensor, whatever else has failed. No train stands across one.
    UnlessAcrossASensor,
    /// At any moment, whatever else has failed.
    Always,
}

/// The bounds of one search.
#[derive(Clone, Copy, Debug)]
pub struct Freedoms {
    /// How many trains come in all. At most two are on the track together.
    pub trains: u8,
    /// How often they turn round.
    pub reversals: Reversals,
    /// A train may enter a section that another is in.
    pub close_following: bool,
    /// Trains may pass a signal at halt.
    pub passing_halts: bool,
    /// The trains on one track circuit may lose contact with the rails, any number of times.
    pub contact_loss: bool,
    /// When the operator may reset the track.
    pub resets: Resets,
    /// What the policy may rule besides `Grant`, at any moment and for any time.
    pub rulings: &'static [Ruling],
}
