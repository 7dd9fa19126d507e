//! A node: one program on one board.

use std::path::PathBuf;

use railcan_control::sensor::TrackSensorConfig;
use railcan_control::track::PerEnd;
use railcan_protocol::wire::Address;
use railcan_protocol::words;

use super::reader::ReaderWindow;
use super::terminal::Terminal;

words! {
    /// The five programs.
    NodeKind {
        /// Track sensors and waiting cars, or a train's odometer and tag readers.
        Sensor = "sensor",
        /// Speed supervision on a train.
        Klv = "klv",
        /// A train's door interlock.
        Door = "door",
        /// The level-crossing controller.
        Crossing = "crossing",
        /// Block signals, which keep trains apart.
        Block = "block",
    }
}

/// The safety hardware that a model's node goes without.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Omissions {
    /// No heartbeat relay cuts its outputs when it dies or hangs.
    pub relay: bool,
    /// No limit switches, or no proving input for the lights, tell it that the road is closed.
    pub road_proof: bool,
}

/// A node.
#[derive(Clone, Debug, Default)]
pub struct NodeSpec {
    /// Its name.
    pub name: String,
    /// Its program.
    pub kind: NodeKind,
    /// Its id on the wire.
    pub id: u8,
    /// The position of its bus in the site's list.
    pub bus: usize,
    /// The position of its train in the site's list.
    pub train: Option<usize>,
    /// The serial devices of the tag readers at head and tail.
    pub readers: PerEnd<Option<PathBuf>>,
    /// Their speed.
    pub baud: u32,
    /// Their window, if the file states it.
    pub reader_window: Option<ReaderWindow>,
    /// What it goes without.
    pub omits: Omissions,
    /// Its inputs.
    pub inputs: Vec<Terminal>,
    /// Its outputs.
    pub outputs: Vec<Terminal>,
    /// The states that it sends.
    pub sends: Vec<Address>,
    /// The states that it depends on, each with its sender's id.
    pub needs: Vec<(Address, u8)>,
    /// The ids of the controllers that it depends on only while its train is near them.
    pub may_follow: Vec<u8>,
    pub(crate) track_sensors: Vec<TrackSensorConfig>,
}

impl NodeSpec {
    /// Whether the site file wires any of its terminals.
    pub fn has_pins(&self) -> bool {
        self.inputs
            .iter()
            .chain(&self.outputs)
            .any(Terminal::is_wired)
    }

    /// Whether it depends on the node with this id.
    pub fn depends_on(&self, id: u8) -> bool {
        self.needs.iter().any(|&(_, sender)| sender == id)
    }

    /// Whether it ever challenges the node with this id.
    pub fn may_depend_on(&self, id: u8) -> bool {
        self.depends_on(id) || self.may_follow.contains(&id)
    }
}
