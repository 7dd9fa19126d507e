//! The story of a log, told in order although a line's cause or count may be known only later.

use std::collections::VecDeque;

use railcan_protocol::units::{Duration, Instant};

use super::item::{Cause, Item, Moment};

/// A fault that has not shown for this long is over.
const EPISODE_ENDS_AFTER: Duration = Duration::secs(5);
/// The most lines held back for one that is not finished.
const MOST_HELD: usize = 2_000;

/// Names a line, so that it can be found again while it is held back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ItemId(u64);

/// Why a line is not told yet.
///
/// | State | Made by | `finish` | `again` | Is told |
/// |---|---|---|---|---|
/// | `Until` | `add`, `again` | | `Until`, later | Once that time has passed |
/// | `Unfinished` | `begin` | `Finished` | | Only if too many lines wait behind it |
/// | `Finished` | | | | At once |
#[derive(Clone, Copy)]
enum Holding {
    /// Until then an earlier line may be put before it, or its fault may show again.
    Until(Instant),
    /// Its cause is not known yet.
    Unfinished,
    Finished,
}

impl Holding {
    fn is_over(self, now: Instant) -> bool {
        match self {
            Self::Until(end) => now > end,
            Self::Unfinished => false,
            Self::Finished => true,
        }
    }
}

struct HeldItem {
    id: ItemId,
    item: Item,
    holding: Holding,
}

/// The last line of a fault that may show again.
struct Episode {
    cause: Cause,
    node: Option<usize>,
    id: ItemId,
}

impl Episode {
    fn is_of(&self, cause: Cause, node: Option<usize>) -> bool {
        self.cause == cause && self.node == node
    }
}

pub(super) struct Timeline {
    /// How long after its time a line may still be added.
    lateness: Duration,
    held: VecDeque<HeldItem>,
    items_made: u64,
    episodes: Vec<Episode>,
}

impl Timeline {
    pub fn new(lateness: Duration) -> Self {
        Self {
            lateness,
            held: VecDeque::new(),
            items_made: 0,
            episodes: Vec::new(),
        }
    }

    /// Adds a complete line.
    pub fn add(&mut self, at: Moment, cause: Cause, node: Option<usize>, text: String) {
        let holding = Holding::Until(at.time + self.lateness);
        self.hold(Item::once(at, cause, node, text), holding);
    }

    /// Adds a line that waits for [`Timeline::finish`].
    pub fn begin(&mut self, at: Moment, cause: Cause, node: Option<usize>, text: String) -> ItemId {
        self.hold(Item::once(at, cause, node, text), Holding::Unfinished)
    }

    /// Rewrites a line that was waiting. If it has been told meanwhile, this is told as a new one.
    pub fn finish(
        &mut self,
        id: ItemId,
        at: Moment,
        cause: Cause,
        node: Option<usize>,
        text: String,
    ) {
        match self.held.iter_mut().rfind(|held| held.id == id) {
            Some(held) => {
                held.item.cause = cause;
                held.item.text = text;
                held.holding = Holding::Finished;
            }
            None => self.add(at, cause, node, text),
        }
    }

    /// Takes back a line that was waiting, unless it has been told meanwhile.
    pub fn withdraw(&mut self, id: ItemId) {
        self.held.retain(|held| held.id != id);
    }

    /// Counts one more showing of a fault, which is a new line if the last is over.
    pub fn again(
        &mut self,
        at: Moment,
        cause: Cause,
        node: Option<usize>,
        text: impl FnOnce() -> String,
    ) {
        let holding = Holding::Until(at.time + EPISODE_ENDS_AFTER);
        if let Some(position) = self.find_episode(at.time, cause, node) {
            let held = &mut self.held[position];
            held.item.count += 1;
            held.holding = holding;
            return;
        }
        let id = self.hold(Item::once(at, cause, node, text()), holding);
        self.episodes.retain(|episode| !episode.is_of(cause, node));
        self.episodes.push(Episode { cause, node, id });
    }

    /// How often a node's fault has shown, unless it is over.
    pub fn showings(&self, now: Instant, cause: Cause, node: usize) -> u64 {
        self.find_episode(now, cause, Some(node))
            .map_or(0, |position| self.held[position].item.count)
    }

    /// Takes back a node's fault that has only just begun to show, and has proved to be another.
    pub fn retract(&mut self, now: Instant, cause: Cause, node: usize) {
        if let Some(position) = self.find_episode(now, cause, Some(node))
            && now - self.held[position].item.at.time <= self.lateness
        {
            self.held.remove(position);
        }
    }

    /// Takes out the next line, if it is complete at `now`.
    pub fn pop(&mut self, now: Instant) -> Option<Item> {
        if self.held.front()?.holding.is_over(now) || self.held.len() > MOST_HELD {
            self.held.pop_front().map(|held| held.item)
        } else {
            None
        }
    }

    /// Takes out all lines, complete or not.
    pub fn take_all(&mut self) -> Vec<Item> {
        self.held.drain(..).map(|held| held.item).collect()
    }

    /// The lines that are not yet complete, or wait for one that is not.
    pub fn pending(&self) -> impl DoubleEndedIterator<Item = &Item> {
        self.held.iter().map(|held| &held.item)
    }

    /// The position of the line of a fault that is showing at `now`.
    fn find_episode(&self, now: Instant, cause: Cause, node: Option<usize>) -> Option<usize> {
        let mut episodes = self.episodes.iter();
        let episode = episodes.find(|episode| episode.is_of(cause, node))?;
        let mut held = self.held.iter();
        held.rposition(|held| held.id == episode.id && !held.holding.is_over(now))
    }

    /// Puts a line before those that are a little later. One that is much later is from before a
    /// step of the log's clock, and stays in front.
    fn hold(&mut self, item: Item, holding: Holding) -> ItemId {
        let is_a_little_later = |held: &&HeldItem| {
            let lead = held.item.at.time - item.at.time;
            lead > Duration::ZERO && lead <= self.lateness
        };
        let later = self.held.iter().rev().take_while(is_a_little_later).count();
        self.items_made += 1;
        let id = ItemId(self.items_made);
        let position = self.held.len() - later;
        self.held.insert(position, HeldItem { id, item, holding });
        id
    }
}
