//! When a point sensor takes one train for two, or two for one.
//!
//! No hold time can always prevent that, so the judge must be told when it happens.

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::TICK;

use super::head::SensingHead;
use crate::plant::train::TrainBody;

/// A gap this close to the hold time could go either way, and counts as fooling.
const UNCERTAIN_TICKS: i64 = 2;

#[derive(Clone, Copy, Debug)]
struct LastAxle {
    train: u32,
    seen: Instant,
}

/// Times the gaps between axles at one point sensor.
pub(super) struct GapWatch {
    hold: Duration,
    last: Option<LastAxle>,
}

impl GapWatch {
    pub fn new(hold: Duration) -> Self {
        Self { hold, last: None }
    }

    /// Follows a train for one tick, and returns whether it has just fooled the sensor.
    pub fn follow(
        &mut self,
        now: Instant,
        head: &SensingHead,
        train: u32,
        body: &TrainBody,
    ) -> bool {
        let sensor = body.on_track(head.stretch.start);
        let uncertainty = TICK * UNCERTAIN_TICKS;
        if head.axles > 0 && (body.tail()..=body.head).contains(&sensor) {
            let follows_too_closely = self.last.is_some_and(|last| {
                last.train != train && now - last.seen < self.hold + uncertainty
            });
            self.last = Some(LastAxle { train, seen: now });
            return follows_too_closely;
        }
        let has_long_gap = self
            .last
            .is_some_and(|last| last.train == train && now - last.seen > self.hold - uncertainty);
        if has_long_gap && body.last_axle() < sensor {
            self.last = None;
            return true;
        }
        false
    }
}
