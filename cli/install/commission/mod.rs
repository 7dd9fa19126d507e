//! `railcan commission`: leads the owner through the checks of a real board, and keeps a record.
//!
//! | Module | Holds |
//! |---|---|
//! | `trace` | What the inputs did, as plain values |
//! | `judge` | What a trace shows. It has no clock, no pins and no words |
//! | `hardware` | The board's wires, held as its nodes would hold them |
//! | `running_nodes` | Whether a node runs on this board |
//! | `correction`, `site_text` | A change to the site file, and the lines that make it |
//! | `finding`, `record` | What a check found, and the file that keeps it |
//! | `visit` | The dialogue with the owner, while the wires are served |
//! | `checks` | The steps of each check |

mod checks;
mod correction;
mod finding;
mod hardware;
mod judge;
mod record;
mod running_nodes;
mod site_text;
mod trace;
mod visit;

use std::path::PathBuf;

use anyhow::Result;
use railcan_site::Site;
use railcan_site::file::Source;

use self::checks::Check;
use self::hardware::Hardware;
use self::record::{Heading, Record};
use self::site_text::SiteText;
use self::visit::Visit;
use super::named_nodes;
use crate::shared::conclusion::Conclusion;

#[derive(Debug, clap::Args)]
pub struct CommissionFlags {
    /// The site file, which is only read
    #[arg(long, value_name = "FILE")]
    site: PathBuf,
    /// A node of this board, which must be stopped; may be repeated
    #[arg(long, value_name = "NODE", required = true, num_args = 1..)]
    name: Vec<String>,
    /// Do only these checks [default: all]
    #[arg(long, value_name = "CHECK", value_delimiter = ',')]
    only: Vec<Check>,
    /// The folder for the record
    #[arg(long, value_name = "DIR", default_value = ".")]
    records: PathBuf,
    /// Take pins from the simulated plant at this address, not from the board
    #[arg(long, value_name = "HOST:PORT")]
    plant: Option<String>,
}

impl CommissionFlags {
    pub fn run(self) -> Result<Conclusion> {
        let source = Source::read(&self.site)?;
        let site = Site::parse(&source)?;
        let nodes = named_nodes(&site, &self.name)?;
        let site_text = SiteText::new(source)?;
        let (chosen, left_out) = Check::choose(&self.only);

        running_nodes::refuse_any(&site, &nodes)?;
        show_log_of_wires();
        let hardware = Hardware::open(&site, &nodes, self.plant.as_deref())?;
        let heading = Heading {
            site: &site,
            nodes: &nodes,
            left_out: left_out.iter().map(Check::to_string).collect(),
            plant: self.plant.as_deref(),
        };
        let record = Record::begin(&self.records, &heading, site_text)?;

        let mut visit = Visit::new(&site, nodes, hardware, record);
        let ending = checks::perform(&mut visit, &chosen);
        visit.finish(ending)
    }
}

/// The wires tell of such things as a tag reader that cannot be opened.
fn show_log_of_wires() {
    let log = tracing_subscriber::fmt().without_time().with_target(false);
    log.with_writer(std::io::stderr).try_init().ok();
}
