//! The `[[track]]` tables, and their `signals`.

use std::ops::RangeInclusive;

use railcan_control::crossing::Vanishing;
use railcan_control::track::{Detection, Direction, PerDirection, PerPlace, PerSide, TrackId};
use railcan_protocol::units::{Distance, Duration, Ratio};

use super::limits::{FAR, SPEEDS};
use super::schema::{Needed, SiteTable, TrackTable};
use super::{model, sensors};
use crate::file::{Problem, Scale, Spanned, setting, within};
use crate::names::declare;
use crate::require;
use crate::site::Site;
use crate::spec::track::{TrackEnds, TrackSpec, Ways};

/// The furthest behind a signal that the island may start.
const SIGNAL_GAP: Distance = Distance::metres(10);
/// Unless the file says where a track ends, a train can run this long beyond everything on it.
const RUN_OUT: Duration = Duration::secs(30);
/// How far the end of a full-size vehicle lies beyond its outermost axle.
const FULL_SIZE_OVERHANG: Distance = Distance::mm(1_500);
/// A track with a shorter island than this is a miniature, whose vehicles are smaller in step.
const FULL_SIZE_ISLAND: Distance = Distance::metres(20);
pub const OVERHANGS: RangeInclusive<Distance> = Distance::mm(5)..=Distance::metres(5);

pub fn read(file: &SiteTable, site: &Site) -> Result<Vec<TrackSpec>, Problem> {
    let mut tracks = Vec::new();
    for table in &file.track {
        let Some(id) = TrackId::from_index(tracks.len()) else {
            let message = format!("a site has at most {} tracks", TrackId::COUNT);
            return Err(Problem::new(table.span(), message));
        };
        let given = table.get_ref();
        let mut track = bare_track(file, id, table, &tracks)?;
        sensors::add(table, site, &tracks, &mut track)?;
        for signal in &given.signals {
            add_signal(signal, &mut track)?;
        }
        track.overhang = setting(&given.overhang, usual_overhang(&track), OVERHANGS)?;
        set_ends(file, given, &mut track)?;
        tracks.push(track);
    }
    Ok(tracks)
}

/// A track with no sensors, signals or length yet.
pub fn bare_track(
    file: &SiteTable,
    id: TrackId,
    table: &Spanned<TrackTable>,
    others: &[TrackSpec],
) -> Result<TrackSpec, Problem> {
    let given = table.get_ref();
    let detection = match given.detection {
        Some(word) => word.0,
        None if given.circuits.is_empty() => Detection::AxleCounters,
        None => Detection::TrackCircuits,
    };
    let s = Duration::secs;
    let gradients = Ratio::percent(-10)..=Ratio::percent(10);
    let speed = within(&given.speed, SPEEDS)?;
    Ok(TrackSpec {
        id,
        name: declare("track", &given.name, others.iter().map(|track| &track.name))?,
        ways: given.direction.0,
        speed,
        from: Distance::ZERO,
        to: Distance::ZERO,
        ends: TrackEnds::Apart {
            has_buffer: PerSide::default(),
        },
        is_closed: false,
        gradient: setting(&given.gradient, Ratio::ZERO, gradients)?,
        rises_and_falls: given.rises_and_falls || given.is_loop,
        fast: given.fast,
        hold_until_clear: given.hold_until_clear.unwrap_or(true),
        close_at_halt: given.close_at_halt,
        vanishing: vanishing(table, detection)?,
        overhang: Distance::ZERO,
        scale: model::vehicle_scale(file, speed),
        detection,
        debounce: Duration::ZERO,
        hold: Duration::ZERO,
        stuck_after: setting(&given.stuck_after, s(120), s(1)..=s(86_400))?,
        line_sensors: Vec::new(),
        restrictions: Vec::new(),
        sensors: PerPlace::default(),
        signals: PerDirection::default(),
    })
}

fn vanishing(table: &Spanned<TrackTable>, detection: Detection) -> Result<Vanishing, Problem> {
    let given = table.get_ref();
    require!(
        detection == Detection::TrackCircuits || !(given.second_input || given.free_after_transit),
        table.span(),
        "only track circuits have `second_input` and `free_after_transit`; remove the key"
    );
    Ok(if given.second_input {
        Vanishing::Believed
    } else if given.free_after_transit {
        Vanishing::FreesAfterTransit
    } else {
        Vanishing::NeedsReset
    })
}

/// The overhang of a track's vehicles, by their scale alone.
pub fn overhang_to_scale(track: &TrackSpec) -> Distance {
    let scale = track.scale.unwrap_or(Scale::FULL_SIZE);
    scale.shrink(FULL_SIZE_OVERHANG).max(*OVERHANGS.start())
}

fn usual_overhang(track: &TrackSpec) -> Distance {
    let island = track.island(Direction::Up) + track.island(Direction::Down);
    if island == Distance::ZERO || track.scale.is_some() {
        return overhang_to_scale(track);
    }
    FULL_SIZE_OVERHANG * island.min(FULL_SIZE_ISLAND).as_mm() / FULL_SIZE_ISLAND.as_mm()
}

fn add_signal(given: &Needed<Distance>, track: &mut TrackSpec) -> Result<(), Problem> {
    let at = within(given, -FAR..=FAR)?;
    let direction = if at > Distance::ZERO {
        Direction::Down
    } else {
        Direction::Up
    };
    require!(
        track.ways.includes(direction),
        given.span(),
        "no train meets a signal at {at} before the road; put it on the other side"
    );
    require!(
        track.signals[direction].is_none(),
        given.span(),
        "a track has one signal on each side; remove one"
    );
    let approach = track.approach(direction);
    let island = track.island(direction);
    require!(
        at.abs() < approach,
        given.span(),
        "no sensor asks this signal for a go; put one further from the road"
    );
    if approach > island {
        require!(
            (Distance::ZERO..=SIGNAL_GAP).contains(&(at.abs() - island)),
            given.span(),
            "the inner sensor must be at most {SIGNAL_GAP} behind the signal; move one of them"
        );
    } else {
        require!(
            track.ways != Ways::Both,
            given.span(),
            "a signal on a two-way track needs an inner sensor just behind it; add one"
        );
    }
    track.signals[direction] = Some(at);
    Ok(())
}

/// Beacons and trains are checked later, so a wild figure of theirs is only bounded here.
fn set_ends(file: &SiteTable, given: &TrackTable, track: &mut TrackSpec) -> Result<(), Problem> {
    let mut lowest = -track.approach(Direction::Up);
    let mut highest = track.approach(Direction::Down);
    for beacon in given.beacons.iter().map(Spanned::get_ref) {
        let at = beacon.at.get_ref().0.clamp(-FAR, FAR);
        lowest = lowest.min(at);
        highest = highest.max(at);
    }
    let mut longest_train = Distance::ZERO;
    for train in file.train.iter().map(Spanned::get_ref) {
        longest_train = longest_train.max(train.length.get_ref().0.min(FAR));
    }
    let room = track.speed * RUN_OUT + longest_train;
    track.from = setting(&given.from, lowest - room, -FAR * 2..=lowest)?;
    track.to = setting(&given.to, highest + room, highest..=FAR * 2)?;
    Ok(())
}
