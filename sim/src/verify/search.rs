//! The search.
//!
//! It is breadth-first, so the first violation has the shortest story. It goes on after one,
//! because it must also find the worst margin. That is why it is not built on a model checker that
//! stops at a verdict.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Event, Record};
use railcan_safety::{Margins, Monitor, Violation};

use super::system::{Branch, System};

/// The most states that one search visits.
pub const STATE_LIMIT: usize = 30_000_000;
/// The number of the state that the search starts from.
const START: u32 = 0;

/// What a search found.
#[derive(Clone, Debug, Default)]
pub struct SearchReport {
    /// How many states there are.
    pub states: usize,
    /// Whether all were searched within the limit.
    pub complete: bool,
    /// The least time to spare for each timed property.
    pub margins: Margins,
    /// The shortest story that ends in a violation.
    pub counterexample: Option<Vec<Record>>,
}

/// A system's state, with what the monitor remembers of the way to it.
#[derive(Clone, Hash)]
struct Watched<S> {
    state: S,
    monitor: Monitor,
}

/// States are known by a 64-bit hash. Among ten million, two collide about once in 400,000
/// searches.
pub(super) fn fingerprint(state: &impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(state)
}

struct Successor<S> {
    reached: Watched<S>,
    events: Vec<Event>,
    violations: Vec<Violation>,
}

/// A step of the search: from the state with this number, to this one of its successors.
#[derive(Clone, Copy)]
struct Choice {
    from: u32,
    successor: u32,
}

struct Unexplored<S> {
    number: u32,
    watched: Watched<S>,
}

pub(super) fn search<Y: System>(
    system: &Y,
    state: Y::State,
    monitor: Monitor,
    grid: Duration,
) -> SearchReport {
    let start = Watched { state, monitor };
    let mut seen = foldhash::HashSet::from_iter([fingerprint(&start)]);
    let mut queue = VecDeque::from([Unexplored {
        number: START,
        watched: start.clone(),
    }]);
    // This says how each state was first reached. The start's entry is never read.
    let mut reached_by = vec![Choice {
        from: START,
        successor: 0,
    }];
    let mut first_violation = None;
    let mut margins = Margins::default();

    while seen.len() < STATE_LIMIT
        && let Some(current) = queue.pop_front()
    {
        for (successor, mut next) in (0..).zip(successors(system, &current.watched, grid)) {
            let choice = Choice {
                from: current.number,
                successor,
            };
            margins.merge(&next.reached.monitor.take_margins());
            if !next.violations.is_empty() {
                first_violation.get_or_insert(choice);
            }
            if seen.insert(fingerprint(&next.reached)) {
                queue.push_back(Unexplored {
                    number: reached_by.len() as u32,
                    watched: next.reached,
                });
                reached_by.push(choice);
            }
        }
    }

    let path = first_violation.map(|last| path_to(last, &reached_by));
    SearchReport {
        states: seen.len(),
        complete: seen.len() < STATE_LIMIT,
        margins,
        counterexample: path.map(|path| story_of(system, start, &path, grid)),
    }
}

fn successors<Y: System>(
    system: &Y,
    from: &Watched<Y::State>,
    grid: Duration,
) -> impl Iterator<Item = Successor<Y::State>> {
    let branches = system.tick(&from.state).0.into_iter();
    branches.map(move |Branch { state, events }| {
        let mut monitor = from.monitor.clone();
        monitor.age(grid);
        let mut violations = monitor.wait(Instant::ZERO);
        for event in &events {
            violations.extend(monitor.see(Instant::ZERO, event));
        }
        Successor {
            reached: Watched { state, monitor },
            events,
            violations,
        }
    })
}

/// The choices that lead from the start to `last`, in order.
fn path_to(last: Choice, reached_by: &[Choice]) -> Vec<Choice> {
    let mut path = vec![last];
    let mut from = last.from;
    while from != START {
        let choice = reached_by[from as usize];
        path.push(choice);
        from = choice.from;
    }
    path.reverse();
    path
}

/// Takes a path again, and writes down its events.
fn story_of<Y: System>(
    system: &Y,
    start: Watched<Y::State>,
    path: &[Choice],
    grid: Duration,
) -> Vec<Record> {
    let mut story = Vec::new();
    let mut watched = start;
    let mut at = Instant::ZERO;
    for choice in path {
        let Some(next) = successors(system, &watched, grid).nth(choice.successor as usize) else {
            break;
        };
        at = at + grid;
        let violations = next.violations.into_iter().map(Event::from);
        for event in next.events.into_iter().chain(violations) {
            story.push(Record::new(at, event));
        }
        watched = next.reached;
    }
    story
}
