//! What a block node logs: its signals, its lock and its sections.

use railcan_protocol::field::Words;
use railcan_protocol::link::Link;
use railcan_protocol::message::{BlockSignals, LineLock, TrackStatus};
use railcan_site::{BlockSpec, SectionSpec, Site};
use tracing::{info, warn};

use super::change::{Change, store};

pub(super) struct BlockJournal<'a> {
    site: &'a Site,
    spec: &'a BlockSpec,
    signals: Option<BlockSignals>,
    sections: Vec<Option<TrackStatus>>,
}

impl<'a> BlockJournal<'a> {
    pub fn new(site: &'a Site, spec: &'a BlockSpec) -> Self {
        Self {
            site,
            spec,
            signals: None,
            sections: vec![None; spec.sections.len()],
        }
    }

    pub fn update(&mut self, link: &Link) {
        for (position, section) in self.spec.sections.iter().enumerate() {
            let published = link.published(section.config.report_slot);
            if let Some(change) = store(&mut self.sections[position], published) {
                self.log_section(section, change);
            }
        }
        let id = self.site.nodes[self.spec.node].id;
        if let Some(change) = store(&mut self.signals, link.published(id)) {
            self.log_signals(change);
        }
    }

    fn log_signals(&self, Change { before, after }: Change<BlockSignals>) {
        let lock = after.lock;
        if lock != LineLock::NotFitted && before.is_none_or(|before| before.lock != lock) {
            info!("lock {lock}: {}", lock.meaning());
        }
        for signal in &self.spec.signals {
            let aspect = signal.aspect(after);
            if aspect != signal.aspect(before.unwrap_or_default()) {
                info!("signal {} shows {aspect}", signal.name);
            }
        }
    }

    fn log_section(&self, section: &SectionSpec, Change { before, after }: Change<TrackStatus>) {
        let was = before.unwrap_or_default();
        if after.report.resets != was.report.resets {
            warn!("section {} was reset by the operator", section.name);
        } else if after.report.refusals != was.report.refusals {
            warn!("{}", section.describe_refusal());
        }
        if after.awaits_sweep && !was.awaits_sweep {
            warn!("{}", section.describe_preparation());
        }
        if after.condition_low != was.condition_low {
            let site = self.site;
            let words = site.describe_block_conditions(self.spec, section, after.condition_low);
            info!("{words}");
        }
        let report = after.report;
        let is_same =
            was.report.state == report.state && was.report.holds_gate == report.holds_gate;
        if before.is_some() && is_same {
            return;
        }
        let words = self.site.describe_section(section, report);
        if report.state.in_doubt() {
            warn!("{words}");
        } else {
            info!("{words}");
        }
    }
}
