//! Whether relative timestamps are times (`candump -tz`) or gaps (`candump -td`), which look alike.

use railcan_protocol::words;

use crate::frame::Stamp;

words! {
    /// What relative timestamps are.
    Relative {
        /// Times since the start, from `candump -tz`.
        Times = "times",
        /// Gaps since the frame before, from `candump -td`.
        Gaps = "gaps",
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Stamps {
    pub meaning: Option<Relative>,
    last: Option<i64>,
    sum: i64,
    steps: u32,
    not_later: u32,
}

impl Stamps {
    pub fn new(meaning: Option<Relative>) -> Self {
        Self {
            meaning,
            ..Self::default()
        }
    }

    /// Times almost always grow. Gaps are as often no longer than the one before.
    pub fn verdict(&self) -> Option<Relative> {
        match (self.steps, self.not_later) {
            (..4, _) => None,
            (steps, others) if others * 4 >= steps => Some(Relative::Gaps),
            (steps, others) if others * 10 < steps => Some(Relative::Times),
            _ => None,
        }
    }

    /// The time of a frame, unless that cannot be told yet.
    pub fn time(&mut self, stamp: Stamp) -> Option<i64> {
        if !stamp.relative && self.meaning != Some(Relative::Gaps) {
            return Some(stamp.micros);
        }
        self.sum = self.sum.saturating_add(stamp.micros).min(i64::MAX / 4);
        if let Some(last) = self
            .last
            .replace(stamp.micros)
            .filter(|_| self.steps < 1_000)
        {
            (self.steps, self.not_later) = (
                self.steps + 1,
                self.not_later + u32::from(stamp.micros <= last),
            );
        }
        self.meaning = self.meaning.or(self.verdict().filter(|_| self.steps >= 12));
        Some(if self.meaning? == Relative::Gaps {
            self.sum
        } else {
            stamp.micros
        })
    }
}
