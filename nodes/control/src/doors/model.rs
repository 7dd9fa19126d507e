//! The Metro door models, rule for rule. An event whose precondition fails is refused and changes nothing.

use railcan_protocol::units::{Duration, Instant};

/// How long the bell must ring before the doors close.
pub const BELL_TIME: Duration = Duration::secs(3);

/// The state of Metro1 and Metro2. The doors are never open while the train is moving.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Model {
    open: bool,
    moving: bool,
    pub(super) bell_on: Option<Instant>,
}

impl Model {
    /// The train starts to move, unless the doors are open.
    pub fn accelerate(&mut self) {
        self.moving |= !self.open;
    }

    /// The train stops.
    pub fn brake(&mut self) {
        self.moving = false;
    }

    /// The doors open, unless the train is moving.
    pub fn open(&mut self) {
        self.open |= !self.moving;
    }

    /// The doors report closed.
    pub fn close(&mut self) {
        self.open = false;
    }

    /// The close button goes down, and the bell starts unless it is already ringing.
    pub fn close_pressed(&mut self, now: Instant) {
        self.bell_on.get_or_insert(now);
    }

    /// The close button comes up. The bell stops, and the doors close if it rang for long enough.
    pub fn close_released(&mut self, now: Instant) {
        if self
            .bell_on
            .take()
            .is_some_and(|since| now >= since + BELL_TIME)
        {
            self.open = false;
        }
    }

    /// When Metro3's closing assistance starts, if the bell is ringing.
    pub fn assist_at(&self) -> Option<Instant> {
        self.bell_on.map(|since| since + BELL_TIME)
    }

    /// Whether the doors are open.
    pub fn is_open(&self) -> bool {
        self.open
    }

    /// Whether the train is moving.
    pub fn is_moving(&self) -> bool {
        self.moving
    }

    /// Whether the bell is ringing.
    pub fn bell(&self) -> bool {
        self.bell_on.is_some()
    }
}
