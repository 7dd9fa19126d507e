//! The search that keeps only the order of events. It is breadth-first, so the first violation has
//! a shortest story.

use std::collections::VecDeque;
use std::hash::Hash;

use super::search::{STATE_LIMIT, fingerprint};

/// What this search needs of a system.
pub(super) trait Explorable {
    type State: Clone + Hash;
    type Move: Copy;

    fn start(&self) -> Self::State;
    /// Adds to `moves` all that can happen next.
    fn list_moves(&self, state: &Self::State, moves: &mut Vec<Self::Move>);
    fn apply(&self, state: &mut Self::State, by: Self::Move);
}

/// What a search found.
pub(super) struct Exploration<M> {
    pub states: usize,
    pub outcome: Outcome<M>,
}

pub(super) enum Outcome<M> {
    Safe,
    /// These moves lead from the start to a violation.
    Unsafe(Vec<M>),
    CutShort,
}

/// How a state was first reached.
#[derive(Clone, Copy)]
struct Arrival<M> {
    /// The arrival at the state before, unless that is the start.
    after: Option<u32>,
    by: M,
}

struct Unexplored<S> {
    arrival: Option<u32>,
    state: S,
}

/// Shows each new state to `is_violation`, and stops at the first that is one.
pub(super) fn explore<Y: Explorable>(
    system: &Y,
    mut is_violation: impl FnMut(&Y::State) -> bool,
) -> Exploration<Y::Move> {
    let start = system.start();
    let mut seen = foldhash::HashSet::from_iter([fingerprint(&start)]);
    let mut queue = VecDeque::from([Unexplored {
        arrival: None,
        state: start,
    }]);
    let mut arrivals = Vec::new();
    let mut moves = Vec::new();

    let outcome = 'search: loop {
        let Some(current) = queue.pop_front() else {
            break Outcome::Safe;
        };
        if seen.len() >= STATE_LIMIT {
            break Outcome::CutShort;
        }
        system.list_moves(&current.state, &mut moves);
        for by in moves.drain(..) {
            let mut state = current.state.clone();
            system.apply(&mut state, by);
            if !seen.insert(fingerprint(&state)) {
                continue;
            }
            let arrival = Some(arrivals.len() as u32);
            arrivals.push(Arrival {
                after: current.arrival,
                by,
            });
            if is_violation(&state) {
                break 'search Outcome::Unsafe(path_to(arrival, &arrivals));
            }
            queue.push_back(Unexplored { arrival, state });
        }
    };
    Exploration {
        states: seen.len(),
        outcome,
    }
}

/// The moves that lead from the start to an arrival, in order.
fn path_to<M: Copy>(mut last: Option<u32>, arrivals: &[Arrival<M>]) -> Vec<M> {
    let mut path = Vec::new();
    while let Some(number) = last {
        let arrival = arrivals[number as usize];
        path.push(arrival.by);
        last = arrival.after;
    }
    path.reverse();
    path
}
