//! What the page is told of the site, which never changes.

use railcan_control::klv::{self, ThresholdsByAspect};
use railcan_protocol::field::Words;
use railcan_protocol::units::Distance;
use railcan_site::{RouteSpec, Side, Site, TrackSpec, TrainSpec};
use serde_json::{Value, json};

use super::{control, line_signals, line_site_view};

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
        "line": line_site_view::line(site),
        "tracks": site.tracks.iter().map(|spec| track(site, spec)).collect::<Value>(),
        "trains": site.trains.iter().map(|spec| train(site, spec)).collect::<Value>(),
        "nodes": nodes.collect::<Value>(),
    })
}

fn track(site: &Site, track: &TrackSpec) -> Value {
    let sensors = track.all_sensors().map(|sensor| {
        json!({
            "name": sensor.name,
            "slot": sensor.config.slot,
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
    let ends = [(Side::Low, track.from), (Side::High, track.to)].into_iter();
    let buffers = ends.filter_map(|(side, at)| track.has_buffer(side).then_some(at.value()));
    let directions = track.ways.directions().iter();
    let ways_in = directions
        .filter(|&&direction| control::can_send(site, track.id, direction))
        .map(|direction| json!({"down": direction.down_flag()}));
    json!({
        "name": track.name,
        "loop": track.lap().is_some(),
        "buffers": buffers.collect::<Value>(),
        "ways_in": ways_in.collect::<Value>(),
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

/// Each point has a place, and the alarm and brake speeds with the signal at go and at halt. On a
/// line, `signals` says for each point which of the line's signals that is.
fn curve(site: &Site, train: &TrainSpec, route: &RouteSpec) -> Value {
    let config = site.klv_config(train);
    let span = route.end - route.start;
    let places = (0..=CURVE_STEPS).map(|step| route.start + span * step / CURVE_STEPS);
    let signal = |at| {
        let in_force = route.route().signals_in_force(at).next()?;
        line_signals::all(site).position(|signal| signal.is(in_force))
    };
    let signals = site
        .line
        .is_some()
        .then(|| places.clone().map(signal).collect::<Value>());
    let point = |at| {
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
        "points": places.map(point).collect::<Value>(),
        "signals": signals,
    })
}
