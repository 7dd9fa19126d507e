//! What the frames show of one train: why it was braked, its beacons and its doors.
//!
//! | Part | Follows |
//! |---|---|
//! | `running` | Its wheel, its position and the beacons that it reads |
//! | `brake` | Its supervisor: the brake, the mode and the limit |
//! | `doors` | Its doors and their bell |

mod brake;
mod doors;
mod running;

use railcan_protocol::message::{Brake, Doors, HeadTag, Odometer, PositionStatus};
use railcan_site::{End, Site, TrainSpec};

use self::brake::BrakeFollower;
use self::doors::DoorFollower;
use self::running::RunFollower;
use super::item::{Cause, Moment};
use super::map::MapFollower;
use super::standing::StandingTrain;
use super::story::{NO_TRACK, Scope, Story};

/// Whether the monitor judges the train. It can only while all of the train's nodes are heard.
///
/// | State | All of its nodes are heard | One of them is lost |
/// |---|---|---|
/// | `Unwatched` | `Watched` | |
/// | `Watched` | | `Unwatched` |
#[derive(Clone, Copy, PartialEq, Eq)]
enum Monitoring {
    Unwatched,
    Watched,
}

pub(super) struct TrainFollower<'a> {
    spec: &'a TrainSpec,
    /// The monitor's number for it.
    number: u32,
    monitoring: Monitoring,
    running: RunFollower<'a>,
    brake: BrakeFollower<'a>,
    doors: DoorFollower<'a>,
}

impl<'a> TrainFollower<'a> {
    /// Follows the train at this position in the site's list.
    pub fn new(site: &'a Site, position: usize) -> Self {
        let spec = &site.trains[position];
        let number = position as u32 + 1;
        Self {
            spec,
            number,
            monitoring: Monitoring::Unwatched,
            running: RunFollower::new(site, spec, number),
            brake: BrakeFollower::new(site, spec, number),
            doors: DoorFollower::new(spec, number),
        }
    }

    /// The positions of its nodes in the site's list.
    pub fn nodes(&self) -> impl Iterator<Item = usize> {
        [self.spec.sensor, self.spec.klv]
            .into_iter()
            .chain(self.spec.doors)
    }

    pub fn is_standing(&self) -> bool {
        self.running.is_standing()
    }

    /// Where it stands, if it was last seen at rest and knew its place.
    pub fn stand(&self) -> Option<StandingTrain> {
        let head = self.running.status().request.position;
        let length = self.spec.length;
        (head.known && self.is_standing()).then_some(StandingTrain { head, length })
    }

    /// One of its nodes is not heard, so what it does now is not known.
    pub fn lose_node(&mut self, now: Moment, node: usize, story: &mut Story) {
        if self.spec.doors == Some(node) {
            self.doors.lose();
        }
        if self.spec.sensor == node {
            self.running.lose_sensor_node(now.time);
        }
        if self.monitoring == Monitoring::Watched {
            self.monitoring = Monitoring::Unwatched;
            story.about(Scope::Site).forget_train(now, self.number);
        }
    }

    /// All of its nodes are heard.
    pub fn find(&mut self, now: Moment, story: &mut Story) {
        if self.monitoring == Monitoring::Unwatched {
            self.monitoring = Monitoring::Watched;
            story.about(Scope::Site).introduce_train(
                now,
                self.number,
                NO_TRACK,
                Some(self.spec.name.clone()),
            );
            self.doors.meet_monitor();
        }
    }

    pub fn hear_wheel(&mut self, now: Moment, wheel: Odometer, story: &mut Story) {
        self.running.hear_wheel(now, wheel, story);
        self.brake.see_speed(now, wheel.speed, story);
    }

    pub fn hear_tag(&mut self, now: Moment, end: End, read: HeadTag, story: &mut Story) {
        self.running.hear_tag(now, end, read, &mut story.timeline);
    }

    pub fn hear_position(
        &mut self,
        now: Moment,
        status: PositionStatus,
        map: &MapFollower<'_>,
        story: &mut Story,
    ) {
        if status.map_outdated && !self.running.status().map_outdated {
            let how = map
                .describe_conflict(self.spec)
                .map(|how| format!(": {how}"));
            let text = format!(
                "{}'s map is outdated{}. It is held to walking pace. Give it the current site file, \
                 and restart its sensor node and then its KLV node",
                self.spec.name,
                how.unwrap_or_default()
            );
            story
                .timeline
                .add(now, Cause::Map, Some(self.spec.klv), text);
        }
        self.running.hear_position(status);
    }

    pub fn hear_brake(
        &mut self,
        now: Moment,
        brake: Brake,
        map: &MapFollower<'_>,
        story: &mut Story,
    ) {
        // The notices show an outdated map a moment before the train's own position does.
        self.brake.has_outdated_map = brake.ground_fault
            && (self.running.status().map_outdated || map.describe_conflict(self.spec).is_some());
        self.brake.hear(now, brake, &self.running, story);
    }

    pub fn hear_doors(&mut self, now: Moment, doors: Doors, story: &mut Story) {
        self.doors.hear(now, doors, story);
    }
}
