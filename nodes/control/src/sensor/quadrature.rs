//! Counting the edges of a wheel sensor's two channels, with their direction.

use crate::track::{Channel, PerChannel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rotation {
    Forward,
    Backward,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Quadrature {
    pub levels: PerChannel<bool>,
    pulses: u16,
}

impl Quadrature {
    /// The running count, which goes up as the wheel turns forward.
    pub fn pulses(&self) -> u16 {
        self.pulses
    }

    /// Going forward, A leads: an edge on A parts the levels, and one on B joins them.
    pub fn count(&mut self, channel: Channel, level: bool) -> Rotation {
        self.levels[channel] = level;
        let parted = self.levels.a != self.levels.b;
        let rotation = match (channel, parted) {
            (Channel::A, true) | (Channel::B, false) => Rotation::Forward,
            (Channel::A, false) | (Channel::B, true) => Rotation::Backward,
        };
        self.pulses = match rotation {
            Rotation::Forward => self.pulses.wrapping_add(1),
            Rotation::Backward => self.pulses.wrapping_sub(1),
        };
        rotation
    }
}
