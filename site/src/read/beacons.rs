//! A track's `beacons`.

use std::ops::RangeInclusive;

use railcan_control::klv::Tag;
use railcan_control::sensor::{parse_tag, with_checksum};
use railcan_control::track::Direction;
use railcan_protocol::units::{Distance, Speed};

use super::limits::{FAR, MARKS, SPEEDS};
use super::routes::{self, WrittenBeacon};
use super::schema::{BeaconTable, SiteTable, TrackTable};
use crate::file::{Problem, Spanned, within};
use crate::require;
use crate::site::Site;
use crate::spec::beacon::{BeaconKind, BeaconSpec};
use crate::spec::track::{TrackSpec, Ways};

/// A tag message has room for a few more.
const MOST_ON_A_LINE: usize = 4_000;

/// Gives the site its beacons, and the routes that follow from them.
pub fn add(file: &SiteTable, site: &mut Site) -> Result<(), Problem> {
    for (track, table) in site.tracks.iter().zip(&file.track) {
        let beacons = track_beacons(table.get_ref(), track, site)?;
        for &direction in track.ways.directions() {
            site.routes.push(routes::follow(
                track,
                direction,
                &beacons,
                site.line.is_some(),
            )?);
            let needs_a_beacon = track.signals[direction].is_some() && !file.train.is_empty();
            require!(
                !needs_a_beacon || names_a_signal(&beacons, direction),
                table.span(),
                "trains would not know of a signal on {:?}; \
                 add a beacon with kind = \"signal\" before it",
                track.name
            );
        }
        site.beacons
            .extend(beacons.iter().map(|written| written.beacon));
    }
    site.tags = site.beacons.iter().map(|beacon| beacon.tag).collect();
    Ok(())
}

/// One of them may be written with an RDM6300's checksum. Short numbers are no such reader's.
fn are_one_tag(one: u128, other: u128) -> bool {
    let longer = one.max(other);
    let has_checksum = longer > u32::MAX.into() && with_checksum(one.min(other)) == Some(longer);
    one == other || has_checksum
}

fn names_a_signal(beacons: &[WrittenBeacon], direction: Direction) -> bool {
    let mut beacons = beacons.iter().map(|written| written.beacon);
    beacons.any(|beacon| beacon.kind == BeaconKind::Signal && beacon.ways.includes(direction))
}

/// One track's beacons, in wire order.
fn track_beacons(
    given: &TrackTable,
    track: &TrackSpec,
    site: &Site,
) -> Result<Vec<WrittenBeacon>, Problem> {
    let elsewhere = &site.beacons;
    let is_on_line = site.line.is_some();
    let places = if is_on_line {
        track.places()
    } else {
        -FAR..=FAR
    };
    let mut beacons: Vec<WrittenBeacon> = Vec::new();
    for table in &given.beacons {
        require!(
            is_on_line || beacons.len() < MARKS * Direction::BOTH.len(),
            table.span(),
            "a track has at most {MARKS} beacons each way"
        );
        require!(
            elsewhere.len() + beacons.len() < MOST_ON_A_LINE,
            table.span(),
            "a line has at most {MOST_ON_A_LINE} beacons"
        );
        let beacon = beacon(table, track, places.clone())?;
        let here = beacons.iter().map(|written| &written.beacon);
        let mut others = elsewhere.iter().chain(here);
        require!(
            others.all(|other| !are_one_tag(other.tag.number, beacon.tag.number)),
            table.get_ref().tag.span(),
            "another beacon has this tag too; give each its own"
        );
        let span = table.span();
        beacons.push(WrittenBeacon { beacon, span });
    }
    beacons.sort_by_key(|written| (written.beacon.tag.at, written.beacon.tag.number));
    Ok(beacons)
}

fn beacon(
    table: &Spanned<BeaconTable>,
    track: &TrackSpec,
    places: RangeInclusive<Distance>,
) -> Result<BeaconSpec, Problem> {
    let given = table.get_ref();
    let kind = given.kind.0;
    let Some(number) = parse_tag(given.tag.get_ref().trim()) else {
        let message = "write the tag as its reader sends it: up to 32 hex digits";
        return Err(Problem::new(given.tag.span(), message));
    };
    require!(
        given.speed.is_some() == (kind == BeaconKind::Announce),
        table.span(),
        "a TIV_D needs `speed`, and no other kind has one"
    );
    let ways = given.direction.map_or(track.ways, |word| word.0);
    require!(
        ways != Ways::Both || kind == BeaconKind::Position,
        table.span(),
        "say which trains this {kind} is for: direction = \"up\" or \"down\""
    );
    require!(
        track.ways == Ways::Both || track.ways == ways,
        table.span(),
        "trains on {:?} run only {}; remove `direction`",
        track.name,
        track.ways
    );
    Ok(BeaconSpec {
        tag: Tag {
            number,
            track: track.id,
            at: within(&given.at, places)?,
        },
        kind,
        speed: match &given.speed {
            Some(speed) => within(speed, SPEEDS)?,
            None => Speed::ZERO,
        },
        ways,
    })
}
