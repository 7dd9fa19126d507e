//! `railcan demo` and `railcan plant`: the simulated railway in real time, with real node
//! processes. The demo starts the bus and the nodes itself; the plant waits for the user's.

mod narrator;
mod node;
mod plant;
mod stage;
mod story;
mod visitor;

use std::net::TcpListener;
use std::sync::Arc;

use anyhow::{Error, Result};
use railcan_sim::live::{Launcher, Live};
use railcan_site::budget::Budget;

pub use self::node::ChildNodeFlags;
use self::node::NodeCommands;
pub use self::plant::PlantFlags;
use self::stage::{StageFlags, Telling};
use self::visitor::{CutNodes, Visitor};
use super::panel;
use crate::shared::conclusion::Conclusion;
use crate::shared::server::{self, ANY_LOCAL_PORT};
use crate::shared::site_flag::read_site;

#[derive(Debug, clap::Args)]
pub struct DemoFlags {
    /// Only narrate, with no panel, and stop when the story is over
    #[arg(long)]
    headless: bool,
    /// The panel's address [default: 127.0.0.1:8436, or a free port if that is taken]
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "headless")]
    listen: Option<String>,
    #[command(flatten)]
    stage: StageFlags,
}

impl DemoFlags {
    pub fn run(self) -> Result<Conclusion> {
        let production = self.stage.load()?;
        let site = Arc::new(production.site);
        Budget::of(&site).require().map_err(Error::msg)?;
        let folder = tempfile::Builder::new().prefix("railcan-demo-").tempdir()?;
        let site_file = folder.path().join("site.toml");
        let source = read_site(production.site_path.as_deref())?;
        std::fs::write(&site_file, source.text)?;

        let cut = CutNodes::default();
        let bus = match &self.stage.bus {
            Some(bus) => bus.clone(),
            None => server::spawn_bus(cut.filter(site.clone()))?,
        };
        eprintln!(
            "{}: {} nodes on {bus}, with their logs in {}",
            site.name,
            site.nodes.len(),
            folder.path().display()
        );

        let mut visitor = None;
        let mut telling = Telling::Once;
        if !self.headless {
            let listener = self.listen_for_browsers()?;
            println!("The panel is at http://{}/", listener.local_addr()?);
            visitor = Some(Visitor::open_panel(
                site.clone(),
                listener,
                bus.clone(),
                cut,
            ));
            telling = Telling::Repeated;
        }

        let commands = NodeCommands {
            program: std::env::current_exe()?,
            site_file: &site_file,
            log_folder: folder.path(),
            bus: &bus,
        };
        let launcher: Launcher<'_> =
            Box::new(|node, plant| commands.command(&site.nodes[node], plant));
        let listener = server::listen(ANY_LOCAL_PORT)?;
        let buses = vec![bus.clone()];
        let scenario = &production.scenario;
        let live = Live::start(&site, scenario, listener, buses.clone(), Some(launcher))?;
        self.stage.play(&site, live, &buses, visitor, telling)
    }

    fn listen_for_browsers(&self) -> Result<TcpListener> {
        match &self.listen {
            Some(address) => server::listen(address),
            None => {
                server::listen(panel::DEFAULT_ADDRESS).or_else(|_| server::listen(ANY_LOCAL_PORT))
            }
        }
    }
}
