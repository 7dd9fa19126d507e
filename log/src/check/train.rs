//! What the frames show of one train: why it was braked, its beacons and its doors.

use railcan_protocol::field::Words;
use railcan_protocol::message::{
    Brake, Doors, HeadTag, Mode, Odometer, Odometry, Position, Reason, UNKNOWN_TAG,
};
use railcan_protocol::units::Speed;
use railcan_safety::event::Event;
use railcan_site::{self as site, Site};

use super::Story;
use super::timeline::{At, Cause};

pub(super) struct Train<'a> {
    site: &'a Site,
    unit: &'a site::TrainSpec,
    /// Its number for the monitor.
    number: u32,
    known: bool,
    /// When its sensor node was last away.
    away: Option<i64>,
    wheel: Odometer,
    brake: Option<Brake>,
    doors: Option<Doors>,
    pub position: Position,
    /// The last beacon that its head read.
    beacon: Option<usize>,
    overspeed: bool,
    /// The start of the bell that is ringing is in the log.
    bell_seen: bool,
}

impl<'a> Train<'a> {
    pub fn new(site: &'a Site, index: usize) -> Self {
        let (unit, wheel) = (
            &site.trains[index],
            Odometer {
                state: Odometry::Moving,
                ..Odometer::default()
            },
        );
        Self {
            site,
            unit,
            number: index as u32 + 1,
            known: false,
            away: None,
            wheel,
            brake: None,
            doors: None,
            position: Position::default(),
            beacon: None,
            overspeed: false,
            bell_seen: false,
        }
    }

    pub fn standing(&self) -> bool {
        self.wheel.speed < Speed::kmh(2)
    }

    /// One of its nodes is not heard, so what it does now is not known.
    pub fn lose(&mut self, now: At, node: usize, story: &mut Story) {
        self.doors = self.doors.filter(|_| self.unit.doors != Some(node));
        self.away = (node == self.unit.sensor).then_some(now.0).or(self.away);
        if std::mem::take(&mut self.known) {
            story.forget(now, self.number);
        }
    }

    /// All of its nodes are heard.
    pub fn find(&mut self, now: At, story: &mut Story) {
        if !std::mem::replace(&mut self.known, true) {
            let (train, unit) = (self.number, Some(self.unit.name.clone()));
            story.judge(
                now,
                &Event::Enters {
                    train,
                    track: 0,
                    direction: site::Direction::Up,
                    length_m: 0.0,
                    unit,
                },
            );
            self.doors = self.doors.filter(|doors| doors.closed && !doors.bell);
        }
    }

    pub fn wheel(&mut self, now: At, wheel: Odometer, story: &mut Story) {
        let (before, train) = (std::mem::replace(&mut self.wheel, wheel), self.number);
        if wheel.state == Odometry::Doubtful && before.state != Odometry::Doubtful {
            let (name, lately) = (&self.unit.name, self.site.timing.timeout.as_micros() * 2);
            let (cause, text) = match self.away.filter(|&away| now.0 - away < lately) {
                Some(_) => (
                    Cause::Service,
                    format!("is back, and does not yet trust the wheel pulses of {name}"),
                ),
                None => (
                    Cause::Odometer,
                    format!(
                        "the wheel pulses of {name} stop or jump at {}",
                        before.speed
                    ),
                ),
            };
            story.timeline.add(now, cause, Some(self.unit.sensor), text);
        }
        let moving =
            |wheel: Odometer| wheel.speed > Speed::mm_per_s(200) && wheel.state == Odometry::Moving;
        if moving(wheel) != moving(before) {
            story.judge(
                now,
                &if moving(wheel) {
                    Event::Moving { train }
                } else {
                    Event::Stopped { train }
                },
            );
        }
        let limit = self
            .brake
            .filter(|brake| brake.reason == Reason::None)
            .map(|brake| brake.limit);
        let over =
            limit.filter(|&limit| wheel.speed >= limit + self.site.supervision.limits.brake_margin);
        if let Some(limit) = over.filter(|_| !self.overspeed) {
            story.judge(
                now,
                &Event::Overspeed {
                    train,
                    speed_kmh: wheel.speed.value(),
                    limit_kmh: limit.value(),
                },
            );
        }
        self.overspeed = over.is_some();
    }

    pub fn tag(&mut self, now: At, head: bool, read: HeadTag, story: &mut Story) {
        if head && read.tag != UNKNOWN_TAG {
            // A reader that has read nothing yet sends zeros.
            self.beacon = (read != HeadTag::default()).then_some(read.tag.into());
        }
        if read.tag == UNKNOWN_TAG {
            story
                .timeline
                .again(now, Cause::Beacon, Some(self.unit.sensor), || {
                    "reads a tag that is not in the site file".into()
                });
        }
    }

    /// Where the train is, and how fast.
    fn whereabouts(&self) -> String {
        let Position {
            at, track, known, ..
        } = self.position;
        let track = self.site.tracks.get(usize::from(track)).filter(|_| known);
        let place = track.map_or(String::new(), |track| {
            format!(", near {at:.0} on {}", track.name)
        });
        format!("at {}{place}", self.wheel.speed)
    }

    pub fn brake(&mut self, now: At, brake: Brake, story: &mut Story) {
        let (before, name, node) = (
            self.brake.replace(brake),
            &self.unit.name,
            Some(self.unit.klv),
        );
        if before.is_none_or(|before| before.reason != brake.reason) {
            let routine =
                matches!(brake.reason, Reason::StartUp | Reason::DoorsOpen) && self.standing();
            let (cause, node) = match brake.reason {
                Reason::BeaconsMissed | Reason::BeaconMisplaced => {
                    (Cause::Beacon, Some(self.unit.sensor))
                }
                _ if routine || brake.reason == Reason::None => (Cause::Service, node),
                _ => (Cause::Intervention, node),
            };
            let text = match brake.reason {
                Reason::None => format!("{name}'s brake is released"),
                reason if routine => format!("{name} is held, {reason}: {}", reason.meaning()),
                reason => format!(
                    "{name} is braked {}, limit {}, {reason}: {}",
                    self.whereabouts(),
                    brake.limit,
                    reason.meaning()
                ),
            };
            story.timeline.add(now, cause, node, text);
            if brake.reason != Reason::None {
                story.judge(
                    now,
                    &Event::Brake {
                        train: self.number,
                        speed_kmh: self.wheel.speed.value(),
                    },
                );
            }
        }
        let located = match (before.map(|before| before.mode), brake.mode) {
            (Some(Mode::Unlocated), Mode::Full) => Some("has found its position"),
            (before, Mode::Unlocated) if before != Some(Mode::Unlocated) => {
                Some("has no position, so its limit is walking pace until a tag is read")
            }
            _ => None,
        };
        if let Some(what) = located {
            story
                .timeline
                .add(now, Cause::Service, node, format!("{name} {what}"));
        }
        let before = before.unwrap_or_default();
        if brake.mode == Mode::Override && before.mode != Mode::Override {
            story.timeline.add(
                now,
                Cause::Intervention,
                node,
                format!(
                    "{name}'s driver presses the override {}",
                    self.whereabouts()
                ),
            );
        }
        if brake.ground_fault && !before.ground_fault {
            let last = self
                .beacon
                .and_then(|beacon| self.site.beacons.get(beacon))
                .map_or(String::new(), |beacon| {
                    format!(
                        ". The last tag read was {:010X}, at {}",
                        beacon.tag.number, beacon.tag.at
                    )
                });
            let text = format!(
                "{name} has a ground fault {}: a beacon is missed, unknown or out of place, or the wheel slips{last}",
                self.whereabouts()
            );
            story
                .timeline
                .add(now, Cause::Beacon, Some(self.unit.sensor), text);
        }
    }

    pub fn doors(&mut self, now: At, doors: Doors, story: &mut Story) {
        let unknown = Doors {
            button: false,
            closed: true,
            obstructed: false,
            bell: false,
            ..doors
        };
        let (first, train, name) = (self.doors.is_none(), self.number, &self.unit.name);
        let before = self.doors.replace(doors).unwrap_or(unknown);
        self.bell_seen = doors.bell && (self.bell_seen || !(first || before.bell));
        let edge = |level: fn(Doors) -> bool| (level(before) != level(doors)).then(|| level(doors));
        let events = [
            edge(|doors| doors.button).map(|on| Event::CloseButton { train, on }),
            edge(|doors| doors.assist)
                .filter(|&on| on && (self.bell_seen || !doors.bell))
                .map(|on| Event::CloseAssist { train, on }),
            edge(|doors| doors.bell).map(|on| Event::Bell { train, on }),
            edge(|doors| doors.closed).map(|shut| {
                if shut {
                    Event::DoorsClosed { train }
                } else {
                    Event::DoorsOpen { train }
                }
            }),
        ];
        let told = match (edge(|doors| doors.closed), edge(|doors| doors.obstructed)) {
            _ if first => None,
            (Some(false), _) if !doors.open && !before.open => {
                Some((Cause::Doors, "are forced open"))
            }
            (Some(shut), _) => Some((Cause::Service, if shut { "are closed" } else { "open" })),
            (_, Some(true)) if before.assist || !before.open => {
                Some((Cause::Doors, "are obstructed as they close"))
            }
            _ => None,
        };
        told.into_iter().for_each(|(cause, what)| {
            story.timeline.add(
                now,
                cause,
                self.unit.doors,
                format!("{name}'s doors {what}"),
            )
        });
        events
            .iter()
            .flatten()
            .for_each(|event| story.judge(now, event));
    }
}
