//! The production sensors of one track, and what they have to tell the crossing.

use railcan_control::aging::Aging;
use railcan_control::crossing::Readings;
use railcan_control::sensor::{TrackSensor, TrackSensorConfig};
use railcan_protocol::link::Heard;
use railcan_protocol::message::Detector;
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_site::{Channel, Direction, PerChannel, PerPlace, Place, SensorSpec};

/// Which of a sensor's heads or inputs show a wheel.
pub(super) type Levels = PerChannel<bool>;

/// The levels that a wheel makes at an axle counter, in order.
pub(super) fn levels_of_a_wheel(direction: Direction) -> [Levels; 4] {
    let only_a = Levels { a: true, b: false };
    let only_b = Levels { a: false, b: true };
    let both = Levels { a: true, b: true };
    match direction {
        Direction::Up => [only_a, both, only_b, Levels::default()],
        Direction::Down => [only_b, both, only_a, Levels::default()],
    }
}

#[derive(Clone, Copy, Hash)]
pub(super) struct SearchedSensor {
    logic: TrackSensor,
    levels: Levels,
    /// Its state, with the counts since the crossing last heard it.
    unheard: Detector,
    /// Whether it was active when the crossing last heard it.
    was_active: bool,
    has_restarted: bool,
}

impl SearchedSensor {
    /// A sensor whose node has just started and read these levels.
    pub fn start(spec: &SensorSpec, levels: Levels) -> Self {
        // These two times only delay a level. The train that is that much later or longer is
        // searched too.
        let config = TrackSensorConfig {
            debounce: Duration::ZERO,
            hold: Duration::ZERO,
            ..spec.config
        };
        let mut logic = TrackSensor::new(config, Instant::ZERO);
        logic.restart(Instant::ZERO, Levels::from_fn(|channel| !levels[channel]));
        let mut sensor = Self {
            logic,
            levels,
            unheard: Detector::default(),
            was_active: true,
            has_restarted: true,
        };
        sensor.update();
        sensor
    }

    pub fn show(&mut self, levels: Levels) {
        for channel in Channel::BOTH {
            if levels[channel] != self.levels[channel] {
                self.levels[channel] = levels[channel];
                self.logic.edge(Instant::ZERO, channel, !levels[channel]);
                self.update();
            }
        }
    }

    pub fn age(&mut self, by: Duration) {
        self.logic.age(by);
        self.update();
    }

    /// A crossing that has just started hears all that has ever been counted.
    pub fn recall_total(&mut self, net_up: u16) {
        self.unheard.up = net_up;
    }

    fn update(&mut self) {
        self.logic.update(&mut Clock::at(Instant::ZERO));
        let new = self.logic.report();
        self.logic.forget_tallies();
        let up = self.unheard.up.wrapping_add(new.up);
        let down = self.unheard.down.wrapping_add(new.down);
        // The crossing reads only the difference, and whether each count has changed. So a train
        // that shunts to and fro unheard makes no new states.
        let both_ways = up.min(down).saturating_sub(1);
        self.unheard = Detector {
            up: up - both_ways,
            down: down - both_ways,
            active: new.active,
            strays: self.unheard.strays.wrapping_add(new.strays),
            faults: self.unheard.faults.max(new.faults.min(1)),
        };
    }

    fn last_heard(&self) -> Detector {
        Detector {
            active: self.was_active,
            ..Detector::default()
        }
    }
}

/// Whether a frame is the first to bring its state, or the one that confirms it (rule 3).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Frame {
    First,
    Confirming,
}

#[derive(Clone, Copy, Hash)]
pub(super) struct SearchedSensors(pub PerPlace<Option<SearchedSensor>>);

impl SearchedSensors {
    pub fn have_news(&self) -> bool {
        let mut sensors = self.0.values().flatten();
        sensors.any(|sensor| sensor.unheard != sensor.last_heard())
    }

    pub fn readings(&self, frame: Frame) -> Readings {
        Readings::from_fn(|place| {
            let sensor = self.0[place].as_ref()?;
            Some(Heard {
                latest: sensor.unheard,
                previous: match frame {
                    Frame::First => sensor.last_heard(),
                    Frame::Confirming => sensor.unheard,
                },
                starts: sensor.has_restarted.into(),
            })
        })
    }

    /// The crossing has heard them all, so the counts start from zero again.
    pub fn mark_heard(&mut self) {
        for place in Place::ALL {
            if let Some(sensor) = &mut self.0[place] {
                sensor.was_active = sensor.unheard.active;
                sensor.unheard = sensor.last_heard();
                sensor.has_restarted = false;
            }
        }
    }
}
