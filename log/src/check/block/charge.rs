//! Breaches that rest on a section's counts. Each waits until the log could have disproved it.

use railcan_protocol::units::Instant;
use railcan_site::{SectionId, Site};

use super::report_delay;
use crate::check::item::{Cause, Moment};
use crate::check::rule::BlockRule;
use crate::check::story::Story;
use crate::check::timeline::ItemId;

/// A permission that was given while a section's sensors showed it occupied.
///
/// | When | It is |
/// |---|---|
/// | The sensors show the section clear within the time-out, so the log had their news late | Dropped |
/// | A reset of the section is reported, which may come after the go that it allowed | Dropped |
/// | That report would have come by now, or the log ends | Upheld |
struct Charge {
    rule: BlockRule,
    section: SectionId,
    at: Moment,
    item: ItemId,
    text: String,
}

pub(super) struct Charges<'a> {
    site: &'a Site,
    /// The position of the block node in the site's list.
    node: usize,
    open: Vec<Charge>,
}

impl<'a> Charges<'a> {
    pub fn new(site: &'a Site, node: usize) -> Self {
        let open = Vec::new();
        Self { site, node, open }
    }

    pub fn bring(
        &mut self,
        at: Moment,
        rule: BlockRule,
        section: SectionId,
        detail: &str,
        story: &mut Story,
    ) {
        let text = rule.describe_breach(detail);
        let node = Some(self.node);
        let item = story
            .timeline
            .begin(at, Cause::Violation, node, text.clone());
        self.open.push(Charge {
            rule,
            section,
            at,
            item,
            text,
        });
    }

    pub fn see_clear(&mut self, now: Instant, section: SectionId, story: &mut Story) {
        let timeout = self.site.timing.timeout;
        self.drop_if(story, |charge| {
            charge.section == section && now - charge.at.time <= timeout
        });
    }

    pub fn see_reset(&mut self, section: SectionId, story: &mut Story) {
        self.drop_if(story, |charge| charge.section == section);
    }

    pub fn uphold_due(&mut self, now: Instant, story: &mut Story) {
        let wait = report_delay(self.site);
        // The log's clock may have stepped back.
        self.uphold_if(story, |charge| (now - charge.at.time).abs() > wait);
    }

    pub fn uphold_all(&mut self, story: &mut Story) {
        self.uphold_if(story, |_| true);
    }

    fn drop_if(&mut self, story: &mut Story, is_disproved: impl Fn(&Charge) -> bool) {
        for charge in self.open.extract_if(.., |charge| is_disproved(charge)) {
            story.timeline.withdraw(charge.item);
        }
    }

    fn uphold_if(&mut self, story: &mut Story, is_due: impl Fn(&Charge) -> bool) {
        let node = Some(self.node);
        for charge in self.open.extract_if(.., |charge| is_due(charge)) {
            story.count_breach(charge.rule);
            let timeline = &mut story.timeline;
            timeline.finish(charge.item, charge.at, Cause::Violation, node, charge.text);
        }
    }
}
