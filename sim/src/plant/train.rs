//! A train's body: how it moves, and what it passes. Lengths are in metres, on its own route.

use railcan_control::klv::Route;
use railcan_protocol::units::{Distance, Instant, Speed};
use railcan_site::{Direction, Site, TrackSpec};

use super::agenda::{Agenda, DT, changed};
use super::cab::Cab;
use super::driver::Driver;
use railcan_safety::event::{Aspect, Event, Excuse, hundredths};

/// Slower than this, in m/s, a train counts as standing.
pub(super) const STANDING: f64 = 0.1;
/// The service brake gives this share of the emergency brake's deceleration.
pub(super) const SERVICE: f64 = 0.9;

/// The physical train.
#[derive(Clone, Debug)]
pub struct TrainBody {
    /// The way that it faces.
    pub direction: Direction,
    /// The place of its head.
    pub head: f64,
    /// Its speed in m/s, negative backwards.
    pub speed: f64,
    /// Its length.
    pub length: f64,
    /// How far behind the head each axle is.
    pub(super) axles: Vec<f64>,
    pub(super) acceleration: f64,
    pub(super) deceleration: f64,
    /// What gravity adds to its acceleration.
    pub(super) slope: f64,
}

/// What is asked of a train for one tick.
#[derive(Clone, Copy, Debug)]
pub(super) struct Controls {
    /// The speed that the driver wants; `None` lets the train roll.
    pub want: Option<f64>,
    pub traction: bool,
    /// The emergency brake bites.
    pub emergency: bool,
}

impl TrainBody {
    /// The axles of a train of four-axle wagons, each at most `wagon` long.
    pub(super) fn axles(length: f64, wagon: f64) -> Vec<f64> {
        let wagons = (length / wagon).ceil().min(400.0);
        (0..wagons as u32)
            .flat_map(|n| [0.1, 0.25, 0.75, 0.9].map(|at| (f64::from(n) + at) * length / wagons))
            .collect()
    }

    /// Turns a place on the route into one on the track, or back.
    pub fn on_track(&self, at: f64) -> f64 {
        if self.direction == Direction::Down {
            -at
        } else {
            at
        }
    }

    pub(super) fn tail(&self) -> f64 {
        self.head - self.length
    }

    pub(super) fn standing(&self) -> bool {
        self.speed.abs() < STANDING
    }

    pub(super) fn kmh(&self) -> f64 {
        hundredths(self.speed.abs() * 3.6)
    }

    /// What its service brake achieves going forward.
    pub(super) fn service(&self) -> f64 {
        (self.deceleration * SERVICE - self.slope.max(0.0)).max(0.02)
    }

    pub(super) fn advance(&mut self, controls: Controls) {
        let rolled = self.speed + self.slope * DT;
        let brake = |most: f64, to: f64| rolled + (to - rolled).clamp(-most * DT, most * DT);
        let speed = match controls.want {
            _ if controls.emergency => brake(self.deceleration, 0.0),
            None => rolled,
            Some(want) if want * rolled < 0.0 && self.speed != 0.0 => {
                brake(self.deceleration * SERVICE, 0.0)
            }
            Some(want) if want.abs() <= rolled.abs() && want * rolled >= 0.0 => {
                brake(self.deceleration * SERVICE, want)
            }
            // A climb takes nothing from the acceleration: the site file gives the most that a train has.
            Some(want) if controls.traction => {
                let most = (self.acceleration + (self.slope * want.signum()).max(0.0)) * DT;
                self.speed + (want - self.speed).clamp(-most, most)
            }
            Some(want) if want * rolled > 0.0 => rolled,
            Some(_) => 0.0,
        };
        self.head += (self.speed + speed) / 2.0 * DT;
        self.speed = speed;
    }
}

/// A train on the line.
pub struct SimTrain<'a> {
    /// Its number in the events.
    pub number: u32,
    /// Its route.
    pub route: &'a Route,
    /// Its body.
    pub body: TrainBody,
    /// Its cab, if it carries nodes.
    pub cab: Option<Cab<'a>>,
    pub(super) driver: Driver<'a>,
    /// Whether it is within the approach and island, on the road, and on any sensor.
    pub(super) within: [bool; 3],
    moving: bool,
    overspeed: bool,
    /// Its signal went to halt when it could no longer stop.
    too_close: bool,
    go: bool,
}

impl<'a> SimTrain<'a> {
    pub(super) fn new(
        number: u32,
        route: &'a Route,
        body: TrainBody,
        driver: Driver<'a>,
        cab: Option<Cab<'a>>,
    ) -> Self {
        Self {
            number,
            route,
            body,
            cab,
            driver,
            within: [false; 3],
            moving: false,
            overspeed: false,
            too_close: false,
            go: false,
        }
    }

    /// The limit that holds for the whole train where it is, in m/s.
    pub(super) fn limit(route: &Route, body: &TrainBody) -> f64 {
        let under = route
            .zones
            .iter()
            .filter(|zone| zone.from.value() <= body.head && body.tail() < zone.to.value());
        under
            .fold(route.speed, |limit, zone| limit.min(zone.speed))
            .value()
            / 3.6
    }

    /// Records what the train has come to, its head having been at `before`.
    pub(super) fn observe(&mut self, site: &Site, before: f64, go: bool, agenda: &mut Agenda) {
        let (train, track, body) = (self.number, self.route.track.number(), &self.body);
        let (now, end) = (agenda.now, agenda.within(1.0));
        let passed = |at: Distance| before < at.value() && at.value() <= body.head;
        for zone in self.route.zones.iter().filter(|zone| passed(zone.from)) {
            agenda.event(
                now,
                Event::Restriction {
                    train,
                    track,
                    speed_kmh: body.kmh(),
                    limit_kmh: zone.speed.value(),
                },
            );
        }
        if let Some(signal) = self.route.signal {
            if changed(&mut self.go, go) || body.standing() {
                self.too_close = !go
                    && !body.standing()
                    && signal.value() - before < self.stopping_distance(site);
            }
            if passed(signal) {
                let excuse = match &self.cab {
                    _ if go => Excuse::None,
                    _ if self.driver.authorised => Excuse::Authorised,
                    _ if self.too_close => Excuse::TooClose,
                    Some(cab) if cab.was_unlocated => Excuse::Unlocated,
                    _ => Excuse::None,
                };
                let aspect = Aspect::of(go);
                agenda.event(
                    now,
                    Event::SignalPassed {
                        train,
                        track,
                        aspect,
                        excuse,
                        speed_kmh: body.kmh(),
                    },
                );
            }
        }
        if changed(&mut self.moving, !body.standing()) {
            agenda.event(
                now,
                if self.moving {
                    Event::Moving { train }
                } else {
                    Event::Stopped { train }
                },
            );
        }
        if let Some(cab) = &self.cab {
            let limit = (Self::limit(self.route, body) * 3.6).min(cab.unit.max_speed.value());
            let over = body.speed.abs() * 3.6
                >= limit + site.supervision.limits.brake_margin.value()
                && !cab.braked();
            if changed(&mut self.overspeed, over) && over {
                agenda.event(
                    now,
                    Event::Overspeed {
                        train,
                        speed_kmh: body.kmh(),
                        limit_kmh: hundredths(limit),
                    },
                );
            }
        }
        if site.crossing.is_some() {
            self.observe_crossing(
                &site.tracks[self.route.track.index()],
                site.road_edge().value(),
                (now, end),
                agenda,
            );
        }
    }

    /// An arrival is put at the start of its tick and a departure at the end, which favours no property.
    fn observe_crossing(
        &mut self,
        line: &TrackSpec,
        edge: f64,
        (now, end): (Instant, Instant),
        agenda: &mut Agenda,
    ) {
        let (train, track, down) = (self.number, self.route.track.number(), self.body.direction);
        let first = -line.approach(down).value();
        let stretches = [
            (first, line.island(down.opposite()).value()),
            (-edge, edge),
            (first, line.approach(down.opposite()).value()),
        ];
        for (index, (from, to)) in stretches.into_iter().enumerate() {
            if changed(
                &mut self.within[index],
                self.body.head >= from && self.body.tail() <= to,
            ) {
                match (index, self.within[index]) {
                    (0, true) => agenda.event(now, Event::Approach { train, track }),
                    (0, false) => agenda.event(end, Event::Leave { train, track }),
                    (1, true) => agenda.event(now, Event::Into { train, track }),
                    (1, false) => agenda.event(end, Event::Outto { train, track }),
                    (_, true) => {}
                    (_, false) => agenda.event(end, Event::Clear { train, track }),
                }
            }
        }
    }

    /// How far the train runs once its signal goes to halt: by its emergency brake, link delay included,
    /// if it is supervised, and otherwise by its driver.
    fn stopping_distance(&self, site: &Site) -> f64 {
        let Some(cab) = &self.cab else {
            return Driver::stopping_distance(&self.body) + self.body.speed * DT * 2.0;
        };
        let (speed, unit) = (self.body.speed, cab.unit);
        let delay =
            (site.timing.timeout + site.latency + unit.performance.build_up).value() + DT * 2.0;
        let peak = speed + (self.body.acceleration + self.body.slope.max(0.0)) * delay;
        peak * delay
            + peak * peak
                / (2.0 * (unit.performance.deceleration.value() - self.body.slope.max(0.0)))
    }
}

/// A speed in m/s.
pub(super) fn metres_per_second(speed: Speed) -> f64 {
    speed.value() / 3.6
}
