//! Detection by treadles or beams: counting whole trains, and the watch for a stuck sensor.

use railcan_protocol::message::TrackState;
use railcan_protocol::units::{Clock, Duration, Timer};

use super::counting::Counting;
use super::view::{Doubt, Readings, TrackView, is_active};
use crate::aging::horizon;
use crate::crossing::config::Layout;
use crate::track::{PerPlace, Place};

/// A track with point sensors.
///
/// A sensor that has been active for `stuck_after` is stuck. It counts no train meanwhile, so the
/// track needs a reset even after the sensor has cleared (rule 9).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct PointCounting {
    pub counting: Counting,
    /// Runs while a sensor is active.
    active: PerPlace<Timer>,
}

impl PointCounting {
    pub fn new() -> Self {
        Self {
            counting: Counting::new(),
            active: PerPlace::default(),
        }
    }

    pub fn step(&mut self, clock: &mut Clock, layout: &Layout, readings: &Readings) -> TrackView {
        self.counting.book.find_direction(layout, readings);
        let mut view = self.counting.step(clock, layout, readings);
        let mut stuck = None;
        for place in Place::ALL {
            self.active[place].run(is_active(readings, place), clock.now());
            if self.active[place].ran_for(layout.stuck_after, clock) {
                let cause = TrackState::SensorStuck;
                self.counting.book.require_reset(cause, place);
                stuck = Some(Doubt { cause, place });
            }
        }
        view.doubt = stuck.or(view.doubt);
        view
    }

    pub fn age(&mut self, by: Duration, layout: &Layout) {
        self.counting.age(by, layout);
        for place in Place::ALL {
            self.active[place].age(by, horizon([layout.stuck_after]));
        }
    }
}
