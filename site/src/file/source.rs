//! A file's text, and the tables in it.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::encoding::{self, BadEncoding, line_at};
use super::item::{Item, Reading};
use super::problem::{FileError, Problem};
use super::scale::Scale;
use crate::require;

/// The size of the largest file that is read.
const LARGEST: u64 = 1 << 20;

/// A file's tables, and the version of their format.
pub struct Parsed<T> {
    /// The version.
    pub version: u8,
    /// The tables.
    pub tables: T,
    /// The quantities that are materially changed by the steps in which they are kept.
    pub roundings: Vec<Problem>,
}

/// A file's name and text.
#[derive(Clone, Debug)]
pub struct Source {
    /// The name to show in errors.
    pub name: String,
    /// The text.
    pub text: String,
}

impl Source {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        Self::decode(path.display().to_string(), &Self::read_bytes(path)?)
    }

    /// Reads as much of a file as [`Self::decode`] needs.
    pub fn read_bytes(path: &Path) -> Result<Vec<u8>, FileError> {
        read_up_to_limit(path).map_err(|error| FileError {
            file: path.display().to_string(),
            line: None,
            message: format!("cannot read it: {error}"),
        })
    }

    /// Takes a file's bytes, however they were saved.
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Result<Self, FileError> {
        let name = name.into();
        let refuse = |line, message: &str| {
            Err(FileError {
                file: name.clone(),
                line,
                message: message.into(),
            })
        };
        if bytes.len() as u64 > LARGEST {
            return refuse(
                None,
                "it is larger than 1 MiB; check that this is the right file",
            );
        }
        match encoding::decode(bytes) {
            Ok(text) => Ok(Self { name, text }),
            Err(BadEncoding::BrokenUtf16) => refuse(None, "it is broken UTF-16; save it as UTF-8"),
            Err(BadEncoding::NotUtf8 { line }) => refuse(
                Some(line),
                "this line is not UTF-8, and its code page cannot be told; save the file as UTF-8",
            ),
        }
    }

    /// Parses the text as a TOML file of format version 1, whose keys may be in any letter case.
    /// If it is about a model, it may have figures to that `scale`.
    pub fn parse<T: DeserializeOwned>(&self, scale: Option<Scale>) -> Result<Parsed<T>, FileError> {
        self.tables(1, scale)
            .map_err(|problem| self.locate(problem))
    }

    /// Parses the text as a TOML file of any format version up to `newest`.
    pub(crate) fn parse_up_to<T: DeserializeOwned>(
        &self,
        newest: u8,
    ) -> Result<Parsed<T>, FileError> {
        self.tables(newest, None)
            .map_err(|problem| self.locate(problem))
    }

    /// The version of the file's format, which may be any up to `newest`.
    pub(crate) fn version(&self, newest: u8) -> Result<u8, FileError> {
        Ok(self.written_version(newest)?.into_inner())
    }

    /// The `bytes` that this text was decoded from, with a later version in place of its own.
    pub(crate) fn with_version(&self, bytes: &[u8], version: u8) -> Result<Vec<u8>, FileError> {
        let span = self.written_version(version)?.span();
        let up_to_version = self.text.get(..span.end).unwrap_or_default();
        encoding::replace_last_digit(bytes, up_to_version, version)
            .ok_or_else(|| self.locate(Problem::new(span, "write the version as one digit")))
    }

    /// Gives a problem its file and line.
    pub fn locate(&self, problem: Problem) -> FileError {
        FileError {
            file: self.name.clone(),
            line: Some(line_at(self.text.as_bytes(), problem.at)),
            message: problem.message,
        }
    }

    fn tables<T: DeserializeOwned>(
        &self,
        newest: u8,
        scale: Option<Scale>,
    ) -> Result<Parsed<T>, Problem> {
        let mut root = self.root()?;
        let version = take_version(root.get_mut(), newest)?.into_inner();
        name_list_of_crossings(root.get_mut());
        let reading = Reading {
            scale: scale.or(own_scale(root.get_ref())),
            roundings: RefCell::default(),
        };
        let tables = T::deserialize(Item::root(&reading, root))?;
        Ok(Parsed {
            version,
            tables,
            roundings: reading.roundings.take(),
        })
    }

    fn written_version(&self, newest: u8) -> Result<Spanned<u8>, FileError> {
        self.root()
            .and_then(|mut root| take_version(root.get_mut(), newest))
            .map_err(|problem| self.locate(problem))
    }

    fn root(&self) -> Result<Spanned<DeTable<'_>>, Problem> {
        let mut root = DeTable::parse(&self.text).map_err(|error| self.syntax_problem(&error))?;
        lower_keys(root.get_mut())?;
        Ok(root)
    }

    /// Adds a hint for the two slips that people make most.
    fn syntax_problem(&self, error: &toml::de::Error) -> Problem {
        let at = error.span().map_or(0, |span| span.start);
        let number = line_at(self.text.as_bytes(), at);
        let line = self.text.lines().nth(number - 1).unwrap_or_default();
        if error.message().starts_with("duplicate key") {
            let message = given_twice(line);
            return Problem { at, message };
        }
        let hint = match line.split_once('=') {
            None if !line.trim_start().starts_with(['[', ']', '{']) => {
                "; if this line is a title, put # before it"
            }
            Some((_key, value)) if !value.contains('"') => {
                "; words, and numbers with units, go in \"straight quotes\""
            }
            None | Some(_) => "",
        };
        let message = format!("{}{hint}", error.message());
        Problem { at, message }
    }
}

/// What to do about a line whose key, or whose header, has come before.
fn given_twice(line: &str) -> String {
    let Some(header) = line.trim_start().strip_prefix('[') else {
        return "a key on this line is given twice in its table; remove one".into();
    };
    let name = header.trim_start_matches('[').split(']').next();
    let name = name.unwrap_or_default().trim();
    let merge = format!("[{name}] has come before; put its keys under one header");
    match name.to_lowercase().as_str() {
        "crossing" => format!(
            "{merge}, or for several begin the file with `version = 2` and write each as \
             [[crossing]], with its `name`, `at` and `sensors`"
        ),
        "link" | "model" | "map" | "supervision" | "deadlines" | "traffic" => merge,
        _ if name.contains('.') => merge,
        _ => format!("{merge}, or for several write each as [[{name}]], in double brackets"),
    }
}

/// Reads one byte more than the limit, which is enough to tell that a file is too large.
fn read_up_to_limit(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(LARGEST + 1)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The scale in a file's `[model]` table, which its other values may need. A wrong one is refused
/// when that table is read.
fn own_scale(root: &DeTable<'_>) -> Option<Scale> {
    let scale = root.get("model")?.get_ref().get("scale")?;
    scale.get_ref().as_str()?.parse().ok()
}

/// Checks and removes `version` first, since a later format's keys would only confuse.
fn take_version(root: &mut DeTable<'_>, newest: u8) -> Result<Spanned<u8>, Problem> {
    let Some(version) = root.remove("version") else {
        return Err(Problem::new(
            0..0,
            format!("the format's version is missing; begin the file with: version = {newest}"),
        ));
    };
    let written = match version.get_ref().as_integer() {
        Some(number) => Some(number.as_str()),
        None => version.get_ref().as_str(),
    };
    let mut known = 1..=newest;
    match known.find(|number| written == Some(&number.to_string())) {
        Some(number) => Ok(Spanned::new(version.span(), number)),
        None => {
            let message = format!(
                "this railcan reads only up to `version = {newest}`; \
                 a later format needs a later railcan"
            );
            Err(Problem::new(version.span(), message))
        }
    }
}

/// A site file has either one `[crossing]` or a list of `[[crossing]]`. Each gets a key of its own.
fn name_list_of_crossings(root: &mut DeTable<'_>) {
    let is_list = |value: &Spanned<DeValue<'_>>| matches!(value.get_ref(), DeValue::Array(_));
    if root.get("crossing").is_some_and(is_list)
        && let Some((key, list)) = root.remove_entry("crossing")
    {
        root.insert(Spanned::new(key.span(), "[[crossing]]".into()), list);
    }
}

fn lower_keys(table: &mut DeTable<'_>) -> Result<(), Problem> {
    for (key, mut value) in std::mem::take(table) {
        lower_keys_within(value.get_mut())?;
        let lower = key.get_ref().to_lowercase();
        let replaced = table.insert(Spanned::new(key.span(), lower.clone().into()), value);
        require!(
            replaced.is_none(),
            key.span(),
            "`{lower}` is also spelled in another letter case; spell it one way throughout"
        );
    }
    Ok(())
}

fn lower_keys_within(value: &mut DeValue<'_>) -> Result<(), Problem> {
    if let DeValue::Table(table) = value {
        lower_keys(table)?;
    }
    if let DeValue::Array(items) = value {
        for item in items.iter_mut() {
            lower_keys_within(item.get_mut())?;
        }
    }
    Ok(())
}
