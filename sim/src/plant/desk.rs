//! The simulated operator at one track of a crossing, who reads its reports and can see the line.

use railcan_control::pins::input;
use railcan_control::track::{Direction, SignalId};
use railcan_protocol::message::{Policy, TrackStatus};
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Aspect, Event};
use railcan_site::{CrossingSpec, TrackSpec};

use super::agenda::Agenda;
use super::key_keeper::{KeyKeeper, LOOKING_TIME, Outlook, is_latched};
use super::road::SimRoad;
use super::train::TrainBody;
use crate::scenario::{KeyAction, Operator};

/// A train is near if it could come within this many metres of a sensor while the operator looks.
const NEAR: f64 = 1.0;
/// How long a train stands at a closed road for no reason before the operator steps in.
const OVERLOOKED_WAIT: Duration = Duration::secs(20);

/// What the operator can see of a track's trains. Each question is asked only when it matters.
pub(super) trait TrackInView {
    /// Whether a train is among the sensors, or could soon be.
    fn outlook(&self) -> Outlook;
    /// Whether a driver stands at one of the crossing's signals, and has not been told to pass it.
    fn has_driver_waiting(&self) -> bool;
}

/// What the operator tells the drivers at the crossing's signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Word {
    Nothing,
    /// Pass the halt.
    WaveOn,
    /// The road is not closed, so any earlier word is void.
    Stop,
}

/// How far a train can come while the operator looks.
pub(super) fn reach_while_looking(body: &TrainBody) -> f64 {
    body.speed.abs() * LOOKING_TIME.value() + NEAR
}

/// The operator's dealings with one track.
pub(super) struct OperatorDesk<'a> {
    track: &'a TrackSpec,
    key: KeyKeeper,
    /// When no train last stood at a closed road for no reason.
    none_overlooked_at: Instant,
}

impl<'a> OperatorDesk<'a> {
    pub fn new(track: &'a TrackSpec, operator: Operator) -> Self {
        Self {
            track,
            key: KeyKeeper::new(track, operator),
            none_overlooked_at: Instant::ZERO,
        }
    }

    /// Whether the operator keeps new trains off this track, so that it can be reset.
    pub fn holds_traffic(&self) -> bool {
        self.key.holds_traffic()
    }

    pub fn show_report(&mut self, at: Instant, heard: TrackStatus, agenda: &mut Agenda) {
        let before = self.key.hear(heard);
        let state = heard.report.state;
        let track = self.track.id.number();
        if before.is_none_or(|before| before.report.state != state) {
            agenda.record_at(at, Event::TrackState { track, state });
        }
        if heard.awaits_sweep && before.is_none_or(|before| !before.awaits_sweep) {
            agenda.record_at(at, Event::AwaitsSweep { track });
        }
        let on = heard.condition_low;
        if on != before.is_some_and(|before| before.condition_low) {
            agenda.record_at(at, Event::ConditionLow { track, on });
        }
    }

    pub fn work_key(&mut self, action: KeyAction, agenda: &mut Agenda) {
        self.key.work(action, agenda.now());
        let track = self.track.id.number();
        agenda.record(Event::Reset { track });
    }

    pub fn tick(
        &mut self,
        crossing: &CrossingSpec,
        road: &SimRoad,
        policy: Policy,
        view: &impl TrackInView,
        agenda: &mut Agenda,
    ) -> Word {
        let now = agenda.now();
        let heard = self.key.attended_report();
        if let Some(action) = self.key.look(now, || view.outlook()) {
            self.work_key(action, agenda);
        }
        let pin = input::reset_key(self.track.id);
        agenda.set(crossing.node, pin, self.key.is_turned(now));

        let is_stuck = heard.is_some_and(|heard| self.is_stuck(now, heard, road, policy, view));
        if !road.is_closed() {
            Word::Stop
        } else if is_stuck && road.is_protected(crossing, now) {
            Word::WaveOn
        } else {
            Word::Nothing
        }
    }

    /// Whether a train at the signal would get no go, although the halt is not meant.
    fn is_stuck(
        &mut self,
        now: Instant,
        heard: TrackStatus,
        road: &SimRoad,
        policy: Policy,
        view: &impl TrackInView,
    ) -> bool {
        let state = heard.report.state;
        let is_meant = policy == Policy::AllHalt || heard.condition_low;
        // Only in these two cases does the crossing lock the gate for a train with no go.
        let may_wave_on = state.in_doubt() || self.has_a_go(road);
        if is_meant || !may_wave_on || !road.is_closed() || !view.has_driver_waiting() {
            self.none_overlooked_at = now;
        }
        let is_overlooked = now - self.none_overlooked_at >= OVERLOOKED_WAIT;
        let is_stranded = is_latched(state) && !heard.condition_low;
        is_stranded || is_overlooked
    }

    /// Whether a signal of this track shows go. To a driver who waits, that is the other one.
    fn has_a_go(&self, road: &SimRoad) -> bool {
        let track = self.track.id;
        let mut directions = Direction::BOTH.into_iter();
        directions.any(|direction| road.aspect(SignalId { track, direction }) == Aspect::Go)
    }
}
