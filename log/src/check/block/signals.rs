//! What a block controller's signals and lock show, and whether its sections' counts allow that.

use railcan_protocol::field::Words;
use railcan_protocol::message::{BlockSignals, LineLock};
use railcan_protocol::units::Instant;
use railcan_site::{
    BlockAspect, BlockSignalSpec, BlockSpec, Direction, SectionId, SectionSet, Site,
};

use super::charge::Charges;
use super::section::SectionFollower;
use crate::check::item::{Cause, Moment};
use crate::check::rule::BlockRule;
use crate::check::story::Story;

/// What a report is judged by, and where its breaches go.
pub(super) struct Evidence<'b, 'a> {
    pub sections: &'b [SectionFollower<'a>],
    pub charges: &'b mut Charges<'a>,
    pub story: &'b mut Story,
}

pub(super) struct SignalFollower<'a> {
    site: &'a Site,
    spec: &'a BlockSpec,
    last: Option<BlockSignals>,
    /// The direction that the lock last had, which it may take again while it is being released.
    last_locked: Option<LineLock>,
    /// For each signal, the section for which its present go has been charged already.
    charged_for: Vec<Option<SectionId>>,
}

impl<'a> SignalFollower<'a> {
    pub fn new(site: &'a Site, spec: &'a BlockSpec) -> Self {
        Self {
            site,
            spec,
            last: None,
            last_locked: None,
            charged_for: vec![None; spec.signals.len()],
        }
    }

    /// Takes every report, since a go that has not changed can become wrong.
    pub fn hear(&mut self, now: Moment, report: BlockSignals, mut evidence: Evidence<'_, 'a>) {
        let before = self.last.replace(report);
        if before != Some(report) {
            self.tell_changes(now, before, report, evidence.story);
            self.judge_directions(now, before.unwrap_or_default(), report, evidence.story);
        }
        if let Some(before) = before {
            self.judge_lock(now, before.lock, report.lock, &mut evidence);
        }
        if is_direction(report.lock) {
            self.last_locked = Some(report.lock);
        }
        self.judge_gos(now, report, &mut evidence);
    }

    fn tell_changes(
        &self,
        now: Moment,
        before: Option<BlockSignals>,
        report: BlockSignals,
        story: &mut Story,
    ) {
        let mut tell = |text| {
            story
                .timeline
                .add(now, Cause::Service, Some(self.spec.node), text)
        };
        let lock = report.lock;
        if lock != LineLock::NotFitted && before.is_none_or(|before| before.lock != lock) {
            tell(format!("lock {lock}: {}", lock.meaning()));
        }
        for signal in &self.spec.signals {
            let aspect = signal.aspect(report);
            if aspect != signal.aspect(before.unwrap_or_default()) {
                tell(format!("signal {} shows {aspect}", signal.name));
            }
        }
    }

    fn judge_directions(
        &self,
        now: Moment,
        before: BlockSignals,
        report: BlockSignals,
        story: &mut Story,
    ) {
        let rule = BlockRule::OneDirection;
        story.count_test(rule);
        if let (None, Some([up, down])) = (self.opposed(before), self.opposed(report)) {
            let detail = format!("signals {} and {} both show go", up.name, down.name);
            story.count_breach(rule);
            let text = rule.describe_breach(&detail);
            story
                .timeline
                .add(now, Cause::Violation, Some(self.spec.node), text);
        }
    }

    /// An up signal and a down signal that both show go.
    fn opposed(&self, report: BlockSignals) -> Option<[&'a BlockSignalSpec; 2]> {
        let at_go = |direction| {
            let mut signals = self.spec.signals.iter();
            signals.find(|signal| signal.direction == direction && shows_go(signal, report))
        };
        Some([at_go(Direction::Up)?, at_go(Direction::Down)?])
    }

    fn judge_lock(
        &self,
        now: Moment,
        before: LineLock,
        lock: LineLock,
        evidence: &mut Evidence<'_, 'a>,
    ) {
        let Some(single_line) = self.spec.single_line else {
            return;
        };
        let may_be_kept =
            before == LineLock::Releasing && self.last_locked.is_none_or(|locked| locked == lock);
        if !is_direction(lock) || lock == before || may_be_kept {
            return;
        }
        let rule = BlockRule::LockOnlyClear;
        if let Some(section) = self.find_occupied(now.time, rule, single_line.line, evidence) {
            let detail = format!("the lock turns {lock}, and {}", describe(section));
            evidence
                .charges
                .bring(now, rule, section.spec.id, &detail, evidence.story);
        }
    }

    fn judge_gos(&mut self, now: Moment, report: BlockSignals, evidence: &mut Evidence<'_, 'a>) {
        let rule = BlockRule::GoOnlyClear;
        for (position, signal) in self.spec.signals.iter().enumerate() {
            let mut occupied = None;
            if shows_go(signal, report) {
                occupied = self.find_occupied(now.time, rule, signal.config.route(), evidence);
            }
            if let Some(section) = occupied
                && self.charged_for[position] != Some(section.spec.id)
            {
                let detail = format!("signal {} shows go, and {}", signal.name, describe(section));
                evidence
                    .charges
                    .bring(now, rule, section.spec.id, &detail, evidence.story);
            }
            self.charged_for[position] = occupied.map(|section| section.spec.id);
        }
    }

    /// One of these sections that has been occupied for longer than the news can take: a time-out
    /// to reach the controller, and another for its report to reach the log. The one entered last
    /// is taken, since a train may be just leaving the others.
    fn find_occupied<'b>(
        &self,
        now: Instant,
        rule: BlockRule,
        among: SectionSet,
        evidence: &mut Evidence<'b, 'a>,
    ) -> Option<&'b SectionFollower<'a>> {
        let delay = self.site.timing.timeout * 2;
        let all = evidence.sections.iter();
        let sections = all.filter(|section| among.contains(section.spec.id));
        if sections.clone().all(|section| section.counts.is_known()) {
            evidence.story.count_test(rule);
        }
        let occupied = sections.filter(|section| {
            let since = section.counts.occupied_since();
            since.is_some_and(|since| now - since > delay)
        });
        occupied.max_by_key(|section| section.counts.occupied_since())
    }
}

fn shows_go(signal: &BlockSignalSpec, report: BlockSignals) -> bool {
    signal.aspect(report) != BlockAspect::Halt
}

fn is_direction(lock: LineLock) -> bool {
    matches!(lock, LineLock::Up | LineLock::Down)
}

fn describe(section: &SectionFollower<'_>) -> String {
    format!(
        "section {} {}",
        section.spec.name,
        section.counts.describe()
    )
}
