//! Turns a train's movement into the events by which it is judged. It changes nothing physical.

use railcan_protocol::units::{Distance, Duration, Speed};
use railcan_safety::event::{Aspect, Event, Excuse, hundredths};
use railcan_site::{RouteSpec, Site, SpeedMargins};

use super::body::TrainBody;
use super::cab::Cab;
use crate::plant::agenda::Agenda;
use crate::plant::measures::{KMH_PER_M_S, TICK_SECONDS};

/// A change of aspect may take this many ticks to reach the brake, only because time is in ticks.
const TICKS_OF_LAG: f64 = 2.0;

/// A train after it has moved in a tick.
pub(super) struct TrainScene<'a> {
    pub site: &'a Site,
    pub train: u32,
    pub route: &'a RouteSpec,
    pub body: &'a TrainBody,
    pub cab: Option<&'a Cab<'a>>,
    pub aspect: Aspect,
    /// The operator has told the driver to pass the signal.
    pub authorised: bool,
    /// Some fault is in effect, which may keep news from the train.
    pub has_faults: bool,
}

impl TrainScene<'_> {
    fn head_passed(&self, at: Distance) -> bool {
        self.body.head_before < at.value() && at.value() <= self.body.head
    }

    /// How far the train runs once its signal goes to halt. A supervised train is stopped by its
    /// emergency brake after the link's longest delay, and any other by its driver.
    fn stopping_distance(&self, unheard: Duration) -> f64 {
        let body = self.body;
        let Some(cab) = self.cab else {
            return body.service_stopping_distance() + body.speed * TICK_SECONDS * TICKS_OF_LAG;
        };
        let reaction =
            unheard + self.site.timing.timeout + self.site.latency + cab.unit.performance.build_up;
        let delay = reaction.value() + TICK_SECONDS * TICKS_OF_LAG;
        let fall = body.gravity.max(0.0);
        let peak = body.speed + (body.acceleration + fall) * delay;
        peak * delay + peak * peak / (2.0 * (body.deceleration - fall))
    }
}

/// What the train's signal shows, and whether the train can be held to it.
///
/// The state is worked out afresh when the aspect changes, and whenever the train is at rest:
///
/// | Aspect | The train | State |
/// |---|---|---|
/// | Go | | `Go` |
/// | Halt | Is at rest, or can stop before the signal | `Halt` |
/// | Halt | Cannot stop before it | `HaltTooLate` |
/// | Halt | Can stop only if it hears the halt at once | `HaltIfHeard` |
///
/// `HaltIfHeard` becomes `HaltTooLate` if a fault comes, since the train may then use its go for
/// as long as the crossing is bound to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum SignalShown {
    Go,
    Halt,
    HaltIfHeard,
    HaltTooLate,
}

/// A stretch of the route, and whether any part of the train is in it.
#[derive(Clone, Copy, Debug)]
struct WatchedStretch {
    from: f64,
    to: f64,
    occupied: bool,
}

enum Transit {
    Entered,
    Left,
}

impl WatchedStretch {
    fn new(from: f64, to: f64) -> Self {
        Self {
            from,
            to,
            occupied: false,
        }
    }

    /// Takes the train's new place, and returns what that changes.
    fn follow(&mut self, body: &TrainBody) -> Option<Transit> {
        let occupied = body.head >= self.from && body.tail() <= self.to;
        if occupied == self.occupied {
            return None;
        }
        self.occupied = occupied;
        Some(if occupied {
            Transit::Entered
        } else {
            Transit::Left
        })
    }
}

/// What the events have last said of one train.
pub(super) struct Witness {
    approach_and_island: WatchedStretch,
    road: WatchedStretch,
    all_sensors: WatchedStretch,
    margins: SpeedMargins,
    go_lasts: Duration,
    signal: SignalShown,
    moving: bool,
    overspeed: bool,
}

impl Witness {
    pub fn new(site: &Site, route: &RouteSpec) -> Self {
        let track = site.track_of(route);
        let first_sensor = -track.approach(route.direction).value();
        let island_end = track.island(route.direction.opposite()).value();
        let last_sensor = track.approach(route.direction.opposite()).value();
        let road_edge = site.road_edge().value();
        Self {
            approach_and_island: WatchedStretch::new(first_sensor, island_end),
            road: WatchedStretch::new(-road_edge, road_edge),
            all_sensors: WatchedStretch::new(first_sensor, last_sensor),
            margins: site.margins(),
            go_lasts: site
                .crossing
                .as_ref()
                .map_or(Duration::ZERO, |crossing| crossing.go_lasts),
            signal: SignalShown::Halt,
            moving: false,
            overspeed: false,
        }
    }

    pub fn is_within_sensors(&self) -> bool {
        self.all_sensors.occupied
    }

    pub fn observe(&mut self, scene: &TrainScene<'_>, agenda: &mut Agenda) {
        observe_restrictions(scene, agenda);
        if let Some(signal) = scene.route.signal {
            self.observe_signal(signal, scene, agenda);
        }
        self.observe_movement(scene, agenda);
        if let Some(cab) = scene.cab {
            self.observe_speed(cab, scene, agenda);
        }
        if scene.site.crossing.is_some() {
            self.observe_crossing(scene, agenda);
        }
    }

    fn observe_signal(&mut self, signal: Distance, scene: &TrainScene<'_>, agenda: &mut Agenda) {
        let room = signal.value() - scene.body.head_before;
        self.signal = match scene.aspect {
            Aspect::Go => SignalShown::Go,
            Aspect::Halt if scene.body.is_at_rest() => SignalShown::Halt,
            Aspect::Halt if self.signal != SignalShown::Go => self.signal,
            Aspect::Halt if room < scene.stopping_distance(Duration::ZERO) => {
                SignalShown::HaltTooLate
            }
            Aspect::Halt if room < scene.stopping_distance(self.go_lasts) => {
                SignalShown::HaltIfHeard
            }
            Aspect::Halt => SignalShown::Halt,
        };
        if self.signal == SignalShown::HaltIfHeard && scene.has_faults {
            self.signal = SignalShown::HaltTooLate;
        }
        if scene.head_passed(signal) {
            agenda.record(Event::SignalPassed {
                train: scene.train,
                track: scene.route.track.number(),
                aspect: scene.aspect,
                excuse: self.excuse(scene),
                speed_kmh: scene.body.speed_kmh(),
            });
        }
    }

    fn excuse(&self, scene: &TrainScene<'_>) -> Excuse {
        match self.signal {
            SignalShown::Go => Excuse::None,
            _ if scene.authorised => Excuse::Authorised,
            SignalShown::HaltTooLate => Excuse::TooClose,
            _ if scene.cab.is_some_and(Cab::was_unlocated) => Excuse::Unlocated,
            SignalShown::Halt | SignalShown::HaltIfHeard => Excuse::None,
        }
    }

    fn observe_movement(&mut self, scene: &TrainScene<'_>, agenda: &mut Agenda) {
        let train = scene.train;
        let moving = !scene.body.is_standing();
        if moving && !self.moving {
            agenda.record(Event::Moving { train });
        } else if !moving && self.moving {
            agenda.record(Event::Stopped { train });
        }
        self.moving = moving;
    }

    fn observe_speed(&mut self, cab: &Cab<'_>, scene: &TrainScene<'_>, agenda: &mut Agenda) {
        let body = scene.body;
        let limit_kmh = (body.limit_on(scene.route) * KMH_PER_M_S).min(cab.unit.max_speed.value());
        let threshold_kmh = limit_kmh
            + self
                .margins
                .brake_above(Speed::metres_per_hour((limit_kmh * 1e3).round() as i64))
                .value();
        let overspeed = body.speed.abs() * KMH_PER_M_S >= threshold_kmh && !cab.braked();
        if overspeed && !self.overspeed {
            agenda.record(Event::Overspeed {
                train: scene.train,
                speed_kmh: body.speed_kmh(),
                limit_kmh: hundredths(limit_kmh),
            });
        }
        self.overspeed = overspeed;
    }

    /// An arrival is put at the start of its tick and a departure at the end, so that the rounding
    /// favours no property.
    fn observe_crossing(&mut self, scene: &TrainScene<'_>, agenda: &mut Agenda) {
        let train = scene.train;
        let track = scene.route.track.number();
        let end = agenda.end_of_tick();
        match self.approach_and_island.follow(scene.body) {
            Some(Transit::Entered) => agenda.record(Event::Approach { train, track }),
            Some(Transit::Left) => agenda.record_at(end, Event::Leave { train, track }),
            None => {}
        }
        match self.road.follow(scene.body) {
            Some(Transit::Entered) => agenda.record(Event::Into { train, track }),
            Some(Transit::Left) => agenda.record_at(end, Event::Outto { train, track }),
            None => {}
        }
        match self.all_sensors.follow(scene.body) {
            Some(Transit::Left) => agenda.record_at(end, Event::Clear { train, track }),
            // The rear half of a train that divides beyond the island appears among the sensors
            // with no `approach` event, so the monitor needs this one to know that it is there.
            Some(Transit::Entered)
                if scene.body.speed < 0.0 || !self.approach_and_island.occupied =>
            {
                agenda.record(Event::Returns { train, track })
            }
            Some(Transit::Entered) | None => {}
        }
    }
}

fn observe_restrictions(scene: &TrainScene<'_>, agenda: &mut Agenda) {
    for zone in &scene.route.zones {
        if scene.head_passed(zone.from) {
            agenda.record(Event::Restriction {
                train: scene.train,
                track: scene.route.track.number(),
                speed_kmh: scene.body.speed_kmh(),
                limit_kmh: zone.speed.value(),
            });
        }
    }
}
