//! The failure-mode table: each part of a site, each way that it can fail, and what came of that
//! in the simulator.
//!
//! | Module | Holds |
//! |---|---|
//! | `summary` | How the runs of one row add up |
//! | `faults`, `people` | The rows, each with every run that it could make |
//! | `row_plan` | Which of those runs are made |
//! | `trial` | One run with one failure |
//! | `rehearsal` | The run of some traffic with no failure |
//! | `moments` | The moments at which a failure may begin |
//! | `pattern` | The kinds of traffic |
//! | `places` | The places at which a train may stop |
//! | `recording` | What is kept of a run |
//! | `signs` | What frames report of trouble |
//! | `replay` | A run as a scenario file |
//! | `table` | The result, as plain values |
//!
//! A module imports only those below it in the table.

mod faults;
mod moments;
mod pattern;
mod people;
mod places;
mod recording;
mod rehearsal;
mod replay;
mod row_plan;
mod signs;
mod summary;
mod table;
mod trial;

use railcan_site::Site;

pub use self::table::{
    HazardFinding, HazardRow, HazardTable, Noticing, PartKind, RowVerdict, ServiceCost, SignKind,
    SitePart,
};
use crate::campaign::in_order;

/// Works out a site's table on all cores. The result does not depend on how many there are.
///
/// `progress` is called after each run, with the number of runs made and the number in all.
pub fn analyse(site: &Site, mut progress: impl FnMut(u64, u64)) -> HazardTable {
    let rehearsals = rehearsal::rehearse_all(site);
    let mut plans = vec![people::no_failure(&rehearsals)];
    plans.extend(faults::plans(site, &rehearsals));
    plans.extend(people::plans(site, &rehearsals));
    plans.retain(|plan| !plan.trials.is_empty());

    let mut rows: Vec<HazardRow> = plans.iter().map(summary::empty_row).collect();
    let chosen = row_plan::choose(&plans);
    let total = chosen.len() as u64;
    in_order(
        total,
        |number| chosen[number as usize].trial.run(site),
        |number, result| {
            let choice = &chosen[number as usize];
            let row = &mut rows[choice.row];
            summary::add_run(row, site, &plans[choice.row], choice.trial, &result);
            progress(number + 1, total);
        },
    );
    HazardTable {
        rows,
        weaknesses: site.weaknesses(),
    }
}
