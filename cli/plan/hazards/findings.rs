//! The table's findings, numbered and grouped for a reader.

use railcan_safety::Cause;
use railcan_sim::hazards::{HazardFinding, HazardRow, HazardTable, OperatingRule, RowVerdict};

/// A finding, with its row.
pub struct RowFinding<'a> {
    /// Its place among all the findings of the table, from 1.
    pub number: usize,
    pub row: &'a HazardRow,
    pub finding: &'a HazardFinding,
}

/// The findings that have one verdict, cause and remedy.
pub struct FindingGroup<'a> {
    pub verdict: RowVerdict,
    pub cause: Cause,
    pub rule: Option<OperatingRule>,
    pub remedy: Option<&'a str>,
    pub members: Vec<RowFinding<'a>>,
}

/// Every finding, in the order of the rows.
pub fn all(table: &HazardTable) -> Vec<RowFinding<'_>> {
    let mut members = Vec::new();
    for row in &table.rows {
        for finding in &row.findings {
            members.push(RowFinding {
                number: members.len() + 1,
                row,
                finding,
            });
        }
    }
    members
}

/// The findings with one verdict, grouped so that each cause and remedy is said once.
pub fn groups(table: &HazardTable, verdict: RowVerdict) -> Vec<FindingGroup<'_>> {
    let mut groups: Vec<FindingGroup<'_>> = Vec::new();
    for member in all(table) {
        if member.finding.verdict != verdict {
            continue;
        }
        let cause = member.finding.cause;
        let remedy = member.finding.remedy.as_deref();
        let mut known = groups.iter_mut();
        match known.find(|group| group.cause == cause && group.remedy == remedy) {
            Some(group) => group.members.push(member),
            None => groups.push(FindingGroup {
                verdict,
                cause,
                rule: member.finding.rule,
                remedy,
                members: vec![member],
            }),
        }
    }
    groups
}
