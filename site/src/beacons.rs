//! A track's `beacons`, and the routes that trains know from them.

use std::collections::VecDeque;
use std::ops::Range;

use railcan_control::klv::model::{self, ANNOUNCEMENTS};
use railcan_control::klv::route::{MARKS, Mark, Route, Tag, Zone};
use railcan_protocol::units::{Distance, Speed};
use railcan_protocol::words;

use super::tracks::{FAR, FASTEST};
use super::{Direction, Site, Track, schema};
use crate::file::{Problem, Spanned, within};
use crate::require;

words! {
    /// What a beacon means.
    BeaconKind {
        /// It only fixes the position.
        Position = "position",
        /// It announces a restriction.
        Announce = "TIV_D",
        /// It starts the oldest announced restriction.
        Start = "TIV_E",
        /// It cancels all announcements.
        Cancel = "TIV_A",
        /// It ends a run of restrictions.
        End = "FLTV",
        /// It names the signal ahead.
        Signal = "signal",
    }
}

/// A beacon.
#[derive(Clone, Copy, Debug)]
pub struct Beacon {
    /// Its tag's number and place.
    pub tag: Tag,
    /// What it means.
    pub kind: BeaconKind,
    /// The speed that it announces; zero if it announces none.
    pub speed: Speed,
    /// The trains that it is meant for.
    pub direction: Direction,
}

type Placed = (Beacon, Range<usize>);

pub(super) fn read(file: &schema::Site, site: &mut Site) -> Result<(), Problem> {
    for ((number, track), table) in (0..).zip(&site.tracks).zip(&file.track) {
        let mut beacons: Vec<Placed> = Vec::new();
        for given in &table.get_ref().beacons {
            require!(
                beacons.len() < MARKS * 2,
                given.span(),
                "a track has at most {MARKS} beacons each way"
            );
            let beacon = read_beacon(given, number, track)?;
            let mut others = site
                .beacons
                .iter()
                .chain(beacons.iter().map(|(other, _)| other));
            let new = others.all(|other| other.tag.number != beacon.tag.number);
            require!(
                new,
                given.get_ref().tag.span(),
                "another beacon has this tag too; give each its own"
            );
            beacons.push((beacon, given.span()));
        }
        beacons.sort_by_key(|(beacon, _)| (beacon.tag.at, beacon.tag.number));
        for &down in track.direction.ways() {
            site.routes.push(route(number, track, down, &beacons)?);
            let mut ours = beacons
                .iter()
                .filter(|(beacon, _)| beacon.direction.ways().contains(&down));
            let named = ours.any(|(beacon, _)| beacon.kind == BeaconKind::Signal);
            require!(
                named || track.signals[usize::from(down)].is_none() || file.train.is_empty(),
                table.span(),
                "trains would not know of a signal on {:?}; add a beacon with kind = \"signal\" before it",
                track.name
            );
        }
        site.beacons
            .extend(beacons.into_iter().map(|(beacon, _)| beacon));
    }
    site.tags = site.beacons.iter().map(|beacon| beacon.tag).collect();
    Ok(())
}

fn read_beacon(
    table: &Spanned<schema::Beacon>,
    number: u8,
    track: &Track,
) -> Result<Beacon, Problem> {
    let (given, span, kind) = (table.get_ref(), table.span(), table.get_ref().kind.0);
    let mut reader = railcan_control::sensor::reader::Reader::default();
    let tag = given
        .tag
        .get_ref()
        .trim()
        .bytes()
        .chain([b'\n'])
        .find_map(|byte| reader.push(byte));
    let tag = tag.ok_or_else(|| {
        Problem::new(
            given.tag.span(),
            "write the tag as its reader sends it: up to 32 hex digits",
        )
    })?;
    let announces = kind == BeaconKind::Announce;
    require!(
        announces == given.speed.is_some(),
        span,
        "a TIV_D needs `speed`, and no other kind has one"
    );
    let speed = given
        .speed
        .as_ref()
        .map(|speed| within(speed, Speed::kmh(1)..=FASTEST));
    let direction = given.direction.map_or(track.direction, |word| word.0);
    let directed = direction != Direction::Both || kind == BeaconKind::Position;
    require!(
        directed,
        span,
        "say which trains this {kind} is for: direction = \"up\" or \"down\""
    );
    let met = direction
        .ways()
        .iter()
        .all(|way| track.direction.ways().contains(way));
    require!(
        met,
        span,
        "trains on {:?} run only {}; remove `direction`",
        track.name,
        track.direction
    );
    let tag = Tag {
        number: tag,
        track: number,
        at: within(&given.at, -FAR..=FAR)?,
    };
    Ok(Beacon {
        tag,
        kind,
        speed: speed.transpose()?.unwrap_or_default(),
        direction,
    })
}

/// Follows a track's beacons in one direction, and pairs each TIV_E with its announcement as the model does.
fn route(number: u8, track: &Track, down: bool, beacons: &[Placed]) -> Result<Route, Problem> {
    let along = |at: Distance| if down { -at } else { at };
    let mut route = Route {
        track: number,
        down,
        start: along(if down { track.to } else { track.from }),
        end: along(if down { track.from } else { track.to }),
        speed: track.speed,
        gradient: if down {
            -track.gradient
        } else {
            track.gradient
        },
        signal: track.signals[usize::from(down)].map(along),
        marks: Default::default(),
        zones: Default::default(),
    };
    let mut met: Vec<_> = beacons
        .iter()
        .filter(|(beacon, _)| beacon.direction.ways().contains(&down))
        .collect();
    met.sort_by_key(|(beacon, _)| along(beacon.tag.at));
    let (mut announced, mut inside) = (VecDeque::new(), false);
    for (beacon, span) in met {
        let (at, span) = (along(beacon.tag.at), span.clone());
        let event = match beacon.kind {
            BeaconKind::Announce => Some(model::Beacon::Announce(beacon.speed)),
            BeaconKind::Start => Some(model::Beacon::Start),
            BeaconKind::Cancel => Some(model::Beacon::Cancel),
            BeaconKind::End => Some(model::Beacon::End),
            BeaconKind::Position | BeaconKind::Signal => None,
        };
        let room =
            route.marks.push(Mark { at, beacon: event }).is_ok() && announced.len() < ANNOUNCEMENTS;
        require!(
            room,
            span,
            "a track has at most {MARKS} beacons each way, and {ANNOUNCEMENTS} announcements at once"
        );
        if let (Some(model::Beacon::Start | model::Beacon::End), true, Some(zone)) =
            (event, inside, route.zones.last_mut())
        {
            zone.to = at;
        }
        match beacon.kind {
            BeaconKind::Announce => announced.push_back((beacon.speed, span)),
            BeaconKind::Cancel => announced.clear(),
            BeaconKind::Start => {
                let unannounced =
                    || Problem::new(span, "nothing announces this TIV_E; put a TIV_D before it");
                let (speed, _) = announced.pop_front().ok_or_else(unannounced)?;
                inside = route
                    .zones
                    .push(Zone {
                        from: at,
                        to: route.end,
                        speed,
                    })
                    .is_ok();
            }
            BeaconKind::End => {
                require!(
                    std::mem::take(&mut inside),
                    span,
                    "this FLTV ends no restriction; put a TIV_E before it"
                );
            }
            BeaconKind::Signal => {
                let ahead = route.signal.is_some_and(|signal| at < signal);
                require!(
                    ahead,
                    span,
                    "no signal lies ahead of this beacon; move it, or add one to `signals`"
                );
            }
            BeaconKind::Position => {}
        }
    }
    match announced.pop_front() {
        Some((_, span)) => Err(Problem::new(
            span,
            "nothing follows this TIV_D; put a TIV_E or a TIV_A after it",
        )),
        None => Ok(route),
    }
}
