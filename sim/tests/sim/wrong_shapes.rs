//! Every key of the frozen site files and of the scenarios, with a value of every wrong shape.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;

use railcan_sim::scenario::{Scenario, site_of};
use railcan_site::Site;
use railcan_site::file::{FileError, Source};

use crate::setup::source;

const SITES: [&str; 5] = [
    include_str!("../../../site/tests/data/version-1.toml"),
    include_str!("../../../site/tests/data/version-2.toml"),
    include_str!("../../../site/tests/data/line.toml"),
    include_str!("../../../site/tests/data/loop.toml"),
    include_str!("../../../deploy/sites/ho.toml"),
];

const SHAPES: [&str; 16] = [
    "true",
    "7",
    "-1",
    "300",
    "70000",
    "99999999999999999999999999999999999999999",
    "1.5",
    "nan",
    "\"text\"",
    "1979-05-27",
    "[]",
    "[1, \"two\"]",
    "[[true]]",
    "[{}]",
    "{}",
    "{ a = 1, b = 2 }",
];

const PARSERS_WORDS: [&str; 16] = [
    "invalid type",
    "invalid value",
    "invalid length",
    "expected a",
    "expected u",
    "expected i",
    "sequence",
    "boolean",
    "integer",
    "string",
    " struct",
    "field",
    "variant",
    "overflow",
    "element",
    "toml",
];

/// Where each value stands, but only for the first use of its key under each header.
fn values(text: &str, seen: &mut BTreeSet<String>) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    let mut header = "";
    let mut line_start = 0;
    for line in text.split_inclusive('\n') {
        if line.starts_with('[') {
            header = line;
        }
        let code = line.split('#').next().unwrap();
        for (at, equals) in code.match_indices(" = ") {
            let key = code[..at].rsplit([' ', '{']).next().unwrap();
            let start = line_start + at + equals.len();
            let is_inline = code[..at].contains('{');
            if seen.insert(format!("{header}{is_inline}{key}")) {
                found.push(start..start + length_of_value(&text[start..]));
            }
        }
        line_start += line.len();
    }
    found
}

fn length_of_value(text: &str) -> usize {
    let mut depth = 0;
    let mut is_quoted = false;
    for (at, character) in text.char_indices() {
        match character {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            ',' | '}' | ' ' | '\n' if depth == 0 => return at,
            '[' | '{' => depth += 1,
            ']' | '}' => depth -= 1,
            _ => {}
        }
    }
    text.len()
}

/// The file with one value of a wrong shape, or one header in the other kind of brackets.
fn mutants(text: &str, seen: &mut BTreeSet<String>) -> Vec<String> {
    let mut mutants = Vec::new();
    for value in values(text, seen) {
        let (before, after) = (&text[..value.start], &text[value.end..]);
        mutants.extend(SHAPES.map(|shape| format!("{before}{shape}{after}")));
        mutants.push(format!("{before}[{}]{after}", &text[value]));
    }
    let headers: BTreeSet<&str> = text.lines().filter(|line| line.starts_with('[')).collect();
    for header in headers {
        let other = match header.strip_prefix("[[") {
            Some(rest) => format!("[{}", rest.replacen("]]", "]", 1)),
            None => format!("[{}", header.replacen(']', "]]", 1)),
        };
        mutants.push(text.replacen(header, &other, 1));
        mutants.push(text.replace(header, &other));
    }
    mutants
}

#[track_caller]
fn assert_in_plain_words(refusals: &[FileError], at_least: usize) {
    assert!(refusals.len() >= at_least, "{}", refusals.len());
    let is_parsers = |message: &&String| PARSERS_WORDS.iter().any(|word| message.contains(word));
    let messages = refusals.iter().map(|refusal| &refusal.message);
    let parsers: BTreeSet<_> = messages.filter(is_parsers).collect();
    assert!(parsers.is_empty(), "{parsers:#?}");
    assert!(refusals.iter().all(|refusal| refusal.line.is_some()));
}

#[test]
fn no_site_file_is_refused_in_the_parsers_words() {
    let mut seen = BTreeSet::new();
    let mut refusals = Vec::new();
    for text in SITES {
        for mutant in mutants(text, &mut seen) {
            refusals.extend(Site::parse(&source(&mutant)).err());
        }
    }
    assert_in_plain_words(&refusals, 2_000);
}

#[test]
fn no_scenario_is_refused_in_the_parsers_words() {
    let mut seen = BTreeSet::new();
    let mut refusals = Vec::new();
    let scenarios = Path::new(env!("CARGO_MANIFEST_DIR")).join("scenarios");
    for folder in std::fs::read_dir(scenarios).unwrap() {
        let folder = folder.unwrap().path();
        for file in std::fs::read_dir(&folder).unwrap() {
            let right = Source::read(&file.unwrap().path()).unwrap();
            let site = Site::read(&folder.join(site_of(&right).unwrap().unwrap())).unwrap();
            for mutant in mutants(&right.text, &mut seen) {
                refusals.extend(Scenario::parse(&source(&mutant), &site).err());
            }
        }
    }
    assert_in_plain_words(&refusals, 500);
}
