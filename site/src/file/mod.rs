//! Reading the TOML files that people write: however they were saved, with errors that name the
//! line.

mod encoding;
mod problem;
mod source;
mod value;

pub use problem::{FileError, Problem};
pub use source::Source;
pub use toml::Spanned;
pub use value::{Bitrate, Parse, Setting, Text, Word, if_given, setting, within};
