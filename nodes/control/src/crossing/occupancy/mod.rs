//! What is on one track, from its sensors' states.
//!
//! Each kind of detection has a type of its own: [`AxleCounting`], [`PointCounting`] and
//! [`CircuitSequence`]. This file holds what is true of all three: silence is a doubt (rule 1),
//! permissive news waits for a second frame (rule 3), and a reset has its conditions (rule 9).

mod axle_counters;
mod counting;
mod ledger;
mod point_sensors;
#[cfg(test)]
mod tests;
mod track_circuits;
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

/// One track's occupancy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Occupancy {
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

    /// Whether the operator may declare the track clear.
    pub fn may_reset(&self, now: Instant, readings: &Readings) -> bool {
        let all_quiet = self.places().all(|place| match readings[place] {
            Some(heard) => heard.settled() && !heard.latest.active,
            None => false,
        });
        all_quiet && !self.has_moving_train(now)
    }

    /// Declares the track clear. Ask [`Self::may_reset`] first.
    pub fn reset(&mut self, readings: &Readings) {
        match &mut self.method {
            Method::Axles(axles) => axles.counting.reset(readings),
            Method::Points(points) => points.counting.reset(readings),
            Method::Circuits(circuits) => circuits.reset(),
        }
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
    }

    /// Whether a train is counted in beyond doubt, and has moved lately. Operators err, and a slip
    /// of the key must not erase such a train (rule 9).
    fn has_moving_train(&self, now: Instant) -> bool {
        let last_count = match &self.method {
            Method::Axles(axles) => axles.counting.last_count(),
            Method::Points(points) => points.counting.last_count(),
            Method::Circuits(_) => None,
        };
        let moved_lately = last_count.is_some_and(|at| now - at < self.layout.stuck_after);
        moved_lately && self.view.axles > 0 && self.view.doubt.is_none()
    }
}
