//! Detection by axle counters: counting, and the watch on each counter's two heads.

use railcan_protocol::message::TrackState;
use railcan_protocol::units::{Clock, Duration, Timer};

use super::counting::Counting;
use super::view::{Doubt, Readings, TrackView, is_active};
use crate::aging::horizon;
use crate::crossing::config::Layout;
use crate::track::{PerPlace, Place};

/// A track with axle counters.
///
/// A counter with one dead or stuck head turns a train into stray pulses, so it hides nothing.
/// These two doubts need no reset of their own. If axles were missed meanwhile, the counts need
/// one.
///
/// | Doubt | Begins, with no train counted in beside the counter | Ends |
/// |---|---|---|
/// | `SensorStuck` | A head has been active for `stuck_after` | The head clears |
/// | `StrayPulses` | A head has pulsed with no count | The counter counts |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct AxleCounting {
    pub counting: Counting,
    /// Runs while a counter is active with no train beside it.
    active_alone: PerPlace<Timer>,
}

impl AxleCounting {
    pub fn new() -> Self {
        Self {
            counting: Counting::new(),
            active_alone: PerPlace::default(),
        }
    }

    pub fn step(&mut self, clock: &mut Clock, layout: &Layout, readings: &Readings) -> TrackView {
        let mut view = self.counting.step(clock, layout, readings);
        let mut stuck = None;
        let mut stray = None;
        for place in Place::ALL {
            // Beside a train that is counted in, an active head is one of its wheels.
            let alone = !self.counting.has_train_beside(place);
            let active = is_active(readings, place);
            self.active_alone[place].run(active && alone, clock.now());

            if self.active_alone[place].ran_for(layout.stuck_after, clock) {
                let cause = TrackState::SensorStuck;
                stuck = Some(Doubt { cause, place });
            } else if stray.is_none() && alone && !active && self.counting.has_strays(place) {
                let cause = TrackState::StrayPulses;
                stray = Some(Doubt { cause, place });
            }
        }
        view.doubt = stuck.or(stray).or(view.doubt);
        view
    }

    pub fn age(&mut self, by: Duration, layout: &Layout) {
        self.counting.age(by, layout);
        for place in Place::ALL {
            self.active_alone[place].age(by, horizon([layout.stuck_after]));
        }
    }
}
