//! Turns a train's movement into the events by which it is judged. It changes nothing physical.

use railcan_protocol::units::Duration;
use railcan_safety::event::{Aspect, Event};
use railcan_site::{RouteSpec, Site};

use super::body::TrainBody;
use super::cab::Cab;
use super::running::RunningWitness;
use super::scene::{SignalShown, TrainScene};
use crate::plant::agenda::Agenda;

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
    running: RunningWitness,
    go_lasts: Duration,
    signal: SignalShown,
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
            running: RunningWitness::new(site),
            go_lasts: site
                .crossing
                .as_ref()
                .map_or(Duration::ZERO, |crossing| crossing.go_lasts),
            signal: SignalShown::Halt,
        }
    }

    pub fn is_within_sensors(&self) -> bool {
        self.all_sensors.occupied
    }

    /// `aspect` is that of the train's signal, which the operator may have `authorised` it to pass.
    pub fn observe(
        &mut self,
        scene: &TrainScene<'_>,
        aspect: Aspect,
        authorised: bool,
        agenda: &mut Agenda,
    ) {
        RunningWitness::observe_restrictions(scene, agenda);
        if let Some(signal) = scene.route.signal {
            self.signal = self.signal.next(
                signal,
                aspect,
                self.go_lasts,
                scene.body.is_at_rest(),
                scene,
            );
            if scene.head_passed(signal) {
                let was_unlocated = scene.cab.is_some_and(Cab::was_unlocated);
                agenda.record(Event::SignalPassed {
                    train: scene.train,
                    track: scene.route.track.number(),
                    aspect,
                    excuse: self.signal.excuse(authorised, was_unlocated),
                    speed_kmh: scene.body.speed_kmh(),
                });
            }
        }
        self.running.observe(scene, agenda);
        if scene.site.crossing.is_some() {
            self.observe_crossing(scene, agenda);
        }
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
