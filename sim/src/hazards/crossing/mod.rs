//! The rows and trials of a site of one crossing.
//!
//! | Module | Holds |
//! |---|---|
//! | `faults`, `people` | The rows, each with every run that it could make |
//! | `acts` | The runs for what people do |
//! | `trial` | One run with one failure |
//! | `rehearsal` | The run of some traffic with no failure |
//! | `moments` | The moments at which a failure may begin |
//! | `pattern` | The kinds of traffic |
//! | `places` | The places at which a train may stop |
//! | `calm` | When a run may end |
//!
//! A module imports only those below it in the table.

mod acts;
mod calm;
mod faults;
mod moments;
mod pattern;
mod people;
mod places;
mod rehearsal;
mod trial;

use railcan_site::Site;

use self::rehearsal::Rehearsal;
pub(super) use self::rehearsal::rehearse_all;
use super::attempt::Attempt;
use super::row_plan::RowPlan;

/// Every row, with every run that it could make.
pub(super) fn plans<'a>(
    site: &'a Site,
    rehearsals: &'a [Rehearsal<'a>],
) -> Vec<RowPlan<impl Attempt>> {
    let mut plans = vec![people::no_failure(rehearsals)];
    plans.extend(faults::plans(site, rehearsals));
    plans.extend(people::plans(site, rehearsals));
    plans
}
