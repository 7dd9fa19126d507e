//! The search of a track.

use super::setting::SearchedTrack;
use super::state::{Move, TrackState};
use super::{TrackReport, TrackVerdict, story};
use crate::verify::explore::{self, Explorable, Outcome};

impl Explorable for SearchedTrack<'_> {
    type State = TrackState;
    type Move = Move;

    fn start(&self) -> TrackState {
        SearchedTrack::start(self)
    }

    fn list_moves(&self, state: &TrackState, moves: &mut Vec<Move>) {
        SearchedTrack::list_moves(self, state, moves);
    }

    fn apply(&self, state: &mut TrackState, by: Move) {
        SearchedTrack::apply(self, state, by);
    }
}

pub(super) fn explore(track: &SearchedTrack<'_>) -> TrackReport {
    let found = explore::explore(track, |state| state.endangered(&track.line).is_some());
    let verdict = match found.outcome {
        Outcome::Safe => TrackVerdict::Safe,
        Outcome::Unsafe(path) => TrackVerdict::Unsafe(story::tell(track, &path)),
        Outcome::CutShort => TrackVerdict::CutShort,
    };
    TrackReport {
        states: found.states,
        verdict,
    }
}
