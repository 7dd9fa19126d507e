//! Reading the TOML files that people write: however they were saved, with errors that name the line.

mod value;

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use serde::de::DeserializeOwned;
pub use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};
pub use value::{Bitrate, Parse, Setting, Text, Word, setting, within};

/// The size of the largest file that is read.
const LARGEST: u64 = 1 << 20;

/// What is wrong with a file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}{}: {message}", line.map_or(String::new(), |line| format!(":{line}")))]
pub struct Error {
    /// The file's name.
    pub file: String,
    /// The line, counted from 1.
    pub line: Option<usize>,
    /// The cause, and the remedy.
    pub message: String,
}

/// What is wrong at one place in a file's text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// The place, in bytes.
    pub at: usize,
    /// The cause, and the remedy.
    pub message: String,
}

impl Problem {
    /// A problem with the value at `span`.
    pub fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self {
            at: span.start,
            message: message.into(),
        }
    }
}

/// Returns a [`Problem`] at a span, with a formatted message, unless a condition holds.
#[macro_export]
macro_rules! require {
    ($condition:expr, $span:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::file::Problem::new($span, format!($($message)+)));
        }
    };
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
    pub fn read(path: &Path) -> Result<Self, Error> {
        let (name, mut bytes) = (path.display().to_string(), Vec::new());
        match File::open(path).and_then(|file| file.take(LARGEST + 1).read_to_end(&mut bytes)) {
            Ok(_) => Self::decode(name, &bytes),
            Err(error) => Err(Error {
                file: name,
                line: None,
                message: format!("cannot read it: {error}"),
            }),
        }
    }

    /// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and with any kind of line end or space.
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Result<Self, Error> {
        let name = name.into();
        let fail = |line, message: &str| Error {
            file: name.clone(),
            line,
            message: message.into(),
        };
        if bytes.len() as u64 > LARGEST {
            return Err(fail(
                None,
                "it is larger than 1 MiB; check that this is the right file",
            ));
        }
        let wide = |unit: fn([u8; 2]) -> u16| {
            let (pairs, rest) = bytes.as_chunks();
            let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>());
            text.ok()
                .filter(|_| rest.is_empty())
                .ok_or_else(|| fail(None, "it is broken UTF-16; save it as UTF-8"))
        };
        let text = match bytes {
            [0xFF, 0xFE, ..] | [1..=255, 0, ..] => wide(u16::from_le_bytes)?,
            [0xFE, 0xFF, ..] | [0, 1..=255, ..] => wide(u16::from_be_bytes)?,
            _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
                let line = line_at(bytes, error.utf8_error().valid_up_to());
                fail(
                    Some(line),
                    "this line is not UTF-8, and its code page cannot be told; save the file as UTF-8",
                )
            })?,
        };
        let text = text
            .trim_start_matches('\u{FEFF}')
            .trim_end_matches(['\0', '\u{1A}']);
        Ok(Self {
            text: text
                .replace("\r\n", "\n")
                .replace('\r', "\n")
                .replace('\u{A0}', " "),
            name,
        })
    }

    /// Parses the text as a TOML file of format version 1, whose keys may be in any letter case.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let mut root = DeTable::parse(&self.text).map_err(|error| {
            let at = error.span().map_or(0, |span| span.start);
            let line = self
                .text
                .lines()
                .nth(line_at(self.text.as_bytes(), at) - 1)
                .unwrap_or_default();
            let hint = match line.split_once('=') {
                None if !line.trim_start().starts_with(['[', ']', '{']) => {
                    "; if this line is a title, put # before it"
                }
                Some((_, value)) if !value.contains('"') => {
                    "; words, and numbers with units, go in \"straight quotes\""
                }
                _ => "",
            };
            self.locate(Problem {
                at,
                message: format!("{}{hint}", error.message()),
            })
        })?;
        lower_keys(root.get_mut())
            .and_then(|()| check_version(root.get_mut()))
            .map_err(|p| self.locate(p))?;
        T::deserialize(Deserializer::from(root)).map_err(|error| {
            let message = error.message().replace("unknown field", "unknown key");
            let message = match message.strip_prefix("missing field ") {
                Some(key) => format!("the key {key} is missing; add it to this table"),
                None => message,
            };
            self.locate(Problem::new(error.span().unwrap_or(0..0), message))
        })
    }

    /// Gives a problem its file and line.
    pub fn locate(&self, problem: Problem) -> Error {
        let line = Some(line_at(self.text.as_bytes(), problem.at));
        Error {
            file: self.name.clone(),
            line,
            message: problem.message,
        }
    }
}

fn line_at(text: &[u8], at: usize) -> usize {
    text.iter().take(at).filter(|&&byte| byte == b'\n').count() + 1
}

/// Checks and removes `version` first, since a later format's keys would only confuse.
fn check_version(root: &mut DeTable<'_>) -> Result<(), Problem> {
    let missing = || {
        Problem::new(
            0..0,
            "the format's version is missing; begin the file with: version = 1",
        )
    };
    let version = root.remove("version").ok_or_else(missing)?;
    let known = version
        .get_ref()
        .as_integer()
        .map(|number| number.as_str())
        .or(version.get_ref().as_str())
        == Some("1");
    require!(
        known,
        version.span(),
        "this railcan reads only `version = 1`; a later format needs a later railcan"
    );
    Ok(())
}

fn lower_keys(table: &mut DeTable<'_>) -> Result<(), Problem> {
    fn descend(value: &mut DeValue<'_>) -> Result<(), Problem> {
        match value {
            DeValue::Table(table) => lower_keys(table),
            DeValue::Array(items) => items
                .iter_mut()
                .try_for_each(|item| descend(item.get_mut())),
            _ => Ok(()),
        }
    }
    for (key, mut value) in std::mem::take(table) {
        descend(value.get_mut())?;
        let (span, lower) = (key.span(), key.get_ref().to_lowercase());
        let new = table
            .insert(Spanned::new(span.clone(), lower.clone().into()), value)
            .is_none();
        require!(
            new,
            span,
            "`{lower}` is also spelled in another letter case; spell it one way throughout"
        );
    }
    Ok(())
}
