//! The properties. They are judged from where the trains are and what the controller shows.

use railcan_control::block::{BlockSignalId, SectionId, SectionSet};
use railcan_control::track::{Direction, PerDirection};
use railcan_protocol::message::{BlockSignals, LineLock};

use super::LOCKING_TICKS;
use super::railway::Railway;
use super::train::Train;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Violation {
    GoIntoTrain {
        signal: BlockSignalId,
        section: SectionId,
    },
    TwoTrainsInBlock(BlockSignalId),
    /// This signal shows go too soon after one of the other direction, or together with it.
    OpposingGo(BlockSignalId),
    LockLostUnderTrain,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Judge {
    /// For how many more ticks a train may act on a go of each direction.
    go_left: PerDirection<u8>,
    /// The direction that has the lock, or is releasing it.
    owner: Option<Direction>,
    pub violation: Option<Violation>,
}

impl Judge {
    pub fn tick(&mut self) {
        for direction in Direction::BOTH {
            self.go_left[direction] = self.go_left[direction].saturating_sub(1);
        }
    }

    /// Looks at the railway after one control step.
    pub fn see(&mut self, railway: &Railway, trains: &[Train], shown: BlockSignals) {
        let occupied = occupied(railway, trains);
        let found = [
            shared_block(railway, trains),
            go_into_train(railway, occupied, shown),
            self.watch_directions(railway, shown),
            self.watch_lock(railway, occupied, shown.lock),
        ];
        if self.violation.is_none() {
            self.violation = found.into_iter().flatten().next();
        }
    }

    fn watch_directions(&mut self, railway: &Railway, shown: BlockSignals) -> Option<Violation> {
        let posts = railway.posts.iter();
        let mut at_go = posts.filter(|post| shown.go & post.id.bit() != 0);
        for post in at_go.clone() {
            self.go_left[post.direction] = LOCKING_TICKS;
        }
        let opposed = at_go.find(|post| self.go_left[post.direction.opposite()] > 0)?;
        Some(Violation::OpposingGo(opposed.id))
    }

    fn watch_lock(
        &mut self,
        railway: &Railway,
        occupied: SectionSet,
        lock: LineLock,
    ) -> Option<Violation> {
        let before = self.owner;
        self.owner = match lock {
            LineLock::Up => Some(Direction::Up),
            LineLock::Down => Some(Direction::Down),
            LineLock::Releasing => before,
            LineLock::Unknown | LineLock::Free | LineLock::NotFitted => None,
        };
        let has_turned = self.owner.is_some() && self.owner != before;
        let is_lost = has_turned || matches!(lock, LineLock::Free | LineLock::Releasing);
        let has_train = first_common(railway.line, occupied).is_some();
        (is_lost && has_train).then_some(Violation::LockLostUnderTrain)
    }
}

/// The sections that truly hold a train.
pub(super) fn occupied(railway: &Railway, trains: &[Train]) -> SectionSet {
    let covered = trains.iter().map(|train| train.covers(railway));
    covered.fold(SectionSet::NONE, SectionSet::union)
}

pub(super) fn shared_block(railway: &Railway, trains: &[Train]) -> Option<Violation> {
    let [first, second] = trains else {
        return None;
    };
    let covered = [first.covers(railway), second.covers(railway)];
    let shared = railway.posts.iter().find(|post| {
        let mut trains = covered.into_iter();
        trains.all(|sections| first_common(post.block, sections).is_some())
    })?;
    Some(Violation::TwoTrainsInBlock(shared.id))
}

fn go_into_train(
    railway: &Railway,
    occupied: SectionSet,
    shown: BlockSignals,
) -> Option<Violation> {
    let posts = railway.posts.iter();
    let mut at_go = posts.filter(|post| shown.go & post.id.bit() != 0);
    at_go.find_map(|post| {
        let section = first_common(post.block.union(post.overlap), occupied)?;
        Some(Violation::GoIntoTrain {
            signal: post.id,
            section,
        })
    })
}

fn first_common(these: SectionSet, those: SectionSet) -> Option<SectionId> {
    if these.without(those) == these {
        return None;
    }
    these.iter().find(|&section| those.contains(section))
}
