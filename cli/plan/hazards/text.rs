//! The failure-mode table as text.

use std::io::{self, Write};

use railcan_protocol::field::Words;
use railcan_sim::hazards::{HazardTable, RowVerdict};
use railcan_site::Site;

use super::replays::ReplayFolder;
use super::{findings, wording};
use crate::shared::caveats;

const WIDTH: usize = 97;

pub fn print(
    out: &mut impl Write,
    site: &Site,
    table: &HazardTable,
    replays: Option<&ReplayFolder>,
) -> io::Result<()> {
    let verdict = format!("{}: {}", site.name, wording::verdict(table));
    paragraph(out, "", &verdict)?;
    paragraph(out, "", &wording::extent(table))?;
    print_findings(out, table, replays, RowVerdict::Unsafe)?;
    print_findings(out, table, replays, RowVerdict::Unrecovered)?;
    if !table.weaknesses.is_empty() {
        heading(out, wording::WEAKNESS_HEADING)?;
    }
    for weakness in &table.weaknesses {
        paragraph(out, "- ", &weakness.to_string())?;
    }
    let caveats = site.caveats();
    if !caveats.is_empty() {
        heading(out, caveats::HEADING)?;
    }
    for caveat in &caveats {
        paragraph(out, "- ", caveat)?;
    }
    print_findings(out, table, replays, RowVerdict::NeedsRule)?;
    print_findings(out, table, replays, RowVerdict::Unpreventable)?;
    print_rows(out, table)?;
    heading(out, wording::NOT_TRIED_HEADING)?;
    for gap in wording::not_tried(site, table) {
        paragraph(out, "- ", &gap)?;
    }
    // The verdict is said again on one line, since a terminal shows only the end of the table.
    writeln!(out, "\n{verdict}")
}

fn print_findings(
    out: &mut impl Write,
    table: &HazardTable,
    replays: Option<&ReplayFolder>,
    of: RowVerdict,
) -> io::Result<()> {
    let groups = findings::groups(table, of);
    if groups.is_empty() {
        return Ok(());
    }
    heading(out, &wording::section_heading(table, of))?;
    for group in groups {
        paragraph(out, "", group.cause.meaning())?;
        if let Some(rule) = group.rule {
            paragraph(out, "", &wording::rule(rule))?;
        }
        paragraph(out, "", &wording::remedy(&group))?;
        for member in &group.members {
            paragraph(out, "  - ", &wording::finding_title(member))?;
            paragraph(out, "    ", &wording::first_case(member.finding))?;
            if let Some(replays) = replays {
                writeln!(out, "    {}", replays.command(member))?;
            }
        }
        writeln!(out)?;
    }
    if replays.is_none() {
        writeln!(
            out,
            "Add `--replays FOLDER` for a `railcan sim` command that replays each of these."
        )?;
    }
    Ok(())
}

fn print_rows(out: &mut impl Write, table: &HazardTable) -> io::Result<()> {
    heading(out, wording::TABLE_HEADING)?;
    paragraph(out, "", wording::TABLE_NOTE)?;
    for rows in table.rows.chunk_by(|one, other| one.part == other.part) {
        writeln!(out, "\n{}", wording::part(&rows[0].part))?;
        for row in rows {
            let title = format!("{} {}", row.description, wording::outcome(row));
            paragraph(out, "  - ", &title)?;
            let effects = format!("{} {}", wording::noticing(row), wording::cost(row));
            paragraph(out, "      ", &effects)?;
        }
    }
    Ok(())
}

fn heading(out: &mut impl Write, words: &str) -> io::Result<()> {
    writeln!(out, "\n{words}\n{}", "=".repeat(words.len()))
}

/// Prints words in lines that fit, the first after `lead` and the others indented as far.
fn paragraph(out: &mut impl Write, lead: &str, words: &str) -> io::Result<()> {
    let mut line = lead.to_owned();
    for word in words.split_whitespace() {
        let has_words = line.len() > lead.len();
        // A unit stays with its number, even if the line is then a little too long.
        let is_unit = word.trim_end_matches([',', '.', ':']) == "s";
        let fits = line.chars().count() + 1 + word.chars().count() <= WIDTH;
        if has_words && !fits && !is_unit {
            writeln!(out, "{line}")?;
            line = " ".repeat(lead.len());
        } else if has_words {
            line.push(' ');
        }
        line.push_str(word);
    }
    writeln!(out, "{line}")
}
