//! A scenario's `[[expect]]` tables.

use railcan_protocol::units::Instant;
use railcan_safety::event::Event;
use railcan_site::file::{Problem, Source, Spanned};
use railcan_site::require;

use super::schema::ExpectTable;
use super::values::{moment, pick};
use crate::scenario::script::Expectation;

pub(super) fn read_expectation(
    table: &Spanned<ExpectTable>,
    source: &Source,
) -> Result<Expectation, Problem> {
    let given = table.get_ref();
    let names: Vec<String> = Event::KINDS.iter().map(|kind| kind.name.into()).collect();
    let kind = Event::KINDS[pick(
        "event",
        &Some(given.event.clone()),
        table.span(),
        names.iter(),
    )?];
    for key in given.with.keys() {
        require!(
            kind.fields.contains(&key.as_str()) || key == "crossing",
            table.span(),
            "{} has no `{key}`; it has: {}",
            kind.name,
            kind.fields.join(", ")
        );
    }
    let mut end = Instant::NEVER;
    if given.before.is_some() {
        end = moment(&given.before)?;
    }
    let start = moment(&given.after)?;
    require!(
        start <= end,
        table.span(),
        "`after` is later than `before`; swap them"
    );

    let mut fields = given.with.clone();
    fields.insert("event".into(), kind.name.into());
    let located = source.locate(Problem::new(table.span(), ""));
    Ok(Expectation {
        line: located.line.unwrap_or_default(),
        fields,
        window: start..=end,
        count: given.count,
    })
}
