//! `railcan doctor`: checks a board against a site file, and says how to mend each finding. It
//! sends nothing.

mod diagnosis;
mod interface;
mod peers;
mod pins;
mod scheduling;

use anyhow::{Error, Result};
use railcan_site::budget::Budget;
use railcan_site::{Endpoint, NodeSpec, Site};

use self::diagnosis::{Checkup, Diagnosis};
use crate::shared::conclusion::Conclusion;
use crate::shared::site_flag::SiteFlag;

#[derive(Debug, clap::Args)]
pub struct DoctorFlags {
    #[command(flatten)]
    site: SiteFlag,
    /// A node that runs on this board, whose pins are to be checked; may be repeated
    #[arg(long, value_name = "NODE")]
    name: Vec<String>,
    /// Check this bus [default: that of the first node named, or else the site's first]
    #[arg(long)]
    bus: Option<Endpoint>,
}

impl DoctorFlags {
    pub fn run(self) -> Result<Conclusion> {
        let site = self.site.load()?;
        let nodes = self.named_nodes(&site)?;
        let bus_position = nodes.first().map_or(0, |node| node.bus);
        let bus = &site.buses[bus_position];
        let endpoint = self.bus.as_ref().unwrap_or(&bus.endpoint);

        let mut checkup = Checkup::default();
        checkup.tell("site", [examine_deadlines(&site)]);
        checkup.tell("site", site.caveats().into_iter().map(Diagnosis::Caveat));
        if let Err(remedy) = railcan_nodes::bus::check(endpoint, bus.bitrate) {
            checkup.tell("interface", [Diagnosis::Fix(remedy)]);
        } else {
            if let Endpoint::Interface(name) = endpoint {
                checkup.tell("interface", interface::examine(name, bus));
            }
            checkup.tell("peers", peers::examine(&site, bus_position, endpoint));
        }
        for node in &nodes {
            checkup.tell("pins", pins::examine(node));
        }
        checkup.tell("scheduling", [scheduling::examine(&site)]);
        if nodes.is_empty() {
            eprintln!("No pins were checked: name this board's nodes with --name.");
        }
        Ok(checkup.conclusion())
    }

    fn named_nodes<'a>(&self, site: &'a Site) -> Result<Vec<&'a NodeSpec>> {
        let mut nodes = Vec::new();
        for name in &self.name {
            let position = site.node_named(name).map_err(Error::msg)?;
            nodes.push(&site.nodes[position]);
        }
        Ok(nodes)
    }
}

fn examine_deadlines(site: &Site) -> Diagnosis {
    match Budget::of(site).require() {
        Ok(()) => Diagnosis::Well(format!(
            "{} meets its deadlines; its digest is {:06X}",
            site.name, site.wire.digest
        )),
        Err(remedy) => Diagnosis::Fix(remedy),
    }
}
