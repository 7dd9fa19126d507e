//! The failure-mode table as one page to print. It has no script, and refers to no other file.
//!
//! All words reach the page through `element`, which escapes them.

use std::io::{self, Write};

use railcan_protocol::field::Words;
use railcan_sim::hazards::{HazardTable, RowVerdict};
use railcan_site::Site;

use super::{findings, wording};
use crate::shared::caveats;

const STYLE: &str = include_str!("page.css");
const COLUMNS: [&str; 4] = ["Failure", "Outcome", "How it is noticed", "Cost in service"];

pub fn write(out: &mut impl Write, site: &Site, table: &HazardTable) -> io::Result<()> {
    let title = format!("Failure modes of {}", site.name);
    writeln!(out, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>")?;
    writeln!(out, "<meta charset=\"utf-8\">")?;
    element(out, "title", &title)?;
    writeln!(out, "<style>\n{STYLE}</style>\n</head>\n<body>")?;
    element(out, "h1", &title)?;
    writeln!(out, "<div class=\"verdict\">")?;
    element(out, "span", &wording::verdict(table))?;
    writeln!(out, "</div>")?;
    element(out, "p", &wording::extent(table))?;
    let origin = format!(
        "railcan {} worked this out from the site file, in simulation. railcan is not certified.",
        env!("CARGO_PKG_VERSION")
    );
    element(out, "p", &origin)?;

    write_findings(out, table, RowVerdict::Unsafe)?;
    write_findings(out, table, RowVerdict::Unrecovered)?;
    if !table.weaknesses.is_empty() {
        let weaknesses = table.weaknesses.iter().map(ToString::to_string);
        write_list(out, wording::WEAKNESS_HEADING, weaknesses)?;
    }
    let caveats = site.caveats();
    if !caveats.is_empty() {
        write_list(out, caveats::HEADING, caveats.into_iter())?;
    }
    write_findings(out, table, RowVerdict::NeedsRule)?;
    write_findings(out, table, RowVerdict::Unpreventable)?;
    write_rows(out, table)?;
    let gaps = wording::not_tried(site, table);
    write_list(out, wording::NOT_TRIED_HEADING, gaps.into_iter())?;
    element(out, "p", &wording::verdict(table))?;
    writeln!(out, "</body>\n</html>")
}

fn write_list(
    out: &mut impl Write,
    heading: &str,
    items: impl Iterator<Item = String>,
) -> io::Result<()> {
    element(out, "h2", heading)?;
    writeln!(out, "<ul>")?;
    for item in items {
        element(out, "li", &item)?;
    }
    writeln!(out, "</ul>")
}

fn write_findings(out: &mut impl Write, table: &HazardTable, of: RowVerdict) -> io::Result<()> {
    let groups = findings::groups(table, of);
    if groups.is_empty() {
        return Ok(());
    }
    writeln!(out, "<section class=\"{}\">", of.name())?;
    element(out, "h2", &wording::section_heading(table, of))?;
    for group in groups {
        element(out, "h3", group.cause.meaning())?;
        if let Some(rule) = group.rule {
            element(out, "p", &wording::rule(rule))?;
        }
        element(out, "p", &wording::remedy(&group))?;
        writeln!(out, "<ul>")?;
        for member in &group.members {
            let title = wording::finding_title(member);
            let case = wording::first_case(member.finding);
            element(out, "li", &format!("{title} {case}"))?;
        }
        writeln!(out, "</ul>")?;
    }
    writeln!(out, "</section>")
}

fn write_rows(out: &mut impl Write, table: &HazardTable) -> io::Result<()> {
    element(out, "h2", wording::TABLE_HEADING)?;
    element(out, "p", wording::TABLE_NOTE)?;
    writeln!(out, "<table>\n<thead><tr>")?;
    for column in COLUMNS {
        element(out, "th", column)?;
    }
    writeln!(out, "</tr></thead>\n<tbody>")?;
    for rows in table.rows.chunk_by(|one, other| one.part == other.part) {
        writeln!(out, "<tr class=\"part\"><th colspan=\"{}\">", COLUMNS.len())?;
        element(out, "span", &wording::part(&rows[0].part))?;
        writeln!(out, "</th></tr>")?;
        for row in rows {
            writeln!(out, "<tr class=\"{}\">", row.verdict().name())?;
            element(out, "td", row.description)?;
            element(out, "td", &wording::outcome(row))?;
            element(out, "td", &wording::noticing(row))?;
            element(out, "td", &wording::cost(row))?;
            writeln!(out, "</tr>")?;
        }
    }
    writeln!(out, "</tbody>\n</table>")
}

fn element(out: &mut impl Write, tag: &str, words: &str) -> io::Result<()> {
    writeln!(out, "<{tag}>{}</{tag}>", escape(words))
}

fn escape(words: &str) -> String {
    let mut escaped = String::new();
    for character in words.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            _ => escaped.push(character),
        }
    }
    escaped
}
