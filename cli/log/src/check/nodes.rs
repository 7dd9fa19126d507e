//! What the link shows of each node: its silences and why, its restarts, and what happened to its frames.

use railcan_nodes::site::Site;
use railcan_protocol::field::Words;
use railcan_protocol::link::Pace;
use railcan_protocol::message::{Health, Kind, Message, Reject};
use railcan_protocol::units::Duration;
use railcan_protocol::wire::{Body, SPAN};

use super::timeline::{Cause, Moment, Timeline};
use crate::listen::{Ours, Verdict};

/// A clock is compared with the log's over this time, and reported if it is off by more than 500 ppm.
const DRIFT_SPAN: (i64, i64) = (20_000_000, 10);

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
    since: Moment,
    until: Option<i64>,
    /// Its cause, if that showed while it lasted.
    cause: Option<Cause>,
}

#[derive(Clone, Default)]
struct Watch {
    heard: Option<Moment>,
    boot: Option<u16>,
    health: Option<Health>,
    silence: Option<Silence>,
    /// The start of the clock comparison, the counter then, and the least offsets at its start and lately.
    drift: Option<(i64, u16, [i64; 2])>,
}

pub(super) struct Nodes<'a> {
    site: &'a Site,
    watches: Vec<Watch>,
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
            || self.watches[node].silence.is_some_and(|silence| silence.until.is_none())
    }

    /// Nothing at all was heard for a while, which is no single node's doing.
    pub fn skip(&mut self, now: Moment) {
        for watch in &mut self.watches {
            (watch.heard, watch.drift) = (watch.heard.map(|_| now), None);
        }
        self.last.fill(None);
    }

    /// Notices silences. `standing` says whether a train was last seen at rest.
    pub fn wait(&mut self, now: i64, standing: impl Fn(usize) -> bool, timeline: &mut Timeline) {
        let (site, timeout) = (self.site, self.site.timing.timeout.as_micros());
        for (index, node) in site.nodes.iter().enumerate() {
            let quiet = |watch: &Watch, time| watch.heard.filter(|heard| now - heard.0 > time);
            let Some(since) = quiet(&self.watches[index], timeout).filter(|_| !self.silent(index)) else {
                continue;
            };
            let mut mates =
                site.nodes.iter().zip(&self.watches).filter(|(other, _)| other.train == node.train);
            let off = node.train.is_some_and(&standing)
                && mates.all(|(_, mate)| quiet(mate, timeout / 2).is_some());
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
                timeline.add(
                    since,
                    Cause::Service,
                    Some(index),
                    "falls silent at rest with all of its train: switched off".into(),
                );
            }
            (self.watches[index].silence, self.watches[index].drift) =
                (Some(Silence { line, since, until: None, cause: None }), None);
        }
    }

    /// Finishes the line of a node's silence, once it is over.
    fn settle(&mut self, node: usize, now: Moment, cause: Option<Cause>, timeline: &mut Timeline) {
        let Some(silence) = self.watches[node].silence.take() else { return };
        let cause = silence.cause.or(cause).unwrap_or(Cause::Silent);
        if silence.line.is_none() && cause == Cause::Restart {
            return;
        }
        let (time, figures) =
            (Duration::micros(silence.until.unwrap_or(now.0) - silence.since.0), &mut self.figures[node]);
        (figures.gaps, figures.longest_gap) = (figures.gaps + 1, figures.longest_gap.max(time));
        figures.restarts += u32::from(cause == Cause::Restart);
        let text = format!("is silent for {time:.2}. {}", cause.meaning());
        timeline.finish(silence.line.unwrap_or(0), silence.since, cause, Some(node), text);
    }

    pub fn end(&mut self, now: Moment, timeline: &mut Timeline) {
        for node in 0..self.watches.len() {
            if self.watches[node].silence.is_some_and(|silence| silence.until.is_some()) {
                self.settle(node, now, None, timeline);
            }
        }
    }

    pub fn hear(
        &mut self,
        now: Moment,
        verdict: Verdict,
        ours: Ours,
        stranger: Option<u32>,
        timeline: &mut Timeline,
    ) {
        let (node, offset, timeout) =
            (ours.node, usize::from(ours.address.offset()), self.site.timing.timeout);
        self.figures[node].frames[verdict as usize] += 1;
        let near = ours
            .body
            .zip(self.last[offset])
            .map(|(body, last)| (body.payload ^ last.payload).count_ones() <= 6);
        let cause = match verdict {
            Verdict::Ok => {
                return ours.body.into_iter().for_each(|body| self.sound(now, ours, body, timeline));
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
                if self.watches[node]
                    .heard
                    .is_some_and(|heard| ours.lag - timeout > Duration::micros(now.0 - heard.0)) =>
            {
                Cause::Replayed
            }
            Verdict::Late => Cause::Delayed,
            Verdict::OtherBoot => Cause::Twin,
            Verdict::OtherSite => Cause::OtherSite,
            // Corruption changes a few bits. Numbers that are random anyway do not tell.
            Verdict::Crc
                if near == Some(false)
                    && !matches!(ours.address.kind, Kind::Answer | Kind::Challenge | Kind::Odometer) =>
            {
                Cause::Forged
            }
            Verdict::Crc if near != Some(true) && self.watches[node].boot.is_some() => return,
            Verdict::Crc => Cause::Corrupted,
            Verdict::Malformed => Cause::Forged,
            Verdict::Copy | Verdict::Foreign | Verdict::Error => return,
        };
        if let Some(silence) = &mut self.watches[node].silence {
            silence.cause =
                silence.cause.or((!matches!(cause, Cause::Forged | Cause::Repeated)).then_some(cause));
        }
        let digests = || {
            stranger.map_or(String::new(), |theirs| {
                format!(" Its digest is {theirs:06X}, and this file's {:06X}.", self.site.wire.digest)
            })
        };
        timeline.again(now, cause, Some(node), || {
            format!(
                "{}{}",
                cause.meaning(),
                if cause == Cause::OtherSite { digests() } else { String::new() }
            )
        });
    }

    fn sound(&mut self, now: Moment, ours: Ours, body: Body, timeline: &mut Timeline) {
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
                return self.report(now, node, Health::unpack(body.payload).unwrap_or_default(), timeline);
            }
            _ => {}
        }
        let watch = &mut self.watches[node];
        watch.heard = Some(now);
        if let Some(silence) = &mut watch.silence {
            silence.until.get_or_insert(now.0);
            return;
        }
        self.figures[node].jitter = self.figures[node].jitter.max(ours.lag);
        let pace = Pace::of(kind, &self.site.timing);
        let step = last
            .map_or(Duration::ZERO, |last| Duration::millis(body.counter.wrapping_sub(last.counter).into()));
        if !pace.background && step > pace.period * 19 / 10 && step < self.site.timing.timeout {
            timeline.again(now, Cause::Lost, Some(node), || Cause::Lost.meaning().into());
        }

        let (start, counter, least) = watch.drift.get_or_insert((now.0, body.counter, [i64::MAX; 2]));
        let since = now.0 - *start;
        let offset =
            i64::from(counter.wrapping_add((since / 1_000) as u16).wrapping_sub(body.counter) as i16);
        let end = usize::from(since >= DRIFT_SPAN.0);
        if end == 1 || since < 2_000_000 {
            least[end] = least[end].min(offset);
        }
        if since >= DRIFT_SPAN.0 + 2_000_000 {
            let gained = least[0] - least[1];
            if gained.abs() > DRIFT_SPAN.1 {
                timeline.add(
                    now,
                    Cause::Drift,
                    Some(node),
                    format!("its clock has gained {gained} ms on the log's in 20 s"),
                );
            }
            watch.drift = None;
        }
    }

    fn greet(&mut self, now: Moment, node: usize, boot: u16, timeline: &mut Timeline) {
        if self.watches[node].boot.replace(boot).is_some_and(|before| before != boot) {
            self.restart(now, node, timeline);
        }
    }

    fn restart(&mut self, now: Moment, node: usize, timeline: &mut Timeline) {
        let watch = &mut self.watches[node];
        (watch.health, watch.drift) = (None, None);
        let since = watch.heard.replace(now).unwrap_or(now);
        self.site.nodes[node]
            .sends
            .iter()
            .for_each(|address| self.last[usize::from(address.offset())] = None);
        // Whether the old one has really gone shows with the next report.
        let begin = |timeline: &mut Timeline| {
            Some(timeline.begin(since, Cause::Restart, Some(node), "starts again".into()))
        };
        let silence = watch.silence.get_or_insert_with(|| Silence {
            line: begin(timeline),
            since,
            until: None,
            cause: None,
        });
        (silence.until, silence.cause) = (
            Some(now.0),
            silence
                .cause
                .filter(|&cause| cause == Cause::Twin || cause == Cause::Replayed)
                .or(Some(Cause::Restart)),
        );
    }

    fn report(&mut self, now: Moment, node: usize, health: Health, timeline: &mut Timeline) {
        let before = self.watches[node].health.replace(health);
        let grew = |count: fn(Health) -> u8| before.is_some_and(|before| count(before) != count(health));
        self.figures[node].rejects +=
            u64::from(before.map_or(0, |before| health.rejected.wrapping_sub(before.rejected)));
        let twin = health.last == Reject::Twin && grew(|health| health.rejected);
        let causes = [
            (twin, Cause::Twin),
            (grew(|h| h.stalls), Cause::Hang),
            (grew(|h| h.dropped), Cause::CannotSend),
            (grew(|h| h.overruns), Cause::Overrun),
        ];
        let cause = causes.into_iter().find_map(|(shown, cause)| shown.then_some(cause));
        match &mut self.watches[node].silence {
            Some(silence) if twin => silence.cause = cause,
            Some(silence) => {
                // What the node sends in the moment of its return is from before it knew.
                silence.cause = silence
                    .cause
                    .or(cause.map(|cause| if cause == Cause::Overrun { Cause::Hang } else { cause }));
                if silence.until.is_some_and(|until| now.0 - until >= self.site.timing.timeout.as_micros()) {
                    self.settle(node, now, Some(Cause::LinkCut), timeline);
                }
            }
            None => cause
                .into_iter()
                .for_each(|cause| timeline.again(now, cause, Some(node), || cause.meaning().into())),
        }
    }
}
