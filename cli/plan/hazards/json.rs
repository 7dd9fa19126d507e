//! The failure-mode table as JSON.

use railcan_protocol::field::Words;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::hundredths;
use railcan_sim::hazards::{HazardFinding, HazardRow, HazardTable, RowVerdict};
use railcan_site::{Site, Weakness};
use serde_json::{Value, json};

use super::wording;

/// Within one version keys may be added, but none is removed or changes its meaning.
const FORMAT_VERSION: u32 = 1;

pub fn table(site: &Site, table: &HazardTable) -> Value {
    json!({
        "version": FORMAT_VERSION,
        "site": site.name,
        "depth": table.scope.depth.name(),
        "only": table.scope.only,
        "clean": table.is_clean(),
        "runs": table.runs(),
        "unsafe_rows": table.rows_with(RowVerdict::Unsafe),
        "unrecovered_rows": table.rows_with(RowVerdict::Unrecovered),
        "unpreventable_rows": table.rows_with(RowVerdict::Unpreventable),
        "rule_rows": table.rows_with(RowVerdict::NeedsRule),
        "weaknesses": table.weaknesses.iter().map(weakness).collect::<Value>(),
        "caveats": site.caveats(),
        "rows": table.rows.iter().map(row).collect::<Value>(),
        "not_tried": wording::not_tried(site, table),
    })
}

fn weakness(weakness: &Weakness) -> Value {
    json!({"danger": weakness.danger, "remedy": weakness.remedy})
}

fn row(row: &HazardRow) -> Value {
    json!({
        "part": row.part.kind.name(),
        "name": row.part.name,
        "failure": row.failure,
        "description": row.description,
        "verdict": row.verdict().name(),
        "runs": row.runs,
        "possible_runs": row.possible_runs,
        "unsafe_runs": row.unsafe_runs,
        "unrecovered_runs": row.unrecovered_runs,
        "unpreventable_runs": row.unpreventable_runs,
        "rule_breaking_runs": row.rule_breaking_runs,
        "noticed": {
            "runs": row.noticing.runs,
            "lasting_runs": row.noticing.lasting_runs,
            "latent_runs": row.noticing.latent_runs,
            "longest_s": row.noticing.longest.map(seconds),
            "by": row.noticing.signs.iter().map(|sign| sign.name()).collect::<Value>(),
        },
        "cost": {
            "road_closed_s": hundredths(row.cost.closed_seconds),
            "train_delay_s": hundredths(row.cost.delay_seconds),
            "brakes": row.cost.brakes,
            "resets": row.cost.resets,
        },
        "findings": row.findings.iter().map(finding).collect::<Value>(),
    })
}

fn finding(finding: &HazardFinding) -> Value {
    json!({
        "verdict": finding.verdict.name(),
        "cause": finding.cause.name(),
        "runs": finding.runs,
        "property": finding.property.name(),
        "detail": finding.detail,
        "at_s": (finding.at - Instant::ZERO).value(),
        "circumstances": finding.circumstances,
        "rule": finding.rule.map(|rule| rule.meaning()),
        "remedy": finding.remedy,
        "scenario": finding.scenario,
        "seed": finding.seed,
    })
}

fn seconds(time: Duration) -> f64 {
    hundredths(time.value())
}
