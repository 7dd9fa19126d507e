//! What one track's sensors say, and which of them misbehave.

use railcan_protocol::field::signed;
use railcan_protocol::message::{AXLE_BITS, Detector, Track, TrackState};
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{Detection, PerPlace, Place, SensorSpec, Side, TrackSpec};

use crate::check::heads::SensorReading;
use crate::check::item::{Cause, Moment};
use crate::check::story::Chapter;

/// At the end of a log, what has not changed for this long is no train going by.
pub(super) const STILL_AFTER: Duration = Duration::secs(10);

/// What a sensor has counted since its track was clear.
struct SensorTally<'a> {
    sensor: &'a SensorSpec,
    count: u32,
}

pub(super) struct SensorFollower<'a> {
    track: &'a TrackSpec,
    readings: PerPlace<Option<SensorReading>>,
    /// Their states when the track last became clear.
    when_clear: PerPlace<Option<Detector>>,
    /// The island's difference of counts when it is empty.
    empty_difference: Option<u16>,
}

impl<'a> SensorFollower<'a> {
    pub fn new(track: &'a TrackSpec) -> Self {
        Self {
            track,
            readings: PerPlace::default(),
            when_clear: PerPlace::default(),
            empty_difference: None,
        }
    }

    pub fn state(&self, place: Place) -> Option<Detector> {
        self.readings[place].map(|reading| reading.state)
    }

    pub fn is_approached(&self) -> bool {
        let mut outer = Side::BOTH
            .into_iter()
            .filter_map(|side| self.state(side.outer()));
        outer.any(|state| state.active)
    }

    /// How many axles are on the island, if its counts have been seen while it was empty.
    pub fn axles_on_island(&self) -> Option<i32> {
        let surplus = self
            .island_difference()?
            .wrapping_sub(self.empty_difference?);
        Some(signed(surplus.into(), AXLE_BITS))
    }

    /// Whether the island's counts are known to differ from those of an empty island.
    pub fn island_is_unbalanced(&self) -> bool {
        self.empty_difference.is_some() && self.island_difference() != self.empty_difference
    }

    /// For how long no sensor has counted or become active.
    pub fn still_for(&self, now: Instant) -> Duration {
        let readings = self.readings.values().flatten();
        let last_stirred = readings.map(|reading| reading.stirred_at).max();
        now - last_stirred.unwrap_or(now)
    }

    /// What each sensor has counted since the track was clear, as a sentence to append.
    pub fn describe_counts(&self) -> String {
        let counts: Vec<_> = self
            .tallies(&Place::ALL)
            .map(|tally| format!("{} {}", tally.sensor.name, tally.count))
            .collect();
        if counts.is_empty() {
            String::new()
        } else {
            format!(" Counted since it was clear: {}.", counts.join(", "))
        }
    }

    /// The node of the sensor at these places that has counted least. Sensors miss axles, and
    /// seldom invent them.
    pub fn suspect_node(&self, places: &[Place]) -> Option<usize> {
        let least = self.tallies(places).min_by_key(|tally| tally.count)?;
        Some(least.sensor.node)
    }

    /// The track has become clear, so counts are taken from here.
    pub fn mark_clear(&mut self) {
        self.when_clear = PerPlace::from_fn(|place| self.state(place));
    }

    /// After a reset, the island is empty whatever its counts are.
    pub fn forget_empty_island(&mut self) {
        self.empty_difference = None;
    }

    /// Takes a sensor's state while its track is clear, to fill in what is not known of that.
    pub fn learn_clear(&mut self, place: Place, state: Detector) {
        if self.empty_difference.is_none() {
            self.empty_difference = self.island_difference();
        }
        if self.when_clear[place].is_none() {
            self.when_clear[place] = Some(state);
        }
    }

    pub fn hear(&mut self, now: Instant, place: Place, state: Detector) {
        self.readings[place] = Some(SensorReading::after(self.readings[place], now, state));
    }

    /// Tells of the axle counters that are stuck as the log ends.
    pub fn tell_stuck(&self, now: Moment, report: Track, story: &mut Chapter<'_>) {
        for place in Place::ALL {
            let Some(sensor) = &self.track.sensors[place] else {
                continue;
            };
            let Some(SensorReading { state, stirred_at }) = self.readings[place] else {
                continue;
            };
            // A wheel of a standing train may rest on a head, but then the other head is still too.
            let pulsed = self.when_clear[place].is_some_and(|then| then.strays != state.strays);
            let may_be_wheel = report.axles > 0 && !pulsed;
            let length = now.time - stirred_at;
            if state.active && length > STILL_AFTER && !may_be_wheel {
                let name = &sensor.name;
                let text =
                    format!("sensor {name} has been active for {length:.1} and counted nothing");
                // A fault that the crossing has reported is not counted twice.
                let is_told =
                    report.state == TrackState::SensorFault && report.sensor == place.number();
                let cause = if is_told {
                    Cause::Service
                } else {
                    Cause::Sensor
                };
                story.add(now, cause, Some(sensor.node), text);
            }
        }
    }

    fn island_difference(&self) -> Option<u16> {
        let low = net_count(self.state(Place::LowInner)?);
        let high = net_count(self.state(Place::HighInner)?);
        Some(low.wrapping_sub(high) % (1 << AXLE_BITS))
    }

    fn tallies(&self, places: &[Place]) -> impl Iterator<Item = SensorTally<'a>> {
        places.iter().filter_map(|&place| self.tally(place))
    }

    fn tally(&self, place: Place) -> Option<SensorTally<'a>> {
        if self.track.detection == Detection::TrackCircuits {
            return None;
        }
        let count = net_count(self.state(place)?).wrapping_sub(net_count(self.when_clear[place]?));
        Some(SensorTally {
            sensor: self.track.sensors[place].as_ref()?,
            count: signed(count.into(), AXLE_BITS).unsigned_abs(),
        })
    }
}

/// What has passed a sensor in the up direction, less what has passed it in the down direction.
fn net_count(state: Detector) -> u16 {
    state.up.wrapping_sub(state.down)
}
