//! Sharing the crossing between trains and cars.
//!
//! The policy can only keep a go from a train. Nothing here lets the gate rise, so no mistake here
//! can open the road to a train.

use railcan_protocol::message::{Policy, RoadState};
use railcan_protocol::units::{Clock, Duration, Instant, Timer};

use super::config::CrossingConfig;
use crate::aging::horizon;

/// What the policy says to a signal in one step.
///
/// | Ruling | When |
/// |---|---|
/// | `Withdraw` | The policy is all-halt |
/// | `HandOver` | Trains have held cars for twice `max_wait` |
/// | `Withhold` | Trains have held cars for `max_wait`, or `min_open` is not up yet |
/// | `Grant` | Otherwise |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ruling {
    /// Serve a train that is waiting.
    Grant,
    /// Keep serving a train that is being served, and serve no other.
    Withhold,
    /// Go back to halt just behind the next train.
    HandOver,
    /// Go back to halt at once.
    Withdraw,
}

/// How the cars are faring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RoadTraffic {
    /// No car waits, or the road is open.
    NotHeld,
    /// Cars wait, and the road would open if the signals served no train.
    HeldByTrains,
    /// A fault, a standing train or a low condition keeps the road closed, so halting trains would
    /// not help the cars.
    HeldRegardless,
}

/// The policy in force, and the times by which it rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Arbiter {
    policy: Policy,
    min_open: Duration,
    max_wait: Duration,
    road_open: Timer,
    cars_held_by_trains: Timer,
}

impl Arbiter {
    pub fn new(config: &CrossingConfig<'_>) -> Self {
        Self {
            policy: config.policy,
            min_open: config.min_open,
            max_wait: config.max_wait,
            road_open: Timer::default(),
            cars_held_by_trains: Timer::default(),
        }
    }

    pub fn policy(&self) -> Policy {
        self.policy
    }

    pub fn select(&mut self, policy: Policy) {
        self.policy = policy;
    }

    pub fn watch_cars(&mut self, now: Instant, traffic: RoadTraffic) {
        let held = traffic == RoadTraffic::HeldByTrains;
        self.cars_held_by_trains.run(held, now);
    }

    pub fn watch_road(&mut self, now: Instant, road: RoadState) {
        self.road_open.run(road == RoadState::Open, now);
    }

    /// What holds for every signal.
    pub fn ruling(&self, clock: &mut Clock) -> Ruling {
        let cars_held = self.cars_held_by_trains;
        if self.policy == Policy::AllHalt {
            return Ruling::Withdraw;
        }
        if cars_held.ran_for(self.max_wait * 2, clock) {
            return Ruling::HandOver;
        }
        if cars_held.ran_for(self.max_wait, clock) {
            return Ruling::Withhold;
        }
        if self.road_open.running() && !self.road_open.ran_for(self.min_open, clock) {
            return Ruling::Withhold;
        }
        Ruling::Grant
    }

    /// How long a train must let the cars go first, if it must.
    pub fn yield_time(&self, cars_waiting: bool, fast_track: bool) -> Option<Duration> {
        let cars_go_first = match self.policy {
            Policy::CarsFirst => true,
            Policy::FastTrainsThenCars => !fast_track,
            Policy::TrainsFirst | Policy::AllHalt => false,
        };
        (cars_waiting && cars_go_first).then_some(self.max_wait)
    }

    pub fn age(&mut self, by: Duration) {
        self.road_open.age(by, self.min_open);
        let longest_hold = horizon([self.max_wait * 2]);
        self.cars_held_by_trains.age(by, longest_hold);
    }
}
