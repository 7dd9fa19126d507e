//! `railcan bus`: a virtual bus for machines whose kernel has no CAN.

use anyhow::Result;
use railcan_site::DEFAULT_SERVER;

use crate::shared::server;

#[derive(Debug, clap::Args)]
pub struct BusFlags {
    /// The address to serve on. Anyone who can reach it can send frames
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_SERVER)]
    listen: String,
}

impl BusFlags {
    pub fn run(self) -> Result<()> {
        let listener = server::listen(&self.listen)?;
        println!("socketcand://{}/can0", listener.local_addr()?);
        server::serve_bus(listener, server::every_frame())
    }
}
