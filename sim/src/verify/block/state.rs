//! One state of a block in the search, and the moves between states.

use railcan_control::block::{BlockController, SectionId};
use railcan_control::track::Direction;
use railcan_protocol::message::BlockSignals;

use super::judge::Judge;
use super::sensors::{News, Sensor};
use super::train::Train;

/// One thing that happens. A train is named by its position in the state's list.
#[derive(Clone, Copy, Debug)]
pub(super) enum Move {
    /// With no way in, trains stand in these sections when the controller first starts.
    Place(SectionId, Option<SectionId>),
    /// A pair of axles rolls over a joint.
    Roll {
        train: u8,
        direction: Direction,
    },
    /// A train that has left over one open end comes back to the other.
    GoRound {
        train: u8,
    },
    /// Half the locking time passes.
    Tick,
    Plunger(Direction),
    Restart,
    /// The controller stalls for so long that its relay drops.
    Stall,
    FallSilent(Sensor),
    HeardAgain,
    /// The operator resets every section that is in doubt, or else every section.
    Reset,
    /// The operator walks every section that is truly empty.
    WalkEmpty,
}

#[derive(Clone, Hash)]
pub(super) struct BlockState<'a> {
    pub controller: Box<BlockController<'a>>,
    /// What it shows.
    pub shown: BlockSignals,
    /// Whether it says that no section is in doubt.
    pub is_healthy: bool,
    /// What each feed has to tell.
    pub news: Vec<News>,
    /// The sensor that is not heard.
    pub silent: Option<Sensor>,
    /// The trains, in order of position, since they are alike. None before they are placed.
    pub trains: Vec<Train>,
    pub judge: Judge,
}
