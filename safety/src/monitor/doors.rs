//! One train's doors: the three properties of the Metro3 model.

use railcan_protocol::units::{Duration, Instant};

use super::findings::Findings;
use crate::allowances::Allowances;
use crate::event::Event;
use crate::property::Property;

/// How long the bell must have rung when closing assistance starts. The monitor has its own copy of
/// this figure, so that a wrong one in the controller is found.
const BELL_BEFORE_ASSISTANCE: Duration = Duration::secs(3);

/// Whether the train moves. The events `moving` and `stopped` set it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Movement {
    Standing,
    Moving,
}

/// The doors' leaves. The events `doors_open` and `doors_closed` set them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Leaves {
    Closed,
    Open,
}

/// The close button.
///
/// | State | Pressed | Let go | Time is up, and the bell rings |
/// |---|---|---|---|
/// | `Held` | | `Released` | |
/// | `Released` | `Held` | `Released` | `Reported`, with a violation |
/// | `Reported` | `Held` | `Released` | |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum CloseButton {
    Held,
    /// The bell has the time of one output to stop.
    Released {
        since: Instant,
    },
    /// The bell did not stop, and that has been said once.
    Reported,
}

/// The door bell. The event `bell` sets it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Bell {
    Silent,
    Ringing { since: Instant },
}

/// One train's doors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct DoorWatch {
    movement: Movement,
    leaves: Leaves,
    button: CloseButton,
    bell: Bell,
}

impl DoorWatch {
    pub fn new(now: Instant) -> Self {
        Self {
            movement: Movement::Standing,
            leaves: Leaves::Closed,
            button: CloseButton::Released { since: now },
            bell: Bell::Silent,
        }
    }

    pub fn see(&mut self, now: Instant, event: &Event) {
        match *event {
            Event::Moving { .. } => self.movement = Movement::Moving,
            Event::Stopped { .. } => self.movement = Movement::Standing,
            Event::DoorsOpen { .. } => self.leaves = Leaves::Open,
            Event::DoorsClosed { .. } => self.leaves = Leaves::Closed,
            Event::CloseButton { on: true, .. } => self.button = CloseButton::Held,
            Event::CloseButton { on: false, .. } => {
                self.button = CloseButton::Released { since: now };
            }
            Event::Bell { on: true, .. } => self.bell = Bell::Ringing { since: now },
            Event::Bell { on: false, .. } => self.bell = Bell::Silent,
            _ => {}
        }
    }

    /// Judges `not-moving-and-open`, when train `number` has moved off or its doors have opened.
    pub fn judge_movement(&self, number: u32, found: &mut Findings) {
        if self.movement == Movement::Moving && self.leaves == Leaves::Open {
            let detail = format!("train {number} moves with its doors open");
            found.broken_for(number, Property::NotMovingAndOpen, detail);
        }
    }

    /// Judges `assist-after-bell`, when closing assistance has started.
    pub fn judge_assistance(
        &self,
        now: Instant,
        number: u32,
        allow: &Allowances,
        found: &mut Findings,
    ) {
        let on_time = match self.bell {
            Bell::Silent => false,
            Bell::Ringing { since } => (now - since - BELL_BEFORE_ASSISTANCE).abs() <= allow.output,
        };
        if !on_time {
            let detail = format!("train {number}'s assistance is not 3 s after its bell");
            found.broken_for(number, Property::AssistAfterBell, detail);
        }
    }

    /// Judges `bell-with-button`.
    pub fn wait(&mut self, now: Instant, number: u32, allow: &Allowances, found: &mut Findings) {
        if let (Bell::Ringing { .. }, CloseButton::Released { since }) = (self.bell, self.button)
            && now - since > allow.output
        {
            let detail = format!("train {number}'s bell rings with the button up");
            found.broken_for(number, Property::BellWithButton, detail);
            self.button = CloseButton::Reported;
        }
    }

    pub fn age(&mut self, by: Duration, allow: &Allowances) {
        let overdue = allow.output + by;
        if let CloseButton::Released { since } = &mut self.button {
            // How long the button has been up matters only while the bell rings.
            let most = match self.bell {
                Bell::Silent => Duration::ZERO,
                Bell::Ringing { .. } => overdue,
            };
            *since = since.aged(by, most);
        }
        if let Bell::Ringing { since } = &mut self.bell {
            *since = since.aged(by, BELL_BEFORE_ASSISTANCE + overdue);
        }
    }
}
