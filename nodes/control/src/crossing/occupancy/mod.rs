//! What is on one track, from its sensors' states.
//!
//! Each kind of detection has a type of its own: [`AxleCounting`], [`PointCounting`] and
//! [`CircuitSequence`]. This file holds what is true of all three: silence is a doubt (rule 1),
//! permissive news waits for a second frame (rule 3), and a reset has its conditions (rule 9).

mod axle_counters;
mod circuit_approach;
mod count_book;
mod counting;
mod input_trust;
mod ledger;
mod leftovers;
mod point_sensors;
mod sweep;
#[cfg(test)]
mod tests;
mod track_circuits;
mod uncounted;
mod view;

use railcan_protocol::message::TrackState;
use railcan_protocol::units::{Clock, Duration, Instant};

use super::config::Layout;
use crate::track::{Detection, Place};
use axle_counters::AxleCounting;
use point_sensors::PointCounting;
use track_circuits::CircuitSequence;
use view::{Doubt, are_confirmed};
pub use view::{Readings, TrackView};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Method {
    Axles(AxleCounting),
    Points(PointCounting),
    Circuits(CircuitSequence),
}

/// What the operator says with a reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ResetKind {
    /// The track looks empty. While the counts show a train, that waits for a sweep.
    Ordinary,
    /// The whole track has been walked, and is empty whatever the counts say.
    Walked,
    /// The same, said by holding the key. Turning the key was an ordinary reset, and this comes
    /// when it is let go. A train may have come in between, so a new doubt refuses it.
    WalkedByKey,
}

/// One track's occupancy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Occupancy {
    layout: Layout,
    method: Method,
    view: TrackView,
}

impl Occupancy {
    /// Starts in doubt. Only track circuits can end that without a reset.
    pub fn new(layout: Layout) -> Self {
        let method = match layout.detection {
            Detection::AxleCounters => Method::Axles(AxleCounting::new()),
            Detection::PointSensors => Method::Points(PointCounting::new()),
            Detection::TrackCircuits => Method::Circuits(CircuitSequence::new()),
        };
        let view = TrackView {
            doubt: Some(Doubt::RESTART),
            ..TrackView::default()
        };
        Self {
            layout,
            method,
            view,
        }
    }

    /// What is on the track, as of the last step.
    pub fn view(&self) -> TrackView {
        self.view
    }

    /// Whether the view shows a train only because a track circuit's node has just started.
    pub fn is_settling(&self) -> bool {
        matches!(&self.method, Method::Circuits(circuits) if circuits.is_settling())
    }

    /// Takes the sensors' states.
    pub fn step(&mut self, clock: &mut Clock, readings: &Readings) {
        if let Some(place) = self.silent_sensor(readings) {
            self.fall_silent(clock.now(), place);
            return;
        }
        let layout = &self.layout;
        let mut view = match &mut self.method {
            Method::Axles(axles) => axles.step(clock, layout, readings),
            Method::Points(points) => points.step(clock, layout, readings),
            Method::Circuits(circuits) => circuits.step(clock, layout, readings, &self.view),
        };
        if !are_confirmed(readings) {
            view.keep_restrictions_of(&self.view);
        }
        self.view = view;
    }

    /// Whether the operator may reset the track.
    pub fn may_reset(&self, now: Instant, readings: &Readings, kind: ResetKind) -> bool {
        let all_quiet = self.places().all(|place| match readings[place] {
            Some(heard) => heard.settled() && !heard.latest.active,
            None => false,
        });
        // Operators err, and a slip of the key must not erase a train (rule 9). On counters in
        // doubt it cannot, because it is only preparatory.
        let has_counts = !matches!(self.method, Method::Circuits(_));
        let is_harmless = kind == ResetKind::Ordinary && has_counts && self.view.doubt.is_some();
        let is_outdated = kind == ResetKind::WalkedByKey && self.has_doubt_since_reset();
        all_quiet && !is_outdated && (is_harmless || !self.has_moving_train(now))
    }

    /// Resets the track. Ask [`Self::may_reset`] first.
    pub fn reset(&mut self, kind: ResetKind) {
        let counting = match &mut self.method {
            Method::Axles(axles) => &mut axles.counting,
            Method::Points(points) => &mut points.counting,
            Method::Circuits(circuits) => return circuits.reset(),
        };
        match kind {
            ResetKind::Ordinary => counting.reset(&self.layout),
            ResetKind::Walked | ResetKind::WalkedByKey => counting.declare_empty(),
        }
    }

    /// See [`TrackProbe::forget_tallies`](crate::crossing::TrackProbe::forget_tallies).
    pub fn forget_tallies(&mut self) {
        match &mut self.method {
            Method::Axles(axles) => axles.counting.book.forget_tallies(),
            Method::Points(points) => points.counting.book.forget_tallies(),
            Method::Circuits(circuits) => circuits.forget_tallies(),
        }
        self.view.doubt = self.view.doubt.and(Some(Doubt::RESTART));
    }

    pub fn age(&mut self, by: Duration) {
        match &mut self.method {
            Method::Axles(axles) => axles.age(by, &self.layout),
            Method::Points(points) => points.age(by, &self.layout),
            Method::Circuits(circuits) => circuits.age(by, &self.layout),
        }
    }

    fn places(&self) -> impl Iterator<Item = Place> {
        let has_sensor = self.layout.has_sensor;
        Place::ALL
            .into_iter()
            .filter(move |&place| has_sensor[place])
    }

    fn silent_sensor(&self, readings: &Readings) -> Option<Place> {
        self.places().find(|&place| readings[place].is_none())
    }

    fn fall_silent(&mut self, now: Instant, place: Place) {
        match &mut self.method {
            Method::Axles(axles) => axles.counting.fall_silent(),
            Method::Points(points) => points.counting.fall_silent(),
            Method::Circuits(circuits) => circuits.fall_silent(now),
        }
        let cause = TrackState::SensorSilent;
        self.view.doubt = Some(Doubt { cause, place });
        self.view.awaits_sweep = false;
    }

    fn has_doubt_since_reset(&self) -> bool {
        let has_strays = match &self.method {
            Method::Axles(axles) => self.places().any(|place| axles.counting.has_strays(place)),
            Method::Points(_) | Method::Circuits(_) => false,
        };
        has_strays || (self.view.doubt.is_some() && !self.view.awaits_sweep)
    }

    fn has_moving_train(&self, now: Instant) -> bool {
        match &self.method {
            Method::Axles(axles) => axles.counting.book.has_moving_train(&self.layout, now),
            Method::Points(points) => points.counting.book.has_moving_train(&self.layout, now),
            Method::Circuits(circuits) => circuits.has_moving_train(&self.layout, now),
        }
    }
}
