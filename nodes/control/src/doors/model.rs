//! The Metro door models, rule for rule. An event whose precondition fails is refused, and
//! changes nothing.

use railcan_protocol::units::{Duration, Instant};

/// How long the bell must ring before the doors close.
pub const BELL_TIME: Duration = Duration::secs(3);

/// The state of Metro1 and Metro2. The doors are never open while the train is moving.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct DoorModel {
    open: bool,
    moving: bool,
    bell_since: Option<Instant>,
}

impl DoorModel {
    /// The train starts to move, unless the doors are open.
    pub fn accelerate(&mut self) {
        if !self.open {
            self.moving = true;
        }
    }

    /// The train stops.
    pub fn brake(&mut self) {
        self.moving = false;
    }

    /// The doors open, unless the train is moving.
    pub fn open(&mut self) {
        if !self.moving {
            self.open = true;
        }
    }

    /// The doors report closed.
    pub fn close(&mut self) {
        self.open = false;
    }

    /// The close button goes down, and the bell starts unless it is already ringing.
    pub fn close_pressed(&mut self, now: Instant) {
        if self.bell_since.is_none() {
            self.bell_since = Some(now);
        }
    }

    /// The close button comes up. The bell stops, and the doors close if it rang for long enough.
    pub fn close_released(&mut self, now: Instant) {
        if self.assist_at().is_some_and(|at| now >= at) {
            self.open = false;
        }
        self.bell_since = None;
    }

    /// When Metro3's closing assistance starts, if the bell is ringing.
    pub fn assist_at(&self) -> Option<Instant> {
        self.bell_since.map(|since| since + BELL_TIME)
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
        self.bell_since.is_some()
    }

    pub(super) fn age(&mut self, by: Duration) {
        if let Some(since) = &mut self.bell_since {
            *since = since.aged(by, BELL_TIME);
        }
    }
}
