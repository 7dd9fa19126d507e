//! What the link shows of each node: its silences and why, its restarts, and what happened to its frames.

use railcan_protocol::field::Words;
use railcan_protocol::link::Pace;
use railcan_protocol::message::{Health, Kind, Message, Reject};
use railcan_protocol::units::Duration;
use railcan_protocol::wire::{Body, SPAN};
use railcan_site::Site;

use super::drift::Clocks;
use super::timeline::{At, Cause, Timeline};
use crate::listen::{Ours, Verdict};

/// The faults after which a frame is missing from its place.
const SEEM_LOST: [Cause; 3] = [Cause::Corrupted, Cause::Reordered, Cause::Delayed];

/// A node's figures.
#[derive(Clone, Debug, Default)]
pub struct Figures {
    /// Its frames, by verdict.
    pub frames: [u64; Verdict::ALL.len()],
    /// How often it was silent for longer than the time-out.
    pub gaps: u32,
    /// The longest of those times.
    pub longest_gap: Duration,
    /// How often it started again.
    pub restarts: u32,
    /// The most that a sound frame came later than its counter led one to expect.
    pub jitter: Duration,
    /// How many frames it says that it rejected, or missed.
    pub rejects: u64,
}

/// A silence whose line is not finished.
#[derive(Clone, Copy)]
struct Silence {
    line: Option<u64>,
    since: At,
    until: Option<i64>,
    /// Its cause, if that showed while it lasted.
    cause: Option<Cause>,
    /// How often a new boot number came in it.
    starts: u32,
}

#[derive(Clone, Default)]
struct Watch {
    heard: Option<At>,
    boot: Option<u16>,
    counter: Option<u16>,
    health: Option<Health>,
    silence: Option<Silence>,
}

pub(super) struct Nodes<'a> {
    site: &'a Site,
    watches: Vec<Watch>,
    clocks: Clocks,
    /// When the last stretch that the log does not show ended.
    skipped: Option<i64>,
    /// A counter shows that time went by in it.
    pub time_passed: bool,
    /// Frames that a flood kept from being sent are reported until then.
    pub flooded: i64,
    /// Each stream's last sound frame.
    last: Vec<Option<Body>>,
    pub figures: Vec<Figures>,
}

impl<'a> Nodes<'a> {
    pub fn new(site: &'a Site) -> Self {
        let count = site.nodes.len();
        Self {
            site,
            watches: vec![Watch::default(); count],
            clocks: Clocks::new(count),
            skipped: None,
            time_passed: false,
            flooded: i64::MIN,
            last: vec![None; SPAN.into()],
            figures: vec![Figures::default(); count],
        }
    }

    /// What a node has said of its own trouble since it started.
    pub fn health(&self, node: usize) -> Option<(u16, Health)> {
        self.watches[node].boot.zip(self.watches[node].health)
    }

    pub fn silent(&self, node: usize) -> bool {
        self.watches[node].heard.is_none()
            || self.watches[node]
                .silence
                .is_some_and(|silence| silence.until.is_none())
    }

    /// Nothing at all was heard for a while, which is no single node's doing.
    pub fn skip(&mut self, now: At) {
        for (node, watch) in self.watches.iter_mut().enumerate() {
            watch.heard = watch.heard.map(|_| now);
            self.clocks.forget(node);
        }
        (self.skipped, self.time_passed) = (Some(now.0), false);
        self.excuse();
    }

    /// Frames that are missing just here are not their senders' doing.
    pub fn excuse(&mut self) {
        self.last.fill(None);
    }

    /// Notices silences. `standing` says whether a train was last seen at rest.
    pub fn wait(&mut self, now: i64, standing: impl Fn(usize) -> bool, timeline: &mut Timeline) {
        let (site, timeout) = (self.site, self.site.timing.timeout.as_micros());
        for (index, node) in site.nodes.iter().enumerate() {
            let quiet = |watch: &Watch, time| watch.heard.filter(|heard| now - heard.0 > time);
            let Some(since) = quiet(&self.watches[index], timeout).filter(|_| !self.silent(index))
            else {
                continue;
            };
            let mut mates = site
                .nodes
                .iter()
                .zip(&self.watches)
                .filter(|(other, _)| other.train == node.train);
            let unseen = self.skipped == Some(since.0);
            let off = node.train.is_some_and(|train| unseen || standing(train))
                && mates.all(|(_, mate)| quiet(mate, timeout / 2).is_some());
            self.clocks.forget(index);
            // A node that is gone again so soon after a start may have met its twin.
            let started = |silence: &&mut Silence| silence.line.is_some() && silence.starts > 0;
            if let Some(silence) = self.watches[index].silence.as_mut().filter(started) {
                silence.until = None;
                continue;
            }
            self.settle(index, since, None, timeline);
            let line = (!off).then(|| {
                timeline.begin(
                    since,
                    Cause::Silent,
                    Some(index),
                    "falls silent, and is not heard again".into(),
                )
            });
            if off && site.trains.iter().any(|train| train.klv == index) {
                let how = if unseen {
                    "is gone after the gap"
                } else {
                    "falls silent at rest"
                };
                timeline.add(
                    since,
                    Cause::Service,
                    Some(index),
                    format!("{how} with all of its train: switched off"),
                );
            }
            self.watches[index].silence = Some(Silence {
                line,
                since,
                until: None,
                cause: None,
                starts: 0,
            });
        }
    }

    /// Finishes the line of a node's silence, once it is over.
    fn settle(&mut self, node: usize, now: At, cause: Option<Cause>, timeline: &mut Timeline) {
        let Some(silence) = self.watches[node].silence.take() else {
            return;
        };
        // On a link that loses or spoils frames, a silence is a run of them.
        let showing = |&cause: &Cause| timeline.showings(now.0, cause, Some(node)) > 0;
        let lossy = [Cause::Corrupted, Cause::Lost].into_iter().find(showing);
        let cause = silence.cause.or(lossy).or(cause).unwrap_or(Cause::Silent);
        if silence.line.is_none() && cause == Cause::Restart {
            return;
        }
        let (time, figures) = (
            Duration::micros(silence.until.unwrap_or(now.0) - silence.since.0),
            &mut self.figures[node],
        );
        (figures.gaps, figures.longest_gap) = (figures.gaps + 1, figures.longest_gap.max(time));
        figures.restarts += if cause == Cause::Restart {
            silence.starts
        } else {
            0
        };
        let text = match silence.until {
            None => format!("falls silent, and is not heard again. {}", cause.meaning()),
            Some(_) if time < self.site.timing.timeout => cause.meaning().into(),
            Some(_) => format!("is silent for {time:.2}. {}", cause.meaning()),
        };
        timeline.finish(
            silence.line.unwrap_or(0),
            silence.since,
            cause,
            Some(node),
            text,
        );
    }

    pub fn end(&mut self, now: At, timeline: &mut Timeline) {
        for node in 0..self.watches.len() {
            if self.watches[node]
                .silence
                .is_some_and(|silence| silence.until.is_some() || silence.cause.is_some())
            {
                self.settle(node, now, None, timeline);
            }
        }
    }

    pub fn hear(
        &mut self,
        now: At,
        verdict: Verdict,
        ours: Ours,
        stranger: Option<u32>,
        timeline: &mut Timeline,
    ) {
        let (node, offset, timeout) = (
            ours.node,
            usize::from(ours.address.offset()),
            self.site.timing.timeout,
        );
        self.figures[node].frames[verdict as usize] += 1;
        let near = ours
            .body
            .zip(self.last[offset])
            .map(|(body, last)| (body.payload ^ last.payload).count_ones() <= 6);
        let cause = match verdict {
            Verdict::Ok => {
                return ours
                    .body
                    .into_iter()
                    .for_each(|body| self.sound(now, ours, body, timeline));
            }
            Verdict::Unverified => return self.watches[node].heard = Some(now),
            Verdict::OtherSite if self.watches[node].boot.is_none() => {
                self.watches[node].heard = None;
                Cause::OtherSite
            }
            Verdict::Repeated if ours.lag < timeout => Cause::Repeated,
            Verdict::OutOfOrder if ours.lag < timeout * 2 => Cause::Reordered,
            Verdict::Repeated | Verdict::OutOfOrder => Cause::Replayed,
            // A queue that flushes holds frames that were never seen. These are from before the last that was.
            Verdict::Late
                if self.watches[node].heard.is_some_and(|heard| {
                    ours.lag - timeout > Duration::micros(now.0 - heard.0)
                }) =>
            {
                Cause::Replayed
            }
            Verdict::Late => Cause::Delayed,
            Verdict::OtherBoot => Cause::Twin,
            Verdict::OtherSite => Cause::OtherSite,
            // Corruption changes a few bits. Numbers that are random anyway do not tell.
            Verdict::Crc
                if near == Some(false)
                    && !matches!(
                        ours.address.kind,
                        Kind::Answer | Kind::Challenge | Kind::Odometer
                    ) =>
            {
                Cause::Forged
            }
            Verdict::Crc if near != Some(true) && self.watches[node].boot.is_some() => return,
            Verdict::Crc => Cause::Corrupted,
            Verdict::Malformed => Cause::Forged,
            Verdict::Copy | Verdict::Foreign | Verdict::Error => return,
        };
        if let Some(silence) = &mut self.watches[node].silence {
            if cause == Cause::Twin {
                return silence.cause = Some(cause);
            }
            silence.cause = silence
                .cause
                .or((!matches!(cause, Cause::Forged | Cause::Repeated)).then_some(cause));
        }
        // Frames that are spoilt or overtaken seem lost at first, and one frame may seem forged or corrupted by chance.
        let rival = match cause {
            Cause::Forged => Some(Cause::Corrupted),
            Cause::Corrupted => Some(Cause::Forged),
            _ => None,
        };
        if rival.is_some_and(|rival| timeline.showings(now.0, rival, Some(node)) > 1) {
            return;
        }
        for seeming in rival
            .into_iter()
            .chain(SEEM_LOST.contains(&cause).then_some(Cause::Lost))
        {
            timeline.retract(now.0, seeming, Some(node));
        }
        timeline.again(now, cause, Some(node), || {
            match stranger.filter(|_| cause == Cause::OtherSite) {
                Some(theirs) => {
                    format!(
                        "{} Its digest is {theirs:06X}, and this file's {:06X}.",
                        cause.meaning(),
                        self.site.wire.digest
                    )
                }
                None => cause.meaning().into(),
            }
        });
    }

    fn sound(&mut self, now: At, ours: Ours, body: Body, timeline: &mut Timeline) {
        let (node, kind) = (ours.node, ours.address.kind);
        if ours.restarted {
            self.restart(now, node, timeline);
        }
        let last = self.last[usize::from(ours.address.offset())].replace(body);
        match kind {
            // A hello or a challenge does not show its age, so it is no sign of life.
            Kind::Hello => return self.greet(now, node, body.counter, timeline),
            Kind::Challenge => return,
            Kind::Health => {
                return self.report(
                    now,
                    node,
                    Health::unpack(body.payload).unwrap_or_default(),
                    timeline,
                );
            }
            _ => {}
        }
        let watch = &mut self.watches[node];
        let (heard, counter) = (
            watch.heard.replace(now),
            watch.counter.replace(body.counter),
        );
        let ran = counter.map_or(Duration::ZERO, |last| {
            Duration::millis(body.counter.wrapping_sub(last).into())
        });
        self.time_passed |=
            heard.map(|heard| heard.0) == self.skipped && ran > self.site.timing.timeout;
        if let Some(silence) = &mut watch.silence {
            silence.until.get_or_insert(now.0);
            return;
        }
        self.figures[node].jitter = self.figures[node].jitter.max(ours.lag);
        let pace = Pace::of(kind, &self.site.timing);
        let step = last.map_or(Duration::ZERO, |last| {
            Duration::millis(body.counter.wrapping_sub(last.counter).into())
        });
        let missing =
            !pace.background && step > pace.period * 19 / 10 && step < self.site.timing.timeout;
        if missing
            && SEEM_LOST
                .iter()
                .all(|&other| timeline.showings(now.0, other, Some(node)) == 0)
        {
            timeline.again(now, Cause::Lost, Some(node), || {
                Cause::Lost.meaning().into()
            });
        }
        // What comes right after a gap may have waited in a queue.
        if self
            .skipped
            .is_none_or(|at| now.0 - at > self.site.timing.timeout.as_micros())
        {
            self.clocks.hear(now, node, body.counter, timeline);
        }
    }

    fn greet(&mut self, now: At, node: usize, boot: u16, timeline: &mut Timeline) {
        if self.watches[node]
            .boot
            .replace(boot)
            .is_some_and(|before| before != boot)
        {
            self.restart(now, node, timeline);
        }
    }

    fn restart(&mut self, now: At, node: usize, timeline: &mut Timeline) {
        let (watch, own) = (&mut self.watches[node], &self.site.nodes[node]);
        watch.health = None;
        self.clocks.forget(node);
        own.sends
            .iter()
            .for_each(|address| self.last[usize::from(address.offset())] = None);
        let since = watch.heard.replace(now).unwrap_or(now);
        let silence = watch.silence.get_or_insert_with(|| {
            // A train may have been switched off and on where the log does not show it.
            let fault = own.train.is_none() || self.skipped != Some(since.0);
            let line = fault
                .then(|| timeline.begin(since, Cause::Restart, Some(node), "starts again".into()));
            Silence {
                line,
                since,
                until: None,
                cause: None,
                starts: 0,
            }
        });
        silence.starts += 1;
        // A node that has met its twin sends hellos, and is not back until it sends more.
        if silence.cause != Some(Cause::Twin) {
            silence.until = Some(now.0);
            silence.cause = silence
                .cause
                .filter(|&cause| cause == Cause::Replayed)
                .or(Some(Cause::Restart));
        }
    }

    fn report(&mut self, now: At, node: usize, health: Health, timeline: &mut Timeline) {
        let before = self.watches[node].health.replace(health);
        let grew =
            |count: fn(Health) -> u8| before.is_some_and(|before| count(before) != count(health));
        self.figures[node].rejects +=
            u64::from(before.map_or(0, |before| health.rejected.wrapping_sub(before.rejected)));
        let twin = health.last == Reject::Twin && grew(|health| health.rejected);
        let causes = [
            (twin, Cause::Twin),
            (grew(|h| h.stalls), Cause::Hang),
            (
                grew(|h| h.dropped) && now.0 > self.flooded,
                Cause::CannotSend,
            ),
            (grew(|h| h.overruns), Cause::Overrun),
        ];
        let cause = causes
            .into_iter()
            .find_map(|(shown, cause)| shown.then_some(cause));
        match &mut self.watches[node].silence {
            Some(silence) if twin => silence.cause = cause,
            Some(silence) => {
                // What the node sends in the moment of its return is from before it knew.
                silence.cause = silence.cause.or(cause.map(|cause| {
                    if cause == Cause::Overrun {
                        Cause::Hang
                    } else {
                        cause
                    }
                }));
                // Whether the old one has really gone after a start shows by the time of its next hello.
                let timing = self.site.timing;
                let wait = timing.timeout + timing.challenge * i64::from(silence.starts > 0);
                if silence
                    .until
                    .is_some_and(|until| now.0 - until >= wait.as_micros())
                {
                    self.settle(node, now, Some(Cause::LinkCut), timeline);
                }
            }
            None => cause.into_iter().for_each(|cause| {
                timeline.again(now, cause, Some(node), || cause.meaning().into())
            }),
        }
    }
}
