//! Several logs, read as one.

use std::io::Read;

use railcan_protocol::wire::{Format, Framing};

use super::entry::{Entry, LogPlace};
use super::file::{LogFile, ReadContext};
use super::interfaces::intern;
use super::open::{open, unreadable};
use super::relative::Relative;
use super::remarks::Remarks;

/// Why a log cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{file}: {message}")]
pub struct LogError {
    file: String,
    message: String,
}

/// A file's next frame, which is held until it is the earliest of all.
///
/// | State | A frame is read | The file ends | Its frame is the earliest |
/// |---|---|---|---|
/// | `Wanted` | `Held` | `Exhausted` | |
/// | `Held` | | | `Wanted` |
/// | `Exhausted` | | | |
enum NextEntry {
    Wanted,
    Held(Entry),
    Exhausted,
}

/// A file's part in the merge.
struct MergedFile<'a> {
    file: LogFile<'a>,
    next: NextEntry,
    /// The position of the file that the same recorder wrote before it.
    follows: Option<usize>,
    /// The position of that recorder's first file.
    recorder: usize,
    /// The names of its interfaces, where those are told apart from other recorders'.
    own_interfaces: Vec<String>,
    /// The position of each of them among all interfaces.
    shared_positions: Vec<u8>,
}

impl MergedFile<'_> {
    /// Turns the position of one of its own interfaces into that among `all`.
    fn share_interface(&mut self, own: u8, all: &mut Vec<String>) -> u8 {
        for name in &self.own_interfaces[self.shared_positions.len()..] {
            let numbered = format!("{}:{name}", self.recorder + 1);
            self.shared_positions.push(intern(all, numbered.as_bytes()));
        }
        self.shared_positions[usize::from(own)]
    }
}

/// One or more logs, read as one in order of time.
#[derive(Default)]
pub struct Logs<'a> {
    merged: Vec<MergedFile<'a>>,
    /// The files' names.
    pub files: Vec<String>,
    /// The interfaces' names.
    pub interfaces: Vec<String>,
    /// What was in them besides frames.
    pub remarks: Remarks,
    /// The site's identifiers. A last line with one of these and too few bytes was cut short.
    pub ours: Option<Framing>,
}

impl<'a> Logs<'a> {
    /// Adds a log. `relative` says what its relative timestamps are, if the user knows.
    pub fn add(
        &mut self,
        name: &str,
        input: impl Read + 'a,
        relative: Option<Relative>,
    ) -> Result<(), LogError> {
        let text = open(input, name).map_err(|message| LogError {
            file: name.into(),
            message,
        })?;
        self.merged.push(MergedFile {
            file: LogFile::new(self.files.len(), text, relative),
            next: NextEntry::Wanted,
            follows: None,
            recorder: self.files.len(),
            own_interfaces: Vec::new(),
            shared_positions: Vec::new(),
        });
        self.files.push(name.into());
        self.chain_recordings();
        Ok(())
    }

    /// The next frame. `waiting` is called before each read that may block.
    pub fn next(&mut self, waiting: &mut impl FnMut()) -> Result<Option<Entry>, LogError> {
        if self.merged.len() == 1 {
            return self.read_from(0, waiting);
        }
        while let Some(position) = self.merged.iter().position(|file| self.is_due(file)) {
            self.merged[position].next = match self.read_from(position, waiting)? {
                Some(entry) => NextEntry::Held(entry),
                None => NextEntry::Exhausted,
            };
        }
        let earliest = self.held().min_by_key(|entry| entry.time).copied();
        if let Some(entry) = &earliest {
            self.merged[entry.place.file].next = NextEntry::Wanted;
        }
        Ok(earliest)
    }

    /// A place as people name it.
    pub fn name(&self, place: LogPlace) -> String {
        format!("{}:{}", self.files[place.file], place.line)
    }

    fn held(&self) -> impl Iterator<Item = &Entry> {
        self.merged.iter().filter_map(|file| match &file.next {
            NextEntry::Held(entry) => Some(entry),
            NextEntry::Wanted | NextEntry::Exhausted => None,
        })
    }

    /// A board's clock may step between two of its files, so those go by their numbers.
    fn chain_recordings(&mut self) {
        let recordings: Vec<_> = self.files.iter().map(|name| Recording::of(name)).collect();
        for (file, own) in self.merged.iter_mut().zip(&recordings) {
            let Some(own) = own else { continue };
            file.follows = (0..recordings.len())
                .filter(|&other| recordings[other].is_some_and(|other| other.precedes(own)))
                .max_by_key(|&other| recordings[other].map(|other| other.number));
            let is_its_recorders = |other: &Option<Recording<'_>>| {
                other.is_some_and(|other| other.folder == own.folder)
            };
            file.recorder = recordings
                .iter()
                .position(is_its_recorders)
                .unwrap_or(file.recorder);
        }
    }

    /// Each of a line's buses has a recorder of its own, and all may call their interface `can0`.
    fn tells_recorders_apart(&self) -> bool {
        let is_line = self.ours.is_some_and(|wire| wire.format == Format::Two);
        is_line && self.merged.iter().any(|file| file.recorder != 0)
    }

    /// Whether a file's next frame is to be read now.
    fn is_due(&self, file: &MergedFile<'_>) -> bool {
        let is_exhausted = |other: usize| matches!(self.merged[other].next, NextEntry::Exhausted);
        matches!(file.next, NextEntry::Wanted) && file.follows.is_none_or(is_exhausted)
    }

    fn read_from(
        &mut self,
        position: usize,
        waiting: &mut impl FnMut(),
    ) -> Result<Option<Entry>, LogError> {
        let is_apart = self.tells_recorders_apart();
        let file_name = &self.files[position];
        let merged = &mut self.merged[position];
        let mut context = ReadContext {
            file_name,
            ours: self.ours,
            interfaces: if is_apart {
                &mut merged.own_interfaces
            } else {
                &mut self.interfaces
            },
            remarks: &mut self.remarks,
        };
        let read = merged.file.next(&mut context, waiting);
        let mut entry = read.map_err(|error| LogError {
            file: file_name.clone(),
            message: unreadable(error),
        })?;
        if is_apart && let Some(entry) = &mut entry {
            entry.interface = merged.share_interface(entry.interface, &mut self.interfaces);
        }
        Ok(entry)
    }
}

/// A file that `railcan record` has written, as its name shows.
#[derive(Clone, Copy)]
struct Recording<'a> {
    folder: &'a str,
    number: u64,
}

impl<'a> Recording<'a> {
    fn of(name: &'a str) -> Option<Self> {
        let stem = name.trim_end_matches(".gz").strip_suffix(".log")?;
        let (folder, number) = stem.rsplit_once("railcan-")?;
        let number = number.parse().ok()?;
        Some(Self { folder, number })
    }

    fn precedes(&self, other: &Self) -> bool {
        self.folder == other.folder && self.number < other.number
    }
}
