//! `railcan bus`: a virtual bus, for a site on one board or a machine whose kernel has no CAN.

use std::path::{Path, PathBuf};

use anyhow::Result;
use railcan_site::{DEFAULT_SERVER, Endpoint, Site};

use crate::shared::server;

#[derive(Debug, clap::Args)]
pub struct BusFlags {
    /// The address to serve on. Anyone who can reach it can send frames
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_SERVER)]
    listen: String,
    /// End at once unless this site file has a bus at that address
    #[arg(long, value_name = "FILE")]
    if_used_by: Option<PathBuf>,
}

impl BusFlags {
    pub fn run(self) -> Result<()> {
        if let Some(path) = &self.if_used_by
            && !self.is_used_by(path)?
        {
            eprintln!("{} has no bus at {}.", path.display(), self.listen);
            return Ok(());
        }
        let listener = server::listen(&self.listen)?;
        println!("socketcand://{}/can0", listener.local_addr()?);
        server::serve_bus(listener, server::every_frame())
    }

    fn is_used_by(&self, path: &Path) -> Result<bool> {
        let site = Site::read(path)?;
        Ok(site.buses.iter().any(|bus| match &bus.endpoint {
            Endpoint::Server { address, .. } => *address == self.listen,
            Endpoint::Interface(_) => false,
        }))
    }
}
