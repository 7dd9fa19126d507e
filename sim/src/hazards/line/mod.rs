//! The rows and trials of a line.
//!
//! Every trial starts when the line is switched on, since a train that is put down near its moment
//! would be unknown to the counters. To save time it ends once the line has recovered.
//!
//! | Module | Holds |
//! |---|---|
//! | `faults` | The rows for equipment |
//! | `operators`, `drivers` | The rows for people |
//! | `trial` | One run with one failure |
//! | `confinement` | Whether a crossing's failure holds up trains elsewhere |
//! | `cost` | What a run lost against the same traffic with no failure |
//! | `rehearsal` | The run of some traffic with no failure |
//! | `moments` | The moments at which a failure may begin |
//! | `progress` | When each train reached each place |
//! | `recovery` | When a run may end |
//! | `traffic` | The trains that run |
//!
//! A module imports only those below it in the table.

mod confinement;
mod cost;
mod drivers;
mod faults;
mod moments;
mod operators;
mod progress;
mod recovery;
mod rehearsal;
mod traffic;
mod trial;

use railcan_site::Site;

use self::rehearsal::Rehearsal;
pub(super) use self::rehearsal::rehearse_all;
use self::trial::Trial;
use super::attempt::Attempt;
use super::row_plan::{RowPlan, Thoroughness};
use super::table::{PartKind, SitePart};

/// Every row, with every run that it could make. Those of one part stand together.
pub(super) fn plans<'a>(
    site: &'a Site,
    rehearsals: &'a [Rehearsal<'a>],
) -> Vec<RowPlan<impl Attempt>> {
    let mut plans = vec![no_failure(rehearsals)];
    plans.extend(faults::plans(site, rehearsals));
    plans.extend(operators::plans(site, rehearsals));
    plans.extend(drivers::plans(site, rehearsals));
    let mut parts: Vec<SitePart> = Vec::new();
    for plan in &plans {
        if !parts.contains(&plan.part) {
            parts.push(plan.part.clone());
        }
    }
    plans.sort_by_cached_key(|plan| parts.iter().position(|part| *part == plan.part));
    plans
}

fn no_failure<'a>(rehearsals: &'a [Rehearsal<'a>]) -> RowPlan<Trial<'a>> {
    let careful = rehearsals.iter().filter(|one| !one.traffic.is_reckless());
    RowPlan {
        part: SitePart {
            kind: PartKind::Site,
            name: None,
        },
        failure: "none",
        description: "Nothing fails.",
        thoroughness: Thoroughness::Complete,
        trials: careful.map(Trial::as_rehearsed).collect(),
    }
}
