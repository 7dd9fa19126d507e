//! What the crossing says of one track, and the train on its island.

use railcan_protocol::message::{Detector, Track, TrackState, TrackStatus};
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{Detection, Place, Section, Site, TrackSpec};

use super::sensors::{STILL_AFTER, SensorFollower};
use crate::check::item::{Cause, Moment};
use crate::check::story::Chapter;

/// What a sensor's frame shows of the island. One frame may show a train both come and go.
pub(super) struct IslandNews {
    pub entered: bool,
    pub left: bool,
}

pub(super) struct TrackFollower<'a> {
    site: &'a Site,
    spec: &'a TrackSpec,
    crossing_node: usize,
    report: Option<Track>,
    awaits_sweep: bool,
    condition_low: bool,
    sensors: SensorFollower<'a>,
    /// The monitor's number for the train that is on the island.
    pub train: Option<u32>,
}

impl<'a> TrackFollower<'a> {
    pub fn new(site: &'a Site, spec: &'a TrackSpec, crossing_node: usize) -> Self {
        Self {
            site,
            spec,
            crossing_node,
            report: None,
            awaits_sweep: false,
            condition_low: false,
            sensors: SensorFollower::new(spec),
            train: None,
        }
    }

    pub fn may_hold_gate(&self) -> bool {
        self.report.is_none_or(|report| report.holds_gate)
    }

    pub fn has_axles(&self) -> bool {
        self.axle_report().is_some_and(|report| report.axles > 0)
    }

    pub fn has_stranded_axles(&self, now: Instant) -> bool {
        self.axles_still_for(now)
            .is_some_and(|length| length > self.spec.stuck_after)
    }

    pub fn forget_train(&mut self, now: Moment, story: &mut Chapter<'_>) {
        if let Some(train) = self.train.take() {
            story.forget_train(now, train);
        }
    }

    /// A sensor node's counts may have started afresh.
    pub fn lose_sensor_node(&mut self, now: Moment, node: usize, story: &mut Chapter<'_>) {
        if self.spec.all_sensors().any(|sensor| sensor.node == node) {
            self.sensors = SensorFollower::new(self.spec);
            self.forget_train(now, story);
        }
    }

    pub fn hear_report(&mut self, now: Moment, heard: TrackStatus, story: &mut Chapter<'_>) {
        self.follow_report(now, heard.report, story);
        if heard.awaits_sweep && !self.awaits_sweep {
            let text = format!(
                "track {} waits for a train to sweep it, or for a walked reset",
                self.spec.name
            );
            story.add(now, Cause::Service, Some(self.crossing_node), text);
        }
        self.awaits_sweep = heard.awaits_sweep;
        if heard.condition_low != self.condition_low {
            let text = self
                .site
                .describe_conditions(self.spec, heard.condition_low);
            story.add(now, Cause::Service, Some(self.crossing_node), text);
        }
        self.condition_low = heard.condition_low;
    }

    fn follow_report(&mut self, now: Moment, report: Track, story: &mut Chapter<'_>) {
        let Some(before) = self.report.replace(report) else {
            self.follow_state(now, report, story);
            return;
        };
        // A count that goes to zero is that of a node that has started again.
        if report.refusals != before.refusals && report.refusals != 0 {
            let text = || self.spec.describe_refusal();
            story.again(now, Cause::Service, Some(self.crossing_node), text);
        }
        let is_reset = report.resets != before.resets && report.resets != 0;
        if is_reset {
            self.tell_reset(now, before, story);
            self.forget_train(now, story);
            self.sensors.forget_empty_island();
        }
        // A doubt that the reset itself raises needs no line, since the reset's has named the
        // fault.
        let reset_raised_doubt =
            is_reset && is_about_counts(report.state) && !before.state.in_doubt();
        let has_changed = report.state != before.state || report.holds_gate != before.holds_gate;
        if has_changed && !reset_raised_doubt {
            self.follow_state(now, report, story);
        }
    }

    /// Takes a sensor's state. Returns what it shows of the island, if enough is known to tell.
    ///
    /// The log cannot see the road. It takes a train to be on it once it is on the island or,
    /// where the island is the whole approach, once it reaches the leave sensor.
    pub fn hear_sensor(
        &mut self,
        now: Moment,
        place: Place,
        state: Detector,
    ) -> Option<IslandNews> {
        if self
            .report
            .is_some_and(|report| report.state == TrackState::Clear)
        {
            self.sensors.learn_clear(place, state);
        }
        let before = self.sensors.state(place);
        let surplus_before = self.sensors.axles_on_island();
        self.sensors.hear(now.time, place, state);
        let before = before?;

        // Beams on a two-way track count every train as going up, so either end may be ahead.
        if self.spec.has_two_way_beams() {
            let trains = self.sensors.axles_on_island()?.abs();
            let has_come = if self.has_short_island() {
                trains > 0
            } else {
                trains < surplus_before?.abs()
            };
            return Some(IslandNews {
                entered: has_come && self.train.is_none(),
                left: trains == 0,
            });
        }
        if !self.has_short_island() {
            return Some(IslandNews {
                entered: self.train.is_none() && self.counts_one_out(place, before, state),
                left: !self.sensors.island_is_unbalanced(),
            });
        }
        let occupied = match self.spec.detection {
            Detection::TrackCircuits => self.island_circuit_has_train(place, before, state)?,
            Detection::AxleCounters | Detection::PointSensors => {
                self.sensors.axles_on_island()? > 0
            }
        };
        Some(IslandNews {
            entered: occupied && self.train.is_none(),
            left: !occupied,
        })
    }

    /// Says what holds the gate as the log ends.
    pub fn tell_ending(&self, now: Moment, story: &mut Chapter<'_>) {
        let Some(report) = self.axle_report() else {
            return;
        };
        self.sensors.tell_stuck(now, report, story);
        if let Some(length) = self.axles_still_for(now.time) {
            let text = format!(
                "the log ends with {} counted in on track {}, and no count for {length:.0}.{}",
                report.axles,
                self.spec.name,
                self.sensors.describe_counts()
            );
            story.add(now, Cause::Service, Some(self.crossing_node), text);
        }
    }

    /// The last report, if the track counts axles.
    fn axle_report(&self) -> Option<Track> {
        match self.spec.detection {
            Detection::AxleCounters => self.report,
            Detection::TrackCircuits | Detection::PointSensors => None,
        }
    }

    /// For how long the axles that are counted in have not moved, if that is long.
    fn axles_still_for(&self, now: Instant) -> Option<Duration> {
        let length = self.sensors.still_for(now);
        (self.axle_report()?.axles > 0 && length > STILL_AFTER).then_some(length)
    }

    /// Whether, in each direction that trains run, the island starts later than the approach.
    fn has_short_island(&self) -> bool {
        let mut directions = self.spec.ways.directions().iter();
        directions.all(|&direction| self.spec.approach(direction) > self.spec.island(direction))
    }

    /// Whether a sensor at an end of the island has just counted something leaving the island.
    fn counts_one_out(&self, place: Place, before: Detector, state: Detector) -> bool {
        match place {
            _ if self.spec.detection == Detection::TrackCircuits => false,
            Place::LowInner => state.down != before.down,
            Place::HighInner => state.up != before.up,
            Place::LowOuter | Place::HighOuter => false,
        }
    }

    /// A circuit also says "occupied" for a while when its node starts, or has missed an edge. So
    /// a train must have come from an approach, with no fault counted.
    fn island_circuit_has_train(
        &self,
        place: Place,
        before: Detector,
        state: Detector,
    ) -> Option<bool> {
        let island = Section::Island.circuit();
        let comes_now = place == island
            && !before.active
            && before.faults == state.faults
            && self.sensors.is_approached();
        Some(self.sensors.state(island)?.active && (self.train.is_some() || comes_now))
    }

    fn tell_reset(&self, now: Moment, before: Track, story: &mut Chapter<'_>) {
        let name = &self.spec.name;
        // Whoever resets a track has seen that it is clear, so these axles were miscounted.
        if before.axles > 0 && !before.state.in_doubt() {
            let text = format!(
                "track {name} is reset with {} still counted in.{}",
                before.axles,
                self.sensors.describe_counts()
            );
            story.add(
                now,
                Cause::Sensor,
                self.sensors.suspect_node(&Place::ALL),
                text,
            );
        } else {
            let text = format!("track {name} is reset");
            story.add(now, Cause::Service, Some(self.crossing_node), text);
        }
    }

    fn follow_state(&mut self, now: Moment, report: Track, story: &mut Chapter<'_>) {
        let mut text = self.site.describe_track(self.spec.id, report);
        if is_about_counts(report.state) {
            text += &self.sensors.describe_counts();
        }
        match self.node_to_blame(report) {
            Some(node) => story.add(now, Cause::Sensor, Some(node), text),
            None => story.add(now, Cause::Service, Some(self.crossing_node), text),
        }
        if report.state == TrackState::Clear {
            self.sensors.mark_clear();
        }
    }

    /// The node whose sensor has put the track in doubt.
    fn node_to_blame(&self, report: Track) -> Option<usize> {
        // Silence and restarts have lines of their own, which say more.
        if report.state <= TrackState::SensorRestart {
            return None;
        }
        let place = Place::from_number(report.sensor)?;
        let named = self.spec.sensors[place].as_ref().map(|sensor| sensor.node);
        if is_about_counts(report.state) {
            self.sensors
                .suspect_node(with_lower_neighbour(place))
                .or(named)
        } else {
            named
        }
    }
}

/// Whether a doubt comes from comparing two sensors' counts.
fn is_about_counts(state: TrackState) -> bool {
    state >= TrackState::CountsDisagree
}

/// The sensors whose counts were compared, when a report names the one at `place`.
fn with_lower_neighbour(place: Place) -> &'static [Place] {
    match place {
        Place::LowOuter => &[Place::LowOuter],
        Place::LowInner => &[Place::LowOuter, Place::LowInner],
        Place::HighInner => &[Place::LowInner, Place::HighInner],
        Place::HighOuter => &[Place::HighInner, Place::HighOuter],
    }
}
