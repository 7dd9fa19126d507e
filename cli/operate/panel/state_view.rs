//! What the page is told of the history.

use railcan_log::check::{Cause, Item};
use railcan_protocol::field::Words;
use railcan_protocol::message::{Kind, Message, Odometer, Position};
use railcan_protocol::wire::Address;
use railcan_site::{Site, TrainSpec};
use serde_json::{Value, json};

use super::history::{History, NodeHistory};
use crate::shared::catalogue;
use crate::shared::time::{self, SECOND};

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
    let nodes = history.nodes().iter().map(|heard| node(site, heard, now));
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
    })
}

fn messages(site: &Site, history: &History<'_>, now: i64) -> Value {
    let mut messages = json!({});
    for listing in catalogue::messages(site) {
        let Address { kind, slot } = listing.address;
        if let Some(signals) = signals(history, listing.address, now) {
            messages[format!("{kind}/{slot}")] = signals;
        }
    }
    messages
}

/// What a message last said, if it has been heard.
fn signals(history: &History<'_>, address: Address, now: i64) -> Option<Value> {
    let last = history.payloads(address).at(now)?;
    let mut text = Vec::new();
    catalogue::write_signals_as_json(&mut text, address.kind, last.value);
    let mut signals: Value = serde_json::from_slice(&text).ok()?;
    for signal in address.kind.added_signals() {
        signals[signal.name] = signal.read(last.value).into();
    }
    let is_stale = now - last.to > history.patience(address.kind);
    signals["stale"] = is_stale.into();
    Some(signals)
}

/// `silent` is null for a node that has never been heard, and zero for one that is heard.
fn node(site: &Site, history: &NodeHistory, now: i64) -> Value {
    let silent = history.heard.at(now).map(|heard| {
        let age = now - heard.to;
        if age > site.timing.timeout.as_micros() {
            time::to_seconds(age)
        } else {
            0.0
        }
    });
    let unsound = history.unsound.at(now).map_or(0, |count| count.value);
    json!({"silent": silent, "unsound": unsound})
}

/// The share of the bit rate that was used in the last whole second.
fn load(site: &Site, history: &History<'_>, now: i64) -> f64 {
    let a_second_ago = now - SECOND;
    let bits = match history.bits().at(a_second_ago) {
        Some(count) if count.to > a_second_ago => count.value,
        _ => 0,
    };
    f64::from(bits) / site.buses[0].bitrate.0 as f64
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
/// first.
fn trace(site: &Site, history: &History<'_>, train: &TrainSpec, now: i64) -> Value {
    let payloads = |kind, node: usize| history.payloads(Address::new(kind, site.nodes[node].id));
    let positions = payloads(Kind::Position, train.klv);
    let speeds = payloads(Kind::Odometer, train.sensor);
    let mut points = Vec::new();
    for plateau in positions.until(now).take(MOST_TRACE_PLACES) {
        let position = match Position::unpack(plateau.value) {
            Some(position) if position.known => position,
            _ => break,
        };
        if let Some(speed) = speeds.at(plateau.from)
            && let Some(odometer) = Odometer::unpack(speed.value)
        {
            points.push(json!([position.at.value(), odometer.speed.value()]));
        }
    }
    points.into()
}
