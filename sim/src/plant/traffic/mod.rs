//! Random trains, cars and faults.
//!
//! All three draw from one generator. A seed replays a run only while the order of the draws stays
//! as it is.

mod antics;
mod chance;
mod faults;
mod line_antics;
mod trains;

use fastrand::Rng;
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{Site, TrackSpec};

use self::faults::FaultDraw;
pub use self::faults::random_faults;
use self::trains::TrainDraw;
use super::measures::TICK_SECONDS;
use crate::scenario::{Action, Traffic, TrainPlan};

/// No random train or fault comes before the nodes have had this long to start.
const QUIET_START: Duration = Duration::secs(5);

pub(super) struct RandomTraffic<'a> {
    trains: TrainDraw<'a>,
    faults: FaultDraw<'a>,
    /// The mean time between cars, if any come.
    car_gap: Option<Duration>,
    random: Rng,
}

impl<'a> RandomTraffic<'a> {
    pub fn new(site: &'a Site, traffic: Traffic, mut random: Rng) -> Self {
        let start = Instant::ZERO + QUIET_START;
        let kinds = if traffic.faults {
            random_faults(site)
        } else {
            Vec::new()
        };
        Self {
            trains: TrainDraw::new(site, traffic, start, &mut random),
            faults: FaultDraw::new(site, kinds, start),
            car_gap: traffic.cars,
            random,
        }
    }

    pub fn has_trains_to_come(&self) -> bool {
        self.trains.has_more()
    }

    /// Draws a track's next train, if one is due.
    pub fn draw_train(&mut self, now: Instant, track: &TrackSpec) -> Option<TrainPlan> {
        self.trains.draw(now, track, &mut self.random)
    }

    /// Draws the next fault or slip of the operator, if one is due. They stop when the last train
    /// has come in, so that the run can show that service resumes (rule 9).
    pub fn draw_mishap(&mut self, now: Instant, trains_are_waiting: bool) -> Option<Action> {
        if !self.has_trains_to_come() && !trains_are_waiting {
            return None;
        }
        self.faults.draw(now, &mut self.random)
    }

    /// Draws whether a car comes in this tick.
    pub fn draw_car(&mut self) -> bool {
        match self.car_gap {
            Some(gap) => self.random.f64() * gap.value() < TICK_SECONDS,
            None => false,
        }
    }
}
