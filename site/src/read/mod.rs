//! From a site file's tables to a site. Each file here reads one kind of table: it fills in the
//! defaults, and refuses what cannot work with the line and a remedy.

mod beacons;
mod buses;
mod clearances;
mod conditions;
mod crossing;
mod limits;
mod line;
mod model;
mod nodes;
mod readers;
mod routes;
mod schema;
mod sensors;
mod slips;
mod streams;
mod terminals;
mod tracks;
mod trains;
mod wiring;

use std::path::Path;

use railcan_protocol::wire::Format;

use crate::digest;
use crate::file::{FileError, Problem, Source};
use crate::site::Site;
use crate::spec::node::NodeKind;
use schema::SiteTable;

/// Version 2 can describe a whole line, and refuses a layout that falls short.
pub(crate) const NEWEST_VERSION: u8 = 2;

impl Site {
    /// Reads and checks a site file.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        Self::parse(&Source::read(path)?)
    }

    /// Checks a site file's text.
    pub fn parse(source: &Source) -> Result<Self, FileError> {
        let file = source.parse_up_to(NEWEST_VERSION)?;
        let locate = |problem| source.locate(problem);
        let mut doubts = slips::check(&file.tables, file.version).map_err(locate)?;
        let mut site = build(&file.tables, file.version).map_err(locate)?;
        readers::check(&file.tables, &site).map_err(locate)?;
        doubts.extend(file.roundings);
        doubts.sort_by_key(|doubt| doubt.at);
        site.doubtful_figures = doubts.into_iter().map(locate).collect();
        Ok(site)
    }
}

fn build(file: &SiteTable, version: u8) -> Result<Site, Problem> {
    match line::first_sign(file) {
        None => build_one_crossing(file, version),
        Some(span) if version == 1 => Err(Problem::new(
            span,
            "version 1 describes one crossing, written [crossing]; for several, or for block \
             signals, loops, buffer stops or `restrictions`, begin the file with `version = 2` and \
             write each crossing as [[crossing]], with its `name`, `at` and `sensors`",
        )),
        Some(_) => line::build(file),
    }
}

/// Each part is read once those that it refers to are.
fn build_one_crossing(file: &SiteTable, version: u8) -> Result<Site, Problem> {
    let mut site = buses::bare_site(file, Format::One)?;
    site.nodes = nodes::read(file, &site)?;
    site.supervision = trains::supervision(file)?;
    site.tracks = tracks::read(file, &site)?;
    let mut kinds = site.nodes.iter().map(|node| node.kind);
    let node = kinds.position(|kind| kind == NodeKind::Crossing);
    site.conditions = conditions::read(file, &site, node.unwrap_or_default())?;
    beacons::add(file, &mut site)?;
    site.trains = trains::read(file, &site)?;
    site.crossing = crossing::read(file, &site, node)?;
    crossing::check_clearances(file, &mut site, version)?;
    routes::add_crossing(&mut site);
    streams::connect(file, &mut site)?;
    conditions::check_names(file, &site)?;
    wiring::add(file, &mut site)?;
    site.wire.digest = digest::of(&site);
    Ok(site)
}
