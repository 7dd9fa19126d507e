//! What the frames show of one block controller, and whether it kept trains apart.
//!
//! | Part | Follows |
//! |---|---|
//! | `counts` | What a section's sensors show to be in it |
//! | `section` | What the controller says of that section |
//! | `charge` | Breaches that later frames may still disprove |
//! | `signals` | The signals and the lock, against the counts |

mod charge;
mod counts;
mod section;
mod signals;

use railcan_protocol::message::{BlockSignals, Detector, TrackStatus};
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{BlockSpec, Site};

use self::charge::Charges;
use self::section::SectionFollower;
use self::signals::{Evidence, SignalFollower};
use super::item::Moment;
use super::story::Story;

/// The longest that a section's report takes to show a change. It is not urgent, and one may be
/// lost.
fn report_delay(site: &Site) -> Duration {
    site.timing.challenge + site.timing.timeout
}

pub(super) struct BlockFollower<'a> {
    site: &'a Site,
    spec: &'a BlockSpec,
    sections: Vec<SectionFollower<'a>>,
    signals: SignalFollower<'a>,
    charges: Charges<'a>,
}

impl<'a> BlockFollower<'a> {
    pub fn new(site: &'a Site, spec: &'a BlockSpec) -> Self {
        let follow = |section| SectionFollower::new(site, spec, section);
        Self {
            site,
            spec,
            sections: spec.sections.iter().map(follow).collect(),
            signals: SignalFollower::new(site, spec),
            charges: Charges::new(site, spec.node),
        }
    }

    /// What a trackside node last said may no longer be true.
    pub fn lose_node(&mut self, node: usize) {
        if node == self.spec.node {
            self.signals = SignalFollower::new(self.site, self.spec);
        }
        for section in &mut self.sections {
            if node == self.spec.node {
                section.lose_controller();
            } else if section.is_sensed_by(node) {
                section.lose_sensors();
            }
        }
    }

    pub fn hear_sensor(&mut self, now: Instant, slot: u8, state: Detector, story: &mut Story) {
        for section in &mut self.sections {
            let was_occupied = section.counts.occupied_since().is_some();
            section.hear_sensor(now, slot, state);
            if was_occupied && section.counts.occupied_since().is_none() {
                self.charges.see_clear(now, section.spec.id, story);
            }
        }
    }

    pub fn hear_section(&mut self, now: Moment, slot: u8, status: TrackStatus, story: &mut Story) {
        let mut sections = self.sections.iter_mut();
        if let Some(section) = sections.find(|section| section.spec.config.report_slot == slot) {
            let is_reset = section.hear_report(now, status, &mut story.timeline);
            if is_reset {
                self.charges.see_reset(section.spec.id, story);
            }
        }
    }

    pub fn hear_signals(&mut self, now: Moment, report: BlockSignals, story: &mut Story) {
        let evidence = Evidence {
            sections: &self.sections,
            charges: &mut self.charges,
            story,
        };
        self.signals.hear(now, report, evidence);
    }

    /// Whether the controller has axles counted in on either side of the sensor in this slot.
    pub fn has_axles_near(&self, slot: u8) -> bool {
        self.sections
            .iter()
            .any(|section| section.has_axles_near(slot))
    }

    /// Settles what has waited for long enough.
    pub fn glance(&mut self, now: Instant, story: &mut Story) {
        self.charges.uphold_due(now, story);
    }

    pub fn tell_ending(&mut self, story: &mut Story) {
        self.charges.uphold_all(story);
    }
}
