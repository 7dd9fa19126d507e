//! The failure-mode table: each part of a site, each way that it can fail, and what came of that
//! in the simulator.
//!
//! | Module | Holds |
//! |---|---|
//! | `crossing` | The rows and trials of a site of one crossing |
//! | `line` | Those of a line |
//! | `summary` | How the runs of one row add up |
//! | `spot` | Each kind of fault at each place |
//! | `row_plan` | Which of a row's runs are made |
//! | `attempt` | What the table needs of a trial |
//! | `recording` | What is kept of a run |
//! | `signs` | What frames report of trouble |
//! | `replay` | A run as a scenario file |
//! | `table` | The result, as plain values |
//! | `rule` | The operating rules that a site file implies |
//! | `scope` | How much of the table is asked for |
//!
//! A module imports only those below it in the table.

mod attempt;
mod crossing;
mod line;
mod recording;
mod replay;
mod row_plan;
mod rule;
mod scope;
mod signs;
mod speeds;
mod spot;
mod summary;
mod table;

use std::collections::BTreeSet;

use railcan_site::Site;

use self::attempt::Attempt;
use self::row_plan::RowPlan;
pub use self::rule::OperatingRule;
pub use self::scope::{HazardScope, NoSuchRow, SweepDepth};
pub use self::table::{
    HazardFinding, HazardRow, HazardTable, Noticing, PartKind, RowVerdict, ServiceCost, SignKind,
    SitePart,
};
use crate::campaign::in_order;

/// Works out a site's table on all cores. The result does not depend on how many there are.
///
/// `progress` is called after each run, with the number of runs made and the number in all.
pub fn analyse(
    site: &Site,
    scope: &HazardScope,
    progress: impl FnMut(u64, u64),
) -> Result<HazardTable, NoSuchRow> {
    if site.line.is_some() {
        let rehearsals = line::rehearse_all(site, scope.depth);
        work_out(site, scope, line::plans(site, &rehearsals), progress)
    } else {
        let rehearsals = crossing::rehearse_all(site, scope.depth);
        work_out(site, scope, crossing::plans(site, &rehearsals), progress)
    }
}

fn work_out(
    site: &Site,
    scope: &HazardScope,
    mut plans: Vec<RowPlan<impl Attempt>>,
    mut progress: impl FnMut(u64, u64),
) -> Result<HazardTable, NoSuchRow> {
    plans.retain(|plan| !plan.trials.is_empty());
    check_scope(scope, &plans)?;

    // Runs are chosen for the whole table, so that a row is the same when it is asked for alone.
    let mut chosen = row_plan::choose(&plans, scope.depth);
    chosen.retain(|choice| plans[choice.row].is_within(scope));
    let total = chosen.len() as u64;
    let mut rows: Vec<HazardRow> = plans.iter().map(summary::empty_row).collect();
    in_order(
        total,
        |number| chosen[number as usize].trial.run(site),
        |number, result| {
            let choice = &chosen[number as usize];
            summary::add_run(&mut rows[choice.row], site, choice.trial, &result);
            progress(number + 1, total);
        },
    );
    rows.retain(|row| row.runs > 0);
    Ok(HazardTable {
        scope: scope.clone(),
        rows,
        weaknesses: site.weaknesses(),
    })
}

/// A misspelt name would otherwise give an empty table, which is clean.
fn check_scope<T>(scope: &HazardScope, plans: &[RowPlan<T>]) -> Result<(), NoSuchRow> {
    let known: BTreeSet<&str> = plans.iter().flat_map(RowPlan::names).collect();
    match scope
        .only
        .iter()
        .find(|word| !known.contains(word.as_str()))
    {
        Some(word) => Err(NoSuchRow {
            word: word.clone(),
            known: known.into_iter().map(str::to_owned).collect(),
        }),
        None => Ok(()),
    }
}
