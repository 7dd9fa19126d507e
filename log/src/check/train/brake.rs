//! What a train's supervisor reports: the brake, the mode and the limit.

use railcan_protocol::message::{Brake, Mode, Reason};
use railcan_protocol::units::Speed;
use railcan_safety::event::Event;
use railcan_site::{Site, TrainSpec, describe_brake};

use super::running::RunFollower;
use crate::check::item::{Cause, Moment};
use crate::check::story::Story;
use crate::check::timeline::Timeline;

pub(super) struct BrakeFollower<'a> {
    spec: &'a TrainSpec,
    number: u32,
    /// By how much the train may exceed its limit before it must be braked.
    brake_margin: Speed,
    has_blocks: bool,
    last: Option<Brake>,
    /// The monitor has been told of the overspeed that goes on now.
    overspeed_told: bool,
    /// The train's map is outdated, which lights the ground fault lamp and has a line of its own.
    pub has_outdated_map: bool,
    /// The train has been told of as having no position, and has not found it since.
    is_lost: bool,
}

impl<'a> BrakeFollower<'a> {
    pub fn new(site: &Site, spec: &'a TrainSpec, number: u32) -> Self {
        Self {
            spec,
            number,
            brake_margin: site.supervision.limits.brake_margin,
            has_blocks: !site.blocks().is_empty(),
            last: None,
            overspeed_told: false,
            has_outdated_map: false,
            is_lost: false,
        }
    }

    /// Tells the monitor when the train gets too fast with its brake released (`brake-in-time`).
    pub fn see_speed(&mut self, now: Moment, speed: Speed, story: &mut Story) {
        let Some(limit) = self.limit_exceeded_at(speed) else {
            self.overspeed_told = false;
            return;
        };
        if !self.overspeed_told {
            self.overspeed_told = true;
            let overspeed = Event::Overspeed {
                train: self.number,
                speed_kmh: speed.value(),
                limit_kmh: limit.value(),
            };
            story.judge(now, &overspeed);
        }
    }

    pub fn hear(&mut self, now: Moment, brake: Brake, run: &RunFollower<'_>, story: &mut Story) {
        let before = self.last.replace(brake);
        let was_isolated = before.is_some_and(|before| before.is_isolated());
        if brake.is_isolated() != was_isolated {
            self.tell_isolation(now, brake, run, &mut story.timeline);
        } else if before.is_none_or(|before| before.reason != brake.reason) {
            self.tell_reason(now, brake, run, &mut story.timeline);
            if brake.reason != Reason::None {
                let braked = Event::Brake {
                    train: self.number,
                    speed_kmh: run.speed().value(),
                };
                story.judge(now, &braked);
            }
        }
        if before.is_none_or(|before| before.mode != brake.mode) {
            self.tell_mode(now, before, brake.mode, run, &mut story.timeline);
        }
        let has_lit = brake.ground_fault && !before.is_some_and(|before| before.ground_fault);
        if has_lit && !self.has_outdated_map {
            self.tell_ground_fault(now, run, &mut story.timeline);
        }
    }

    fn limit_exceeded_at(&self, speed: Speed) -> Option<Speed> {
        let brake = self.last?;
        let released = brake.reason == Reason::None;
        (released && speed >= brake.limit + self.brake_margin).then_some(brake.limit)
    }

    fn tell_isolation(
        &self,
        now: Moment,
        brake: Brake,
        run: &RunFollower<'_>,
        timeline: &mut Timeline,
    ) {
        let name = &self.spec.name;
        let text = if brake.is_isolated() {
            format!(
                "{name}'s isolation switch is turned {}, and nothing supervises it",
                run.describe()
            )
        } else {
            format!("{name}'s isolation switch is back in service")
        };
        timeline.add(now, Cause::Intervention, Some(self.spec.klv), text);
    }

    fn tell_reason(
        &self,
        now: Moment,
        brake: Brake,
        run: &RunFollower<'_>,
        timeline: &mut Timeline,
    ) {
        let name = &self.spec.name;
        let supervisor = Some(self.spec.klv);
        let Brake { reason, limit, .. } = brake;
        let why = describe_brake(brake, run.status().at_buffer);
        let braked = || format!("{name} is braked {}, limit {limit}, {why}", run.describe());
        match reason {
            Reason::None => {
                let text = format!("{name}'s brake is released");
                timeline.add(now, Cause::Service, supervisor, text);
            }
            Reason::StartUp | Reason::DoorsOpen if run.is_standing() => {
                let text = format!("{name} is held, {why}");
                timeline.add(now, Cause::Service, supervisor, text);
            }
            Reason::BeaconsMissed | Reason::BeaconMisplaced => {
                timeline.add(now, Cause::Beacon, Some(self.spec.sensor), braked());
            }
            _ => timeline.add(now, Cause::Intervention, supervisor, braked()),
        }
    }

    fn tell_mode(
        &mut self,
        now: Moment,
        before: Option<Brake>,
        mode: Mode,
        run: &RunFollower<'_>,
        timeline: &mut Timeline,
    ) {
        let name = &self.spec.name;
        let supervisor = Some(self.spec.klv);
        match mode {
            Mode::Full if self.is_lost => {
                self.is_lost = false;
                let text = format!("{name} has found its position");
                timeline.add(now, Cause::Service, supervisor, text);
            }
            // An outdated map holds a train to this mode although it knows its place.
            Mode::Unlocated if self.has_outdated_map => {}
            Mode::Unlocated if !self.is_lost => {
                self.is_lost = true;
                let text = format!(
                    "{name} has no position, so its limit is walking pace until a tag is read"
                );
                timeline.add(now, Cause::Service, supervisor, text);
            }
            // The frames do not show the button, and a block can impose the same mode.
            Mode::Override if self.has_blocks && run.status().request.position.known => {
                let text = format!(
                    "{name} is held to walking pace {}: its driver has pressed the override, or its \
                     block was not proved clear for it",
                    run.describe()
                );
                timeline.add(now, Cause::Intervention, supervisor, text);
            }
            Mode::Override => {
                let text = format!("{name}'s driver presses the override {}", run.describe());
                // On a line with signals, every train starts this way.
                let is_start = before.is_some_and(|before| before.reason == Reason::StartUp);
                let cause = if is_start {
                    Cause::Service
                } else {
                    Cause::Intervention
                };
                timeline.add(now, cause, supervisor, text);
            }
            _ => {}
        }
    }

    fn tell_ground_fault(&self, now: Moment, run: &RunFollower<'_>, timeline: &mut Timeline) {
        let mut text = format!(
            "{} has a ground fault {}: \
             a beacon is missed, unknown or out of place, or the wheel slips",
            self.spec.name,
            run.describe()
        );
        if let Some(beacon) = run.last_beacon() {
            let tag = &beacon.tag;
            text += &format!(". The last tag read was {:010X}, at {}", tag.number, tag.at);
        }
        timeline.add(now, Cause::Beacon, Some(self.spec.sensor), text);
    }
}
