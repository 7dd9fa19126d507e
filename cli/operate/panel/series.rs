//! A value over time. Only changes are kept, and a time is found by bisection.

use std::collections::VecDeque;

use crate::shared::time::SECOND;

/// A value, from the first frame that said it to the last.
#[derive(Clone, Copy, Debug)]
pub struct Plateau {
    pub from: i64,
    pub to: i64,
    pub value: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Series {
    plateaus: VecDeque<Plateau>,
}

impl Series {
    /// Frames that are further apart than `patience` start a new plateau, so that the gap shows.
    pub fn add(&mut self, now: i64, value: u32, patience: i64) {
        match self.plateaus.back_mut() {
            Some(last) if last.value == value && now - last.to <= patience => last.to = now,
            _ => self.plateaus.push_back(Plateau {
                from: now,
                to: now,
                value,
            }),
        }
    }

    /// Adds to a count that starts again each second.
    pub fn count_per_second(&mut self, now: i64, more: u32) {
        self.count(now, more, 0);
    }

    /// What such a count came to in the last whole second before `now`.
    pub fn count_in_last_second(&self, now: i64) -> u32 {
        let a_second_ago = now - SECOND;
        match self.at(a_second_ago) {
            Some(count) if count.to > a_second_ago => count.value,
            _ => 0,
        }
    }

    /// Adds to a count that runs on.
    pub fn count_in_all(&mut self, now: i64, more: u32) {
        let so_far = self.plateaus.back().map_or(0, |last| last.value);
        self.count(now, more, so_far);
    }

    /// A count has a plateau for each second in which it grew, which starts at `carried`.
    fn count(&mut self, now: i64, more: u32, carried: u32) {
        let second = now - now % SECOND;
        match self.plateaus.back_mut() {
            Some(last) if last.from == second => last.value = last.value.saturating_add(more),
            _ => self.plateaus.push_back(Plateau {
                from: second,
                to: second + SECOND,
                value: carried.saturating_add(more),
            }),
        }
    }

    /// Drops the plateaus that ended before `time`, but for the last of them.
    pub fn forget(&mut self, time: i64) {
        let ended = self.plateaus.partition_point(|plateau| plateau.to < time);
        self.plateaus.drain(..ended.saturating_sub(1));
    }

    /// The plateaus that have begun by `time`, the latest first.
    pub fn until(&self, time: i64) -> impl Iterator<Item = Plateau> {
        let begun = self
            .plateaus
            .partition_point(|plateau| plateau.from <= time);
        self.plateaus.range(..begun).rev().copied()
    }

    pub fn at(&self, time: i64) -> Option<Plateau> {
        self.until(time).next()
    }
}
