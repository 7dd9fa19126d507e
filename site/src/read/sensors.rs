//! A track's `sensors` or `circuits`: each gets its place from where it stands.

use std::ops::Range;

use railcan_control::sensor::TrackSensorConfig;
use railcan_control::track::{Detection, Place, Section, SensorId};
use railcan_protocol::units::{Distance, Duration};

use super::limits::FAR;
use super::nodes;
use super::schema::{Name, Needed, TrackTable};
use crate::file::{Problem, Spanned, setting, within};
use crate::names::declare;
use crate::require;
use crate::site::Site;
use crate::spec::track::{SensorSpec, TrackSpec, Ways};

/// A sensor or a circuit, as the file writes it. A sensor ends where it starts.
pub struct WrittenSensor<'a> {
    pub name: &'a Name,
    pub node: &'a Name,
    pub from: &'a Needed<Distance>,
    pub to: &'a Needed<Distance>,
}

/// A sensor that has been checked on its own, and has no place yet.
struct UnplacedSensor {
    name: String,
    node: usize,
    from: Distance,
    to: Distance,
    span: Range<usize>,
}

pub fn add(
    table: &Spanned<TrackTable>,
    site: &Site,
    other_tracks: &[TrackSpec],
    track: &mut TrackSpec,
) -> Result<(), Problem> {
    check_kind(table, site, track)?;
    let given = table.get_ref();
    require!(
        given.sensors.len() + given.circuits.len() <= Place::ALL.len(),
        table.span(),
        "a track has at most four sensors for one crossing"
    );
    let debounce = debounce(given, track)?;
    let hold = hold(given, track)?;
    let sensors = unplaced_sensors(given, site, other_tracks)?;
    let places =
        places(&sensors, track.detection).map_err(|why| Problem::new(table.span(), why))?;

    for (sensor, place) in sensors.into_iter().zip(places) {
        check_place(&sensor, place, track)?;
        let id = SensorId {
            track: track.id,
            place,
        };
        track.debounce = debounce;
        track.hold = hold;
        track.sensors[place] = Some(SensorSpec {
            name: sensor.name,
            node: sensor.node,
            from: sensor.from,
            to: sensor.to,
            config: TrackSensorConfig {
                id,
                slot: id.slot(),
                detection: track.detection,
                direction: track.ways.directions()[0],
                debounce,
                hold,
                second_input: given.second_input,
            },
        });
    }
    Ok(())
}

pub fn check_kind(
    table: &Spanned<TrackTable>,
    site: &Site,
    track: &TrackSpec,
) -> Result<(), Problem> {
    let given = table.get_ref();
    let detection = track.detection;
    if detection == Detection::TrackCircuits {
        require!(
            given.sensors.is_empty(),
            table.span(),
            "a track with {detection} lists only `circuits`"
        );
    } else {
        require!(
            given.circuits.is_empty(),
            table.span(),
            "a track with {detection} lists only `sensors`"
        );
    }
    require!(
        detection != Detection::PointSensors || track.ways != Ways::Both || site.model.is_some(),
        table.span(),
        "point sensors cannot tell direction; make the track one-way, or use axle counters; only \
         a site with a [model] table may have them on a two-way track"
    );
    Ok(())
}

pub fn debounce(given: &TrackTable, track: &TrackSpec) -> Result<Duration, Problem> {
    let usual = match track.detection {
        Detection::AxleCounters => Duration::micros(500),
        Detection::PointSensors | Detection::TrackCircuits => Duration::millis(5),
    };
    let longest = track.longest_debounce();
    setting(
        &given.debounce,
        usual.min(longest),
        Duration::ZERO..=longest,
    )
}

pub fn hold(given: &TrackTable, track: &TrackSpec) -> Result<Duration, Problem> {
    let usual = match track.detection {
        Detection::AxleCounters => Duration::ZERO,
        Detection::PointSensors | Detection::TrackCircuits => Duration::secs(5),
    };
    setting(&given.hold, usual, Duration::ZERO..=Duration::secs(120))
}

pub fn written_sensors(given: &TrackTable) -> Vec<WrittenSensor<'_>> {
    let mut written = Vec::new();
    for sensor in given.sensors.iter().map(Spanned::get_ref) {
        written.push(WrittenSensor {
            name: &sensor.name,
            node: &sensor.node,
            from: &sensor.at,
            to: &sensor.at,
        });
    }
    for circuit in given.circuits.iter().map(Spanned::get_ref) {
        written.push(WrittenSensor {
            name: &circuit.name,
            node: &circuit.node,
            from: &circuit.from,
            to: &circuit.to,
        });
    }
    written
}

/// Where in the file a track has a sensor's end `at` this place.
pub fn span_of_end(given: &TrackTable, at: Distance) -> Option<Range<usize>> {
    let sensors = written_sensors(given).into_iter();
    let mut ends = sensors.flat_map(|sensor| [sensor.from, sensor.to]);
    ends.find(|end| end.get_ref().0 == at).map(Spanned::span)
}

/// A track's sensors, in the order in which an up train meets them.
fn unplaced_sensors(
    given: &TrackTable,
    site: &Site,
    other_tracks: &[TrackSpec],
) -> Result<Vec<UnplacedSensor>, Problem> {
    let mut sensors: Vec<UnplacedSensor> = Vec::new();
    for written in written_sensors(given) {
        let elsewhere = other_tracks.iter().flat_map(TrackSpec::all_sensors);
        let taken = elsewhere
            .map(|sensor| &sensor.name)
            .chain(sensors.iter().map(|sensor| &sensor.name));
        let name = declare("sensor", written.name, taken)?;
        let from = within(written.from, -FAR..=FAR)?;
        sensors.push(UnplacedSensor {
            name,
            node: nodes::trackside(written.node, site)?,
            from,
            to: within(written.to, from..=FAR)?,
            span: written.from.span(),
        });
    }
    sensors.sort_by_key(|sensor| sensor.from);
    Ok(sensors)
}

/// The place of each sensor, from how many stand on each side of the road.
fn places(sensors: &[UnplacedSensor], detection: Detection) -> Result<Vec<Place>, &'static str> {
    if sensors.is_empty() {
        return Ok(Vec::new());
    }
    let zero = Distance::ZERO;
    let low = sensors.iter().filter(|sensor| sensor.to < zero).count();
    let high = sensors.iter().filter(|sensor| sensor.from > zero).count();
    let across = sensors.len() - low - high;
    let mut places = Vec::new();
    if detection == Detection::TrackCircuits {
        if low > 1 || across != 1 || high > 1 {
            return Err("put one circuit across the road, and at most one each side");
        }
        if low == 1 {
            places.push(Section::LowApproach.circuit());
        }
        places.push(Section::Island.circuit());
        if high == 1 {
            places.push(Section::HighApproach.circuit());
        }
    } else {
        if !(1..=2).contains(&low) || across != 0 || !(1..=2).contains(&high) {
            return Err(
                "put one or two sensors on each side of the road, which is at 0 m or a [[crossing]]'s `at`",
            );
        }
        if low == 2 {
            places.push(Place::LowOuter);
        }
        places.extend([Place::LowInner, Place::HighInner]);
        if high == 2 {
            places.push(Place::HighOuter);
        }
    }
    Ok(places)
}

/// Checks a sensor against those that the track already has, which all lie before it.
fn check_place(sensor: &UnplacedSensor, place: Place, track: &TrackSpec) -> Result<(), Problem> {
    let name = &sensor.name;
    if let Some(before) = track.all_sensors().next_back() {
        if track.detection == Detection::TrackCircuits {
            require!(
                sensor.from == before.to,
                sensor.span.clone(),
                "{name:?} must start where the one before it ends"
            );
        } else {
            require!(
                sensor.from > before.to,
                sensor.span.clone(),
                "{name:?} must start after the one before it ends"
            );
        }
    }
    let side = place.side();
    require!(
        place != side.outer() || track.ways.includes(side.inbound()),
        sensor.span.clone(),
        "no train approaches over {name:?}; remove it, or set direction = \"both\""
    );
    Ok(())
}
