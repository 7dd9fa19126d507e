//! The sensors on one track: where their heads lie, and when each axle comes onto one or goes off.

mod fooling;
mod head;

use std::ops::Range;

use railcan_safety::event::Event;
use railcan_site::{Channel, Detection, SensorSpec, TrackId, TrackSpec};

use self::fooling::GapWatch;
use self::head::{AxleMove, SensingHead};
use crate::plant::agenda::Agenda;
use crate::plant::faults::ActiveFaults;
use crate::plant::measures::scale;
use crate::plant::train::TrainBody;

/// A wheel runs this many metres between two edges of a full-size axle counter.
const PHASE_LENGTH: f64 = 0.1;
/// The stretches that heads watch, in such lengths from their sensor's place.
const COUNTER_HEAD_A: Range<f64> = -1.5..0.5;
const COUNTER_HEAD_B: Range<f64> = -0.5..1.5;
const TREADLE: Range<f64> = -3.0..3.0;

/// A reason to look at a head within the tick.
#[derive(Clone, Copy, Debug)]
struct HeadVisit {
    share_of_tick: f64,
    /// The head's position in the list.
    head: usize,
    /// With no axle, it is the faults that have changed.
    axle: Option<AxleMove>,
}

struct WatchedPoint {
    /// The head's position in the list.
    head: usize,
    gaps: GapWatch,
}

/// One end of the stretch that a head watches.
#[derive(Clone, Copy, Debug)]
struct Boundary {
    place: f64,
    /// The head's position in the list.
    head: usize,
    going_up: AxleMove,
    going_down: AxleMove,
}

pub(super) struct SimSensors {
    track: TrackId,
    /// The track's places, if it is a loop.
    lap: Option<Range<f64>>,
    /// In order of place.
    boundaries: Vec<Boundary>,
    heads: Vec<SensingHead>,
    point_sensors: Vec<WatchedPoint>,
    /// What this tick's sweeps have found.
    visits: Vec<HeadVisit>,
}

impl SimSensors {
    pub fn new(track: &TrackSpec) -> Self {
        let mut sensors = Self {
            track: track.id,
            lap: track.lap().map(|_| track.from.value()..track.to.value()),
            boundaries: Vec::new(),
            heads: Vec::new(),
            point_sensors: Vec::new(),
            visits: Vec::new(),
        };
        for sensor in track.all_sensors() {
            sensors.install(track, sensor);
        }
        for (head, sensing) in sensors.heads.iter().enumerate() {
            let boundary = |place, going_up, going_down| Boundary {
                place,
                head,
                going_up,
                going_down,
            };
            sensors.boundaries.extend([
                boundary(sensing.stretch.start, AxleMove::On, AxleMove::Off),
                boundary(sensing.stretch.end, AxleMove::Off, AxleMove::On),
            ]);
        }
        sensors
            .boundaries
            .sort_by(|one, other| one.place.total_cmp(&other.place));
        sensors
    }

    fn install(&mut self, track: &TrackSpec, sensor: &SensorSpec) {
        let at = sensor.from.value();
        let phase = PHASE_LENGTH * scale(track);
        let head = |channel, phases: Range<f64>| {
            let stretch = at + phases.start * phase..at + phases.end * phase;
            SensingHead::new(sensor, channel, stretch)
        };
        match track.detection {
            Detection::AxleCounters => {
                self.heads.push(head(Channel::A, COUNTER_HEAD_A));
                self.heads.push(head(Channel::B, COUNTER_HEAD_B));
            }
            Detection::PointSensors => {
                self.point_sensors.push(WatchedPoint {
                    head: self.heads.len(),
                    gaps: GapWatch::new(sensor.config.hold),
                });
                self.heads.push(head(Channel::A, TREADLE));
            }
            Detection::TrackCircuits => {
                let section = at..sensor.to.value();
                self.heads
                    .push(SensingHead::new(sensor, Channel::A, section.clone()));
                if sensor.config.second_input {
                    self.heads
                        .push(SensingHead::new(sensor, Channel::B, section));
                }
            }
        }
    }

    /// A train is put on the track. No pin changes until a head is next looked at.
    pub fn put_on(&mut self, body: &TrainBody) {
        self.count_standing_axles(body, 1);
    }

    /// A train is taken off the track. No pin changes until a head is next looked at.
    pub fn take_off(&mut self, body: &TrainBody) {
        self.count_standing_axles(body, -1);
    }

    fn count_standing_axles(&mut self, body: &TrainBody, each: i32) {
        for shift in laps_near(&self.lap, body) {
            for head in &mut self.heads {
                let Range { start, end } = head.stretch;
                head.axles += each * body.axles_within(&(start + shift..end + shift));
            }
        }
    }

    /// Finds the axles that came onto a head or went off one as a train moved in this tick.
    pub fn sweep(&mut self, body: &TrainBody) {
        if body.head == body.head_before {
            return;
        }
        let swept = body.swept_on_track();
        for shift in laps_near(&self.lap, body) {
            let first = self
                .boundaries
                .partition_point(|one| one.place + shift < *swept.start());
            let near = self.boundaries[first..].iter();
            for boundary in near.take_while(|one| one.place + shift <= *swept.end()) {
                self.visits.extend(crossings_of(body, boundary, shift));
            }
        }
    }

    /// Records it if this train is fooling a point sensor.
    pub fn watch_for_fooling(&mut self, train: u32, body: &TrainBody, agenda: &mut Agenda) {
        let mut fooled = false;
        for point in &mut self.point_sensors {
            let head = &self.heads[point.head];
            if point.gaps.follow(agenda.now(), head, train, body) {
                fooled = true;
            }
        }
        if fooled {
            let track = self.track.number();
            agenda.record(Event::SensorFooled { track });
        }
    }

    /// Turns this tick's sweeps and faults into edges, in the order of their times.
    pub fn make_edges(&mut self, faults: &ActiveFaults, agenda: &mut Agenda) {
        if faults.changed_in(agenda.now()) {
            let every_head = (0..self.heads.len()).map(|head| HeadVisit {
                share_of_tick: 0.0,
                head,
                axle: None,
            });
            self.visits.splice(..0, every_head);
        }
        self.visits
            .sort_by(|one, other| one.share_of_tick.total_cmp(&other.share_of_tick));
        for visit in self.visits.drain(..) {
            let at = agenda.within_tick(visit.share_of_tick);
            self.heads[visit.head].update(at, visit.axle, faults, agenda);
        }
    }
}

/// What to add to a place on the track, for each lap in which it could be under a train.
fn laps_near(lap: &Option<Range<f64>>, body: &TrainBody) -> impl Iterator<Item = f64> + use<> {
    let (laps, length) = match lap {
        Some(places) => {
            let length = places.end - places.start;
            let laps_run = ((body.on_track(body.head) - places.start) / length).floor() as i64;
            (laps_run - 1..=laps_run + 1, length)
        }
        None => (0..=0, 0.0),
    };
    laps.map(move |laps| laps as f64 * length)
}

/// The axles that have passed a boundary in this tick.
fn crossings_of(
    body: &TrainBody,
    boundary: &Boundary,
    shift: f64,
) -> impl Iterator<Item = HeadVisit> {
    let place = boundary.place + shift;
    body.axles.iter().filter_map(move |behind_head| {
        let was = body.on_track(body.head_before - behind_head);
        let is = body.on_track(body.head - behind_head);
        ((was < place) != (is < place)).then(|| HeadVisit {
            share_of_tick: (place - was) / (is - was),
            head: boundary.head,
            axle: Some(if was < place {
                boundary.going_up
            } else {
                boundary.going_down
            }),
        })
    })
}
