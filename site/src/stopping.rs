//! The distances and times in which trains stop from line speed.

use railcan_protocol::units::{Acceleration, Distance, Duration, Speed};

use crate::site::Site;
use crate::spec::route::RouteSpec;
use crate::spec::train::TrainSpec;

/// How long a train that is not in the site file is taken to run on before its brake bites.
const UNLISTED_DELAY: Duration = Duration::secs(3);
/// What its brake is then taken to achieve.
const UNLISTED_DECELERATION: Acceleration = Acceleration::mm_per_s2(500);
/// The cab shows a restriction's curve from this long before its alarm could sound.
const NOTICE: Duration = Duration::secs(30);

impl Site {
    /// The longest that any train on these routes runs on after its signal went back to halt, in
    /// whole seconds.
    pub(crate) fn stopping_time<'a>(
        &self,
        routes: impl Iterator<Item = &'a RouteSpec>,
    ) -> Duration {
        let mut times = Vec::new();
        for route in routes {
            times.push(UNLISTED_DELAY + route.speed / UNLISTED_DECELERATION);
            for train in &self.trains {
                let curve = self.curve(train, route.gradient);
                times.push(curve.stopping_time(self.supervised_speed(train, route)));
            }
        }
        match times.into_iter().max() {
            Some(longest) => Duration::secs(longest.as_secs() + 1),
            None => Duration::ZERO,
        }
    }

    /// The longest way in which trains stop on a route. If none of the site's own can reach its line
    /// speed, that speed is for others, which are taken to have a poor brake.
    pub(crate) fn braking_distance(&self, route: &RouteSpec) -> Distance {
        let trains = self.trains.iter();
        let listed = trains.map(|train| self.braking_distance_of(train, route));
        let longest = listed.max().unwrap_or_default();
        if self
            .trains
            .iter()
            .any(|train| train.max_speed >= route.speed)
        {
            longest
        } else {
            longest.max(self.unlisted_braking_distance(route.speed))
        }
    }

    pub(crate) fn braking_distance_of(&self, train: &TrainSpec, route: &RouteSpec) -> Distance {
        let curve = self.curve(train, route.gradient);
        let speed = self.supervised_speed(train, route);
        curve.distance(speed, Speed::ZERO, self.timing.timeout)
    }

    pub(crate) fn unlisted_braking_distance(&self, speed: Speed) -> Distance {
        let delay = self.timing.timeout + UNLISTED_DELAY;
        speed * (delay + speed / UNLISTED_DECELERATION / 2)
    }

    /// How far ahead a train on a line looks for restrictions. Any other sees its whole route.
    pub(crate) fn lookahead(&self, train: &TrainSpec) -> Distance {
        if self.line.is_none() {
            return Distance::mm(i64::MAX);
        }
        let lead = self.supervision.alarm_lead + NOTICE;
        let distances = self.routes.iter().map(|route| {
            let curve = self.curve(train, route.gradient);
            curve.distance(self.supervised_speed(train, route), Speed::ZERO, lead)
        });
        distances.max().unwrap_or_default()
    }
}
