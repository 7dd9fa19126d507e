//! The window of a train's tag readers, and whether a train can cross it unread.

use std::ops::{Range, RangeInclusive};

use railcan_protocol::units::{Distance, Duration, Speed};

use super::schema::{NodeTable, SiteTable};
use crate::file::{Problem, Spanned, Word, if_given};
use crate::require;
use crate::site::Site;
use crate::spec::reader::ReaderWindow;

const REACHES: RangeInclusive<Distance> = Distance::mm(1)..=Distance::metres(20);
const REPEAT_TIMES: RangeInclusive<Duration> = Duration::millis(1)..=Duration::secs(2);

/// The window that a node's table states. Its own figures take the place of its type's.
pub fn window(table: &Spanned<NodeTable>) -> Result<Option<ReaderWindow>, Problem> {
    let given = table.get_ref();
    let preset = given.reader_type.map(|Word(kind)| kind.window());
    let reach = if_given(&given.reader_reach, REACHES)?.or(preset.map(|window| window.reach));
    let repeat =
        if_given(&given.reader_repeat, REPEAT_TIMES)?.or(preset.map(|window| window.repeat));
    match (reach, repeat) {
        (Some(reach), Some(repeat)) => Ok(Some(ReaderWindow { reach, repeat })),
        (None, None) => Ok(None),
        (Some(_), None) | (None, Some(_)) => Err(Problem::new(
            table.span(),
            "a reader's window needs both `reader_reach` and `reader_repeat`, or a `reader_type`",
        )),
    }
}

/// Refuses a window that its train can cross unread, or in which a tag is read too far away.
pub fn check(file: &SiteTable, site: &Site) -> Result<(), Problem> {
    for train in &site.trains {
        let Some(window) = site.nodes[train.sensor].reader_window else {
            continue;
        };
        let span = span_of_window(&file.node[train.sensor]);
        let ReaderWindow { reach, repeat } = window;
        let name = &train.name;
        let fastest = site.speed_over_tags(train);
        let highest = window.highest_speed();
        require!(
            fastest <= highest,
            span,
            "{name:?} can pass a tag unread: a reader that reaches {reach} and repeats every \
             {repeat} works up to {highest}, and supervision lets the train run at {fastest}; \
             fit a reader that reaches {} or repeats faster, or {}",
            fastest * repeat + Distance::mm(1),
            slowing(highest, site.supervision.limits.brake_margin)
        );
        let accuracy = site.supervision.beacon_accuracy;
        require!(
            reach <= accuracy * 2,
            span,
            "{name:?} can read a tag {} from its place, and `beacon_accuracy` is {accuracy}; \
             raise that in [supervision]",
            reach / 2
        );
    }
    Ok(())
}

fn slowing(highest: Speed, margin: Speed) -> String {
    if highest > margin {
        format!("lower its `max_speed` to {}", highest - margin)
    } else {
        format!("lower its `max_speed` and the `brake_margin` to {highest} together")
    }
}

fn span_of_window(table: &Spanned<NodeTable>) -> Range<usize> {
    let reach = table.get_ref().reader_reach.as_ref();
    reach.map_or(table.span(), Spanned::span)
}
