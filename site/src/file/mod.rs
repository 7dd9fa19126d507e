//! Reading the TOML files that people write: however they were saved, with errors that name the
//! line.

mod encoding;
mod item;
mod measure;
mod problem;
mod scale;
mod source;
mod value;

pub use problem::{FileError, Problem};
pub use scale::Scale;
pub use source::{Parsed, Source};
pub use toml::Spanned;
pub(crate) use value::WrittenPulse;
pub use value::{Bitrate, Parse, Setting, Text, Word, if_given, setting, within};
