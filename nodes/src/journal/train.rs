//! What a train's KLV and door nodes log.

use railcan_protocol::link::Link;
use railcan_protocol::message::{Brake, Doors, Mode, PositionStatus, Reason};
use railcan_site::{Site, describe_brake};
use tracing::{info, warn};

use super::change::{Change, store};

/// Why a train is held to walking pace in [`Mode::Override`]. Its report does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum WalkingFor {
    /// Its driver has taken the responsibility.
    Override,
    /// Its block was not proved clear for it.
    Sight,
}

/// What a KLV node published in one step.
#[derive(Clone, Copy, Default)]
struct Supervised {
    mode: Mode,
    is_located: bool,
}

pub(super) struct TrainJournal {
    id: u8,
    has_blocks: bool,
    brake: Option<Brake>,
    doors: Option<Doors>,
    status: PositionStatus,
    /// The override button has gone down or up since the last step.
    button_moved: bool,
}

impl TrainJournal {
    pub fn new(site: &Site, id: u8) -> Self {
        Self {
            id,
            has_blocks: !site.blocks().is_empty(),
            brake: None,
            doors: None,
            status: PositionStatus::default(),
            button_moved: false,
        }
    }

    pub fn note_override_button(&mut self) {
        self.button_moved = true;
    }

    pub fn update(&mut self, link: &Link) {
        let before = self.supervised();
        let status: PositionStatus = link.published(self.id).unwrap_or_default();
        let asks_now = status.request.needs_road && !self.status.request.needs_road;
        self.status = status;
        let change = store(&mut self.brake, link.published(self.id));
        let walking = self.begins_walking(before, self.supervised());
        self.button_moved = false;

        if let Some(change) = &change {
            log_reason(change, status.at_buffer);
        }
        self.log_limit(walking, change.as_ref());
        if let Some(Change { before, after }) = change
            && after.ground_fault
            && !before.unwrap_or_default().ground_fault
            // An outdated map lights the same lamp, and has a line of its own.
            && !status.map_outdated
        {
            warn!("ground fault: a beacon was missed, unknown or out of place");
        }
        if let Some(change) = store(&mut self.doors, link.published(self.id)) {
            log_doors(change.after);
        }
        if asks_now {
            warn!("asks the crossing to close the road");
        }
    }

    fn supervised(&self) -> Supervised {
        Supervised {
            mode: self.brake.unwrap_or_default().mode,
            is_located: self.status.request.position.known,
        }
    }

    /// A train with no position moves only on its driver's override. One that knows its place is
    /// also held to walking pace among block signals, with no button pressed.
    fn begins_walking(&self, before: Supervised, after: Supervised) -> Option<WalkingFor> {
        if after.mode != Mode::Override {
            return None;
        }
        let has_begun = before.mode != Mode::Override;
        let may_be_on_sight = self.has_blocks && after.is_located && !self.button_moved;
        if may_be_on_sight && (has_begun || !before.is_located) {
            Some(WalkingFor::Sight)
        } else {
            has_begun.then_some(WalkingFor::Override)
        }
    }

    fn log_limit(&self, walking: Option<WalkingFor>, change: Option<&Change<Brake>>) {
        let Brake { mode, limit, .. } = self.brake.unwrap_or_default();
        let before = change.map(|change| change.before.unwrap_or_default());
        let has_changed = before.is_some_and(|was| was.mode != mode || was.limit != limit);
        match walking {
            Some(WalkingFor::Override) => {
                warn!("override: the driver may move at {limit} with no go");
            }
            Some(WalkingFor::Sight) => info!(
                "on sight: another train may be in this block, so the limit is {limit} until a \
                 block signal is passed at go"
            ),
            None if has_changed && self.has_blocks && mode == Mode::Override => {
                info!("limit {limit}");
            }
            None if has_changed => info!(%mode, "limit {limit}"),
            None => {}
        }
    }
}

fn log_reason(&Change { before, after }: &Change<Brake>, at_buffer: bool) {
    let was_isolated = before.is_some_and(|before| before.is_isolated());
    match after.reason {
        _ if after.is_isolated() && !was_isolated => warn!("{}", describe_brake(after, at_buffer)),
        _ if was_isolated && !after.is_isolated() => {
            warn!("the isolation switch is back in service; stop, and release the brake");
        }
        reason if before.is_some_and(|before| before.reason == reason) => {}
        Reason::None => info!("brake released"),
        _ => warn!("brake on, {}", describe_brake(after, at_buffer)),
    }
}

fn log_doors(doors: Doors) {
    let Doors {
        open,
        closed,
        bell,
        assist,
        traction,
        obstructed,
        ..
    } = doors;
    info!(open, closed, bell, assist, traction, obstructed, "doors");
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOST: Supervised = supervised(Mode::Unlocated, false);
    const BLIND_MOVE: Supervised = supervised(Mode::Override, false);
    const RUNNING: Supervised = supervised(Mode::Full, true);
    const WALKING: Supervised = supervised(Mode::Override, true);

    const fn supervised(mode: Mode, is_located: bool) -> Supervised {
        Supervised { mode, is_located }
    }

    fn journal_on(site: &str) -> TrainJournal {
        let path = format!("{}/../deploy/sites/{site}.toml", env!("CARGO_MANIFEST_DIR"));
        TrainJournal::new(&Site::read(path.as_ref()).unwrap(), 0)
    }

    #[test]
    fn a_train_that_finds_itself_in_a_block_runs_on_sight() {
        let journal = journal_on("loop");
        for before in [LOST, BLIND_MOVE, RUNNING] {
            let walking = journal.begins_walking(before, WALKING);
            assert_eq!(walking, Some(WalkingFor::Sight));
        }
        assert_eq!(journal.begins_walking(WALKING, WALKING), None);
    }

    #[test]
    fn a_press_or_a_move_with_no_position_is_an_override() {
        let overrides = Some(WalkingFor::Override);
        let mut journal = journal_on("loop");
        assert_eq!(journal.begins_walking(LOST, BLIND_MOVE), overrides);
        journal.note_override_button();
        assert_eq!(journal.begins_walking(RUNNING, WALKING), overrides);
        assert_eq!(
            journal_on("demo").begins_walking(RUNNING, WALKING),
            overrides
        );
    }
}
