//! A scenario's expectations, ticked off as the events come.

use railcan_safety::event::Record;
use serde_json::Value;

use crate::scenario::Expectation;

struct ChecklistItem<'a> {
    wanted: &'a Expectation,
    times_met: u32,
}

impl ChecklistItem<'_> {
    /// Whether it is one of those that must come in order, and has not come.
    fn is_awaited(&self) -> bool {
        self.wanted.count.is_none() && self.times_met == 0
    }

    fn is_met_by(&self, record: &Record, fields: &Value) -> bool {
        let mut wanted_fields = self.wanted.fields.iter();
        self.wanted.window.contains(&record.at)
            && wanted_fields.all(|(key, value)| is_same(&fields[key], value))
    }
}

pub(super) struct Checklist<'a> {
    items: Vec<ChecklistItem<'a>>,
}

impl<'a> Checklist<'a> {
    pub fn new(expectations: &'a [Expectation]) -> Self {
        let items = expectations.iter().map(|wanted| ChecklistItem {
            wanted,
            times_met: 0,
        });
        Self {
            items: items.collect(),
        }
    }

    pub fn see(&mut self, record: &Record) {
        if self.items.is_empty() {
            return;
        }
        let Ok(fields) = serde_json::to_value(record) else {
            return;
        };
        let next_in_order = self.next_in_order();
        for (position, item) in self.items.iter_mut().enumerate() {
            let is_open = item.wanted.count.is_some() || Some(position) == next_in_order;
            if is_open && item.is_met_by(record, &fields) {
                item.times_met += 1;
            }
        }
    }

    /// What has not been met, in words. Of those that must come in order only the first is named,
    /// because the others had no chance.
    pub fn unmet(&self) -> Vec<String> {
        let mut unmet = Vec::new();
        for (position, item) in self.items.iter().enumerate() {
            let line = item.wanted.line;
            let event = &item.wanted.fields["event"];
            let met = item.times_met;
            if let Some(count) = item.wanted.count
                && count != met
            {
                unmet.push(format!(
                    "line {line} expects {event} {count} times, not {met}"
                ));
            } else if Some(position) == self.next_in_order() {
                unmet.push(format!("line {line} expects {event}, which did not come"));
            }
        }
        unmet
    }

    fn next_in_order(&self) -> Option<usize> {
        self.items.iter().position(ChecklistItem::is_awaited)
    }
}

/// Letter case does not count, and 30 is the same as 30.0.
fn is_same(given: &Value, wanted: &Value) -> bool {
    match (given, wanted) {
        (Value::String(given), Value::String(wanted)) => given.eq_ignore_ascii_case(wanted),
        (Value::Number(given), Value::Number(wanted)) => given.as_f64() == wanted.as_f64(),
        _ => given == wanted,
    }
}
