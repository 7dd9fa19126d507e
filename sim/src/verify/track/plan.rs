//! The searches that a track gets.
//!
//! Every freedom at once would be far too many states. So each search allows much of one kind, and
//! less of the others.

use railcan_control::crossing::Ruling;
use railcan_site::{Detection, TrackSpec};

use super::failure::Failure;
use super::freedoms::{Freedoms, Resets, Reversals};

const EVERY_RULING: &[Ruling] = &[Ruling::Withhold, Ruling::HandOver, Ruling::Withdraw];
/// The cars' turn both keeps a go from a train and takes one back, so the largest searches try it
/// alone.
const CARS_TURN: &[Ruling] = &[Ruling::HandOver];

/// One search of a track.
#[derive(Clone, Debug)]
pub struct TrackSearch {
    /// What it tries, in a few words.
    pub name: &'static str,
    /// What trains and people may do.
    pub freedoms: Freedoms,
    /// One of these may come, once, at any moment and for any time.
    pub failures: Vec<Failure>,
}

impl TrackSearch {
    /// All for a track. Those with a second train are left out if `trains` is one.
    pub fn all_of(track: &TrackSpec, trains: u8) -> Vec<Self> {
        if track.detection == Detection::PointSensors {
            return vec![Self::of_point_sensors(track, trains)];
        }
        let mut searches = vec![Self::shunting(track)];
        if track.detection == Detection::AxleCounters {
            searches.push(Self::careless_operator(track));
        }
        if trains > 1 {
            searches.push(Self::two_without_failure(track));
            searches.push(Self::following(track));
        }
        searches
    }

    /// One train that does as it likes, under every failure.
    pub fn shunting(track: &TrackSpec) -> Self {
        let has_circuits = track.detection == Detection::TrackCircuits;
        Self {
            name: "one train that reverses, a fault",
            freedoms: Freedoms {
                trains: 1,
                reversals: Reversals::Any,
                close_following: true,
                passing_halts: track.close_at_halt,
                contact_loss: has_circuits,
                // Circuits know no sweep that two failures could fake.
                resets: if has_circuits {
                    Resets::Always
                } else {
                    Resets::OneMistake
                },
                rulings: CARS_TURN,
            },
            failures: Failure::all_of(track),
        }
    }

    /// A failure and mistaken resets that both befall one train.
    pub fn careless_operator(track: &TrackSpec) -> Self {
        let mut search = Self::shunting(track);
        search.name = "one train, a fault and wrong resets";
        search.freedoms.reversals = Reversals::Never;
        search.freedoms.resets = Resets::UnlessAcrossASensor;
        search.freedoms.rulings = EVERY_RULING;
        search
    }

    /// Two trains from either end, of which one may turn round.
    pub fn two_without_failure(track: &TrackSpec) -> Self {
        let mut search = Self::shunting(track);
        search.name = "two trains, one reversal";
        search.freedoms.trains = 2;
        search.freedoms.reversals = Reversals::Once;
        search.freedoms.rulings = EVERY_RULING;
        search.failures.clear();
        search
    }

    /// Two trains that run through, under every failure.
    pub fn following(track: &TrackSpec) -> Self {
        let mut search = Self::shunting(track);
        search.name = "two trains, a fault";
        search.freedoms.trains = 2;
        search.freedoms.reversals = Reversals::Never;

        // With a second input, a loss of contact is one of the failures: an input that is dead for
        // a time.
        search.freedoms.contact_loss = track.has_lone_circuits();
        search
    }

    /// Point sensors see no direction, and only the gap between two trains. So they get only the
    /// traffic that they are made for.
    fn of_point_sensors(track: &TrackSpec, trains: u8) -> Self {
        let mut search = Self::following(track);
        search.name = "through trains, an outage";
        search.freedoms.trains = trains.min(2);
        search.freedoms.resets = Resets::NoMistake;
        search.freedoms.rulings = EVERY_RULING;
        search
    }
}
