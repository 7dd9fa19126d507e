//! One block controller: its sections and its signals, with their names and places.

use railcan_control::block::{
    BlockConfig, BlockSignalConfig, BlockSignalId, SectionConfig, SectionId, SingleLineConfig,
};
use railcan_control::track::{Direction, TrackId};
use railcan_protocol::units::{Distance, Duration};

/// What one block node works. A one-way track's signals may be shared among several.
#[derive(Clone, Debug)]
pub struct BlockSpec {
    /// The position of its node in the site's list.
    pub node: usize,
    /// Its track.
    pub track: TrackId,
    /// Its sections, going up.
    pub sections: Vec<SectionSpec>,
    /// Its signals.
    pub signals: Vec<BlockSignalSpec>,
    /// Its lock, if trains run both ways.
    pub single_line: Option<SingleLineConfig>,
    /// How long a train that no longer hears the node may go on using its go.
    pub go_lasts: Duration,
    pub(crate) section_configs: Vec<SectionConfig>,
    pub(crate) signal_configs: Vec<BlockSignalConfig>,
}

/// A stretch of track that is proved clear as one.
#[derive(Clone, Debug)]
pub struct SectionSpec {
    /// Which of its node's sections it is.
    pub id: SectionId,
    /// That of its circuit, or those of its two counters joined by `_`.
    pub name: String,
    /// Its lowest place.
    pub from: Distance,
    /// Its highest place. On a loop that may lie beyond the track's end, in the next lap.
    pub to: Distance,
    /// Its settings.
    pub config: SectionConfig,
}

/// A block signal.
#[derive(Clone, Debug)]
pub struct BlockSignalSpec {
    /// Which of its node's signals it is.
    pub id: BlockSignalId,
    /// Its name.
    pub name: String,
    /// Its place on the track.
    pub at: Distance,
    /// The direction of the trains that meet it.
    pub direction: Direction,
    /// How far beyond it its block begins.
    pub to_block: Distance,
    /// How far beyond it its block ends.
    pub to_block_end: Distance,
    /// How far beyond it its overlap ends.
    pub to_overlap_end: Distance,
    /// How far its overlap reaches beyond the next signal, if there is one.
    pub overlap_length: Option<Distance>,
    /// The positions in the site's list of the conditions that it needs.
    pub conditions: Vec<usize>,
    /// Its settings.
    pub config: BlockSignalConfig,
}

impl BlockSpec {
    /// The settings with which its node runs.
    pub fn config(&self) -> BlockConfig<'_> {
        BlockConfig {
            sections: &self.section_configs,
            signals: &self.signal_configs,
            single_line: self.single_line,
            go_lasts: self.go_lasts,
        }
    }
}
