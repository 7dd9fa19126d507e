//! A site: everything that one site file says, checked and with its defaults filled in.

mod beacons;
pub mod budget;
mod buses;
mod crossing;
mod digest;
mod endpoint;
pub mod file;
mod names;
mod nodes;
mod pins;
mod schema;
mod tracks;
mod trains;

use std::path::Path;

use railcan_control::klv::route::{Route, Tag};
use railcan_protocol::link::Timing;
use railcan_protocol::units::Duration;
use railcan_protocol::wire::Wire;

pub use beacons::{Beacon, BeaconKind};
pub use buses::{Bus, Deadlines, Foreign};
pub use crossing::Crossing;
pub use endpoint::{DEFAULT_SERVER, Endpoint};
pub use names::find;
pub use nodes::{Node, NodeKind};
pub use pins::{Bias, Line, Terminal};
pub use tracks::{Direction, Sensor, Track};
pub use trains::{BrakeKind, Supervision, Train};

use crate::file::{Error, Problem, Source, Spanned};

/// A site.
#[derive(Clone, Debug)]
pub struct Site {
    /// Its name.
    pub name: String,
    /// Its identifiers and digest.
    pub wire: Wire,
    /// The link's timing.
    pub timing: Timing,
    /// The heartbeat relay drops this long after the last toggle.
    pub watchdog: Duration,
    /// The longest that a board may take to start a step that is due, and finish it.
    pub latency: Duration,
    /// The longest that a frame takes from one bus to another.
    pub gateway_delay: Duration,
    /// The times that its chains are allowed.
    pub deadlines: Deadlines,
    /// Its buses; at least one.
    pub buses: Vec<Bus>,
    /// Its nodes.
    pub nodes: Vec<Node>,
    /// Its crossing.
    pub crossing: Option<Crossing>,
    /// Its tracks, in wire order.
    pub tracks: Vec<Track>,
    /// Its beacons, in wire order.
    pub beacons: Vec<Beacon>,
    /// Each track in each of its directions.
    pub routes: Vec<Route>,
    /// Its rules for speed supervision.
    pub supervision: Supervision,
    /// Its trains that carry nodes.
    pub trains: Vec<Train>,
    tags: Vec<Tag>,
}

impl Site {
    /// Reads and checks a site file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(&Source::read(path)?)
    }

    /// Checks a site file's text.
    pub fn parse(source: &Source) -> Result<Self, Error> {
        Self::build(&source.parse()?).map_err(|problem| source.locate(problem))
    }

    /// Each part is read once those that it refers to are.
    fn build(file: &schema::Site) -> Result<Self, Problem> {
        let mut site = buses::link(file)?;
        site.nodes = nodes::read(file, &site)?;
        site.supervision = trains::supervision(file)?;
        site.tracks = tracks::read(file, &site)?;
        beacons::read(file, &mut site)?;
        site.trains = trains::read(file, &site)?;
        site.crossing = crossing::read(file, &site)?;
        nodes::connect(file, &mut site)?;
        pins::read(file, &mut site)?;
        site.wire.digest = digest::of(&site);
        Ok(site)
    }

    /// The position of the node with this id on the wire.
    pub fn node_with_id(&self, id: u8) -> Option<usize> {
        self.nodes.iter().position(|node| node.id == id)
    }

    /// The position of the node with this name, or a message that lists the names.
    pub fn node_named(&self, name: &str) -> Result<usize, String> {
        find("node", name, self.nodes.iter().map(|node| &node.name))
    }

    /// The track sensor in this slot on the wire.
    pub fn sensor(&self, slot: u8) -> Option<&Sensor> {
        self.tracks.get(usize::from(slot / 4))?.sensors[usize::from(slot % 4)].as_ref()
    }

    /// A track in one direction, if trains run that way.
    pub fn route(&self, track: usize, down: bool) -> Option<&Route> {
        self.routes
            .iter()
            .find(|route| usize::from(route.track) == track && route.down == down)
    }
}

/// An optional table's contents, or `empty` if the file leaves it out; and its place.
fn table<'a, T>(table: &'a Option<Spanned<T>>, empty: &'a T) -> (&'a T, std::ops::Range<usize>) {
    table
        .as_ref()
        .map_or((empty, 0..0), |table| (table.get_ref(), table.span()))
}
