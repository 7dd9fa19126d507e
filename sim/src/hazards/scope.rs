//! How much of a table is worked out.

use std::error::Error;
use std::fmt::{self, Display};

use railcan_protocol::words;

words! {
    /// How many of each row's possible runs are made. The later values make more.
    SweepDepth {
        /// A few, for a first look.
        Quick = "quick",
        /// As many as about a minute of one core allows.
        Usual = "usual",
        /// Up to ten times as many.
        Deep = "deep",
        /// All of them.
        Full = "full",
    }
}

/// How much of a table is worked out.
#[derive(Clone, Debug)]
pub struct HazardScope {
    /// How many runs each row gets.
    pub depth: SweepDepth,
    /// Names of parts, kinds of part and failures. Unless there are none, only the rows that have
    /// one of them are worked out.
    pub only: Vec<String>,
}

/// A scope asks for something that no row has.
#[derive(Clone, Debug)]
pub struct NoSuchRow {
    /// What it asks for.
    pub word: String,
    /// What it could ask for.
    pub known: Vec<String>,
}

impl Display for NoSuchRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "this site has no part or failure {:?}; it has: {}",
            self.word,
            self.known.join(", ")
        )
    }
}

impl Error for NoSuchRow {}
