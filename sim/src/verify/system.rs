//! A system to search: its states, and all the ways in which a tick can go from one.

use std::hash::Hash;

use railcan_safety::event::Event;

pub(super) trait System {
    type State: Clone + Hash;

    /// Each way in which one tick can go from a state. The clock stays at zero.
    fn tick(&self, state: &Self::State) -> Branches<Self::State>;
}

/// One way in which a tick goes.
#[derive(Clone)]
pub(super) struct Branch<S> {
    pub state: S,
    pub events: Vec<Event>,
}

impl<S> Branch<S> {
    pub fn new(state: S) -> Self {
        Self {
            state,
            events: Vec::new(),
        }
    }
}

/// The ways in which a tick has gone so far.
pub(super) struct Branches<S>(pub Vec<Branch<S>>);

impl<S: Clone> Branches<S> {
    pub fn from(state: S) -> Self {
        Self(vec![Branch::new(state)])
    }

    /// Something happens in every branch.
    pub fn always(&mut self, change: impl Fn(&mut Branch<S>)) {
        for branch in &mut self.0 {
            change(branch);
        }
    }

    /// Something may or may not happen. `change` returns whether it can happen in that branch.
    pub fn maybe(&mut self, change: impl Fn(&mut Branch<S>) -> bool) {
        self.by_deadline(|_| true, change);
    }

    /// Something may happen, and must where it can no longer wait.
    pub fn by_deadline(
        &mut self,
        can_wait: impl Fn(&S) -> bool,
        change: impl Fn(&mut Branch<S>) -> bool,
    ) {
        for mut branch in std::mem::take(&mut self.0) {
            if can_wait(&branch.state) {
                self.0.push(branch.clone());
            }
            if change(&mut branch) {
                self.0.push(branch);
            }
        }
    }
}
