//! What the page is told of the history.

use railcan_log::check::{Cause, Item};
use railcan_protocol::field::Words;
use railcan_protocol::message::{BlockSignals, Kind, Message, Odometer, Position};
use railcan_protocol::wire::Address;
use railcan_site::{NodeKind, Site, TrackSpec, TrainSpec};
use serde_json::{Value, json};

use super::history::History;
use super::line_state_view;
use crate::shared::catalogue;
use crate::shared::time;

/// A log's timeline has room for about this many marks.
const MOST_MARKS: usize = 2_000;
const MOST_EVENTS_SHOWN: usize = 40;
/// The search for those events goes no further back than this many lines of the story.
const MOST_EVENTS_SEARCHED: usize = 2_000;
const MOST_TRACE_PLACES: usize = 600;

/// The findings of a whole log.
pub fn marks(site: &Site, history: &History<'_>) -> Value {
    let is_marked = |item: &&Item| {
        item.cause.is_fault() || matches!(item.cause, Cause::Intervention | Cause::Capture)
    };
    let mut marked: Vec<&Item> = history.story(i64::MAX).filter(is_marked).collect();
    marked.reverse();
    // With too many to tell apart, each stretch of the timeline keeps its first of each sort.
    let stretch = if marked.len() > MOST_MARKS {
        history.end() / MOST_MARKS as i64 + 1
    } else {
        1
    };
    marked.dedup_by_key(|item| (item.at.time.as_micros() / stretch, item.cause.is_fault()));
    marked.into_iter().map(|item| event(site, item)).collect()
}

/// All that the frames have said by `now`.
pub fn state(site: &Site, history: &History<'_>, now: i64) -> Value {
    let nodes = (0..site.nodes.len()).map(|position| node(history, position, now));
    let traces = site
        .trains
        .iter()
        .map(|train| trace(site, history, train, now));
    json!({
        "t": time::to_seconds(now),
        "messages": messages(site, history, now),
        "nodes": nodes.collect::<Value>(),
        "load": load(site, history, now),
        "events": recent_events(site, history, now),
        "traces": traces.collect::<Value>(),
        "line": line_state_view::line(site, history, now),
    })
}

fn messages(site: &Site, history: &History<'_>, now: i64) -> Value {
    let mut messages = json!({});
    for sender in &site.nodes {
        for &address in &sender.sends {
            if let Some(signals) = signals(history, sender.kind, address, now) {
                messages[format!("{}/{}", address.kind, address.slot)] = signals;
            }
        }
    }
    messages
}

/// What a message last said, if it has been heard.
fn signals(history: &History<'_>, sender: NodeKind, address: Address, now: i64) -> Option<Value> {
    let last = history.payloads(address).at(now)?;
    let (fields, added) = match (sender, address.kind) {
        (NodeKind::Block, Kind::Crossing) => (BlockSignals::SIGNALS, &[][..]),
        (_, kind) => (kind.signals(), kind.added_signals()),
    };
    let mut text = Vec::new();
    catalogue::write_object(&mut text, fields, last.value);
    let mut signals: Value = serde_json::from_slice(&text).ok()?;
    for signal in added {
        signals[signal.name] = signal.read(last.value).into();
    }
    signals["stale"] = history.fresh(address, now).is_none().into();
    Some(signals)
}

/// `silent` is null for a node that has never been heard, and zero for one that is heard.
fn node(history: &History<'_>, position: usize, now: i64) -> Value {
    let node = &history.nodes()[position];
    let silent = node.heard.at(now).map(|heard| {
        let age = now - heard.to;
        if age > history.patience_with_node(position) {
            time::to_seconds(age)
        } else {
            0.0
        }
    });
    let unsound = node.unsound.at(now).map_or(0, |count| count.value);
    json!({"silent": silent, "unsound": unsound})
}

/// The share of the bit rate that was used in the last whole second. A line has none, since its
/// buses carry different frames, and an interface's name does not tell which of them it is.
fn load(site: &Site, history: &History<'_>, now: i64) -> Option<f64> {
    let share = f64::from(history.bit_rate(now)) / site.buses[0].bitrate.0 as f64;
    site.line.is_none().then_some(share)
}

fn recent_events(site: &Site, history: &History<'_>, now: i64) -> Vec<Value> {
    let mut events = Vec::new();
    let mut has_overrun = false;
    for item in history.story(now).take(MOST_EVENTS_SEARCHED) {
        // A busy machine overruns all the time, and the latest of those says it all.
        if item.cause == Cause::Overrun {
            if has_overrun {
                continue;
            }
            has_overrun = true;
        }
        events.push(event(site, item));
        if events.len() == MOST_EVENTS_SHOWN {
            break;
        }
    }
    events
}

fn event(site: &Site, item: &Item) -> Value {
    let level = if item.cause.is_fault() {
        "fault"
    } else {
        item.cause.name()
    };
    json!({
        "t": time::to_seconds(item.at.time.as_micros()),
        "level": level,
        "node": item.node.map(|node| &site.nodes[node].name),
        "text": item.text,
    })
}

/// A train's speed at the places that it has come through since it was last located, the latest
/// first. On a line it goes back no further than a change of ends, or the start of the lap.
fn trace(site: &Site, history: &History<'_>, train: &TrainSpec, now: i64) -> Value {
    let payloads = |kind, node: usize| history.payloads(Address::new(kind, site.nodes[node].id));
    let positions = payloads(Kind::Position, train.klv);
    let speeds = payloads(Kind::Odometer, train.sensor);
    let mut points = Vec::new();
    let mut later = None;
    for plateau in positions.until(now).take(MOST_TRACE_PLACES) {
        let position = match Position::unpack(plateau.value) {
            Some(position) if position.known => position,
            _ => break,
        };
        if site.line.is_some() && later.is_some_and(|later| !is_one_run(site, position, later)) {
            break;
        }
        later = Some(position);
        if let Some(speed) = speeds.at(plateau.from)
            && let Some(odometer) = Odometer::unpack(speed.value)
        {
            points.push(json!([position.at.value(), odometer.speed.value()]));
        }
    }
    points.into()
}

/// Whether a train went from one place to the other in one direction, and within one lap.
fn is_one_run(site: &Site, earlier: Position, later: Position) -> bool {
    let track = site.tracks.get(usize::from(later.track));
    let lap = track.and_then(TrackSpec::lap);
    let passed_the_origin = lap.is_some_and(|lap| (later.at - earlier.at).abs() > lap / 2);
    earlier.track == later.track && earlier.down == later.down && !passed_the_origin
}
