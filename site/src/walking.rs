//! The distances and times for trains at walking pace, which come to the road with no go.

use railcan_control::klv::Curve;
use railcan_protocol::units::{Distance, Duration, Speed};

use crate::site::Site;
use crate::spec::crossing::CrossingSpec;
use crate::spec::train::TrainSpec;

/// The longest from a train's request to the crossing's answer, on top of closing the road.
const ASKING_TIME: Duration = Duration::secs(3);
/// The override covers the signals that a train would reach at walking pace in this time.
const OVERRIDE_RUN: Duration = Duration::secs(20);

impl Site {
    /// How far a train with no position may go before its brake comes on. From any signal, it then
    /// stops short of the road, or within the overlap.
    pub(crate) fn blind_reach(&self, train: &TrainSpec) -> Distance {
        let crossings = self.crossing_sites().flat_map(|crossing| {
            let signals = crossing.routes.iter().filter_map(|route| route.signal);
            signals.map(|at| -at - crossing.road_edge())
        });
        let room = crossings.chain(self.overlaps()).min().unwrap_or_default();
        let run = room - self.walking_stop_distance(train);
        (run - run * train.odometer_error - train.odometer.pulse.rounded_up()).max(Distance::ZERO)
    }

    /// How far from the road a train with no go asks for it to be closed.
    pub(crate) fn asking_distance(&self, train: &TrainSpec) -> Distance {
        let crossings = self.crossing_sites().flat_map(|site| &site.crossing);
        match crossings.map(CrossingSpec::closing_time).max() {
            Some(closing) => {
                self.walking_pace() * (closing + ASKING_TIME) + self.walking_stop_distance(train)
            }
            None => Distance::ZERO,
        }
    }

    /// How far from one of a line's roads the head of a train may be that asks for it.
    ///
    /// This must hold for every edition of the map, so it takes each figure at its worst.
    pub(crate) fn asking_reach(&self, crossing: &Site) -> Distance {
        let signals = crossing.routes.iter().filter_map(|route| route.signal);
        let furthest_stop = signals
            .map(Distance::abs)
            .fold(crossing.road_edge(), Distance::max);
        let closing = crossing
            .crossing
            .iter()
            .map(CrossingSpec::closing_time)
            .max();
        let closing_run =
            self.supervision.walking_pace * (closing.unwrap_or_default() + ASKING_TIME);
        let trains = self.trains.iter().map(|train| {
            let curve = self.steepest_curve(train);
            train.length
                + curve.distance(self.fastest_walk_on_any_map(), Speed::ZERO, Duration::ZERO)
        });
        furthest_stop + closing_run + trains.max().unwrap_or_default()
    }

    /// How far ahead of a standing train a signal may be, for the override to cover it. On a site
    /// of one crossing a train meets only one, which may be anywhere.
    pub(crate) fn override_reach(&self, train: &TrainSpec) -> Distance {
        if self.line.is_none() {
            return Distance::mm(i64::MAX);
        }
        self.supervision.walking_pace * OVERRIDE_RUN + self.walking_stop_distance(train)
    }

    /// As [`Self::walking_stop_time`], whatever restrictions a line's map may come to have.
    pub(crate) fn walking_stop_time_on_any_map(&self) -> Duration {
        self.stop_time_from(self.fastest_walk_on_any_map())
    }

    /// The longest that any train at walking pace takes to learn that it must stop, and to stop.
    pub(crate) fn walking_stop_time(&self) -> Duration {
        self.stop_time_from(self.fastest_walk())
    }

    fn stop_time_from(&self, speed: Speed) -> Duration {
        let curves = self.trains.iter().map(|train| self.steepest_curve(train));
        let times = curves.map(|curve| curve.stopping_time(speed));
        times.max().unwrap_or_default() + self.timing.timeout
    }

    /// How far each block signal's overlap reaches beyond it.
    fn overlaps(&self) -> impl Iterator<Item = Distance> {
        let signals = self.blocks().iter().flat_map(|block| &block.signals);
        signals.filter_map(|signal| signal.overlap_length)
    }

    fn fastest_walk_on_any_map(&self) -> Speed {
        self.supervision.walking_pace + self.supervision.limits.brake_margin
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
