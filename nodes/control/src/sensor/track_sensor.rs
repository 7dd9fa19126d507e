//! One track sensor of any kind: from edges to the state that it sends.

use railcan_protocol::message::Detector;
use railcan_protocol::units::{Clock, Duration, Instant};

use super::axle_counter::AxleCounter;
use super::heads::{Debouncer, Heads};
use super::presence::{LONGEST_DISAGREEMENT, PointSensor, TrackCircuit};
use crate::aging::Aging;
use crate::track::{Channel, Detection, Direction, PerChannel, SensorId};

/// A track sensor's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TrackSensorConfig {
    /// Its track and place, which fix its pins. On a line it is only a number among its node's.
    pub id: SensorId,
    /// Its slot on the wire.
    pub slot: u8,
    /// Its kind.
    pub detection: Detection,
    /// The way that a point sensor's trains run.
    pub direction: Direction,
    /// A level must last this long to count.
    pub debounce: Duration,
    /// A point sensor or track circuit must be clear this long to say so.
    pub hold: Duration,
    /// Whether a track circuit has a second, independent detector on its channel B.
    pub second_input: bool,
}

#[derive(Clone, Copy, Debug, Hash)]
enum SensorKind {
    Axles(AxleCounter),
    Point(PointSensor),
    Circuit(TrackCircuit),
}

/// A track sensor.
#[derive(Clone, Copy, Debug, Hash)]
pub struct TrackSensor {
    config: TrackSensorConfig,
    kind: SensorKind,
    debouncer: Debouncer,
    report: Detector,
}

impl TrackSensor {
    /// Starts active, as a sensor whose wires are cut would be (rule 1).
    pub fn new(config: TrackSensorConfig, now: Instant) -> Self {
        let TrackSensorConfig {
            direction, hold, ..
        } = config;
        let kind = match config.detection {
            Detection::AxleCounters => SensorKind::Axles(AxleCounter::default()),
            Detection::PointSensors => SensorKind::Point(PointSensor { direction, hold }),
            Detection::TrackCircuits => {
                SensorKind::Circuit(TrackCircuit::new(hold, config.second_input))
            }
        };
        Self {
            config,
            kind,
            debouncer: Debouncer::new(config.debounce, Heads::OnlyA, now),
            report: Detector {
                active: true,
                ..Detector::default()
            },
        }
    }

    /// Its track and place.
    pub fn id(&self) -> SensorId {
        self.config.id
    }

    /// Its slot on the wire.
    pub fn slot(&self) -> u8 {
        self.config.slot
    }

    /// Its state as of the last update.
    pub fn report(&self) -> Detector {
        self.report
    }

    /// Starts again from these levels. Edges may have been missed, which is a fault (rule 7).
    pub fn restart(&mut self, at: Instant, clear: PerChannel<bool>) {
        let mut active = PerChannel::from_fn(|channel| !clear[channel]);
        match &mut self.kind {
            SensorKind::Axles(counter) => counter.forget_wheel(),
            SensorKind::Circuit(circuit) if circuit.has_second_input => {
                *circuit = TrackCircuit::new(self.config.hold, true);
            }
            SensorKind::Point(_) | SensorKind::Circuit(_) => active.b = false,
        }
        self.debouncer = Debouncer::new(self.config.debounce, Heads::of(active), at);
        self.report.active = true;
        self.count_fault();
    }

    /// A head has become clear, or active.
    pub fn edge(&mut self, at: Instant, channel: Channel, clear: bool) {
        self.update(&mut Clock::at(at));
        let is_active = !clear;
        // Two edges the same way show that the one between them was lost.
        if self.debouncer.raw().is_active(channel) == is_active {
            self.count_fault();
        }
        self.debouncer.edge(at, channel, is_active);
    }

    /// Brings its state up to the clock's time.
    pub fn update(&mut self, clock: &mut Clock) {
        if let Some(change) = self.debouncer.settle(clock) {
            match &mut self.kind {
                SensorKind::Axles(counter) => counter.follow(change, &mut self.report),
                SensorKind::Point(point) => point.follow(&mut self.report),
                SensorKind::Circuit(_) => {}
            }
        }
        let levels = self.debouncer.settled();
        if let SensorKind::Circuit(circuit) = &mut self.kind {
            circuit.compare_inputs(levels, clock, &mut self.report);
        }
        let was_active = self.report.active;
        self.report.active = match &self.kind {
            SensorKind::Axles(_) => levels.heads != Heads::Clear,
            SensorKind::Point(point) => point.is_active(was_active, levels, clock),
            SensorKind::Circuit(circuit) => circuit.is_active(was_active, levels, clock),
        };
    }

    /// For the exhaustive search: starts its running counts from zero again.
    pub fn forget_tallies(&mut self) {
        self.report = Detector {
            active: self.report.active,
            ..Detector::default()
        };
    }

    fn count_fault(&mut self) {
        self.report.faults = self.report.faults.wrapping_add(1);
    }
}

impl Aging for TrackSensor {
    fn age(&mut self, by: Duration) {
        let mut longest = self.config.debounce.max(self.config.hold);
        let has_one_input = matches!(self.debouncer.raw(), Heads::OnlyA | Heads::OnlyB);
        if self.config.second_input && has_one_input {
            longest = longest.max(LONGEST_DISAGREEMENT);
        }
        self.debouncer.age(by, longest);
    }
}
