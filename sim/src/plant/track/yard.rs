//! What all tracks share: the site's own trains, and the numbering of every train.

use fastrand::Rng;
use railcan_protocol::message::Policy;
use railcan_protocol::units::Instant;
use railcan_site::Site;

use crate::plant::train::Hands;

/// A unit is one of the site's own trains, named by its position in the site's list.
pub(crate) struct Yard {
    /// The source of what varies between one driver or cab and the next.
    pub random: Rng,
    /// The controls of a visitor who has taken over from a driver.
    pub hands: Option<Hands>,
    /// The policy that the crossing last reported.
    pub policy: Policy,
    trains_so_far: u32,
    /// When each unit can next come onto the line.
    free_at: Vec<Instant>,
}

impl Yard {
    pub fn new(site: &Site, random: Rng) -> Self {
        Self {
            random,
            hands: None,
            policy: Policy::default(),
            trains_so_far: 0,
            free_at: vec![Instant::ZERO; site.trains.len()],
        }
    }

    /// The number that the next train gets in the events.
    pub fn next_number(&self) -> u32 {
        self.trains_so_far + 1
    }

    pub fn count_train(&mut self) {
        self.trains_so_far += 1;
    }

    pub fn is_free(&self, unit: usize, now: Instant) -> bool {
        now >= self.free_at[unit]
    }

    pub fn send_out(&mut self, unit: usize) {
        self.free_at[unit] = Instant::NEVER;
    }

    pub fn take_back(&mut self, unit: usize, free_at: Instant) {
        self.free_at[unit] = free_at;
        if self.hands.is_some_and(|hands| hands.unit == unit) {
            self.hands = None;
        }
    }
}
