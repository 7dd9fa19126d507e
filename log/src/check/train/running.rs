//! How fast a train runs, and where.

use railcan_protocol::message::{HeadTag, Odometer, Odometry, PositionStatus, UNKNOWN_TAG};
use railcan_protocol::units::{Instant, Speed};
use railcan_safety::event::Event;
use railcan_site::{BeaconSpec, End, Site, TrainSpec};

use crate::check::item::{Cause, Moment};
use crate::check::story::Story;
use crate::check::timeline::Timeline;

/// A train that was last seen slower than this may have been stopped and switched off.
const STANDING_BELOW: Speed = Speed::kmh(2);
/// The monitor is told that a train moves once it is faster than this.
const MOVING_ABOVE: Speed = Speed::mm_per_s(200);

pub(super) struct RunFollower<'a> {
    site: &'a Site,
    spec: &'a TrainSpec,
    number: u32,
    wheel: Odometer,
    status: PositionStatus,
    /// The position in the site's list of the last beacon that its head read.
    last_beacon: Option<usize>,
    /// When its sensor node was last away.
    sensor_away_at: Option<Instant>,
}

impl<'a> RunFollower<'a> {
    pub fn new(site: &'a Site, spec: &'a TrainSpec, number: u32) -> Self {
        Self {
            site,
            spec,
            number,
            // The wheel starts out trusted, so that a doubt in its first frame is told.
            wheel: Odometer {
                state: Odometry::Moving,
                ..Odometer::default()
            },
            status: PositionStatus::default(),
            last_beacon: None,
            sensor_away_at: None,
        }
    }

    pub fn speed(&self) -> Speed {
        self.wheel.speed
    }

    pub fn status(&self) -> PositionStatus {
        self.status
    }

    pub fn is_standing(&self) -> bool {
        self.wheel.speed < STANDING_BELOW
    }

    pub fn last_beacon(&self) -> Option<&BeaconSpec> {
        self.site.beacons.get(self.last_beacon?)
    }

    /// How fast the train is and, if it knows, where.
    pub fn describe(&self) -> String {
        let speed = self.wheel.speed;
        let position = self.status.request.position;
        match self.site.tracks.get(usize::from(position.track)) {
            Some(track) if position.known => {
                format!("at {speed}, near {:.0} on {}", position.at, track.name)
            }
            _ => format!("at {speed}"),
        }
    }

    pub fn lose_sensor_node(&mut self, now: Instant) {
        self.sensor_away_at = Some(now);
    }

    pub fn hear_position(&mut self, status: PositionStatus) {
        self.status = status;
    }

    pub fn hear_wheel(&mut self, now: Moment, wheel: Odometer, story: &mut Story) {
        let before = std::mem::replace(&mut self.wheel, wheel);
        if wheel.state == Odometry::Doubtful && before.state != Odometry::Doubtful {
            self.tell_doubt(now, before.speed, &mut story.timeline);
        }
        let train = self.number;
        match (is_moving(before), is_moving(wheel)) {
            (false, true) => story.judge(now, &Event::Moving { train }),
            (true, false) => story.judge(now, &Event::Stopped { train }),
            (false, false) | (true, true) => {}
        }
    }

    pub fn hear_tag(&mut self, now: Moment, end: End, read: HeadTag, timeline: &mut Timeline) {
        if read.tag == UNKNOWN_TAG {
            let text = || "reads a tag that is not in the site file".into();
            timeline.again(now, Cause::Beacon, Some(self.spec.sensor), text);
        } else if end == End::Head {
            // A reader that has read nothing yet sends zeros.
            self.last_beacon = if read == HeadTag::default() {
                None
            } else {
                Some(read.tag.into())
            };
        }
    }

    /// A sensor node that has just come back doubts its wheel with nothing wrong.
    fn tell_doubt(&self, now: Moment, last_speed: Speed, timeline: &mut Timeline) {
        let name = &self.spec.name;
        let node = Some(self.spec.sensor);
        let lately = self.site.timing.timeout * 2;
        if self
            .sensor_away_at
            .is_some_and(|away| now.time - away < lately)
        {
            let text = format!("is back, and does not yet trust the wheel pulses of {name}");
            timeline.add(now, Cause::Service, node, text);
        } else {
            let text = format!("the wheel pulses of {name} stop or jump at {last_speed}");
            timeline.add(now, Cause::Odometer, node, text);
        }
    }
}

fn is_moving(wheel: Odometer) -> bool {
    wheel.state == Odometry::Moving && wheel.speed > MOVING_ABOVE
}
