//! How frames get into the history: all at once from a log, or as they come from a bus.

use std::ops::Range;
use std::time::Instant;

use anyhow::{Result, bail};
use railcan_log::read::Entry;
use railcan_site::{Endpoint, Site};

use super::history::History;
use super::routes::Panel;
use crate::shared::input::{self, LogFlags, OpenLogs};
use crate::shared::tap;
use crate::shared::time::SECOND;

/// Any other time from one frame to the next is taken for a step of the log's clock.
const CREDIBLE_GAPS: Range<i64> = -SECOND..3_600 * SECOND;
/// How far back the history of a live bus goes.
const LIVE_MEMORY: i64 = 600 * SECOND;

pub struct ReplayedLog<'a> {
    pub history: History<'a>,
    /// The log's own time at its first frame.
    pub epoch: i64,
}

pub fn read_logs<'a>(site: &'a Site, flags: &LogFlags) -> Result<ReplayedLog<'a>> {
    let OpenLogs { mut logs, bar } = flags.open(site, None)?;
    let mut history = History::new(site);
    let mut first_time = None;
    let mut last_time = None;
    while let Some(entry) = logs.next(&mut || {})? {
        let Some(time) = entry.time else {
            let place = logs.name(entry.place);
            bail!("{place}: this frame has no time, so the log cannot be replayed");
        };
        let gap = time - last_time.unwrap_or(time);
        history.hear(history.end() + replayed_gap(site, gap), &entry);
        first_time = first_time.or(Some(time));
        last_time = Some(time);
    }
    bar.finish_and_clear();
    for remark in input::remarks(&logs) {
        eprintln!("{remark}");
    }
    if let Err(why) = history.finish() {
        bail!("there is nothing to replay: {why}");
    }
    Ok(ReplayedLog {
        history,
        epoch: first_time.unwrap_or_default(),
    })
}

/// A step of the log's clock becomes a pause that is just long enough to show as a silence.
fn replayed_gap(site: &Site, gap: i64) -> i64 {
    if CREDIBLE_GAPS.contains(&gap) {
        gap.max(0)
    } else {
        site.timing.timeout.as_micros() * 2
    }
}

/// Adds each frame on the bus to the panel's history, timed from `start`. Each bus needs its own
/// number as `interface`, by which a gateway's copy of a frame is told from a repeat.
pub fn follow_bus(bus: &Endpoint, interface: u8, start: Instant, panel: &Panel<'_>) {
    for entry in tap::entries(bus) {
        let mut history = panel.history();
        // The clock is read under the lock, so that another bus's thread cannot make it step back.
        let now = start.elapsed().as_micros() as i64;
        let is_new_second = now / SECOND != history.end() / SECOND;
        if is_new_second {
            history.forget(now - LIVE_MEMORY);
        }
        history.hear(now, &Entry { interface, ..entry });
    }
}
