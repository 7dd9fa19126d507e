//! Axle counters that are active and count nothing. A sensor may serve several controllers, and
//! this tells of it once.

use std::collections::BTreeMap;

use railcan_protocol::message::Detector;
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{Detection, SensorSpec, Site};

use super::item::{Cause, Moment};
use super::timeline::Timeline;

/// An axle counter's head that was active for this long, and counted nothing, was stuck.
const STUCK_AFTER: Duration = Duration::secs(1);

/// A sensor's last state.
#[derive(Clone, Copy)]
pub(super) struct SensorReading {
    pub state: Detector,
    /// When it last counted or became active.
    pub stirred_at: Instant,
}

impl SensorReading {
    pub fn after(last: Option<Self>, now: Instant, state: Detector) -> Self {
        let stirred_at = match last {
            Some(last) if !last.is_stirred_by(state) => last.stirred_at,
            Some(_) | None => now,
        };
        Self { state, stirred_at }
    }

    fn is_stirred_by(self, state: Detector) -> bool {
        let counted = state.up != self.state.up || state.down != self.state.down;
        let became_active = state.active && !self.state.active;
        counted || became_active
    }
}

struct Head<'a> {
    sensor: &'a SensorSpec,
    reading: Option<SensorReading>,
}

pub(super) struct HeadFollower<'a> {
    /// The axle counters, by their slots.
    heads: BTreeMap<u8, Head<'a>>,
}

impl<'a> HeadFollower<'a> {
    pub fn new(site: &'a Site) -> Self {
        let mut heads = BTreeMap::new();
        for track in &site.tracks {
            if track.detection == Detection::AxleCounters {
                for sensor in track.all_sensors() {
                    let reading = None;
                    heads.insert(sensor.config.slot, Head { sensor, reading });
                }
            }
        }
        Self { heads }
    }

    pub fn lose_node(&mut self, node: usize) {
        for head in self.heads.values_mut() {
            if head.sensor.node == node {
                head.reading = None;
            }
        }
    }

    /// `may_be_wheel` says whether a train can be standing with a wheel on the sensor.
    pub fn hear(
        &mut self,
        now: Moment,
        slot: u8,
        state: Detector,
        may_be_wheel: impl FnOnce() -> bool,
        timeline: &mut Timeline,
    ) {
        let Some(head) = self.heads.get_mut(&slot) else {
            return;
        };
        let last = head.reading;
        head.reading = Some(SensorReading::after(last, now.time, state));
        let Some(last) = last else {
            return;
        };
        let ends_idle_pulse = last.state.active && !state.active && !last.is_stirred_by(state);
        let length = now.time - last.stirred_at;
        if ends_idle_pulse && length > STUCK_AFTER && !may_be_wheel() {
            let name = &head.sensor.name;
            let text = format!("sensor {name} was active for {length:.1} and counted nothing");
            timeline.add(now, Cause::Sensor, Some(head.sensor.node), text);
        }
    }
}
