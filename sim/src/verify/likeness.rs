//! Whether two crossings of a line would give the same searches, so that one can stand for both.

use railcan_control::crossing::CrossingConfig;
use railcan_control::sensor::TrackSensorConfig;
use railcan_protocol::units::{Distance, Duration, Speed};
use railcan_site::{CrossingSpec, PerDirection, PerPlace, SensorSpec, Site, TrackSpec, Ways};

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
    config: TrackSensorConfig,
    /// The position on the track of the first sensor that restarts together with this one.
    first_on_node: Option<usize>,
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
    let mut sensors = track.all_sensors();
    SensorShape {
        from: sensor.from,
        to: sensor.to,
        config: TrackSensorConfig {
            slot: 0,
            ..sensor.config
        },
        first_on_node: sensors.position(|other| other.node == sensor.node),
    }
}
