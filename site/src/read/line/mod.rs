//! The tables of a whole line. A file describes one if it has anything that a site of one crossing
//! cannot have; its nodes then use wire format 2.
//!
//! | Module | Reads or checks |
//! |---|---|
//! | `tracks` | Each track's ends, and its list of sensors |
//! | `restrictions` | Temporary speed restrictions |
//! | `crossings` | Each `[[crossing]]`, as a site of its own |
//! | `blocks` | Each `[[block]]`, with `sections`, `posts` and `block_nodes` |
//! | `signals` | Whether each train can be stopped by each signal |

mod block_nodes;
mod blocks;
mod crossings;
mod posts;
mod restrictions;
mod sections;
mod signals;
mod tracks;

use std::ops::Range;

use railcan_protocol::wire::{Format, MapEdition};

use super::schema::SiteTable;
use super::{beacons, buses, nodes, streams, trains, wiring};
use crate::digest;
use crate::file::{Problem, Spanned};
use crate::require;
use crate::site::Site;
use crate::spec::line::Line;

/// A crossing answers each train's challenges, and has room for so many.
const MOST_TRAINS: usize = 16;
const LAST_EDITION: u16 = MapEdition::HIGHEST_NUMBER;

/// Where the file first has something that makes it a line.
pub fn first_sign(file: &SiteTable) -> Option<Range<usize>> {
    let of_tracks = file.track.iter().filter(|table| {
        let track = table.get_ref();
        track.is_loop || !track.buffer_stops.is_empty() || !track.restrictions.is_empty()
    });
    let crossings = file.crossings.iter().map(Spanned::span);
    let blocks = file.block.iter().map(Spanned::span);
    let map = file.map.iter().map(Spanned::span);
    let signs = crossings
        .chain(blocks)
        .chain(map)
        .chain(of_tracks.map(Spanned::span));
    signs.min_by_key(|span| span.start)
}

/// Each part is read once those that it refers to are.
pub fn build(file: &SiteTable) -> Result<Site, Problem> {
    check_form(file)?;
    let mut site = buses::bare_site(file, Format::Two)?;
    site.line = Some(Line::default());
    site.nodes = nodes::read(file, &site)?;
    site.supervision = trains::supervision(file)?;
    site.tracks = tracks::read(file, &site)?;
    beacons::add(file, &mut site)?;
    restrictions::add(file, &mut site)?;
    site.trains = trains::read(file, &site)?;

    let mut line = Line::default();
    crossings::add(file, &mut site, &mut line)?;
    blocks::add(file, &mut site, &mut line)?;
    site.line = Some(line);
    tracks::check_sensors_are_used(file, &site)?;
    signals::check(file, &site)?;
    streams::connect(file, &mut site)?;
    wiring::add(file, &mut site)?;

    site.wire.digest = digest::of_line(&site);
    site.map = Some(MapEdition {
        number: edition(file)?,
        digest: digest::of_map(&site),
    });
    let wire = site.wire;
    for crossing in site.line.iter_mut().flat_map(|line| &mut line.crossings) {
        crossing.site.wire = wire;
    }
    Ok(site)
}

fn check_form(file: &SiteTable) -> Result<(), Problem> {
    if let Some(table) = &file.crossing {
        let message = "on a line, write each crossing as [[crossing]], and give it a `name`, its \
                       place as `at`, and the names of its `sensors`";
        return Err(Problem::new(table.span(), message));
    }
    if let Some(table) = file.train.get(MOST_TRAINS) {
        let message = format!("a line has at most {MOST_TRAINS} trains that carry nodes");
        return Err(Problem::new(table.span(), message));
    }
    Ok(())
}

fn edition(file: &SiteTable) -> Result<u16, Problem> {
    let Some(table) = &file.map else {
        return Ok(1);
    };
    let given = &table.get_ref().edition;
    require!(
        (1..=i64::from(LAST_EDITION)).contains(given.get_ref()),
        given.span(),
        "the map's edition is 1 to {LAST_EDITION}"
    );
    Ok(*given.get_ref() as u16)
}
