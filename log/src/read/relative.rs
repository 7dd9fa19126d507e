//! Whether relative timestamps are times (`candump -tz`) or gaps (`candump -td`), which look alike.

use railcan_protocol::words;

use super::colours::strip_colours;
use super::syntax::{self, LineContent, Stamp};

/// With fewer steps from one stamp to the next, no guess is made.
const FEWEST_STEPS: u32 = 4;
/// Lines that come one by one cannot be looked at in advance. The guess then waits for this many.
const STEPS_TO_SETTLE: u32 = 12;
/// No more stamps than this are weighed.
const MOST_STEPS: u32 = 1_000;
/// The stamps are gaps if at least one step in this many does not rise.
const GAPS_FROM_ONE_IN: u32 = 4;
/// The stamps are times if less than one step in this many does not rise.
const TIMES_BELOW_ONE_IN: u32 = 10;
/// The sum of the gaps stops here, so that arithmetic on times has room.
const LATEST_MICROS: i64 = i64::MAX / 4;

words! {
    /// What relative timestamps are.
    Relative {
        /// Times since the start, from `candump -tz`.
        Times = "times",
        /// Gaps since the frame before, from `candump -td`.
        Gaps = "gaps",
    }
}

/// Turns one file's stamps into times.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StampReader {
    /// What relative stamps are. Once this is known, it does not change.
    meaning: Option<Relative>,
    last_micros: Option<i64>,
    sum_micros: i64,
    steps: u32,
    steps_not_rising: u32,
}

impl StampReader {
    pub fn new(meaning: Option<Relative>) -> Self {
        Self {
            meaning,
            ..Self::default()
        }
    }

    /// Takes the next stamp, and returns its time in microseconds unless that cannot be told yet.
    /// `later_text` is what has been read in after its line.
    #[inline]
    pub fn read(&mut self, stamp: Stamp, later_text: &[u8]) -> Option<i64> {
        if stamp.relative && self.meaning.is_none() {
            self.meaning = self.guess_ahead(stamp, later_text);
        }
        if !self.may_be_gap(stamp) {
            return Some(stamp.micros);
        }
        self.weigh(stamp);
        match self.meaning? {
            Relative::Times => Some(stamp.micros),
            Relative::Gaps => Some(self.sum_micros),
        }
    }

    fn may_be_gap(&self, stamp: Stamp) -> bool {
        stamp.relative || self.meaning == Some(Relative::Gaps)
    }

    fn weigh(&mut self, stamp: Stamp) {
        let sum = self.sum_micros.saturating_add(stamp.micros);
        self.sum_micros = sum.min(LATEST_MICROS);
        if let Some(last) = self.last_micros
            && self.steps < MOST_STEPS
        {
            self.steps += 1;
            if stamp.micros <= last {
                self.steps_not_rising += 1;
            }
        }
        self.last_micros = Some(stamp.micros);
        if self.meaning.is_none() && self.steps >= STEPS_TO_SETTLE {
            self.meaning = self.guess();
        }
    }

    /// Times almost always grow, while a gap is as often as not no longer than the one before.
    fn guess(&self) -> Option<Relative> {
        if self.steps < FEWEST_STEPS {
            None
        } else if self.steps_not_rising * GAPS_FROM_ONE_IN >= self.steps {
            Some(Relative::Gaps)
        } else if self.steps_not_rising * TIMES_BELOW_ONE_IN < self.steps {
            Some(Relative::Times)
        } else {
            None
        }
    }

    /// The guess that would be made after this stamp and those that are already read in.
    fn guess_ahead(&self, stamp: Stamp, later_text: &[u8]) -> Option<Relative> {
        let mut later_text = later_text.to_vec();
        let later_stamps = strip_colours(&mut later_text)
            .split(|byte| b"\r\n".contains(byte))
            .filter_map(|line| match syntax::parse(line) {
                LineContent::Frame(written) => written.stamp,
                LineContent::Dropped(_) | LineContent::Other => None,
            });
        let stamps = std::iter::once(stamp).chain(later_stamps);
        let mut ahead = *self;
        for stamp in stamps.take(MOST_STEPS as usize) {
            if ahead.may_be_gap(stamp) {
                ahead.weigh(stamp);
            }
        }
        ahead.guess()
    }
}
