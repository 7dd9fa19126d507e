//! The `[[track]]` tables: where a track's sensors and signals stand. The road's centre line is at zero.

use std::ops::Range;

use railcan_control::crossing::TRACKS;
use railcan_control::sensor::detector::{self, Detection};
use railcan_protocol::units::{Distance, Duration, Ratio, Speed};
use railcan_protocol::words;

use super::names::declare;
use super::{Site, nodes, schema};
use crate::file::{Problem, Spanned, setting, within};
use crate::require;

/// The furthest that anything may be from the road.
pub(super) const FAR: Distance = Distance::metres(200_000);
/// The highest speed that a frame can carry.
pub(super) const FASTEST: Speed = Speed::kmh(350);
/// The furthest behind a signal that the island may start.
const SIGNAL_GAP: Distance = Distance::metres(10);

words! {
    /// Which way trains run.
    Direction {
        /// Towards higher places.
        Up = "up",
        /// Towards lower places.
        Down = "down",
        /// Either way.
        Both = "both",
    }
}

impl Direction {
    /// The direction of a train or route.
    pub fn of(down: bool) -> Self {
        if down { Self::Down } else { Self::Up }
    }
    /// The ways that this allows: `false` for up and `true` for down.
    pub fn ways(self) -> &'static [bool] {
        match self {
            Self::Up => &[false],
            Self::Down => &[true],
            Self::Both => &[false, true],
        }
    }
}

/// A track.
#[derive(Clone, Debug)]
pub struct Track {
    /// Its name.
    pub name: String,
    /// Which way its trains run.
    pub direction: Direction,
    /// Its line speed.
    pub speed: Speed,
    /// Its lowest place.
    pub from: Distance,
    /// Its highest place.
    pub to: Distance,
    /// How it rises in the up direction.
    pub gradient: Ratio,
    /// Whether its trains count as fast for the policy.
    pub fast: bool,
    /// Whether a train holds the gate down until it has left the far approach.
    pub hold_until_clear: bool,
    /// How its trains are detected.
    pub detection: Detection,
    /// A sensor that is active for longer is stuck.
    pub stuck_after: Duration,
    /// Its sensors by place: outer and inner on the low side, inner and outer on the high side.
    pub sensors: [Option<Sensor>; 4],
    /// The places of its signals for up and for down trains.
    pub signals: [Option<Distance>; 2],
}

/// An axle counter, point sensor or track circuit.
#[derive(Clone, Debug)]
pub struct Sensor {
    /// Its name.
    pub name: String,
    /// The position of its node in the site's list.
    pub node: usize,
    /// Where it starts.
    pub from: Distance,
    /// Where it ends; only a track circuit has length.
    pub to: Distance,
    /// Its settings.
    pub config: detector::Config,
}

impl Track {
    /// How far before the road's centre line a train is first detected.
    pub fn approach(&self, down: bool) -> Distance {
        let edges = self
            .sensors
            .iter()
            .flatten()
            .map(|sensor| if down { sensor.to } else { -sensor.from });
        edges.max().unwrap_or_default()
    }

    /// How far before the road's centre line a train enters the island.
    pub fn island(&self, down: bool) -> Distance {
        let edges = self.sensors[1..3]
            .iter()
            .flatten()
            .map(|sensor| if down { sensor.to } else { -sensor.from });
        edges.max().unwrap_or_default()
    }

    /// The longest debounce that still lets a wheel be seen at line speed.
    pub(super) fn longest_debounce(&self) -> Duration {
        match self.detection {
            Detection::AxleCounters => Distance::mm(50) / self.speed,
            Detection::PointSensors => Distance::mm(200) / self.speed,
            Detection::TrackCircuits => Duration::secs(1),
        }
    }

    /// The longest that a sensor takes to report a train, and to report that it has gone.
    pub fn sensor_delays(&self) -> (Duration, Duration) {
        let delays = self
            .sensors
            .iter()
            .flatten()
            .map(|sensor| (sensor.config.debounce, sensor.config.hold));
        delays.max().unwrap_or_default()
    }
}

impl Site {
    /// Whether any track has a signal.
    pub fn has_signals(&self) -> bool {
        self.tracks.iter().any(|track| track.signals != [None; 2])
    }
}

pub(super) fn read(file: &schema::Site, site: &Site) -> Result<Vec<Track>, Problem> {
    let mut tracks: Vec<Track> = Vec::new();
    for table in &file.track {
        require!(
            tracks.len() < TRACKS,
            table.span(),
            "a site has at most {TRACKS} tracks"
        );
        let given = table.get_ref();
        let usual = if given.circuits.is_empty() {
            Detection::AxleCounters
        } else {
            Detection::TrackCircuits
        };
        let mut track = Track {
            name: declare("track", &given.name, tracks.iter().map(|track| &track.name))?,
            direction: given.direction.0,
            speed: within(&given.speed, Speed::kmh(1)..=FASTEST)?,
            from: Distance::ZERO,
            to: Distance::ZERO,
            gradient: setting(
                &given.gradient,
                Ratio::ZERO,
                Ratio::percent(-10)..=Ratio::percent(10),
            )?,
            fast: given.fast,
            hold_until_clear: given.hold_until_clear,
            detection: given.detection.map_or(usual, |word| word.0),
            stuck_after: setting(
                &given.stuck_after,
                Duration::secs(120),
                Duration::secs(1)..=Duration::secs(86_400),
            )?,
            sensors: Default::default(),
            signals: [None; 2],
        };
        place_sensors(table, site, &tracks, &mut track)?;
        place_signals(given, &mut track)?;

        let beacons = given
            .beacons
            .iter()
            .map(|beacon| beacon.get_ref().at.get_ref().0.clamp(-FAR, FAR));
        let places = beacons.chain([-track.approach(false), track.approach(true)]);
        let (low, high) = (
            places.clone().min().unwrap_or_default(),
            places.max().unwrap_or_default(),
        );
        let longest = file
            .train
            .iter()
            .map(|train| {
                train
                    .get_ref()
                    .length
                    .get_ref()
                    .0
                    .clamp(Distance::ZERO, FAR)
            })
            .max();
        let room = track.speed * Duration::secs(30) + longest.unwrap_or_default();
        track.from = setting(&given.from, low - room, -FAR * 2..=low)?;
        track.to = setting(&given.to, high + room, high..=FAR * 2)?;
        tracks.push(track);
    }
    Ok(tracks)
}

fn place_sensors(
    table: &Spanned<schema::Track>,
    site: &Site,
    others: &[Track],
    track: &mut Track,
) -> Result<(), Problem> {
    let (given, span, detection) = (table.get_ref(), table.span(), track.detection);
    let circuits = detection == Detection::TrackCircuits;
    let fitting = if circuits {
        given.sensors.is_empty()
    } else {
        given.circuits.is_empty()
    };
    require!(
        fitting,
        span,
        "a track with {detection} lists only `{}`",
        if circuits { "circuits" } else { "sensors" }
    );
    let blind = detection == Detection::PointSensors && track.direction == Direction::Both;
    require!(
        !blind,
        span,
        "point sensors cannot tell direction; make the track one-way, or use axle counters"
    );
    require!(
        given.sensors.len() + given.circuits.len() <= 4,
        span,
        "a track has at most four sensors"
    );

    let counter = detection == Detection::AxleCounters;
    let longest = track.longest_debounce();
    let debounce = longest.min(if counter {
        Duration::micros(500)
    } else {
        Duration::millis(5)
    });
    let mut config = detector::Config {
        slot: 0,
        detection,
        down: track.direction == Direction::Down,
        debounce: setting(&given.debounce, debounce, Duration::ZERO..=longest)?,
        hold: setting(
            &given.hold,
            Duration::secs(if counter { 0 } else { 5 }),
            Duration::ZERO..=Duration::secs(120),
        )?,
    };
    let points = given
        .sensors
        .iter()
        .map(Spanned::get_ref)
        .map(|sensor| (&sensor.name, &sensor.node, &sensor.at, &sensor.at));
    let sections = given
        .circuits
        .iter()
        .map(Spanned::get_ref)
        .map(|part| (&part.name, &part.node, &part.from, &part.to));
    let mut sensors: Vec<(Sensor, Range<usize>)> = Vec::new();
    for (name, node, from, to) in points.chain(sections) {
        let taken = others
            .iter()
            .flat_map(|track| track.sensors.iter().flatten())
            .chain(sensors.iter().map(|(s, _)| s));
        let name = declare("sensor", name, taken.map(|sensor| &sensor.name))?;
        let (span, from) = (from.span(), within(from, -FAR..=FAR)?);
        sensors.push((
            Sensor {
                name,
                node: nodes::trackside(node, site)?,
                from,
                to: within(to, from..=FAR)?,
                config,
            },
            span,
        ));
    }
    sensors.sort_by_key(|(sensor, _)| sensor.from);

    let low = sensors
        .iter()
        .filter(|(sensor, _)| sensor.to < Distance::ZERO)
        .count();
    let high = sensors
        .iter()
        .filter(|(sensor, _)| sensor.from > Distance::ZERO)
        .count();
    let places: &[usize] = match (circuits, low, sensors.len() - low - high, high) {
        (_, 0, 0, 0) => &[],
        (false, 1..=2, 0, 1..=2) => &[0, 1, 2, 3][2 - low..2 + high],
        (true, 0..=1, 1, 0..=1) => &[0, 1, 3][1 - low..2 + high],
        (false, ..) => {
            return Err(Problem::new(
                span,
                "put one or two sensors on each side of the road, which is at 0 m",
            ));
        }
        (true, ..) => {
            return Err(Problem::new(
                span,
                "put one circuit across the road at 0 m, and at most one each side",
            ));
        }
    };
    let mut end = None;
    for ((sensor, span), &place) in sensors.into_iter().zip(places) {
        let joins = end.is_none_or(|end| {
            if circuits {
                end == sensor.from
            } else {
                end < sensor.from
            }
        });
        require!(
            joins,
            span,
            "{:?} must start {} the one before it ends",
            sensor.name,
            if circuits { "where" } else { "after" }
        );
        let used = !matches!(
            (place, track.direction),
            (0, Direction::Down) | (3, Direction::Up)
        );
        require!(
            used,
            span,
            "no train approaches over {:?}; remove it, or set direction = \"both\"",
            sensor.name
        );
        (end, config.slot) = (Some(sensor.to), (others.len() * 4 + place) as u8);
        track.sensors[place] = Some(Sensor { config, ..sensor });
    }
    Ok(())
}

fn place_signals(given: &schema::Track, track: &mut Track) -> Result<(), Problem> {
    for signal in &given.signals {
        let (at, span) = (within(signal, -FAR..=FAR)?, signal.span());
        let down = at > Distance::ZERO;
        let faced = track.direction.ways().contains(&down);
        require!(
            faced,
            span,
            "no train meets a signal at {at} before the road; put it on the other side"
        );
        require!(
            track.signals[usize::from(down)].is_none(),
            span,
            "a track has one signal on each side; remove one"
        );
        let (approach, island) = (track.approach(down), track.island(down));
        require!(
            at.abs() < approach,
            span,
            "no sensor asks this signal for a go; put one further from the road"
        );
        if approach > island {
            let behind = (Distance::ZERO..=SIGNAL_GAP).contains(&(at.abs() - island));
            require!(
                behind,
                span,
                "the inner sensor must be at most {SIGNAL_GAP} behind the signal; move one of them"
            );
        } else {
            let one_way = track.direction != Direction::Both;
            require!(
                one_way,
                span,
                "a signal on a two-way track needs an inner sensor just behind it; add one"
            );
        }
        track.signals[usize::from(down)] = Some(at);
    }
    Ok(())
}
