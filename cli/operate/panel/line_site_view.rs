//! What the page is told of a line's crossings, signals and sections, which never changes.

use railcan_site::{BlockSpec, LineCrossing, Site};
use serde_json::{Value, json};

use super::line_signals::{self, LineSignal};

/// It is null for a site that is no line.
pub fn line(site: &Site) -> Value {
    let Some(line) = &site.line else {
        return Value::Null;
    };
    let signals = line_signals::all(site).map(|one| signal(site, &one));
    json!({
        "crossings": line.crossings.iter().map(crossing).collect::<Value>(),
        "blocks": line.blocks.iter().map(block).collect::<Value>(),
        "signals": signals.collect::<Value>(),
    })
}

fn crossing(crossing: &LineCrossing) -> Value {
    let own = &crossing.site;
    let tracks = crossing.tracks.iter().map(|track| track.index());
    json!({
        "name": crossing.name,
        "node": crossing.node,
        "at": crossing.at.value(),
        "gate": own.crossing.as_ref().is_some_and(|spec| spec.road.gate),
        "tracks": tracks.collect::<Value>(),
    })
}

fn block(block: &BlockSpec) -> Value {
    let sections = block.sections.iter().map(|section| {
        json!({
            "name": section.name,
            "from": section.from.value(),
            "to": section.to.value(),
        })
    });
    json!({
        "node": block.node,
        "track": block.track.index(),
        "single_line": block.single_line.is_some(),
        "sections": sections.collect::<Value>(),
    })
}

/// A crossing's signal has no name of its own, so has its crossing's position instead.
fn signal(site: &Site, signal: &LineSignal<'_>) -> Value {
    let mut crossings = site.line_crossings().iter();
    json!({
        "name": signal.block.map(|spec| &spec.name),
        "crossing": crossings.position(|crossing| crossing.node == signal.node),
        "track": signal.route.track.index(),
        "at": signal.route.route().on_track(signal.on_route.at).value(),
        "down": signal.route.direction.down_flag(),
    })
}
