//! The events of a train's own running: starting, stopping, and being too fast.

use railcan_protocol::units::Speed;
use railcan_safety::event::{Event, hundredths};
use railcan_site::{Site, SpeedMargins};

use super::cab::Cab;
use super::scene::TrainScene;
use crate::plant::agenda::Agenda;
use crate::plant::measures::KMH_PER_M_S;

/// What the events have last said of one train's running.
pub(super) struct RunningWitness {
    margins: SpeedMargins,
    moving: bool,
    /// The limit that the train is too fast for, with its brake off.
    broken_limit_kmh: Option<f64>,
}

impl RunningWitness {
    pub fn new(site: &Site) -> Self {
        Self {
            margins: site.margins(),
            moving: false,
            broken_limit_kmh: None,
        }
    }

    pub fn observe(&mut self, scene: &TrainScene<'_>, agenda: &mut Agenda) {
        self.observe_movement(scene, agenda);
        if let Some(cab) = scene.cab {
            self.observe_speed(cab, scene, agenda);
        }
    }

    pub fn observe_restrictions(scene: &TrainScene<'_>, agenda: &mut Agenda) {
        for zone in scene.body.zones_ahead(scene.route, 1.0) {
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
        if overspeed && self.broken_limit_kmh.is_none() {
            agenda.record(Event::Overspeed {
                train: scene.train,
                speed_kmh: body.speed_kmh(),
                limit_kmh: hundredths(limit_kmh),
            });
        }
        let has_risen = self.broken_limit_kmh.is_some_and(|old| limit_kmh > old);
        if has_risen && !overspeed && !cab.braked() {
            agenda.record(Event::LimitRises {
                train: scene.train,
                limit_kmh: hundredths(limit_kmh),
            });
        }
        self.broken_limit_kmh = overspeed.then_some(limit_kmh);
    }
}
