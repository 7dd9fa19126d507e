//! The sensors on one track: which heads each axle covers, and the edges that this makes.

use railcan_control::pins::{Pin, input};
use railcan_control::track::Detection;
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{Channel, Direction, SensorId, TrackSpec};

use super::ActiveFaults;
use super::agenda::{Agenda, TICK};
use super::train::TrainBody;
use railcan_safety::Fault;

/// One head of an axle counter, a treadle, or a track circuit: a stretch that sees axles.
struct Head {
    slot: SensorId,
    second: bool,
    node: usize,
    from: f64,
    to: f64,
    debounce: Duration,
    axles: i32,
    /// A point sensor's hold time, and the train that it last saw, and when.
    hold: Option<Duration>,
    last: Option<(u32, Instant)>,
    /// This head has missed an axle, or is missing one now.
    missing: Option<bool>,
}

impl Head {
    fn pin(&self) -> Pin {
        input::clear(self.slot, if self.second { Channel::B } else { Channel::A })
    }

    fn covers(&self, place: f64) -> bool {
        (self.from..self.to).contains(&place)
    }
}

pub(super) struct Sensors {
    heads: Vec<Head>,
    /// Within the tick: when, at which head, and whether an axle comes or goes.
    crossings: Vec<(f64, usize, i32)>,
}

/// The length of a track's island in metres, which also sets the scale of its vehicles and sensors.
pub(super) fn scale(track: &TrackSpec) -> f64 {
    let island = (track.island(Direction::Up) + track.island(Direction::Down)).value();
    if island > 0.0 {
        (island / 20.0).min(1.0)
    } else {
        1.0
    }
}

impl Sensors {
    pub fn new(track: &TrackSpec) -> Self {
        let quarter = 0.1 * scale(track);
        let mut heads = Vec::new();
        for sensor in track.all_sensors() {
            let (at, config) = (sensor.from.value(), sensor.config);
            let stretches: &[(f64, f64)] = match track.detection {
                Detection::AxleCounters => &[
                    (at - 1.5 * quarter, at + 0.5 * quarter),
                    (at - 0.5 * quarter, at + 1.5 * quarter),
                ],
                Detection::PointSensors => &[(at - 3.0 * quarter, at + 3.0 * quarter)],
                Detection::TrackCircuits => &[(at, sensor.to.value())],
            };
            for (&(from, to), second) in stretches.iter().zip([false, true]) {
                let (slot, debounce) = (config.id, config.debounce);
                let hold = (track.detection == Detection::PointSensors).then_some(config.hold);
                heads.push(Head {
                    slot,
                    second,
                    node: sensor.node,
                    from,
                    to,
                    debounce,
                    axles: 0,
                    hold,
                    last: None,
                    missing: None,
                });
            }
        }
        Self {
            heads,
            crossings: Vec::new(),
        }
    }

    /// A train is put on the track (1) or taken off it (-1).
    pub fn place(&mut self, body: &TrainBody, count: i32) {
        for head in &mut self.heads {
            head.axles += count
                * body
                    .axles
                    .iter()
                    .filter(|&&back| head.covers(body.on_track(body.head - back)))
                    .count() as i32;
        }
    }

    /// A train's head has come from `before` in this tick.
    pub fn sweep(&mut self, body: &TrainBody, before: f64) {
        let (rear, front) = (before.min(body.head) - body.length, before.max(body.head));
        for (index, head) in self.heads.iter().enumerate() {
            for (edge, entering) in [(head.from, 1), (head.to, -1)] {
                if !(rear..=front).contains(&body.on_track(edge)) {
                    continue;
                }
                for back in &body.axles {
                    let (was, is) = (
                        body.on_track(before - back),
                        body.on_track(body.head - back),
                    );
                    if (was < edge) != (is < edge) {
                        self.crossings.push((
                            (edge - was) / (is - was),
                            index,
                            if was < edge { entering } else { -entering },
                        ));
                    }
                }
            }
        }
    }

    /// Whether this train is fooling a point sensor: by a long gap within it, or a short one before it.
    pub fn fooled(&mut self, now: Instant, train: u32, body: &TrainBody) -> bool {
        let mut fooled = false;
        for head in &mut self.heads {
            let Some(hold) = head.hold else { continue };
            let last_axle = body.head - body.axles.last().unwrap_or(&0.0);
            if head.axles > 0 && (body.tail()..=body.head).contains(&body.on_track(head.from)) {
                let before = head.last.replace((train, now));
                fooled |=
                    before.is_some_and(|(other, at)| other != train && now - at < hold + TICK * 2);
            } else if last_axle < body.on_track(head.from) {
                fooled |= head
                    .last
                    .take_if(|&mut (own, at)| own == train && now - at > hold - TICK * 2)
                    .is_some();
            }
        }
        fooled
    }

    /// Turns this tick's sweeps and the faults into edges.
    pub fn tick(&mut self, faults: &ActiveFaults, agenda: &mut Agenda) {
        let crossings = std::mem::take(&mut self.crossings);
        let mut crossings: Vec<_> = (0..self.heads.len())
            .filter(|_| faults.changed)
            .map(|head| (0.0, head, 0))
            .chain(crossings)
            .collect();
        crossings.sort_by(|one, other| one.0.total_cmp(&other.0));
        for (share, index, change) in crossings {
            let (head, at) = (&mut self.heads[index], agenda.within(share));
            let has = |fault| faults.has(fault, head.slot.slot().into());
            head.axles += change;
            head.missing = match head.missing {
                None if change > 0 && has(Fault::Miscount) => Some(true),
                Some(_) if !has(Fault::Miscount) && head.axles == 0 => None,
                missing => missing.map(|now| now && head.axles > 0),
            };
            let blind = (has(Fault::Blind) && !head.second) || head.missing == Some(true);
            let clear = (head.axles == 0 || blind) && (!has(Fault::Stick) || head.second);
            if agenda.set(at, head.node, head.pin(), clear) && has(Fault::Bounce) {
                let glitch = head.debounce.min(Duration::millis(1)) / 8;
                (1..=4).for_each(|n| {
                    _ = agenda.set(
                        at + glitch * n,
                        head.node,
                        head.pin(),
                        clear == (n % 2 == 0),
                    )
                });
            }
        }
    }
}
