//! `railcan bench`: the real binaries from input edge to output edge, beside two relays in the same
//! run.

mod cost;
mod latency;
mod pair;
mod port;
mod relay;
mod setup;
mod site_file;
mod traffic;
mod usage;

use std::io;
use std::path::PathBuf;

use anyhow::{Error, Result};
use railcan_site::Endpoint;
use railcan_site::file::Bitrate;

pub use self::relay::RelayFlags;
use self::setup::BenchSetup;
use crate::shared::conclusion::Conclusion;
use crate::shared::server;

#[derive(Debug, clap::Args)]
pub struct BenchFlags {
    /// Measure on this SocketCAN interface, which must carry no railway [default: a virtual bus]
    #[arg(long)]
    bus: Option<Endpoint>,
    /// Events for each contender and load
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    #[arg(value_parser = clap::value_parser!(u32).range(4..=1_000_000))]
    events: u32,
    /// The bit rate, in bit/s, of which foreign traffic takes 80 %
    #[arg(long, value_name = "N", default_value_t = 250_000)]
    #[arg(value_parser = clap::value_parser!(u32).range(10_000..=1_000_000))]
    bitrate: u32,
    /// A Python that has python-can
    #[arg(long, value_name = "PROGRAM", default_value = "python3")]
    python: PathBuf,
}

impl BenchFlags {
    pub fn run(self) -> Result<Conclusion> {
        let folder = tempfile::tempdir()?;
        let bus = match self.bus {
            Some(bus) => bus,
            None => server::spawn_bus(server::every_frame())?,
        };
        railcan_nodes::bus::check(&bus, Bitrate(self.bitrate.into())).map_err(Error::msg)?;
        let setup = BenchSetup {
            bus,
            bitrate: self.bitrate,
            events: self.events,
            site_file: folder.path().join("site.toml"),
            python: self.python,
        };
        let out = &mut io::stdout().lock();
        let conclusion = latency::measure(out, &setup)?;
        cost::measure(out, &setup)?;
        Ok(conclusion)
    }
}
