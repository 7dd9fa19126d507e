//! One track under sensor faults: every order in which things can happen on it.
//!
//! The search of a route counts seconds, and so can afford only simple trains. This one keeps only
//! the order of events. Each takes no time, and between any two the world may wait until every
//! timer has run out. It runs the production sensors and the production logic of one track. The
//! road and the policy are played by the search.
//!
//! | Module | Holds |
//! |---|---|
//! | `story` | A counterexample in words |
//! | `explore` | The search |
//! | `moves` | What can happen next |
//! | `effects` | What a move does |
//! | `state` | One state, and the moves between states |
//! | `sensors` | The production sensors, and what failures make of them |
//! | `train` | A train, and where it can roll |
//! | `setting` | What stays the same throughout a search |
//! | `plan` | The searches that a track gets |
//! | `freedoms` | What trains and people may do |
//! | `failure` | The failures that are tried |
//! | `line` | The spots at which a train can be |

mod effects;
mod explore;
mod failure;
mod freedoms;
mod line;
mod moves;
mod plan;
mod sensors;
mod setting;
mod state;
mod story;
mod train;

use railcan_site::{CrossingSpec, Site, TrackSpec};

pub use self::effects::HEADWAY;
pub use self::failure::Failure;
pub use self::freedoms::{Freedoms, Resets, Reversals};
pub use self::plan::TrackSearch;
use self::setting::SearchedTrack;
pub(super) use self::setting::has_time_to_close;
use crate::campaign::in_order;

/// What the search of a track found.
#[derive(Clone, Debug)]
pub struct TrackReport {
    /// How many states were visited.
    pub states: usize,
    /// What they showed.
    pub verdict: TrackVerdict,
}

/// Whether a train can be on a road that is open or under-warned.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TrackVerdict {
    /// In no state.
    Safe,
    /// It can, and this is a shortest story of how, a sentence to each event.
    Unsafe(Vec<String>),
    /// There are too many states to tell.
    CutShort,
}

/// Carries out one search of a track.
pub fn search_track(
    site: &Site,
    crossing: &CrossingSpec,
    track: &TrackSpec,
    search: &TrackSearch,
) -> TrackReport {
    explore::explore(&SearchedTrack::new(site, crossing, track, search))
}

/// Carries out several searches of a track on all cores, and returns their reports in order.
pub fn search_track_in_all_ways(
    site: &Site,
    crossing: &CrossingSpec,
    track: &TrackSpec,
    searches: &[TrackSearch],
) -> Vec<TrackReport> {
    // The last is the largest, so it is begun first.
    let last_first: Vec<_> = searches.iter().rev().collect();
    let mut reports = Vec::new();
    in_order(
        last_first.len() as u64,
        |number| search_track(site, crossing, track, last_first[number as usize]),
        |_, report| reports.push(report),
    );
    reports.reverse();
    reports
}
