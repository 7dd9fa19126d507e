//! A frame, with all that its log says about it.

use crate::frame::LoggedFrame;

/// Where something stands in the logs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LogPlace {
    /// The file's position among those given.
    pub file: usize,
    /// The line, counted from 1.
    pub line: u64,
}

/// A frame in a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// Where it stands.
    pub place: LogPlace,
    /// Its time in microseconds, if that can be told.
    pub time: Option<i64>,
    /// Its interface's position among the names that the logs have given.
    pub interface: u8,
    /// The frame.
    pub frame: LoggedFrame,
    /// The capture says that it lost this many frames just before.
    pub dropped: u32,
    /// A line that is no frame stands just before it, and may once have been one.
    pub after_damage: bool,
}
