//! The cars that queue at the road.

use crate::plant::measures::TICK_SECONDS;

/// The time between cars as a queue drives off.
const CAR_GAP_SECONDS: f64 = 2.0;

/// The cars that have come to the road.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CarWaits {
    /// How many they are.
    pub count: u32,
    /// How long they have waited in all.
    pub seconds: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct CarQueue {
    length: u32,
    /// How long the first car has had an open road before it.
    starting_seconds: f64,
    waits: CarWaits,
}

impl CarQueue {
    pub fn length(&self) -> u32 {
        self.length
    }

    pub fn waits(&self) -> CarWaits {
        self.waits
    }

    pub fn arrive(&mut self, road_is_open: bool) {
        self.waits.count += 1;
        if self.length > 0 || !road_is_open {
            self.length += 1;
        }
    }

    pub fn tick(&mut self, road_is_open: bool) {
        self.waits.seconds += f64::from(self.length) * TICK_SECONDS;
        if !road_is_open || self.length == 0 {
            self.starting_seconds = 0.0;
            return;
        }
        self.starting_seconds += TICK_SECONDS;
        if self.starting_seconds >= CAR_GAP_SECONDS {
            self.length -= 1;
            self.starting_seconds = 0.0;
        }
    }
}
