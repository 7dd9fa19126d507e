//! The site file's text, and the lines that each correction changes. The file is never written.

use std::fmt::{self, Display};

use anyhow::{Context, Result};
use railcan_control::sensor::parse_tag;
use railcan_site::file::Source;
use railcan_site::{Site, WeaknessKind, find};
use toml_edit::{DocumentMut, Item, Table};

use super::correction::{Correction, Setting, Step};

/// What to do to one line. Its number counts the changes that were offered before it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LineChange {
    Replace { line: usize, text: String },
    Insert { line: usize, text: String },
    Delete { line: usize },
}

impl Display for LineChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Replace { line, text } => write!(f, "{line}: replace with: {text}"),
            Self::Insert { line, text } => write!(f, "{line}: insert here: {text}"),
            Self::Delete { line } => write!(f, "{line}: delete this line"),
        }
    }
}

pub struct SiteText {
    as_read: DocumentMut,
    corrected: DocumentMut,
    /// The file as it would be with every change that has been offered.
    source: Source,
}

impl SiteText {
    pub fn new(source: Source) -> Result<Self> {
        let as_read: DocumentMut = source.text.parse().context(source.name.clone())?;
        Ok(Self {
            corrected: as_read.clone(),
            as_read,
            source,
        })
    }

    pub fn file_name(&self) -> &str {
        &self.source.name
    }

    /// The changes that make a correction, on top of those before it.
    pub fn correct(&mut self, correction: &Correction) -> Vec<LineChange> {
        let Some(table) = self.find_table(&correction.table) else {
            return Vec::new();
        };
        for setting in &correction.settings {
            apply(table, setting);
        }
        let text = self.corrected.to_string();
        let changes = differences(&self.source.text, &text);
        self.source.text = text;
        changes
    }

    /// What would be wrong with the file after all the changes.
    pub fn objections(&self) -> Vec<String> {
        let site = match Site::parse(&self.source) {
            Ok(site) => site,
            Err(refusal) => return vec![format!("the file is refused: {refusal}")],
        };
        let mut weaknesses = site.wiring_weaknesses();
        weaknesses.retain(|weakness| weakness.kind == WeaknessKind::CutWirePermits);
        weaknesses.iter().map(ToString::to_string).collect()
    }

    /// Finds a table, and adds it if the file has left it out.
    fn find_table(&mut self, way: &[Step]) -> Option<&mut Item> {
        let mut as_read = Some(self.as_read.as_item());
        let mut item = self.corrected.as_item_mut();
        for step in way {
            let position = match step {
                Step::Key(key) => {
                    let key = spelling(item, key);
                    as_read = as_read.and_then(|table| table.get(&key));
                    let entry = item.as_table_like_mut()?.entry(&key);
                    item = entry.or_insert(Item::Table(Table::new()));
                    continue;
                }
                Step::Position(position) => *position,
                Step::Tagged(tag) => position_of_tag(as_read?, *tag)?,
            };
            as_read = as_read.and_then(|list| list.get(position));
            item = item.get_mut(position)?;
        }
        Some(item)
    }
}

/// A key in the letter case that its table uses.
fn spelling(table: &Item, key: &str) -> String {
    let entries = table
        .as_table_like()
        .into_iter()
        .flat_map(|table| table.iter());
    let mut keys: Vec<String> = entries.map(|(key, _)| key.into()).collect();
    match find("key", key, &keys) {
        Ok(position) => keys.swap_remove(position),
        Err(_) => key.into(),
    }
}

fn position_of_tag(beacons: &Item, tag: u128) -> Option<usize> {
    let mut beacons = (0..).map_while(|position: usize| beacons.get(position));
    beacons.position(|beacon| {
        let written = beacon.get(spelling(beacon, "tag")).and_then(Item::as_str);
        written.and_then(|text| parse_tag(text.trim())) == Some(tag)
    })
}

fn apply(item: &mut Item, setting: &Setting) {
    let key = spelling(item, setting.key);
    let Some(table) = item.as_table_like_mut() else {
        return;
    };
    let keys_before = table.len();
    match (
        table.get_mut(&key).and_then(Item::as_value_mut),
        setting.value.clone(),
    ) {
        (Some(old), Some(mut new)) => {
            // This keeps the comment after it.
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        (None, Some(new)) => drop(table.insert(&key, Item::Value(new))),
        (_, None) => drop(table.remove(&key)),
    }
    if table.len() != keys_before
        && let Some(inline) = item.as_inline_table_mut()
    {
        inline.fmt();
    }
}

/// The changes between the lines that two texts begin and end with alike.
fn differences(old: &str, new: &str) -> Vec<LineChange> {
    let mut old: Vec<&str> = old.lines().collect();
    let mut new: Vec<&str> = new.lines().collect();
    while !old.is_empty() && old.last() == new.last() {
        old.pop();
        new.pop();
    }
    let mut changes = Vec::new();
    for index in 0..old.len().max(new.len()) {
        let line = index + 1;
        match (old.get(index), new.get(index)) {
            (Some(before), Some(after)) if before == after => {}
            (Some(_), Some(&text)) => changes.push(LineChange::Replace {
                line,
                text: text.into(),
            }),
            (None, Some(&text)) => changes.push(LineChange::Insert {
                line,
                text: text.into(),
            }),
            (_, None) => changes.push(LineChange::Delete {
                line: new.len() + 1,
            }),
        }
    }
    changes
}

#[cfg(test)]
mod tests {
    use railcan_site::TrackId;

    use super::*;

    fn offers(text: &str, corrections: &[Correction]) -> Vec<String> {
        let mut site_text =
            SiteText::new(Source::decode("site", text.as_bytes()).unwrap()).unwrap();
        let changes = corrections.iter().flat_map(|one| site_text.correct(one));
        changes.map(|change| change.to_string()).collect()
    }

    #[test]
    fn a_line_keeps_its_spelling_and_its_comment() {
        let text = "[[Train]]\r\npulse = \"1 m\"\r\n\r\n[[Train]]\r\nPULSE = \"2 m\"  # Worn.\r\n";
        assert_eq!(
            offers(text, &[Correction::of_train(1).set("pulse", "3 m")]),
            ["5: replace with: PULSE = \"3 m\"  # Worn."]
        );
    }

    #[test]
    fn a_missing_table_is_added_once() {
        let corrections = ["a", "b"].map(|key| Correction::of_link().set(key, "1 s"));
        assert_eq!(
            offers("version = 2\n", &corrections),
            [
                "2: insert here: ",
                "3: insert here: [link]",
                "4: insert here: a = \"1 s\"",
                "5: insert here: b = \"1 s\""
            ]
        );
    }

    #[test]
    fn two_changes_to_one_line_add_up() {
        let corrections = [
            Correction::of_train(0).set("build_up", "1 s"),
            Correction::of_train(0).set("pulse", "3 m"),
        ];
        assert_eq!(
            offers("train = [{ pulse = \"2 m\" }]\n", &corrections)[1],
            "1: replace with: train = [{ pulse = \"3 m\", build_up = \"1 s\" }]"
        );
    }

    #[test]
    fn two_beacons_can_exchange_their_tags() {
        let text = "[[track]]\nbeacons = [\n{ tag = \"0a\" },\n{ tag = \"0b\" },\n]\n";
        let corrections = [
            Correction::of_beacon(TrackId::FIRST, 0xA).set("tag", "0B"),
            Correction::of_beacon(TrackId::FIRST, 0xB).set("tag", "0A"),
        ];
        assert_eq!(
            offers(text, &corrections),
            [
                "3: replace with: { tag = \"0B\" },",
                "4: replace with: { tag = \"0A\" },"
            ]
        );
    }
}
