//! The sensor node: track sensors and waiting cars beside the line, odometer and tag readers on a train.

pub mod detector;
pub mod odometer;
pub mod reader;

use heapless::Vec;
use railcan_protocol::link::Link;
use railcan_protocol::message::{Cars, HeadTag, TailTag, UNKNOWN_TAG};
use railcan_protocol::units::{Clock, Distance, Instant};

use crate::klv::route::Tag;
use crate::node::Input;
use crate::pins::{Inputs, Pins, input};
use detector::Detector;
use odometer::Odometer;
use reader::Reader;

/// An end of the train.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    /// The front.
    Head,
    /// The rear.
    Tail,
}

/// A sensor node's settings. The link sends only those states that the site gives to this node.
#[derive(Clone, Copy, Debug)]
pub struct Config<'a> {
    /// Its track sensors.
    pub detectors: &'a [detector::Config],
    /// Its odometer, if it is on a train.
    pub odometer: Option<odometer::Config>,
    /// The line's tags.
    pub tags: &'a [Tag],
    /// How far from its place a tag may be read.
    pub beacon_accuracy: Distance,
}

/// One reader, and the last tag that it read.
#[derive(Clone, Copy, Debug, Default)]
struct Antenna {
    reader: Reader,
    number: Option<u128>,
    report: HeadTag,
}

/// A sensor node's sensors.
#[derive(Clone, Debug)]
pub struct Sensors<'a> {
    config: Config<'a>,
    detectors: Vec<Detector, 32>,
    odometer: Option<Odometer>,
    antennas: [Antenna; 2],
}

impl<'a> Sensors<'a> {
    /// Starts with every track sensor active and the train moving.
    pub fn new(config: Config<'a>, now: Instant) -> Self {
        Self {
            config,
            detectors: config
                .detectors
                .iter()
                .take(32)
                .map(|&config| Detector::new(config, now))
                .collect(),
            odometer: config.odometer.map(|config| Odometer::new(config, now)),
            antennas: [Antenna::default(); 2],
        }
    }

    /// Takes an input. Returns whether it is news: wheel pulses are not, as they go out each period.
    pub(crate) fn input(&mut self, at: Instant, event: Input) -> bool {
        match event {
            Input::Levels(levels) => {
                for detector in &mut self.detectors {
                    let slot = detector.slot();
                    detector.restart(
                        at,
                        [false, true].map(|second| levels.get(input::clear(slot, second))),
                    );
                }
                let wheel = [input::WHEEL_A, input::WHEEL_B].map(|pin| levels.get(pin));
                self.odometer
                    .iter_mut()
                    .for_each(|odometer| odometer.restart(at, wheel));
            }
            Input::Edge(pin @ (input::WHEEL_A | input::WHEEL_B), level) => {
                self.odometer
                    .iter_mut()
                    .for_each(|odometer| odometer.edge(at, pin == input::WHEEL_B, level));
                return false;
            }
            Input::Edge(pin, level) => {
                if let Some(detector) = self
                    .detectors
                    .iter_mut()
                    .find(|detector| detector.slot() == pin.0 / 2)
                {
                    detector.edge(at, pin.0 % 2 == 1, level);
                }
            }
            Input::Reader(end, byte) => {
                return self.antennas[end as usize]
                    .reader
                    .push(byte)
                    .is_some_and(|tag| self.read(at, end, tag));
            }
            Input::Reset(_) | Input::Policy(_) => {}
        }
        true
    }

    /// A reader repeats a tag for as long as it is in range. Returns whether this is a new pass.
    fn read(&mut self, at: Instant, end: End, number: u128) -> bool {
        let (Some(odometer), Some(wheel)) = (&mut self.odometer, self.config.odometer) else {
            return false;
        };
        let Antenna {
            number: last,
            report,
            ..
        } = &mut self.antennas[end as usize];
        let range = self.config.beacon_accuracy * 2;
        let run =
            (wheel.pulse * i64::from(odometer.pulses().wrapping_sub(report.pulses) as i16)).abs();
        if *last == Some(number) && run <= range {
            return false;
        }
        let tags = self.config.tags;
        let index = tags.iter().position(|tag| tag.number == number);
        let before = last.and(tags.get(usize::from(report.tag)));
        if let Some((before, tag)) = before.zip(index.and_then(|index| tags.get(index)))
            && run <= wheel.pulse
            && (before.track != tag.track || (before.at - tag.at).abs() > range + wheel.pulse * 2)
        {
            // Beacons pass, and the wheel says nothing.
            odometer.distrust(at);
        }
        let tag = index.map_or(UNKNOWN_TAG, |index| index as u16);
        *report = HeadTag {
            pulses: odometer.pulses(),
            tag,
            reads: report.reads.wrapping_add(1),
        };
        *last = Some(number);
        true
    }

    pub(crate) fn step(
        &mut self,
        clock: &mut Clock,
        inputs: Inputs,
        link: &mut Link,
        id: u8,
    ) -> Pins {
        for detector in &mut self.detectors {
            link.publish(detector.slot(), detector.read(clock));
        }
        link.publish(
            id,
            Cars {
                waiting: inputs.levels.get(input::CARS),
            },
        );
        if let Some(odometer) = &mut self.odometer {
            let [head, HeadTag { pulses, tag, reads }] =
                self.antennas.map(|antenna| antenna.report);
            link.publish(id, odometer.read(clock));
            link.publish(id, head);
            link.publish(id, TailTag { pulses, tag, reads });
        }
        Pins::LOW
    }
}
