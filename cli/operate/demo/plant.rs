//! `railcan plant`: the simulated railway alone.

use anyhow::Result;
use railcan_nodes::io::plant::DEFAULT_ADDRESS;
use railcan_sim::live::Live;

use super::stage::{Production, StageFlags, Telling};
use crate::shared::conclusion::Conclusion;
use crate::shared::server;

#[derive(Debug, clap::Args)]
pub struct PlantFlags {
    /// The address that nodes are given with --plant
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_ADDRESS)]
    listen: String,
    #[command(flatten)]
    stage: StageFlags,
}

impl PlantFlags {
    pub fn run(self) -> Result<Conclusion> {
        let Production { site, scenario, .. } = self.stage.load()?;
        let buses = match &self.stage.bus {
            Some(bus) => vec![bus.clone()],
            None => site.buses.iter().map(|bus| bus.endpoint.clone()).collect(),
        };
        let listener = server::listen(&self.listen)?;
        eprintln!("Start each node with --plant {}", listener.local_addr()?);
        let live = Live::start(&site, &scenario, listener, buses.clone(), None)?;
        self.stage
            .play(&site, live, &buses, None, Telling::Repeated)
    }
}
