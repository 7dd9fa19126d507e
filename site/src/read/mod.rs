//! From a site file's tables to a site. Each file here reads one kind of table: it fills in the
//! defaults, and refuses what cannot work with the line and a remedy.

mod beacons;
mod buses;
mod clearances;
mod conditions;
mod crossing;
mod limits;
mod nodes;
mod routes;
mod schema;
mod sensors;
mod streams;
mod terminals;
mod tracks;
mod trains;
mod wiring;

use std::path::Path;

use crate::digest;
use crate::file::{FileError, Problem, Source};
use crate::site::Site;
use schema::SiteTable;

/// Version 2 differs from version 1 only in that it refuses a layout that falls short.
pub(crate) const NEWEST_VERSION: u8 = 2;

impl Site {
    /// Reads and checks a site file.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        Self::parse(&Source::read(path)?)
    }

    /// Checks a site file's text.
    pub fn parse(source: &Source) -> Result<Self, FileError> {
        let file = source.parse_up_to(NEWEST_VERSION)?;
        build(&file.tables, file.version).map_err(|problem| source.locate(problem))
    }
}

/// Each part is read once those that it refers to are.
fn build(file: &SiteTable, version: u8) -> Result<Site, Problem> {
    let mut site = buses::bare_site(file)?;
    site.nodes = nodes::read(file, &site)?;
    site.supervision = trains::supervision(file)?;
    site.tracks = tracks::read(file, &site)?;
    site.conditions = conditions::read(file, &site)?;
    beacons::add(file, &mut site)?;
    site.trains = trains::read(file, &site)?;
    site.crossing = crossing::read(file, &site)?;
    crossing::check_clearances(file, &mut site, version)?;
    routes::add_crossing(&mut site);
    streams::connect(file, &mut site)?;
    conditions::check_names(file, &site)?;
    wiring::add(file, &mut site)?;
    site.wire.digest = digest::of(&site);
    Ok(site)
}
