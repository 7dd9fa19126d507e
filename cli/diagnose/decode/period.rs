//! The part of a log that `--from` and `--to` choose.

use anyhow::{Result, ensure};

use crate::shared::time;

/// A limit below this fits in microseconds, even when a log's start is added.
const MOST_SECONDS: f64 = 1e12;

/// One end of the period, in microseconds.
#[derive(Clone, Copy, Debug)]
pub enum TimeLimit {
    OnLogClock(i64),
    AfterFirstFrame(i64),
}

impl TimeLimit {
    pub fn parse(text: &str) -> Result<Self> {
        let seconds: f64 = text.parse()?;
        ensure!(
            (0.0..MOST_SECONDS).contains(&seconds),
            "it must be a number of seconds"
        );
        let micros = time::from_seconds(seconds);
        if text.starts_with('+') {
            Ok(Self::AfterFirstFrame(micros))
        } else {
            Ok(Self::OnLogClock(micros))
        }
    }

    fn on_log_clock(self, first_frame: i64) -> i64 {
        match self {
            Self::OnLogClock(time) => time,
            Self::AfterFirstFrame(delay) => first_frame + delay,
        }
    }
}

pub struct WantedPeriod {
    from: Option<TimeLimit>,
    to: Option<TimeLimit>,
    first_frame: Option<i64>,
}

impl WantedPeriod {
    pub fn new(from: Option<TimeLimit>, to: Option<TimeLimit>) -> Result<Self> {
        use TimeLimit::{AfterFirstFrame, OnLogClock};
        // Limits of different sorts cannot be compared until the log has begun.
        let is_backwards = match (from, to) {
            (Some(OnLogClock(from)), Some(OnLogClock(to)))
            | (Some(AfterFirstFrame(from)), Some(AfterFirstFrame(to))) => from > to,
            _ => false,
        };
        ensure!(!is_backwards, "--from is later than --to; swap them");
        Ok(Self {
            from,
            to,
            first_frame: None,
        })
    }

    pub fn is_limited(&self) -> bool {
        self.from.is_some() || self.to.is_some()
    }

    pub fn note_frame(&mut self, time: i64) {
        if self.first_frame.is_none() {
            self.first_frame = Some(time);
        }
    }

    pub fn contains(&self, time: i64) -> bool {
        let first = self.first_frame.unwrap_or(time);
        self.from
            .is_none_or(|from| time >= from.on_log_clock(first))
            && self.to.is_none_or(|to| time <= to.on_log_clock(first))
    }
}
