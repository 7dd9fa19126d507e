//! The distances and times for trains at walking pace, which come to the road with no go.

use railcan_control::klv::Curve;
use railcan_protocol::units::{Distance, Duration, Speed};

use crate::site::Site;
use crate::spec::train::TrainSpec;

/// The longest from a train's request to the crossing's answer, on top of closing the road.
const ASKING_TIME: Duration = Duration::secs(3);

impl Site {
    /// How far a train with no position may go before its brake comes on. From any signal, it then
    /// stops short of the road.
    pub(crate) fn blind_reach(&self, train: &TrainSpec) -> Distance {
        let signals = self.routes.iter().filter_map(|route| route.signal);
        let room = signals
            .map(|at| -at - self.road_edge())
            .min()
            .unwrap_or_default();
        let run = room - self.walking_stop_distance(train);
        (run - run * train.odometer_error - train.odometer.pulse).max(Distance::ZERO)
    }

    /// How far from the road a train with no go asks for it to be closed.
    pub(crate) fn asking_distance(&self, train: &TrainSpec) -> Distance {
        let Some(crossing) = &self.crossing else {
            return Distance::ZERO;
        };
        self.walking_pace() * (crossing.closing_time() + ASKING_TIME)
            + self.walking_stop_distance(train)
    }

    /// The longest that any train at walking pace takes to learn that it must stop, and to stop.
    pub(crate) fn walking_stop_time(&self) -> Duration {
        let curves = self.trains.iter().map(|train| self.steepest_curve(train));
        let times = curves.map(|curve| curve.stopping_time(self.fastest_walk()));
        times.max().unwrap_or_default() + self.timing.timeout
    }

    fn walking_stop_distance(&self, train: &TrainSpec) -> Distance {
        self.steepest_curve(train)
            .distance(self.fastest_walk(), Speed::ZERO, Duration::ZERO)
    }

    /// The speed at which a train that is limited to walking pace is braked.
    fn fastest_walk(&self) -> Speed {
        self.walking_pace() + self.margins().brake_above(self.walking_pace())
    }

    /// Such a train may face either way, so every gradient counts as a fall.
    fn steepest_curve(&self, train: &TrainSpec) -> Curve {
        let gradients = self.routes.iter().map(|route| route.gradient.abs());
        self.curve(train, -gradients.max().unwrap_or_default())
    }
}
