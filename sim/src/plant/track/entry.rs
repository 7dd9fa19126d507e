//! How a planned train comes onto its track.

use railcan_protocol::units::{Distance, Instant};
use railcan_site::{RouteSpec, Site};

use crate::plant::train::{Cab, Driver, SimTrain, TrainBody};
use crate::plant::yard::Yard;
use crate::scenario::TrainPlan;

/// A unit starts this many times the beacons' accuracy before the first, so that it reads it.
const ACCURACIES_BEFORE_FIRST_TAG: i64 = 3;

pub(super) struct WaitingTrain {
    pub plan: TrainPlan,
    pub since: Instant,
}

impl WaitingTrain {
    /// Makes the train, if it can come in now behind the last one on its track.
    pub fn enter<'a>(
        &self,
        site: &'a Site,
        ahead: Option<&TrainBody>,
        yard: &mut Yard,
        now: Instant,
    ) -> Option<SimTrain<'a>> {
        let plan = &self.plan;
        if plan.unit.is_some_and(|unit| !yard.is_free(unit, now)) {
            return None;
        }
        let route = site.route(plan.track, plan.direction)?;
        let head = self.start(site, route).value();
        if ahead.is_some_and(|ahead| ahead.direction != plan.direction || ahead.tail() <= head) {
            return None;
        }

        let mut body = TrainBody::new(site, route, plan, head);
        // A train that runs in from beyond the track is as fast as its driver allows.
        if plan.unit.is_none() && plan.start.is_none() {
            body.speed = f64::MAX;
        }
        let mut driver = Driver::new(site, route, plan);
        let allowed = driver.entry_speed(&body, ahead.map(TrainBody::tail))?;
        driver.set_off(&body, now - self.since, &mut yard.random);
        body.speed = allowed.min(body.speed);

        let mut cab = None;
        if let Some(unit) = plan.unit {
            cab = Some(Cab::new(site, unit, now, &mut yard.random));
        }
        Some(SimTrain::new(
            site,
            yard.next_number(),
            route,
            body,
            driver,
            cab,
        ))
    }

    /// Where on its route the train's head starts.
    fn start(&self, site: &Site, route: &RouteSpec) -> Distance {
        if let Some(start) = self.plan.start {
            return route.along(start);
        }
        if self.plan.unit.is_none() {
            return route.start;
        }
        let mut first = -site.track_of(route).approach(route.direction);
        for beacon in &site.beacons {
            if beacon.tag.track == route.track {
                first = first.min(route.along(beacon.tag.at));
            }
        }
        let run_up = site.supervision.beacon_accuracy * ACCURACIES_BEFORE_FIRST_TAG;
        (first - run_up).max(route.start)
    }
}
