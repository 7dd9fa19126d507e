//! What the link shows of all nodes.

use std::collections::BTreeSet;

use railcan_protocol::field::Words;
use railcan_protocol::link::Pace;
use railcan_protocol::message::{Health, Kind, Message};
use railcan_protocol::units::{Duration, Instant, Ratio};
use railcan_protocol::wire::Body;
use railcan_site::Site;

use super::drift::DriftFinder;
use super::node::{MissTally, NodeFollower};
use super::symptoms::SpoiltFrame;
use crate::check::coverage::{Coverage, CoverageMap};
use crate::check::item::{Cause, Moment};
use crate::check::summary::Figures;
use crate::check::timeline::Timeline;
use crate::listen::{Ours, Verdict};

/// Two frames of a stream that were sent further apart than this share of its period had another
/// between them.
const LONGEST_STEP: Ratio = Ratio::percent(190);

pub(in crate::check) struct LinkFollower<'a> {
    site: &'a Site,
    nodes: Vec<NodeFollower>,
    coverage: CoverageMap<'a>,
    drift: DriftFinder,
    /// The last sound frame under each of the site's identifiers.
    last_sound: Vec<Option<Body>>,
    /// When the last stretch that the log does not show ended.
    skipped_to: Option<Instant>,
    /// A counter shows that time went by in that stretch.
    time_passed_unseen: bool,
    /// Frames that a flood kept from being sent are reported until then.
    unsent_excused_until: Option<Instant>,
    /// For each bus, until when a flood on it alone explains what its nodes send and report.
    flood_excuses_until: Vec<Instant>,
}

impl<'a> LinkFollower<'a> {
    pub fn new(site: &'a Site) -> Self {
        let nodes = (0..site.nodes.len()).map(|node| NodeFollower::new(node, site.timing));
        Self {
            site,
            nodes: nodes.collect(),
            coverage: CoverageMap::new(site),
            drift: DriftFinder::new(site.nodes.len()),
            last_sound: vec![None; site.wire.index_bound()],
            skipped_to: None,
            time_passed_unseen: false,
            unsent_excused_until: None,
            flood_excuses_until: vec![Instant::LONG_AGO; site.buses.len()],
        }
    }

    pub fn miss_tally(&self, node: usize) -> Option<MissTally> {
        self.nodes[node].miss_tally()
    }

    pub fn is_silent(&self, node: usize) -> bool {
        self.nodes[node].is_silent()
    }

    /// Whether the log holds enough of a node's frames for their absence to mean something.
    pub fn is_followed(&self, node: usize) -> bool {
        self.coverage.of(node) > Coverage::Glimpses
    }

    /// The positions of the buses whose nodes are heard only through a gateway, if at all.
    pub fn unrecorded_buses(&self) -> Vec<usize> {
        let nodes = self.site.nodes.iter().enumerate();
        let partly_heard =
            nodes.filter(|&(position, _)| self.coverage.of(position) < Coverage::Whole);
        let buses: BTreeSet<usize> = partly_heard.map(|(_, node)| node.bus).collect();
        buses.into_iter().collect()
    }

    /// How many nodes are not silent.
    pub fn count_heard(&self) -> usize {
        self.nodes.iter().filter(|node| !node.is_silent()).count()
    }

    pub fn time_passed_unseen(&self) -> bool {
        self.time_passed_unseen
    }

    pub fn into_figures(self) -> Vec<Figures> {
        self.nodes.into_iter().map(|node| node.figures).collect()
    }

    /// Nothing at all was heard for a while, which is no single node's doing.
    pub fn skip_to(&mut self, now: Moment) {
        for (position, node) in self.nodes.iter_mut().enumerate() {
            if node.last_heard.is_some() {
                node.last_heard = Some(now);
            }
            self.drift.forget(position);
        }
        self.skipped_to = Some(now.time);
        self.time_passed_unseen = false;
        self.excuse_missing_frames();
    }

    /// Frames that are missing just here are not their senders' doing.
    pub fn excuse_missing_frames(&mut self) {
        self.last_sound.fill(None);
    }

    /// Frames that nodes report by then as not sent are a flood's doing.
    pub fn excuse_unsent_until(&mut self, end: Instant) {
        self.unsent_excused_until = Some(end);
    }

    /// One bus is flooded now, which explains its nodes' trouble until `end`. Returns whether that
    /// is news.
    pub fn excuse_bus(&mut self, bus: usize, now: Moment, end: Instant) -> bool {
        for (position, node) in self.nodes.iter_mut().enumerate() {
            if self.site.nodes[position].bus == bus && !node.is_silent() {
                node.last_heard = Some(now);
                self.drift.forget(position);
            }
        }
        let excused_until = std::mem::replace(&mut self.flood_excuses_until[bus], end);
        excused_until < now.time
    }

    /// Finds the nodes that have timed out. `is_standing` says if a train was last seen at rest.
    pub fn notice_silences(
        &mut self,
        now: Instant,
        is_standing: impl Fn(usize) -> bool,
        timeline: &mut Timeline,
    ) {
        for position in 0..self.nodes.len() {
            let node = &mut self.nodes[position];
            if self.coverage.of(position) == Coverage::NeededStates {
                node.settle_with_no_health(now, timeline);
            }
            let Some(since) = node.last_heard else {
                continue;
            };
            if node.is_silent() || !node.is_quiet_for_over(self.site.timing.timeout, now) {
                continue;
            }
            self.drift.forget(position);
            if node.resume_silence() {
                continue;
            }

            let went_unseen = self.skipped_to == Some(since.time);
            let switched_off = self.site.nodes[position].train.is_some_and(|train| {
                (went_unseen || is_standing(train)) && self.is_train_quiet(train, now)
            });
            self.nodes[position].fall_silent(since, switched_off, timeline);
            // The supervisor stands for its train, so that this is told once.
            if switched_off && self.site.trains.iter().any(|train| train.klv == position) {
                let how = if went_unseen {
                    "is gone after the gap"
                } else {
                    "falls silent at rest"
                };
                let text = format!("{how} with all of its train: switched off");
                timeline.add(since, Cause::Service, Some(position), text);
            }
        }
    }

    /// Takes one of the site's frames. `stranger` is the digest that another site's node has given
    /// under its sender's name.
    pub fn hear(
        &mut self,
        now: Moment,
        verdict: Verdict,
        ours: Ours,
        stranger: Option<u32>,
        timeline: &mut Timeline,
    ) {
        self.coverage.hear(ours);
        let is_followed = self.is_followed(ours.node);
        let is_after_flood = self.is_after_flood(ours.node, now.time);
        let node = &mut self.nodes[ours.node];
        node.figures.frames[verdict as usize] += 1;
        if !is_followed && verdict != Verdict::OtherSite {
            return;
        }
        match (verdict, ours.body) {
            // Frames have waited in queues through the flood.
            (Verdict::Late | Verdict::OutOfOrder, _) if is_after_flood => {}
            (Verdict::Ok, Some(body)) => self.hear_sound(now, ours, body, timeline),
            (Verdict::Unverified, _) => node.last_heard = Some(now),
            _ => self.hear_spoilt(now, verdict, ours, stranger, timeline),
        }
    }

    /// Finishes the lines of silences as far as the log allows.
    pub fn tell_ending(&mut self, now: Moment, timeline: &mut Timeline) {
        for node in &mut self.nodes {
            node.tell_ending(now.time, timeline);
        }
    }

    /// A train may be away, and a log may be of one bus only. So a node is missed only if another
    /// of its train, or of the trackside, has been heard.
    pub fn tell_never_heard(&self, now: Moment, timeline: &mut Timeline) {
        for (position, node) in self.nodes.iter().enumerate() {
            let mut mates = self.nodes_of(self.site.nodes[position].train);
            let is_missed = self.is_followed(position) && !node.has_sent_anything();
            if is_missed && mates.any(NodeFollower::has_sent_anything) {
                let text = "is never heard in this log".into();
                timeline.add(now, Cause::Silent, Some(position), text);
            }
        }
    }

    fn is_after_flood(&self, node: usize, now: Instant) -> bool {
        now <= self.flood_excuses_until[self.site.nodes[node].bus]
    }

    /// The nodes of a train or, for none, those of the trackside.
    fn nodes_of(&self, train: Option<usize>) -> impl Iterator<Item = &NodeFollower> {
        let nodes = self.site.nodes.iter().zip(&self.nodes);
        nodes
            .filter(move |(spec, _)| spec.train == train)
            .map(|(_, node)| node)
    }

    /// Nodes that lose power together sent their last frames at different times, so half of the
    /// time-out is enough.
    fn is_train_quiet(&self, train: usize, now: Instant) -> bool {
        let time = self.site.timing.timeout / 2;
        self.nodes_of(Some(train))
            .all(|node| node.is_quiet_for_over(time, now))
    }

    fn hear_spoilt(
        &mut self,
        now: Moment,
        verdict: Verdict,
        ours: Ours,
        stranger: Option<u32>,
        timeline: &mut Timeline,
    ) {
        let node = &mut self.nodes[ours.node];
        // The unverified frames that were taken for this node's were the stranger's too.
        if verdict == Verdict::OtherSite && node.boot.is_none() {
            node.last_heard = None;
        }
        let frame = SpoiltFrame {
            verdict,
            ours,
            last_sound: self.last_sound[self.site.wire.index(ours.address)],
            sender_quiet_for: node.last_heard.map(|heard| now.time - heard.time),
            sender_has_greeted: node.boot.is_some(),
        };
        let Some(cause) = frame.cause(self.site.timing.timeout) else {
            return;
        };
        let text = || match stranger {
            Some(digest) if cause == Cause::OtherSite => format!(
                "{} Its digest is {digest:06X}, and this file's {:06X}.",
                cause.meaning(),
                self.site.wire.digest
            ),
            _ => cause.meaning().into(),
        };
        node.suffer(now, cause, text, timeline);
    }

    fn hear_sound(&mut self, now: Moment, ours: Ours, body: Body, timeline: &mut Timeline) {
        if ours.restarted {
            self.restart(now, ours.node, timeline);
        }
        let had_flood = self.is_after_flood(ours.node, now.time);
        let previous = self.last_sound[self.site.wire.index(ours.address)].replace(body);
        let node = &mut self.nodes[ours.node];
        match ours.address.kind {
            // A hello or a challenge does not show its age, so it is no sign of life.
            Kind::Hello => {
                let boot_before = node.boot.replace(body.counter);
                if boot_before.is_some_and(|before| before != body.counter) {
                    self.restart(now, ours.node, timeline);
                }
            }
            Kind::Challenge => {}
            Kind::Health => {
                let health = Health::unpack(body.payload).unwrap_or_default();
                let after_flood = self.unsent_excused_until.is_some_and(|end| now.time <= end);
                node.hear_health(now, health, after_flood || had_flood, timeline);
            }
            _ => {
                self.see_sign_of_life(now, ours.node, body.counter);
                if self.nodes[ours.node].presence.silence().is_none() && !had_flood {
                    self.judge_timing(now, ours, body, previous, timeline);
                }
            }
        }
    }

    fn see_sign_of_life(&mut self, now: Moment, position: usize, counter: u16) {
        let node = &mut self.nodes[position];
        let first_since_skip = node.last_heard.map(|heard| heard.time) == self.skipped_to;
        if first_since_skip
            && let Some(last) = node.counter
            && time_between(last, counter) > self.site.timing.timeout
        {
            self.time_passed_unseen = true;
        }
        node.last_heard = Some(now);
        node.counter = Some(counter);
        node.presence.see_sign_of_life(now.time);
    }

    /// Looks for jitter, lost frames and drift in a node that is heard steadily.
    fn judge_timing(
        &mut self,
        now: Moment,
        ours: Ours,
        body: Body,
        previous: Option<Body>,
        timeline: &mut Timeline,
    ) {
        let timing = &self.site.timing;
        let node = &mut self.nodes[ours.node];
        node.figures.jitter = node.figures.jitter.max(ours.lag);

        let pace = Pace::of(ours.address.kind, timing);
        if let Some(previous) = previous
            && !pace.background
        {
            let step = time_between(previous.counter, body.counter);
            if step > pace.period * LONGEST_STEP && step < timing.timeout {
                node.miss_frame(now, timeline);
            }
        }

        // What comes right after a gap may have waited in a queue.
        if self
            .skipped_to
            .is_none_or(|end| now.time - end > timing.timeout)
        {
            self.drift.hear(now, ours.node, body.counter, timeline);
        }
    }

    fn restart(&mut self, now: Moment, position: usize, timeline: &mut Timeline) {
        let spec = &self.site.nodes[position];
        self.drift.forget(position);
        for &address in &spec.sends {
            self.last_sound[self.site.wire.index(address)] = None;
        }
        // A train may have been switched off and on where the log does not show it.
        let node = &mut self.nodes[position];
        let went_unseen = self.skipped_to == Some(node.last_heard.unwrap_or(now).time);
        node.restart(now, spec.train.is_some() && went_unseen, timeline);
    }
}

/// The time from one value of a node's counter to a later one.
fn time_between(earlier: u16, later: u16) -> Duration {
    Duration::millis(later.wrapping_sub(earlier).into())
}
