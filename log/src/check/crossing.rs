//! What the frames show of the crossing: passages, doubts, alarms, and events for the monitor.

use std::collections::BTreeMap;

use railcan_protocol::field::{Words, signed};
use railcan_protocol::message::{
    AXLE_BITS, Alarm, Crossing, Detector, RoadState, Track, TrackState,
};
use railcan_protocol::units::Duration;
use railcan_safety::event::{Aspect, Event};
use railcan_site::{CrossingSpec, Detection, Direction, Place, SensorId, Site};

use super::Story;
use super::line::Line;
use super::summary::TimedStep;
use super::timeline::{At, Cause};

/// An axle counter's head that was active for this long, and counted nothing, was stuck.
const STUCK: i64 = 1_000_000;
/// At the end of a log, what has not changed for this long is no train going by.
const STILL: i64 = 10_000_000;

pub(super) struct Road<'a> {
    site: &'a Site,
    crossing: &'a CrossingSpec,
    last: Option<Crossing>,
    /// The whole closure has been seen, from its first light.
    followed: bool,
    moved: i64,
    /// Since when no track has held the gate.
    free: Option<i64>,
    lines: Vec<Line>,
    pub passages: u32,
    /// Passages in a closure whose start is not in the log.
    pub unjudged: u32,
    /// The longest that each timed step took, and its window.
    pub windows: BTreeMap<&'static str, TimedStep>,
}

impl<'a> Road<'a> {
    pub fn new(site: &'a Site, crossing: &'a CrossingSpec) -> Self {
        let lines = vec![Line::default(); site.tracks.len()];
        Self {
            site,
            crossing,
            last: None,
            followed: false,
            moved: 0,
            free: None,
            lines,
            passages: 0,
            unjudged: 0,
            windows: BTreeMap::new(),
        }
    }

    /// The crossing's state is no longer known.
    pub fn lose(&mut self, now: At, story: &mut Story) {
        if let Some(last) = self.last.take() {
            self.signals(now, last.go, 0, story);
            self.lines
                .iter_mut()
                .filter_map(|line| line.train.take())
                .for_each(|train| story.forget(now, train));
            (self.followed, self.free) = (false, None);
        }
    }

    /// A sensor node's counts may have started afresh.
    pub fn lose_counts(&mut self, now: At, node: usize, story: &mut Story) {
        for (line, track) in self.lines.iter_mut().zip(&self.site.tracks) {
            if track.all_sensors().any(|sensor| sensor.node == node) {
                (line.sensors, line.zero, line.when_clear) = ([None; 4], None, [None; 4]);
                line.train
                    .take()
                    .into_iter()
                    .for_each(|train| story.forget(now, train));
            }
        }
    }

    fn window(
        &mut self,
        now: At,
        name: &'static str,
        (since, allowed): (i64, Duration),
        story: &mut Story,
    ) {
        let (took, slack) = (Duration::micros(now.0 - since), self.site.timing.timeout);
        if self.followed {
            let worst = &mut self
                .windows
                .entry(name)
                .or_insert(TimedStep {
                    longest: took,
                    window: allowed,
                })
                .longest;
            *worst = took.max(*worst);
            if took > allowed + slack {
                story.timeline.add(
                    now,
                    Cause::Violation,
                    Some(self.crossing.node),
                    format!("{name} took {took:.1}, and has {allowed}"),
                );
            }
        }
    }

    fn signals(&self, now: At, before: u16, after: u16, story: &mut Story) {
        for route in self
            .site
            .routes
            .iter()
            .filter(|route| (before ^ after) & route.signal_id().bit() != 0)
        {
            let aspect = Aspect::of(after & route.signal_id().bit() != 0);
            let direction = route.direction;
            let text = format!(
                "the {direction} signal of {} shows {aspect}",
                self.site.track_of(route).name
            );
            story
                .timeline
                .add(now, Cause::Service, Some(self.crossing.node), text);
            story.judge(
                now,
                &Event::Signal {
                    track: route.track.number(),
                    direction,
                    aspect,
                },
            );
        }
    }

    pub fn road(&mut self, now: At, state: Crossing, story: &mut Story) {
        let (node, times) = (Some(self.crossing.node), self.crossing.road);
        let before = self.last.replace(state).unwrap_or(Crossing {
            road: RoadState::Open,
            ..Crossing::default()
        });
        let lowered =
            |state: Crossing| matches!(state.road, RoadState::Lowering | RoadState::Closed);
        let (down, up) = (
            |state| lowered(state) && state.down,
            |state| !lowered(state) && state.up,
        );
        if state.road != before.road {
            story
                .timeline
                .add(now, Cause::Service, node, state.road.meaning().into());
        }
        if before.road == RoadState::Open && state.road != RoadState::Open {
            story.judge(now, &Event::Warning {});
        }
        if lowered(state) != lowered(before) {
            if let Some(since) = self.free.filter(|_| !lowered(state)) {
                self.window(now, "leave to raise", (since, times.raise_delay), story);
            }
            self.moved = now.0;
            story.judge(
                now,
                if lowered(state) {
                    &Event::Lower {}
                } else {
                    &Event::Raise {}
                },
            );
        }
        match (down(before), down(state)) {
            (false, true) => {
                if before.alarm != Alarm::GateLifted {
                    let name = if times.gate {
                        "lower to down"
                    } else {
                        "red to proved"
                    };
                    self.window(now, name, (self.moved, times.lower_time), story);
                }
                story.judge(now, &Event::Down {});
            }
            (true, false) if lowered(state) => story.judge(now, &Event::GateLost {}),
            _ => {}
        }
        if up(state) && !up(before) && times.gate {
            self.window(now, "raise to up", (self.moved, times.raise_time), story);
        }
        self.followed |= state.road == RoadState::Open;
        self.signals(now, before.go, state.go, story);
        if state.policy != before.policy {
            story.timeline.add(
                now,
                Cause::Service,
                node,
                format!("the policy is {}", state.policy),
            );
        }
        if state.alarm != before.alarm && state.alarm != Alarm::None {
            let cause = if state.alarm == Alarm::ClosedTooLong {
                Cause::Service
            } else {
                Cause::Gate
            };
            story.timeline.add(
                now,
                cause,
                node,
                format!("alarm {}: {}", state.alarm, state.alarm.meaning()),
            );
        }
    }

    pub fn track(&mut self, now: At, number: usize, report: Track, story: &mut Story) {
        let (line, track) = (&mut self.lines[number], &self.site.tracks[number]);
        let before = line.report.replace(report);
        let crossing = Some(self.crossing.node);
        if before.is_some_and(|before| before.refusals != report.refusals) && report.refusals != 0 {
            story
                .timeline
                .again(now, Cause::Service, crossing, || track.describe_refusal());
        }
        if let Some(before) =
            before.filter(|before| before.resets != report.resets && report.resets != 0)
        {
            // Whoever resets a track has seen that it is clear, so these axles were miscounted.
            if before.axles > 0 && !before.state.in_doubt() {
                let text = format!(
                    "track {} is reset with {} still counted in.{}",
                    track.name,
                    before.axles,
                    line.tally(track)
                );
                story
                    .timeline
                    .add(now, Cause::Sensor, line.suspect(track, 0..4), text);
            } else {
                story.timeline.add(
                    now,
                    Cause::Service,
                    crossing,
                    format!("track {} is reset", track.name),
                );
            }
            line.train
                .take()
                .into_iter()
                .for_each(|train| story.forget(now, train));
            line.zero = None;
        }
        if before.is_none_or(|before| {
            (before.state, before.holds_gate) != (report.state, report.holds_gate)
        }) {
            let (place, mut text) = (
                usize::from(report.sensor),
                self.site.describe_track(track.id, report),
            );
            // Silence and restarts have lines of their own, which say more.
            let mut node = track.sensors[Place::ALL[place]]
                .as_ref()
                .filter(|_| report.state > TrackState::SensorRestart)
                .map(|sensor| sensor.node);
            if report.state >= TrackState::CountsDisagree {
                node = line
                    .suspect(track, place.saturating_sub(1)..place + 1)
                    .or(node);
                text += &line.tally(track);
            }
            story.timeline.add(
                now,
                if node.is_some() {
                    Cause::Sensor
                } else {
                    Cause::Service
                },
                node.or(crossing),
                text,
            );
            if report.state == TrackState::Clear {
                line.when_clear = line.sensors.map(|sensor| sensor.map(|(state, _)| state));
            }
        }
        let held = self
            .lines
            .iter()
            .any(|line| line.report.is_none_or(|report| report.holds_gate));
        self.free = (!held).then(|| self.free.unwrap_or(now.0));
    }

    pub fn sensor(&mut self, now: At, slot: u8, state: Detector, story: &mut Story) -> Option<()> {
        let (number, place) = (usize::from(slot / 4), usize::from(slot % 4));
        let (line, track, sensor) = (
            &mut self.lines[number],
            &self.site.tracks[number],
            self.site.sensor(SensorId::from_slot(slot)?)?,
        );
        let counts = |state: Detector| (state.up, state.down);
        let clear = line
            .report
            .is_some_and(|report| report.state == TrackState::Clear);
        line.zero = line.zero.or(line.difference().filter(|_| clear));
        line.when_clear[place] = line.when_clear[place].or(clear.then_some(state));
        let (before, since) = line.sensors[place].replace((state, now))?;
        if counts(before) == counts(state) && (before.active || !state.active) {
            line.sensors[place] = Some((state, since));
            if before.active
                && !state.active
                && track.detection == Detection::AxleCounters
                && now.0 - since.0 > STUCK
            {
                let text = format!(
                    "sensor {} was active for {:.1} and counted nothing",
                    sensor.name,
                    Duration::micros(now.0 - since.0)
                );
                story
                    .timeline
                    .add(now, Cause::Sensor, Some(sensor.node), text);
            }
        }

        // The log cannot see the road. It takes a train to be on it once it is on the island or, where the
        // island is the whole approach, once it reaches the leave sensor.
        let short = track
            .ways
            .directions()
            .iter()
            .all(|&way| track.approach(way) > track.island(way));
        let occupied = match track.detection {
            Detection::TrackCircuits => {
                // A circuit also says "occupied" for a while when its node starts, or has missed an edge.
                let entered = place == 1
                    && !before.active
                    && before.faults == state.faults
                    && line.approached();
                short && line.sensors[1]?.0.active && (line.train.is_some() || entered)
            }
            _ if short => {
                signed(
                    line.difference()?.wrapping_sub(line.zero?).into(),
                    AXLE_BITS,
                ) > 0
            }
            _ => {
                line.train.is_none()
                    && [state.down != before.down, state.up != before.up][place / 2]
                    && matches!(place, 1 | 2)
            }
        };
        let track = number as u8 + 1;
        if occupied && line.train.is_none() {
            self.passages += 1;
            let train = 1_000 + self.passages;
            line.train = Some(train);
            self.unjudged += u32::from(!self.followed);
            if self.followed {
                story.judge(
                    now,
                    &Event::Enters {
                        train,
                        track,
                        direction: Direction::Up,
                        length_m: 0.0,
                        unit: None,
                    },
                );
                story.judge(now, &Event::Into { train, track });
            }
        }
        let gone = if short {
            !occupied
        } else {
            line.difference() == line.zero || line.zero.is_none()
        };
        line.train
            .take_if(|_| gone)
            .into_iter()
            .for_each(|train| story.forget(now, train));
        Some(())
    }

    /// Says what holds the gate as the log ends. Returns whether that may be a train or a miscount.
    pub fn end(&self, now: At, story: &mut Story) -> bool {
        let mut stranded = false;
        for (line, track) in self.lines.iter().zip(&self.site.tracks) {
            let Some(report) = line
                .report
                .filter(|_| track.detection == Detection::AxleCounters)
            else {
                continue;
            };
            for (place, sensor) in track.sensors.values().enumerate() {
                let Some((sensor, (state, since))) = sensor.as_ref().zip(line.sensors[place])
                else {
                    continue;
                };
                // A wheel of a standing train may rest on a head, but then the other head is still too.
                let pulsed = line.when_clear[place].is_some_and(|then| then.strays != state.strays);
                if state.active && now.0 - since.0 > STILL && (report.axles == 0 || pulsed) {
                    let time = Duration::micros(now.0 - since.0);
                    let text = format!(
                        "sensor {} has been active for {time:.1} and counted nothing",
                        sensor.name
                    );
                    story
                        .timeline
                        .add(now, Cause::Sensor, Some(sensor.node), text);
                }
            }
            let moved = line
                .sensors
                .iter()
                .flatten()
                .map(|(_, since)| since.0)
                .max()
                .unwrap_or(now.0);
            if report.axles > 0 && now.0 - moved > STILL {
                let time = Duration::micros(now.0 - moved);
                let text = format!(
                    "the log ends with {} counted in on track {}, and no count for {time:.0}.{}",
                    report.axles,
                    track.name,
                    line.tally(track)
                );
                story
                    .timeline
                    .add(now, Cause::Service, Some(self.crossing.node), text);
                stranded |= time > track.stuck_after;
            }
        }
        stranded
    }
}
