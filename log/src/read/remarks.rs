//! What was in the logs besides frames.

use super::entry::LogPlace;

/// How many of the lines that are not frames are quoted.
const MOST_EXAMPLES: usize = 5;
/// How many characters of each are quoted.
const EXCERPT_LENGTH: usize = 60;

/// The start of a line that is not a frame.
#[derive(Clone, Debug)]
pub struct Excerpt {
    /// Where it stands.
    pub place: LogPlace,
    /// Its first characters, with none that would control a terminal.
    pub text: String,
}

/// What was in the logs besides frames.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    /// How many lines were not frames.
    pub others: u64,
    /// The first few of those.
    pub examples: Vec<Excerpt>,
    /// What a reader should know of a file as a whole.
    pub notes: Vec<String>,
}

impl Remarks {
    /// Counts a line that is not a frame.
    pub(super) fn count_other(&mut self, place: LogPlace, line: &[u8]) {
        self.others += 1;
        if self.examples.len() < MOST_EXAMPLES {
            let text = String::from_utf8_lossy(line)
                .chars()
                .take(EXCERPT_LENGTH)
                .map(|letter| if letter.is_control() { '?' } else { letter })
                .collect();
            self.examples.push(Excerpt { place, text });
        }
    }

    /// Adds a note, unless it is there already.
    pub(super) fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}
