//! What the crossing's reports show of the warning, the gate and the signals.

use std::collections::BTreeMap;

use railcan_protocol::field::Words;
use railcan_protocol::message::{Alarm, Crossing, CrossingPromise, RoadState};
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Aspect, Event};
use railcan_site::{CrossingSpec, Site};

use crate::check::item::{Cause, Moment};
use crate::check::story::Chapter;
use crate::check::summary::TimedStep;

/// How much the log shows of the road. Only a closure that is seen from its first light can be
/// timed and judged.
///
/// | State | A report of an open road | Any other report | The node is lost |
/// |---|---|---|---|
/// | `Unknown` | `Followed` | `JoinedLate` | |
/// | `JoinedLate` | `Followed` | | `Unknown` |
/// | `Followed` | | | `Unknown` |
#[derive(Clone, Copy)]
enum RoadKnowledge {
    Unknown,
    /// The road has not been seen open, so the start of this closure is not in the log.
    JoinedLate(Crossing),
    Followed(Crossing),
}

impl RoadKnowledge {
    fn after(self, report: Crossing) -> Self {
        match self {
            Self::Unknown | Self::JoinedLate(_) if report.road != RoadState::Open => {
                Self::JoinedLate(report)
            }
            Self::Unknown | Self::JoinedLate(_) | Self::Followed(_) => Self::Followed(report),
        }
    }

    fn last_report(self) -> Option<Crossing> {
        match self {
            Self::Unknown => None,
            Self::JoinedLate(report) | Self::Followed(report) => Some(report),
        }
    }
}

pub(super) struct RoadFollower<'a> {
    site: &'a Site,
    spec: &'a CrossingSpec,
    knowledge: RoadKnowledge,
    /// When the gate was last told to move.
    commanded_at: Instant,
    /// Since when no track has held the gate.
    free_since: Option<Instant>,
    /// The road has been held in this closure for a train that asked. No frame shows when that ends.
    was_asked_for: bool,
    timed_steps: BTreeMap<&'static str, TimedStep>,
}

impl<'a> RoadFollower<'a> {
    pub fn new(site: &'a Site, spec: &'a CrossingSpec) -> Self {
        Self {
            site,
            spec,
            knowledge: RoadKnowledge::Unknown,
            commanded_at: Instant::ZERO,
            free_since: None,
            was_asked_for: false,
            timed_steps: BTreeMap::new(),
        }
    }

    pub fn is_known(&self) -> bool {
        self.knowledge.last_report().is_some()
    }

    pub fn is_followed(&self) -> bool {
        matches!(self.knowledge, RoadKnowledge::Followed(_))
    }

    pub fn into_timed_steps(self) -> BTreeMap<&'static str, TimedStep> {
        self.timed_steps
    }

    /// The crossing's node is not heard. Its signals are then taken to show stop.
    pub fn lose(&mut self, now: Moment, story: &mut Chapter<'_>) {
        if let Some(last) = self.knowledge.last_report() {
            self.follow_signals(now, last, Crossing { go: 0, ..last }, story);
        }
        self.knowledge = RoadKnowledge::Unknown;
        self.free_since = None;
    }

    /// Takes whether any track holds the gate.
    pub fn see_tracks(&mut self, now: Instant, held: bool) {
        if held {
            self.free_since = None;
        } else if self.free_since.is_none() {
            self.free_since = Some(now);
        }
    }

    /// Takes a report after [`Self::hear`]. A train with no position has every road of a line closed,
    /// and the time since a track last held the gate says nothing of such a closure.
    pub fn allow_for_requests(&mut self, promise: CrossingPromise) {
        if is_sent_down(promise.report) {
            self.was_asked_for |= promise.road_held;
        } else {
            self.was_asked_for = false;
            self.free_since = None;
        }
    }

    pub fn hear(&mut self, now: Moment, report: Crossing, story: &mut Chapter<'_>) {
        // A first report is compared with an open road, so that the monitor learns of all in it.
        let before = self.knowledge.last_report().unwrap_or(Crossing {
            road: RoadState::Open,
            ..Crossing::default()
        });
        if report.road != before.road {
            self.tell(now, Cause::Service, report.road.meaning().into(), story);
            if before.road == RoadState::Open {
                story.judge(now, &Event::Warning {});
            }
        }
        self.follow_gate_command(now, before, report, story);
        self.follow_gate_position(now, before, report, story);
        self.follow_signals(now, before, report, story);
        if report.policy != before.policy {
            let text = format!("the policy is {}", report.policy);
            self.tell(now, Cause::Service, text, story);
        }
        if report.alarm != before.alarm {
            self.tell_alarm(now, report.alarm, story);
        }
        self.knowledge = self.knowledge.after(report);
    }

    fn follow_gate_command(
        &mut self,
        now: Moment,
        before: Crossing,
        report: Crossing,
        story: &mut Chapter<'_>,
    ) {
        if is_sent_down(report) == is_sent_down(before) {
            return;
        }
        self.commanded_at = now.time;
        if is_sent_down(report) {
            story.judge(now, &Event::Lower {});
            return;
        }
        if let Some(since) = self.free_since
            && !self.was_asked_for
        {
            self.time_step(
                now,
                "leave to raise",
                since,
                self.spec.road.raise_delay,
                story,
            );
        }
        story.judge(now, &Event::Raise {});
    }

    fn follow_gate_position(
        &mut self,
        now: Moment,
        before: Crossing,
        report: Crossing,
        story: &mut Chapter<'_>,
    ) {
        let road = self.spec.road;
        if is_down(report) && !is_down(before) {
            // A gate that falls back after being lifted has had no command to be timed from.
            if before.alarm != Alarm::GateLifted && !road.is_timed {
                let name = if road.gate {
                    "lower to down"
                } else {
                    "red to proved"
                };
                self.time_step(now, name, self.commanded_at, road.lower_time, story);
            }
            story.judge(now, &Event::Down {});
        }
        if is_down(before) && !is_down(report) && is_sent_down(report) {
            story.judge(now, &Event::GateLost {});
        }
        if road.gate && !road.is_timed && is_up(report) && !is_up(before) {
            self.time_step(
                now,
                "raise to up",
                self.commanded_at,
                road.raise_time,
                story,
            );
        }
    }

    fn follow_signals(
        &self,
        now: Moment,
        before: Crossing,
        report: Crossing,
        story: &mut Chapter<'_>,
    ) {
        for route in &self.site.routes {
            let shows_go = route.signal_id().shows_go(report);
            if shows_go == route.signal_id().shows_go(before) {
                continue;
            }
            let aspect = Aspect::of(shows_go);
            let direction = route.direction;
            let track_name = &self.site.track_of(route).name;
            let text = format!("the {direction} signal of {track_name} shows {aspect}");
            self.tell(now, Cause::Service, text, story);
            let signal = Event::Signal {
                track: route.track.number(),
                direction,
                aspect,
            };
            story.judge(now, &signal);
        }
    }

    fn tell_alarm(&self, now: Moment, alarm: Alarm, story: &mut Chapter<'_>) {
        let cause = match alarm {
            Alarm::None => return,
            // Trains may hold the road for long with nothing wrong at the gate.
            Alarm::ClosedTooLong => Cause::Service,
            _ => Cause::Gate,
        };
        self.tell(
            now,
            cause,
            format!("alarm {alarm}: {}", alarm.meaning()),
            story,
        );
    }

    /// Takes a step that began at `since`, ends now, and has `window` to take.
    fn time_step(
        &mut self,
        now: Moment,
        name: &'static str,
        since: Instant,
        window: Duration,
        story: &mut Chapter<'_>,
    ) {
        if !self.is_followed() {
            return;
        }
        let took = now.time - since;
        let step = self.timed_steps.entry(name).or_insert(TimedStep {
            longest: took,
            window,
        });
        step.longest = step.longest.max(took);
        // The report of the step's end may be up to a time-out late.
        if took > window + self.site.timing.timeout {
            let text = format!("{name} took {took:.1}, and has {window}");
            self.tell(now, Cause::Violation, text, story);
        }
    }

    fn tell(&self, now: Moment, cause: Cause, text: String, story: &mut Chapter<'_>) {
        story.add(now, cause, Some(self.spec.node), text);
    }
}

fn is_sent_down(report: Crossing) -> bool {
    matches!(report.road, RoadState::Lowering | RoadState::Closed)
}

fn is_down(report: Crossing) -> bool {
    is_sent_down(report) && report.down
}

fn is_up(report: Crossing) -> bool {
    !is_sent_down(report) && report.up
}
