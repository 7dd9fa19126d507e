//! Times and names, as every table of a scenario gives them.

use std::ops::{Range, RangeInclusive};

use railcan_protocol::units::{Duration, Instant};
use railcan_site::file::{Problem, Setting, setting};
use railcan_site::{Site, TrackSpec, find};

use super::schema::GivenName;

/// The longest time in a scenario.
pub(super) const LONGEST: Duration = Duration::secs(30 * 86_400);
pub(super) const ANY_TIME: RangeInclusive<Duration> = Duration::ZERO..=LONGEST;

/// A moment of the run; by default, its start.
pub(super) fn moment(at: &Setting<Duration>) -> Result<Instant, Problem> {
    Ok(Instant::ZERO + setting(at, Duration::ZERO, ANY_TIME)?)
}

/// The position of the thing that `name` names or, with no name, of the only one that there is.
pub(super) fn pick<'a>(
    what: &str,
    name: &GivenName,
    table: Range<usize>,
    names: impl Iterator<Item = &'a String>,
) -> Result<usize, Problem> {
    let names: Vec<_> = names.collect();
    match name {
        Some(name) => {
            find(what, name.get_ref(), names).map_err(|message| Problem::new(name.span(), message))
        }
        None if names.len() == 1 => Ok(0),
        None => {
            let message = format!("say which {what}; the site has {}", names.len());
            Err(Problem::new(table, message))
        }
    }
}

pub(super) fn pick_track<'a>(
    site: &'a Site,
    name: &GivenName,
    table: Range<usize>,
) -> Result<&'a TrackSpec, Problem> {
    let names = site.tracks.iter().map(|track| &track.name);
    Ok(&site.tracks[pick("track", name, table, names)?])
}
