//! What the page is told of the site, which never changes.

use railcan_control::klv::{self, ThresholdsByAspect};
use railcan_protocol::field::Words;
use railcan_protocol::units::Distance;
use railcan_site::{RouteSpec, Site, TrackSpec, TrainSpec};
use serde_json::{Value, json};

/// A braking curve is drawn in this many straight pieces.
const CURVE_STEPS: i64 = 240;

pub fn site(site: &Site) -> Value {
    let crossing = site.crossing.as_ref().map(|crossing| {
        json!({
            "id": site.nodes[crossing.node].id,
            "gate": crossing.road.gate,
            "cars": crossing.cars.map(|node| site.nodes[node].id),
        })
    });
    let nodes = site
        .nodes
        .iter()
        .map(|node| json!({"name": node.name, "kind": node.kind.name(), "id": node.id}));
    json!({
        "name": site.name,
        "crossing": crossing,
        "tracks": site.tracks.iter().map(|spec| track(site, spec)).collect::<Value>(),
        "trains": site.trains.iter().map(|spec| train(site, spec)).collect::<Value>(),
        "nodes": nodes.collect::<Value>(),
    })
}

fn track(site: &Site, track: &TrackSpec) -> Value {
    let sensors = track.all_sensors().map(|sensor| {
        json!({
            "name": sensor.name,
            "slot": sensor.config.id.slot(),
            "from": sensor.from.value(),
            "to": sensor.to.value(),
        })
    });
    let signals = track
        .signals
        .values()
        .map(|signal| signal.map(Distance::value));
    let beacons = site
        .beacons
        .iter()
        .filter(|beacon| beacon.tag.track == track.id)
        .map(|beacon| json!({"at": beacon.tag.at.value(), "kind": beacon.kind.name()}));
    json!({
        "name": track.name,
        "from": track.from.value(),
        "to": track.to.value(),
        "direction": track.ways.name(),
        "sensors": sensors.collect::<Value>(),
        "signals": signals.collect::<Value>(),
        "zones": zones(site, track),
        "beacons": beacons.collect::<Value>(),
    })
}

fn zones(site: &Site, track: &TrackSpec) -> Vec<Value> {
    let mut zones = Vec::new();
    for route in site.routes.iter().filter(|route| route.track == track.id) {
        for zone in &route.zones {
            zones.push(json!({
                "from": route.along(zone.from).value(),
                "to": route.along(zone.to).value(),
                "speed": zone.speed.value(),
                "down": route.direction.down_flag(),
            }));
        }
    }
    zones
}

fn train(site: &Site, train: &TrainSpec) -> Value {
    let curves = site.routes.iter().map(|route| curve(site, train, route));
    json!({
        "name": train.name,
        "length": train.length.value(),
        "max": train.max_speed.value(),
        "sensor": site.nodes[train.sensor].id,
        "klv": site.nodes[train.klv].id,
        "doors": train.doors.map(|node| site.nodes[node].id),
        "curves": curves.collect::<Value>(),
    })
}

/// Each point has a place, and the alarm and brake speeds with the signal at go and at halt.
fn curve(site: &Site, train: &TrainSpec, route: &RouteSpec) -> Value {
    let config = site.klv_config(train);
    let point = |step| {
        let at = route.start + (route.end - route.start) * step / CURVE_STEPS;
        let ThresholdsByAspect { go, halt } = klv::thresholds(&config, &route.route(), at);
        json!([
            route.along(at).value(),
            go.alarm.value(),
            go.brake.value(),
            halt.alarm.value(),
            halt.brake.value()
        ])
    };
    json!({
        "track": route.track.index(),
        "down": route.direction.down_flag(),
        "points": (0..=CURVE_STEPS).map(point).collect::<Value>(),
    })
}
