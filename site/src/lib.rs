//! A site: everything that one site file says, checked and with its defaults filled in.
//!
//! | Module | Holds |
//! |---|---|
//! | [`file`] | Reading the TOML files that people write, with errors that name the line |
//! | `spec` | The parts of a site, as plain values |
//! | `site` | [`Site`], and what follows from its parts |
//! | `line` | Finding a site's crossings and block controllers |
//! | `read` | The file's tables, each with its defaults and its checks |
//! | `upgrade` | Bringing a site file up to the newest format |
//! | `weakness` | What a site lacks to be safe against every single failure |
//! | `wiring_weakness` | The same, for its nodes' pins |
//! | `caveats` | What no report on a site proves |
//! | `walking` | The distances and times for trains at walking pace |
//! | `stopping` | The distances and times in which trains stop from line speed |
//! | `configs` | The settings with which each node runs |
//! | `describe` | The states of tracks, sections and signals in words |
//! | [`budget`] | Whether the site meets its deadlines |
//!
//! This crate's Rust interface is internal to railcan, and may change in any release.

pub mod budget;
mod caveats;
mod configs;
mod describe;
mod digest;
pub mod file;
mod line;
mod names;
mod read;
mod site;
mod spec;
mod stopping;
mod upgrade;
mod walking;
mod weakness;
mod wiring_weakness;

pub use describe::{BlockAspect, describe_brake};
pub use names::find;
pub use railcan_control::block::{Bounds, SectionId, SectionSet};
pub use railcan_control::klv::SpeedMargins;
pub use railcan_control::track::{
    Channel, Detection, Direction, End, PerChannel, PerDirection, PerEnd, PerPlace, PerSection,
    PerSide, Place, Section, SensorId, Side, SignalId, TrackId,
};
pub use site::Site;
pub use spec::beacon::{BeaconKind, BeaconSpec};
pub use spec::block::{BlockSignalSpec, BlockSpec, SectionSpec};
pub use spec::bus::{BusSpec, Deadlines, ForeignFrame};
pub use spec::condition::ConditionSpec;
pub use spec::crossing::CrossingSpec;
pub use spec::endpoint::{DEFAULT_SERVER, Endpoint};
pub use spec::line::{Line, LineCrossing};
pub use spec::node::{NodeKind, NodeSpec, Omissions};
pub use spec::reader::ReaderWindow;
pub use spec::route::RouteSpec;
pub use spec::terminal::{Bias, GpioLine, Servo, Terminal};
pub use spec::track::{RestrictionSpec, SensorSpec, TrackEnds, TrackSpec, Ways};
pub use spec::train::{BrakeKind, Supervision, TrainSpec};
pub use upgrade::Upgrade;
pub use weakness::{Weakness, WeaknessKind};
