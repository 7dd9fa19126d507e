//! What is wrong with a file, and where.

use std::ops::Range;

/// What is wrong with a file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}{}: {message}", line.map_or(String::new(), |line| format!(":{line}")))]
pub struct FileError {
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
