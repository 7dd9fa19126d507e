//! The incident report as JSON.

use std::collections::BTreeMap;

use railcan_log::check::{Item, Summary, TimedStep};
use railcan_log::read::Logs;
use railcan_protocol::field::Words;
use railcan_site::Site;
use serde_json::{Value, json};

use super::judgement::{
    JUDGED, LoadShares, LogVerdict, block_rules, frame_counts, rule_standing, standing,
    unrecorded_buses,
};
use crate::shared::{input, time};

pub fn item(site: &Site, logs: &Logs<'_>, item: &Item) -> Value {
    json!({
        "time": time::to_seconds(item.at.time.as_micros()),
        "file": logs.files[item.at.place.file],
        "line": item.at.place.line,
        "cause": item.cause.name(),
        "fault": item.cause.is_fault(),
        "node": item.node.map(|node| &site.nodes[node].name),
        "text": item.text,
        "count": item.count,
    })
}

pub fn summary(site: &Site, logs: &Logs<'_>, summary: &Summary) -> Value {
    let mut object = json!({
        "verdict": LogVerdict::of(summary).name(),
        "cannot_tell": summary.cannot_tell(),
        "faults": summary.faults,
        "seconds": summary.time.value(),
        "frames": frame_counts(&summary.frames).collect::<Value>(),
        "other_lines": logs.remarks.others,
        "remarks": input::remarks(logs),
        "caveats": site.caveats(),
        "passages": summary.passages,
        "unjudged_passages": summary.unjudged_passages,
        "properties": properties(site, summary),
        "windows": windows(&summary.windows),
        "nodes": nodes(site, summary),
        "loads": loads(site, logs, summary),
    });
    if site.line.is_some() {
        object["crossings"] = crossings(site, summary).into();
        object["unrecorded_buses"] = unrecorded_buses(site, summary).into();
    }
    object
}

fn crossings(site: &Site, summary: &Summary) -> Vec<Value> {
    let mut crossings = Vec::new();
    for (crossing, figures) in site.line_crossings().iter().zip(&summary.crossings) {
        crossings.push(json!({
            "name": crossing.name,
            "passages": figures.passages,
            "unjudged_passages": figures.unjudged_passages,
            "windows": windows(&figures.windows),
        }));
    }
    crossings
}

fn properties(site: &Site, summary: &Summary) -> Value {
    let mut properties = json!({});
    for property in JUDGED {
        properties[property.name()] = json!({
            "standing": standing(site, summary, property),
            "margin_s": summary.margins.get(property).map(|margin| margin.value()),
        });
    }
    for &rule in block_rules(site) {
        let standing = rule_standing(summary, rule);
        properties[rule.name()] = json!({"standing": standing, "margin_s": null});
    }
    properties
}

fn windows(steps: &BTreeMap<&str, TimedStep>) -> Value {
    let mut windows = json!({});
    for (&name, step) in steps {
        windows[name] = json!({
            "longest_s": step.longest.value(),
            "window_s": step.window.value(),
        });
    }
    windows
}

fn nodes(site: &Site, summary: &Summary) -> Vec<Value> {
    let mut nodes = Vec::new();
    for (node, figures) in site.nodes.iter().zip(&summary.nodes) {
        nodes.push(json!({
            "name": node.name,
            "frames": frame_counts(&figures.frames).collect::<Value>(),
            "gaps": figures.gaps,
            "longest_gap_s": figures.longest_gap.value(),
            "restarts": figures.restarts,
            "jitter_s": figures.jitter.value(),
            "rejects": figures.rejects,
        }));
    }
    nodes
}

fn loads(site: &Site, logs: &Logs<'_>, summary: &Summary) -> Vec<Value> {
    let mut loads = Vec::new();
    for (name, load) in logs.interfaces.iter().zip(&summary.loads) {
        let LoadShares { mean, peak } = LoadShares::of(site, summary, load);
        loads.push(json!({"interface": name, "mean": mean, "peak": peak}));
    }
    loads
}
