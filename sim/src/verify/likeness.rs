//! Whether two crossings or two tracks would give the same searches, so that one can stand for both.

use std::cmp::Ordering;

use railcan_control::crossing::{CrossingConfig, TrackConfig};
use railcan_control::sensor::TrackSensorConfig;
use railcan_protocol::units::{Distance, Duration, Speed};
use railcan_site::{CrossingSpec, PerDirection, PerPlace, SensorSpec, Site, TrackSpec, Ways};

use super::track::has_time_to_close;

/// No time that the crossing's logic fixes for itself is longer.
const LONGEST_FIXED_TIME: Duration = Duration::secs(15);

/// All that the searches take from a crossing, but for names, node ids and slots on the wire.
#[derive(PartialEq)]
struct CrossingShape<'a> {
    config: CrossingConfig<'a>,
    road_width: Distance,
    down_before: Duration,
    stopping_time: Duration,
    tracks: Vec<TrackShape>,
}

#[derive(PartialEq)]
struct TrackShape {
    ways: Ways,
    top_speed: Speed,
    overhang: Distance,
    signals: PerDirection<Option<Distance>>,
    sensors: PerPlace<Option<SensorShape>>,
}

#[derive(PartialEq)]
struct SensorShape {
    from: Distance,
    to: Distance,
    logic: SensorLogic,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct SensorLogic {
    config: TrackSensorConfig,
    /// The position on the track of the first sensor that restarts together with this one.
    first_on_node: Option<usize>,
}

/// All that the searches of a track under sensor faults take from it. They keep only the order of
/// events, so its approaches' lengths matter only for which timer runs out first, and for whether
/// the road closes in time.
#[derive(Clone, Debug, PartialEq)]
pub struct TrackLogic {
    /// Its settings, with the time of transit cut down to the longest fixed time.
    config: TrackConfig,
    approach_locking: Duration,
    /// How that time compares with each other one.
    transit: Vec<Ordering>,
    /// For each direction in which a train may come with no go.
    has_time_to_close: PerDirection<Option<bool>>,
    sensors: PerPlace<Option<SensorLogic>>,
}

impl TrackLogic {
    /// That of one of a crossing's tracks.
    pub fn of(site: &Site, crossing: &CrossingSpec, track: &TrackSpec) -> Self {
        let mut config = site.crossing_config(crossing).tracks[track.id.index()];
        let transit = config.layout.transit;
        config.layout.transit = transit.min(LONGEST_FIXED_TIME);
        let mut times = vec![
            config.layout.stuck_after,
            config.layout.hold,
            crossing.approach_locking,
        ];
        times.extend(config.signals.values().flatten());
        Self {
            config,
            approach_locking: crossing.approach_locking,
            transit: times.iter().map(|time| transit.cmp(time)).collect(),
            has_time_to_close: PerDirection::from_fn(|direction| {
                let may_run_through = track.close_at_halt || config.signals[direction].is_none();
                may_run_through.then(|| has_time_to_close(site, crossing, track, direction))
            }),
            sensors: PerPlace::from_fn(|place| {
                let sensor = track.sensors[place].as_ref()?;
                Some(sensor_logic(track, sensor))
            }),
        }
    }
}

/// Whether two of one line's [crossing sites](Site::crossing_sites) differ in nothing that is
/// searched.
pub fn are_alike(one: &Site, other: &Site) -> bool {
    match (&one.crossing, &other.crossing) {
        (Some(first), Some(second)) => crossing_shape(one, first) == crossing_shape(other, second),
        _ => false,
    }
}

fn crossing_shape<'a>(site: &Site, crossing: &'a CrossingSpec) -> CrossingShape<'a> {
    let config = site.crossing_config(crossing);
    let tracks = site.tracks.iter();
    CrossingShape {
        config: CrossingConfig {
            slots: &[],
            cars: config.cars.and(Some(0)),
            ..config
        },
        road_width: crossing.road_width,
        down_before: crossing.down_before,
        stopping_time: crossing.stopping_time,
        tracks: tracks.map(|track| track_shape(site, track)).collect(),
    }
}

fn track_shape(site: &Site, track: &TrackSpec) -> TrackShape {
    TrackShape {
        ways: track.ways,
        top_speed: site.top_speed(track),
        overhang: track.overhang,
        signals: track.signals,
        sensors: PerPlace::from_fn(|place| {
            let sensor = track.sensors[place].as_ref()?;
            Some(sensor_shape(track, sensor))
        }),
    }
}

fn sensor_shape(track: &TrackSpec, sensor: &SensorSpec) -> SensorShape {
    SensorShape {
        from: sensor.from,
        to: sensor.to,
        logic: sensor_logic(track, sensor),
    }
}

fn sensor_logic(track: &TrackSpec, sensor: &SensorSpec) -> SensorLogic {
    let mut sensors = track.all_sensors();
    SensorLogic {
        config: TrackSensorConfig {
            slot: 0,
            ..sensor.config
        },
        first_on_node: sensors.position(|other| other.node == sensor.node),
    }
}
