//! What the link shows of one node.

use railcan_protocol::field::Words;
use railcan_protocol::link::Timing;
use railcan_protocol::message::Health;
use railcan_protocol::units::{Duration, Instant};

use super::silence::{NodePresence, Silence};
use super::symptoms::{SEEM_LOST, lookalike, reported_trouble};
use crate::check::item::{Cause, Moment};
use crate::check::summary::Figures;
use crate::check::timeline::Timeline;

/// What a node has counted of frames that it rejected or missed. This changes with each time-out,
/// and with each start.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::check) struct MissTally {
    boot: u16,
    rejected: u8,
}

pub(super) struct NodeFollower {
    /// Its position in the site's list.
    position: usize,
    timing: Timing,
    pub presence: NodePresence,
    pub last_heard: Option<Moment>,
    pub boot: Option<u16>,
    /// The counter of its last sign of life.
    pub counter: Option<u16>,
    /// Its last report since it started.
    health: Option<Health>,
    pub figures: Figures,
}

impl NodeFollower {
    pub fn new(position: usize, timing: Timing) -> Self {
        Self {
            position,
            timing,
            presence: NodePresence::Steady,
            last_heard: None,
            boot: None,
            counter: None,
            health: None,
            figures: Figures::default(),
        }
    }

    pub fn miss_tally(&self) -> Option<MissTally> {
        Some(MissTally {
            boot: self.boot?,
            rejected: self.health?.rejected,
        })
    }

    pub fn is_silent(&self) -> bool {
        self.last_heard.is_none() || matches!(self.presence, NodePresence::Silent(_))
    }

    pub fn is_quiet_for_over(&self, time: Duration, now: Instant) -> bool {
        self.last_heard.is_some_and(|heard| now - heard.time > time)
    }

    pub fn has_sent_anything(&self) -> bool {
        self.figures.frames.iter().any(|&count| count > 0)
    }

    /// A node that is gone again so soon after a start may have met its twin, so its last silence
    /// goes on. Returns whether it does.
    pub fn resume_silence(&mut self) -> bool {
        match self.presence {
            NodePresence::Back { silence, .. } if silence.item.is_some() && silence.starts > 0 => {
                self.presence = NodePresence::Silent(silence);
                true
            }
            _ => false,
        }
    }

    /// Begins a silence, which is a fault unless it is `expected`.
    pub fn fall_silent(&mut self, since: Moment, expected: bool, timeline: &mut Timeline) {
        self.settle(since.time, Cause::Silent, timeline);
        let mut item = None;
        if !expected {
            let text = "falls silent, and is not heard again".into();
            item = Some(timeline.begin(since, Cause::Silent, Some(self.position), text));
        }
        self.presence = NodePresence::Silent(Silence::new(item, since));
    }

    /// Takes a new start, which is a fault unless it is `expected`.
    pub fn restart(&mut self, now: Moment, expected: bool, timeline: &mut Timeline) {
        if matches!(self.presence, NodePresence::Steady) {
            let since = self.last_heard.unwrap_or(now);
            let mut item = None;
            if !expected {
                let text = "starts again".into();
                item = Some(timeline.begin(since, Cause::Restart, Some(self.position), text));
            }
            self.presence = NodePresence::Silent(Silence::new(item, since));
        }
        self.presence.see_start(now.time);
        self.last_heard = Some(now);
        self.health = None;
    }

    /// Takes a health report. `after_flood` says that it had a good reason to drop frames.
    pub fn hear_health(
        &mut self,
        now: Moment,
        health: Health,
        after_flood: bool,
        timeline: &mut Timeline,
    ) {
        let before = self.health.unwrap_or(health);
        self.health = Some(health);
        self.figures.rejects += u64::from(health.rejected.wrapping_sub(before.rejected));
        let trouble = reported_trouble(before, health, after_flood);

        let Some(silence) = self.presence.silence_mut() else {
            if let Some(cause) = trouble {
                timeline.again(now, cause, Some(self.position), || cause.meaning().into());
            }
            return;
        };
        match trouble {
            // A step that came late by a whole silence is a hang.
            Some(Cause::Overrun) => silence.blame(Cause::Hang),
            Some(cause) => silence.blame(cause),
            None => {}
        }
        if trouble != Some(Cause::Twin) && self.is_back_for_good(now.time) {
            self.settle(now.time, Cause::LinkCut, timeline);
        }
    }

    /// Finishes the line of a silence that is over, for a node whose health the log does not hold.
    pub fn settle_with_no_health(&mut self, now: Instant, timeline: &mut Timeline) {
        if self.is_back_for_good(now) {
            self.settle(now, Cause::Silent, timeline);
        }
    }

    /// Takes the cause of a spoilt frame.
    pub fn suffer(
        &mut self,
        now: Moment,
        cause: Cause,
        text: impl FnOnce() -> String,
        timeline: &mut Timeline,
    ) {
        // Frames that come on top of the node's own do not explain why those are missing.
        if let Some(silence) = self.presence.silence_mut()
            && !matches!(cause, Cause::Forged | Cause::Repeated)
        {
            silence.blame(cause);
            // The line of the silence will tell of the twin.
            if cause == Cause::Twin {
                return;
            }
        }
        // One frame may seem forged or corrupted by chance, so the one that has shown twice wins.
        if let Some(lookalike) = lookalike(cause) {
            if timeline.showings(now.time, lookalike, self.position) > 1 {
                return;
            }
            timeline.retract(now.time, lookalike, self.position);
        }
        if SEEM_LOST.contains(&cause) {
            timeline.retract(now.time, Cause::Lost, self.position);
        }
        timeline.again(now, cause, Some(self.position), text);
    }

    /// Takes a gap in one of its streams.
    pub fn miss_frame(&self, now: Moment, timeline: &mut Timeline) {
        let is_showing = |&cause: &Cause| timeline.showings(now.time, cause, self.position) > 0;
        if !SEEM_LOST.iter().any(is_showing) {
            let text = || Cause::Lost.meaning().into();
            timeline.again(now, Cause::Lost, Some(self.position), text);
        }
    }

    /// Finishes the line of its silence, if more is known than the line says already.
    pub fn tell_ending(&mut self, now: Instant, timeline: &mut Timeline) {
        let more_is_known = match self.presence {
            NodePresence::Steady => false,
            NodePresence::Silent(silence) => silence.cause.is_some(),
            NodePresence::Back { .. } => true,
        };
        if more_is_known {
            self.settle(now, Cause::Silent, timeline);
        }
    }

    fn is_back_for_good(&self, now: Instant) -> bool {
        let NodePresence::Back { silence, at } = self.presence else {
            return false;
        };
        // What the node sends in the moment of its return is from before it knew of its silence.
        let mut wait = self.timing.timeout;
        // After a start, whether the old process has really gone shows by its next hello.
        if silence.starts > 0 {
            wait += self.timing.challenge;
        }
        now - at >= wait
    }

    /// Finishes the line of its silence, if it has one. `otherwise` is the cause if none has shown.
    fn settle(&mut self, now: Instant, otherwise: Cause, timeline: &mut Timeline) {
        let presence = std::mem::take(&mut self.presence);
        let Some(silence) = presence.silence() else {
            return;
        };
        // On a link that loses or spoils frames, a silence is a run of them.
        let link_fault = [Cause::Corrupted, Cause::Lost]
            .into_iter()
            .find(|&cause| timeline.showings(now, cause, self.position) > 0);
        let cause = silence.cause.or(link_fault).unwrap_or(otherwise);
        // A train that was switched off and on again has had no fault.
        if silence.item.is_none() && cause == Cause::Restart {
            return;
        }

        let length = presence.back_at().unwrap_or(now) - silence.since.time;
        self.figures.gaps += 1;
        self.figures.longest_gap = self.figures.longest_gap.max(length);
        if cause == Cause::Restart {
            self.figures.restarts += silence.starts;
        }

        let text = match presence.back_at() {
            None => format!("falls silent, and is not heard again. {}", cause.meaning()),
            Some(_) if length < self.timing.timeout => cause.meaning().into(),
            Some(_) => format!("is silent for {length:.2}. {}", cause.meaning()),
        };
        let node = Some(self.position);
        match silence.item {
            Some(item) => timeline.finish(item, silence.since, cause, node, text),
            None => timeline.add(silence.since, cause, node, text),
        }
    }
}
