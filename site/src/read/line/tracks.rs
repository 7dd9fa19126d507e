//! A line's `[[track]]` tables: their ends, and the sensors that crossings and blocks then name.

use std::ops::RangeInclusive;

use railcan_control::sensor::TrackSensorConfig;
use railcan_control::track::{Detection, PerSide, SensorId, Side, TrackId};
use railcan_protocol::message::Kind;
use railcan_protocol::units::Distance;
use railcan_protocol::wire::Address;

use crate::file::{Problem, Spanned, setting, within};
use crate::names::declare;
use crate::read::schema::{SiteTable, TrackTable};
use crate::read::tracks::{OVERHANGS, bare_track, overhang_to_scale};
use crate::read::{nodes, sensors};
use crate::require;
use crate::site::Site;
use crate::spec::track::{SensorSpec, TrackEnds, TrackSpec};

/// A train's position frame reaches a little further than this from the origin.
const PLACES: RangeInclusive<Distance> = Distance::metres(-800_000)..=Distance::metres(800_000);
/// No track is shorter.
const LEAST_LENGTH: Distance = Distance::mm(100);
/// One for each slot on the wire.
const MOST_SENSORS: usize = 256;

pub fn read(file: &SiteTable, site: &Site) -> Result<Vec<TrackSpec>, Problem> {
    let mut tracks = Vec::new();
    for table in &file.track {
        let Some(id) = TrackId::from_index(tracks.len()) else {
            let message = format!("a site has at most {} tracks", TrackId::COUNT);
            return Err(Problem::new(table.span(), message));
        };
        let given = table.get_ref();
        require!(
            given.signals.is_empty() && given.conditions.is_empty(),
            table.span(),
            "on a line, signals belong to a [[crossing]] or a [[block]], and conditions to a \
             signal; move them there"
        );
        let mut track = bare_track(file, id, table, &tracks)?;
        set_ends(table, &mut track)?;
        track.overhang = setting(&given.overhang, overhang_to_scale(&track), OVERHANGS)?;
        add_sensors(table, site, &tracks, &mut track)?;
        tracks.push(track);
    }
    require!(
        !tracks.is_empty(),
        0..0,
        "the line has no track; add a [[track]] table"
    );
    Ok(tracks)
}

/// Refuses a sensor that nothing hears, which is most often one that was left out of a list.
pub fn check_sensors_are_used(file: &SiteTable, site: &Site) -> Result<(), Problem> {
    let heard: Vec<Address> = site
        .controllers()
        .flat_map(|node| site.sensors_heard_by(node))
        .map(|sensor| Address::new(Kind::Detector, sensor.config.slot))
        .collect();
    for (track, table) in site.tracks.iter().zip(&file.track) {
        for written in sensors::written_sensors(table.get_ref()) {
            let name = written.name.get_ref().trim();
            let is_heard = |sensor: &SensorSpec| {
                sensor.name == name
                    && heard.contains(&Address::new(Kind::Detector, sensor.config.slot))
            };
            require!(
                track.all_sensors().any(is_heard),
                written.name.span(),
                "nothing uses {name:?}; add it to the `sensors` of a [[crossing]] or a [[block]], \
                 or remove it"
            );
        }
    }
    Ok(())
}

fn set_ends(table: &Spanned<TrackTable>, track: &mut TrackSpec) -> Result<(), Problem> {
    let given = table.get_ref();
    let (Some(from), Some(to)) = (&given.from, &given.to) else {
        let message = "on a line, say where each track begins and ends, with `from` and `to`";
        return Err(Problem::new(table.span(), message));
    };
    track.from = within(from, PLACES)?;
    track.to = within(to, track.from + LEAST_LENGTH..=*PLACES.end())?;

    let mut has_buffer = PerSide::default();
    for buffer in &given.buffer_stops {
        let at = buffer.get_ref().0;
        require!(
            !given.is_loop,
            buffer.span(),
            "a loop has no end for a buffer stop; remove `loop` or `buffer_stops`"
        );
        require!(
            at == track.from || at == track.to,
            buffer.span(),
            "a buffer stop ends its track; put it at {} or {}, or move that end",
            track.from,
            track.to
        );
        let side = if at == track.from {
            Side::Low
        } else {
            Side::High
        };
        require!(
            track.ways.includes(side.inbound()),
            buffer.span(),
            "no train could come back from this buffer stop; give the track direction = \"both\""
        );
        has_buffer[side] = true;
    }
    track.ends = if given.is_loop {
        TrackEnds::Joined
    } else {
        TrackEnds::Apart { has_buffer }
    };
    track.is_closed = given.is_loop || (has_buffer.low && has_buffer.high);
    Ok(())
}

/// Sensors are numbered on the wire in order of track and place.
fn add_sensors(
    table: &Spanned<TrackTable>,
    site: &Site,
    other_tracks: &[TrackSpec],
    track: &mut TrackSpec,
) -> Result<(), Problem> {
    let given = table.get_ref();
    sensors::check_kind(table, site, track)?;
    track.debounce = sensors::debounce(given, track)?;
    track.hold = sensors::hold(given, track)?;
    let mut written = sensors::written_sensors(given);
    written.sort_by_key(|sensor| sensor.from.get_ref().0);
    for sensor in written {
        let elsewhere = other_tracks.iter().flat_map(TrackSpec::all_sensors);
        let earlier = elsewhere.chain(track.all_sensors());
        let slot = earlier.clone().count();
        require!(
            slot < MOST_SENSORS,
            sensor.name.span(),
            "a line has at most {MOST_SENSORS} sensors"
        );
        let name = declare("sensor", sensor.name, earlier.clone().map(|s| &s.name))?;
        let node = nodes::trackside(sensor.node, site)?;
        let on_node = earlier.filter(|other| other.node == node).count();
        let Some(id) = SensorId::all().nth(on_node) else {
            let message = format!("a node reads at most {} sensors", SensorId::COUNT);
            return Err(Problem::new(sensor.node.span(), message));
        };
        let from = within(sensor.from, track.places())?;
        let mut to = within(sensor.to, track.from..=track.to)?;
        if let Some(lap) = track.lap()
            && to < from
        {
            to += lap;
        }
        let is_circuit = track.detection == Detection::TrackCircuits;
        require!(
            to > from || !is_circuit,
            sensor.to.span(),
            "{name:?} must end after it starts"
        );
        check_follows(&name, from, track).map_err(|why| Problem::new(sensor.from.span(), why))?;
        track.line_sensors.push(SensorSpec {
            name,
            node,
            from,
            to,
            config: TrackSensorConfig {
                id,
                slot: slot as u8,
                detection: track.detection,
                direction: track.ways.directions()[0],
                debounce: track.debounce,
                hold: track.hold,
                second_input: given.second_input,
            },
        });
    }
    check_wrap(table, track)
}

fn check_follows(name: &str, from: Distance, track: &TrackSpec) -> Result<(), String> {
    match track.line_sensors.last() {
        Some(before) if from < before.to || from == before.from => Err(format!(
            "{name:?} and {:?} are in the same place; move one, or name one sensor in both lists",
            before.name
        )),
        Some(_) | None => Ok(()),
    }
}

/// On a loop the last circuit may reach over the origin, but not into the first.
fn check_wrap(table: &Spanned<TrackTable>, track: &TrackSpec) -> Result<(), Problem> {
    let sensors = &track.line_sensors;
    if let (Some(lap), Some(first), Some(last)) = (track.lap(), sensors.first(), sensors.last()) {
        require!(
            last.to <= first.from + lap,
            table.span(),
            "{:?} reaches round into {:?}; shorten one",
            last.name,
            first.name
        );
    }
    Ok(())
}
