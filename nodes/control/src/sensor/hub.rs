//! All of one node's sensors: each input goes to its sensor, and each sensor's state to the link.

use heapless::Vec;
use railcan_protocol::link::Link;
use railcan_protocol::message::{Cars, HeadTag, TailTag, UNKNOWN_TAG};
use railcan_protocol::units::{Clock, Distance, Instant};

use super::odometer::{OdometerConfig, WheelSensor};
use super::tag_parser::{TagParser, with_checksum};
use super::track_sensor::{TrackSensor, TrackSensorConfig};
use crate::input::Input;
use crate::klv::Tag;
use crate::pins::{Pin, PinReadings, Pins, input};
use crate::track::{Channel, End, PerChannel, PerEnd, SensorId};

/// A sensor node's settings. The link sends only those states that the site gives to this node.
#[derive(Clone, Copy, Debug)]
pub struct SensorHubConfig<'a> {
    /// Its track sensors.
    pub track_sensors: &'a [TrackSensorConfig],
    /// Its odometer, if it is on a train.
    pub odometer: Option<OdometerConfig>,
    /// The line's tags.
    pub tags: &'a [Tag],
    /// How far from its place a tag may be read.
    pub beacon_accuracy: Distance,
}

/// One pass over a tag.
#[derive(Clone, Copy, Debug)]
struct TagPass {
    number: u128,
    /// The tag's position in the site's list, if it is there.
    index: Option<usize>,
    /// The odometer's running count when it was first read.
    pulses: u16,
    /// The train has since been out of the tag's range, so it would be read anew on the way back.
    is_over: bool,
}

/// One tag reader.
#[derive(Clone, Copy, Debug, Default)]
struct Antenna {
    parser: TagParser,
    last_pass: Option<TagPass>,
    passes: u8,
}

impl Antenna {
    fn watch_range(&mut self, wheel: &WheelSensor, range: Distance) {
        if let Some(pass) = &mut self.last_pass
            && wheel.distance_from(pass.pulses) > range
        {
            pass.is_over = true;
        }
    }

    fn report(&self) -> HeadTag {
        let Some(pass) = self.last_pass else {
            return HeadTag::default();
        };
        HeadTag {
            pulses: pass.pulses,
            tag: pass.index.map_or(UNKNOWN_TAG, |index| index as u16),
            reads: self.passes,
        }
    }
}

/// A sensor node's sensors.
#[derive(Clone, Debug)]
pub(crate) struct SensorHub<'a> {
    config: SensorHubConfig<'a>,
    track_sensors: Vec<TrackSensor, { SensorId::COUNT }>,
    wheel: Option<WheelSensor>,
    antennas: PerEnd<Antenna>,
}

impl<'a> SensorHub<'a> {
    /// Starts with every track sensor active and the train moving (rule 1).
    pub fn new(config: SensorHubConfig<'a>, now: Instant) -> Self {
        let track_sensors = config.track_sensors.iter().take(SensorId::COUNT);
        Self {
            config,
            track_sensors: track_sensors
                .map(|&sensor| TrackSensor::new(sensor, now))
                .collect(),
            wheel: config.odometer.map(|wheel| WheelSensor::new(wheel, now)),
            antennas: PerEnd::default(),
        }
    }

    /// Takes an input. Returns whether it is news. Wheel pulses are not, as they go out each
    /// period.
    pub fn input(&mut self, at: Instant, event: Input) -> bool {
        match event {
            Input::Levels(levels) => {
                self.restart(at, levels);
                true
            }
            Input::Edge(input::WHEEL_A, level) => {
                self.wheel_edge(at, Channel::A, level);
                false
            }
            Input::Edge(input::WHEEL_B, level) => {
                self.wheel_edge(at, Channel::B, level);
                false
            }
            Input::Edge(input::SECOND_WHEEL_A, level) => {
                self.second_wheel_edge(at, Channel::A, level);
                false
            }
            Input::Edge(input::SECOND_WHEEL_B, level) => {
                self.second_wheel_edge(at, Channel::B, level);
                false
            }
            Input::Edge(pin, level) => {
                self.track_edge(at, pin, level);
                true
            }
            Input::Reader(end, byte) => match self.antennas[end].parser.push(byte) {
                Some(number) => self.take_tag(at, end, number),
                None => false,
            },
            Input::Reset(_)
            | Input::Walked(_)
            | Input::ResetSection(_)
            | Input::WalkedSection(_)
            | Input::Policy(_) => true,
        }
    }

    pub fn step(&mut self, clock: &mut Clock, pins: PinReadings, link: &mut Link, id: u8) -> Pins {
        for sensor in &mut self.track_sensors {
            sensor.update(clock);
            link.publish(sensor.slot(), sensor.report());
        }
        let waiting = pins.levels.get(input::CARS);
        link.publish(id, Cars { waiting });
        if let Some(wheel) = &mut self.wheel {
            wheel.update(clock);
            let range = self.config.beacon_accuracy * 2;
            self.antennas.head.watch_range(wheel, range);
            self.antennas.tail.watch_range(wheel, range);
            link.publish(id, wheel.report(clock.now()));
            link.publish(id, self.antennas.head.report());
            let HeadTag { pulses, tag, reads } = self.antennas.tail.report();
            link.publish(id, TailTag { pulses, tag, reads });
        }
        Pins::LOW
    }

    /// Another board has this one's name. Unless a wheel has turned here, the wheel may be there.
    pub fn meet_twin(&mut self, now: Instant) {
        if let Some(wheel) = &mut self.wheel
            && !wheel.has_turned()
        {
            wheel.distrust(now);
        }
    }

    fn restart(&mut self, at: Instant, levels: Pins) {
        for sensor in &mut self.track_sensors {
            let id = sensor.id();
            let clear = PerChannel::from_fn(|channel| levels.get(input::clear(id, channel)));
            sensor.restart(at, clear);
        }
        if let Some(wheel) = &mut self.wheel {
            let first = PerChannel::from_fn(|channel| levels.get(input::wheel(channel)));
            let second = PerChannel::from_fn(|channel| levels.get(input::second_wheel(channel)));
            wheel.restart(at, first, second);
        }
    }

    fn wheel_edge(&mut self, at: Instant, channel: Channel, level: bool) {
        if let Some(wheel) = &mut self.wheel {
            wheel.edge(at, channel, level);
        }
    }

    fn second_wheel_edge(&mut self, at: Instant, channel: Channel, level: bool) {
        if let Some(wheel) = &mut self.wheel {
            wheel.second_edge(at, channel, level);
        }
    }

    fn track_edge(&mut self, at: Instant, pin: Pin, level: bool) {
        for sensor in &mut self.track_sensors {
            for channel in Channel::BOTH {
                if pin == input::clear(sensor.id(), channel) {
                    sensor.edge(at, channel, level);
                }
            }
        }
    }

    /// A reader repeats a tag for as long as it is in range. Returns whether this is a new pass.
    fn take_tag(&mut self, at: Instant, end: End, number: u128) -> bool {
        let Some(wheel) = &mut self.wheel else {
            return false;
        };
        let antenna = &mut self.antennas[end];
        let tags = self.config.tags;
        let range = self.config.beacon_accuracy * 2;
        let index = find_tag(tags, number);
        if let Some(last) = antenna.last_pass
            && !last.is_over
        {
            let run = wheel.distance_from(last.pulses);
            if last.number == number && run <= range {
                return false;
            }
            // Beacons that pass while the wheel says nothing show that its sensor is dead.
            if let (Some(before), Some(now)) = (last.index, index)
                && run <= wheel.pulse()
                && are_further_apart(tags[before], tags[now], range + wheel.pulse() * 2)
            {
                wheel.distrust(at);
            }
        }
        antenna.last_pass = Some(TagPass {
            number,
            index,
            pulses: wheel.pulses(),
            is_over: false,
        });
        antenna.passes = antenna.passes.wrapping_add(1);
        true
    }
}

/// A tag's position in the site's list, where it may be written with its frame's checksum.
fn find_tag(tags: &[Tag], number: u128) -> Option<usize> {
    let position = |number| tags.iter().position(|tag| tag.number == number);
    position(number).or_else(|| position(with_checksum(number)?))
}

fn are_further_apart(one: Tag, other: Tag, distance: Distance) -> bool {
    one.track != other.track || (one.at - other.at).abs() > distance
}
