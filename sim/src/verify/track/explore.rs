//! The search of a track. It is breadth-first, so the first violation has a shortest story.

use std::collections::VecDeque;

use super::setting::SearchedTrack;
use super::state::{Move, TrackState};
use super::{TrackReport, TrackVerdict, story};
use crate::verify::search::{STATE_LIMIT, fingerprint};

/// How a state was first reached.
#[derive(Clone, Copy)]
struct Arrival {
    /// The arrival at the state before, unless that is the start.
    after: Option<u32>,
    by: Move,
}

struct Unexplored {
    arrival: Option<u32>,
    state: TrackState,
}

pub(super) fn explore(track: &SearchedTrack<'_>) -> TrackReport {
    let start = track.start();
    let mut seen = foldhash::HashSet::from_iter([fingerprint(&start)]);
    let mut queue = VecDeque::from([Unexplored {
        arrival: None,
        state: start,
    }]);
    let mut arrivals = Vec::new();
    let mut moves = Vec::new();

    let verdict = 'search: loop {
        let Some(current) = queue.pop_front() else {
            break TrackVerdict::Safe;
        };
        if seen.len() >= STATE_LIMIT {
            break TrackVerdict::CutShort;
        }
        track.list_moves(&current.state, &mut moves);
        for by in moves.drain(..) {
            let mut state = current.state;
            track.apply(&mut state, by);
            if !seen.insert(fingerprint(&state)) {
                continue;
            }
            let arrival = Some(arrivals.len() as u32);
            arrivals.push(Arrival {
                after: current.arrival,
                by,
            });
            if state.endangered(&track.line).is_some() {
                break 'search TrackVerdict::Unsafe(story::tell(
                    track,
                    &path_to(arrival, &arrivals),
                ));
            }
            queue.push_back(Unexplored { arrival, state });
        }
    };
    TrackReport {
        states: seen.len(),
        verdict,
    }
}

/// The moves that lead from the start to an arrival, in order.
fn path_to(mut last: Option<u32>, arrivals: &[Arrival]) -> Vec<Move> {
    let mut path = Vec::new();
    while let Some(number) = last {
        let arrival = arrivals[number as usize];
        path.push(arrival.by);
        last = arrival.after;
    }
    path.reverse();
    path
}
