//! One section: whether it is proved clear, and its resets.
//!
//! It is detected as a crossing's track that has only an island.

use railcan_protocol::link::Heard;
use railcan_protocol::message::{Detector, Track, TrackState, TrackStatus};
use railcan_protocol::units::{Clock, Duration, Instant};

use super::circuit::{Neighbours, Trace};
use super::config::{Bounds, SectionConfig};
use super::ids::SectionId;
use crate::aging::horizon;
use crate::crossing::{Layout, Occupancy, Readings, ResetControls, ResetKind, Vanishing};
use crate::pins::{PinReadings, input};
use crate::track::{Detection, PerDirection, PerPlace, Place, Side};

/// One section.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct BlockSection {
    config: SectionConfig,
    occupancy: Occupancy,
    trace: Trace,
    /// Its train has vanished so long ago that it will hardly be seen again. This only tells the
    /// operator that a reset is needed.
    is_train_lost: bool,
    controls: ResetControls,
    resets: u8,
    refusals: u8,
}

impl BlockSection {
    /// Starts in doubt (rule 1).
    pub fn new(config: SectionConfig) -> Self {
        Self {
            config,
            occupancy: Occupancy::new(layout(&config)),
            trace: Trace::Absent,
            is_train_lost: false,
            controls: ResetControls::default(),
            resets: 0,
            refusals: 0,
        }
    }

    pub fn command(&mut self, kind: ResetKind) {
        self.controls.command(kind);
    }

    /// Forgets what the operator has begun, since it was meant for a state that has gone (rule 7).
    pub fn forget_commands(&mut self) {
        self.controls = ResetControls::default();
    }

    /// Takes the operator's reset, if there is one, and then the sensors' states.
    pub fn detect(
        &mut self,
        clock: &mut Clock,
        id: SectionId,
        pins: PinReadings,
        detectors: impl Fn(u8) -> Option<Heard<Detector>>,
    ) {
        let readings = readings(self.config.bounds, detectors);
        let key = input::section_reset_key(id);
        if let Some(kind) = self.controls.take(clock.now(), pins, key) {
            self.reset(clock.now(), &readings, kind);
        }
        self.occupancy.step(clock, &readings);
    }

    /// Follows its train, after [`Self::detect`]. Returns the side from which one has just come.
    /// With `is_way_out`, a train that came from a neighbour may leave this node's sections here.
    pub fn follow(
        &mut self,
        clock: &mut Clock,
        neighbours: Neighbours,
        is_way_out: bool,
    ) -> Option<Side> {
        let view = self.occupancy.view();
        let before = self.trace;
        if view.doubt.is_some() || self.occupancy.is_settling() {
            return None;
        }
        self.trace = if view.island {
            before.occupied(neighbours)
        } else {
            let has_gone_out = is_way_out && before.came_from().is_some();
            let believed = has_gone_out || !self.can_lose_train();
            before.cleared(clock.now(), neighbours, believed)
        };
        self.is_train_lost = match self.trace.vanished_at() {
            Some(since) => clock.reached(since + self.config.transit),
            None => false,
        };
        match before {
            Trace::Absent => self.trace.came_from(),
            Trace::Present { .. } | Trace::Leaving { .. } | Trace::Vanished { .. } => None,
        }
    }

    /// Its train has appeared in the section on that side.
    pub fn hand_over(&mut self, to: Side) {
        self.trace = self.trace.taken(to);
    }

    pub fn trace(&self) -> Trace {
        self.trace
    }

    pub fn is_proved_clear(&self) -> bool {
        let view = self.occupancy.view();
        view.doubt.is_none() && !view.island && self.trace == Trace::Absent
    }

    /// Whether its sensors cannot tell what is in it.
    pub fn is_doubted(&self) -> bool {
        self.occupancy.view().doubt.is_some()
            || self.occupancy.is_settling()
            || self.trace.vanished_at().is_some()
    }

    pub fn is_healthy(&self) -> bool {
        let view = self.occupancy.view();
        view.doubt.is_none() && view.defect.is_none() && !self.is_train_lost
    }

    pub fn status(&self, condition_low: bool) -> TrackStatus {
        let view = self.occupancy.view();
        let state = match view.doubt {
            Some(doubt) => doubt.cause,
            None if self.is_train_lost => TrackState::SensorFault,
            None if !self.is_proved_clear() => TrackState::Occupied,
            None => view.defect.map_or(TrackState::Clear, |defect| defect.cause),
        };
        let suspect = match view.doubt.or(view.defect) {
            Some(doubt) => self.real_sensor(doubt.place),
            None if self.is_train_lost => Place::LowInner,
            None => Place::LowOuter,
        };
        TrackStatus {
            report: Track {
                state,
                holds_gate: !self.is_proved_clear(),
                sensor: suspect.number(),
                axles: view.axles,
                resets: self.resets,
                refusals: self.refusals,
            },
            awaits_sweep: view.awaits_sweep,
            condition_low,
        }
    }

    /// See [`BlockController::forget_tallies`](super::BlockController::forget_tallies).
    pub fn forget_tallies(&mut self) {
        self.occupancy.forget_tallies();
        self.resets = 0;
        self.refusals = 0;
    }

    pub fn age(&mut self, by: Duration) {
        self.occupancy.age(by);
        self.trace.age(by, horizon([self.config.transit]));
        self.controls.age(by);
    }

    /// Counters keep a train until it is counted out, and two sound inputs back each other up.
    fn can_lose_train(&self) -> bool {
        let is_backed_up =
            self.config.vanishing == Vanishing::Believed && self.occupancy.view().defect.is_none();
        matches!(self.config.bounds, Bounds::Circuit(_)) && !is_backed_up
    }

    /// A doubt may point to the buffer stop's end, where there is nothing to look at.
    fn real_sensor(&self, place: Place) -> Place {
        match (self.config.bounds, place) {
            (Bounds::Counters { low: None, .. }, Place::LowInner) => Place::HighInner,
            (Bounds::Counters { high: None, .. }, Place::HighInner) => Place::LowInner,
            (Bounds::Counters { .. } | Bounds::Circuit(_), _) => place,
        }
    }

    fn reset(&mut self, now: Instant, readings: &Readings, kind: ResetKind) {
        // A train that has just vanished may be moving still (rule 9).
        let has_just_vanished = self
            .trace
            .vanished_at()
            .is_some_and(|since| now - since < self.config.transit);
        if has_just_vanished || !self.occupancy.may_reset(now, readings, kind) {
            self.refusals = self.refusals.wrapping_add(1);
            return;
        }
        self.occupancy.reset(kind);
        // A train that is only now seen to vanish is none that the operator has looked for.
        if self.trace.vanished_at().is_some() {
            self.trace = Trace::Absent;
        }
        self.resets = self.resets.wrapping_add(1);
    }
}

fn layout(config: &SectionConfig) -> Layout {
    let detection = match config.bounds {
        Bounds::Counters { .. } => Detection::AxleCounters,
        Bounds::Circuit(_) => Detection::TrackCircuits,
    };
    Layout {
        detection,
        has_sensor: PerPlace {
            low_inner: true,
            high_inner: detection == Detection::AxleCounters,
            ..PerPlace::default()
        },
        has_traffic: PerDirection::from_fn(|_| true),
        stuck_after: config.stuck_after,
        transit: config.transit,
        skew: config.skew,
        hold: config.hold,
        vanishing: config.vanishing,
        is_closed: config.is_closed,
    }
}

fn readings(bounds: Bounds, detectors: impl Fn(u8) -> Option<Heard<Detector>>) -> Readings {
    // A buffer stop is a counter that never counts.
    let buffer_stop = Some(Heard {
        latest: Detector::default(),
        previous: Detector::default(),
        starts: 0,
    });
    match bounds {
        // With no sensor at all, nothing can prove it clear.
        Bounds::Counters {
            low: None,
            high: None,
        } => Readings::default(),
        Bounds::Counters { low, high } => Readings {
            low_inner: low.map_or(buffer_stop, &detectors),
            high_inner: high.map_or(buffer_stop, &detectors),
            ..Readings::default()
        },
        Bounds::Circuit(slot) => Readings {
            low_inner: detectors(slot),
            ..Readings::default()
        },
    }
}
