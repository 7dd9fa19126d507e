//! What the sensors tell the controller.
//!
//! The controller forgets their running counts after each event, so a counter tells only what has
//! passed since it was last read. A section reads neither of its counters while one is silent. So
//! each section has feeds of its own here, also from a counter that it shares.

use railcan_control::block::{BlockConfig, Bounds, SectionId, SectionSet};
use railcan_control::track::{Direction, Side};
use railcan_protocol::link::Heard;
use railcan_protocol::message::Detector;

use super::railway::{Joint, Railway};

/// A sensor, by where it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Sensor {
    Counter(Joint),
    Circuit(SectionId),
}

/// The way from one sensor to one section.
#[derive(Clone, Copy, Debug)]
pub(super) struct Feed {
    pub sensor: Sensor,
    pub section: SectionId,
}

/// The feeds of a controller. A feed's position in the list is its slot in the search.
pub(super) struct Wiring {
    pub feeds: Vec<Feed>,
    /// Each section's bounds, with those slots.
    pub bounds: Vec<Bounds>,
    /// Each sensor once, with its slot in the real settings.
    pub sensors: Vec<(u8, Sensor)>,
}

impl Wiring {
    pub fn of(config: &BlockConfig<'_>, railway: &Railway) -> Self {
        let mut wiring = Self {
            feeds: Vec::new(),
            bounds: Vec::new(),
            sensors: Vec::new(),
        };
        for (section, settings) in SectionId::all().zip(config.sections) {
            let counter = |side: Side| {
                let outbound: Direction = side.inbound().opposite();
                Sensor::Counter(railway.exit(section, outbound))
            };
            let bounds = match settings.bounds {
                Bounds::Counters { low, high } => Bounds::Counters {
                    low: low.map(|slot| wiring.connect(slot, counter(Side::Low), section)),
                    high: high.map(|slot| wiring.connect(slot, counter(Side::High), section)),
                },
                Bounds::Circuit(slot) => {
                    Bounds::Circuit(wiring.connect(slot, Sensor::Circuit(section), section))
                }
            };
            wiring.bounds.push(bounds);
        }
        wiring
    }

    /// The sections that depend on a sensor.
    pub fn sections_of(&self, sensor: Option<Sensor>) -> SectionSet {
        let feeds = self.feeds.iter();
        let feeds = feeds.filter(|feed| Some(feed.sensor) == sensor);
        feeds.map(|feed| feed.section).collect()
    }

    /// A sensor is where its slot is first named. Returns the new feed's slot.
    fn connect(&mut self, slot: u8, expected: Sensor, section: SectionId) -> u8 {
        let sensor = match self.sensors.iter().find(|&&(known, _)| known == slot) {
            Some(&(_, sensor)) => sensor,
            None => {
                self.sensors.push((slot, expected));
                expected
            }
        };
        self.feeds.push(Feed { sensor, section });
        (self.feeds.len() - 1) as u8
    }
}

/// Whether a frame is the first to bring its state, or the one that confirms it (rule 3).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Frame {
    First,
    Confirming,
}

/// What one feed has to tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct News {
    /// The axles that have passed going up since it was last read, less those going down.
    pub net_up: i16,
    /// Besides those, a wheel has passed and come back.
    pub to_and_fro: bool,
    /// Whether it was active when it was last read.
    was_active: bool,
}

impl News {
    pub fn is_any(&self, sensor: Sensor, occupied: SectionSet) -> bool {
        self.latest(sensor, occupied) != self.last_read()
    }

    pub fn reading(&self, sensor: Sensor, occupied: SectionSet, frame: Frame) -> Heard<Detector> {
        let latest = self.latest(sensor, occupied);
        Heard {
            latest,
            previous: match frame {
                Frame::First => self.last_read(),
                Frame::Confirming => latest,
            },
            starts: 0,
        }
    }

    pub fn mark_read(&mut self, sensor: Sensor, occupied: SectionSet) {
        self.was_active = self.latest(sensor, occupied).active;
        self.net_up = 0;
        self.to_and_fro = false;
    }

    fn latest(&self, sensor: Sensor, occupied: SectionSet) -> Detector {
        let to_and_fro = u16::from(self.to_and_fro);
        match sensor {
            Sensor::Counter(_) => Detector {
                up: self.net_up.max(0).unsigned_abs() + to_and_fro,
                down: self.net_up.min(0).unsigned_abs() + to_and_fro,
                ..Detector::default()
            },
            Sensor::Circuit(section) => Detector {
                active: occupied.contains(section),
                ..Detector::default()
            },
        }
    }

    fn last_read(&self) -> Detector {
        Detector {
            active: self.was_active,
            ..Detector::default()
        }
    }
}
