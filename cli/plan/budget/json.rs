//! A site's budget as JSON.

use railcan_protocol::units::Duration;
use railcan_site::budget::{Budget, BusBudget, Chain, Term};
use railcan_site::{BusSpec, Site};
use serde_json::{Value, json};

pub fn budget(site: &Site, budget: &Budget) -> Value {
    let buses = site.buses.iter().zip(&budget.buses);
    json!({
        "version": 1,
        "site": site.name,
        "buses": buses.map(|(spec, found)| bus(spec, found)).collect::<Value>(),
        "chains": budget.chains.iter().map(chain).collect::<Value>(),
        "misses": budget.misses(),
        "caveats": site.caveats(),
    })
}

fn bus(spec: &BusSpec, found: &BusBudget) -> Value {
    json!({
        "name": spec.name,
        "bitrate": spec.bitrate.0,
        "length_m": found.length.map(|length| length.value()),
        "resting_load": found.resting_load,
        "peak_load": found.peak_load,
        "response_us": found.response.map(Duration::as_micros),
        "queue": found.queue,
    })
}

fn chain(chain: &Chain) -> Value {
    json!({
        "name": chain.name,
        "terms": chain.terms.iter().map(term).collect::<Value>(),
        "worst_us": chain.worst().as_micros(),
        "deadline_us": chain.deadline.as_micros(),
        "slack_us": chain.slack().as_micros(),
    })
}

fn term(term: &Term) -> Value {
    json!({"name": term.name, "us": term.time.as_micros()})
}
