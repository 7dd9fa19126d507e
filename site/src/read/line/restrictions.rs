//! A track's `restrictions`: limits that need no beacon, so that one can be set in a moment.

use railcan_control::klv::Zone;
use railcan_control::track::Direction;
use railcan_protocol::units::Distance;

use crate::file::{Problem, Spanned, within};
use crate::read::limits::SPEEDS;
use crate::read::schema::{RestrictionTable, SiteTable};
use crate::require;
use crate::site::Site;
use crate::spec::route::RouteSpec;
use crate::spec::track::{RestrictionSpec, TrackSpec};

const MOST_RESTRICTIONS: usize = 64;

/// Gives each track its restrictions, and each route the lowest limit at each place.
pub fn add(file: &SiteTable, site: &mut Site) -> Result<(), Problem> {
    for (track, table) in site.tracks.iter_mut().zip(&file.track) {
        for given in &table.get_ref().restrictions {
            require!(
                track.restrictions.len() < MOST_RESTRICTIONS,
                given.span(),
                "a track has at most {MOST_RESTRICTIONS} `restrictions`"
            );
            let restriction = restriction(given, track)?;
            track.restrictions.push(restriction);
        }
    }
    for route in &mut site.routes {
        let restrictions = site.tracks[route.track.index()].restrictions.iter();
        let for_route = restrictions.filter(|given| given.ways.includes(route.direction));
        let mut zones = route.zones.clone();
        zones.extend(for_route.map(|given| zone(given, route.direction)));
        route.zones = lowest_limits(&within_one_lap(zones, route));
    }
    Ok(())
}

fn restriction(
    table: &Spanned<RestrictionTable>,
    track: &TrackSpec,
) -> Result<RestrictionSpec, Problem> {
    let given = table.get_ref();
    let from = within(&given.from, track.from..=track.to)?;
    let mut to = within(&given.to, track.from..=track.to)?;
    if let Some(lap) = track.lap()
        && to < from
    {
        to += lap;
    }
    require!(
        from < to,
        given.to.span(),
        "`to` must be a higher place than `from`, whichever way trains run"
    );
    let ways = given.direction.map_or(track.ways, |word| word.0);
    let mut directions = ways.directions().iter();
    require!(
        directions.any(|&direction| track.ways.includes(direction)),
        table.span(),
        "trains on {:?} run only {}; remove `direction`",
        track.name,
        track.ways
    );
    Ok(RestrictionSpec {
        from,
        to,
        speed: within(&given.speed, SPEEDS)?,
        ways,
    })
}

fn zone(restriction: &RestrictionSpec, direction: Direction) -> Zone {
    let one_end = direction.along(restriction.from);
    let other_end = direction.along(restriction.to);
    Zone {
        from: one_end.min(other_end),
        to: one_end.max(other_end),
        speed: restriction.speed,
    }
}

/// On a loop, cuts each zone that reaches over the origin in two.
fn within_one_lap(zones: Vec<Zone>, route: &RouteSpec) -> Vec<Zone> {
    let Some(lap) = route.lap() else {
        return zones;
    };
    let mut pieces = Vec::new();
    for zone in zones {
        for laps in -2..=2 {
            pieces.push(Zone {
                from: (zone.from + lap * laps).max(route.start),
                to: (zone.to + lap * laps).min(route.end),
                ..zone
            });
        }
    }
    pieces.retain(|piece| piece.from < piece.to);
    pieces
}

/// Zones that do not overlap, in order, with the lowest limit of those that are given.
fn lowest_limits(zones: &[Zone]) -> Vec<Zone> {
    let mut cuts: Vec<Distance> = zones.iter().flat_map(|zone| [zone.from, zone.to]).collect();
    cuts.sort_unstable();
    cuts.dedup();
    let mut lowest: Vec<Zone> = Vec::new();
    for (&from, &to) in cuts.iter().zip(cuts.iter().skip(1)) {
        let covering = zones
            .iter()
            .filter(|zone| zone.from <= from && to <= zone.to);
        let Some(speed) = covering.map(|zone| zone.speed).min() else {
            continue;
        };
        match lowest.last_mut() {
            Some(last) if last.to == from && last.speed == speed => last.to = to,
            Some(_) | None => lowest.push(Zone { from, to, speed }),
        }
    }
    lowest
}
