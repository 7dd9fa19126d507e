//! What a block controller says of one section: its doubts and its resets.

use railcan_protocol::message::{Detector, Track, TrackState, TrackStatus};
use railcan_protocol::units::Instant;
use railcan_site::{BlockSpec, SectionSpec, SensorSpec, Side, Site};

use super::counts::SectionCounts;
use super::report_delay;
use crate::check::item::{Cause, Moment};
use crate::check::timeline::Timeline;

/// A report's counts of resets and refusals wrap after this.
const LAST_COUNT: u8 = 15;

pub(super) struct SectionFollower<'a> {
    site: &'a Site,
    block: &'a BlockSpec,
    pub spec: &'a SectionSpec,
    status: Option<TrackStatus>,
    pub counts: SectionCounts,
}

impl<'a> SectionFollower<'a> {
    pub fn new(site: &'a Site, block: &'a BlockSpec, spec: &'a SectionSpec) -> Self {
        Self {
            site,
            block,
            spec,
            status: None,
            counts: SectionCounts::new(spec.config.bounds),
        }
    }

    /// Whether one of its sensors is on the node in this position.
    pub fn is_sensed_by(&self, node: usize) -> bool {
        let mut sensors = Side::BOTH.into_iter().filter_map(|side| self.sensor(side));
        sensors.any(|sensor| sensor.node == node)
    }

    pub fn has_axles_near(&self, slot: u8) -> bool {
        let is_its_own = Side::BOTH
            .into_iter()
            .any(|side| self.counts.slot(side) == Some(slot));
        is_its_own && self.status.is_some_and(|status| status.report.axles > 0)
    }

    pub fn lose_sensors(&mut self) {
        self.counts = SectionCounts::new(self.spec.config.bounds);
    }

    /// The controller is not heard, and may be reset meanwhile.
    pub fn lose_controller(&mut self) {
        self.status = None;
        self.counts.forget_empty();
    }

    pub fn hear_sensor(&mut self, now: Instant, slot: u8, state: Detector) {
        // A report of a clear section is believed only once it is surely newer than the counts.
        let state_reported = self.status.map(|status| status.report.state);
        if state_reported == Some(TrackState::Clear) {
            self.counts.learn_empty(now, report_delay(self.site));
        }
        self.counts.hear(now, slot, state);
    }

    /// Takes the controller's report. Returns whether that shows a reset.
    pub fn hear_report(
        &mut self,
        now: Moment,
        status: TrackStatus,
        timeline: &mut Timeline,
    ) -> bool {
        let before = self.status.replace(status);
        let was = before.unwrap_or_default();
        let report = status.report;
        let has_grown = |count, earlier| before.is_some() && has_counted_on(earlier, count);
        if has_grown(report.refusals, was.report.refusals) {
            let text = || self.spec.describe_refusal();
            timeline.again(now, Cause::Service, Some(self.block.node), text);
        }
        let is_reset = has_grown(report.resets, was.report.resets);
        if is_reset {
            self.tell_reset(now, was.report, timeline);
        }
        // A doubt that the reset itself raises needs no line, since the reset's has named the fault.
        let reset_raised_doubt = is_reset && status.awaits_sweep && !was.report.state.in_doubt();
        let has_changed = before.is_none() || report.state != was.report.state;
        if has_changed && !reset_raised_doubt {
            self.tell_state(now, report, timeline);
        }
        self.tell_flags(now, was, status, timeline);
        if is_reset || (report.state.in_doubt() && report.holds_gate) {
            self.counts.forget_empty();
        }
        is_reset
    }

    fn tell_flags(
        &self,
        now: Moment,
        was: TrackStatus,
        status: TrackStatus,
        timeline: &mut Timeline,
    ) {
        let mut tell = |text| timeline.add(now, Cause::Service, Some(self.block.node), text);
        if status.awaits_sweep && !was.awaits_sweep {
            let name = &self.spec.name;
            tell(format!(
                "section {name} waits for a train to sweep it, or for a walked reset"
            ));
        }
        if status.condition_low != was.condition_low {
            let is_low = status.condition_low;
            tell(
                self.site
                    .describe_block_conditions(self.block, self.spec, is_low),
            );
        }
    }

    fn tell_reset(&self, now: Moment, before: Track, timeline: &mut Timeline) {
        let name = &self.spec.name;
        // Whoever resets a section has seen that it is clear, so these axles were miscounted.
        if before.axles > 0 && !before.state.in_doubt() {
            let text = format!(
                "section {name} is reset with {} still counted in.{}",
                before.axles,
                self.describe_counts()
            );
            timeline.add(now, Cause::Sensor, self.node_that_counted_least(), text);
        } else {
            let text = format!("section {name} is reset");
            timeline.add(now, Cause::Service, Some(self.block.node), text);
        }
    }

    fn tell_state(&self, now: Moment, report: Track, timeline: &mut Timeline) {
        let mut text = self.site.describe_section(self.spec, report);
        // Silence and restarts have lines of their own, which say more.
        if report.state <= TrackState::SensorRestart {
            timeline.add(now, Cause::Service, Some(self.block.node), text);
            return;
        }
        let suspects = self.site.suspects_in(self.spec, report);
        let mut blamed = suspects.last().map(|sensor| sensor.node);
        if report.state >= TrackState::CountsDisagree {
            text += &self.describe_counts();
            blamed = self.node_that_counted_least().or(blamed);
        }
        timeline.add(now, Cause::Sensor, blamed, text);
    }

    /// What each counter has counted since the section was clear, as a sentence to append.
    fn describe_counts(&self) -> String {
        let counts: Vec<String> = self
            .tallies()
            .map(|(sensor, count)| format!("{} {count}", sensor.name))
            .collect();
        if counts.is_empty() {
            return String::new();
        }
        format!(" Counted since it was clear: {}.", counts.join(", "))
    }

    /// Sensors miss axles, and seldom invent them.
    fn node_that_counted_least(&self) -> Option<usize> {
        let (sensor, _) = self.tallies().min_by_key(|&(_, count)| count)?;
        Some(sensor.node)
    }

    fn tallies(&self) -> impl Iterator<Item = (&'a SensorSpec, u32)> {
        let sides = Side::BOTH.into_iter();
        sides.filter_map(|side| Some((self.sensor(side)?, self.counts.tally(side)?)))
    }

    fn sensor(&self, side: Side) -> Option<&'a SensorSpec> {
        self.site.sensor_in_slot(self.counts.slot(side)?)
    }
}

/// A running count that goes to zero without wrapping is that of a node that has started again.
fn has_counted_on(earlier: u8, count: u8) -> bool {
    count != earlier && (count != 0 || earlier == LAST_COUNT)
}
