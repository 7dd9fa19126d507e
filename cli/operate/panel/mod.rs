//! `railcan panel`: one page, served from the binary, that shows a bus or replays a log.
//!
//! | Module | Holds |
//! |---|---|
//! | `frames` | How a log or a live bus gets into the history |
//! | `history`, `series` | What the frames have said, at any time |
//! | `site_view`, `state_view`, `plant_view` | What the page is told, as JSON |
//! | `line_site_view`, `line_state_view`, `line_signals` | What it is also told of a line |
//! | `driver_view` | What the driver's display is told |
//! | `control` | What a visitor may do to the demo's railway |
//! | `routes`, `assets`, `http` | The server |

mod assets;
mod control;
mod driver_view;
mod frames;
mod history;
mod http;
mod line_signals;
mod line_site_view;
mod line_state_view;
mod plant_view;
mod routes;
mod series;
mod site_view;
mod state_view;

use std::net::TcpListener;
use std::time::Instant;

use anyhow::{Error, Result};
use railcan_site::{Endpoint, Site};

pub use self::control::Control;
use self::history::History;
pub use self::plant_view::plant_picture;
pub use self::routes::DemoLink;
use self::routes::{Panel, PanelMode};
use crate::shared::input::LogFlags;
use crate::shared::site_flag::SiteFlag;
use crate::shared::{server, time};

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:8436";

#[derive(Debug, clap::Args)]
pub struct PanelFlags {
    #[command(flatten)]
    input: LogFlags,
    #[command(flatten)]
    site: SiteFlag,
    /// The bus to watch when no log is given; repeat it for several [default: the site's first]
    #[arg(long, conflicts_with = "logs")]
    bus: Vec<Endpoint>,
    /// The address to serve on; 0.0.0.0:8436 lets other devices look
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_ADDRESS)]
    listen: String,
    /// Wait for an interface that is missing or down
    #[arg(long)]
    wait: bool,
}

impl PanelFlags {
    pub fn run(self) -> Result<()> {
        let site = self.site.load()?;
        let listener = server::listen(&self.listen)?;
        let address = format!("http://{}/", listener.local_addr()?);
        if self.input.names_a_log() {
            let log = frames::read_logs(&site, &self.input)?;
            let panel = Panel::new(&site, log.history, log.epoch, PanelMode::Replay);
            println!("{address}");
            panel.serve(&listener);
        } else {
            let mut buses = self.bus;
            if buses.is_empty() {
                buses.push(site.buses[0].endpoint.clone());
            }
            if !self.wait {
                for bus in &buses {
                    railcan_nodes::bus::check(bus, site.buses[0].bitrate).map_err(Error::msg)?;
                }
            }
            println!("{address}");
            watch(&site, &listener, &buses, None);
        }
        Ok(())
    }
}

/// Serves the panel for live buses, for as long as the process runs.
pub fn watch(site: &Site, listener: &TcpListener, buses: &[Endpoint], demo: Option<DemoLink>) {
    let history = History::new(site);
    let start = Instant::now();
    let mode = match demo {
        Some(link) => PanelMode::Demo { start, link },
        None => PanelMode::Live { start },
    };
    let panel = &Panel::new(site, history, time::date(), mode);
    std::thread::scope(|scope| {
        for (interface, bus) in (0..=u8::MAX).zip(buses) {
            scope.spawn(move || frames::follow_bus(bus, interface, start, panel));
        }
        panel.serve(listener);
    });
}
