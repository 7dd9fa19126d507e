//! Exhaustive search of the production crossing and door logic, on a grid of time.
//!
//! The search is breadth-first, so the first violation has the shortest story. It goes on after one, as it
//! must also find the worst margin, which is why it is not built on a checker that stops at a verdict.

mod crossing;
mod doors;

pub use crossing::{Bounds, Textbook, search_route};
pub use doors::{DOOR_GRID, search_doors};

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};

use railcan_protocol::units::{Duration, Instant};

use railcan_safety::event::{Event, Record};
use railcan_safety::{Margins, Monitor, Violation};

/// The most states that one search visits.
pub const STATE_LIMIT: usize = 30_000_000;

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

/// One tick of a system, with the clock at zero.
#[derive(Clone)]
struct Tick<S> {
    state: S,
    events: Vec<Event>,
}

/// Hands a closure each way in which one tick can go from a state.
trait System {
    type State: Clone + Hash;
    fn tick(&self, state: &Self::State, next: &mut dyn FnMut(Tick<Self::State>));
}

/// Replaces each tick by the ways in which it can go on: as it is if `may_stay`, and changed if `change` applies.
fn branch<S: Clone>(
    ticks: &mut Vec<Tick<S>>,
    may_stay: impl Fn(&S) -> bool,
    change: impl Fn(&mut Tick<S>) -> bool,
) {
    for mut tick in std::mem::take(ticks) {
        let stayed = may_stay(&tick.state).then(|| tick.clone());
        ticks.extend(stayed.into_iter().chain(change(&mut tick).then_some(tick)));
    }
}

fn search<Y: System>(
    system: &Y,
    start: Y::State,
    monitor: Monitor,
    grid: Duration,
) -> SearchReport {
    // States are known by a 64-bit hash: among ten million, two collide about once in 400,000 searches.
    let fingerprint =
        |state: &(Y::State, Monitor)| foldhash::quality::FixedState::default().hash_one(state);
    let successors = |(state, monitor): &(Y::State, Monitor),
                      next: &mut dyn FnMut(_, Vec<Event>, Vec<Violation>)| {
        system.tick(state, &mut |Tick { state, events }| {
            let mut monitor = monitor.clone();
            monitor.age(grid);
            let mut broken = monitor.wait(Instant::ZERO);
            events
                .iter()
                .for_each(|event| broken.extend(monitor.see(Instant::ZERO, event)));
            next((state, monitor), events, broken);
        });
    };

    let (start, mut findings) = ((start, monitor), SearchReport::default());
    let (mut seen, mut queue) = (
        foldhash::HashSet::from_iter([fingerprint(&start)]),
        VecDeque::from([(start.clone(), 0)]),
    );
    // For each state: the state that it was reached from, and by which of that one's successors.
    let (mut parents, mut first) = (vec![(0, 0)], None);
    while let Some((state, number)) = queue.pop_front().filter(|_| seen.len() < STATE_LIMIT) {
        let mut choice = 0;
        successors(&state, &mut |mut next: (Y::State, Monitor), _, broken| {
            findings.margins.merge(&next.1.take_margins());
            first = first.or((!broken.is_empty()).then_some((number, choice)));
            if seen.insert(fingerprint(&next)) {
                queue.push_back((next, parents.len() as u32));
                parents.push((number, choice));
            }
            choice += 1;
        });
    }

    findings.counterexample = first.map(|last| {
        let path: Vec<_> = std::iter::successors(Some(last), |&(from, _)| {
            (from > 0).then(|| parents[from as usize])
        })
        .collect();
        let (mut state, mut story) = (start, Vec::new());
        for (tick, &(_, choice)) in (1..).zip(path.iter().rev()) {
            let mut all = Vec::new();
            successors(&state, &mut |next, events, broken| {
                all.push((next, events, broken))
            });
            let (next, events, broken) = all.swap_remove(choice);
            let violations = broken.into_iter().map(Event::from);
            story.extend(events.into_iter().chain(violations).map(|event| Record {
                at: Instant::ZERO + grid * tick,
                event,
            }));
            state = next;
        }
        story
    });
    SearchReport {
        states: seen.len(),
        complete: seen.len() < STATE_LIMIT,
        ..findings
    }
}

/// Whole ticks in a time: rounded down for what must not come sooner, and up for what must not come later.
fn ticks(time: Duration, grid: Duration, up: bool) -> u16 {
    let slack = if up { grid.as_micros() - 1 } else { 0 };
    ((time.as_micros() + slack) / grid.as_micros()).clamp(0, u16::MAX.into()) as u16
}
