//! What the page is told, as JSON.

use railcan_control::klv;
use railcan_log::check::{Cause, Item};
use railcan_protocol::field::Words;
use railcan_protocol::message::{Kind, Message, Odometer, Position};
use railcan_protocol::units::Distance;
use railcan_protocol::wire::Address;
use railcan_site::{Site, TrainSpec};
use serde_json::{Value, json};

use super::history::{History, SECOND};
use crate::shared::catalogue;

/// The points of a braking curve, and the most findings that are marked on a log's timeline.
const POINTS: i64 = 240;
const MARKS: usize = 2_000;

fn seconds(micros: i64) -> f64 {
    micros as f64 / SECOND as f64
}

pub fn site(site: &Site) -> Value {
    let tracks = site.tracks.iter().map(|track| {
        let number = track.id;
        let sensors = track.all_sensors().map(|s| json!({"name": s.name, "slot": s.config.id.slot(), "from": s.from.value(), "to": s.to.value()}));
        let beacons = site.beacons.iter().filter(|beacon| beacon.tag.track == number);
        let zones = site.routes.iter().filter(|route| route.track == number).flat_map(|route| {
            route.zones.iter().map(|zone| json!({"from": route.along(zone.from).value(), "to": route.along(zone.to).value(), "speed": zone.speed.value(), "down": route.direction.down_flag()}))
        });
        json!({
            "name": track.name, "from": track.from.value(), "to": track.to.value(), "direction": track.ways.name(),
            "sensors": sensors.collect::<Value>(), "signals": track.signals.values().map(|signal| signal.map(Distance::value)).collect::<Value>(), "zones": zones.collect::<Value>(),
            "beacons": beacons.map(|beacon| json!({"at": beacon.tag.at.value(), "kind": beacon.kind.name()})).collect::<Value>(),
        })
    });
    let id = |node: usize| site.nodes[node].id;
    let trains = site.trains.iter().map(|train| {
        json!({
            "name": train.name, "length": train.length.value(), "max": train.max_speed.value(),
            "sensor": id(train.sensor), "klv": id(train.klv), "doors": train.doors.map(id), "curves": curves(site, train),
        })
    });
    let nodes = site
        .nodes
        .iter()
        .map(|node| json!({"name": node.name, "kind": node.kind.name(), "id": node.id}));
    let crossing = site.crossing.as_ref().map(|crossing| json!({"id": id(crossing.node), "gate": crossing.road.gate, "cars": crossing.cars.map(id)}));
    json!({"name": site.name, "crossing": crossing, "tracks": tracks.collect::<Value>(), "trains": trains.collect::<Value>(), "nodes": nodes.collect::<Value>()})
}

/// For each route, points of place, and of alarm and brake speed with the signal at go and at halt.
fn curves(site: &Site, train: &TrainSpec) -> Value {
    let config = site.klv_config(train);
    let curve = |route: &klv::Route| {
        let point = |step| {
            let at = route.start + (route.end - route.start) * step / POINTS;
            let [go, halt] = [false, true].map(|halt| klv::thresholds(&config, route, at, halt));
            json!([
                route.along(at).value(),
                go.alarm.value(),
                go.brake.value(),
                halt.alarm.value(),
                halt.brake.value()
            ])
        };
        json!({"track": route.track.index(), "down": route.direction.down_flag(), "points": (0..=POINTS).map(point).collect::<Value>()})
    };
    site.routes.iter().map(curve).collect()
}

fn item(site: &Site, item: &Item) -> Value {
    let level = if item.cause.is_fault() {
        "fault"
    } else {
        item.cause.name()
    };
    json!({"t": seconds(item.at.time.as_micros()), "level": level, "node": item.node.map(|node| &site.nodes[node].name), "text": item.text})
}

/// The findings of a whole log.
pub fn marks(site: &Site, history: &History<'_>) -> Value {
    let marked = |item: &&Item| {
        item.cause.is_fault() || matches!(item.cause, Cause::Intervention | Cause::Capture)
    };
    let mut found: Vec<_> = history.story(i64::MAX).filter(marked).collect();
    found.reverse();
    // With too many to tell apart, each stretch of the timeline keeps its first of each sort.
    let stretch = if found.len() > MARKS {
        history.end / MARKS as i64 + 1
    } else {
        1
    };
    found.dedup_by_key(|item| (item.at.time.as_micros() / stretch, item.cause.is_fault()));
    found.into_iter().map(|found| item(site, found)).collect()
}

pub fn state(site: &Site, history: &History<'_>, now: i64) -> Value {
    let messages = catalogue::messages(site).filter_map(|message| {
        let (Address { kind, slot }, mut text) = (message.address, Vec::new());
        let run = history.series(message.address).at(now)?;
        catalogue::write_signals(&mut text, kind, run.value, true);
        let mut signals: Value = serde_json::from_slice(&text).ok()?;
        signals["stale"] = (now - run.to > history.patience(kind)).into();
        Some((format!("{kind}/{slot}"), signals))
    });
    let nodes = history.nodes.iter().map(|[heard, unsound]| {
        let silent = heard.at(now).map(|run| now - run.to).map(|age| {
            if age > site.timing.timeout.as_micros() {
                seconds(age)
            } else {
                0.0
            }
        });
        json!({"silent": silent, "unsound": unsound.at(now).map_or(0, |run| run.value)})
    });
    // A busy machine overruns all the time, and the latest of those says it all.
    let mut overran = false;
    let events = history
        .story(now)
        .take(2_000)
        .filter(|told| told.cause != Cause::Overrun || !std::mem::replace(&mut overran, true));
    let bits = history
        .bits
        .at(now - SECOND)
        .filter(|run| run.to > now - SECOND)
        .map_or(0, |run| run.value);
    json!({
        "t": seconds(now), "messages": messages.collect::<Value>(), "nodes": nodes.collect::<Value>(),
        "load": f64::from(bits) / site.buses[0].bitrate.0 as f64,
        "events": events.take(40).map(|told| item(site, told)).collect::<Value>(),
        "traces": site.trains.iter().map(|train| trace(site, history, train, now)).collect::<Value>(),
    })
}

/// A train's speed at the places that it has come through since it was last located, the latest first.
fn trace(site: &Site, history: &History<'_>, train: &TrainSpec, now: i64) -> Value {
    let series = |kind, node: usize| history.series(Address::new(kind, site.nodes[node].id));
    let places = series(Kind::Position, train.klv)
        .until(now)
        .map_while(|run| Some((run.from, Position::unpack(run.value).filter(|at| at.known)?)));
    let point = |(time, place): (i64, Position)| {
        Some(json!([
            place.at.value(),
            Odometer::unpack(series(Kind::Odometer, train.sensor).at(time)?.value)?
                .speed
                .value()
        ]))
    };
    places.take(600).filter_map(point).collect()
}
