//! Counting the edges of a wheel sensor's two channels, with their direction.

use crate::track::{Channel, PerChannel};

/// Which way one edge shows the wheel to turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rotation {
    /// Channel A leads.
    Forward,
    /// Channel B leads.
    Backward,
}

/// The counter of one wheel sensor.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quadrature {
    /// The channels' levels now.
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
