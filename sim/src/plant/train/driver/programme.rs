//! The moves that a scenario gives a train, one after the other.

use std::collections::VecDeque;

use railcan_protocol::units::{Distance, Duration, Instant};

use crate::plant::train::body::TrainBody;
use crate::plant::train::controls::Intent;
use crate::scenario::Move;

/// A train has reached the place that it was sent to when it is this near.
const STOPPING_ACCURACY: f64 = 0.002;
/// Close to that place, the speed is this many times the distance left, so as not to overshoot.
const CLOSING_RATE: f64 = 4.0;

/// How fast the driver may go.
#[derive(Clone, Copy, Debug)]
pub(super) struct SpeedLimits {
    /// What the line allows.
    pub free: f64,
    /// What the signal and the train ahead allow.
    pub forward: f64,
    /// What the signal behind allows.
    pub back: f64,
}

/// The moves still to make.
///
/// | Current move | The driver | It ends |
/// |---|---|---|
/// | `GoTo` | Runs forward or back | At its place |
/// | `Wait`, `SwitchOff` | Stops | When its time has passed since the train first stood |
/// | `Coast` | Lets the train roll | When its time has passed since the train first stood |
/// | `Doors` | Stops | When the crew has shut the doors again |
/// | `Divide` | Stops | When the train stands, and is divided |
/// | `ChangeEnds` | Stops | When the train has stood for its time, and changes ends |
/// | None | Runs to the end of the track | |
pub(super) struct Programme {
    moves: VecDeque<Move>,
    /// When the train first stood during the current move.
    stood_at: Option<Instant>,
    /// The current move has been given its place on a line.
    is_placed: bool,
    /// The last `GoTo` was backwards, and the train has not yet run on.
    setting_back: bool,
    /// What the driver last wanted, before the brake had its say.
    last_intent: Intent,
}

impl Programme {
    pub fn new(moves: &[Move]) -> Self {
        Self {
            moves: moves.iter().copied().collect(),
            stood_at: None,
            is_placed: false,
            setting_back: false,
            last_intent: Intent::STOP,
        }
    }

    pub fn current(&self) -> Option<Move> {
        self.moves.front().copied()
    }

    pub fn was_setting_back(&self) -> bool {
        self.setting_back
    }

    pub fn finish_move(&mut self) {
        self.moves.pop_front();
        self.stood_at = None;
        self.is_placed = false;
    }

    /// Makes a move that is just beginning a `GoTo`, if `place_of` gives it a place.
    pub fn place_current(&mut self, place_of: impl FnOnce(Move) -> Option<Distance>) {
        if !self.is_placed
            && let Some(current) = self.moves.front_mut()
        {
            self.is_placed = true;
            if let Some(place) = place_of(*current) {
                *current = Move::GoTo(place);
            }
        }
    }

    /// Whether the train first stood during the current move this long ago.
    pub fn has_stood_for(&self, time: Duration, now: Instant) -> bool {
        self.stood_at.is_some_and(|since| now - since >= time)
    }

    pub fn abandon(&mut self) {
        self.moves.clear();
    }

    /// Whether the driver would pull away now, if the brake were off.
    pub fn wants_to_move(&self) -> bool {
        match self.last_intent {
            Intent::Speed(speed) => speed != 0.0,
            Intent::Roll => true,
        }
    }

    /// Works on the current move for one tick.
    pub fn follow(&mut self, now: Instant, body: &TrainBody, limits: SpeedLimits) -> Intent {
        self.last_intent = self.choose(now, body, limits);
        self.last_intent
    }

    fn choose(&mut self, now: Instant, body: &TrainBody, limits: SpeedLimits) -> Intent {
        let Some(current) = self.current() else {
            self.setting_back = false;
            return Intent::Speed(limits.free.min(limits.forward));
        };
        if self.stood_at.is_none() && body.is_at_rest() {
            self.stood_at = Some(now);
        }
        match current {
            Move::GoTo(place) => self.go_to(body.on_track(place.value()), body, limits),
            Move::Wait(time) | Move::SwitchOff(time) => {
                self.finish_after(time, now);
                Intent::STOP
            }
            Move::Coast(time) => {
                self.finish_after(time, now);
                Intent::Roll
            }
            Move::Doors(_) | Move::Divide(_) | Move::ChangeEnds(_) | Move::RunOn(_) => Intent::STOP,
        }
    }

    fn go_to(&mut self, place: f64, body: &TrainBody, limits: SpeedLimits) -> Intent {
        let ahead = place - body.head;
        let distance = ahead.abs();
        self.setting_back = ahead.is_sign_negative();
        if distance < STOPPING_ACCURACY {
            self.finish_move();
        }
        let to_stop_there = (body.service_deceleration() * distance).sqrt();
        let speed = to_stop_there.min(distance * CLOSING_RATE).min(limits.free);
        Intent::Speed(if ahead > 0.0 {
            speed.min(limits.forward)
        } else {
            -speed.min(limits.back)
        })
    }

    fn finish_after(&mut self, time: Duration, now: Instant) {
        if self.has_stood_for(time, now) {
            self.finish_move();
        }
    }
}
