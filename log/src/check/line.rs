//! What the frames show of one track's sensors.

use std::ops::Range;

use railcan_protocol::field::signed;
use railcan_protocol::message::{AXLE_BITS, Detector, Track};
use railcan_site::{Detection, Place, SensorSpec, TrackSpec};

use super::timeline::At;

#[derive(Clone, Copy, Default)]
pub(super) struct Line {
    pub report: Option<Track>,
    /// Each sensor's state, and when it last counted or became active.
    pub sensors: [Option<(Detector, At)>; 4],
    /// Their states when the track last became clear.
    pub when_clear: [Option<Detector>; 4],
    /// The island's difference of counts when it is empty.
    pub zero: Option<u16>,
    /// The number of the train that is on the island.
    pub train: Option<u32>,
}

impl Line {
    pub fn difference(&self) -> Option<u16> {
        let net = |place: usize| self.sensors[place].map(|(state, _)| net(state));
        Some(net(1)?.wrapping_sub(net(2)?) % (1 << AXLE_BITS))
    }

    pub fn approached(&self) -> bool {
        [0, 3]
            .into_iter()
            .filter_map(|place| self.sensors[place])
            .any(|(state, _)| state.active)
    }

    /// What each sensor has counted since the track was clear, as a sentence to append.
    pub fn tally(&self, track: &TrackSpec) -> String {
        let counts: Vec<_> = self
            .counted(track, 0..4)
            .map(|(sensor, count)| format!("{} {count}", sensor.name))
            .collect();
        match counts.is_empty() {
            true => String::new(),
            false => format!(" Counted since it was clear: {}.", counts.join(", ")),
        }
    }

    /// The node of the sensor at these places that has counted least: sensors miss axles, and seldom invent them.
    pub fn suspect(&self, track: &TrackSpec, places: Range<usize>) -> Option<usize> {
        self.counted(track, places)
            .min_by_key(|&(_, count)| count)
            .map(|(sensor, _)| sensor.node)
    }

    fn counted<'a>(
        &self,
        track: &'a TrackSpec,
        places: Range<usize>,
    ) -> impl Iterator<Item = (&'a SensorSpec, u32)> {
        places
            .filter_map(|place| {
                let count = net(self.sensors[place]?.0).wrapping_sub(net(self.when_clear[place]?));
                Some((
                    track.sensors[Place::ALL[place]].as_ref()?,
                    signed(count.into(), AXLE_BITS).unsigned_abs(),
                ))
            })
            .filter(|_| track.detection != Detection::TrackCircuits)
    }
}

fn net(state: Detector) -> u16 {
    state.up.wrapping_sub(state.down)
}
